"""A subset spec and its data to a frozen plan."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from specreg.data.dataset import Dataset
from specreg.data.sample import INTERCEPT, Sample
from specreg.numerics.least_squares import ROUNDING
from specreg.procedures.subset import description
from specreg.procedures.subset.bound import Settings, read_settings
from specreg.procedures.subset.gates.base import Gate
from specreg.procedures.subset.gates.knowledge import Sign
from specreg.procedures.subset.gates.significance import Significance
from specreg.procedures.subset.gates.tracking import Threshold
from specreg.procedures.subset.problem import Problem, Term
from specreg.procedures.subset.reading.clusters import Declared, read_model
from specreg.procedures.subset.reading.conditions import Binder, Condition, read_conditions
from specreg.procedures.subset.reading.gates import Tests, read_rank
from specreg.procedures.subset.reading.lags import Origins, own_lag
from specreg.procedures.subset.reading.studies import Resampling, Stated, read_stability, read_truth
from specreg.procedures.subset.reading.transforms import Transforms
from specreg.spec.node import Node

_LARGEST = 1e50  # beyond this, or below its inverse, fourth powers overflow or vanish


@dataclass(frozen=True)
class SubsetPlan:
    sample: Sample
    problem: Problem
    dependent: str  # as declared
    sources: dict[str, str]  # the dependent variable and each term, as expressions
    constraints: tuple[str, ...]  # as written
    variables: dict[str, tuple[int, ...]]  # the columns that make up each long-run effect
    stability: Resampling | None
    truth: Stated
    search: Settings

    def describe(self) -> Sequence[tuple[str, str]]:
        facts = description.describe(self.problem, self.dependent, self.constraints)
        facts.append(("Search", self.search.describe()))
        return [*facts, *([("Stability", self.stability.describe())] if self.stability else [])]


def make_plan(spec: Node, data: Dataset) -> SubsetPlan:
    model = read_model(spec, data)
    transforms, tests, rank = Transforms(spec, model), Tests(spec, data), read_rank(spec)
    constraints, bounds, hypotheses = (
        read_conditions(spec, key, model.terms, model.intercept)
        for key in ("constraints", "bounds", "hypotheses")
    )
    sample = data.sample(intercept=model.intercept)
    origins = Origins(spec)
    problem = _arrays(model, sample, origins)
    binder = Binder(problem.names, transforms.lambdas)
    problem = replace(
        problem,
        box_cox=transforms.resolve(sample, problem.terms, problem.own_lags),
        rank=rank,
        constraints=binder.constraints(constraints),
        covariance=tests.covariance(sample),
        marks=tests.marks(sample),
    )
    fewest = _check_feasible(spec, model, sample, problem)
    _check_constraints(problem, constraints)
    gates = _gates(problem, list(tests.gates(problem, fewest)), binder, bounds, hypotheses)
    problem = replace(problem, gates=gates)
    stability, truth = read_stability(spec, problem), read_truth(spec, problem)
    search = read_settings(spec, problem)
    spec.check()
    return SubsetPlan(
        sample,
        problem,
        model.dependent.name,
        {term.name: term.source for term in (model.dependent, *model.terms)},
        tuple(condition.text for condition in constraints),
        _variables(problem, origins.variables(model.terms)),
        stability,
        truth,
        search,
    )


def _arrays(model: Declared, sample: Sample, origins: Origins) -> Problem:
    design = sample.design(model.terms, intercept=model.intercept)
    y, at = sample.column(model.dependent), int(model.intercept)
    terms, own_lags, feedback = [], {}, list[int]()
    for term, past in zip(model.terms, origins.feedback(model.dependent, model.terms), strict=True):
        columns = tuple(range(at, at + len(sample.columns(term))))
        terms.append(Term(term.name, columns, term.sign))
        if not term.is_factor and (lag := own_lag(design.x[:, at], y, sample.period)):
            own_lags[at] = lag
        elif past:
            feedback += columns
        at += len(columns)
    return Problem(
        x=design.x,
        y=y[None],
        weights=np.ones(sample.n) if sample.weights is None else sample.weights,
        periods=sample.period,
        intercept=model.intercept,
        names=design.names,
        terms=tuple(terms),
        space=model.space,
        own_lags=own_lags,
        feedback=tuple(feedback),
    )


def _gates(
    problem: Problem,
    tests: list[Gate],
    binder: Binder,
    bounds: list[Condition],
    hypotheses: list[Condition],
) -> tuple[Gate, ...]:
    """Conditions III to XI in the paper's order, in which hypotheses go with the t test."""
    level = next((gate.level for gate in tests if isinstance(gate, Significance)), 0.05)
    early = sum(gate.key in ("jarque_bera", "t") for gate in tests)
    return (
        *[Sign()] * bool(problem.signs.any()),
        *binder.bounds(bounds),
        *tests[:early],
        *binder.hypotheses(hypotheses, level),
        *tests[early:],
        *Threshold.of(problem.rank),
    )


def _check_feasible(spec: Node, model: Declared, sample: Sample, problem: Problem) -> int:
    """Returns the fewest coefficients that a candidate can have."""
    y, name = problem.y[0], model.dependent.name
    if np.ptp(y) <= ROUNDING * np.abs(y).max():
        model.dependent_at.problem(f"'{name}' does not vary in the rows used; check `sample`")
    declared = zip(
        (model.dependent, *model.terms), (model.dependent_at, *model.terms_at), strict=True
    )
    for term, written in declared:
        size = np.abs(sample.blocks[term.name]).max()
        if size > _LARGEST or 0 < size < 1 / _LARGEST:
            written.problem(
                f"'{term.name}' reaches {size:.0e}, too far from 1 to compute with; rescale it"
            )
    fewest = problem.intercept + problem.space.fewest([len(t.columns) for t in problem.terms])
    if problem.constraints:
        fewest = max(fewest - len(problem.constraints.values), 0)
    node = spec.get("regressors") or spec["form"]
    if sample.n <= fewest:
        message = f"even the smallest model needs {fewest + 1} rows, and {sample.n} are used"
        raise node.error(f"{message}; add rows, or require fewer terms")
    forced = [model.terms[term] for term in problem.space.forced]
    if forced and not (problem.constraints or problem.box_cox.columns):
        sample.require_rank(sample.design(forced, intercept=model.intercept), node)
    return fewest


def _check_constraints(problem: Problem, conditions: list[Condition]) -> None:
    """A constraint that contradicts those before it does so in every candidate that it binds."""
    if (constraints := problem.constraints) is None:
        return
    every = np.ones(len(problem.names), dtype=bool)
    for count, condition in enumerate(conditions, start=1):
        so_far = replace(
            constraints, matrix=constraints.matrix[:count], values=constraints.values[:count]
        )
        if so_far.substitute(every, np.ones(len(every))) is None:
            condition.node.problem("this contradicts the constraints before it; remove one")
            return


def _variables(problem: Problem, bases: list[str]) -> dict[str, tuple[int, ...]]:
    """A variable's lags are summed, if they are on one scale. A factor's levels stay apart."""
    groups: dict[tuple[str, bool], tuple[int, ...]] = {}
    if problem.intercept:
        groups[INTERCEPT, False] = (0,)
    for term, base in zip(problem.terms, bases, strict=True):
        for column in sorted({*term.columns} - {*problem.own_lags}):
            name = base if problem.names[column] == term.name else problem.names[column]
            key = name, column in problem.box_cox.columns
            groups[key] = (*groups.get(key, ()), column)
    return {
        f"{name} (transformed)" if changed and (name, False) in groups else name: columns
        for (name, changed), columns in groups.items()
    }
