"""What the notes and the nearest misses need, which a bounded search never looks at."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from specreg.executors import SERIAL_BLAS
from specreg.procedures.subset.bound.explorer import work_alone
from specreg.procedures.subset.bound.forest import Forest
from specreg.procedures.subset.bound.frontier import Frontier
from specreg.procedures.subset.criteria import Rank
from specreg.procedures.subset.evaluate import evaluate
from specreg.procedures.subset.gates.base import Gate
from specreg.procedures.subset.problem import Problem
from specreg.procedures.subset.tally import Candidate, Tally

_MISSES = 12
_CALLS = 400  # of the kernel, in each short search: a count, so that the outcome repeats


def add_runners_up(problem: Problem, tally: Tally) -> None:
    """Fill in the tally's `likeliest` or its `misses`. The funnel stays as it is."""
    with SERIAL_BLAS:
        if leaders := tally.leaders:
            if problem.rank.by == "adjusted_r2" and problem.box_cox.dependent:
                tally.likeliest = _at_every_lambda(problem, leaders).likeliest
        elif problem.gates and not tally.unexplored:
            signs = tuple(gate for gate in problem.gates if gate.key == "sign")
            known = tuple(gate for gate in problem.gates if gate.key in ("sign", "t"))
            good = [c for gates in {(), signs, known} for c in _good_fits(problem, gates)]
            if good:
                tally.merge(
                    Tally(tally.top, tally.tie, misses=_at_every_lambda(problem, good).misses)
                )


def _at_every_lambda(problem: Problem, candidates: list[Candidate]) -> Tally:
    subsets = np.concatenate([problem.space.subset(candidate.terms) for candidate in candidates])
    tally = Tally.of(problem)
    tally.add(problem, evaluate(problem, np.unique(subsets, axis=0)))
    return tally


def _good_fits(problem: Problem, gates: tuple[Gate, ...]) -> list[Candidate]:
    """Under fewer gates. Of the criteria, BIC is the likeliest to keep only significant terms."""
    lacks_t = "t" in {gate.key for gate in problem.gates} - {gate.key for gate in gates}
    easier = replace(
        problem, gates=gates, rank=Rank("bic" if lacks_t else problem.rank.by, _MISSES)
    )
    frontier = Frontier.at_roots(Forest(easier))
    work_alone(frontier, age=_CALLS)
    return frontier.ledger.tally().leaders
