"""t tests of single coefficients and of linear combinations (condition V); F tests of factors."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from specreg.numerics import Floats, Ints
from specreg.numerics.distributions import f_critical, f_tail, t_critical, t_tail, t_two_sided
from specreg.procedures.subset.fits import Fits
from specreg.procedures.subset.gates.base import (
    Change,
    Check,
    Gate,
    Reading,
    new_level,
    only,
    verdict,
)
from specreg.procedures.subset.gates.knowledge import Condition, wrong_signs
from specreg.procedures.subset.problem import Term

_RANK = 1e-10  # of a correlation matrix's eigenvalues: smaller ones are zero


def _robust_vectors(fits: Fits) -> int:
    return 0 if fits.problem.covariance.kind == "classical" else max(fits.free, 1)


@dataclass(frozen=True)
class Significance(Gate):
    """Every term is significant. The statistic is that of the weakest: t in the direction of a
    term's sign, |t| for a term without one, or a factor's F."""

    key = "t"
    level: float
    intercept: bool = False

    def vectors(self, fits: Fits) -> int:
        return _robust_vectors(fits)

    def describe(self) -> str:
        whom = "each term, and the intercept," if self.intercept else "each term"
        return f"{whom} is significant at {self.level:g}: one-tailed if signed, by F if a factor"

    def read(self, fits: Fits) -> Reading:
        one_tailed, two_tailed = t_critical([self.level, self.level / 2], fits.inference_df)
        criticals = np.where(fits.problem.signs, one_tailed, two_tailed).take(fits.columns)
        ratios = self._directed(fits)
        weakest = np.arange(len(fits)), (ratios - criticals).argmin(axis=1)
        statistic, critical = ratios[weakest], criticals[weakest]
        for factor in _factors(fits):
            holders, f, rank = wald(fits, factor)
            limit = f_critical(self.level, np.maximum(rank, 1), fits.inference_df)
            weaker = np.sqrt(f) - np.sqrt(limit) < (statistic - critical)[holders]
            statistic[holders[weaker]], critical[holders[weaker]] = f[weaker], limit[weaker]
        return Reading(statistic, critical, statistic <= critical)

    def _directed(self, fits: Fits) -> Floats:
        """Each column's t, turned so that large is good; infinite if it has no t test."""
        problem, errors = fits.problem, fits.std_errors
        tested = np.zeros(len(problem.names), dtype=bool)
        tested[[term.columns[0] for term in problem.terms if len(term.columns) == 1]] = True
        tested[0] |= self.intercept and problem.intercept
        directed = np.abs(fits.coefficients)
        if problem.signs.any():
            np.negative(directed, out=directed, where=wrong_signs(fits))
        with np.errstate(divide="ignore", invalid="ignore"):
            directed /= errors
        np.copyto(directed, np.inf, where=(errors == 0) | ~tested.take(fits.columns))
        return directed

    def check(self, fits: Fits) -> Check | None:
        problem, df = fits.problem, fits.inference_df
        # Each test as (p-value, statistic, critical value, df, name).
        tests: list[tuple[float, float, float, tuple[int, ...], str]] = []
        wrong, needed = [], 0.0
        for column, t in zip(fits.columns[0], self._directed(fits)[0], strict=True):
            if np.isfinite(t):
                tails, name = 1 if problem.signs[column] else 2, problem.names[column]
                p_value = float(tails * t_tail(t, df))
                tests.append((p_value, t, t_critical(self.level / tails, df), (df,), name))
                # A wrong sign has to be dropped, and the test is then two-tailed.
                needed = max(needed, t_two_sided(t, df) if t <= 0 else p_value)
                wrong += [Change("drop_sign", name)] * bool(t <= 0 and tails == 1)
        for factor in _factors(fits):
            _, fs, ranks = wald(fits, factor)
            for f, rank in zip(fs[ranks > 0], ranks[ranks > 0].tolist(), strict=True):
                critical = f_critical(self.level, rank, df)
                tests.append((float(f_tail(f, rank, df)), f, critical, (rank, df), factor.name))
                needed = max(needed, tests[-1][0])
        if not tests:
            return None
        p_value, statistic, critical, dfs, name = max(tests, key=lambda test: test[0])
        return verdict(
            Reading(np.array([statistic]), critical, self.read(fits).failed),
            *wrong,
            *[new_level("tests.t", needed, up=True)] * bool(needed >= self.level),
            p_value=p_value,
            level=self.level,
            df=dfs,
            method="t" if len(dfs) == 1 else "f",
            terms=(name,),
        )


def _factors(fits: Fits) -> list[Term]:
    return [term for term in fits.problem.terms if len(term.columns) > 1]


def wald(fits: Fits, factor: Term) -> tuple[Ints, Floats, Ints]:
    """The candidates that hold a factor, the F for dropping it, and that F's numerator df.

    Constraints, or too few clusters, can leave fewer df than columns; with none, F is infinite.
    """
    holders, places = fits.places(factor.columns)
    loadings = np.take_along_axis(fits.factors.loadings[fits.subset[holders]], places[:, None], 2)
    block = loadings.mT @ fits.meat[holders] @ loadings
    errors = np.sqrt(np.abs(np.einsum("cii->ci", block)))
    errors[errors == 0] = np.inf
    spreads, axes = np.linalg.eigh(block / errors[:, None] / errors[:, :, None])
    along = ((fits.coefficients[holders[:, None], places] / errors)[:, None] @ axes)[:, 0]
    rank = (spreads > _RANK).sum(axis=1)
    squares = (along**2 / np.where(spreads > _RANK, spreads, np.inf)).sum(axis=1)
    return holders, np.where(rank, squares / np.maximum(rank, 1), np.inf), rank


@dataclass(frozen=True)
class Hypothesis(Condition):
    """The test must conclude `Σ weight β relation value`: inequalities 8 to 11."""

    key = "hypothesis"
    weights: tuple[float, ...]  # of `columns`, in their order
    relation: str  # !=, >, < or ==
    value: float
    level: float

    def vectors(self, fits: Fits) -> int:
        return _robust_vectors(fits)

    def describe(self) -> str:
        tails = "two-tailed" if self._tails == 2 else "one-tailed"
        outcome = "does not reject" if self.relation == "==" else "rejects"
        return f"a {tails} t test at {self.level:g} {outcome} equality"

    @property
    def _tails(self) -> int:
        return 1 if self.relation in "<>" else 2

    def read(self, fits: Fits) -> Reading:
        weights = np.zeros(len(fits.problem.names))
        weights[list(self.columns.values())] = self.weights
        held = weights[fits.columns]
        excess = (held * fits.coefficients).sum(axis=1) - self.value
        error = fits.std_error_of(held)
        t = excess / np.where(self.concerns(fits) & (error > 0), error, np.nan)
        t = {">": t, "<": -t}.get(self.relation, np.abs(t))
        critical = t_critical(self.level / self._tails, fits.inference_df)
        return Reading(t, critical, t > critical if self.relation == "==" else t <= critical)

    def check(self, fits: Fits) -> Check | None:
        if not self.concerns(fits)[0]:
            return None
        reading = self.read(fits)
        if np.isnan(t := only(reading.statistic)):
            return Check("suspended", reason="fixed_by_constraints")
        p_value = float(self._tails * t_tail(t, fits.inference_df))
        admit = new_level(self.path, p_value, up=self.relation != "==")
        return verdict(reading, admit, p_value=p_value, level=self.level, df=(fits.inference_df,))
