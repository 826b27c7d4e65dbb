"""What a search keeps of the candidates it has seen. Tallies of parts merge, in any order."""

from __future__ import annotations

import bisect
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from specreg.numerics import Flags, Floats, Ints
from specreg.procedures.subset.criteria import criterion
from specreg.procedures.subset.evaluate import PASSED, SKIPPED, Evaluation
from specreg.procedures.subset.problem import UNFITTED, Problem

_MISSES = 12  # kept at each gate for their fit, and as many again for their nearness
_COLLINEAR_SETS = 10


@dataclass(frozen=True)
class Candidate:
    terms: tuple[int, ...]  # places in `problem.terms`, ascending
    lam: int  # a place in `problem.box_cox.lambdas`
    loss: float = 0.0
    shortfall: float = 0.0

    @property
    def precedence(self) -> tuple[int, tuple[int, ...], int]:
        """The tie rule: fewer terms, then the order of declaration."""
        return len(self.terms), self.terms, self.lam


@dataclass
class Tally:
    """For a problem with one draw of y. Start with `Tally.of(problem)`."""

    top: int
    tie: float
    fallen: Counter[str] = field(default_factory=Counter)  # by stage
    passed: int = 0
    bounded: int = 0  # ruled out by a bound on the loss, and so never tested
    unexplored: int = 0  # neither tested nor ruled out, when a search was stopped
    open_loss: float = np.inf  # no unexplored candidate has a smaller loss
    contenders: list[Candidate] = field(default_factory=list)
    likeliest: Candidate | None = None  # of those that passed, the least AIC, which is its `loss`
    misses: dict[str, list[Candidate]] = field(default_factory=dict)  # only while none has passed
    collinear: Counter[tuple[int, ...]] = field(default_factory=Counter)

    @classmethod
    def of(cls, problem: Problem) -> Tally:
        return cls(problem.rank.top, problem.criterion.tie)

    @property
    def ceiling(self) -> float:
        """A candidate whose loss is above this cannot take a place, not even by a tie."""
        full = len(self.contenders) >= self.top
        return self.contenders[self.top - 1].loss + self.tie if full else np.inf

    @property
    def leaders(self) -> list[Candidate]:
        """The j best, best first. Each place goes by the tie rule among the best that are left."""
        left, leaders = list(self.contenders), list[Candidate]()
        while left and len(leaders) < self.top:
            tied = bisect.bisect_right(left, left[0].loss + self.tie, key=lambda c: c.loss)
            leaders.append(left.pop(min(range(tied), key=lambda i: left[i].precedence)))
        return leaders

    def add(self, problem: Problem, found: Evaluation) -> None:
        """Count an evaluation. Its SKIPPED candidates are the caller's to count."""
        stage, loss = found.stage[:, 0], found.loss[:, 0]
        counts = np.bincount(stage.ravel() - SKIPPED, minlength=len(problem.stages) - SKIPPED)
        part = Tally(self.top, self.tie, collinear=found.collinear)
        part.fallen.update(dict(zip(problem.stages, counts[-SKIPPED:].tolist(), strict=True)))
        part.passed = int(counts[PASSED - SKIPPED])
        if part.passed:
            part.contenders = _least(found, loss, stage == PASSED, self.top, self.tie)
            part.likeliest = _likeliest(problem, found)
        elif not self.passed:
            for number in np.flatnonzero(counts[len(UNFITTED) - SKIPPED :]) + len(UNFITTED):
                part.misses[problem.stages[number]] = [
                    *_least(found, loss, stage == number, _MISSES),
                    *_least(found, found.shortfall[:, 0].astype(float), stage == number, _MISSES),
                ]
        self.merge(part)

    def merge(self, other: Tally) -> None:
        self.fallen.update(other.fallen)
        self.passed += other.passed
        self.bounded += other.bounded
        self.unexplored += other.unexplored
        self.open_loss = min(self.open_loss, other.open_loss)
        self._admit(other.contenders)
        known = [candidate for candidate in (self.likeliest, other.likeliest) if candidate]
        self.likeliest = _first(known, self.tie)
        for gate, misses in other.misses.items():
            self.misses[gate] = _nearest({*self.misses.get(gate, ()), *misses})
        if self.passed:
            self.misses.clear()
        both = self.collinear + other.collinear
        smallest = sorted(both, key=lambda columns: (len(columns), columns))[:_COLLINEAR_SETS]
        self.collinear = Counter({columns: both[columns] for columns in smallest})

    def _admit(self, newcomers: Iterable[Candidate]) -> None:
        """Keep whoever may yet lead: fewer than j others beat it both on loss and on a tie."""
        ranked = sorted([*self.contenders, *newcomers], key=_by_loss)
        self.contenders = []
        precedences: list[tuple[int, tuple[int, ...], int]] = []
        for candidate in ranked:
            if candidate.loss > self.ceiling:
                break
            if bisect.bisect_left(precedences, candidate.precedence) < self.top:
                self.contenders.append(candidate)
                bisect.insort(precedences, candidate.precedence)


def _by_loss(candidate: Candidate) -> tuple[float, tuple[int, tuple[int, ...], int]]:
    return candidate.loss, candidate.precedence


def _first(candidates: list[Candidate], tie: float) -> Candidate | None:
    least = min((candidate.loss for candidate in candidates), default=0)
    tied = (candidate for candidate in candidates if candidate.loss <= least + tie)
    return min(tied, key=lambda candidate: candidate.precedence, default=None)


def _nearest(misses: set[Candidate]) -> list[Candidate]:
    fittest = sorted(misses, key=_by_loss)
    closest = sorted(fittest, key=lambda miss: miss.shortfall)
    return list(dict.fromkeys(fittest[:_MISSES] + closest[:_MISSES]))


def _least(
    found: Evaluation, key: Floats, among: Flags, count: int, tie: float | None = None
) -> list[Candidate]:
    """The `count` candidates with the least key; and with `tie`, all that tie with the last."""
    subset, lam = np.nonzero(among)
    values = key[subset, lam]
    last = min(count, len(values)) - 1
    chosen: Ints = np.flatnonzero(values <= np.partition(values, last)[last] + (tie or 0))
    if tie is None:
        losses = found.loss[subset[chosen], 0, lam[chosen]]
        chosen = chosen[np.lexsort((losses, values[chosen]))[:count]]
    return [
        Candidate(
            tuple(np.flatnonzero(found.subsets[i]).tolist()),
            int(m),
            float(found.loss[i, 0, m]),
            float(found.shortfall[i, 0, m]),
        )
        for i, m in zip(subset[chosen], lam[chosen], strict=True)
    ]


def _likeliest(problem: Problem, found: Evaluation) -> Candidate | None:
    """Wanted only where the ranking ignores the Jacobian: adjusted R² across transformed y."""
    if problem.rank.by != "adjusted_r2" or not problem.box_cox.dependent:
        return None
    subset, lam = np.nonzero(passed := found.stage[:, 0] == PASSED)
    free, tie, aic = found.free[subset], problem.criterion.tie, found.loss.copy()
    aic[subset, 0, lam] += criterion(problem, "aic").loss(1, free, 0, lam)
    aic[subset, 0, lam] -= problem.criterion.loss(1, free, 0, lam)
    return _first(_least(replace(found, loss=aic), aic[:, 0], passed, 1, tie), tie)
