"""What the analyst knows of the coefficients: their signs and magnitudes (condition III)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from specreg.numerics import Flags, Floats
from specreg.procedures.subset.fits import Fits
from specreg.procedures.subset.gates.base import (
    ON_THE_LIMIT,
    Change,
    Check,
    Gate,
    Reading,
    only,
    verdict,
)
from specreg.spec.algebra import evaluate
from specreg.spec.expressions import Apply, Expression, names


@dataclass(frozen=True)
class Sign(Gate):
    """The statistic counts the coefficients that lack their sign; zero has none."""

    key = "sign"

    def vectors(self, fits: Fits) -> int:
        return 0

    def describe(self) -> str:
        return "each signed coefficient has its sign"

    def read(self, fits: Fits) -> Reading:
        return Reading.at_most(wrong_signs(fits) @ np.ones(fits.batch.columns.shape[1]), 0)

    def check(self, fits: Fits) -> Check | None:
        if not fits.problem.signs[fits.columns].any():
            return None
        wrong = [fits.problem.names[column] for column in fits.columns[wrong_signs(fits)]]
        admit = [Change("drop_sign", name) for name in wrong]
        return verdict(self.read(fits), *admit, terms=tuple(wrong))


def wrong_signs(fits: Fits) -> Flags:
    signs = fits.problem.signs[fits.batch.columns].take(fits.subset, axis=0)
    return (fits.coefficients * signs <= 0) & (signs != 0)


@dataclass(frozen=True)
class Condition(Gate):
    """Concerns the candidates that hold one of `columns`, at the λ listed by their places."""

    text: str
    path: str  # in the spec
    columns: Mapping[str, int]
    lambdas: tuple[int, ...]

    @property
    def name(self) -> str:
        return f"{self.key}: {self.text}"

    def concerns(self, fits: Fits) -> Flags:
        return fits.holds(tuple(self.columns.values())) & np.isin(fits.lam, self.lambdas)


@dataclass(frozen=True)
class Bound(Condition):
    """Inequalities 4 to 6. The statistic and critical value are the sides of the tightest one."""

    key = "bound"
    tree: Expression

    def vectors(self, fits: Fits) -> int:
        return 0

    def describe(self) -> str:
        return "holds wherever one of its terms enters"

    def read(self, fits: Fits) -> Reading:
        values = {name: fits.coefficient(column) for name, column in self.columns.items()}
        links = [_link(part, values, len(fits)) for part in _conjuncts(self.tree)]
        varying, limit, slack = np.stack(links, axis=1)
        tightest = slack.argmin(axis=0), np.arange(len(fits))
        failed = (slack[tightest] < 0) & self.concerns(fits)
        return Reading(varying[tightest], limit[tightest], failed)

    def check(self, fits: Fits) -> Check | None:
        if not self.concerns(fits)[0]:
            return None
        reading = self.read(fits)
        values = {name: fits.coefficient(column) for name, column in self.columns.items()}
        broken = [part for part in _conjuncts(self.tree) if _link(part, values, 1)[2, 0] < 0]
        admit = Change("remove", self.path)
        if len(broken) == 1 and np.isfinite(value := only(reading.statistic)):
            admit = Change("widen", self.path, value)
        return verdict(reading, admit)


def _conjuncts(tree: Expression) -> list[Expression]:
    if isinstance(tree, Apply) and tree.operator == "and":
        return [part for operand in tree.operands for part in _conjuncts(operand)]
    return [tree]


def _link(tree: Expression, values: Mapping[str, Floats], count: int) -> Floats:
    """The varying side, the limit, and the slack, which is negative where the condition fails."""
    link = np.full((3, count), np.nan)
    if not (isinstance(tree, Apply) and tree.operator in ("<", "<=", ">", ">=")):
        link[2] = np.where(evaluate(tree, values) == 1, np.inf, -np.inf)
        return link
    flipped = not names(tree.operands[0])
    link[0], link[1] = (evaluate(side, values) for side in tree.operands[:: -1 if flipped else 1])
    with np.errstate(invalid="ignore"):
        slack = (link[0] - link[1]) * (1 if tree.operator.startswith(">") != flipped else -1)
        level = np.isfinite(slack) & (np.abs(slack) <= ON_THE_LIMIT * np.abs(link[1]))
    slack[level] = 0 if tree.operator.endswith("=") else -np.finfo(float).tiny
    link[2] = np.where(np.isnan(slack), -np.inf, slack)
    return link
