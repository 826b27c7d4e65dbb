"""Normality and outliers (conditions IV and IX)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from specreg.numerics import Floats
from specreg.numerics.distributions import chi2_critical, chi2_tail, t_critical, t_two_sided
from specreg.procedures.subset.fits import Fits
from specreg.procedures.subset.gates.base import (
    Check,
    Diagnostic,
    Gate,
    Reading,
    new_limit,
    suspension,
    unless_exact,
    verdict,
)


@dataclass(frozen=True)
class JarqueBera(Diagnostic):
    """Equation 7, with moments about the residuals' mean, which is zero in the paper's setting."""

    key = "jarque_bera"

    def vectors(self, fits: Fits) -> int:
        return 0

    def describe(self) -> str:
        return f"normal errors are not rejected at {self.level:g}"

    def read(self, fits: Fits) -> Reading:
        n, (mean, third, fourth) = fits.problem.n, fits.moments()
        shift = mean * mean
        variance = np.maximum(1 - shift, 1e-30)
        skewness = (third - mean * (3 - 2 * shift)) / (variance * np.sqrt(variance))
        kurtosis = (fourth - 4 * mean * third + shift * (6 - 3 * shift)) / variance**2
        statistic = n * (skewness**2 / 6 + (kurtosis - 3) ** 2 / 24)
        return Reading.at_most(unless_exact(fits, statistic), chi2_critical(self.level, 2))

    def p_value(self, fits: Fits, statistic: float) -> float:
        return chi2_tail(statistic, 2)

    def df(self, fits: Fits) -> tuple[int, ...]:
        return (2,)


@dataclass(frozen=True)
class Outlier(Diagnostic):
    """The largest studentized residual against its Bonferroni bound: equations 16 and 17."""

    key = "outlier"

    def describe(self) -> str:
        return f"no studentized residual is significant at {self.level:g}, by Bonferroni's bound"

    def read(self, fits: Fits) -> Reading:
        if fits.df < 2:
            return Reading.suspended(fits)
        largest = fits.standardized.max(axis=1)
        studentized = largest * np.sqrt((fits.df - 1) / np.maximum(fits.df - largest**2, 1e-30))
        critical = t_critical(self.level / (2 * fits.problem.n), fits.df - 1)
        return Reading.at_most(unless_exact(fits, studentized), critical)

    def p_value(self, fits: Fits, statistic: float) -> float:
        return min(1.0, fits.problem.n * t_two_sided(statistic, fits.df - 1))

    def df(self, fits: Fits) -> tuple[int, ...]:
        return (fits.df - 1,)


@dataclass(frozen=True)
class StandardizedResiduals(Gate):
    """Inequality 18. The statistic is the largest after the `allow` largest are set aside."""

    key = "standardized_residuals"
    limit: float
    allow: int = 0

    def describe(self) -> str:
        count = f"at most {self.allow}" if self.allow else "none"
        return f"{count} of the standardized residuals beyond ±{self.limit:g}"

    def read(self, fits: Fits) -> Reading:
        place = fits.problem.n - 1 - self.allow
        largest: Floats = np.partition(fits.standardized, place, axis=1)[:, place]
        return Reading.at_most(unless_exact(fits, largest), self.limit)

    def check(self, fits: Fits) -> Check | None:
        if fits.exact[0]:
            return suspension(fits)
        reading, beyond = self.read(fits), int((fits.standardized > self.limit).sum())
        return verdict(reading, new_limit(f"tests.{self.key}.limit", reading), count=beyond)
