"""A chosen model put to use: predictions, R's `lm`, and the steps under `then`."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from specreg.data.new_data import NewData
from specreg.data.sample import INTERCEPT
from specreg.errors import SpecregError
from specreg.numerics import box_cox
from specreg.procedures.records import ChosenModel, Estimates, ModelData, linear_estimates
from specreg.procedures.subset.plan import SubsetPlan
from specreg.procedures.subset.results import Model, SubsetResult


def ranked(result: SubsetResult, rank: int) -> Model:
    count = len(result.models)
    if not count:
        raise SpecregError("no candidate passed, so there is no model; see the nearest misses")
    if not 1 <= rank <= count:
        raise SpecregError(f"there is no model {rank}; the result holds models 1 to {count}")
    return result.models[rank - 1]


def predict(result: SubsetResult, new: NewData, rank: int, level: float) -> Estimates:
    """Limits and medians carry over from the transformed scale. The mean takes normal errors."""
    model = ranked(result, rank)
    power, names = model.lambda_, list(model.coefficients)
    x = new.design(model.terms, intercept=INTERCEPT in names)
    for name in (name for name in result.transformed.terms if name in names and power != 1):
        column = x[:, names.index(name)]
        if (outside := column <= 0).any():
            count = f"{outside.sum():,} of the rows"
            new.notes.append(f"No prediction for {count}: Box-Cox needs a positive {name}.")
        column[:] = box_cox.transform(np.where(outside, np.nan, column), power)
    weights = new.weights()
    linear = linear_estimates(replace(model, df=model.inference_df), x, level, weights)
    if not result.transformed.dependent or power == 1:
        return linear
    limits = {name: box_cox.invert(values, power) for name, values in vars(linear).items()}
    sigma = model.sigma / np.sqrt(1 if weights is None else weights)
    new.notes.append(
        f"Under λ = {power:.4g} the inverse-transformed fit is the median. "
        + ("The mean assumes normal errors." if power >= 0 else "With λ < 0 the mean is infinite.")
    )
    return Estimates(**limits | {"mean": box_cox.normal_mean(linear.median, sigma, power)})


def model_data(plan: SubsetPlan, result: SubsetResult, rank: int) -> ModelData:
    """Under constraints, a solved coefficient's column joins the others and the offset."""
    model, problem = ranked(result, rank), plan.problem
    lam = problem.box_cox.lambdas.index(model.lambda_)
    x, offset = problem.box_cox.design(problem.x, lam), None
    free = np.isin(problem.names, list(model.coefficients))
    spread = x.std(axis=0)
    if problem.constraints and (substitution := problem.constraints.substitute(free, spread)):
        x, offset = x @ substitution.loadings.T, x @ substitution.offset
        free &= ~substitution.solved
    return ModelData(
        dependent=_expression(plan, result, plan.dependent, model.lambda_),
        y=problem.responses[0, lam],
        names=tuple(problem.names[column] for column in np.flatnonzero(free)),
        x=x[:, free],
        intercept=bool(problem.intercept and free[0] and (x[:, 0] == 1).all()),
        weights=plan.sample.weights,
        offset=offset,
    )


def chosen(plan: SubsetPlan, result: SubsetResult) -> ChosenModel:
    model = ranked(result, 1)
    caveats = []
    if model.df > plan.problem.n - len(model.coefficients):
        caveats.append("This step fits the chosen terms without the constraints.")
    if plan.problem.covariance.kind != "classical":
        caveats.append("This step does not use the robust standard errors of the search.")
    dependent, *regressors = (
        _expression(plan, result, name, model.lambda_) for name in (plan.dependent, *model.terms)
    )
    return ChosenModel(dependent, tuple(regressors), plan.problem.intercept, tuple(caveats))


def _expression(plan: SubsetPlan, result: SubsetResult, name: str, power: float) -> str:
    source, transformed = plan.sources[name], result.transformed
    changed = transformed.dependent if name == plan.dependent else name in transformed.terms
    if not changed or power == 1:
        return f"({source})" if source.startswith("-") else source
    base = source if source.isidentifier() else f"({source})"
    return f"log({source})" if power == 0 else f"({base}^{power!r} - 1) / {power!r}"
