"""The null distribution of d = e'Ae / e'e, for any lag and any pattern of gaps.

A = D'D, where D takes the difference within each pair of rows. For a design X, d is distributed
as u'Λu / u'u, Λ holding the eigenvalues of A on the residual space (Durbin and Watson, 1950).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from specreg.numerics import Floats, Ints
from specreg.numerics.quadratic_forms import ratio_critical, ratio_tail

EXACT_ROWS = 500  # beyond this, a beta law with the exact mean and variance stands in


@dataclass(frozen=True)
class Law:
    """The distribution of Σ value χ²(count) / Σ χ²(count)."""

    values: tuple[float, ...]
    counts: tuple[float, ...]

    @classmethod
    def of(cls, eigenvalues: Floats) -> Law:
        if len(eigenvalues) > EXACT_ROWS:
            return cls.beta(len(eigenvalues), eigenvalues.sum(), float(eigenvalues @ eigenvalues))
        return cls(tuple(eigenvalues.tolist()), (1.0,) * len(eigenvalues))

    @classmethod
    def beta(cls, df: int, total: float, squares: float) -> Law:
        """On (0, 4), from the eigenvalues' sum and sum of squares (Durbin and Watson, 1971)."""
        mean = total / df
        variance = 2 * (squares - total * mean) / (df * (df + 2))
        size = 2 * (mean * (4 - mean) / variance - 1)
        return cls((0.0, 4.0), (float(size * (1 - mean / 4)), float(size * mean / 4)))

    def mirrored(self) -> Law:
        """The law of 4 − d."""
        return Law(tuple(4 - value for value in self.values), self.counts)

    def tail(self, d: float, *, lower: bool) -> Floats:
        return tails([self], np.array([d]), lower=lower)

    def critical(self, level: float, *, lower: bool) -> float:
        return _critical(self, level, lower)


@lru_cache(maxsize=512)
def _critical(law: Law, level: float, lower: bool) -> float:
    return float(ratio_critical(law.values, level, law.counts, lower=lower))


def tails(laws: Sequence[Law], d: Floats, *, lower: bool) -> Floats:
    """Each law's tail beyond its own d. The laws have equally many values."""
    return ratio_tail([law.values for law in laws], d, [law.counts for law in laws], lower=lower)


@dataclass(frozen=True)
class Differences:
    """The pairs among `n` rows. A row is the later of at most one pair, and the earlier of one."""

    n: int
    later: Ints
    earlier: Ints

    def law(self, basis: Floats) -> Law:
        """For the design that the orthonormal rows of `basis` span."""
        df, pairs = self.n - len(basis), len(self.later)
        steps = basis[:, self.later] - basis[:, self.earlier]
        if self.n > EXACT_ROWS:
            image = np.zeros_like(basis)
            image[:, self.later] = steps
            image[:, self.earlier] -= steps
            degrees = np.bincount(np.concatenate([self.later, self.earlier]))
            squares = degrees @ degrees + 2 * pairs
            squares += ((steps @ steps.T) ** 2).sum() - 2 * (image**2).sum()
            return Law.beta(df, 2 * pairs - (steps**2).sum(), float(squares))
        linked = self.later[:, None] == self.earlier
        # D M D' has the eigenvalues of M A M, apart from zeros.
        eigenvalues = np.linalg.eigvalsh(2 * np.eye(pairs) - linked - linked.T - steps.T @ steps)
        return Law.of(np.concatenate([np.zeros(df), np.maximum(eigenvalues, 0)])[-df:])

    def bounds(self, coefficients: int, *, constant: bool) -> tuple[Law, Law]:
        """The laws of dL and dU, between which that of any design of this size lies."""
        eigenvalues = self._eigenvalues()[int(constant) :]
        df = self.n - coefficients
        return Law.of(eigenvalues[:df]), Law.of(eigenvalues[-df:])

    def _eigenvalues(self) -> Floats:
        """Those of A, ascending. A chain of m linked rows gives 2 − 2 cos(πj / m), for j < m."""
        head = np.arange(self.n)
        head[self.later] = self.earlier
        while ((further := head[head]) != head).any():
            head = further
        lengths = np.bincount(head)
        within = np.arange(self.n) - np.repeat(np.cumsum(lengths) - lengths, lengths)
        return np.sort(2 - 2 * np.cos(np.pi * within / np.repeat(lengths, lengths)))
