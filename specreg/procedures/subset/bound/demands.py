"""The parts of the gates that concern one coefficient, which the kernel can bound."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from specreg.numerics import Floats, Ints
from specreg.numerics.distributions import t_critical
from specreg.procedures.subset.bound.arrays import Demands
from specreg.procedures.subset.gates.knowledge import Bound, Sign
from specreg.procedures.subset.gates.significance import Hypothesis, Significance
from specreg.procedures.subset.problem import Problem
from specreg.spec.algebra import linear_form
from specreg.spec.expressions import Apply, Expression, ExpressionError

_DIRECTIONS = {">": 1.0, ">=": 1.0, "<": -1.0, "<=": -1.0, "!=": 0.0}
_NO_TEST = 0.5  # the tail at which the critical t is zero


class Demand(NamedTuple):
    """A candidate that holds the column passes only if (β - value) / s.e., turned in `direction`
    (or in either, for 0), reaches the t with this upper `tail`."""

    column: int
    direction: float
    value: float = 0.0
    tail: float = _NO_TEST


def demands_of(problem: Problem, lam: int, classical: bool) -> list[Demand]:
    """Unless errors are `classical` nothing bounds them from below, and only directions count."""
    found = {demand for demand in _of_gates(problem, lam) if demand.tail <= _NO_TEST}
    if not classical:
        found = {demand._replace(tail=_NO_TEST) for demand in found}
    found -= {demand._replace(tail=_NO_TEST) for demand in found if demand.tail < _NO_TEST}
    return sorted(demand for demand in found if demand.direction or demand.tail < _NO_TEST)


def as_arrays(demands: list[Demand], columns: Ints, scales: Floats, df: Ints) -> Demands:
    """For the kernel's columns, whose coefficients are the problem's times `scales`. `df` is by the
    number of them that a candidate holds."""
    pairs = [(d, place) for d in demands for place in np.flatnonzero(columns == d.column)]
    df = np.maximum(df, 1)
    tails = {demand.tail for demand, _ in pairs}
    ratios = {tail: np.abs(t_critical(tail, df)) / np.sqrt(df) for tail in tails}
    return Demands(
        column=np.array([place for _, place in pairs], dtype=np.int64),
        direction=np.array([demand.direction for demand, _ in pairs], dtype=float),
        value=np.array([demand.value * scales[place] for demand, place in pairs], dtype=float),
        ratio=np.array([ratios[demand.tail] for demand, _ in pairs]).reshape(-1, len(df)),
    )


def _of_gates(problem: Problem, lam: int) -> Iterator[Demand]:
    signs = problem.signs.tolist()
    for gate in problem.gates:
        if isinstance(gate, Sign):
            yield from (Demand(column, sign) for column, sign in enumerate(signs))
        elif isinstance(gate, Significance):
            for column in (term.columns[0] for term in problem.terms if len(term.columns) == 1):
                yield Demand(column, signs[column], tail=gate.level / (1 if signs[column] else 2))
        elif isinstance(gate, Bound) and lam in gate.lambdas:
            yield from _of_bound(gate, gate.tree)
        elif isinstance(gate, Hypothesis) and lam in gate.lambdas:
            yield from _of_hypothesis(gate)


def _of_hypothesis(gate: Hypothesis) -> Iterator[Demand]:
    if len(gate.weights) == 1 and gate.weights[0] and gate.relation in _DIRECTIONS:
        (column,), (weight,) = gate.columns.values(), gate.weights
        direction = _DIRECTIONS[gate.relation] * np.sign(weight)
        yield Demand(column, direction, gate.value / weight, gate.level / (1 if direction else 2))


def _of_bound(gate: Bound, tree: Expression) -> Iterator[Demand]:
    if not isinstance(tree, Apply):
        return
    if tree.operator == "and":
        for part in tree.operands:
            yield from _of_bound(gate, part)
    elif direction := _DIRECTIONS.get(tree.operator):
        try:
            weights, constant = linear_form(Apply("-", tree.operands, tree.offset))
        except ExpressionError:
            return
        if len(weights) == 1 and all(weights.values()):
            ((name, weight),) = weights.items()
            yield Demand(gate.columns[name], direction * np.sign(weight), -constant / weight)
