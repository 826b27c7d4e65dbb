"""Under equality constraints, a space is cut into parts that each have one substitution.

A constraint binds a candidate that holds one of its terms. If every candidate of a part holds a
term that the constraint can be solved for, the part is an unconstrained search on other columns.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from specreg.numerics import Flags
from specreg.procedures.subset.bound.layout import optional_clusters
from specreg.procedures.subset.constraints import Constraints, Substitution
from specreg.procedures.subset.problem import Problem
from specreg.procedures.subset.space import Cluster, Space

_MOST_PARTS = 256
_LAST_RESORT = 1e100  # times a column's spread, so that it is solved for only if no other can be


class Part(NamedTuple):
    space: Space
    substitution: Substitution


def split(problem: Problem, space: Space) -> tuple[list[Part], int]:
    """The parts, and how many constraints had to be left out to keep the parts few.

    Leaving one out can only lower a sum of squares, and save a candidate one coefficient.
    """
    count, constraints = len(problem.names), problem.constraints
    rows = len(constraints.values) if constraints else 0
    while constraints and len(constraints.values):
        parts = list(islice(_parts(problem, constraints, space), _MOST_PARTS + 1))
        if len(parts) <= _MOST_PARTS:
            return [part for part in parts if part], rows - len(constraints.values)
        constraints = Constraints(constraints.matrix[:-1], constraints.values[:-1])
    none = Substitution(np.eye(count), np.zeros(count), np.zeros(count, dtype=bool))
    return [Part(space, none)], rows


def forced_columns(problem: Problem, space: Space) -> Flags:
    """Those that every subset holds, the intercept included."""
    return problem.columns_of(space.subset(tuple(space.forced)))[0]


def _parts(problem: Problem, constraints: Constraints, space: Space) -> Iterator[Part | None]:
    """None stands for a part whose candidates cannot meet the constraints."""
    clusters, forced = list(optional_clusters(space)), forced_columns(problem, space)
    terms = tuple(term for cluster in clusters for unit in cluster.units for term in unit)
    optional = problem.columns_of(space.subset(terms))[0] & ~forced
    involved = constraints.matrix != 0
    undecided = involved[~(involved & forced).any(axis=1)].any(axis=0) & optional
    if not undecided.any():
        spread = problem.systems[0].whole.spread
        spread = np.where(spread > 0, spread, 1) * np.where(forced, 1, _LAST_RESORT)
        substitution = constraints.substitute(forced | optional, spread)
        if substitution is None or not (undecided := substitution.solved & optional).any():
            yield Part(space, substitution) if substitution else None
            return
    column = int(undecided.argmax())
    term = next(term for term in terms if column in problem.terms[term].columns)
    always = Cluster((tuple(space.forced),), 1, 1)
    cluster = next(cluster for cluster in clusters if any(term in unit for unit in cluster.units))
    others = [always] * bool(space.forced) + [other for other in clusters if other is not cluster]
    for half in _halves(cluster, term):
        yield from _parts(problem, constraints, replace(space, clusters=(*others, *half)))


def _halves(cluster: Cluster, term: int) -> list[tuple[Cluster, ...]]:
    """The cluster's choices with the first unit that holds the term, and those without it."""
    place = next(place for place, unit in enumerate(cluster.units) if term in unit)
    if cluster.ordered:
        return [(replace(cluster, least=place + 1),), (replace(cluster, most=place),)]
    unit, rest = cluster.units[place], cluster.units[:place] + cluster.units[place + 1 :]
    return [
        (Cluster((unit,), 1, 1), Cluster(rest, max(cluster.least - 1, 0), cluster.most - 1)),
        (Cluster(rest, cluster.least, min(cluster.most, len(rest))),),
    ]
