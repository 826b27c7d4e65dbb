"""Heteroskedasticity, functional form, collinearity and drifting coefficients."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from specreg.numerics import Floats, Ints
from specreg.numerics.distributions import chi2_critical, chi2_tail, f_critical, f_tail
from specreg.numerics.quadratic_forms import ratio_tail
from specreg.numerics.random_walk import RandomWalk, lmpi_test
from specreg.procedures.subset.batch import Batch, factorize
from specreg.procedures.subset.fits import Fits
from specreg.procedures.subset.gates.base import (
    Check,
    Diagnostic,
    Gate,
    Reading,
    new_level,
    new_limit,
    suspension,
    verdict,
)
from specreg.procedures.subset.projection import squared_length


@dataclass(frozen=True)
class BreuschPagan(Diagnostic):
    """Koenker's (1981) form: n R² of the squared residuals on a constant and the model's terms."""

    key = "breusch_pagan"
    reason = "nothing_to_test"

    def describe(self) -> str:
        return f"a variance that the terms do not explain is not rejected at {self.level:g}"

    def read(self, fits: Fits) -> Reading:
        basis, df = self._auxiliary(fits)
        squares = fits.residuals**2 / fits.ssr[:, None]
        squares -= squares.mean(axis=1, keepdims=True)
        effects = (basis @ (squares @ fits.system.unweighted.basis.T)[:, :, None])[:, :, 0]
        total = np.maximum(squared_length(squares), 1e-20 / fits.problem.n)
        statistic = fits.problem.n * squared_length(effects) / total
        critical = chi2_critical(self.level, np.arange(df.max() + 1))[df]
        return Reading.at_most(np.where(fits.exact | (df == 0), np.nan, statistic), critical)

    def _auxiliary(self, fits: Fits) -> tuple[Floats, Ints]:
        subsets, place = fits.distinct
        columns = np.pad(fits.batch.columns[subsets] + 1, ((0, 0), (1, 0)))
        factors = factorize(fits.system.unweighted, Batch(subsets, columns, columns))
        return factors.basis[place], ((~factors.dependent).sum(axis=1) - 1)[place]

    def p_value(self, fits: Fits, statistic: float) -> float:
        return chi2_tail(statistic, *self.df(fits))

    def df(self, fits: Fits) -> tuple[int, ...]:
        return (int(self._auxiliary(fits)[1][0]),)


@dataclass(frozen=True)
class Reset(Diagnostic):
    """Ramsey's (1969) F test for adding the fitted values' powers, from 2 to `power`."""

    key = "reset"
    reason = "nothing_to_test"
    power: int = 3

    def vectors(self, fits: Fits) -> int:
        return self.power

    def describe(self) -> str:
        return f"powers of the fitted values up to {self.power} add nothing, at {self.level:g}"

    def read(self, fits: Fits) -> Reading:
        above, below = self.df(fits)
        if below < 1:
            return Reading.suspended(fits)
        fitted = fits.fitted
        if self._spans_fitted(fits):
            # Centring then spans the same space, and keeps the powers from being collinear.
            fitted -= fitted.mean(axis=1, keepdims=True)
        fitted /= np.maximum(np.abs(fitted).max(axis=1, keepdims=True), 1e-300)
        powers = np.repeat(fitted[:, None], self.power, axis=1).cumprod(axis=1)[:, 1:]
        effects, dependent = fits.added(powers * np.sqrt(fits.problem.weights))
        explained = squared_length(effects)
        statistic = explained / np.maximum(fits.ssr - explained, 1e-30 * fits.ssr) * below / above
        statistic[dependent.any(axis=1) | fits.exact] = np.nan
        return Reading.at_most(statistic, f_critical(self.level, above, below))

    @staticmethod
    def _spans_fitted(fits: Fits) -> bool:
        """Whether the design spans both a constant and the fitted values."""
        constraints, substitution = fits.problem.constraints, fits.batch.substitution
        if constraints is None or substitution is None:
            return fits.problem.intercept
        return fits.problem.intercept and not (constraints.columns[0] or substitution.offset.any())

    def p_value(self, fits: Fits, statistic: float) -> float:
        return f_tail(statistic, *self.df(fits))

    def df(self, fits: Fits) -> tuple[int, ...]:
        return self.power - 1, fits.df - self.power + 1


@dataclass(frozen=True)
class VarianceInflation(Gate):
    """The largest VIF. A factor's is GVIF^(1 / columns) (Fox and Monette, 1992)."""

    key = "vif"
    max: float

    def vectors(self, fits: Fits) -> int:
        return 0

    def describe(self) -> str:
        return f"no term's variance inflation factor exceeds {self.max:g}"

    def read(self, fits: Fits) -> Reading:
        return Reading.at_most(self._by_column(fits).max(axis=1), self.max)

    def check(self, fits: Fits) -> Check | None:
        reading, column = self.read(fits), fits.columns[0, self._by_column(fits).argmax()]
        terms = tuple(term.name for term in fits.problem.terms if column in term.columns)
        return verdict(reading, new_limit("tests.vif.max", reading), terms=terms)

    def _by_column(self, fits: Fits) -> Floats:
        whole, centred = fits.system.whole, int(fits.problem.intercept)
        inflation = fits.unscaled_variances * whole.spread[fits.columns] ** 2
        inflation[:, :centred] = 0
        for term in (term for term in fits.problem.terms if len(term.columns) > 1):
            holders, places = fits.places(term.columns)
            loadings = np.take_along_axis(fits.loadings[holders], places[:, None], 2)
            own = whole.columns[list(term.columns), centred:]
            volume = np.linalg.slogdet(loadings.mT @ loadings @ own @ own.T).logabsdet
            inflation[holders[:, None], places] = np.exp(volume / len(term.columns))[:, None]
        return inflation


@dataclass(frozen=True)
class Constancy(Gate):
    """Nyblom and Mäkeläinen's (1983) test that no coefficient follows a random walk."""

    key = "constancy"
    serial = True
    level: float

    def describe(self) -> str:
        return f"constant coefficients are not rejected against a random walk, at {self.level:g}"

    def read(self, fits: Fits) -> Reading:
        """The statistic here is the p-value, which costs less than a critical value."""
        p_values, periods = np.full(len(fits), np.nan), fits.problem.periods
        for subset in fits.distinct[0] if fits.df > 1 and fits.free else ():
            # With the default G the test depends on the design only through its span.
            walk = RandomWalk.of(fits.span(subset).T, periods=periods)
            spectrum, own = walk.spectrum(), (fits.subset == subset) & ~fits.exact
            if own.any() and len(spectrum.values) > 1:
                statistics = walk.lmpi(fits.residuals[own].T)
                p_values[own] = ratio_tail(spectrum.values, statistics, spectrum.counts)
        return Reading(p_values, self.level, p_values <= self.level)

    def check(self, fits: Fits) -> Check | None:
        if np.isnan((reading := self.read(fits)).statistic[0]):
            return suspension(fits)
        design, periods = fits.span(fits.subset[0]).T, fits.problem.periods
        test = lmpi_test(design, fits.residuals[0], periods=periods, level=self.level)
        return verdict(
            Reading(np.array([test.statistic]), test.critical or np.nan, reading.failed),
            new_level("tests.constancy", test.p_value),
            p_value=test.p_value,
            level=self.level,
        )
