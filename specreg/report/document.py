"""What a view returns: blocks of plain text and numbers, for a renderer to escape and lay out."""

from __future__ import annotations

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from specreg.procedures.records import Coefficient

Cell = str | int | float | bool | None

_NUMERIC = re.compile(r"[-−+<(\[ ]*[0-9.][-−+0-9.,e%)\]* ]*|")


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Paragraph:
    text: str
    strong: bool = False


@dataclass(frozen=True)
class Facts:
    """Labelled values."""

    items: Sequence[tuple[str, Cell]]


@dataclass(frozen=True)
class Grid:
    """A table. Give numbers as numbers, so that exports keep every digit.

    `name` is a short identifier, for a file name. A grid that is `report_only` stays out of the
    terminal; `most` caps the rows shown there.
    """

    name: str
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    report_only: bool = False
    most: int | None = None

    def numeric(self) -> list[bool]:
        """Which columns hold numbers, to be set flush right."""
        return [
            all(not isinstance(row[i], str) or _NUMERIC.fullmatch(str(row[i])) for row in self.rows)
            for i in range(len(self.header))
        ]


@dataclass(frozen=True)
class Notes:
    items: Sequence[str]


Block = Heading | Paragraph | Facts | Grid | Notes


class Summarized(ABC):
    """Prints as its blocks."""

    @abstractmethod
    def blocks(self) -> list[Block]: ...

    def summary(self) -> str:
        from specreg.report import terminal

        return terminal.as_text(self.blocks())

    def __str__(self) -> str:
        return self.summary()


class Brief(float):
    """A number shown to four digits, such as a p-value or a test statistic."""


class StdError(Brief):
    """Shown in brackets, under its estimate."""


def show(cell: Cell) -> str:
    """A cell for a reader. What is missing or undefined is blank."""
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, float):
        digits = 4 if isinstance(cell, Brief) else 7
        text = f"({cell:.{digits}g})" if isinstance(cell, StdError) else f"{cell:.{digits}g}"
        return "" if math.isnan(cell) else text
    return f"{cell:,}" if isinstance(cell, int) else cell or ""


def coefficient_grid(
    coefficients: Mapping[str, Coefficient],
    labels: Mapping[str, str],
    name: str = "coefficients",
    title: str = "",
) -> Grid:
    rows = [
        (labels.get(term, term), c.estimate, c.std_error, Brief(c.t), Brief(c.p_value))
        for term, c in coefficients.items()
    ]
    return Grid(name, title, ("term", "estimate", "std. error", "t", "p-value"), rows)
