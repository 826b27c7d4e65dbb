"""A small space around a good candidate, in which a long search looks for better ones."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from specreg.numerics import Floats
from specreg.procedures.subset.problem import Problem
from specreg.procedures.subset.space import Cluster, Space
from specreg.procedures.subset.tally import Candidate

_NEW_TERMS = 20


def neighbourhood(problem: Problem, centre: Candidate) -> Space:
    """The subsets of the candidate's terms and of those that would add most to it."""
    gains = _gains(problem, centre)
    gains[list(centre.terms)] = np.inf
    enough = np.sort(gains)[-min(len(centre.terms) + _NEW_TERMS, len(gains))]
    clusters = (_narrowed(cluster, gains, enough) for cluster in problem.space.clusters)
    return replace(problem.space, clusters=tuple(clusters))


def _gains(problem: Problem, centre: Candidate) -> Floats:
    """For each term, the sum of what its columns would explain singly."""
    system = next(system for system in problem.systems if centre.lam in system.lam)
    whole = system.whole
    held = problem.columns_of(problem.space.subset(centre.terms))[0]
    basis = np.linalg.qr(whole.columns[held].T).Q
    left = whole.columns - whole.columns @ basis @ basis.T
    lengths = np.linalg.norm(left, axis=1)
    lengths[lengths <= whole.negligible] = np.inf
    gains = (left @ whole.responses[system.lam.tolist().index(centre.lam)] / lengths) ** 2
    return np.array([gains[list(term.columns)].sum() for term in problem.terms])


def _narrowed(cluster: Cluster, gains: Floats, enough: float) -> Cluster:
    worth = np.array([gains[list(unit)].max() for unit in cluster.units])
    if cluster.ordered:
        reach = np.flatnonzero(worth >= enough).max(initial=-1) + 1
        return replace(cluster, most=int(np.clip(reach, cluster.least, cluster.most)))
    count = max(int((worth >= enough).sum()), cluster.least)
    units = tuple(cluster.units[place] for place in np.sort(np.argsort(-worth)[:count]))
    return replace(cluster, units=units, most=min(cluster.most, count))
