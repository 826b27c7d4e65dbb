"""The cells of a text file or a sheet, before the table in them is found."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from specreg.data.cells import Cells
from specreg.data.interpret import is_missing
from specreg.data.numerals import numeral
from specreg.data.time_text import written
from specreg.numerics import Flags, Ints

_PLAIN = re.compile(r"-?[0-9]+(?:\.[0-9]+)?")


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


def is_datum(cell: str) -> bool:
    """Whether a cleaned cell is a number or a time."""
    return bool(_PLAIN.fullmatch(cell) or numeral(cell) or written(cell))


def is_word(cell: str) -> bool:
    return not is_missing(cell) and not is_datum(cell)
