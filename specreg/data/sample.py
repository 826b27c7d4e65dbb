"""The one numeric sample that every model of a spec is fitted on."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from specreg.data.coding import Coding
from specreg.data.table import Categories, Times
from specreg.errors import listing
from specreg.numerics import Flags, Floats, Ints
from specreg.numerics.least_squares import collinear_columns
from specreg.spec.expressions import Expression, Number, unparse
from specreg.spec.node import Node

INTERCEPT = "intercept"


@dataclass(frozen=True)
class Term:
    """A declared column or expression. `sign` is +1, -1, or 0 when it is free."""

    name: str
    sign: int = 0
    tree: Expression = field(default=Number(0))
    is_factor: bool = False

    @property
    def source(self) -> str:
        """The term as text that can stand inside another expression's brackets."""
        return unparse(self.tree)


@dataclass(frozen=True)
class Design:
    """A model matrix. With `intercept`, column 0 is the constant."""

    names: tuple[str, ...]
    x: Floats
    intercept: bool


@dataclass(frozen=True)
class RowNames:
    """Rows as the user knows them: by line in the file, or by the frame's own index."""

    word: str
    ids: Sequence[int | str]

    def at(self, rows: Ints) -> tuple[int | str, ...]:
        if isinstance(self.ids, range):  # far quicker, for a million rows
            return tuple((self.ids.start + self.ids.step * rows).tolist())
        return tuple(map(self.ids.__getitem__, rows.tolist()))

    def __call__(self, rows: Iterable[int]) -> str:
        """`lines 5, 6, 10 and 39 more`"""
        ids = [self.ids[row] for row in rows]
        return f"{self.word}{'s' * (len(ids) != 1)} {listing(ids)}"


@dataclass(frozen=True)
class Sample:
    """Complete rows, sorted by unit and time. Positions here count within the sample."""

    rows: Ints  # each row's position in the table
    table_rows: RowNames
    blocks: dict[str, Floats]  # each term's columns
    codings: dict[str, Coding]
    margins: dict[str, tuple[str, ...]]  # the terms that carry a factor's first level for it
    groups: dict[str, Categories]
    weights: Floats | None
    period: Ints  # adjacent periods differ by 1; without `time`, the position in the table
    times: Times | None  # of the table's rows: index it with `rows`
    unit: Categories | None
    dropped: Ints  # table positions of the rows that lack a value
    notes: tuple[str, ...]

    @property
    def n(self) -> int:
        return len(self.rows)

    @property
    def time(self) -> Floats:
        """Each row's time as a number, or without `time` its place in the table from 1."""
        return self.rows.astype(float) + 1 if self.times is None else self.times.value[self.rows]

    @property
    def adjacent(self) -> Flags:
        """For rows 1 to n − 1: whether the row directly follows the one before it."""
        follows = np.diff(self.period) == 1
        return follows if self.unit is None else follows & (np.diff(self.unit.codes) == 0)

    def label(self, position: int) -> str:
        """A row for a message: its time, or else `line 12`."""
        row = int(self.rows[position])
        if self.times is None or self.unit is not None:
            return self.table_rows([row])
        return self.times.label(row)

    def name_rows(self, positions: Iterable[int]) -> str:
        return self.table_rows(self.rows[np.fromiter(positions, np.int64)].tolist())

    def column(self, term: Term) -> Floats:
        """The values of a variable, or the 0s and 1s of a condition."""
        return self.blocks[term.name][:, 0]

    def columns(self, term: Term) -> tuple[str, ...]:
        """The names of a term's coefficients."""
        return self.codings[term.name].columns

    def design(self, terms: Sequence[Term], *, intercept: bool) -> Design:
        names = (INTERCEPT,) * intercept + tuple(c for term in terms for c in self.columns(term))
        x = np.ones((self.n, len(names)), order="F")
        at = int(intercept)
        for block in (self.blocks[term.name] for term in terms):
            x[:, at : at + block.shape[1]] = block
            at += block.shape[1]
        return Design(names, x, intercept)

    def require_rank(self, design: Design, node: Node) -> None:
        """Record a problem at `node` that names any collinear columns."""
        columns = collinear_columns(design.x, self.weights, intercept=design.intercept)
        names = [design.names[column] for column in columns]
        if len(design.names) > self.n:
            message = f"{len(design.names)} coefficients need more than the {self.n} rows used"
            node.problem(f"{message}; remove terms, or add rows")
        elif len(names) == 1:
            node.problem(f"'{names[0]}' does not vary in the rows used; remove it")
        elif names:
            node.problem(f"{listing(names)} are collinear in the rows used; remove one of them")
