"""The open nodes of a search, which threads and workers borrow and give back."""

from __future__ import annotations

import math
import sys
import threading
from collections.abc import Iterable

from specreg.procedures.subset.bound.forest import Forest
from specreg.procedures.subset.bound.ledger import Ledger
from specreg.procedures.subset.bound.tree import Node

_CROWDED = 2000  # open nodes; beyond this they are taken depth first, which adds no more


class Frontier:
    """Every candidate is in the ledger, ruled out, or in a node that is waiting here or is lent."""

    def __init__(self, forest: Forest, nodes: Iterable[Node], ledger: Ledger, age: int = 0) -> None:
        self.forest, self.ledger = forest, ledger
        self.age = age  # in calls of the kernel
        self.stopped = False
        self._waiting = list(nodes)
        self._lent: dict[int, Node] = {}  # by their ids
        self._changed = threading.Condition()
        self._idle = self._turns = 0

    @classmethod
    def at_roots(cls, forest: Forest) -> Frontier:
        return cls(forest, forest.roots(), Ledger.of(forest.problem))

    def resumed(self, ceiling: float = math.inf) -> Frontier:
        """The same search after a stop; with a lower ceiling, if one is known."""
        self.ledger.lower(ceiling)
        return Frontier(self.forest, self.open(), self.ledger, self.age)

    @property
    def hungry(self) -> bool:
        """Whether a thread is waiting for a node."""
        return self._idle > len(self._waiting)

    def open(self) -> list[Node]:
        """The nodes, waiting or lent, that may still hold a candidate for a place."""
        with self._changed:
            return self._hopeful([*self._waiting, *self._lent.values()])

    def take(self) -> Node | None:
        """A node for this thread; None once there will be no more.

        Each tree has its turn, and gives the node with its best bound. So a region where nothing
        passes the gates cannot hold up the search before it has a ceiling.
        """
        with self._changed:
            self._idle += 1
            self._changed.wait_for(lambda: self._waiting or self.stopped or not self._lent)
            self._idle -= 1
            if self.stopped or not self._waiting:
                return None
            nodes, place, trees = self._waiting, -1, len(self.forest.trees)
            self._turns += 1
            if len(nodes) < _CROWDED:
                keys = [((node.tree - self._turns) % trees, node.least_loss) for node in nodes]
                place = keys.index(min(keys))
            node = nodes.pop(place)
            self._lent[id(node)] = node
            return node

    def take_many(self, most: int) -> list[Node]:
        """Nodes for other processes, the widest first."""
        with self._changed:
            nodes = self._hopeful(self._waiting)
            kept = len(nodes) if self.stopped else max(len(nodes) - most, 0)
            self._waiting, lent = nodes[:kept], nodes[kept:]
            self._lent |= {id(node): node for node in lent}
        return sorted(lent, key=lambda node: -node.free)

    def give_back(self, borrowed: list[Node], left: list[Node]) -> None:
        with self._changed:
            for node in borrowed:
                del self._lent[id(node)]
            self._waiting += left
            self._changed.notify_all()

    def report(self, borrowed: list[Node], left: list[Node], ledger: Ledger) -> None:
        """Take in another process's work. After a stop it is too late, and the nodes stay open."""
        with self._changed:
            if not self.stopped:
                self.ledger.merge(ledger)
                self.give_back(borrowed, left)

    def stop(self) -> None:
        with self._changed:
            self.stopped = True
            self._changed.notify_all()

    def await_returns(self) -> None:
        with self._changed:
            self._changed.wait_for(lambda: not self._lent)

    def _hopeful(self, nodes: list[Node]) -> list[Node]:
        ceiling = min(self.ledger.ceiling, sys.float_info.max)
        return [node for node in nodes if node.least_loss <= ceiling]
