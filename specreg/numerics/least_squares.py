"""Weighted least squares by QR on centred, scaled columns, with R's definitions of fit."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from specreg.numerics import Floats

# A column is collinear when the columns before it leave less than this share of its length,
# as in R's lm(), but measured after centring, so that a large mean does not look like a constant.
TOLERANCE = 1e-7
# Variation below this share of a column's size is rounding.
ROUNDING = 1e-13


class CollinearError(ArithmeticError):
    """`columns` are linearly dependent."""

    def __init__(self, columns: tuple[int, ...]) -> None:
        super().__init__(columns)
        self.columns = columns


@dataclass(frozen=True)
class Fit:
    coefficients: Floats
    inverse_gram: Floats  # (X'WX)⁻¹
    basis: Floats  # orthonormal columns that span √W X
    fitted: Floats
    residuals: Floats  # y − fitted
    weighted_residuals: Floats  # √w (y − fitted)
    ssr: float
    tss: float  # about the mean when there is an intercept, else about zero
    intercept: bool
    log_weights: float

    @property
    def n(self) -> int:
        return len(self.residuals)

    @property
    def df(self) -> int:
        return self.n - len(self.coefficients)

    @property
    def sigma(self) -> float:
        return math.sqrt(self.ssr / self.df) if self.df else math.nan

    @property
    def covariance(self) -> Floats:
        return self.sigma**2 * self.inverse_gram

    @property
    def leverage(self) -> Floats:
        return np.einsum("ij,ij->i", self.basis, self.basis)

    @property
    def r2(self) -> float:
        return 1 - self.ssr / self.tss if self.tss else math.nan

    @property
    def adjusted_r2(self) -> float:
        return 1 - (1 - self.r2) * (self.n - self.intercept) / self.df if self.df else math.nan

    @property
    def deviance(self) -> float:
        """Minus twice R's logLik()."""
        if self.ssr == 0:
            return -math.inf
        return self.n * (math.log(2 * math.pi * self.ssr / self.n) + 1) - self.log_weights

    @property
    def aic(self) -> float:
        return self.deviance + 2 * (len(self.coefficients) + 1)

    @property
    def bic(self) -> float:
        return self.deviance + math.log(self.n) * (len(self.coefficients) + 1)


def standardize(
    x: Floats, weights: Floats | None = None, *, intercept: bool
) -> tuple[Floats, Floats, Floats]:
    """√w (x − mean) / length, with the means and the lengths.

    With `intercept`, column 0 is the constant and the others are centred. A column with no
    variation comes back as zeros.
    """
    means = np.zeros(x.shape[1])
    z = np.array(x, dtype=float, order="F")
    size = np.maximum(z.max(axis=0, initial=0), -z.min(axis=0, initial=0))
    if intercept:
        for _ in range(2):  # the second pass removes the first one's rounding
            shift = np.average(z[:, 1:], axis=0, weights=weights) if x.shape[1] > 1 else 0.0
            z[:, 1:] -= shift
            means[1:] += shift
    spread = np.maximum(z.max(axis=0, initial=0), -z.min(axis=0, initial=0))
    flat = spread <= ROUNDING * size
    spread[flat] = 1
    z[:, flat] = 0
    z /= spread  # before squaring, which could overflow
    if weights is not None:
        z *= np.sqrt(weights)[:, None]
    lengths = np.sqrt(np.einsum("ij,ij->j", z, z))
    lengths[flat] = 1
    z /= lengths
    return z, means, lengths * spread


def _first_dependence(r: Floats) -> tuple[int, ...]:
    """From the R of unit-length columns: the first dependent column and those it depends on."""
    small = np.flatnonzero(np.abs(np.diagonal(r)) < TOLERANCE)
    last = int(small[0]) if len(small) else r.shape[0]
    if last == r.shape[1]:
        return ()
    shares = np.linalg.solve(r[:last, :last], r[:last, last])
    return (*map(int, np.flatnonzero(np.abs(shares) > 10 * TOLERANCE)), last)


def collinear_columns(
    x: Floats, weights: Floats | None = None, *, intercept: bool
) -> tuple[int, ...]:
    """One linearly dependent set of columns, or () at full rank. A set of one is constant."""
    if x.shape[1] == 0:
        return ()
    z, _, _ = standardize(x, weights, intercept=intercept)
    return _first_dependence(np.asarray(np.linalg.qr(z, mode="r")))


def least_squares(x: Floats, y: Floats, weights: Floats | None = None, *, intercept: bool) -> Fit:
    """Regress y on x. With `intercept`, column 0 of x is the constant. Raises CollinearError."""
    z, means, lengths = standardize(x, weights, intercept=intercept)
    basis, r = np.linalg.qr(z)
    if dependent := _first_dependence(r):
        raise CollinearError(dependent)
    root = 1.0 if weights is None else np.sqrt(weights)
    level = float(np.average(y, weights=weights)) if intercept else 0.0
    centred = root * (y - level)
    effects = basis.T @ centred
    weighted_residuals = centred - basis @ effects
    to_units = np.linalg.inv(r) / lengths[:, None]
    if intercept:
        to_units[0] -= means @ to_units
    coefficients = to_units @ effects
    if intercept:
        coefficients[0] += level
    residuals = weighted_residuals / root
    return Fit(
        coefficients=coefficients,
        inverse_gram=to_units @ to_units.T,
        basis=basis,
        fitted=y - residuals,
        residuals=residuals,
        weighted_residuals=weighted_residuals,
        ssr=float(weighted_residuals @ weighted_residuals),
        tss=float(centred @ centred),
        intercept=intercept,
        log_weights=0.0 if weights is None else float(np.log(weights).sum()),
    )
