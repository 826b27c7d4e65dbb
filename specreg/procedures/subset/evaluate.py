"""Fit candidates and take them through the gates (Onishi, 2001, section 5, steps 4 to 7)."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from specreg.numerics import Flags, Floats, Ints
from specreg.procedures.subset.batch import Batch, Factors, batches, collinear_columns, factorize
from specreg.procedures.subset.fits import Fits, fit
from specreg.procedures.subset.gates.base import Gate
from specreg.procedures.subset.problem import UNFITTED, Problem, System
from specreg.procedures.subset.projection import slices
from specreg.procedures.subset.screen import hopefuls

PASSED = -1
SKIPPED = -2  # not wanted, or its loss is above the ceiling
_DUPLICATE, _INFEASIBLE, _TOO_FEW_ROWS, _SINGULAR = range(len(UNFITTED))

_CELLS = 2**18  # numbers in one working array
_FEWEST = 2  # candidates at a time, however many rows: they share each pass over the data


@dataclass(frozen=True)
class Evaluation:
    """What became of each candidate. The arrays are subsets x draws x λ."""

    subsets: Flags
    stage: NDArray[np.int16]  # PASSED, SKIPPED, or the place in `problem.stages` where it fell
    loss: Floats  # infinite without a fit
    shortfall: NDArray[np.float32]  # by what share of the critical value it missed its gate
    free: Ints  # each subset's number of estimated coefficients
    collinear: Counter[tuple[int, ...]]  # singular candidates, by the columns at fault


def evaluate(
    problem: Problem,
    subsets: Flags,
    wanted: Flags | None = None,
    ceiling: ArrayLike = np.inf,
    gates: Sequence[Gate] | None = None,
    *,
    race: bool = False,
) -> Evaluation:
    """Judge subsets (a flag for each term) for every draw of y, at every λ.

    `wanted` (subsets x λ) narrows that. A candidate whose loss exceeds `ceiling` (a number, or one
    for each draw) is fitted, but meets no gate. `gates` stand in for the problem's own.
    In a `race` only each draw's winner matters: the ceiling falls as candidates pass, and those
    that cannot win may be skipped unfitted.
    """
    # Once it has freed a block this large, glibc keeps the working arrays' pages between batches
    # instead of fetching them anew, which saves a fifth of the time.
    np.empty(8 * _CELLS)
    shape = (len(subsets), len(problem.y), len(problem.box_cox.lambdas))
    found = Evaluation(
        subsets,
        stage=np.full(shape, SKIPPED, dtype=np.int16),
        loss=np.full(shape, np.inf),
        shortfall=np.zeros(shape, dtype=np.float32),
        free=np.zeros(len(subsets), dtype=np.int64),
        collinear=Counter(),
    )
    held = problem.columns_of(subsets)
    asked = np.ones((shape[0], shape[2]), dtype=bool) if wanted is None else wanted
    repeated = asked & duplicates(problem, held)
    found.stage.swapaxes(1, 2)[repeated] = _DUPLICATE
    asked = asked & ~repeated
    # Those that no batch takes up keep this mark: their constraints contradict each other.
    found.stage.swapaxes(1, 2)[asked] = _INFEASIBLE
    ceilings = np.full(shape[1], ceiling, dtype=float)
    judge = _Judge(found, asked, ceilings, problem.gates if gates is None else gates, race)
    for system in problem.systems:
        rows = np.flatnonzero(asked[:, np.unique(system.lam)].any(axis=1))
        for batch in batches(system, held[rows]):
            judge.batch(system, replace(batch, index=rows[batch.index]))
    return found


def duplicates(problem: Problem, held: Flags) -> Flags:
    """Subsets x λ. A subset that no λ changes is one model, and counts at the λ nearest to 1."""
    lambdas = np.array(problem.box_cox.lambdas)
    unchanged = ~held[:, list(problem.box_cox.columns)].any(axis=1) & (
        not problem.box_cox.dependent
    )
    return np.outer(unchanged, np.arange(len(lambdas)) != np.abs(lambdas - 1).argmin())


@dataclass(frozen=True)
class _Judge:
    """Fills in an evaluation, batch by batch."""

    found: Evaluation
    asked: Flags
    ceiling: Floats
    gates: Sequence[Gate]
    race: bool

    def batch(self, system: System, batch: Batch) -> None:
        self.found.free[batch.index] = free = batch.free.shape[1]
        if free >= system.problem.n:
            self._mark(system, batch, _TOO_FEW_ROWS)
            return
        width = system.whole.responses.shape[1] + batch.columns.shape[1]
        for part in slices(len(batch), _CELLS // (width * max(free, 1))):
            some = batch.take(part)
            factors = factorize(system.whole, some)
            if (singular := factors.singular).any():
                lost = some.take(singular)
                faults = collinear_columns(system.whole, lost, factors.take(singular))
                self._name(faults, self._mark(system, lost, _SINGULAR))
                some, factors = some.take(~singular), factors.take(~singular)
            self._mark(system, some, SKIPPED)
            depth = max(free, 1) if self.race else width
            for few in slices(len(some), _CELLS // (depth * len(system.responses))):
                self._fit(system, some.take(few), factors.take(few))

    def _mark(self, system: System, batch: Batch, stage: int) -> Ints:
        """Give the subsets' candidates this stage; and count them, for each subset."""
        lambdas = np.unique(system.lam)
        asked = self.asked[batch.index][:, lambdas]
        subset, lam = np.nonzero(asked)
        self.found.stage[batch.index[subset], :, lambdas[lam]] = stage
        return asked.sum(axis=1)

    def _name(self, faults: Flags, candidates: Ints) -> None:
        patterns, which = np.unique(faults, axis=0, return_inverse=True)
        for pattern, count in zip(patterns, np.bincount(which.ravel(), candidates), strict=True):
            self.found.collinear[tuple(np.flatnonzero(pattern).tolist())] += int(count)

    def _fit(self, system: System, batch: Batch, factors: Factors) -> None:
        live = self.asked[batch.index][:, system.lam]
        if self.race:
            live &= hopefuls(system, batch, factors, self.ceiling)
        fits = fit(system, batch, factors, None if live.all() else live)
        self.found.loss.ravel()[self._cells(fits)] = fits.loss
        hopeless = fits.loss > self.ceiling[fits.draw]
        self._gates(fits.take(np.flatnonzero(~hopeless)) if hopeless.any() else fits, 0)

    def _gates(self, fits: Fits, first: int) -> None:
        for number, gate in enumerate(self.gates[first:], start=first):
            if not len(fits):
                return
            if vectors := gate.vectors(fits):
                size = max(_CELLS // fits.problem.n, _FEWEST) // vectors + 1
                if len(fits) > size:
                    for part in slices(len(fits), size):
                        self._gates(fits.take(part), number)
                    return
            reading = gate.read(fits)
            if (fallen := np.flatnonzero(reading.failed)).size:
                cells = self._cells(fits)[fallen]
                self.found.stage.ravel()[cells] = len(UNFITTED) + number
                self.found.shortfall.ravel()[cells] = reading.shortfall[fallen]
                fits = fits.take(np.flatnonzero(~reading.failed))
        self.found.stage.ravel()[self._cells(fits)] = PASSED
        if self.race:
            np.minimum.at(self.ceiling, fits.draw, fits.loss + fits.problem.criterion.tie)

    def _cells(self, fits: Fits) -> Ints:
        """The candidates' places in the flattened arrays of the evaluation."""
        _, draws, lambdas = self.found.stage.shape
        within = fits.system.draw * lambdas + fits.system.lam
        return (fits.batch.index * (draws * lambdas))[fits.subset] + within[fits.response]
