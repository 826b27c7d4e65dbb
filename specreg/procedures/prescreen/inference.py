"""Covariances and intervals for an estimate, with and without allowing for the search."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from specreg.numerics import Floats
from specreg.numerics.distributions import t_critical
from specreg.procedures.base import Context
from specreg.procedures.prescreen import covariance
from specreg.procedures.prescreen.problem import Estimate, Problem
from specreg.procedures.prescreen.resampling import bootstrap, percentiles
from specreg.procedures.prescreen.settings import BOOTSTRAPS


@dataclass(frozen=True)
class Inference:
    """In reported units, but for `working_covariance` and `replicates`. Intervals are rows."""

    covariance: Floats
    intervals: Floats
    working_covariance: Floats
    replicates: Floats | None = None


def t_intervals(estimates: Floats, covariance: Floats, df: int, level: float) -> Floats:
    reach = t_critical(level / 2, df) * np.sqrt(np.maximum(np.diag(covariance), 0))
    return np.column_stack([estimates - reach, estimates + reach])


def _delta_method(problem: Problem, estimate: Estimate, working: Floats, df: int) -> Inference:
    size = len(working)
    jacobian = problem.units.jacobian(estimate.working)[:size, :size]
    reported = jacobian @ working @ jacobian.T
    estimates = problem.units.reported(estimate.working)[:size]
    return Inference(reported, t_intervals(estimates, reported, df, problem.level), working)


def naive(problem: Problem, estimate: Estimate) -> Inference:
    """For α and β, as if γ were known."""
    working = covariance.naive(problem, estimate)
    return _delta_method(problem, estimate, working, problem.model.n - problem.k)


def corrected(problem: Problem, estimate: Estimate, context: Context) -> Inference:
    """For α, β and γ, by the plan's method."""
    if problem.covariance in BOOTSTRAPS:
        return bootstrapped(problem, estimate, context)
    return _delta_method(problem, estimate, covariance.gauss_newton(problem, estimate), problem.df)


def bootstrapped(problem: Problem, estimate: Estimate, context: Context) -> Inference:
    """The draws' covariance and percentiles. A candidate's place in its list gets NaN."""
    replicates = bootstrap(problem, estimate, context)
    reported = problem.units.reported(replicates)
    reported[:, [problem.k + j for j in problem.listed]] = np.nan
    return Inference(
        np.cov(reported.T, ddof=0),
        percentiles(reported, problem.level),
        np.cov(replicates.T, ddof=0),
        replicates,
    )
