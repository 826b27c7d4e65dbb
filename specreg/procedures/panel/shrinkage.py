"""The t statistic and its three shrinkage forms (Hu and Hwang, sections 4 and 5).

Arrays run over units in their last axis, so a block of bootstrap draws takes the same path as the
data. `distance` is φ̂ − φ₀, and `variance` its squared standard error.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import digamma, polygamma

from specreg.numerics import Floats, Ints

STATISTICS = ("t", "sv", "sm", "ss")
# The factor N − 3 of the Lindley-James-Stein estimator must be positive.
MIN_UNITS = 4


@dataclass(frozen=True)
class LogChiSquare:
    """The mean and variance of log(χ²ₖ / k), which is the error of log s², for each unit's k."""

    mean: Floats
    variance: Floats

    @classmethod
    def of(cls, df: Ints) -> LogChiSquare:
        distinct, position = np.unique(df, return_inverse=True)
        half = distinct / 2
        return cls((digamma(half) - np.log(half))[position], polygamma(1, half)[position])


@dataclass(frozen=True)
class ShrunkVariances:
    """log s²_E, with the centre X̄ and the weight c that each unit's own estimate keeps."""

    log_s2: Floats
    centre: Floats
    weight: Floats


def shrink_variances(log_s2: Floats, error: LogChiSquare) -> ShrunkVariances:
    """The Lindley-James-Stein estimate of equation 25. A NaN marks a unit that takes no part.

    With equal lengths c = max(0, 1 − (N − 3) V / Σ(X − X̄)²). That is A / (A + V), A being the
    variance between units, and in this form it serves when each unit has its own V.
    """
    x = log_s2 - error.mean
    present = ~np.isnan(x)
    where = True if present.all() else present
    count = np.maximum(present.sum(axis=-1, keepdims=True), 1)

    def total(values: Floats) -> Floats:
        return np.broadcast_to(values, x.shape).sum(axis=-1, keepdims=True, where=where)

    centre = total(x) / count
    x -= centre
    between = total(x * x) / np.maximum(count - 3, 1) - total(error.variance) / count
    between = np.maximum(between, 0)
    weight = between / (between + error.variance)
    return ShrunkVariances(centre + weight * x, centre, weight)


@dataclass(frozen=True)
class Prior:
    """φ − φ₀ is N(shift, tau2) for a share theta1 of the units, and 0 for the rest.

    `form` is `normal` or `truncated` when τ² > 0 and `point` when τ² = 0. It is `flat` when the
    panel holds no sign of the alternative, and then coefficients are not shrunk.
    """

    shift: float
    tau2: float
    theta1: float
    form: str
    iterations: int = 0
    settled: bool = True


def shrink_distance(distance: Floats, variance: Floats, prior: Prior) -> Floats:
    """φ* − φ₀ of equation 34."""
    if prior.form == "flat":
        return distance
    return prior.shift + prior.tau2 / (prior.tau2 + variance) * (distance - prior.shift)


def mean_statistic(distance: Floats, variance: Floats, prior: Prior) -> Floats:
    """`sm` (equation 35), or `ss` (equation 39) when the variance is the shrunk one.

    For a point prior it is the exponent of (32), times the sign of μ − φ₀ so that it rises with φ̂.
    """
    if prior.form == "flat":
        return distance / np.sqrt(variance)
    if prior.form == "point":
        return abs(prior.shift) * (distance - prior.shift / 2) / variance
    scale = np.sqrt(prior.tau2 * variance * (prior.tau2 + variance))
    return (prior.tau2 * distance + variance * prior.shift) / scale


def statistics(
    distance: Floats, variance: Floats, shrunk_variance: Floats, priors: tuple[Prior, Prior]
) -> Floats:
    """t, sv, sm and ss, stacked in a new first axis. `priors` are those of sm and ss."""
    return np.stack(
        [
            distance / np.sqrt(variance),
            distance / np.sqrt(shrunk_variance),
            mean_statistic(distance, variance, priors[0]),
            mean_statistic(distance, shrunk_variance, priors[1]),
        ]
    )


def rejection_sides(alternative: str, priors: tuple[Prior, Prior]) -> tuple[str, ...]:
    """Where each statistic rejects: `below` or `above` its critical value, or on `both` sides."""
    side = {"less": "below", "greater": "above", "two_sided": "both"}[alternative]

    def side_of(prior: Prior) -> str:
        if prior.form != "point":
            return side
        return "above" if prior.shift > 0 else "below"

    return (side, side, *map(side_of, priors))


def evidence(values: Floats, sides: tuple[str, ...]) -> Floats:
    """The stacked statistics, each turned so that large values speak against the null."""
    turn = {"both": np.abs, "below": np.negative, "above": np.positive}
    return np.stack([turn[side](row) for row, side in zip(values, sides, strict=True)])
