"""A spec to a search that is known to be feasible."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from specreg.data.dataset import Dataset
from specreg.data.sample import Design, Sample, Term
from specreg.errors import listing
from specreg.numerics import Floats
from specreg.procedures.prescreen import build, checks, ranges
from specreg.procedures.prescreen.centring import Units
from specreg.procedures.prescreen.declare import declare
from specreg.procedures.prescreen.model import Model
from specreg.procedures.prescreen.problem import Problem
from specreg.procedures.prescreen.ranges import Scale
from specreg.procedures.prescreen.records import Centring, SearchedTerm
from specreg.procedures.prescreen.search import Search
from specreg.procedures.prescreen.settings import read_settings
from specreg.procedures.prescreen.truth import Truth, read_truth
from specreg.procedures.prescreen.wording import COVARIANCES, formula
from specreg.spec.node import Node


@dataclass(frozen=True, kw_only=True)
class PrescreenPlan:
    sample: Sample
    dependent: Term
    regressors: tuple[Term, ...]
    design: Design
    searched: tuple[SearchedTerm, ...]
    scales: tuple[Scale | None, ...]  # for the terms whose γ is a place on their variable
    problem: Problem
    truth: Truth = field(default_factory=Truth)

    @property
    def response(self) -> Floats:
        """The dependent variable, weighted."""
        return self.problem.model.weigh(self.sample.column(self.dependent).copy())

    @property
    def names(self) -> tuple[str, ...]:
        """The coefficients: the fixed ones, then the searched."""
        return (*self.design.names, *(name for term in self.searched for name in term.columns))

    def label(self, j: int, value: float) -> str:
        """A value of parameter j as the user would write it."""
        t = self.problem.model.term_of[j]
        term, scale = self.searched[t], self.scales[t]
        if np.isnan(value):
            return ""
        if term.transform == "candidates":
            return ", ".join(term.candidates[int(value) - 1])
        digits = 15 if term.transform == "break" else 7
        return scale.label(float(value), digits) if scale else f"{value:.7g}"

    def describe(self) -> list[tuple[str, str]]:
        problem, model = self.problem, self.problem.model
        lines = [
            ("Dependent", self.dependent.name),
            ("Fixed", listing(self.design.names, most=20) or "nothing"),
        ]
        for term, own in zip(self.searched, model.gamma_of, strict=True):
            spans = [
                f"{p.name} from {self.label(j, p.low)} to {self.label(j, p.high)}"
                for j, p in list(enumerate(model.parameters))[own]
                if term.transform != "candidates"
            ]
            lines.append(
                (f"Searched {term.name}", "; ".join([formula(term, self.sample.codings), *spans]))
            )
        draws = f"{problem.draws:,} draws with {problem.resampling} errors"
        test = (
            f"the largest F against {problem.test_draws:,} draws with {problem.test_errors} "
            f"errors, at level {problem.level:g}"
        )
        return [
            *lines,
            ("Search", self._method()),
            ("Errors", COVARIANCES[problem.covariance]),
            *([("Bootstrap", draws)] if problem.draws else []),
            ("Test of β = 0", test if problem.test_draws else "none that allows for the search"),
        ]

    def _method(self) -> str:
        search = self.problem.search
        if search.only_scan:
            how = f"exact, from cumulative sums at {search.only_scan.usable.sum():,} values"
        elif search.grid.exhaustive:
            how = f"exact, over all {len(search.grid.points):,} choices"
        else:
            how = f"a grid of {len(search.grid.points):,} points, refined from its local optima"
        gaps = [term.gap for t, term in enumerate(self.searched) if search.model.siblings(t)]
        return how + (f"; at least {max(gaps):,} rows to a segment" if any(gaps) else "")


def make_plan(spec: Node, data: Dataset) -> PrescreenPlan:
    intercept, items = spec.value["intercept"], spec.each("search")
    dependent = data.variable(spec["dependent"])
    regressors = data.terms(spec.each("regressors"))
    searched = declare(spec, data)
    settings = read_settings(spec, searched)
    sample = data.sample(intercept=intercept)
    design = sample.design(regressors, intercept=intercept)
    searched = _with_gaps(items, [_with_columns(term, sample) for term in searched], sample.n)
    checks.declared(spec, sample, dependent, design, searched)

    means = np.zeros(len(design.names))
    if intercept:
        means[1:] = design.x[:, 1:].mean(axis=0)
    fixed = Model(design.x - means, [], sample.weights)
    checks.against_fixed(spec, sample, dependent, design, fixed, searched)
    notes: list[str] = []
    scales = [
        None if t.candidates or t.expression else Scale.of(t.variables[0], sample, data.table)
        for t in searched
    ]
    bounds = [_ranges(*own, fixed, notes) for own in zip(items, searched, scales, strict=True)]
    centring = _centring(sample, searched, fixed, means, intercept)
    source = partial(build.sample_columns, sample)
    transforms = [
        build.transform(term, source, own, centre)
        for term, own, centre in zip(searched, bounds, centring.centres, strict=True)
    ]
    search = Search(fixed.with_terms(transforms))
    notes += checks.searchable(spec, search, searched)
    placed = [t.transform in ("break", "ramp") for t in searched]
    plan = PrescreenPlan(
        sample=replace(sample, notes=(*sample.notes, *notes, *settings.notes())),
        dependent=dependent,
        regressors=tuple(regressors),
        design=design,
        searched=tuple(searched),
        scales=tuple(scale if own else None for scale, own in zip(scales, placed, strict=True)),
        problem=Problem(search=search, units=Units(centring, searched), **vars(settings)),
    )
    return replace(plan, truth=read_truth(spec["simulate"], plan)) if "simulate" in spec else plan


def _with_columns(term: SearchedTerm, sample: Sample) -> SearchedTerm:
    columns = [term.name]
    if term.transform == "break":
        slopes = [column for slope in term.slopes for column in sample.codings[slope].columns]
        columns = columns * term.intercept + [f"{term.name}:{column}" for column in slopes]
    elif term.transform == "candidates":
        width = sum(sample.blocks[name].shape[1] for name in term.candidates[0])
        columns = [f"{term.name}[{i + 1}]" for i in range(width)] if width > 1 else columns
    return replace(term, columns=tuple(columns))


def _with_gaps(items: Sequence[Node], terms: list[SearchedTerm], n: int) -> list[SearchedTerm]:
    """The terms of a family share the widest of their margins."""
    gaps: dict[object, int] = {}
    for item, term in zip(items, terms, strict=True):
        if term.transform in ("break", "ramp"):
            key = build.family(term)
            gaps[key] = max(gaps.get(key, 0), ranges.margin(item, term, n))
    return [replace(term, gap=gaps.get(build.family(term), 0)) for term in terms]


def _ranges(
    item: Node, term: SearchedTerm, scale: Scale | None, fixed: Model, notes: list[str]
) -> list[build.Range]:
    if term.transform == "candidates":
        return [(1, len(term.candidates))]
    if scale is None:
        return [ranges.ordered(n, *map(float, n.value)) for _, n in item["parameters"].items()]
    if term.transform == "break":
        return [ranges.break_range(item, term, scale, notes)]
    if term.transform == "ramp":
        return [ranges.ramp_range(item, term, scale, fixed, notes)]
    return [
        (ranges.decay_range if term.transform == "decay" else ranges.box_cox_range)(item, scale)
    ]


def _centring(
    sample: Sample, terms: Sequence[SearchedTerm], fixed: Model, means: Floats, intercept: bool
) -> Centring:
    ones, constant = np.ones((1, sample.n)), np.zeros(fixed.p)
    if intercept:
        constant[0] = 1
    elif fixed.spans(ones):
        constant = np.linalg.solve(fixed.triangle, fixed.basis @ fixed.weigh(ones)[0])
    centres = []
    for term in terms:
        centred = term.transform == "box_cox" and constant.any()
        centres.append(float(np.log(sample.blocks[term.variables[0]]).mean()) if centred else 0.0)
    return Centring(means, constant, tuple(centres))
