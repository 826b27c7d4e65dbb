"""The meaningful subsets that a spec's clusters generate (Onishi, 2001, section 4.2)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from specreg.numerics import Flags, Ints


@dataclass(frozen=True)
class Cluster:
    """From `least` to `most` of the units; the leading ones only, if `ordered` (forms 26 and 27).

    A unit lists the terms that enter and leave together. Two units share a term only in a cluster
    that takes at most one unit, so different choices always give different subsets.
    """

    units: tuple[tuple[int, ...], ...]
    least: int
    most: int
    ordered: bool = False

    @property
    def count(self) -> int:
        sizes = range(self.least, self.most + 1)
        return len(sizes) if self.ordered else sum(math.comb(len(self.units), k) for k in sizes)

    def choices(self, ranks: Ints) -> Flags:
        """Which units each numbered choice takes. Choice 0 is the empty one, if that is allowed."""
        width = len(self.units)
        if self.ordered:
            return np.arange(width) < (self.least + ranks)[:, None]
        completions = self._completions()
        taken = np.empty((len(ranks), width), dtype=bool)
        held = np.zeros(len(ranks), dtype=np.int64)
        for unit in range(width):
            without = completions[unit + 1, held]
            taken[:, unit] = take = ranks >= without
            ranks = ranks - without * take
            held += take
        return taken

    def _completions(self) -> Ints:
        """In how many ways units i onwards complete a choice that holds c units so far."""
        ways = np.zeros((len(self.units) + 1, self.most + 2), dtype=np.int64)
        ways[-1, self.least : self.most + 1] = 1
        for unit in reversed(range(len(self.units))):
            reachable = min(unit, self.most) + 1
            later = ways[unit + 1]
            ways[unit, :reachable] = later[:reachable] + later[1 : reachable + 1]
        return ways


@dataclass(frozen=True)
class Space:
    """Every combination of one choice from each cluster, but for the empty subset."""

    clusters: tuple[Cluster, ...]
    terms: int

    @property
    def count(self) -> int:
        return math.prod(cluster.count for cluster in self.clusters) - self._has_empty

    @property
    def forced(self) -> list[int]:
        """The terms of the units that every subset takes."""
        whole = [c for c in self.clusters if c.ordered or c.least == len(c.units)]
        return [term for c in whole for unit in c.units[: c.least] for term in unit]

    def fewest(self, widths: Sequence[int]) -> int:
        """The columns in the smallest subset, given each term's."""
        sizes = [[sum(widths[term] for term in unit) for unit in c.units] for c in self.clusters]
        entering = [
            s if c.ordered else sorted(s) for s, c in zip(sizes, self.clusters, strict=True)
        ]
        needed = sum(sum(s[: c.least]) for s, c in zip(entering, self.clusters, strict=True))
        return needed or min(s[0] for s in entering)

    def subsets(self, start: int = 0, stop: int | None = None) -> Flags:
        """Subsets `start` to `stop` of `count`, one row each, with a flag for each term."""
        ranks = np.arange(start, self.count if stop is None else stop) + self._has_empty
        held = np.zeros((len(ranks), self.terms), dtype=bool)
        for cluster in reversed(self.clusters):
            ranks, own = np.divmod(ranks, cluster.count)
            for unit, taken in zip(cluster.units, cluster.choices(own).T, strict=True):
                for term in unit:
                    held[:, term] |= taken
        return held

    def subset(self, terms: tuple[int, ...]) -> Flags:
        """The one row that holds these terms."""
        return np.isin(np.arange(self.terms), terms)[None]

    @property
    def _has_empty(self) -> bool:
        return all(cluster.least == 0 for cluster in self.clusters)
