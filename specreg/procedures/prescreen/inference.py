"""Covariances and intervals for an estimate, with and without allowing for the search."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from specreg.numerics import Floats
from specreg.numerics.distributions import t_critical
from specreg.procedures.base import Context
from specreg.procedures.prescreen import covariance
from specreg.procedures.prescreen.problem import Estimate, Problem
from specreg.procedures.prescreen.profiles import profile, region
from specreg.procedures.prescreen.records import Profile
from specreg.procedures.prescreen.resampling import bootstrap, percentiles
from specreg.procedures.prescreen.search import Curve
from specreg.procedures.prescreen.settings import BOOTSTRAPS
from specreg.procedures.prescreen.transforms import Motion


@dataclass(frozen=True)
class Inference:
    """In reported units, but for `working_covariance` and `replicates`. Intervals are rows."""

    covariance: Floats
    intervals: Floats
    working_covariance: Floats
    replicates: Floats | None = None
    profiles: dict[int, Profile] = field(default_factory=dict)  # those that gave an interval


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


def corrected(
    problem: Problem, estimate: Estimate, context: Context, curves: Sequence[Curve] = ()
) -> Inference:
    """For α, β and γ, by the plan's method. `curves` saves tracing the profiles again."""
    if problem.covariance in BOOTSTRAPS:
        return bootstrapped(problem, estimate, context)
    robust = problem.covariance == "robust"
    working = covariance.gauss_newton(problem, estimate, robust=robust)
    found = _delta_method(problem, estimate, working, problem.df)
    for j, parameter in enumerate(problem.model.parameters):
        at, inflation = problem.k + j, 1.0
        # A knot's profile is far from a parabola in usual samples, and its t interval too short.
        if parameter.motion is Motion.KINKED and working[at, at] > 0 and problem.search.traces(j):
            if robust:
                plain = covariance.gauss_newton(problem, estimate, robust=False)
                inflation = working[at, at] / plain[at, at]
            left = problem.model.partial(estimate.fitted + estimate.residuals)
            curve = curves[j] if curves else problem.search.curve(j, left)
            found.profiles[j] = profile(problem, j, curve, estimate.ssr, inflation)
            found.intervals[at] = region(found.profiles[j], estimate.gamma[j], estimate.ssr)
    return found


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
