"""One regression as the kernel sees it, and the passage between sums of squares and losses."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from specreg.numerics import Floats, Ints
from specreg.procedures.subset.bound.arrays import FREE, IN, Marks, Regression
from specreg.procedures.subset.bound.demands import Demand, as_arrays
from specreg.procedures.subset.bound.layout import Layout
from specreg.procedures.subset.constraints import Substitution
from specreg.procedures.subset.gates.tracking import Threshold
from specreg.procedures.subset.problem import Problem
from specreg.procedures.subset.projection import Compression

# Two QR factorizations of one candidate disagree on the length of its residuals by a small multiple
# of ε Σ|β|. As a share of |y|, that is below the second figure for any that is not singular.
_QR_ERROR, _WORST_QR_ERROR = 64 * float(np.finfo(float).eps), 1e-8
_SSR_ERROR = 1e-10  # as a share of it; covers the bits of a cost that name its column
_LOSS_ERROR = 1e-2  # updates are used where their allowance for rounding is worth less than this


class Node(NamedTuple):
    least_loss: float  # of any of its candidates
    tree: int
    marks: Marks

    @property
    def free(self) -> int:
        return int(np.count_nonzero(self.marks == FREE))


class Tree:
    """The search of one layout at one λ. Columns and y have length 1 about their weighted means."""

    def __init__(
        self,
        problem: Problem,
        substitution: Substitution,
        layout: Layout,
        lam: int,
        demands: list[Demand],
        left_out: int,
        width: int,
    ) -> None:
        self.layout, self.lam, self.root, self._n = layout, lam, layout.root(width), problem.n
        system = next(system for system in problem.systems if lam in system.lam)
        whole, response = system.whole, system.lam.tolist().index(lam)
        constrained = problem.constraints is not None and problem.constraints.columns[0]
        centred = int(problem.intercept and not constrained)
        columns = np.concatenate([layout.absorbed[centred:], layout.columns])
        vectors = _vectors(whole, substitution, columns, response, len(layout.absorbed))
        lengths = np.linalg.norm(vectors[:, int(problem.intercept) :], axis=1)
        lengths[lengths == 0] = 1
        # With an intercept the first coordinate holds the means, so dropping it centres.
        triangle = np.asarray(np.linalg.qr((vectors[:, centred:] / lengths[:, None]).T, mode="r"))
        first = len(layout.absorbed) - centred
        data = np.ascontiguousarray(triangle[first:, first:].T)
        self.least_ssr = float(np.sum(data[-1, len(data) - 1 :] ** 2))
        self._exact_ssr = whole.least_ssr[response] / lengths[-1] ** 2

        reach = math.inf if problem.constraints else _reach(triangle[:-1, :-1], len(columns))
        self._error = min(_QR_ERROR * math.sqrt(len(lengths)) * (1 + reach), _WORST_QR_ERROR)
        negligible = float(np.max(whole.negligible[columns] / lengths[:-1], initial=1e-300))
        # Whether only its loss can keep a candidate from a place: it is not singular, it is no
        # duplicate, and there is no gate for it to fail.
        self.all_pass = 10 * reach * negligible < 1 and not problem.box_cox.columns
        self.all_pass &= all(isinstance(gate, Threshold) for gate in problem.gates)

        # With k of the kernel's columns, a loss is n log(SSR) + offsets[k], or more.
        free = np.arange(len(self.root) + 4) + len(layout.absorbed)
        penalty = np.append(problem.criterion.penalty, np.inf)
        self._offsets = penalty[np.clip(free - left_out, 0, len(penalty) - 1)]
        self._offsets += problem.criterion.offset[0, lam] + 2 * problem.n * np.log(lengths[-1])
        # NaN compares as false, and so would rule out every node without a word.
        assert not np.isnan([*self._offsets, self._error, self._exact_ssr, data.sum()]).any()
        scales = lengths[first:] / lengths[-1]
        self.demands = as_arrays(demands, layout.columns, scales, problem.n - free)
        to_pay = -np.expm1((penalty[0] - penalty[1]) / problem.n)
        self._regression = Regression(
            data,
            limits=np.empty(0),
            price=float(max(to_pay, self.demands.ratio[:, layout.fixed].max(initial=0) ** 2)),
            tolerance=float(np.clip(_LOSS_ERROR / problem.n, 1e-8, 1e-4)),
            prunes_singular=not left_out,
            tracks_smallest=bool(len(self.demands.column)) or layout.sparse,
            constrained=layout.constrained,
        )

    def under(self, ceiling: float) -> Regression:
        """The search for candidates whose loss may be no more than `ceiling`."""
        with np.errstate(over="ignore", invalid="ignore"):
            limits = np.exp((ceiling - self._offsets) / self._n) * (1 + _SSR_ERROR)
        # No fit is credited with less than `exact_ssr`, and none is made without a residual df.
        possible = (limits >= self._exact_ssr) & np.isfinite(self._offsets)
        limits = np.where(possible, (np.sqrt(limits) + self._error) ** 2, -1.0)
        return self._regression._replace(limits=limits)

    def least_loss(self, marks: Marks, ssr: ArrayLike) -> Floats:
        """For nodes (a row of marks each) whose largest models leave at least `ssr`."""
        return self._loss(marks, ssr, -1)

    def most_loss(self, marks: Marks, ssr: ArrayLike) -> Floats:
        """For single candidates that leave at most `ssr`, if `all_pass`."""
        return self._loss(marks, ssr, 1)

    def _loss(self, marks: Marks, ssr: ArrayLike, side: int) -> Floats:
        length = np.sqrt(np.maximum(ssr, 0)) + side * self._error
        ssr = np.maximum(length, np.sqrt(self._exact_ssr)) ** 2 * (1 + side * _SSR_ERROR)
        return self._n * np.log(ssr) + self._offsets[(marks & IN).sum(axis=-1)]


def _vectors(
    whole: Compression, substitution: Substitution, columns: Ints, response: int, least: int
) -> Floats:
    """The columns and y after the substitution, in at least `least` coordinates and one more."""
    count = whole.columns.shape[1]
    vectors = np.zeros((len(columns) + 1, max(count, least) + 1))
    vectors[:-1, :count] = substitution.loadings[columns] @ whole.columns
    vectors[-1, :count] = whole.responses[response] - substitution.offset @ whole.columns
    vectors[-1, count] = np.sqrt(whole.outside_ssr[response])
    return vectors


def _reach(triangle: Floats, columns: int) -> float:
    """|R⁻¹|, which no subset's coefficients exceed in length; infinite if R is singular."""
    if len(triangle) < columns or not np.all(np.abs(np.diagonal(triangle)) > _WORST_QR_ERROR):
        return math.inf
    with np.errstate(all="ignore"):
        return float(np.fmin(np.linalg.norm(np.linalg.inv(triangle)), math.inf))
