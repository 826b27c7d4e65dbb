"""Where the table is in a grid of cells: its header, its rows, and what surrounds them."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from specreg.data.cells import quoted
from specreg.data.grid import Grid, is_datum, is_word
from specreg.data.interpret import is_missing
from specreg.data.numerals import numeral
from specreg.data.time_text import written
from specreg.data.totals import is_total, label_of, summary_rows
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


@dataclass(frozen=True)
class Layout:
    """The table's columns by name and position, and its rows in the grid."""

    names: list[str]
    positions: list[int]
    rows: Ints
    header_line: int
    inferred: list[str]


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
            j for j, c in enumerate(cells) if sum(map(is_datum, c)) >= max(sum(map(is_word, c)), 1)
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
        if sum(bool(written(cell)) for cell in header) > 1 and all(
            map(written, filter(None, cells))
        ):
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
        if not numeric or not all(is_word(cells[j]) for j in numeric):
            return False
        if top[new] > top[new - 1] + 1 or _NOTE.match(old_cells[0]):
            worded = all(is_word(cells[j]) for j in self.usual)
            return worded and not self._has_data(top[old + 1 : new])
        if new > old + 1 or any(map(_UNIT.fullmatch, cells)):
            return False
        if more := len(set(cells) - {""}) - len(set(old_cells) - {""}):
            return more > 0
        named = all(map(_NAME.fullmatch, filter(None, cells)))
        # Units such as kg are shorter than names, and one word may be a mistake in the data.
        spelt_out = len(self.numeric) > 1 and all(len(cells[j]) > 3 for j in self.numeric)
        return named and (spelt_out or not any(map(_NAME.fullmatch, old_cells)))

    def _has_data(self, rows: Ints) -> bool:
        """Whether these rows hold numbers other than such details as `Exported:, 2024-01-31`."""
        return any(
            self._is_wide(row) and not _NOTE.match(row[0]) and any(map(numeral, row))
            for row in self.grid.rows(rows)
        )

    def _is_units(self, row: list[str]) -> bool:
        """One word in the first row is a mistake to report; a word in every column is not."""
        cells = [row[j] for j in self.numeric]
        words = list(filter(is_word, cells))
        unlabelled = _filled(row) == _filled(cells)
        bracketed = any(re.match(r"[(\[%]", cell) for cell in cells)
        signs = any(map(_UNIT.fullmatch, words)) and len(self.usual) > 1
        enough = len(set(words)) > 1 or (unlabelled and (len(words) > 1 or signs)) or bracketed
        return enough and not any(map(is_datum, cells))

    def _is_note(self, body: Ints, index: int, set_apart: bool) -> bool:
        """`set_apart` says that an empty row stands somewhere above it, near the table's end."""
        row = self.grid.row(body[index])
        first = next(cell for cell in row if cell)
        values = [row[j] for j in self.numeric if row[j] and not is_word(row[j])]
        if not is_word(first) or (len(values) > 1 and self._is_wide(row)):
            return False
        if _SOURCE.match(first) or (_NOTE.match(first) and not values):
            return True
        prose = first.count(" ") > 2 and len(self.usual) > 1
        for_number = row.index(first) in self.numeric
        if values:
            # A comma splits "Compiled by the Office, 2020" into what looks like a name and a value.
            dated = body[index] > body[index - 1] + 1 and all(map(written, values))
            return prose and (for_number or dated)
        # A name alone on a row of full width is a unit that has no values.
        short = self.grid.widths[body[index]] < len(self.usual)
        alone = len(self.usual) > 1 and (short or _filled(row) == 1) and bool(row[0])
        odd = (alone and (prose or for_number or short)) or (prose and for_number)
        return bool(self.numeric) and (set_apart or odd)

    def _without_notes(self, body: Ints) -> Ints:
        breaks = np.flatnonzero(np.diff(body) > 1) + 1
        # A file with an empty line after every row has no block that is set apart.
        spaced = 2 * len(breaks) >= len(body) - 1
        start = len(body) if spaced else min(breaks[2 * breaks >= len(body)], default=len(body))
        end = len(body)
        while end > 1 and self._is_note(body, end - 1, set_apart=end > start):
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
        what = "the totals of the other rows"
        if len(body) > 2 and "last_row" not in self.options:
            count = summary_rows(self.grid, body)
            if count < 2 and is_total(self.grid, body, -1, self.numeric, self.usual):
                return self._skip(body, slice(-1, None), what)
            if count:
                line = self._line(body[-count])
                raise self._refusal(
                    f"{self.word} {line} is labelled {quoted(label_of(self.grid, body[-count]))} "
                    "and may not be an observation; under `data`, set "
                    f"`last_row: {self._line(body[-count - 1])}` to leave it out or "
                    f"`last_row: {self._line(body[-1])}` to keep it",
                    line,
                )
        at_top = len(body) > 2 and "first_row" not in self.options
        if at_top and is_total(self.grid, body, 0, self.numeric, self.usual):
            return self._skip(body, slice(1), what)
        return body

    def _named_columns(self, header: list[str], body: Ints) -> tuple[list[str], list[int]]:
        """Empty unnamed columns are left out; the others are named by their position."""
        names, positions = [], []
        for position, (name, column) in enumerate(zip(header, self.grid.columns, strict=True)):
            if name or not column.take(body).blank().all():
                positions.append(position)
                names.append(name or f"column{len(positions)}")
        return names, positions
