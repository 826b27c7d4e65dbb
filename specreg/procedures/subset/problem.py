"""A subset search as arrays alone: all that a worker, a resample or a simulation needs.

`dataclasses.replace(problem, y=...)` poses the same search for other responses, and
`problem.on_rows(rows)` for other rows. Whatever is derived is computed when first asked for.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from specreg.numerics import Flags, Floats, Ints, box_cox
from specreg.procedures.subset.constraints import Constraints
from specreg.procedures.subset.criteria import Criterion, Rank, criterion
from specreg.procedures.subset.projection import Compression, compress
from specreg.procedures.subset.space import Space

if TYPE_CHECKING:
    from specreg.procedures.subset.gates.base import Gate

# Why a candidate may have no fit to judge, in the order of asking. The gates follow.
UNFITTED = ("duplicate", "constraints", "too_few_rows", "singular")


@dataclass(frozen=True)
class Term:
    name: str
    columns: tuple[int, ...]  # several for a factor
    sign: int = 0


@dataclass(frozen=True)
class BoxCox:
    """The powers to try, and what they transform."""

    lambdas: tuple[float, ...] = (1.0,)
    dependent: bool = False
    columns: tuple[int, ...] = ()

    def power_of_y(self, index: int) -> float:
        return self.lambdas[index] if self.dependent else 1.0

    def design(self, x: Floats, index: int) -> Floats:
        if not self.columns:
            return x
        design, columns = x.copy(), list(self.columns)
        design[:, columns] = box_cox.transform(x[:, columns], self.lambdas[index])
        return design


@dataclass(frozen=True)
class Covariance:
    """How standard errors are estimated: classical, hc0 to hc3, hac or cluster."""

    kind: str = "classical"
    lags: int = 0


@dataclass(frozen=True, eq=False)
class Problem:
    x: Floats  # rows x columns, neither weighted nor transformed; the intercept comes first
    y: Floats  # draws x rows, on the original scale; a plain run has one draw
    weights: Floats
    periods: Ints  # increasing; a step of more than 1 is a gap
    intercept: bool
    names: tuple[str, ...]  # of the columns
    terms: tuple[Term, ...]
    space: Space
    box_cox: BoxCox = field(default_factory=BoxCox)
    gates: tuple[Gate, ...] = ()
    rank: Rank = field(default_factory=Rank)
    constraints: Constraints | None = None
    covariance: Covariance = field(default_factory=Covariance)
    # A value for each row, under "chow" (in the first group), "goldfeld_quandt" (the sort key)
    # and "cluster" (a code).
    marks: Mapping[str, Any] = field(default_factory=dict)
    own_lags: Mapping[int, int] = field(default_factory=dict)  # column: which lag of y it is
    feedback: tuple[int, ...] = ()  # other columns that depend on past values of y

    def __getstate__(self) -> dict[str, Any]:
        return {entry.name: getattr(self, entry.name) for entry in fields(self)}

    @property
    def n(self) -> int:
        return len(self.x)

    @property
    def candidates(self) -> int:
        return self.space.count * len(self.box_cox.lambdas)

    @property
    def stages(self) -> tuple[str, ...]:
        """Where a candidate can fall, in order."""
        return (*UNFITTED, *(gate.name for gate in self.gates))

    def on_rows(self, rows: Ints) -> Problem:
        """The problem on these rows, which may repeat. They are taken as consecutive periods."""
        return replace(
            self,
            x=self.x[rows],
            y=self.y[:, rows],
            weights=self.weights[rows],
            periods=np.arange(len(rows)),
            marks={name: values[rows] for name, values in self.marks.items()},
        )

    def columns_of(self, subsets: Flags) -> Flags:
        """From a flag for each term to a flag for each column, the intercept included."""
        held = np.ones((len(subsets), len(self.names)), dtype=bool)
        for index, term in enumerate(self.terms):
            held[:, list(term.columns)] = subsets[:, index, None]
        return held

    def pairs(self, lag: int) -> tuple[Ints, Ints]:
        """The rows whose period `lag` earlier is in the sample too, and those earlier rows."""
        if lag not in self._pairs:
            earlier = np.searchsorted(self.periods, self.periods - lag)
            later = np.flatnonzero(self.periods[earlier] == self.periods - lag)
            self._pairs[lag] = later, earlier[later]
        return self._pairs[lag]

    @cached_property
    def _pairs(self) -> dict[int, tuple[Ints, Ints]]:
        return {}

    @cached_property
    def signs(self) -> Floats:
        """The sign that each column's coefficient must have, or 0."""
        signs = np.zeros(len(self.names))
        for term in self.terms:
            signs[list(term.columns)] = term.sign
        return signs

    @cached_property
    def responses(self) -> Floats:
        """The dependent variable under each transformation: draws x λ x rows."""
        powers = map(self.box_cox.power_of_y, range(len(self.box_cox.lambdas)))
        return np.stack([box_cox.transform(self.y, power) for power in powers], axis=1)

    @cached_property
    def systems(self) -> tuple[System, ...]:
        """One for all λ when only y is transformed; otherwise one for each λ."""
        every = np.arange(len(self.box_cox.lambdas))
        groups = every[:, None] if self.box_cox.columns else every[None]
        return tuple(System(self, group) for group in groups)

    @cached_property
    def criterion(self) -> Criterion:
        """The loss that ranks the candidates."""
        return criterion(self, self.rank.by)


class System:
    """The responses that share one design matrix: every draw, at each of some λ.

    With `only`, the other columns take no part in the factorization.
    """

    def __init__(self, problem: Problem, lambdas: Ints, only: Flags | None = None) -> None:
        draws = len(problem.y)
        self.problem = problem
        self.x = problem.box_cox.design(problem.x, int(lambdas[0]))
        self.responses = problem.responses[:, lambdas].reshape(-1, problem.n)
        self.draw = np.repeat(np.arange(draws), len(lambdas))  # of each response
        self.lam = np.tile(lambdas, draws)  # of each response, as a place in `box_cox.lambdas`
        self._only = np.ones(len(problem.names), dtype=bool) if only is None else only
        self.whole = self._compress(slice(None))
        self._parts: dict[str, list[Compression]] = {}

    def parts(self, mark: str, split: Callable[[Any], Iterable[Ints]]) -> list[Compression]:
        """A compression for each group of rows into which `split` divides a mark's values."""
        if mark not in self._parts:
            groups = split(self.problem.marks[mark])
            self._parts[mark] = [self._compress(rows).without_rows() for rows in groups]
        return self._parts[mark]

    def _compress(self, rows: Ints | slice) -> Compression:
        weights, intercept = self.problem.weights[rows], self.problem.intercept
        return compress(self.x[rows], self._only, self.responses[:, rows], weights, intercept)

    @cached_property
    def unweighted(self) -> Compression:
        """A constant, and then every column, without weights: for auxiliary regressions."""
        ones = np.ones(self.problem.n)
        x, only = np.column_stack([ones, self.x]), np.append(True, self._only)
        return compress(x, only, self.responses[:0], ones, intercept=True)
