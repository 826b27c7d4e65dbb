"""Whether the residuals break the assumptions: independent units, and one lag being enough."""

from __future__ import annotations

import math

import numpy as np

from specreg.numerics import Floats
from specreg.procedures.panel.fits import Fits, Pairs

# A correlation is remarked on when it is this large and this many standard errors from 0.
_SIZE = 0.1
_ERRORS = 3


def cross_correlation(pairs: Pairs, fits: Fits) -> tuple[float, bool]:
    """The mean product of two units' standardized residuals at one date, and if it stands out."""
    residuals = pairs.standardize(fits.residuals)
    date = np.unique(pairs.period, return_inverse=True)[1]
    count, total, squares, fourth = (np.bincount(date, residuals**power) for power in (0, 1, 2, 4))
    couples = float(np.sum(count * (count - 1)))
    if not couples:
        return math.nan, False
    # Residuals of one unit are not independent, which widens the error by about n / k.
    variance = 2 * np.sum(squares**2 - fourth) * pairs.counts.sum() / fits.df.sum()
    correlation = float(np.sum(total**2 - squares)) / couples
    return correlation, correlation > max(_SIZE, _ERRORS * math.sqrt(max(variance, 0)) / couples)


def serial_correlation(pairs: Pairs, fits: Fits) -> tuple[float, bool]:
    """The mean product of a standardized residual and the one before it, and if it stands out."""
    residuals = pairs.standardize(fits.residuals)
    follows = pairs.skipped == 0
    follows[pairs.first] = False
    products: Floats = (residuals[1:] * residuals[:-1])[follows[1:]]
    if not len(products):
        return math.nan, False
    correlation = float(products.mean())
    size = max(_SIZE, _ERRORS / math.sqrt(len(products)))
    # Fitting pulls it below 0, by up to about 1 / n for each coefficient.
    pull = 1 - fits.df.sum() / pairs.counts.sum()
    return correlation, not -size - pull <= correlation <= size
