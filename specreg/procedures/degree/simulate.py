"""How often the rule finds a known truth on the user's own design, with normal errors."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from specreg.errors import SpecregError, listing
from specreg.numerics import Flags, Floats, Ints
from specreg.numerics.streams import split_draws, stream
from specreg.procedures.base import Context
from specreg.procedures.degree import rules
from specreg.procedures.degree.columns import decompose
from specreg.procedures.degree.ladder import Ladder, project
from specreg.procedures.degree.plan import DegreePlan
from specreg.procedures.degree.refit import refit
from specreg.procedures.degree.result import DegreeResult
from specreg.procedures.degree.run import criteria, evidence
from specreg.procedures.records import Study, rate

_PER_TASK = 500
_CELLS = 2_000_000  # rows * draws in one task of an autoregression
_EXPLODED = 1e9  # a series this many times its errors has lost them to rounding in the fit


@dataclass(frozen=True)
class _Recursion:
    """An autoregression's design. `sources` has each lag's row in the sample, or else -1."""

    x: Floats
    sources: Ints
    coefficients: Floats
    weights: Floats | None
    intercept: bool


@dataclass(frozen=True)
class _Setting:
    ladder: Ladder
    rule: rules.Rule
    effects: Floats  # their true means
    sigma: float
    recursion: _Recursion | None
    directions: bool
    seed: int


def study(plan: DegreePlan, result: DegreeResult, draws: int, context: Context) -> Study:
    terms, working, sigma = _truth(plan, result)
    recursion = _recursion(plan, working) if plan.family == "autoregressive" else None
    ladder, effects = plan.ladder, plan.ladder.triangle @ working
    # An autoregression's orthogonal terms change with each draw, so they have no true signs.
    directions = plan.directions and not (recursion and not ladder.marginal)
    setting = _Setting(ladder, plan.rule, effects, sigma, recursion, directions, context.seed)
    per_task = min(_PER_TASK, max(_CELLS // ladder.n, 1)) if recursion else _PER_TASK
    answers = list(context.map(_decisions, setting, split_draws(draws, per_task), "simulating"))
    found = {key: np.concatenate([answer[key] for answer in answers]) for key in answers[0]}
    extra, nested = "a higher degree" if plan.rule.nested else "a needless term", plan.rule.nested
    rates = {
        "recovery": rate((found["rule"] == terms).all(axis=1), "Chooses the true model"),
        "overshoot": rate((found["rule"] & ~terms).any(axis=1), f"Chooses {extra}"),
        "undershoot": rate((~found["rule"] & terms).any(axis=1), "Leaves out a true term"),
    }
    for name in ("aic", "bic") if nested else ():
        same, more = (found[name] == terms).all(axis=1), (found[name] & ~terms).any(axis=1)
        rates[f"{name}_recovery"] = rate(same, f"{name.upper()} chooses the true model")
        rates[f"{name}_overshoot"] = rate(more, f"{name.upper()} chooses {extra}")
    if directions:
        means = ladder.contrasts @ effects
        signs = np.sign(means) * (np.abs(means) > 1e-6 * sigma)
        wrong = ((found["signs"] != 0) & (found["signs"] != signs)).any(axis=1)
        rates["wrong_direction"] = rate(wrong, "Concludes a wrong direction")
    if recursion:
        context.notes.append("Each series starts from the observed values, as it does after a gap.")
    return Study(draws, _in_words(plan, terms, sigma), rates)


def _truth(plan: DegreePlan, result: DegreeResult) -> tuple[Flags, Floats, float]:
    """The true terms, the true coefficients of the working columns, and sigma."""
    ladder, stated = plan.ladder, plan.truth
    if stated.coefficients is not None:
        terms, working = _stated(plan, stated.coefficients)
        return terms, working, stated.sigma or result.model.sigma
    terms = np.array([name in result.selected for name in plan.tested])
    if stated.degree is not None:
        terms = ladder.first(stated.degree - plan.m)
    chosen, working = refit(plan, terms), np.zeros(len(ladder.triangle))
    working[chosen.columns] = chosen.fit.coefficients
    return terms, working, stated.sigma or chosen.fit.sigma


def _stated(plan: DegreePlan, stated: dict[str, float]) -> tuple[Flags, Floats]:
    """The fixed columns whose coefficients are not stated are fitted, given the others."""
    ladder, names = plan.ladder, plan.columns.names
    coefficients = np.array([stated.get(name, 0.0) for name in names])
    terms = np.logical_or.reduceat(coefficients != 0, ladder.edges[:-1])
    if plan.rule.nested:
        terms = np.logical_or.accumulate(terms[::-1])[::-1]
    to_working = np.linalg.inv(ladder.to_units)
    free = to_working[:, [k for k in range(ladder.edges[0]) if names[k] not in stated]]
    free = free / np.linalg.norm(ladder.triangle @ free, axis=0)
    working = to_working @ coefficients
    left = plan.effects - ladder.triangle @ working
    return terms, working + free @ np.linalg.lstsq(ladder.triangle @ free, left)[0]


def _in_words(plan: DegreePlan, terms: Flags, sigma: float) -> str:
    source = "fitted" if plan.truth.coefficients is None else "stated"
    names = listing([name for name, true in zip(plan.tested, terms, strict=True) if true], 20)
    model = (
        f"of degree {plan.m + terms.sum()}"
        if plan.rule.nested
        else f"with {names or 'no candidate'}"
    )
    return f"the {source} model {model}, and normal errors with sigma = {sigma:.4g}."


def _recursion(plan: DegreePlan, coefficients: Floats) -> _Recursion:
    sample = plan.sample
    wanted = sample.period[:, None] - np.arange(1, len(plan.terms) + 1)
    rows = np.searchsorted(sample.period, wanted)
    design = sample.design([*plan.controls, *plan.terms], intercept=plan.intercept)
    sources = np.where(sample.period[rows] == wanted, rows, -1)
    return _Recursion(design.x, sources, coefficients, sample.weights, plan.intercept)


def _decisions(setting: _Setting, task: tuple[int, int]) -> dict[str, Any]:
    """For each draw, the terms that the rule and the criteria take, and the concluded signs."""
    random, rule = stream(setting.seed, "degree", task[0]), setting.rule
    fits = _autoregressions if setting.recursion else _fixed_design_fits
    rows = []
    for ladder, effects, ssr in fits(setting, task[1], random):
        tests, log_p = evidence(ladder, rule, effects, ssr)
        row: dict[str, Flags | Floats] = {"rule": rule.decide(tests.f, log_p)[0]}
        if rule.nested:
            row |= criteria(ladder, rule, effects, ssr)
        if setting.directions:
            row["signs"] = rules.directions(tests.t, tests.log_p, rule.level)[0]
        rows.append(row)
    return {key: np.array([row[key] for row in rows]) for key in rows[0]}


def _fixed_design_fits(
    setting: _Setting, draws: int, random: np.random.Generator
) -> Iterator[tuple[Ladder, Floats, float]]:
    """The effects are independent normals and the ssr a chi-square, so no rows are drawn."""
    ladder, sigma = setting.ladder, setting.sigma
    for _ in range(draws):
        effects = setting.effects + sigma * random.standard_normal(len(setting.effects))
        yield ladder, effects, sigma**2 * random.chisquare(ladder.df)


def _autoregressions(
    setting: _Setting, draws: int, random: np.random.Generator
) -> Iterator[tuple[Ladder, Floats, float]]:
    assert setting.recursion is not None
    design = setting.recursion
    q, drawn = design.sources.shape[1], design.sources >= 0
    root = np.ones(len(design.x)) if design.weights is None else np.sqrt(design.weights)
    observed = design.x.copy()
    observed[:, -q:][drawn] = 0
    series = setting.sigma * random.standard_normal((len(root), draws)) / root[:, None]
    series += (observed @ design.coefficients)[:, None]
    ceiling = _EXPLODED * setting.sigma / root + 10 * np.abs(design.x[:, -q:]).max()
    for t, (sources, slopes) in enumerate(
        zip(design.sources, drawn * design.coefficients[-q:], strict=True)
    ):
        series[t] += slopes @ series[sources]
        if abs(series[t, 0]) > ceiling[t]:
            raise SpecregError(
                "the true autoregression explodes; state stable `coefficients` under `simulate`"
            )
    for y in series.T:
        x = observed.copy()
        x[:, -q:] += drawn * y[design.sources]
        basis, triangle = decompose(x, design.weights, intercept=design.intercept)
        effects, residuals = project(basis, root * y)
        yield replace(setting.ladder, triangle=triangle), effects, float(residuals @ residuals)
