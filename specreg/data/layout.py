"""Where the table is in a grid of cells: its header, its rows, and what surrounds them."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from specreg.data.cells import Cells, quoted
from specreg.data.interpret import is_missing
from specreg.data.numerals import numeral
from specreg.data.time_text import written
from specreg.errors import Place, SpecregError
from specreg.numerics import Flags, Ints

_TOP_ROWS = 200
_SAMPLE_ROWS = 25
_SOURCE = re.compile(
    r"(?:data )?(?:sources?|notes?|footnotes?|quelle|fuente|fonte|last updated)\s*:"
    r"|(?:注|資料|出典|出所)[:：)）]|# |©",
    re.IGNORECASE,
)
_NOTE = re.compile(rf"{_SOURCE.pattern}|[#*†※`]|.*[^\W\d]:$", re.IGNORECASE)
_UNIT = re.compile(r"[(\[].*[)\]]|\W{1,3}|percent|index|usd|eur|.*(?:illions?|thousands?)", re.I)
_NAME = re.compile(r"[^\W\d][\w.]*")
_TOTAL = re.compile(
    r"(?:grand )?(?:totals?|totale|sum|summe|gesamt|insgesamt|合計|総計|総数|計):?", re.IGNORECASE
)
_SUMMARY = re.compile(r"(?:mean|average|median|std\.? ?dev\.?|平均):?", re.IGNORECASE)


@dataclass(frozen=True)
class Grid:
    """Cells in columns of equal length, each row's number, and how many fields its line had."""

    columns: list[Cells]
    lines: Ints
    widths: Ints

    def rows(self, rows: Ints) -> list[list[str]]:
        return [list(row) for row in zip(*(c.at(rows) for c in self.columns), strict=True)]

    def row(self, row: int) -> list[str]:
        return self.rows(np.array([row]))[0]

    def blank_rows(self, rows: Ints, first_column: int = 0) -> Flags:
        """Which of these rows have nothing in or after `first_column`."""
        blank = np.ones(len(rows), bool)
        for column in self.columns[first_column:]:
            if not blank.any():
                break
            blank[blank] = column.take(rows[blank]).blank()
        return blank


@dataclass(frozen=True)
class Layout:
    """The table's columns by name and position, and its rows in the grid."""

    names: list[str]
    positions: list[int]
    rows: Ints
    header_line: int
    inferred: list[str]


def is_datum(cell: str) -> bool:
    return bool(numeral(cell) or written(cell))


def _is_word(cell: str) -> bool:
    return not is_missing(cell) and not is_datum(cell)


def _filled(row: list[str]) -> int:
    return sum(map(bool, row))


def find_layout(grid: Grid, options: Mapping[str, Any], file: str, word: str) -> Layout:
    """Find the table. `word` is what a row is called in messages: "line" or "row"."""
    return _Finder(grid, options, file, word).layout()


class _Finder:
    def __init__(self, grid: Grid, options: Mapping[str, Any], file: str, word: str) -> None:
        self.grid, self.options, self.file, self.word = grid, options, file, word
        self.inferred: list[str] = []
        rows = np.flatnonzero(grid.lines <= options.get("last_row", math.inf))
        rows = rows[grid.lines[rows] >= (options.get("header") or 1)]
        self.rows = rows[~grid.blank_rows(rows)]
        if not len(self.rows):
            stated = "header" in options or "last_row" in options
            what = "`header` and `last_row` leave no rows" if stated else "the file is empty"
            raise SpecregError(what, Place(file))
        # The shape of the body, from rows spread over all but the edges.
        spots = np.linspace(0.2, 0.9, _SAMPLE_ROWS) * len(self.rows)
        sample = grid.rows(self.rows[np.unique(spots.astype(np.int64))])
        cells = list(zip(*sample, strict=True))
        self.usual = [j for j, c in enumerate(cells) if 2 * sum(map(bool, c)) >= len(sample)]
        self.numeric = [
            j for j, c in enumerate(cells) if sum(map(is_datum, c)) >= max(sum(map(_is_word, c)), 1)
        ]

    def layout(self) -> Layout:
        header_line, header, body = self._split_off_header()
        if "first_row" in self.options:
            body = body[self.grid.lines[body] >= self.options["first_row"]]
        elif len(body) > 1 and self._is_units(self.grid.row(body[0])):
            body = self._skip(body, slice(1), "units below the header")
        if "last_row" not in self.options:
            body = self._without_notes(body)
        body = self._without_comments(body)
        if not len(body):
            raise self._refusal("there are no rows of data below the header", header_line)
        self._check_widths(header, header_line, body)
        body = self._without_totals(body)
        names, positions = self._named_columns(header, body)
        if len(positions) == 1:
            # In a file of one column, an empty line is a missing value.
            between = np.arange(body[0], body[-1] + 1)
            body = np.union1d(body, between[self.grid.blank_rows(between)])
        return Layout(names, positions, body, header_line, self.inferred)

    def _refusal(self, message: str, line: int) -> SpecregError:
        return SpecregError(message, Place(self.file, line or None))

    def _line(self, row: int) -> int:
        return int(self.grid.lines[row])

    def _skip(self, rows: Ints, which: slice | Flags, what: str) -> Ints:
        skipped = rows[which]
        first = next(cell for cell in self.grid.row(skipped[0]) if cell)
        lines = f"{self.word} {self._line(skipped[0])}"
        if len(skipped) > 1:
            span = f"{self._line(skipped[0])} to {self._line(skipped[-1])}"
            lines = f"{self.word}s {span}" if isinstance(which, slice) else f"{lines} and others"
        self.inferred.append(f"Skipped {lines} as {what}: {quoted(first)}.")
        return np.delete(rows, which)

    def _split_off_header(self) -> tuple[int, list[str], Ints]:
        stated = self.options.get("header")
        if stated is True:
            stated = self._line(self.rows[0])
        if stated is False:
            return 0, [""] * len(self.grid.columns), self.rows
        rows = self.rows
        if stated and self._line(rows[0]) != stated:
            raise self._refusal(f"`header: {stated}` names an empty {self.word}", stated)
        if not stated and (above := self._rows_above_header()):
            rows = self._skip(rows, slice(above), "text above the header")
        header, line = self.grid.row(rows[0]), self._line(rows[0])
        if not stated and self._is_data(header):
            raise self._refusal(
                f"{self.word} {line} holds data, not column names; add a header, or under `data` "
                f"set `header: false`, or `header: {line}` if these are the names",
                line,
            )
        return line, header, rows[1:]

    def _is_data(self, header: list[str]) -> bool:
        """Numbers can be names only as the periods of a wide file, which run in order."""
        cells = [header[j] for j in self.numeric]
        if not cells or not all(is_datum(cell) or is_missing(cell) for cell in cells):
            return False
        if len(cells) > 1 and all(written(cell) for cell in cells if cell):
            return False
        try:
            steps = np.diff([float(cell) for cell in cells if cell])
        except ValueError:
            return True
        return len(steps) < 2 or not (steps[0] and np.allclose(steps, steps[0], rtol=0.15))

    def _is_wide(self, row: list[str]) -> bool:
        """A header names the usual columns, except perhaps a first one of row labels."""
        unnamed = [j for j in self.usual if not row[j]]
        if len(self.usual) > 1 and unnamed == self.usual[:1]:
            return True
        return len(unnamed) <= len(self.usual) // 3

    def _rows_above_header(self) -> int:
        top = self.rows[:_TOP_ROWS]
        header, header_cells, data_rows = None, [""], 0
        for index, row in enumerate(top):
            cells = self.grid.row(row)
            if not self._is_wide(cells):
                continue
            if header is None or self._is_better_header(top, header, header_cells, index, cells):
                header, header_cells, data_rows = index, cells, 0
            elif not _NOTE.match(cells[0]):
                data_rows += 1
                if data_rows > 2:
                    break
        if header and (all(map(numeral, header_cells)) or self._is_data(header_cells)):
            # A header with many unnamed columns is not wide, and stands just above the data.
            return header - 1
        return header or 0

    def _is_better_header(
        self, top: Ints, old: int, old_cells: list[str], new: int, cells: list[str]
    ) -> bool:
        """Whether a wide row is the header, and the wide row above it a title or group names."""
        numeric = self.numeric[1:] or self.numeric
        if not numeric or not all(_is_word(cells[j]) for j in numeric):
            return False
        if top[new] > top[new - 1] + 1 or _NOTE.match(old_cells[0]):
            worded = all(_is_word(cells[j]) for j in self.usual)
            return worded and not self._has_data(top[old + 1 : new])
        if new > old + 1 or any(map(_UNIT.fullmatch, cells)):
            return False
        if more := len(set(cells) - {""}) - len(set(old_cells) - {""}):
            return more > 0
        named = all(map(_NAME.fullmatch, filter(None, cells)))
        return named and not any(map(_NAME.fullmatch, old_cells))

    def _has_data(self, rows: Ints) -> bool:
        """Whether these rows hold numbers other than such details as `Exported:, 2024-01-31`."""
        return any(
            self._is_wide(row) and not _NOTE.match(row[0]) and any(map(numeral, row))
            for row in self.grid.rows(rows)
        )

    def _is_units(self, row: list[str]) -> bool:
        """One word in the first row is a mistake to report; a word in every column is not."""
        cells = [row[j] for j in self.numeric]
        words = list(filter(_is_word, cells))
        unlabelled = _filled(row) == _filled(cells)
        bracketed = any(re.match(r"[(\[%]", cell) for cell in cells)
        enough = len(set(words)) > 1 or (unlabelled and len(words) > 1) or bracketed
        return enough and not any(map(is_datum, cells))

    def _is_note(self, row: list[str], after_blank: bool) -> bool:
        first = next(cell for cell in row if cell)
        data = sum(is_datum(row[j]) for j in self.numeric)
        if _SOURCE.match(first) and data < 2:
            return True
        if not _is_word(first) or 2 * data > len(self.numeric):
            return False
        if _NOTE.match(first) and not data:
            return True
        if any(row[j] and not _is_word(row[j]) for j in self.numeric):
            return after_blank and not self._is_wide(row) and first.count(" ") > 1
        sparse = len(self.usual) > 1 and 2 * _filled(row) <= len(self.usual) and first == row[0]
        return bool(self.numeric) and (sparse or after_blank)

    def _without_notes(self, body: Ints) -> Ints:
        breaks = np.flatnonzero(np.diff(body) > 1) + 1
        # A file with an empty line after every row has no block that is set apart.
        spaced = 2 * len(breaks) >= len(body) - 1
        start = len(body) if spaced else min(breaks[2 * breaks >= len(body)], default=len(body))
        end = len(body)
        while end > 1 and self._is_note(self.grid.row(body[end - 1]), after_blank=end > start):
            end -= 1
        return (
            self._skip(body, slice(end, None), "notes below the table") if body[end:].size else body
        )

    def _without_comments(self, body: Ints) -> Ints:
        if len(self.usual) < 2:
            return body
        comments = self.grid.widths[body] < len(self.usual)
        comments[comments] = [cell[:2] == "# " for cell in self.grid.columns[0].at(body[comments])]
        return self._skip(body, comments, "comments") if comments.any() else body

    def _check_widths(self, header: list[str], header_line: int, body: Ints) -> None:
        """A row with a cell too few or too many has its values under the wrong names."""
        widths = self.grid.widths[body]
        usual = int(np.bincount(widths).argmax())
        expected = named = usual
        if header_line:
            expected = int(self.grid.widths[np.searchsorted(self.grid.lines, header_line)])
            named = max((j + 1 for j, name in enumerate(header) if name), default=expected)
        wrong = widths < named
        longer = widths > expected
        wrong[longer] = ~self.grid.blank_rows(body[longer], named)
        # An extra empty cell is a stray separator, unless a blank last value was pushed there.
        if (longer & (widths > usual)).any() and self.grid.columns[named - 1].take(
            body
        ).blank().any():
            wrong |= longer & (widths > usual)
        if wrong.any():
            line, width = self._line(body[np.argmax(wrong)]), int(widths[np.argmax(wrong)])
            mend = "add the missing cells, or set `last_row` under `data` if the table has ended"
            if width > expected:
                mend = "put quotation marks around a cell that holds the separator"
            if wrong.all():
                mend = "check the header, or set `separator` or `header` under `data`"
            raise self._refusal(
                f"line {line} has {width} cell{'s' * (width > 1)} where the header has "
                f"{expected}; {mend}",
                line,
            )

    def _without_totals(self, body: Ints) -> Ints:
        if len(body) < 3:
            return body
        if "last_row" not in self.options and self._is_total(body, len(body) - 1):
            return self._skip(body, slice(-1, None), "the totals of the other rows")
        if "first_row" not in self.options and self._is_total(body, 0):
            return self._skip(body, slice(1), "the totals of the other rows")
        return body

    def _is_total(self, body: Ints, index: int) -> bool:
        row, others = self.grid.row(body[index]), np.delete(body, index)
        at = next(j for j, cell in enumerate(row) if cell)
        labelled = bool(_TOTAL.fullmatch(row[at]) or _SUMMARY.fullmatch(row[at]))
        if not labelled and (at <= min(self.usual, default=0) or len(others) < 5):
            return False
        if labelled and row[at] in self.grid.columns[at].take(others).distinct().texts:
            return False
        sums = [self._adds_up(j, row[j], others) for j in self.numeric if numeral(row[j])]
        if not labelled:
            return len(sums) > 1 and all(sums)
        if any(sums) or not index:
            return any(sums)
        line = self._line(body[index])
        raise self._refusal(
            f"{self.word} {line} is labelled {quoted(row[at])} and may not be an observation; "
            f"under `data`, set `last_row: {self._line(body[-2])}` to leave it out or "
            f"`last_row: {line}` to keep it",
            line,
        )

    def _adds_up(self, position: int, total: str, rows: Ints) -> bool:
        distinct = self.grid.columns[position].take(rows).distinct()
        numbers = [numeral(text) for text in (*distinct.texts, total)]
        for mark in ".,":
            if all(mark in number.marks for number in numbers if number):
                values = np.array([number.value(mark) if number else 0 for number in numbers])
                if np.isfinite(values).all() and np.count_nonzero(values[distinct.codes]) > 1:
                    close = math.isclose(values[distinct.codes].sum(), values[-1], rel_tol=2e-3)
                    if close and values[-1]:
                        return True
        return False

    def _named_columns(self, header: list[str], body: Ints) -> tuple[list[str], list[int]]:
        """Empty unnamed columns are left out; the others are named by their position."""
        names, positions = [], []
        for position, (name, column) in enumerate(zip(header, self.grid.columns, strict=True)):
            if name or not column.take(body).blank().all():
                positions.append(position)
                names.append(name or f"column{len(positions)}")
        return names, positions
