"""Nested models on one QR decomposition: the fixed columns, then each tested term in turn.

Every test is a function of the effects Q'y and the full fit's residual sum of squares. For a
million rows nothing else touches the data, and a simulation can draw those two directly.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from specreg.numerics import Flags, Floats, Ints
from specreg.procedures.degree.rules import log_f_tail


@dataclass(frozen=True)
class Tests:
    """One entry for each tested term. `t` is NaN for a term of several columns."""

    t: Floats
    f: Floats
    log_p: Floats


@dataclass(frozen=True)
class Ladder:
    """Tested term j is columns edges[j] to edges[j + 1]; those before edges[0] are fixed.

    The working columns are `basis @ triangle`, and `to_units` takes their coefficients to the
    user's. `marginal` tests each term after all the others, and not just after the earlier ones.
    """

    n: int
    triangle: Floats
    to_units: Floats
    edges: Ints
    marginal: bool

    @property
    def df(self) -> int:
        return self.n - len(self.triangle)

    @property
    def sizes(self) -> Ints:
        return np.diff(self.edges)

    @cached_property
    def contrasts(self) -> Floats:
        """For each tested term, orthonormal rows that take the effects to its own."""
        if not self.marginal:
            return np.eye(len(self.triangle))[self.edges[0] :]
        estimators = self.to_units @ np.linalg.inv(self.triangle)
        blocks = np.split(estimators, self.edges[:-1])[1:]
        return np.vstack([orthonormal(block.T)[0].T for block in blocks])

    def tests(self, effects: Floats, ssr: float) -> Tests:
        """With the error variance of the full fit."""
        scores = self.contrasts @ effects / np.sqrt(ssr / self.df)
        starts = self.edges[:-1] - self.edges[0]
        f = np.add.reduceat(scores**2, starts) / self.sizes
        t = np.where(self.sizes == 1, scores[starts], np.nan)
        return Tests(t, f, log_f_tail(f, self.sizes, self.df))

    def own_fit_log_p(self, effects: Floats, ssr: float) -> Floats:
        """Each term's log p-value as the last term of its own fit."""
        gains = np.add.reduceat(effects**2, self.edges[:-1])
        df = self.n - self.edges[1:]
        f = (gains / self.sizes) / (self.nested_ssr(effects, ssr)[1:] / df)
        return log_f_tail(f, self.sizes, df)

    def nested_ssr(self, effects: Floats, ssr: float) -> Floats:
        """With none of the tested terms, the first, the first two, and so on."""
        return ssr + np.append(np.cumsum(effects[::-1] ** 2)[::-1], 0)[self.edges]

    def columns(self, terms: Flags) -> Ints:
        """The fixed columns and those of the flagged terms."""
        return np.flatnonzero(np.append(np.ones(self.edges[0]), np.repeat(terms, self.sizes)))

    def first(self, count: int) -> Flags:
        return np.arange(len(self.sizes)) < count

    def best_nested(self, effects: Floats, ssr: float, penalty: float) -> Flags:
        """The nested model with the least n log(ssr) + penalty * coefficients."""
        criterion = self.n * np.log(self.nested_ssr(effects, ssr)) + penalty * self.edges
        return self.first(int(np.argmin(criterion)))

    def best_subset(self, effects: Floats, ssr: float, penalty: float) -> Flags:
        """The same among all subsets of the tested terms, by branch and bound."""
        order = np.argsort(-self.tests(effects, ssr).f, kind="stable")
        best = (np.inf, self.first(0))

        def deviance(terms: Flags) -> float:
            basis = np.linalg.qr(self.triangle[:, self.columns(terms)])[0]
            left = effects - basis @ (basis.T @ effects)
            return self.n * float(np.log(ssr + left @ left))

        def descend(terms: Flags, depth: int, fit: float, settled: int) -> None:
            """The first `depth` terms are decided, and `fit` has all the others in."""
            nonlocal best
            if fit + penalty * settled >= best[0]:
                return
            if depth == len(order):
                best = (fit + penalty * settled, terms)
                return
            without, size = (
                terms & (np.arange(len(order)) != order[depth]),
                self.sizes[order[depth]],
            )
            branches = [(terms, fit, settled + size), (without, deviance(without), settled)]
            for kept, value, count in sorted(branches, key=lambda b: b[1] + penalty * b[2]):
                descend(kept, depth + 1, value, count)

        descend(self.first(len(order)), 0, self.n * float(np.log(ssr)), 0)
        return best[1]


def orthonormal(columns: Floats) -> tuple[Floats, Floats]:
    """Q and R, with R's diagonal not negative, so that an effect has its coefficient's sign."""
    basis, triangle = np.linalg.qr(columns)
    signs = np.where(triangle.diagonal() < 0, -1.0, 1.0)
    basis *= signs
    return basis, triangle * signs[:, None]


def project(basis: Floats, y: Floats) -> tuple[Floats, Floats]:
    """The effects and the residuals. A second pass removes the rounding of a large mean."""
    effects = basis.T @ y
    residuals = y - basis @ effects
    rounding = basis.T @ residuals
    residuals -= basis @ rounding
    return effects + rounding, residuals
