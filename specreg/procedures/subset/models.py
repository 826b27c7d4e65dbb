"""A candidate's refit, written out as a model of the result."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from specreg.numerics import box_cox
from specreg.numerics.distributions import f_tail
from specreg.procedures.records import Coefficient, coefficient_table
from specreg.procedures.subset import dynamics
from specreg.procedures.subset.criteria import LABELS, criterion, total_squares
from specreg.procedures.subset.description import total_level
from specreg.procedures.subset.fits import Fits
from specreg.procedures.subset.gates.base import ON_THE_LIMIT
from specreg.procedures.subset.gates.significance import wald
from specreg.procedures.subset.plan import SubsetPlan
from specreg.procedures.subset.refit import checks
from specreg.procedures.subset.results import Dynamics, FactorTest, Model


def model(plan: SubsetPlan, fits: Fits) -> Model:
    problem, lam = fits.problem, int(fits.lam[0])
    tests, covariance = checks(fits), fits.covariance[0]
    applied = {name for name, check in tests.items() if check.status != "suspended"}
    names = [problem.names[column] for column in fits.columns[0]]
    return Model(
        terms=term_names(fits),
        coefficients=_table(names, fits.coefficients[0], covariance, fits.inference_df),
        covariance=covariance,
        r2=float(1 - fits.ssr[0] / total_squares(problem)[0, lam]),
        sigma=float(np.sqrt(fits.ssr[0] / fits.df)),
        df=fits.df,
        fitted=box_cox.invert(fits.fitted[0], problem.box_cox.power_of_y(lam)),
        residuals=fits.raw_residuals[0],
        lambda_=problem.box_cox.lambdas[lam],
        total_level=total_level(gate for gate in problem.gates if gate.name_in(fits) in applied),
        tests=tests,
        inference_df=fits.inference_df,
        factors=dict(_factor_tests(fits)),
        dynamics=_dynamics(plan, fits),
        **scores(fits),
    )


def term_names(fits: Fits) -> tuple[str, ...]:
    return tuple(term.name for term in fits.problem.terms if term.columns[0] in fits.columns[0])


def scores(fits: Fits) -> dict[str, float]:
    """Adjusted R², AIC and BIC."""
    criteria = (criterion(fits.problem, by) for by in LABELS)
    return {c.by: float(c.score(c.loss(fits.ssr, fits.free, 0, fits.lam))[0]) for c in criteria}


def _table(
    names: list[str], estimates: np.ndarray, covariance: np.ndarray, df: int
) -> dict[str, Coefficient]:
    """A value that the constraints fix has no t."""
    return {
        name: row if row.std_error else Coefficient(row.estimate, 0.0, np.nan, np.nan)
        for name, row in coefficient_table(names, estimates, covariance, df).items()
    }


def _factor_tests(fits: Fits) -> Iterator[tuple[str, FactorTest]]:
    for term in fits.problem.terms:
        if fits.problem.names[term.columns[0]] != term.name and fits.holds(term.columns)[0]:
            _, (f,), (rank,) = wald(fits, term)
            if rank:
                df = int(rank), fits.inference_df
                yield term.name, FactorTest(float(f), df, float(f_tail(f, *df)))


def _dynamics(plan: SubsetPlan, fits: Fits) -> Dynamics | None:
    problem = fits.problem
    if not fits.holds(tuple(problem.own_lags))[0] or fits.holds(problem.feedback)[0]:
        return None
    root, errors = float(dynamics.largest_root(fits)[0]), dynamics.simulation_error(fits)
    stable = root < 1 - ON_THE_LIMIT
    long_run = dict(_long_run(plan, fits)) if stable else {}
    mape = float(errors["mape"][0]) if problem.y.min() > 0 else np.nan
    return Dynamics(root, stable, long_run, float(errors["rmse"][0]), mape)


def _long_run(plan: SubsetPlan, fits: Fits) -> Iterator[tuple[str, Coefficient]]:
    """Σβ / (1 − Σφ) for each variable, with the delta method's standard error."""
    own = np.isin(fits.columns, list(fits.problem.own_lags))
    remainder = 1 - fits.coefficients[own].sum()
    for name, columns in plan.variables.items():
        if (held := np.isin(fits.columns, columns)).any():
            effect = fits.coefficients[held].sum(keepdims=True) / remainder
            error = fits.std_error_of((held + effect * own) / remainder)
            yield from _table([name], effect, error[None] ** 2, fits.inference_df).items()
