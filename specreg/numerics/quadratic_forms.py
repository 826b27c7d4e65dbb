"""The distribution of Q = sum of w_j * chi-square(df_j), and of ratios of such sums.

With K the cumulant generating function, P(Q > x) is the integral of exp(K(s) - s x) / (2 pi i s)
up any contour that crosses the real axis between 0 and K's first singularity. Imhof (1961) takes
the imaginary axis, where a small probability is the difference of large numbers. Here the contour
crosses at the saddlepoint, so that the integrand is as small as the answer and the accuracy is
relative, about 1e-8, however far out the tail. It is a hyperbola, which damps the oscillation, and
the trapezoidal rule converges on it geometrically.

Every function takes weights along the last axis and any number of forms along the others. One
call on many forms is several times faster than many calls, and gives the same numbers.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from specreg.numerics import Floats, Ints
from specreg.numerics.roots import increasing_roots

_BEND = 0.4  # the slope of the hyperbola's arms, midway in the sector where the integrand decays
_STEP = 0.08
_NODES = 16  # evaluated at a time; even, so that every other node makes the coarser rule
_NEGLIGIBLE = 1e-12
_AGREEMENT = 1e-6  # between the rule and the coarser one; the finer is far closer to the truth
_CELLS = 4096  # weights integrated at a time, which keeps the work in the processor's cache


def upper_tail(weights: ArrayLike, x: ArrayLike = 0.0, df: ArrayLike = 1.0) -> Floats:
    """P(Q > x). For a lower tail with the same relative accuracy, negate `weights` and `x`."""
    w, h, point = np.broadcast_arrays(
        np.asarray(weights, dtype=float),
        np.asarray(df, dtype=float),
        np.asarray(x, dtype=float)[..., None],
    )
    if not all(np.isfinite(part).all() for part in (w, h, point)) or (h < 0).any():
        raise ValueError("weights and x must be finite, and df must not be negative")
    shape, width = w.shape[:-1], w.shape[-1]
    w, h, point = w.reshape(-1, width), h.reshape(-1, width), point[..., 0].reshape(-1)
    tails = np.empty(len(w))
    size = max(1, _CELLS // width)
    for first in range(0, len(w), size):
        part = slice(first, first + size)
        tails[part] = _upper_tail(np.where(h[part] > 0, w[part], 0.0), h[part], point[part])
    return tails.reshape(shape)


def upper_critical(weights: ArrayLike, level: float, df: ArrayLike = 1.0) -> float:
    """The x at which P(Q > x) equals `level`, for one form whose weights are positive."""
    w, h = np.broadcast_arrays(np.asarray(weights, dtype=float), np.asarray(df, dtype=float))
    mean = float(h @ w)
    spread = np.sqrt(np.log1p(2 * h @ (w / mean) ** 2))

    def excess(log_x: Floats, _: Ints) -> Floats:
        return probit(np.asarray(level)) - probit(upper_tail(w / mean, np.exp(log_x), h))

    start = np.array([-spread * (ndtri(level) + spread / 2)])
    return mean * float(np.exp(increasing_roots(excess, start, 1 / spread)[0]))


def ratio_tail(
    eigenvalues: ArrayLike, ratio: ArrayLike, df: ArrayLike = 1.0, *, lower: bool = False
) -> Floats:
    """P(u'Au / u'u > ratio) for u ~ N(0, I), from A's eigenvalues; P(... < ratio) if `lower`."""
    weights = np.asarray(eigenvalues, dtype=float) - np.asarray(ratio, dtype=float)[..., None]
    return upper_tail(-weights if lower else weights, df=df)


def ratio_critical(
    eigenvalues: ArrayLike, level: float, df: ArrayLike = 1.0, *, lower: bool = False
) -> Floats:
    """The ratio at which `ratio_tail` equals `level`."""
    values, h = np.broadcast_arrays(np.asarray(eigenvalues, float), np.asarray(df, float))
    if lower:
        return -ratio_critical(-values, level, h)
    shape = values.shape[:-1]
    values, h = values.reshape(-1, values.shape[-1]), h.reshape(-1, values.shape[-1])
    least = np.where(h > 0, values, np.inf).min(axis=1)
    span = np.where(h > 0, values, -np.inf).max(axis=1) - least
    live = span > 0
    unit, h = (values[live] - least[live, None]) / span[live, None], h[live]

    # On the logit scale the ratio is unbounded and close to normal, so a few secant steps do.
    def excess(logit: Floats, rows: Ints) -> Floats:
        tail = ratio_tail(unit[rows], 1 / (1 + np.exp(-logit)), h[rows])
        return probit(np.asarray(level)) - probit(tail)

    n = h.sum(axis=1)
    mean = (h * unit).sum(axis=1) / n
    variance = 2 * (h * (unit - mean[:, None]) ** 2).sum(axis=1) / (n * (n + 2))
    spread = np.sqrt(np.log1p(variance / (mean * (1 - mean)) ** 2))
    start = np.log(mean / (1 - mean)) - spread * (ndtri(level) + spread / 2)
    least[live] += span[live] / (1 + np.exp(-increasing_roots(excess, start, 1 / spread)))
    return np.asarray(least.reshape(shape))


def probit(probability: Floats) -> Floats:
    """The normal quantile, kept finite at 0 and 1: the scale on which tails are nearly linear."""
    return np.asarray(ndtri(np.clip(probability, 1e-300, 1 - 1e-16)))


def _upper_tail(w: Floats, h: Floats, x: Floats) -> Floats:
    scale = np.maximum(np.abs(w).max(axis=1), np.abs(x))
    scale[scale == 0] = 1
    w, x = w / scale[:, None], x / scale
    flip = x < (h * w).sum(axis=1)  # integrate the side that lies away from the mean
    w, x = np.where(flip[:, None], -w, w), np.where(flip, -x, x)
    w[np.abs(w) < 1e-150] = 0  # their squares would underflow
    possible = (w.max(axis=1) > 0) | (x < 0)
    tail = np.zeros(len(w))
    if possible.any():
        tail[possible] = _invert(w[possible], h[possible] / 2, x[possible])
    return np.where(flip, 1 - tail, tail)


def _saddlepoint(w: Floats, half_df: Floats, x: Floats) -> Floats:
    """Roughly the minimum of K(s) - s x - log s over s > 0, by Newton steps inside a bracket."""
    with np.errstate(divide="ignore"):
        high = np.minimum(
            1 / np.abs(2 * np.maximum(w.max(axis=1), 0)),
            (half_df.sum(axis=1) + 2) / np.abs(np.maximum(-x, 0)),
        )
    low, s = np.zeros(len(w)), high / 2
    for _ in range(200):
        z = 2 * w * s[:, None]
        z /= 1 - z
        slope = (half_df * z).sum(axis=1) - s * x - 1
        curvature = (half_df * z * z).sum(axis=1) + 1
        moving = slope**2 > 1e-3 * curvature
        if not moving.any():
            break
        low, high = np.where(slope < 0, s, low), np.where(slope > 0, s, high)
        newton = s * (1 - slope / curvature)
        inside = (low < newton) & (newton < high)
        s = np.where(moving, np.where(inside, newton, (low + high) / 2), s)
    return np.asarray(s)


def _invert(w: Floats, half_df: Floats, x: Floats) -> Floats:
    """The contour integral, in the variable v = s / saddlepoint - 1."""
    s = _saddlepoint(w, half_df, x)
    z = 2 * w * s[:, None]
    log_height = -(half_df * np.log1p(-z)).sum(axis=1) - s * x
    # The integrand is now a product of (1 - z v)^-power, and the pole at s = 0 is one more factor.
    one = np.ones((len(w), 1))
    z, power = np.hstack([z / (1 - z), -one]), np.hstack([half_df, one])
    width = np.minimum(1.5 / np.sqrt((power * z * z).sum(axis=1)), 1 / np.abs(z).max(axis=1))
    z, shift = z * width[:, None], s * x * width
    # Steepest descent leaves the saddlepoint towards the side of the third derivative. Weights on
    # very different scales can make it turn back, and then another contour serves.
    bend = np.where((power * z * z * z).sum(axis=1) < 0, -_BEND, _BEND)
    area = np.full(len(w), np.nan)
    for refinement in (1, 2, 4, 16, 64):
        for side in (1.0, -1.0, 0.25, -0.25, 0.0):
            rows = np.flatnonzero(np.isnan(area))
            if not rows.size:
                return np.asarray(np.exp(log_height + np.log(area * width / np.pi)))
            area[rows] = _trapezoid(
                z[rows], power[rows], shift[rows], side * bend[rows], _STEP / refinement
            )
    raise ArithmeticError("the distribution of a quadratic form did not converge")


def _trapezoid(z: Floats, power: Floats, shift: Floats, bend: Floats, step: float) -> Floats:
    """The integral along v = bend (cosh u - 1) + i sinh u for u > 0; NaN where it is in doubt."""
    fine, coarse = np.full(len(z), 0.5), np.full(len(z), 0.5)
    rows = np.arange(len(z))
    for first in range(1, int(200 / step), _NODES):
        u = step * np.arange(first, first + _NODES)
        sinh, cosh = np.sinh(u), np.cosh(u)
        across = bend[rows, None] * (cosh - 1)
        factors, powers = z[rows, None, :], power[rows, :, None]
        real, imaginary = factors * across[:, :, None], factors * sinh[:, None]
        log_modulus = np.log1p(real * (real - 2) + imaginary * imaginary) @ powers
        phase = (np.arctan2(imaginary, 1 - real) @ powers)[..., 0] - shift[rows, None] * sinh
        height = np.exp(np.minimum(-log_modulus[..., 0] / 2 - shift[rows, None] * across, 50))
        terms = height * (cosh * np.cos(phase) + bend[rows, None] * sinh * np.sin(phase))
        fine[rows] += terms.sum(axis=1)
        coarse[rows] += terms[:, 1::2].sum(axis=1)
        growing = height.max(axis=1) > 10
        fine[rows[growing]] = np.nan
        rows = rows[~growing & (height[:, -1] * cosh[-1] > _NEGLIGIBLE)]
        if not rows.size:
            break
    fine[rows] = np.nan
    return np.where(np.abs(fine - 2 * coarse) < _AGREEMENT * fine, step * fine, np.nan)
