"""The one shape that every file and frame is read into."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from specreg.data.times import Times, parse_time_labels
from specreg.errors import Place, SpecregError
from specreg.numerics import Floats, Ints

__all__ = ["Categories", "Table", "Times"]


@dataclass(frozen=True)
class Categories:
    """A text column: `levels[codes[row]]`, with code -1 where it is missing."""

    codes: Ints
    levels: tuple[str, ...]


class Table:
    """Named columns, each typed when it is first asked for."""

    def __init__(
        self,
        source: str,
        columns: dict[str, list[str]],
        row_ids: Sequence[int | str],
        row_word: str,
    ) -> None:
        self.source = source
        self.names = tuple(columns)
        self.n = len(row_ids)
        self.row_ids = row_ids
        self.row_word = row_word
        self.inferred: list[str] = []
        self._columns = columns

    def find(self, name: str) -> str | None:
        """The header that `name` means: itself, or the one that differs in case or spaces."""
        if name in self.names:
            return name
        return next((n for n in self.names if n.casefold() == name.casefold()), None)

    def values(self, name: str) -> Floats | Categories:
        """A column as numbers, with NaN where missing, or as categories if it is text."""
        cells = self._columns[self.find(name) or name]
        try:
            return np.array([np.nan if cell in ("", "NA") else float(cell) for cell in cells])
        except ValueError:
            return self.labels(name)

    def labels(self, name: str) -> Categories:
        """A column as identifiers, where only a blank is missing."""
        cells = self._columns[self.find(name) or name]
        levels = tuple(sorted(set(cells) - {""}))
        index = {level: code for code, level in enumerate(levels)}
        return Categories(np.array([index.get(cell, -1) for cell in cells]), levels)

    def times(self, name: str) -> Times:
        """A column as times."""
        times = parse_time_labels(self._columns[self.find(name) or name])
        if times is None:
            raise SpecregError(f"column '{name}' does not hold times", Place(self.source))
        return times
