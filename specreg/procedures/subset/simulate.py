"""How often the search finds a true model (Onishi, 2001, section 6.2)."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from specreg.errors import SpecregError
from specreg.numerics import Flags
from specreg.numerics.distributions import t_critical
from specreg.numerics.streams import split_draws, stream
from specreg.procedures.base import Context
from specreg.procedures.records import Rate, Study, rate
from specreg.procedures.subset.evaluate import PASSED, evaluate
from specreg.procedures.subset.plan import SubsetPlan
from specreg.procedures.subset.problem import Problem
from specreg.procedures.subset.reading.studies import Stated
from specreg.procedures.subset.resampling import (
    Choices,
    Truth,
    cautions,
    choose,
    draws_per_task,
    posed,
)
from specreg.procedures.subset.results import SubsetResult


@dataclass(frozen=True)
class _Work:
    problem: Problem
    truth: Truth
    terms: Flags
    sigma: float
    seed: int


def simulate(plan: SubsetPlan, result: SubsetResult, draws: int, context: Context) -> Study:
    problem, stated = plan.problem, _complete(plan.truth, result)
    assert stated.coefficients is not None and stated.sigma is not None
    coefficients = np.array([stated.coefficients.get(name, 0.0) for name in problem.names])
    terms = np.array([coefficients[list(term.columns)].any() for term in problem.terms])
    truth = Truth(problem.box_cox.lambdas.index(stated.power), coefficients)
    work = _Work(problem, truth, terms, stated.sigma, context.seed)
    tasks = split_draws(draws, draws_per_task(problem))
    parts, passes, redrawn = zip(*context.map(_repeat, work, tasks, "Simulating"), strict=True)
    context.notes.extend(cautions(problem, sum(redrawn), draws))
    if plan.search.time_limit:
        context.notes.append(
            "The time limit does not apply to the draws: each search ran to its end."
        )
    if problem.covariance.kind != "classical":
        context.notes.append("The drawn errors are independent, with the variances of `weights`.")
    model = ", ".join(f"{name} {value:.7g}" for name, value in stated.coefficients.items())
    power = f" at λ = {stated.power:.4g}" if problem.box_cox.lambdas != (1,) else ""
    described = f"{model}{power}, with normal errors of s.d. {stated.sigma:.6g}."
    return Study(draws, described, dict(_rates(work, Choices.join(parts), np.concatenate(passes))))


def _complete(stated: Stated, result: SubsetResult) -> Stated:
    """What the spec leaves unsaid comes from the best model."""
    if stated.coefficients is not None:
        return stated
    if not result.models:
        raise SpecregError(
            "no model passed, so there is none to take as true; "
            "state one under `simulate`, with `coefficients` and `sigma`"
        )
    best = result.models[0]
    coefficients = {name: value.estimate for name, value in best.coefficients.items()}
    return Stated(coefficients, stated.sigma or best.sigma, best.lambda_)


def _repeat(work: _Work, task: tuple[int, int]) -> tuple[Choices, Flags, int]:
    (number, draws), problem, lam = task, work.problem, work.truth.lam
    rng, spread = stream(work.seed, "simulate", number), work.sigma / np.sqrt(problem.weights)
    y, redrawn = work.truth.responses(problem, lambda: spread * rng.normal(size=(draws, problem.n)))
    choices, passes = [], []
    for each in posed(problem, y):
        choices.append(choose(each, lam))
        if work.terms.any():
            passes.append(evaluate(each, work.terms[None]).stage[0, :, lam] == PASSED)
    return Choices.join(choices), np.concatenate(passes or [np.zeros(0, bool)]), redrawn


def _rates(work: _Work, choices: Choices, passes: Flags) -> Iterator[tuple[str, Rate]]:
    problem, truth = work.problem, work.truth
    same_terms = (choices.terms == work.terms).all(axis=1)
    if work.terms.any():
        same_power = choices.lam == truth.lam
        yield "recovery", rate(same_terms & same_power, "recovery: the true model wins")
        if len(problem.box_cox.lambdas) > 1:
            yield "recovery_of_terms", rate(same_terms, "the true terms win, at any λ")
            yield "recovery_of_lambda", rate(same_power, "the true λ wins, with any terms")
        yield "truth_passes", rate(passes, "the true model passes every gate")
    yield "none_passes", rate(~choices.passed, "no candidate passes")
    false_terms = choices.terms[:, ~work.terms].any(axis=1)
    yield "size", rate(false_terms, "size: the winner holds a false term")
    for term, is_true, held in zip(problem.terms, work.terms, choices.terms.T, strict=True):
        kind = "power" if is_true else "size"
        yield f"{kind}[{term.name}]", rate(held, f"{kind}: the winner holds {term.name}")
    reach = t_critical(0.025, np.maximum(choices.df, 1))[:, None] * choices.std_errors
    held = choices.std_errors > 0
    covers = held & (np.abs(choices.estimates - truth.coefficients) <= reach)
    shares = covers.sum(axis=1)[held.any(axis=1)] / held.sum(axis=1)[held.any(axis=1)]
    yield "coverage", rate(shares, "the winner's naive 95% intervals hold the truth")
