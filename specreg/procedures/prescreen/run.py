"""A plan to its result."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from specreg.numerics import Floats
from specreg.numerics.least_squares import Fit
from specreg.procedures.base import Context
from specreg.procedures.prescreen import build, covariance, inference
from specreg.procedures.prescreen.inference import Inference
from specreg.procedures.prescreen.notes import notes
from specreg.procedures.prescreen.plan import PrescreenPlan
from specreg.procedures.prescreen.problem import Estimate
from specreg.procedures.prescreen.profiles import profile
from specreg.procedures.prescreen.records import (
    Bootstrap,
    Naive,
    ParameterEstimate,
    PrescreenResult,
    Resampled,
    Shape,
    Working,
)
from specreg.procedures.prescreen.search import Curve
from specreg.procedures.prescreen.significance import search_test
from specreg.procedures.prescreen.surface import Surface
from specreg.procedures.prescreen.transforms import Motion
from specreg.procedures.records import coefficient_table

_SHAPE_POINTS = 101
_KEPT_REPLICATES = 9_999


def run(plan: PrescreenPlan, context: Context) -> PrescreenResult:
    problem, response, k = plan.problem, plan.response, plan.problem.k
    optimum = problem.search.optimum(problem.model.partial(response))
    estimate = problem.estimate(response, optimum.gamma)
    values = problem.units.reported(estimate.working)
    found = inference.corrected(problem, estimate, context, optimum.curves)
    test = search_test(problem, response, estimate, context)
    coefficients = coefficient_table(plan.names, values[:k], found.covariance[:k, :k], problem.df)
    for name in plan.names[problem.model.p :]:
        # A t ratio cannot test β = 0, under which γ has no value to be estimated.
        p_value = test.p_value if problem.model.q == 1 else math.nan
        coefficients[name] = replace(coefficients[name], p_value=p_value)
    parameters = _parameters(plan, estimate, found, optimum.curves)
    fit = _fit(plan, estimate)
    replicates = None if found.replicates is None else found.replicates[:_KEPT_REPLICATES]
    result = PrescreenResult(
        terms=tuple(term.name for term in plan.regressors),
        coefficients=coefficients,
        covariance=found.covariance[:k, :k],
        **{key: getattr(fit, key) for key in ("r2", "adjusted_r2", "sigma", "df", "aic", "bic")},
        fitted=fit.fitted,
        residuals=fit.residuals,
        ssr=estimate.ssr,
        intercept=plan.design.intercept,
        searched=plan.searched,
        parameters=parameters,
        exact=problem.search.exact,
        covariance_method=problem.covariance,
        kernels=covariance.kernels(problem, estimate),
        level=problem.level,
        intervals=_intervals(plan, found),
        joint_covariance=found.covariance,
        naive=_naive(plan, estimate, values[:k]),
        test=test,
        bootstrap=_bootstrap(plan, estimate, found, context) if problem.draws else None,
        profile={
            name: found.profiles.get(j) or profile(problem, j, optimum.curves[j], estimate.ssr)
            for j, name in enumerate(parameters)
        },
        shapes=_shapes(plan, estimate, parameters),
        working=Working(
            problem.units.centring, estimate.working, found.working_covariance, replicates
        ),
    )
    context.notes.extend(notes(plan, estimate, optimum.curves, result))
    return result


def _fit(plan: PrescreenPlan, estimate: Estimate) -> Fit:
    """For the measures of fit, which count each number in γ as one more coefficient."""
    y, weights = plan.sample.column(plan.dependent), plan.sample.weights
    level = np.average(y, weights=weights) if plan.design.intercept else 0.0
    centred = plan.problem.model.weigh(y - level)
    residuals = estimate.residuals if weights is None else estimate.residuals / np.sqrt(weights)
    return Fit(
        coefficients=estimate.working[: len(y) - plan.problem.df],
        inverse_gram=np.empty((0, 0)),
        basis=np.empty((0, 0)),
        fitted=y - residuals,
        residuals=residuals,
        weighted_residuals=estimate.residuals,
        ssr=estimate.ssr,
        tss=float(centred @ centred),
        intercept=plan.design.intercept,
        log_weights=0.0 if weights is None else float(np.log(weights).sum()),
    )


def _intervals(plan: PrescreenPlan, found: Inference) -> dict[str, tuple[float, float]]:
    return dict(zip(plan.names, map(tuple, found.intervals.tolist()), strict=False))


def _naive(plan: PrescreenPlan, estimate: Estimate, values: Floats) -> Naive:
    found, df = inference.naive(plan.problem, estimate), plan.sample.n - plan.problem.k
    coefficients = coefficient_table(plan.names, values, found.covariance, df)
    return Naive(coefficients, _intervals(plan, found), math.sqrt(estimate.ssr / df), df)


def _parameters(
    plan: PrescreenPlan, estimate: Estimate, found: Inference, curves: list[Curve]
) -> dict[str, ParameterEstimate]:
    problem, parameters = plan.problem, {}
    method = "t" if found.replicates is None else "percentile"
    for j, parameter in enumerate(problem.model.parameters):
        value, at = float(estimate.gamma[j]), problem.k + j
        low, high = found.intervals[at].tolist()
        # A lone break may have no fit at the very ends of its range.
        jumps = problem.search.only_scan and parameter.motion is Motion.JUMPING
        ends = curves[j].values[[0, -1]].tolist() if jumps else [parameter.low, parameter.high]
        parameters[parameter.name] = ParameterEstimate(
            estimate=value,
            std_error=math.sqrt(found.covariance[at, at]),
            interval=(low, high),
            label=plan.label(j, value),
            interval_labels=(plan.label(j, low), plan.label(j, high)),
            interval_method="profile" if j in found.profiles else method,
            range=(float(parameter.low), float(parameter.high)),
            on_edge=j not in problem.listed and value in ends,
        )
    return parameters


def _bootstrap(
    plan: PrescreenPlan, estimate: Estimate, found: Inference, context: Context
) -> Bootstrap:
    problem = plan.problem
    if found.replicates is None:
        found = inference.bootstrapped(problem, estimate, context)
    assert found.replicates is not None
    values, draws = map(problem.units.reported, (estimate.working, found.replicates))
    means, errors = draws.mean(axis=0), np.sqrt(np.diag(found.covariance))
    rows = np.column_stack([means, 2 * values - means, errors, found.intervals]).tolist()
    summaries = [Resampled(mean, fair, error, (low, high)) for mean, fair, error, low, high in rows]
    parameters, shares = {}, {}
    for j, parameter in enumerate(problem.model.parameters):
        if j in problem.listed:
            shares[parameter.name] = {
                plan.label(j, place): float(np.mean(draws[:, problem.k + j] == place))
                for place in range(1, int(parameter.high) + 1)
            }
        else:
            parameters[parameter.name] = summaries[problem.k + j]
    coefficients = dict(zip(plan.names, summaries, strict=False))
    return Bootstrap(problem.draws, problem.resampling, coefficients, parameters, shares)


def _shapes(
    plan: PrescreenPlan, estimate: Estimate, parameters: dict[str, ParameterEstimate]
) -> dict[str, Shape]:
    along = [term.variables[0] for term in plan.searched if len(term.variables) == 1]
    return {name: _shape(plan, name, estimate, parameters) for name in dict.fromkeys(along)}


def _shape(
    plan: PrescreenPlan, variable: str, estimate: Estimate, parameters: dict[str, ParameterEstimate]
) -> Shape:
    w = build.sample_columns(plan.sample, variable)[:, 0]
    places = [
        parameters[term.parameters[0]].estimate
        for term in plan.searched
        if term.variables == (variable,) and term.transform in ("break", "ramp")
    ]
    quantiles = np.quantile(w[:: len(w) // 2000 + 1], np.linspace(0, 1, _SHAPE_POINTS // 4))
    steps = np.linspace(w.min(), w.max(), _SHAPE_POINTS)
    values = np.sort(np.r_[steps, quantiles, places, np.nextafter(places, np.inf)])

    def source(name: str) -> Floats:
        if name == variable:
            return values[:, None]
        return np.tile(build.sample_columns(plan.sample, name).mean(axis=0), (len(values), 1))

    constant = np.ones((len(values), int(plan.design.intercept)))
    design = np.column_stack([constant, *(source(term.name) for term in plan.regressors)])
    surface = Surface(design, source, plan.searched, parameters, plan.problem.units.centring)
    return Shape(values, surface.means(estimate.working[None])[0], w)
