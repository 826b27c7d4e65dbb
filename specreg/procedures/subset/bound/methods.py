"""One search, by either method."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from specreg.numerics import Flags, Ints
from specreg.procedures.base import Context
from specreg.procedures.subset import enumeration
from specreg.procedures.subset.bound.settings import ENUMERATION, Search, Settings
from specreg.procedures.subset.bound.watch import TIME_LIMIT, Watch
from specreg.procedures.subset.problem import Problem
from specreg.procedures.subset.tally import Tally

_FEW_TO_REDRAW = 50_000  # candidates; up to here, enumerating many draws at once is the faster


def search(problem: Problem, settings: Settings, context: Context) -> tuple[Tally, Search]:
    """For one draw of y. At the time limit, or at Ctrl-C, this returns the best so far."""
    watch = Watch(settings.time_limit, takes_interrupts=True)
    tally = _run(problem, settings, context, watch)
    if not tally.unexplored:
        return tally, Search(settings.method, proven=True, stopped=None, bound=None, gap=None)
    score, gap = problem.criterion.score, None
    if leaders := tally.leaders:
        best = leaders[0].loss
        gap = float(abs(score(best) - score(min(best, tally.open_loss))))
    bound = float(score(tally.open_loss)) if math.isfinite(tally.open_loss) else None
    return tally, Search(settings.method, False, watch.reason or TIME_LIMIT, bound, gap)


def winners(problem: Problem) -> tuple[Flags, Ints]:
    """The best candidate for each draw of y: its terms (draws x terms), and its λ's place or -1."""
    if problem.candidates <= _FEW_TO_REDRAW:
        return enumeration.winners(problem)
    from specreg.procedures.subset.bound.driver import branch_and_bound

    terms = np.zeros((len(problem.y), problem.space.terms), dtype=bool)
    places = np.full(len(problem.y), -1)
    for draw, y in enumerate(problem.y):
        single = replace(problem, y=y[None], rank=replace(problem.rank, top=1))
        for leader in branch_and_bound(single, Context(seed=0), Watch()).leaders:
            terms[draw, list(leader.terms)], places[draw] = True, leader.lam
    return terms, places


def _run(problem: Problem, settings: Settings, context: Context, watch: Watch) -> Tally:
    if settings.method == ENUMERATION:
        return _enumerate(problem, context, watch)
    from specreg.procedures.subset.bound.driver import branch_and_bound
    from specreg.procedures.subset.bound.runners_up import add_runners_up

    tally = branch_and_bound(problem, context, watch)
    add_runners_up(problem, tally)
    return tally


def _enumerate(problem: Problem, context: Context, watch: Watch) -> Tally:
    tally, ranges = Tally.of(problem), enumeration.ranges(problem)
    with watch.interruptible():
        for part in context.map(enumeration.tally_range, problem, ranges, "Fitting candidates"):
            merged = Tally.of(problem)  # a new one, so that Ctrl-C leaves none half merged
            merged.merge(tally)
            merged.merge(part)
            tally = merged
            if watch.reason:
                break
    if unexplored := problem.candidates - tally.passed - tally.fallen.total():
        from specreg.procedures.subset.bound.forest import Forest

        tally.unexplored = unexplored
        tally.open_loss = min((node.least_loss for node in Forest(problem).roots()), default=np.inf)
    return tally
