"""The one shape that every file and frame is read into."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from specreg.data.cells import BadCell, Cells, clean, quoted
from specreg.data.columns import (
    Categories,
    Column,
    Dates,
    LazyColumn,
    Numbers,
    Periods,
    Unusable,
)
from specreg.data.frequency import BUSINESS_DAILY
from specreg.data.interpret import MISSING, Missing, Reading, categories, interpret
from specreg.data.labels import number_labels, text_labels, time_labels
from specreg.data.numerals import NumberStyle, decimal_marks
from specreg.data.times import BadTime, Times, make_times
from specreg.errors import Place, SpecregError, listing, suggest
from specreg.numerics import Floats

__all__ = ["Categories", "Origin", "Table", "Times"]

Typed = Numbers | Categories | Periods | Dates

_EVIDENCE_ROWS = 300
_PLAIN_FREQUENCIES = ("in steps of 1", "annual", "quarterly", "monthly")

BORROWED = "borrowed"  # an option that no spec can set


@dataclass(frozen=True)
class Origin:
    """Where a table came from.

    `source` goes into results and `file` into errors. `header_line` is set if the row ids are
    the lines or rows of a file that a user can open at them.
    """

    source: str
    file: str
    row_word: str
    header_line: int | None = None
    semicolons: bool = False


class Table:
    """Named columns, each typed when it is first asked for, so that unused junk is no error.

    `inferred` holds a sentence on each thing that was inferred, and grows as columns are read.
    """

    def __init__(
        self,
        origin: Origin,
        columns: Sequence[tuple[str, LazyColumn]],
        row_ids: Sequence[int | str],
        options: Mapping[str, Any],
        inferred: Sequence[str] = (),
    ) -> None:
        self.source = origin.source
        self.row_word = origin.row_word
        self.row_ids = row_ids
        self.n = len(row_ids)
        self.inferred = list(inferred)
        self.sha256: str | None = None  # of the file's bytes
        self._origin = origin
        self._options = options
        self._columns = [column for _, column in columns]
        self.names = self._renamed([name for name, _ in columns])
        self._typed: dict[int, Typed] = {}
        self._phrases: dict[str, set[int]] = {}
        self._forced_text = {
            self._position(name) for name in _listed(options.get("text")) if self._meant(name)
        }
        missing = options.get("missing")
        self._missing = (
            {
                self._position(str(name)): Missing.of(_listed(m))
                for name, m in missing.items()
                if self._meant(str(name))
            }
            if isinstance(missing, Mapping)
            else dict.fromkeys(range(len(self.names)), Missing.of(_listed(missing)))
        )

    def find(self, name: str) -> str | None:
        """The header that `name` means: itself, or the one that differs in case or spaces."""
        positions = self._exact.get(name) or self._loose.get(_loosely(name))
        if not positions:
            return None
        header = self.names[positions[0]]
        if len(positions) > 1:
            raise SpecregError(
                f"more than one column is named '{name}' (columns "
                f"{listing([position + 1 for position in positions])}); rename one in the data, "
                f"or under `data` with `names: {{{positions[1] + 1}: new_name}}`",
                Place(self._origin.file, self._origin.header_line),
            )
        if header != name:
            self._infer(f"Took '{name}' to mean the column '{header}'.")
        return header

    def values(self, name: str) -> Floats | Categories:
        """A column as numbers, with NaN where missing, or as categories if it is text."""
        position = self._position(name)
        if position in self._forced_text:
            return self.labels(name)
        column = self._read(position)
        if isinstance(column, Periods | Dates):
            return np.full(self.n, np.nan) if _is_empty(column) else make_times(column).value
        if isinstance(column, Categories):
            return column
        if column.names:
            if set(np.unique(column.values[~np.isnan(column.values)])) <= column.names.keys():
                return number_labels(column)
            self._note(position, "as numbers, since only some of the values have labels")
        return column.values

    def labels(self, name: str) -> Categories:
        """Any column as identifiers or as a factor. NA among names is a name."""
        position = self._position(name)
        raw = self._usable(position)
        if isinstance(raw, Cells):
            verbatim = position in self._forced_text
            return text_labels(raw.distinct(), self._reading(position, raw), verbatim)
        column = self._read(position)
        if isinstance(column, Periods | Dates):
            return Categories(np.full(self.n, -1), ()) if _is_empty(column) else time_labels(column)
        return number_labels(column) if isinstance(column, Numbers) else column

    def times(self, name: str) -> Times:
        """A column as times. They may repeat, as they do in a panel."""
        position = self._position(name)
        column = self._as_times(position)
        if _is_empty(column):
            raise SpecregError(f"column '{name}' holds no times", Place(self._origin.file))
        stated = self._options.get("frequency")
        try:
            times = make_times(column.values if isinstance(column, Numbers) else column, stated)
        except BadTime as bad:
            raise self._refusal(position, bad.row, bad.label, bad.complaint) from None
        if times.code:
            self._note(position, f"{'in' if times.code == 'UTC' else 'as'} {times.code}")
        if not stated:
            self._note_frequency(self.names[position], times)
        return times

    def holds_times(self, name: str) -> bool:
        """Whether a column holds dates or periods, as opposed to numbers or words."""
        return isinstance(self._read(self._position(name)), Periods | Dates)

    def raw(self, position: int) -> Column:
        """A column as its source gave it, before any typing or option. Infers nothing."""
        column = self._columns[position]
        if callable(column):
            column = self._columns[position] = column()
        return column

    def _renamed(self, names: list[str]) -> tuple[str, ...]:
        for number, name in self._options.get("names", {}).items():
            if not str(number).isdecimal() or not 1 <= int(number) <= len(names):
                raise SpecregError(
                    f"`names` takes column numbers from 1 to {len(names)}, not '{number}'",
                    Place(self._origin.file, self._origin.header_line),
                )
            names[int(number) - 1] = name
        return tuple(names)

    @cached_property
    def _exact(self) -> dict[str, list[int]]:
        return _positions(self.names)

    @cached_property
    def _loose(self) -> dict[str, list[int]]:
        return _positions([_loosely(name) for name in self.names])

    def _meant(self, name: str) -> bool:
        """Options that were written for another table may name columns that this one lacks."""
        return not self._options.get(BORROWED) or self.find(name) is not None

    def _position(self, name: str) -> int:
        header = self.find(name)
        if header is None:
            raise SpecregError(
                f"there is no column '{name}'; {suggest(name, self.names)}",
                Place(self._origin.file, self._origin.header_line),
            )
        return self._exact[header][0]

    def _usable(self, position: int) -> Cells | Typed:
        column = self.raw(position)
        if isinstance(column, Unusable):
            raise SpecregError(
                f"column '{self.names[position]}' holds {column.holds}; "
                "convert it to numbers, dates or text",
                Place(self._origin.file),
            )
        return column

    def _read(self, position: int) -> Typed:
        if position not in self._typed:
            column = self._usable(position)
            if isinstance(column, Cells):
                column = self._read_text(position, column)
            self._typed[position] = self._without_missing(position, column)
        return self._typed[position]

    def _read_text(self, position: int, cells: Cells) -> Typed:
        reading = self._reading(position, cells)
        decimal = reading.style.settled or (None if cells.have_points() else ".")
        if decimal == "." or (decimal and not cells.stored):
            numbers = cells.plain_numbers(decimal, MISSING)
            if numbers is not None:
                if decimal == "," and not reading.style.stated and (numbers % 1 > 0).any():
                    reading.note("with a decimal comma")
                if cells.typed and not cells.stored and not np.isnan(numbers).all():
                    reading.note("as numbers, although stored as text")
                return Numbers(numbers)
        with self._naming_the_row(position, cells):
            distinct = cells.distinct()
            return interpret(distinct, reading) or categories(distinct, reading, identifiers=False)

    def _without_missing(self, position: int, column: Typed) -> Typed:
        """Apply the spec's `missing` key, and refuse infinities."""
        missing = self._missing.get(position, Missing.of([]))
        if isinstance(column, Categories):
            kept = [level for level in column.levels if level not in missing]
            return Categories.of(column.codes, column.levels, kept)
        if not isinstance(column, Numbers):
            return column
        codes = [*missing.numbers, *(c for c, label in column.names.items() if label in missing)]
        codes += [code for code in (np.inf, -np.inf) if str(code) in missing]
        values = np.where(np.isin(column.values, codes), np.nan, column.values)
        if np.isinf(values).any():
            row = int(np.argmax(np.isinf(values)))
            complaint = "is infinite; correct it, or list it under `missing` in `data`"
            raise self._refusal(position, row, str(values[row]), complaint)
        values.flags.writeable = False
        return replace(column, values=values)

    def _as_times(self, position: int) -> Numbers | Periods | Dates:
        column = self._read(position)
        if not isinstance(column, Categories):
            return column
        # A frame's categorical column, or an R factor, may spell times.
        texts = [*column.levels, ""]
        cells = Cells([texts[code] for code in column.codes.tolist()])
        with self._naming_the_row(position, cells):
            times = interpret(cells.distinct(), self._reading(position, cells))
        if times is None:
            row = int(np.argmax(column.codes >= 0))
            complaint = "is not a time; write times like 1999, 1999Q1, 1999M01 or 1999-01-31"
            raise self._refusal(position, row, cells.texts[row], complaint)
        return times

    def _reading(self, position: int, cells: Cells) -> Reading:
        return Reading(
            self._style,
            self._missing.get(position, Missing.of([])),
            self._options.get("dates"),
            cells.stored,
            cells.typed,
            lambda phrase: self._note(position, phrase),
        )

    @cached_property
    def _style(self) -> NumberStyle:
        stated = self._options.get("decimal")
        rows = np.unique(np.linspace(0, self.n - 1, _EVIDENCE_ROWS).astype(np.int64))
        samples = (
            [text for text in column.at(rows) if text not in column.stored]
            for position, column in enumerate(self._columns)
            if isinstance(column, Cells) and position not in self._forced_text
        )
        return NumberStyle(
            stated,
            () if stated else decimal_marks(samples),
            point_is_usual=not self._origin.semicolons,
            percent_as_fraction=self._options.get("percent") == "fraction",
        )

    @contextmanager
    def _naming_the_row(self, position: int, cells: Cells) -> Iterator[None]:
        try:
            yield
        except BadCell as bad:
            row = cells.distinct().first_row(bad.text)
            raise self._refusal(position, row, bad.text, bad.complaint) from None

    def _refusal(self, position: int, row: int, text: str, complaint: str) -> SpecregError:
        row_id = self.row_ids[row]
        line = int(row_id) if self._origin.header_line is not None else None
        return SpecregError(
            f"{quoted(text)} in column '{self.names[position]}', {self.row_word} {row_id}, "
            f"{complaint}",
            Place(self._origin.file, line),
        )

    def _infer(self, sentence: str) -> None:
        if sentence not in self.inferred:
            self.inferred.append(sentence)

    def _note(self, position: int, phrase: str) -> None:
        """Add a column to the one sentence on all the columns that were read this way."""
        positions = self._phrases.setdefault(phrase, set())
        before = self._sentence(positions, phrase)
        positions.add(position)
        if before in self.inferred:
            self.inferred[self.inferred.index(before)] = self._sentence(positions, phrase)
        else:
            self.inferred.append(self._sentence(positions, phrase))

    def _sentence(self, positions: set[int], phrase: str) -> str:
        return f"Read {listing(sorted(quoted(self.names[p]) for p in positions))} {phrase}."

    def _note_frequency(self, name: str, times: Times) -> None:
        steps = np.diff(np.unique(times.period[~np.isnan(times.period)]))
        gaps = int((steps > 1).sum())
        if gaps and (times.frequency == BUSINESS_DAILY or 2 * gaps > len(steps)):
            self._infer(
                f"The times in '{name}' are {times.frequency}, with {gaps:,} "
                f"gap{'s' * (gaps > 1)}. If each time directly follows the one before it, as "
                "trading days do, set `frequency: consecutive` under `data`."
            )
        elif times.dated or times.frequency not in _PLAIN_FREQUENCIES:
            self._infer(f"The times in '{name}' are {times.frequency}.")


def _listed(value: Any) -> list[Any]:
    if value is None:
        return []
    return list(value) if isinstance(value, list | tuple) else [value]


def _loosely(name: str) -> str:
    # numpy.savetxt writes "# " before the first name.
    folded = unicodedata.normalize("NFKC", clean(name)).casefold().removeprefix("# ")
    return re.sub(r"[\s_]+", " ", folded)


def _positions(names: Sequence[str]) -> dict[str, list[int]]:
    positions: dict[str, list[int]] = {}
    for position, name in enumerate(names):
        positions.setdefault(name, []).append(position)
    return positions


def _is_empty(column: Numbers | Periods | Dates) -> bool:
    if isinstance(column, Dates):
        return bool(np.isnat(column.local).all())
    return bool(np.isnan(column.values if isinstance(column, Numbers) else column.index).all())
