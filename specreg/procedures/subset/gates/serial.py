"""Tests for serial correlation (condition VI). Only rows that are truly a lag apart are paired."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from specreg.numerics import Flags, Floats
from specreg.numerics import durbin_watson as null
from specreg.numerics.distributions import (
    chi2_critical,
    chi2_tail,
    normal_critical,
    normal_tail,
    t_critical,
    t_tail,
)
from specreg.procedures.subset.fits import Fits
from specreg.procedures.subset.gates.base import (
    Check,
    Diagnostic,
    Gate,
    Reading,
    new_level,
    only,
    suspension,
    unless_exact,
    verdict,
)
from specreg.procedures.subset.projection import squared_length

_KEY = "tests.durbin_watson"


@dataclass(frozen=True)
class DurbinWatson(Gate):
    """Equations 12 and 13: one-tailed, on the side of 2 where d lies.

    `method` is exact, or the bound that d must clear: upper (an inconclusive d fails) or lower.
    For a candidate that holds past values of y, d is biased towards 2, and Durbin's (1970) h
    takes its place; his alternative test does where h is undefined.
    """

    key = "durbin_watson"
    serial = True
    level: float
    lag: int = 1
    method: str = "exact"

    def name_in(self, fits: Fits) -> str:
        return "durbin_h" if _dynamic(fits)[0] else self.key

    def describe(self) -> str:
        how = "the exact test" if self.method == "exact" else f"the {self.method} bound"
        return f"no serial correlation at lag {self.lag}, by {how}, one-tailed at {self.level:g}"

    def read(self, fits: Fits) -> Reading:
        statistic, critical = np.full((2, len(fits)), np.nan)
        failed = np.zeros(len(fits), dtype=bool)
        dynamic, testable = _dynamic(fits), ~fits.exact & (fits.df > 1)
        for among, test in ((~dynamic, self._static), (dynamic, self._durbin)):
            if (rows := np.flatnonzero(among & testable)).size:
                part = test(fits.take(rows))
                statistic[rows], critical[rows] = part.statistic, part.critical
                failed[rows] = part.failed
        return Reading(statistic, critical, failed)

    def check(self, fits: Fits) -> Check | None:
        reading = self.read(fits)
        if np.isnan(statistic := only(reading.statistic)):
            return suspension(fits)
        df: tuple[int, ...] = ()
        if not _dynamic(fits)[0]:
            lower = bool(statistic <= self._centre(fits))
            law, method = self._law(fits, lower=lower)
            p_value = only(law.tail(statistic, lower=lower))
            reading = Reading(
                reading.statistic, law.critical(self.level, lower=lower), reading.failed
            )
        elif np.isfinite(self._h(fits)[0]):
            p_value, method = float(normal_tail(abs(statistic))), "h"
        else:
            df = (fits.df - 1,)
            p_value, method = float(t_tail(abs(statistic), *df)), "alternative"
        return verdict(
            reading,
            new_level(_KEY, p_value),
            # The tail of a bound is no p-value of d.
            p_value=None if method in ("upper", "lower") else p_value,
            level=self.level,
            df=df,
            method=method,
        )

    def _d(self, fits: Fits) -> Floats:
        later, earlier = fits.problem.pairs(self.lag)
        return squared_length(fits.residuals[:, later] - fits.residuals[:, earlier]) / fits.ssr

    def _centre(self, fits: Fits) -> float:
        """2; or less, in proportion to the pairs that gaps take away."""
        return 2 * len(fits.problem.pairs(self.lag)[0]) / (fits.problem.n - self.lag)

    def _differences(self, fits: Fits) -> null.Differences:
        return null.Differences(fits.problem.n, *fits.problem.pairs(self.lag))

    def _bounding(self, fits: Fits, *, lower: bool, tabled: bool) -> tuple[null.Law, null.Law]:
        """The laws of the two bounds: the strict one, and then the lenient one."""
        problem = fits.problem
        constant = problem.intercept and not np.ptp(problem.weights)
        constant &= problem.constraints is None or not problem.constraints.columns[0]
        least, most = self._differences(fits).bounds(fits.free, constant=constant)
        if lower:
            return most, least
        if tabled and constant and self._centre(fits) == 2:  # the paper takes 4 − d to the tables
            return most.mirrored(), least.mirrored()
        return least, most

    def _law(self, fits: Fits, *, lower: bool) -> tuple[null.Law, str]:
        if self.method != "exact":
            strict, lenient = self._bounding(fits, lower=lower, tabled=True)
            return strict if self.method == "upper" else lenient, self.method
        law = self._differences(fits).law(fits.span(fits.subset[0]))
        return law, "exact" if fits.problem.n <= null.EXACT_ROWS else "beta"

    def _static(self, fits: Fits) -> Reading:
        d = self._d(fits)
        critical, failed = np.empty(len(fits)), np.empty(len(fits), dtype=bool)
        for lower in (True, False):
            if not (rows := np.flatnonzero((d <= self._centre(fits)) == lower)).size:
                continue
            laws = self._bounding(fits, lower=lower, tabled=self.method != "exact")
            strict, lenient = (law.critical(self.level, lower=lower) for law in laws)
            beyond = np.less_equal if lower else np.greater
            critical[rows] = strict if self.method == "upper" else lenient
            failed[rows] = beyond(d[rows], critical[rows])
            if self.method == "exact":  # the bounds settle all but the inconclusive
                unsure = rows[beyond(d[rows], strict) & ~failed[rows]]
                failed[unsure] = self._tails(fits.take(unsure), d[unsure], lower) < self.level
                critical[unsure] = strict
        return Reading(d, critical, failed)

    def _tails(self, fits: Fits, d: Floats, lower: bool) -> Floats:
        if not len(fits):
            return d
        subsets, place = fits.distinct
        differences = self._differences(fits)
        laws = [differences.law(fits.span(subset)) for subset in subsets]
        return null.tails([laws[i] for i in place], d, lower=lower)

    def _h(self, fits: Fits) -> Floats:
        """r √(n / (1 − n V)), V being the variance of the first lag's coefficient; else NaN."""
        n, first = fits.problem.n, [c for c, lag in fits.problem.own_lags.items() if lag == 1]
        variance = (fits.unscaled_variances * np.isin(fits.columns, first)).sum(axis=1)
        room = 1 - n * variance * fits.ssr / fits.df
        defined = fits.holds(tuple(first)) & ~fits.holds(fits.problem.feedback) & (self.lag == 1)
        correlation = 1 - self._d(fits) / self._centre(fits)
        return correlation * np.sqrt(n / np.where(defined & (room > 0), room, np.nan))

    def _durbin(self, fits: Fits) -> Reading:
        statistic = self._h(fits)
        critical = np.full(len(fits), normal_critical(self.level))
        if (rows := np.flatnonzero(np.isnan(statistic))).size:
            rest = fits.take(rows)
            effects, dependent = rest.added(_lagged(rest, (self.lag,)))
            left = np.maximum(rest.ssr - effects[:, 0] ** 2, 1e-300) / (fits.df - 1)
            statistic[rows] = np.where(dependent[:, 0], np.nan, effects[:, 0] / np.sqrt(left))
            critical[rows] = t_critical(self.level, fits.df - 1)
        return Reading(statistic, np.copysign(critical, statistic), np.abs(statistic) > critical)


@dataclass(frozen=True)
class BreuschGodfrey(Diagnostic):
    """n R² of the residuals on the design and their own lags, a missing lag counting as zero."""

    key = "breusch_godfrey"
    serial = True
    order: int = 1

    def vectors(self, fits: Fits) -> int:
        return self.order

    def describe(self) -> str:
        return f"no serial correlation up to lag {self.order}, at {self.level:g}"

    def read(self, fits: Fits) -> Reading:
        if fits.df <= self.order:
            return Reading.suspended(fits)
        effects, _ = fits.added(_lagged(fits, tuple(range(1, self.order + 1))))
        statistic = fits.problem.n * squared_length(effects) / fits.ssr
        return Reading.at_most(unless_exact(fits, statistic), chi2_critical(self.level, self.order))

    def p_value(self, fits: Fits, statistic: float) -> float:
        return chi2_tail(statistic, self.order)

    def df(self, fits: Fits) -> tuple[int, ...]:
        return (self.order,)


def _dynamic(fits: Fits) -> Flags:
    return fits.holds((*fits.problem.own_lags, *fits.problem.feedback))


def _lagged(fits: Fits, lags: tuple[int, ...]) -> Floats:
    lagged = np.zeros((len(fits), len(lags), fits.problem.n))
    for place, lag in enumerate(lags):
        later, earlier = fits.problem.pairs(lag)
        lagged[:, place, later] = fits.residuals[:, earlier]
    return lagged
