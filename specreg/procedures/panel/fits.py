"""The least-squares AR(1) fit of every unit at once (Hu and Hwang, equations 3 and 4)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from specreg.numerics import Flags, Floats, Ints
from specreg.numerics.least_squares import ROUNDING

# How many columns each deterministic setting adds to a unit's regression.
DETERMINISTIC_TERMS = {"none": 0, "mean": 1, "trend": 2}
# With one degree of freedom t has no mean, and a few such units would set the critical value.
MIN_DF = 2

_Scalar = TypeVar("_Scalar", bound=np.generic)


@dataclass(frozen=True)
class Pairs:
    """Values with their predecessors, by unit and then period. `counts` holds each unit's share."""

    counts: Ints
    period: Ints
    lagged: Floats
    current: Floats

    @classmethod
    def from_rows(cls, unit: Ints, period: Ints, value: Floats, units: int) -> Pairs:
        """Pair rows sorted by unit and period. No pair spans a gap."""
        follows = np.flatnonzero((np.diff(unit) == 0) & (np.diff(period) == 1)) + 1
        counts = np.bincount(unit[follows], minlength=units)
        return cls(counts, period[follows], value[follows - 1], value[follows])

    @cached_property
    def first(self) -> Ints:
        """The position of each unit's first pair."""
        return np.cumsum(self.counts) - self.counts

    @cached_property
    def elapsed(self) -> Ints:
        """Periods since the unit's first value."""
        return self.period - self.spread(self.period[self.first]) + 1

    @cached_property
    def skipped(self) -> Ints:
        """Periods between the end of the unit's previous pair and the start of this one."""
        skipped = np.diff(self.period, prepend=0) - 1
        skipped[self.first] = 0
        return skipped

    def keep(self, units: Flags) -> Pairs:
        rows = np.repeat(units, self.counts)
        return Pairs(self.counts[units], self.period[rows], self.lagged[rows], self.current[rows])

    def total(self, values: Floats) -> Floats:
        """Sum within each unit. Every unit must have a pair."""
        return np.add.reduceat(values, self.first)

    def spread(self, per_unit: NDArray[_Scalar]) -> NDArray[_Scalar]:
        """Each unit's value, once for each of its pairs."""
        return np.repeat(per_unit, self.counts)

    def centre(self, values: Floats) -> Floats:
        return values - self.spread(self.total(values) / self.counts)

    def standardize(self, values: Floats) -> Floats:
        """With mean 0 and variance 1 in each unit."""
        centred = self.centre(values)
        return centred / self.spread(np.sqrt(self.total(centred**2) / self.counts))

    def detrend(self, values: Floats, terms: int) -> Floats:
        """Residuals of each unit's regression on its deterministic terms."""
        if terms >= 1:
            values = self.centre(values)
        if terms == 2:
            trend = self.centre(self.elapsed.astype(float))
            values = values - trend * self.spread(self.total(trend * values) / self.total(trend**2))
        return values


@dataclass(frozen=True)
class Fits:
    """Each unit's regression on its own lag.

    `scale` is the power of two that each series was divided by, so that no square overflows, and
    `residuals` are in that scale. `variance` is s² / S, the squared standard error of `phi`.
    """

    phi: Floats
    variance: Floats
    log_s2: Floats
    df: Ints
    residuals: Floats
    scale: Floats
    constant: Flags
    exact: Flags


def pairs_needed(terms: int) -> int:
    return MIN_DF + 1 + terms


def fit_units(pairs: Pairs, terms: int) -> Fits:
    """Fit units that have `pairs_needed`. The numbers of a constant or exact unit mean nothing."""
    size = np.maximum.reduceat(np.maximum(abs(pairs.lagged), abs(pairs.current)), pairs.first)
    scale = np.ldexp(0.5, np.frexp(size)[1])
    lagged = pairs.detrend(pairs.lagged / pairs.spread(scale), terms)
    current = pairs.current / pairs.spread(scale)
    noise = pairs.counts * ROUNDING**2
    constant = pairs.total(pairs.centre(current) ** 2) <= noise
    current = pairs.detrend(current, terms)

    squares = pairs.total(lagged**2)
    constant |= squares <= noise
    squares = np.maximum(squares, noise)
    phi = pairs.total(lagged * current) / squares
    residuals = current - pairs.spread(phi) * lagged
    ssr = pairs.total(residuals**2)
    df = pairs.counts - 1 - terms
    s2 = np.maximum(ssr, noise) / df
    log_s2 = np.log(s2) + 2 * np.log(scale)
    # Without a mean, residuals that are all the same are a drift with no error to resample.
    exact = (pairs.total(pairs.centre(residuals) ** 2) <= noise) & ~constant
    return Fits(phi, s2 / squares, log_s2, df, residuals, scale, constant, exact)


def screen(pairs: Pairs, terms: int) -> tuple[Pairs, NDArray[np.str_]]:
    """The units that can be tested, and for every unit why it cannot be, or an empty text."""
    reasons = np.where(pairs.counts < pairs_needed(terms), "too_short", "").astype("U16")
    long = pairs.keep(reasons == "")
    if len(long.counts):
        fits = fit_units(long, terms)
        reasons[reasons == ""] = np.select(
            [fits.constant, fits.exact], ["constant", "exact_fit"], ""
        )
    return pairs.keep(reasons == ""), reasons
