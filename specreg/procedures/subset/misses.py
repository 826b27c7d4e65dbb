"""When nothing passes: the nearest candidates, and what would admit each (section 3.5)."""

from __future__ import annotations

import numpy as np

from specreg.procedures.subset.evaluate import PASSED, evaluate
from specreg.procedures.subset.gates.base import Change
from specreg.procedures.subset.gates.significance import Hypothesis
from specreg.procedures.subset.models import term_names
from specreg.procedures.subset.problem import Problem
from specreg.procedures.subset.refit import checks, refit
from specreg.procedures.subset.results import Miss
from specreg.procedures.subset.tally import Candidate, Tally

_MOST = 10
_KNOWLEDGE = ("sign", "bound")


def nearest_misses(problem: Problem, tally: Tally) -> tuple[Miss, ...]:
    """Of the near and the well-fitting failures at each gate: those that keep the signs and
    bounds first, then those that fail the fewest gates, by the least margin."""
    pool = sorted(
        {miss for misses in tally.misses.values() for miss in misses},
        key=lambda miss: (round(miss.loss / problem.criterion.tie), miss.precedence),
    )
    if not pool:
        return ()
    subsets = np.concatenate([problem.space.subset(miss.terms) for miss in pool])
    wanted = np.eye(len(problem.box_cox.lambdas), dtype=bool)[[miss.lam for miss in pool]]
    unreasonable, failures, margin = np.zeros((3, len(pool)))
    for gate in problem.gates:
        found = evaluate(problem, subsets, wanted, gates=(gate,))
        failed = found.stage[:, 0][wanted] != PASSED
        unreasonable += failed * (gate.key in _KNOWLEDGE)
        failures += failed
        margin += found.shortfall[:, 0][wanted]
    # Rounding must not decide between two forms of one model.
    order = np.lexsort((margin.round(5), failures, unreasonable))[: min(problem.rank.top, _MOST)]
    return tuple(miss for place in order if (miss := _miss(problem, pool[place])))


def _miss(problem: Problem, candidate: Candidate) -> Miss | None:
    if (fits := refit(problem, candidate)) is None:
        return None
    verdicts = checks(fits)
    failed = {name: check for name, check in verdicts.items() if check.status == "failed"}
    admit = list(dict.fromkeys(change for check in failed.values() for change in check.admit))
    if any(change.key in ("tests.t", "tests.t.level") for change in admit):
        # A hypothesis without a level of its own would follow that of the t test.
        admit += [
            Change("set", f"{gate.path}.level", gate.level)
            for gate in problem.gates
            if isinstance(gate, Hypothesis) and gate.name in verdicts.keys() - failed.keys()
        ]
    score = float(problem.criterion.score(fits.loss)[0])
    return Miss(
        term_names(fits), problem.box_cox.lambdas[candidate.lam], score, failed, tuple(admit)
    )
