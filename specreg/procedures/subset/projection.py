"""Least squares for many subsets of the same columns.

One Householder QR takes the rows out of the problem: columns and responses become coordinates in
an orthonormal basis, with no more entries than there are columns. Each subset is then factorized
on those coordinates. No cross-product matrix is formed, so no accuracy is lost to squaring.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from specreg.numerics import Flags, Floats
from specreg.numerics.least_squares import ROUNDING, TOLERANCE

BLOCK = 2**15  # numbers in an array that stays in the processor's cache


@dataclass(frozen=True)
class Compression:
    """Weighted columns and responses, in the coordinates of `basis`."""

    basis: Floats  # coordinates x rows, orthonormal
    columns: Floats  # columns x coordinates
    spread: Floats  # each column's length; about its mean, if there is an intercept
    negligible: Floats  # a column is collinear when no more than this is left of it
    responses: Floats  # responses x coordinates
    outside: Floats  # responses x rows: the part that no column reaches
    outside_ssr: Floats
    least_ssr: Floats  # a sum of squares down at this size is an exact fit

    def without_rows(self) -> Compression:
        """All that sums of squares need, at a size that does not grow with the rows."""
        return replace(self, basis=np.empty((0, 0)), outside=np.empty((0, 0)))


def compress(
    x: Floats, used: Flags, responses: Floats, weights: Floats, intercept: bool
) -> Compression:
    """Factorize the `used` columns of `x`, the first constant if `intercept`; the rest are zero."""
    root = np.sqrt(weights)
    share = weights / weights.sum() if intercept else np.zeros(len(x))
    x_means, y_means = share @ x * used, responses @ share
    x_means[0] = 0
    basis, factor = _tall_qr(x, used, x_means, root)
    triangle = np.zeros((len(factor), len(used)))
    triangle[:, used] = factor
    spread = np.linalg.norm(triangle, axis=0)
    outside = (responses - y_means[:, None]) * root
    coordinates = outside @ basis.T
    outside -= coordinates @ basis
    # The means lie along the first coordinate alone, so putting them back costs no digits.
    coordinates[:, 0] += y_means * triangle[0, 0]
    triangle[0] += x_means * triangle[0, 0]
    outside_ssr = squared_length(outside)
    return Compression(
        basis=basis,
        columns=np.ascontiguousarray(triangle.T),
        spread=spread,
        negligible=np.maximum(TOLERANCE * spread, ROUNDING * np.linalg.norm(triangle, axis=0)),
        responses=coordinates,
        outside=outside,
        outside_ssr=outside_ssr,
        least_ssr=np.maximum(ROUNDING**2 * (squared_length(coordinates) + outside_ssr), 1e-300),
    )


def _tall_qr(x: Floats, used: Flags, means: Floats, root: Floats) -> tuple[Floats, Floats]:
    """Q' and R of the centred, weighted columns.

    A long sample goes in blocks that fit the processor's cache, and their Rs are then factorized
    together (Demmel, Grigori, Hoemmen and Langou, 2012).
    """
    width = int(used.sum())
    blocks = list(slices(len(x), max(BLOCK // width, 16 * width)))
    basis, factors = np.empty((min(width, len(x)), len(x))), []
    for rows in blocks:
        own, factor = np.linalg.qr((x[rows, used] - means[used]) * root[rows, None])
        basis[:, rows] = own.T
        factors.append(factor)
    if len(blocks) == 1:
        return basis, factor
    joint, factor = np.linalg.qr(np.vstack(factors))
    for rows, part in zip(blocks, np.split(joint, len(blocks)), strict=True):
        basis[:, rows] = part.T @ basis[:, rows]
    return basis, factor


def slices(count: int, most: int) -> Iterator[slice]:
    """Nearly equal parts of no more than `most`, or of one."""
    parts = -(-count // max(most, 1))
    return (slice(i * count // parts, (i + 1) * count // parts) for i in range(parts))


def orthonormalize(vectors: Floats, negligible: Floats, length: int) -> Flags:
    """Gram-Schmidt, twice over, in place, on each set in a stack (sets x vectors x entries).

    Only the first `length` entries count; the rest undergo the same operations, and so record
    them. A vector of which no more than `negligible` is left is flagged, and its counted entries
    become zero. Two passes leave the basis orthogonal to working precision.
    """
    dependent = np.zeros(vectors.shape[:2], dtype=bool)
    for j in range(vectors.shape[1]):
        vector, earlier = vectors[:, j], vectors[:, :j]
        for _ in range(2 if j else 0):
            overlap = np.einsum("sie,se->si", earlier[:, :, :length], vector[:, :length])
            vector -= np.einsum("sie,si->se", earlier, overlap)
        left = np.sqrt(squared_length(vector[:, :length]))
        dependent[:, j] = lost = left <= negligible[:, j]
        vector /= np.where(lost, 1, left)[:, None]
        vector[lost, :length] = 0
    return dependent


def squared_length(vectors: Floats) -> Floats:
    return np.einsum("...i,...i->...", vectors, vectors)
