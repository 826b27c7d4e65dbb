"""Least squares for many subsets of the same columns.

One Householder QR takes the rows out of the problem: columns and responses become coordinates in
an orthonormal basis, with no more entries than there are columns. Each subset is then factorized
on those coordinates. No cross-product matrix is formed, so no accuracy is lost to squaring.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from specreg.numerics import Flags, Floats
from specreg.numerics.least_squares import ROUNDING, TOLERANCE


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


def compress(
    x: Floats, used: Flags, responses: Floats, weights: Floats, intercept: bool
) -> Compression:
    """Factorize the `used` columns of `x`, the first constant if `intercept`; the rest are zero."""
    root = np.sqrt(weights)
    share = weights / weights.sum() if intercept else np.zeros(len(x))
    x_means, y_means = share @ x * used, responses @ share
    x_means[0] = 0
    centred = x[:, used]
    centred -= x_means[used]
    centred *= root[:, None]
    basis, factor = np.linalg.qr(centred)
    triangle = np.zeros((len(factor), len(used)))
    triangle[:, used] = factor
    spread = np.linalg.norm(triangle, axis=0)
    outside = (responses - y_means[:, None]) * root
    coordinates = outside @ basis
    outside -= coordinates @ basis.T
    # The means lie along the first coordinate alone, so putting them back costs no digits.
    coordinates[:, 0] += y_means * triangle[0, 0]
    triangle[0] += x_means * triangle[0, 0]
    outside_ssr = squared_length(outside)
    return Compression(
        basis=np.ascontiguousarray(basis.T),
        columns=np.ascontiguousarray(triangle.T),
        spread=spread,
        negligible=np.maximum(TOLERANCE * spread, ROUNDING * np.linalg.norm(triangle, axis=0)),
        responses=coordinates,
        outside=outside,
        outside_ssr=outside_ssr,
        least_ssr=np.maximum(ROUNDING**2 * (squared_length(coordinates) + outside_ssr), 1e-300),
    )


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
            overlap = earlier[:, :, :length] @ vector[:, :length, None]
            vector -= (overlap.mT @ earlier)[:, 0]
        left = np.sqrt(squared_length(vector[:, :length]))
        dependent[:, j] = lost = left <= negligible[:, j]
        vector /= np.where(lost, 1, left)[:, None]
        vector[lost, :length] = 0
    return dependent


def squared_length(vectors: Floats) -> Floats:
    return np.einsum("...i,...i->...", vectors, vectors)
