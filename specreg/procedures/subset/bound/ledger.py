"""The candidates that a search has put through the gates.

Which ones those are depends on how soon good candidates turned up, and so on timing. But every
search tests all that reach the final ceiling and that the bound cannot exclude. The funnel counts
exactly those as tested, and the others, which that ceiling rules out, with the untested.
"""

from __future__ import annotations

from collections import Counter

import numpy as np

from specreg.numerics import Floats
from specreg.procedures.subset.evaluate import PASSED, SKIPPED, Evaluation
from specreg.procedures.subset.gates.tracking import Threshold
from specreg.procedures.subset.problem import Problem
from specreg.procedures.subset.tally import Tally

_STEPS = 64  # to a unit of loss; counts are kept by the step, so that they take little memory


class Ledger:
    def __init__(self, problem: Problem, ceiling: float) -> None:
        self._tally = Tally.of(problem)
        self._stages = problem.stages
        self._counts: Counter[tuple[float, int]] = Counter()  # by rounded loss and stage
        self.ceiling = _rounded_up(ceiling)  # no candidate with a greater loss can take a place
        self.tested = 0
        self._promised = np.empty(0)

    @classmethod
    def of(cls, problem: Problem) -> Ledger:
        """For a new search. The spec's threshold of fit, if it has one, is the first ceiling."""
        criterion = problem.criterion
        limits = (gate.limit for gate in problem.gates if isinstance(gate, Threshold))
        return cls(problem, min(map(criterion.loss_at, limits), default=np.inf) + criterion.tie)

    def expect(self, losses: Floats) -> None:
        """Lower the ceiling now for candidates that are sure to pass, with at most these losses."""
        top = self._tally.top
        self._promised = np.sort(np.concatenate([self._promised, losses]))[:top]
        if len(self._promised) == top:
            self.lower(self._promised[-1] + self._tally.tie)

    def add(self, problem: Problem, found: Evaluation) -> None:
        fitted = (found.stage != SKIPPED) & np.isfinite(found.loss)
        steps = np.ceil(found.loss[fitted] * _STEPS) / _STEPS
        self._counts.update(zip(steps.tolist(), found.stage[fitted].tolist(), strict=True))
        self.tested += len(steps)
        self._tally.add(problem, found)
        self.lower(self._tally.ceiling)

    def merge(self, other: Ledger) -> None:
        self._counts.update(other._counts)
        self.tested += other.tested
        self._tally.merge(other._tally)
        self.lower(self._tally.ceiling)

    def lower(self, ceiling: float) -> None:
        self.ceiling = min(self.ceiling, _rounded_up(ceiling))

    def tally(self) -> Tally:
        """The leaders and the tested candidates. The untested are the caller's to count."""
        seen = self._tally
        tally = Tally(seen.top, seen.tie, contenders=[*seen.contenders], misses={**seen.misses})
        for (loss, stage), count in self._counts.items():
            if loss <= self.ceiling and stage == PASSED:
                tally.passed += count
            elif loss <= self.ceiling:
                tally.fallen[self._stages[stage]] += count
        return tally


def _rounded_up(loss: float) -> float:
    return float(np.ceil(loss * _STEPS) / _STEPS)
