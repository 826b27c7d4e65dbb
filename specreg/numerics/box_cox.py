"""The Box-Cox transformation as Onishi (2001, equation 2) defines it: λ = 1 changes nothing."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from specreg.numerics import Floats


def grid(count: int) -> tuple[float, ...]:
    """λ_m = (M - m) / (M - 1) for m = 1..M: from 1 down to 0 in equal steps."""
    return tuple((count - m) / (count - 1) for m in range(1, count + 1)) if count > 1 else (1.0,)


def transform(values: Floats, power: float) -> Floats:
    """(y^λ - 1) / λ, which is log y at λ = 0; y itself at λ = 1."""
    if power == 1:
        return values
    logs = np.log(values)
    return logs if power == 0 else np.expm1(power * logs) / power


def invert(values: Floats, power: float) -> Floats:
    """Back to the original scale. Beyond the transformation's range: 0 if λ > 0, else infinity."""
    if power == 1:
        return values
    with np.errstate(divide="ignore", over="ignore"):
        if power == 0:
            return np.exp(values)
        return np.exp(np.log1p(np.maximum(power * values, -1)) / power)


def normal_mean(centre: Floats, sigma: ArrayLike, power: float) -> Floats:
    """The mean on the original scale of what is normal on the transformed one; NaN if λ < 0.

    Gauss-Legendre quadrature runs from where the inverse leaves zero, since it has a kink there.
    """
    spread = np.broadcast_to(np.maximum(sigma, 1e-300), centre.shape)
    if power <= 0:
        return invert(centre + spread**2 / 2, 0) if power == 0 else np.full(centre.shape, np.nan)
    with np.errstate(over="ignore"):
        low = np.clip(-(centre + 1 / power) / spread, -10, 40)
    half = (np.maximum(low, 0) + 10 + min(power**-0.5, 20) - low) / 2
    total = np.zeros(centre.shape)
    for node, weight in zip(*np.polynomial.legendre.leggauss(120), strict=True):
        z = low + half * (1 + node)
        total += weight * np.exp(-z * z / 2) * invert(centre + spread * z, power)
    return total * half / np.sqrt(2 * np.pi)


def log_jacobian(values: Floats, powers: ArrayLike) -> Floats:
    """(λ - 1) Σ log y over the last axis of `values`, with one entry for each λ in its place."""
    return np.multiply.outer(np.log(values).sum(axis=-1), np.asarray(powers, dtype=float) - 1)
