"""From the candidates that the kernel finds to the gates, which alone decide on a place."""

from __future__ import annotations

import threading
from dataclasses import dataclass

import numpy as np

from specreg.numerics import Flags, Floats, Ints
from specreg.procedures.subset.bound.arrays import Found
from specreg.procedures.subset.bound.forest import Forest
from specreg.procedures.subset.bound.ledger import Ledger
from specreg.procedures.subset.bound.tree import Tree
from specreg.procedures.subset.evaluate import evaluate

LARGEST_BATCH = 4096
_SMALLEST_BATCH = 64
_PATIENCE = 1.1  # a candidate waits until the search is at most this many times as old
_CELLS = 2**26  # candidates times rows in one visit to the gates, so that a stop is soon noticed


@dataclass(frozen=True)
class _Batch:
    subsets: Flags
    lam: Ints
    least_loss: Floats

    def take(self, which: Ints | Flags | slice) -> _Batch:
        return _Batch(self.subsets[which], self.lam[which], self.least_loss[which])

    def within(self, ceiling: float) -> _Batch:
        return self.take(self.least_loss <= ceiling)

    def join(self, other: _Batch) -> _Batch:
        return _Batch(
            np.concatenate([self.subsets, other.subsets]),
            np.concatenate([self.lam, other.lam]),
            np.concatenate([self.least_loss, other.least_loss]),
        )


class Judge:
    """Keeps a ledger for any number of threads. Call `settle` once they are done.

    A visit to the gates costs as much as thousands of nodes, so candidates wait for company.
    """

    def __init__(self, forest: Forest, ledger: Ledger) -> None:
        self._problem, self._ledger = forest.problem, ledger
        self._nobody = _Batch(
            np.empty((0, forest.problem.space.terms), dtype=bool),
            np.empty(0, np.int64),
            np.empty(0),
        )
        self._waiting = self._nobody
        self._last_visit = 0
        self._lock = threading.Lock()

    @property
    def batch_size(self) -> int:
        """Small while each batch may lower the ceiling; large once the gates take the time."""
        most = min(LARGEST_BATCH, max(_CELLS // self._problem.n, 8))
        return min(max(_SMALLEST_BATCH, self._ledger.tested // 4), most)

    def receive(self, tree: Tree, found: Found) -> None:
        subsets = tree.layout.subsets(found.marks)
        real = np.flatnonzero(subsets.any(axis=1))  # the empty subset is no candidate
        least = tree.least_loss(found.marks, found.least_ssr)
        batch = _Batch(subsets, np.full(len(least), tree.lam), least).take(real)
        with self._lock:
            if tree.all_pass:
                self._ledger.expect(tree.most_loss(found.marks, found.most_ssr)[real])
            self._waiting = self._waiting.join(batch).within(self._ledger.ceiling)

    def attend(self, tree: Tree, age: int) -> None:
        """Visit the gates if enough candidates wait, or if a verdict on a few is overdue."""
        waiting = len(self._waiting.lam)
        if tree.all_pass:
            due = waiting > self._problem.rank.top + self.batch_size
        else:
            due = waiting >= self.batch_size or age > self._last_visit * _PATIENCE + 2
        if due and waiting:
            self._last_visit = age
            self.settle()

    def settle(self) -> None:
        """The best few go first, since they may rule out the rest."""
        with self._lock:
            batch, self._waiting = self._waiting, self._nobody
        order, few = np.argsort(batch.least_loss), 2 * self._problem.rank.top
        for places in np.split(order, range(few, len(order), LARGEST_BATCH)):
            self._judge(batch.take(places))

    def _judge(self, batch: _Batch) -> None:
        problem, ceiling = self._problem, self._ledger.ceiling
        if len((batch := batch.within(ceiling)).lam):
            # In the order of the tie rule, so that equally near misses are kept by it too.
            batch = batch.take(
                np.lexsort((batch.lam, *~batch.subsets.T[::-1], batch.subsets.sum(axis=1)))
            )
            wanted = batch.lam[:, None] == np.arange(len(problem.box_cox.lambdas))
            verdicts = evaluate(problem, batch.subsets, wanted, ceiling)
            with self._lock:
                self._ledger.add(problem, verdicts)
