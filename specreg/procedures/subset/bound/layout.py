"""A space of subsets as the kernel's columns and clusters."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from specreg.numerics import Flags
from specreg.procedures.subset.bound.arrays import FREE, IN, OUT, Clusters, Marks, padded
from specreg.procedures.subset.problem import Term
from specreg.procedures.subset.space import Cluster, Space


class Layout:
    """The columns that every subset holds come first, then each cluster's, unit by unit.

    Every subset also holds the `absorbed` columns, which are projected out, and the `solved` ones,
    which constraints replace. A term that two alternatives share has its columns once for each.
    """

    def __init__(self, space: Space, terms: Sequence[Term], absorbed: Flags, solved: Flags) -> None:
        self.absorbed = np.flatnonzero(absorbed)
        self._forced = space.subset(tuple(space.forced))
        self._optional = list(optional_clusters(space))
        self._allows_empty = not space.forced and not any(c.least for c in self._optional)
        left_out = absorbed | solved
        columns = [c for term in space.forced for c in terms[term].columns if not left_out[c]]
        self.fixed = len(columns)
        units = [unit for cluster in self._optional for unit in cluster.units]
        starts = [len(columns)]
        for unit in units:
            columns += [column for term in unit for column in terms[term].columns]
            starts.append(len(columns))
        self.columns = np.array(columns, dtype=np.int64)  # places in `problem.names`
        self._terms_of_unit = np.zeros((len(units), space.terms), dtype=np.float32)
        for number, unit in enumerate(units):
            self._terms_of_unit[number, list(unit)] = 1
        self.clusters = _clusters(self._optional, starts)

    def root(self, columns: int) -> Marks:
        """The node of all subsets, in a stack that has room for so many columns."""
        marks = np.full(padded(columns), OUT, dtype=np.int8)
        marks[: len(self.columns)] = FREE
        marks[: self.fixed] = IN
        return marks

    @property
    def constrained(self) -> bool:
        return bool((self.clusters.unit >= 0).any())

    @property
    def sparse(self) -> bool:
        """Whether the clusters keep every subset to under half of the optional units."""
        return sum(2 * cluster.most - len(cluster.units) for cluster in self._optional) < 0

    def subsets(self, marks: Marks) -> Flags:
        """A flag for each term, from each row of marks."""
        taken = marks[:, self.clusters.first_column[:-1]] == IN
        return (taken @ self._terms_of_unit > 0) | self._forced

    def count(self, marks: Marks) -> int:
        """The number of subsets in a node."""
        units, count = marks[self.clusters.first_column[:-1]].tolist(), 1
        for first, end, least, most, ordered in self.clusters.rules.tolist():
            taken, free = units[first:end].count(IN), units[first:end].count(FREE)
            more = range(max(least - taken, 0), min(most - taken, free) + 1)
            count *= len(more) if ordered else sum(math.comb(free, size) for size in more)
        return count - (self._allows_empty and IN not in units)


def optional_clusters(space: Space) -> Iterator[Cluster]:
    """The clusters without the units that every subset takes, or that none does."""
    for cluster in space.clusters:
        units, least, most = cluster.units, cluster.least, cluster.most
        if cluster.ordered and least < most:
            yield replace(cluster, units=units[least:most], least=0, most=most - least)
        elif not cluster.ordered and most and least < len(units):
            yield cluster


def _clusters(clusters: list[Cluster], starts: list[int]) -> Clusters:
    unit_of_column = np.full(starts[-1], -1, dtype=np.int64)
    cluster_of_unit: list[int] = []
    rules = np.zeros((len(clusters), 5), dtype=np.int64)
    for number, cluster in enumerate(clusters):
        first, size = len(cluster_of_unit), len(cluster.units)
        rules[number] = first, first + size, cluster.least, cluster.most, cluster.ordered
        cluster_of_unit += [number] * size
        binds = cluster.ordered or cluster.least > 0 or cluster.most < size
        for unit in range(first, first + size):
            if binds or starts[unit + 1] - starts[unit] > 1:
                unit_of_column[starts[unit] : starts[unit + 1]] = unit
    first_column = np.array(starts, dtype=np.int64)
    return Clusters(unit_of_column, first_column, np.array(cluster_of_unit, dtype=np.int64), rules)
