"""Size, power, coverage and recovery on the user's own design."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from specreg.errors import SpecregError
from specreg.numerics import Flags, Floats
from specreg.numerics.streams import split_draws, stream
from specreg.procedures.base import Context
from specreg.procedures.prescreen import inference, significance
from specreg.procedures.prescreen.plan import PrescreenPlan
from specreg.procedures.prescreen.problem import Estimate, Problem
from specreg.procedures.prescreen.records import PrescreenResult
from specreg.procedures.prescreen.resampling import Errors
from specreg.procedures.prescreen.transforms import Motion
from specreg.procedures.records import Study, rate

# With normal errors one null distribution serves every draw. This many times the study's draws
# keep its own error small beside the study's.
_NULL_MULTIPLE = 20


@dataclass(frozen=True)
class _World:
    problem: Problem
    values: Floats  # the true α, β and γ, as reported
    mean: Floats
    errors: Errors
    null: Floats | None
    seed: int


def _rejections(
    world: _World, response: Floats, estimate: Estimate, context: Context
) -> tuple[bool, bool]:
    """By the test that allows for the search, and by the naive one."""
    problem = world.problem
    if world.null is None:
        test = significance.search_test(problem, response, estimate, context)
        return bool(test.reject), test.naive_p_value <= problem.level
    share = significance.largest_shares(problem.search, response[None])
    naive = significance.naive_test(problem, response, estimate).naive_p_value
    return significance.p_values(share, world.null)[0] <= problem.level, naive <= problem.level


def _covers(intervals: Floats, values: Floats) -> Flags:
    return (intervals[:, 0] <= values) & (values <= intervals[:, 1])


def _trials(world: _World, task: tuple[int, int]) -> dict[str, Floats]:
    problem, k = world.problem, world.problem.k
    rng = stream(world.seed, "prescreen simulate", task[0])
    noise = world.errors.draw(rng, task[1])
    # The search and F do not depend on Xα, so the errors alone are a draw under β = 0.
    pairs = np.stack([world.mean + noise, noise], axis=1)
    gammas = problem.estimates(pairs.reshape(-1, problem.model.n))[:, k:].reshape(task[1], 2, -1)
    rows = []
    for (response, pure), (gamma, spurious) in zip(pairs, gammas, strict=True):
        context = Context(int(rng.integers(2**53)))
        estimate = problem.estimate(response, gamma)
        corrected = inference.corrected(problem, estimate, context)
        rows.append(
            {
                "power": _rejections(world, response, estimate, context),
                "size": _rejections(world, pure, problem.estimate(pure, spurious), context),
                "corrected": _covers(corrected.intervals, world.values),
                "naive": _covers(inference.naive(problem, estimate).intervals, world.values[:k]),
                "recovery": gamma == world.values[k:],
            }
        )
    return {key: np.array([row[key] for row in rows], float) for key in rows[0]}


def _world(plan: PrescreenPlan, result: PrescreenResult, draws: int, context: Context) -> _World:
    problem, truth, model = plan.problem, plan.truth, plan.problem.model
    gamma = result.working.estimates[problem.k :].copy()
    gamma[list(truth.parameters)] = list(truth.parameters.values())
    ordered = all(gamma[i] < gamma[j] for i, j in model.exchangeable())
    if not ordered or not np.isfinite(model.fit(gamma[None], plan.response[None]).ssr[0]):
        raise SpecregError(
            "the search cannot reach the values under `simulate.parameters`; state like terms' "
            "values in increasing order, a segment apart, and where their columns are not collinear"
        )
    estimate = problem.estimate(plan.response, gamma)
    working, values = estimate.working, problem.units.reported(estimate.working)
    if truth.coefficients:
        values[list(truth.coefficients)] = list(truth.coefficients.values())
        working = problem.units.working(values)
    mean = working[: problem.k] @ np.vstack([model.fixed, model.columns(gamma[None])[0]])
    assert result.residuals is not None
    residuals = model.weigh(result.residuals.copy())
    if truth.errors == "normal" or not result.ssr:
        errors = Errors("normal", np.full(model.n, truth.sigma or result.sigma))
    else:
        residuals *= (truth.sigma or result.sigma) / result.sigma
        errors = Errors.like(residuals, problem.df, truth.errors, problem.multipliers)
    null = None
    if problem.test_draws and problem.test_errors == "normal":
        count = min(_NULL_MULTIPLE * draws, 1_000_000)
        null = significance.null_shares(problem, plan.response, max(count, 999), context)
    return _World(problem, values, mean, errors, null, context.seed)


def _truth(plan: PrescreenPlan, world: _World) -> str:
    problem, truth = plan.problem, plan.truth
    values = [
        f"{name} = {value:.4g}" for name, value in zip(plan.names, world.values, strict=False)
    ]
    parameters = [
        f"{parameter.name} = {plan.label(j, world.values[problem.k + j])}"
        for j, parameter in enumerate(problem.model.parameters)
    ]
    stated = truth.coefficients or truth.parameters or truth.sigma
    sigma = math.sqrt(np.mean(world.errors.residuals**2))
    return (
        f"the {'stated' if stated else 'fitted'} model, with "
        f"{', '.join(values[problem.model.p :] + parameters)}, and {truth.errors} errors of "
        f"standard deviation {sigma:.4g}."
    )


def simulate(plan: PrescreenPlan, result: PrescreenResult, draws: int, context: Context) -> Study:
    problem, model = plan.problem, plan.problem.model
    world = _world(plan, result, draws, context)
    tasks = split_draws(draws, int(np.clip(100_000 // model.n, 1, 20)))
    answers = list(context.map(_trials, world, tasks, "Simulation"))
    found = {key: np.concatenate([answer[key] for answer in answers]).T for key in answers[0]}
    at, percent = f"at level {problem.level:g}", f"{100 * (1 - problem.level):g}%"
    present = [bool(world.values[model.p :][own].any()) for own in model.beta_of]
    rates = {}
    for key in ("size", "power") if any(present) else ("size",):
        if problem.test_draws:
            meaning = f"{key} {at} of the test that allows for the search"
            rates[key] = rate(found[key][0], meaning)
        rates[f"naive_{key}"] = rate(found[key][1], f"{key} {at} of the naive F test")
    for i, name in enumerate(plan.names):
        for key, kind in (("coverage", "corrected"), ("naive_coverage", "naive")):
            meaning = f"coverage of {name} by its {kind} {percent} interval"
            rates[f"{key}[{name}]"] = rate(found[kind][i], meaning)
    for j, parameter in enumerate(model.parameters):
        name, exact = parameter.name, plan.searched[model.term_of[j]].transform == "break"
        if present[model.term_of[j]] and j not in problem.listed:
            meaning = f"coverage of the parameter {name} by its {percent} interval"
            rates[f"parameter_coverage[{name}]"] = rate(found["corrected"][problem.k + j], meaning)
        if present[model.term_of[j]] and (exact or parameter.motion is Motion.LISTED):
            rates[f"recovery[{name}]"] = rate(found["recovery"][j], f"{name} is found exactly")
    return Study(draws, _truth(plan, world), rates)
