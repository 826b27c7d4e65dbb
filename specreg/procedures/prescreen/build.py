"""A declared term as a transform of given data: the sample's, or new rows to predict."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from specreg.data.sample import Sample
from specreg.numerics import Floats
from specreg.procedures.prescreen.records import ROW, SearchedTerm
from specreg.procedures.prescreen.transforms import (
    BoxCox,
    Break,
    Candidates,
    Decay,
    Formula,
    Motion,
    Parameter,
    Ramp,
    Transform,
)
from specreg.spec.algebra import evaluate, is_condition
from specreg.spec.expressions import Apply, Name, names, parse, walk

Source = Callable[[str], Floats]  # a term's name to its columns, shaped (rows, columns)
Range = tuple[float, float]

_MOTIONS = {"ramp": Motion.KINKED, "break": Motion.JUMPING, "candidates": Motion.LISTED}


def sample_columns(sample: Sample, name: str) -> Floats:
    """With the sample filled in, a Source."""
    return sample.time[:, None] if name == ROW else sample.blocks[name]


def motion(term: SearchedTerm, parameter: str) -> Motion:
    """How the term moves with one of its parameters. An expression shows it in its operators."""
    if term.transform != "expression":
        return _MOTIONS.get(term.transform, Motion.SMOOTH)
    over = [
        part
        for part in walk(parse(term.expression))
        if isinstance(part, Apply) and Name(parameter) in names(part)
    ]
    if any(map(is_condition, over)):
        return Motion.JUMPING
    kinked = any(part.operator in ("abs", "min", "max") for part in over)
    return Motion.KINKED if kinked else Motion.SMOOTH


def family(term: SearchedTerm) -> tuple[object, ...]:
    """What terms share when they differ in their parameters alone."""
    return term.transform, term.variables, frozenset(term.slopes), term.intercept, term.candidates


def shifting(term: SearchedTerm, source: Source) -> Floats:
    """The columns whose coefficients a break shifts, as rows."""
    level = np.ones((len(source(term.variables[0])), int(term.intercept)))
    return np.column_stack([level, *map(source, term.slopes)]).T.copy()


def transform(
    term: SearchedTerm, source: Source, ranges: Sequence[Range], centre: float = 0.0
) -> Transform:
    """`ranges` has one entry for each of the term's parameters."""
    parameters = tuple(
        Parameter(name, low, high, motion(term, name))
        for name, (low, high) in zip(term.parameters, ranges, strict=True)
    )
    if term.transform == "candidates":
        groups = [np.column_stack([*map(source, group)]).T for group in term.candidates]
        return Candidates(np.array(groups), term.parameters[0], family(term))
    if term.transform == "expression":
        inputs = {name: source(name)[:, 0] for name in term.variables}
        return Formula(partial(evaluate, parse(term.expression)), inputs, parameters)
    w, parameter = np.ascontiguousarray(source(term.variables[0])[:, 0]), parameters[0]
    if term.transform == "box_cox":
        return BoxCox(w, parameter, centre, family(term))
    if term.transform == "decay":
        return Decay(w, parameter, family(term))
    if term.transform == "ramp":
        return Ramp(w, parameter, term.gap, family(term))
    return Break(w, shifting(term, source), parameter, term.gap, family(term))
