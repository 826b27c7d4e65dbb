"""The tests, the decision and the chosen model, for one plan."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from specreg.numerics import Flags, Floats
from specreg.numerics.least_squares import Fit
from specreg.procedures.degree import refit, rules
from specreg.procedures.degree.ladder import Ladder, Tests
from specreg.procedures.degree.plan import DegreePlan
from specreg.procedures.degree.result import (
    Choice,
    DegreeResult,
    Direction,
    NestedFit,
    Stage,
    TermTest,
)

MOST_SEARCHED = 25  # unordered candidates for which AIC and BIC search every subset


def choose(plan: DegreePlan) -> tuple[DegreeResult, Fit]:
    """The result, and the chosen model's fit on the working columns."""
    ladder, rule = plan.ladder, plan.rule
    tests, log_p = evidence(ladder, rule, plan.effects, plan.ssr)
    terms, steps = rule.decide(tests.f, log_p)
    choice, chosen = _choice(plan, terms), refit.refit(plan, terms)
    model, polynomial = refit.regression(plan, terms, chosen), refit.polynomial(plan, chosen)
    lowest = plan.m + 1
    stages = [
        Stage(lowest + s.first, lowest + s.term, math.exp(log), log, s.threshold, s.reject)
        for s, log in zip(steps, log_p[[s.term for s in steps]].tolist(), strict=True)
    ]
    searchable = rule.nested or len(terms) <= MOST_SEARCHED
    best = criteria(ladder, rule, plan.effects, plan.ssr) if searchable else {}
    result = DegreeResult(
        degree=choice.degree,
        selected=choice.selected,
        family=plan.family,
        method=rule.method,
        df=ladder.df,
        terms=_term_tests(plan, tests),
        stages=tuple(stages),
        limit=rule.limit if rule.method == "consistent" else None,
        directions=_directions(plan, tests) if plan.directions else (),
        criteria={name: _choice(plan, flags) for name, flags in best.items()},
        fits=_nested_fits(plan, chosen.fit) if rule.nested else (),
        model=model,
        polynomial=polynomial,
        curve=refit.curve(plan, choice.degree or 0, model, polynomial) if polynomial else None,
    )
    return result, chosen.fit


def evidence(ladder: Ladder, rule: rules.Rule, effects: Floats, ssr: float) -> tuple[Tests, Floats]:
    """The tests from the full fit, and the log p-values that the rule decides on."""
    tests = ladder.tests(effects, ssr)
    return tests, ladder.own_fit_log_p(effects, ssr) if rule.method == "anderson" else tests.log_p


def criteria(ladder: Ladder, rule: rules.Rule, effects: Floats, ssr: float) -> dict[str, Flags]:
    best = ladder.best_nested if rule.nested else ladder.best_subset
    return {"aic": best(effects, ssr, 2), "bic": best(effects, ssr, math.log(ladder.n))}


def _choice(plan: DegreePlan, terms: Flags) -> Choice:
    selected = tuple(name for name, kept in zip(plan.tested, terms, strict=True) if kept)
    return Choice(plan.m + len(selected) if plan.rule.nested else None, selected)


def _term_tests(plan: DegreePlan, tests: Tests) -> tuple[TermTest, ...]:
    columns = (part.tolist() for part in (tests.t, tests.f, plan.ladder.sizes, tests.log_p))
    rows = enumerate(zip(plan.tested, *columns, strict=True), start=plan.m + 1)
    return tuple(
        TermTest(degree if plan.rule.nested else None, name, t, f, df, math.exp(log_p), log_p)
        for degree, (name, t, f, df, log_p) in rows
    )


def _directions(plan: DegreePlan, tests: Tests) -> tuple[Direction, ...]:
    signs, thresholds = rules.directions(tests.t, tests.log_p, plan.rule.level)
    rows = zip(plan.tested, signs.tolist(), thresholds.tolist(), strict=True)
    return tuple(Direction(name, int(sign), threshold) for name, sign, threshold in rows)


def _nested_fits(plan: DegreePlan, chosen: Fit) -> tuple[NestedFit, ...]:
    """The chosen fit with another model's size and residual sum of squares has its criteria."""
    sums = plan.ladder.nested_ssr(plan.effects, plan.ssr).tolist()
    tss = sums[0] + float((plan.effects[plan.intercept : plan.ladder.edges[0]] ** 2).sum())
    fits = (
        replace(chosen, coefficients=np.empty(width), ssr=ssr, tss=tss)
        for width, ssr in zip(plan.ladder.edges, sums, strict=True)
    )
    return tuple(
        NestedFit(degree, fit.sigma, fit.adjusted_r2, fit.aic, fit.bic)
        for degree, fit in enumerate(fits, start=plan.m)
    )
