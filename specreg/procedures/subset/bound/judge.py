"""From the candidates that the kernel finds to the gates, which alone decide on a place."""

from __future__ import annotations

import threading
from dataclasses import dataclass

import numpy as np

from specreg.numerics import Flags, Floats, Ints
from specreg.procedures.subset.bound.arrays import Found
from specreg.procedures.subset.bound.ledger import Ledger
from specreg.procedures.subset.bound.tree import Forest, Tree
from specreg.procedures.subset.evaluate import evaluate

LARGEST_BATCH = 4096
_SMALLEST_BATCH = 64
_CELLS = 2**24  # candidates times rows in one visit to the gates, so that a stop is soon noticed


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
    """Keeps a ledger for any number of threads. Call `settle` once they are done."""

    def __init__(self, forest: Forest, ledger: Ledger) -> None:
        self._forest, self._ledger = forest, ledger
        self._put_off: _Batch | None = None
        self._lock = threading.Lock()

    @property
    def batch_size(self) -> int:
        """Small while each batch may lower the ceiling; large once the gates take the time."""
        most = min(LARGEST_BATCH, max(_CELLS // self._forest.problem.n, 8))
        return min(max(_SMALLEST_BATCH, self._ledger.tested // 4), most)

    def receive(self, tree: Tree, found: Found) -> None:
        """A visit to the gates costs as much as thousands of nodes, so it is put off where their
        verdict is known. Elsewhere the best few go first, since they may rule out the rest."""
        subsets = self._forest.layout.subsets(found.marks)
        real = subsets.any(axis=1)  # the empty subset is no candidate
        least = tree.least_loss(found.marks, found.least_ssr)
        batch = _Batch(subsets, np.full(len(least), tree.lam), least).take(real)
        if tree.all_pass:
            with self._lock:
                self._ledger.expect(tree.most_loss(found.marks, found.most_ssr)[real])
                batch = batch.join(self._put_off) if self._put_off else batch
                self._put_off = batch.within(self._ledger.ceiling)
        else:
            for places in np.split(
                np.argsort(batch.least_loss), [2 * self._forest.problem.rank.top]
            ):
                self._judge(batch.take(places))

    def settle(self) -> None:
        waiting, self._put_off = self._put_off, None
        if waiting:
            for start in range(0, len(waiting.lam), LARGEST_BATCH):
                self._judge(waiting.take(slice(start, start + LARGEST_BATCH)))

    def _judge(self, batch: _Batch) -> None:
        problem, ceiling = self._forest.problem, self._ledger.ceiling
        if len((batch := batch.within(ceiling)).lam):
            # In the order of the tie rule, so that equally near misses are kept by it too.
            batch = batch.take(np.lexsort((*~batch.subsets.T[::-1], batch.subsets.sum(axis=1))))
            wanted = batch.lam[:, None] == np.arange(len(self._forest.trees))
            verdicts = evaluate(problem, batch.subsets, wanted, ceiling)
            with self._lock:
                self._ledger.add(problem, verdicts)
