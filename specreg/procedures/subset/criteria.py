"""Adjusted R², AIC and BIC, each as a loss n log(SSR) + penalty + offset to be made small."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from specreg.numerics import Floats, box_cox

if TYPE_CHECKING:
    from specreg.procedures.subset.problem import Problem

LABELS = {"adjusted_r2": "adjusted R²", "aic": "AIC", "bic": "BIC"}
_TIE = 1e-10  # sums of squares that differ by less than this share are equal


@dataclass(frozen=True)
class Rank:
    """Condition XI. `threshold` is the least adjusted R², or the greatest AIC or BIC."""

    by: str = "adjusted_r2"
    top: int = 5
    threshold: float | None = None


@dataclass(frozen=True)
class Criterion:
    by: str
    n: int
    penalty: Floats  # by the number of free coefficients; infinite where no residual df is left
    offset: Floats  # draws x λ

    @property
    def tie(self) -> float:
        """Losses that differ by no more than this are tied."""
        return self.n * _TIE

    def loss(self, ssr: ArrayLike, free: ArrayLike, draw: ArrayLike, lam: ArrayLike) -> Floats:
        offset = self.offset[np.asarray(draw), np.asarray(lam)]
        return self.n * np.log(ssr) + self.penalty[np.asarray(free)] + offset

    def score(self, loss: ArrayLike) -> Floats:
        """The criterion as it is reported."""
        values = np.asarray(loss, dtype=float)
        return -np.expm1(values / self.n) if self.by == "adjusted_r2" else values

    def loss_at(self, score: float) -> float:
        return float(self.n * np.log1p(-score)) if self.by == "adjusted_r2" else score


def criterion(problem: Problem, by: str) -> Criterion:
    """Adjusted R² is equation 24. AIC and BIC are R's, less twice the log Jacobian of Box-Cox."""
    n, free = problem.n, np.arange(len(problem.names) + 1)
    if by == "adjusted_r2":
        penalty = -n * np.log(np.maximum(n - free, 1))
        offset = n * np.log((n - problem.intercept) / total_squares(problem))
    else:
        penalty = (free + 1.0) * (2 if by == "aic" else np.log(n))
        constant = n * (np.log(2 * np.pi / n) + 1) - np.log(problem.weights).sum()
        offset = np.full(problem.responses.shape[:2], constant)
        if problem.box_cox.dependent:
            offset -= 2 * box_cox.log_jacobian(problem.y, problem.box_cox.lambdas)
    return Criterion(by, n, np.where(free < n, penalty, np.inf), offset)


def total_squares(problem: Problem) -> Floats:
    """The denominator of R² (draws x λ): about the mean only if there is an intercept, as in R."""
    y, weights = problem.responses, problem.weights
    if problem.intercept:
        y = y - (y @ weights / weights.sum())[..., None]
    return np.maximum((y * y) @ weights, 1e-300)
