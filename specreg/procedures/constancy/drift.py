"""How fast the coefficients drift, and along which paths.

The likelihood is that of the maximal invariant, the direction of Z'y, which is the restricted
likelihood with the error variance profiled out. It is measured from its value at rho = 0.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from specreg.numerics import Floats, Ints, kalman
from specreg.numerics.distributions import chi2_critical
from specreg.numerics.random_walk import RandomWalk, generalized_squares
from specreg.numerics.roots import increasing_roots

_GOLDEN = (np.sqrt(5) - 1) / 2


@dataclass(frozen=True)
class RhoEstimate:
    """`high` is infinite where the likelihood never falls far enough."""

    rho: float
    low: float
    high: float
    log_likelihood: float


def estimate_rho(walk: RandomWalk, residuals: Floats, largest: float, level: float) -> RhoEstimate:
    """The maximum and the profile interval. `largest` is the largest eigenvalue of Z'VZ."""
    unit = residuals / np.linalg.norm(residuals)

    def log_likelihood(log_rho: float) -> float:
        squares, log_determinant = walk.generalized(np.exp(log_rho), unit)
        return -(log_determinant + walk.df * float(np.log(squares[0]))) / 2

    first, last = np.log(1e-3 / largest), np.log(walk.largest_rho)
    grid = np.linspace(first, last, max(int(last - first), 8))
    heights = np.array([log_likelihood(point) for point in grid])
    peak, height = _peak(log_likelihood, grid, heights)
    rho, height = (float(np.exp(peak)), height) if height > 0 else (0.0, 0.0)
    floor = height - chi2_critical(level, 1) / 2
    at = int(np.searchsorted(grid, peak))
    grid, heights = np.insert(grid, at, peak), np.insert(heights, at, height)
    inside = np.flatnonzero(heights >= floor)

    def crossing(left: int, sign: int) -> float:
        """Where the likelihood passes the floor, between a point of the grid and the next."""

        def excess(x: Floats, _: Ints) -> Floats:
            return np.array([sign * (log_likelihood(x[0]) - floor)])

        ends = (grid[left] if left >= 0 else first - 20, grid[left + 1])
        return float(
            np.exp(increasing_roots(excess, np.array([sum(ends) / 2]), 2.0, 1e-7, ends)[0])
        )

    low = 0.0 if floor <= 0 else crossing(inside[0] - 1, 1)
    high = np.inf if inside[-1] == len(grid) - 1 else crossing(inside[-1], -1)
    return RhoEstimate(rho, low, high, height)


def autoregression(walk: RandomWalk, residuals: Floats) -> tuple[float, float]:
    """The rival account, constant coefficients with AR(1) errors: phi and its log likelihood."""
    columns = np.column_stack([walk.basis, residuals / np.linalg.norm(residuals)])
    steps, which = np.unique(walk.steps[1:], return_inverse=True)

    def log_likelihood(z: float) -> float:
        carried = (np.tanh(z) ** steps)[which]
        spread = np.sqrt(1 - carried**2)
        whitened = columns.copy()
        whitened[1:] -= carried[:, None] * columns[:-1]
        whitened[1:] /= spread[:, None]
        squares, log_determinant = generalized_squares(
            whitened, walk.basis.shape[1], 2 * float(np.log(spread).sum())
        )
        return -(log_determinant + walk.df * float(np.log(squares[0]))) / 2

    grid = np.linspace(-4, 4, 9)
    z, height = _peak(log_likelihood, grid, np.array([log_likelihood(z) for z in grid]))
    return float(np.tanh(z)), height


def _peak(function: Callable[[float], float], grid: Floats, heights: Floats) -> tuple[float, float]:
    """The maximum next to the grid's highest point, and its height.

    Golden sections narrow the bracket and a parabola ends the search. Comparing heights alone
    would leave the last digits to rounding, and they would differ between machines.
    """
    best = int(np.argmax(heights))
    low, high = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    inner = low + _GOLDEN * (high - low)
    height = function(inner)
    while abs(high - low) > 0.05:
        other = low + high - inner
        if (found := function(other)) > height:
            inner, height, other = other, found, inner
        low, high = (other, high) if other < inner else (low, other)
    for step in (0.01, 0.001):
        left, right = function(inner - step), function(inner + step)
        if (curvature := 2 * height - left - right) > 0:
            move = np.clip(step * (right - left) / (2 * curvature), -0.05, 0.05)
            inner = np.clip(inner + move, grid[0], grid[-1])
            height = function(inner)
    if heights[best] >= height:
        return float(grid[best]), float(heights[best])
    return float(inner), height


def smoothed_paths(
    walk: RandomWalk, residuals: Floats, rho: float, to_varying: Floats
) -> tuple[Floats, Floats, float]:
    """Each varying coefficient less its least-squares value, its standard error, and sigma.

    `to_varying` takes coefficients on the walk's basis to those of the varying columns. The errors
    allow for every estimated coefficient, and take rho as known.
    """
    columns, steps = np.column_stack([walk.basis, residuals]), rho * walk.steps
    whitened = kalman.whiten(walk.loadings, steps, columns)[0]
    inverse = np.linalg.inv(np.linalg.qr(whitened[:, :-1], "r"))
    start = inverse @ (inverse.T @ (whitened[:, :-1].T @ whitened[:, -1]))
    sigma = float(np.linalg.norm(whitened @ np.append(-start, 1)) / np.sqrt(walk.df))
    means, variances = kalman.smooth(walk.loadings, steps, columns)
    means = walk.root @ means
    exposure = to_varying - means[:, :, :-1]
    variance = ((walk.root @ variances) * walk.root).sum(axis=2)
    variance += ((exposure @ inverse) ** 2).sum(axis=2)
    return means[:, :, -1] + exposure @ start, sigma * np.sqrt(np.maximum(variance, 0)), sigma
