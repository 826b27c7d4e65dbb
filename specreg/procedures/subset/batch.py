"""Subsets of one shape, and their factorizations. Nothing here depends on the response."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from specreg.numerics import Flags, Floats, Ints
from specreg.procedures.subset.constraints import Substitution
from specreg.procedures.subset.problem import System
from specreg.procedures.subset.projection import Compression, orthonormalize


@dataclass(frozen=True)
class Batch:
    """Subsets with equally many columns, which the constraints bind in the same way."""

    index: Ints  # of each subset among those that were asked for
    columns: Ints  # subsets x columns held, ascending
    free: Ints  # those of `columns` whose coefficients are estimated
    substitution: Substitution | None = None

    def __len__(self) -> int:
        return len(self.index)

    def take(self, which: Ints | Flags | slice) -> Batch:
        return replace(
            self, index=self.index[which], columns=self.columns[which], free=self.free[which]
        )


@dataclass(frozen=True)
class Factors:
    """With effects = basis @ response, the coefficients are effects @ loadings (+ any offset)."""

    basis: Floats  # subsets x free x coordinates, orthonormal
    loadings: Floats  # subsets x free x columns held; R⁻ᵀ when nothing is constrained
    dependent: Flags  # subsets x free; the loadings of such a column combine the columns to zero

    @property
    def singular(self) -> Flags:
        return np.asarray(self.dependent.any(axis=1))

    @cached_property
    def variances(self) -> Floats:
        """The diagonal of (X'X)⁻¹, or of its counterpart under constraints."""
        return np.einsum("sfc,sfc->sc", self.loadings, self.loadings)

    def take(self, which: Ints | Flags | slice) -> Factors:
        return Factors(self.basis[which], self.loadings[which], self.dependent[which])


def batches(system: System, held: Flags) -> Iterator[Batch]:
    """Sort subsets (a flag for each column) into batches; those that no β satisfies are in none."""
    constraints = system.problem.constraints
    if constraints is None:
        yield from _by_size(np.arange(len(held)), held, None)
        return
    patterns, which = np.unique(held & constraints.columns, axis=0, return_inverse=True)
    for number, pattern in enumerate(patterns):
        if substitution := constraints.substitute(pattern, system.whole.spread):
            index = np.flatnonzero(which.ravel() == number)
            yield from _by_size(index, held[index], substitution)


def _by_size(index: Ints, held: Flags, substitution: Substitution | None) -> Iterator[Batch]:
    sizes = held.sum(axis=1)
    for size in np.flatnonzero(np.bincount(sizes)):
        rows = np.flatnonzero(sizes == size)
        free = columns = _positions(held[rows])
        if substitution:
            free = _positions(held[rows] & ~substitution.solved)
        yield Batch(index[rows], columns, free, substitution)


def _positions(flags: Flags) -> Ints:
    return np.nonzero(flags)[1].reshape(len(flags), int(flags[0].sum()))


def _substituted(compression: Compression, batch: Batch) -> tuple[Floats, Floats]:
    """Every column's coordinates under the constraints, and how little of each is negligible."""
    if batch.substitution is None:
        return compression.columns, compression.negligible
    loadings = batch.substitution.loadings
    return loadings @ compression.columns, np.abs(loadings) @ compression.negligible


def span(compression: Compression, batch: Batch) -> tuple[Floats, Flags]:
    """Only the orthonormal bases (subsets x coordinates x free), and which are rank-deficient."""
    columns, negligible = _substituted(compression, batch)
    basis, triangle = np.linalg.qr(columns[batch.free].mT)
    left = np.abs(np.einsum("sii->si", triangle[:, :, : basis.shape[2]]))
    lost = np.any(left <= negligible[batch.free[:, : basis.shape[2]]], axis=1)
    return basis, lost | (basis.shape[2] < batch.free.shape[1])


def factorize(compression: Compression, batch: Batch) -> Factors:
    """The QR factorization of each subset's columns, after substituting the constraints."""
    columns, negligible = _substituted(compression, batch)
    length = columns.shape[1]
    # With the subsets adjacent in memory, numpy's inner loops run over them, and are long.
    vectors = np.empty((*batch.free.shape, length + batch.columns.shape[1]), order="F")
    vectors.T[:length] = columns.T.take(batch.free.T, axis=1)
    vectors[:, :, length:] = (
        batch.substitution.loadings[batch.free[:, :, None], batch.columns[:, None]]
        if batch.substitution
        else np.eye(batch.columns.shape[1])
    )
    dependent = orthonormalize(vectors, negligible[batch.free], length)
    basis, loadings = map(np.ascontiguousarray, np.split(vectors, [length], axis=2))
    return Factors(basis, loadings, dependent)


def targets(compression: Compression, batch: Batch) -> Floats:
    """The responses' coordinates, less the part that the constraints fix."""
    if batch.substitution is None:
        return compression.responses
    return compression.responses - batch.substitution.offset @ compression.columns


def collinear_columns(compression: Compression, batch: Batch, factors: Factors) -> Flags:
    """For singular subsets, the columns that take part in the first linear dependence."""
    rows, first = np.arange(len(batch)), factors.dependent.argmax(axis=1)
    lengths = np.linalg.norm(compression.columns, axis=1)
    parts = np.abs(factors.loadings[rows, first]) * lengths[batch.columns]
    involved = np.zeros((len(batch), len(lengths)), dtype=bool)
    involved[rows[:, None], batch.columns] = parts > 1e-6 * parts.max(axis=1, keepdims=True)
    involved[rows, batch.free[rows, first]] = True
    return involved
