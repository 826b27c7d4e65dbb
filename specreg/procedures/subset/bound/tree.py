"""A problem as the kernel sees it: one tree of nodes for each λ, and limits on sums of squares."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from specreg.numerics import Flags, Floats, Ints
from specreg.procedures.subset.bound.arrays import FREE, IN, Marks, Regression
from specreg.procedures.subset.bound.demands import as_arrays, demands_of
from specreg.procedures.subset.bound.layout import Layout
from specreg.procedures.subset.constraints import Constraints, Substitution
from specreg.procedures.subset.gates.tracking import Threshold
from specreg.procedures.subset.problem import Problem
from specreg.procedures.subset.projection import Compression

# Two QR factorizations of one candidate disagree on the length of its residuals by a small multiple
# of ε |β|, which is below this share of |y| for any candidate that is not singular.
_RESIDUAL_ERROR = 1e-8
_LOSS_ERROR = 1e-2  # updates are used where their allowance for rounding is worth less than this


class Node(NamedTuple):
    least_loss: float  # of any of its candidates
    lam: int
    marks: Marks

    @property
    def free(self) -> int:
        return int(np.count_nonzero(self.marks == FREE))


class Forest:
    """Everything about a search that does not change while it runs."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        forced = problem.columns_of(problem.space.subset(tuple(problem.space.forced)))[0]
        forced[0] &= not problem.intercept
        self.substitution, self.loose = _split_constraints(problem, forced)
        # A coefficient under a constraint that comes and goes is not the one that the kernel has.
        lambdas = range(len(problem.box_cox.lambdas))
        self.demands = [[] if self.loose else demands_of(problem, lam) for lam in lambdas]
        # Fixed effects and the like are projected out once, unless a gate asks about them.
        absorbed = forced & ~self.substitution.solved
        absorbed[[demand.column for demands in self.demands for demand in demands]] = False
        self.absorbed = np.flatnonzero(absorbed)
        self.layout = Layout(problem, absorbed | self.substitution.solved)
        self.trees = [Tree(self, lam) for lam in lambdas]

    def __reduce__(self) -> tuple[type[Forest], tuple[Problem]]:
        return Forest, (self.problem,)

    def roots(self) -> list[Node]:
        return [tree.node(self.layout.root, tree.least_ssr) for tree in self.trees]


class Tree:
    """The search at one λ. Columns and y are scaled to length 1, about their weighted means."""

    def __init__(self, forest: Forest, lam: int) -> None:
        problem, layout, absorbed = forest.problem, forest.layout, len(forest.absorbed)
        system = next(system for system in problem.systems if lam in system.lam)
        whole, response = system.whole, system.lam.tolist().index(lam)
        columns = np.concatenate([forest.absorbed, layout.columns])
        triangle, lengths = _triangle(forest, whole, columns, response)
        data = np.ascontiguousarray(triangle[absorbed:, absorbed:].T)
        self.lam, self._n = lam, problem.n
        self.all_pass = _all_pass(problem, triangle, whole.negligible[columns] / lengths[:-1])
        self.least_ssr = float(np.sum(data[-1, len(data) - 1 :] ** 2))
        self._exact_ssr = whole.least_ssr[response] / lengths[-1] ** 2

        # With k of the kernel's columns, a loss is n log(SSR) + offsets[k], or more.
        free = np.arange(len(layout.root) + 3) + problem.intercept + absorbed
        penalty = np.append(problem.criterion.penalty, np.inf)
        self._offsets = penalty[np.clip(free - forest.loose, 0, len(penalty) - 1)]
        self._offsets += problem.criterion.offset[0, lam] + 2 * problem.n * np.log(lengths[-1])
        scales = lengths[absorbed:] / lengths[-1]
        self.demands = as_arrays(forest.demands[lam], layout.columns, scales, problem.n - free)
        to_pay = -np.expm1((penalty[0] - penalty[1]) / problem.n)
        self._regression = Regression(
            data,
            limits=np.empty(0),
            price=float(max(to_pay, self.demands.ratio[:, layout.fixed].max(initial=0) ** 2)),
            tolerance=float(np.clip(_LOSS_ERROR / problem.n, 1e-8, 1e-4)),
            prunes_singular=not forest.loose,
            tracks_smallest=bool(len(self.demands.column)) or layout.sparse,
            constrained=layout.constrained,
        )

    def under(self, ceiling: float) -> Regression:
        """The search for candidates whose loss may be no more than `ceiling`."""
        with np.errstate(over="ignore", invalid="ignore"):
            limits = np.exp((ceiling - self._offsets) / self._n)
        # No fit is credited with less than `exact_ssr`, and none is made without a residual df.
        possible = (limits >= self._exact_ssr * (1 - _RESIDUAL_ERROR)) & np.isfinite(self._offsets)
        limits = np.where(possible, (np.sqrt(limits) + _RESIDUAL_ERROR) ** 2, -1.0)
        return self._regression._replace(limits=limits)

    def least_loss(self, marks: Marks, ssr: Floats) -> Floats:
        """For nodes (a row of marks each) whose largest models leave at least `ssr`."""
        return self._loss(marks, ssr, -_RESIDUAL_ERROR)

    def most_loss(self, marks: Marks, ssr: Floats) -> Floats:
        """For single candidates that leave at most `ssr`, if `all_pass`."""
        return self._loss(marks, ssr, _RESIDUAL_ERROR)

    def _loss(self, marks: Marks, ssr: Floats, error: float) -> Floats:
        length = np.maximum(np.sqrt(np.maximum(ssr, 0)) + error, np.sqrt(self._exact_ssr))
        return 2 * self._n * np.log(length) + self._offsets[(marks & IN).sum(axis=-1)]

    def node(self, marks: Marks, ssr: float) -> Node:
        return Node(float(self.least_loss(marks, np.asarray(ssr))), self.lam, marks)


def _triangle(
    forest: Forest, whole: Compression, columns: Ints, response: int
) -> tuple[Floats, Floats]:
    """The R of the columns and y, once they are scaled to length 1; and their lengths."""
    substitution, count = forest.substitution, whole.columns.shape[1]
    vectors = np.zeros((len(columns) + 1, max(count, len(forest.absorbed) + 1) + 1))
    vectors[:-1, :count] = substitution.loadings[columns] @ whole.columns
    vectors[-1, :count] = whole.responses[response] - substitution.offset @ whole.columns
    vectors[-1, -1] = np.sqrt(whole.outside_ssr[response])
    vectors = vectors[:, int(forest.problem.intercept) :]  # the first coordinate holds the means
    lengths = np.linalg.norm(vectors, axis=1)
    lengths[lengths == 0] = 1
    return np.asarray(np.linalg.qr((vectors / lengths[:, None]).T, mode="r")), lengths


def _all_pass(problem: Problem, triangle: Floats, negligible: Floats) -> bool:
    """Whether nothing but its loss can keep a candidate from a place."""
    gated = any(not isinstance(gate, Threshold) for gate in problem.gates)
    if gated or problem.constraints or problem.box_cox.columns or len(triangle) <= len(negligible):
        return False
    return bool(np.linalg.svd(triangle[:, :-1], compute_uv=False)[-1] > 10 * negligible.max())


def _split_constraints(problem: Problem, forced: Flags) -> tuple[Substitution, int]:
    """Constraints among the columns that every subset holds are substituted. The others are
    dropped, which can only lower a sum of squares, and counted: each may save a coefficient."""
    none = Substitution(np.eye(len(forced)), np.zeros(len(forced)), np.zeros_like(forced))
    if problem.constraints is None:
        return none, 0
    matrix, values = problem.constraints.matrix, problem.constraints.values
    always = ~np.any(matrix[:, ~forced] != 0, axis=1)
    spread = problem.systems[0].whole.spread
    substitution = Constraints(matrix[always], values[always]).substitute(forced, spread)
    return substitution or none, int(np.count_nonzero(~always))
