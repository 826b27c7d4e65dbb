"""The work of one thread: take a node, follow it depth first for a turn, give back what is left."""

from __future__ import annotations

import math
import time

import numpy as np

from specreg.errors import SpecregError
from specreg.procedures.subset.bound.arrays import LARGEST, PENDING, UNFACTORED, Found, Stack
from specreg.procedures.subset.bound.forest import Forest
from specreg.procedures.subset.bound.frontier import Frontier
from specreg.procedures.subset.bound.judge import LARGEST_BATCH, Judge
from specreg.procedures.subset.bound.kernel.explore import explore
from specreg.procedures.subset.bound.tree import Node

_STEPS = 8000  # in one call of the kernel: about half a millisecond
_FIRST_TURNS, _LATER_TURNS = 8, 64  # calls of the kernel, at least: without a ceiling, and with one
_TURN = 1 / 8  # of the calls so far; as turns lengthen, few open nodes are added


class Explorer:
    def __init__(
        self, frontier: Frontier, judge: Judge, seconds: float = math.inf, age: float = math.inf
    ) -> None:
        """It works until all is done or stopped, for `seconds`, or until the search has `age`."""
        self._frontier, self._judge = frontier, judge
        self._deadline, self._age = time.monotonic() + seconds, age
        self._stack, self._found = _scratch(frontier.forest, LARGEST_BATCH)

    def work(self) -> None:
        while node := self._frontier.take():
            left = [node]
            try:
                left = self._turn(node) if node.least_loss <= self._frontier.ledger.ceiling else []
            finally:
                self._frontier.give_back([node], left)
            if self._tired:
                return

    @property
    def _tired(self) -> bool:
        frontier = self._frontier
        return frontier.stopped or frontier.age >= self._age or time.monotonic() > self._deadline

    def _turn(self, node: Node) -> list[Node]:
        frontier, stack = self._frontier, self._stack
        tree = frontier.forest.trees[node.tree]
        clusters = tree.layout.clusters
        stack.marks[0], stack.pending[0] = node.marks, UNFACTORED
        bottom, top, ceiling = 0, 0, math.nan
        least = _FIRST_TURNS if frontier.ledger.ceiling == math.inf else _LATER_TURNS
        for _ in range(max(least, int(frontier.age * _TURN))):
            if ceiling != frontier.ledger.ceiling:
                regression = tree.under(ceiling := frontier.ledger.ceiling)
            room = self._found.first(self._judge.batch_size)
            top, count = explore(
                regression, clusters, tree.demands, stack, bottom, top, _STEPS, room
            )
            frontier.age += 1
            if count:
                self._judge.receive(tree, room.first(count))
            self._judge.attend(tree, frontier.age)
            if top < bottom or self._tired:
                break
            if frontier.hungry and bottom < top:
                frontier.give_back([], [self._lift(bottom, node)])
                bottom += 1
        return [self._lift(place, node) for place in range(bottom, top + 1)]

    def _lift(self, place: int, ancestor: Node) -> Node:
        tree, marks = (
            self._frontier.forest.trees[ancestor.tree],
            self._stack.marks[place] & ~PENDING,
        )
        least = float(tree.least_loss(marks, self._stack.ssr[place, LARGEST]))
        return Node(max(least, ancestor.least_loss), ancestor.tree, marks)


def work_alone(frontier: Frontier, seconds: float = math.inf, age: float = math.inf) -> None:
    """Search in this thread."""
    compile_kernel(frontier.forest)
    judge = Judge(frontier.forest, frontier.ledger)
    Explorer(frontier, judge, seconds, age).work()
    judge.settle()


def compile_kernel(forest: Forest) -> None:
    """Load or compile it now, before any clock starts, in a thread that Ctrl-C can reach."""
    if not hasattr(explore, "signatures"):
        raise SpecregError("branch and bound must be compiled; unset NUMBA_DISABLE_JIT")
    if forest.trees and not explore.signatures:
        tree, (stack, found) = forest.trees[0], _scratch(forest, 1)
        explore(tree.under(0), tree.layout.clusters, tree.demands, stack, 0, 0, 0, found)


def _scratch(forest: Forest, room: int) -> tuple[Stack, Found]:
    stack = Stack.of(forest.columns)
    marks = np.empty((room, len(stack.columns)), dtype=np.int8)
    return stack, Found(marks, np.empty(room), np.empty(room))
