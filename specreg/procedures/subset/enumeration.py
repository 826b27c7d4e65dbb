"""The search that fits every candidate."""

from __future__ import annotations

import numpy as np

from specreg.numerics import Flags, Ints
from specreg.procedures.base import Context
from specreg.procedures.subset.evaluate import PASSED, evaluate
from specreg.procedures.subset.problem import Problem
from specreg.procedures.subset.tally import Tally

_TASK_SUBSETS = 2**14
_TASK_CELLS = 2**28  # candidates times rows in a task, so that progress shows on long samples


def enumerate_all(problem: Problem, context: Context) -> Tally:
    tally = Tally.of(problem)
    for part in context.map(tally_range, problem, ranges(problem), "Fitting candidates"):
        tally.merge(part)
    return tally


def ranges(problem: Problem) -> list[tuple[int, int]]:
    """The subsets' numbers, split into tasks in a way that does not depend on the workers."""
    count, cells = problem.space.count, problem.responses.size
    size = min(_TASK_SUBSETS, max(_TASK_CELLS // cells, 256))
    return [(start, min(start + size, count)) for start in range(0, count, size)]


def tally_range(problem: Problem, numbers: tuple[int, int]) -> Tally:
    tally = Tally.of(problem)
    tally.add(problem, evaluate(problem, problem.space.subsets(*numbers)))
    return tally


def winners(problem: Problem) -> tuple[Flags, Ints]:
    """The best candidate for each draw of y: its terms (draws x terms), and its λ's place or -1.

    Only a candidate that could still win meets the gates, so this is much quicker than a tally.
    """
    draws, count = len(problem.y), problem.space.count
    tie, lambdas = problem.criterion.tie, len(problem.box_cox.lambdas)
    ceiling, hopefuls = np.full(draws, np.inf), []
    # The order of the gates does not change who passes, and these two are cheap and strict.
    gates = sorted(problem.gates, key=lambda gate: gate.key not in ("threshold", "t"))
    size = min(_TASK_SUBSETS, max(2**20 // (draws * lambdas), 1))
    for start in range(0, count, size):
        subsets = problem.space.subsets(start, min(start + size, count))
        found = evaluate(problem, subsets, ceiling=ceiling, gates=gates, race=True)
        losses = np.where(found.stage == PASSED, found.loss, np.inf)
        ceiling = np.minimum(ceiling, losses.min(axis=(0, 2)) + tie)
        subset, draw, lam = np.nonzero((losses <= ceiling[:, None]) & np.isfinite(losses))
        hopefuls.append((found.subsets[subset], draw, lam, losses[subset, draw, lam]))
    held, draw, lam, loss = map(np.concatenate, zip(*hopefuls, strict=True))
    tied = np.flatnonzero(loss <= ceiling[draw])
    order = tied[np.lexsort((lam[tied], *~held[tied].T[::-1], held[tied].sum(axis=1), draw[tied]))]
    won, first = np.unique(draw[order], return_index=True)
    terms, places = np.zeros((draws, problem.space.terms), dtype=bool), np.full(draws, -1)
    terms[won], places[won] = held[order[first]], lam[order[first]]
    return terms, places
