"""Estimates of the prior's μ, τ² and θ₁ (Hu and Hwang, section 6.1).

Everything is measured from φ₀, which takes the φ₀ terms out of equations 53 and 56.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import erfcx, log_ndtr

from specreg.numerics import Floats
from specreg.procedures.panel.shrinkage import Prior, mean_statistic

_MAX_ITERATIONS = 500
# How many standard errors the mean φ̂ must lie from φ₀ to say on which side the alternative is.
_SIDE_Z = 1.645
_TOLERANCE = 1e-9
# A τ² below this is 0: beside μ / τ, the part of `sm` that the data move would be rounded away.
_NO_SPREAD = 1e-12
# Where φ₀ lies this many τ below μ, the iteration is running off to an exponential prior.
_RUNAWAY = -6.0
# The first grid's points, the last one's relative width, and the terms summed at once.
_GRID = 64
_FINEST = 1e-3
_CELLS = 1 << 18


@dataclass(frozen=True)
class _Estimates:
    """The units' φ̂ − φ₀ and its variance, and the two moments of φ − φ₀ that they imply."""

    distance: Floats
    variance: Floats
    first: float
    second: float

    def log_ratio(self, shift: Floats | float, tau2: Floats | float) -> Floats:
        """The log of each unit's density under the normal prior over that under the null: (32)."""
        total = tau2 + self.variance
        exponent = self.distance**2 / self.variance - (self.distance - shift) ** 2 / total
        return (exponent + np.log(self.variance / total)) / 2

    def matched(self, theta1: Floats) -> tuple[Floats, Floats]:
        """μ − φ₀ and τ² by equation 53."""
        shift = self.first / theta1
        return shift, np.maximum(self.second / theta1 - shift**2, 0)


def estimate_prior(distance: Floats, variance: Floats, alternative: str, bias: float = 0) -> Prior:
    """The prior of `sm`, or that of `ss` when the variance is the shrunk one.

    `bias` is how far removing means or trends moves the average φ̂. It changes no estimate.
    """
    if alternative == "greater":
        mirrored = estimate_prior(-distance, variance, "less")
        return replace(mirrored, shift=-mirrored.shift)
    second = float(np.mean(distance**2 - variance))
    estimates = _Estimates(distance, variance, float(distance.mean()), second)
    start = _normal_prior(estimates)
    if alternative == "less":
        return _truncated_prior(estimates, start)
    # A point prior tests one side only. Were that side picked by noise, to which each unit adds,
    # the test would reject too often; were it picked by the bias, it would look the wrong way.
    reach = _SIDE_Z * math.sqrt(variance.sum()) / len(variance)
    unsure = min(bias, 0) - reach < estimates.first < max(bias, 0) + reach
    return replace(start, form="flat") if start.form == "point" and unsure else start


def _normal_prior(estimates: _Estimates) -> Prior:
    """Maximize (50) over θ₁, from one unit's share to 1, with μ and τ² given by (53).

    The function can have several peaks, so a grid finds the best and finer grids close in on it.
    """
    grid = np.linspace(math.sqrt(1 / len(estimates.distance)), 1, _GRID) ** 2
    heights = _likelihoods(estimates, grid)
    while grid[-1] - grid[0] > _FINEST * grid[-1]:
        best = int(np.argmax(heights))
        grid = np.linspace(grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)], 17)
        heights = _likelihoods(estimates, grid)
    theta1 = _peak(estimates, grid, heights)
    shift, tau2 = map(float, estimates.matched(np.array(theta1)))
    if tau2 > _NO_SPREAD:
        return Prior(shift, tau2, theta1, "normal")
    return Prior(shift, 0.0, theta1, "point" if shift else "flat")


def _peak(estimates: _Estimates, grid: Floats, heights: Floats) -> float:
    """The kink where τ² reaches 0, or the top of a parabola through the best three points.

    A still finer grid would leave the choice to rounding, which differs between machines.
    """
    best = int(np.argmax(heights))
    if best in (0, len(grid) - 1):
        return float(grid[best])
    if grid[best - 1] * estimates.second < estimates.first**2 < grid[best + 1] * estimates.second:
        return estimates.first**2 / estimates.second
    left, right = heights[best] - heights[[best - 1, best + 1]]
    return float(grid[best] + (grid[1] - grid[0]) * (left - right) / (2 * (left + right)))


def _likelihoods(estimates: _Estimates, grid: Floats) -> Floats:
    pieces = min(len(grid), 1 + len(grid) * len(estimates.distance) // _CELLS)
    return np.concatenate([_likelihood(estimates, p) for p in np.array_split(grid, pieces)])


def _likelihood(estimates: _Estimates, theta1: Floats) -> Floats:
    """Equation 50 at each θ₁, less a constant."""
    theta1 = theta1[:, None]
    ratio = estimates.log_ratio(*estimates.matched(theta1))
    with np.errstate(divide="ignore"):
        return np.logaddexp(np.log(theta1) + ratio, np.log1p(-theta1)).sum(axis=1)


def _truncated_prior(estimates: _Estimates, start: Prior) -> Prior:
    """Alternate between θ₁ from (54) and μ and τ² from (56), for the alternative φ < φ₀.

    An iteration that collapses, runs off or cycles gives way to its two-sided `start`.
    """
    if estimates.first >= 0:
        return Prior(0.0, 0.0, 0.0, "flat")
    shift, tau2, theta1 = start.shift, start.tau2, start.theta1
    for iteration in range(1, _MAX_ITERATIONS + 1):
        before = (shift, tau2, theta1)
        theta1 = _best_share(_truncated_log_ratio(estimates, shift, tau2), theta1)
        if theta1 <= 1 / len(estimates.distance):
            # In short series φ̂ is biased, so (56) puts μ too low, which lowers θ₁, and so on.
            break
        inverse_mills, narrowing = _truncation(shift, tau2)
        mean = estimates.first / theta1
        shift = mean + inverse_mills * math.sqrt(tau2)
        tau2 = (estimates.second / theta1 - mean**2) / narrowing
        tau2 = tau2 if tau2 > _NO_SPREAD else 0.0
        if math.dist(before, (shift, tau2, theta1)) < _TOLERANCE:
            return Prior(shift, tau2, theta1, "truncated" if tau2 else "point", iteration)
        if -shift < _RUNAWAY * math.sqrt(tau2):
            break
    return replace(start, iterations=iteration, settled=False)


def _truncation(shift: float, tau2: float) -> tuple[float, float]:
    """λ(α) = φ(α) / Φ(α), and 1 − λ(α)(α + λ(α)), the truncated normal's variance over τ²."""
    if tau2 == 0:
        return 0.0, 1.0
    alpha = -shift / math.sqrt(tau2)
    inverse_mills = math.sqrt(2 / math.pi) / float(erfcx(-alpha / math.sqrt(2)))
    return inverse_mills, 1 - inverse_mills * (alpha + inverse_mills)


def _truncated_log_ratio(estimates: _Estimates, shift: float, tau2: float) -> Floats:
    """The log of the first density in (54) over the second."""
    ratio = estimates.log_ratio(shift, tau2)
    if tau2 == 0:
        return ratio
    sm = mean_statistic(estimates.distance, estimates.variance, Prior(shift, tau2, 1, "truncated"))
    return ratio + log_ndtr(-sm) - log_ndtr(-shift / math.sqrt(tau2))


def _best_share(log_ratio: Floats, theta1: float) -> float:
    """Maximize the concave Σ log(θ₁ ratio + 1 − θ₁), by Newton steps from `theta1` in a bracket."""
    ratio = np.exp(np.clip(log_ratio, -200, 200))

    def scores(share: float) -> Floats:
        return (ratio - 1) / (share * ratio + (1 - share))

    low, high = 1 / len(ratio), 1.0
    if scores(high).sum() >= 0:
        return high
    if scores(low).sum() <= 0:
        return low
    while high - low > 1e-13:
        if not low < theta1 < high:
            theta1 = (low + high) / 2
        each = scores(theta1)
        step = float(each.sum() / (each * each).sum())
        low, high = (theta1, high) if step > 0 else (low, theta1)
        if abs(step) < 1e-13:
            break
        theta1 += step
    return theta1
