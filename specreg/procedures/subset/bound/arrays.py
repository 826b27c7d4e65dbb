"""The arrays that the compiled kernel reads and writes.

A node is a mark for each column. It stands for every candidate that holds its IN columns, none of
its OUT columns, and any choice of its FREE ones that the clusters allow.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from specreg.numerics import Floats, Ints

Marks = NDArray[np.int8]

OUT, IN, FREE = 0, 1, 2
PENDING = 4  # added to OUT or IN until the node's fits have been updated for that column
LEAVING, ENTERING = OUT + PENDING, IN + PENDING

# A node keeps two fits: of all its columns that are not OUT, and of its IN columns alone.
LARGEST, SMALLEST = 0, 1
COEFFICIENT, VARIANCE = 0, 1

UP_TO_DATE, UNFACTORED = -1, -2

LANES = 8  # rows are padded to a multiple of this, so that vector loops have no remainder


class Clusters(NamedTuple):
    """A unit is a run of columns, and a cluster is a run of units."""

    unit: Ints  # of each column; -1 if its mark constrains no other
    first_column: Ints  # of each unit, and one more
    cluster: Ints  # of each unit
    rules: Ints  # a row for each cluster: first unit, end of units, least, most, whether ordered


class Demands(NamedTuple):
    """What gates ask of single coefficients: direction × (β - value) ≥ ratio × √(SSR (X'X)⁻¹ⱼⱼ)."""

    column: Ints
    direction: Floats  # 1 or -1; 0 if either will do
    value: Floats
    ratio: Floats  # demands x number of columns held: the critical t over √df


class Regression(NamedTuple):
    """The search at one λ."""

    data: Floats  # columns and then y, each of length 1, in orthonormal coordinates
    limits: Floats  # by the number of columns held: the greatest sum of squares that counts
    price: float  # the share of the sum of squares that one more column must explain to pay
    tolerance: float  # the greatest share of a sum of squares to allow for rounding in updates
    prunes_singular: bool
    tracks_smallest: bool
    constrained: bool  # whether one column's mark can constrain another's


class Found(NamedTuple):
    """Single candidates that may take a place."""

    marks: Marks
    least_ssr: Floats
    most_ssr: Floats

    def first(self, count: int) -> Found:
        return Found(self.marks[:count], self.least_ssr[:count], self.most_ssr[:count])


class Stack(NamedTuple):
    """The nodes that one thread has in hand, and its scratch space. The top node is next."""

    marks: Marks  # nodes x columns
    fits: Floats  # nodes x (LARGEST, SMALLEST) x (COEFFICIENT, VARIANCE) x columns
    ssr: Floats  # nodes x (LARGEST, SMALLEST)
    slack: Floats  # each node's allowance for rounding in the updates; `ssr` is net of it
    pivots: Ints  # nodes x (LARGEST, SMALLEST): how many updates since the factorization
    costs: Ints  # nodes x columns; see `updates.COLUMN_BITS`
    held: Ints  # each node's number of IN columns
    pending: Ints  # each node's next column to update for, UP_TO_DATE or UNFACTORED
    roots: Floats  # (LARGEST, SMALLEST) x columns x columns: the matrices as last factorized
    rows: Floats  # (LARGEST, SMALLEST) x updates x columns: the pivot rows since then
    scales: Floats  # (LARGEST, SMALLEST) x updates: the reciprocals of their pivots
    factors: Floats
    work: Floats  # columns and y x coordinates, with room for a vector to overrun
    inverse: Floats
    order: Ints
    columns: Ints  # 0, 1, 2, ...

    @classmethod
    def of(cls, columns: int) -> Stack:
        nodes, width = columns + 2, padded(columns)
        return cls(
            marks=np.zeros((nodes, width), dtype=np.int8),
            fits=_aligned(nodes, 2, 2, width),
            ssr=np.zeros((nodes, 2)),
            slack=np.zeros(nodes),
            pivots=np.zeros((nodes, 2), dtype=np.int64),
            costs=_aligned(nodes, width).view(np.int64),
            held=np.zeros(nodes, dtype=np.int64),
            pending=np.zeros(nodes, dtype=np.int64),
            roots=_aligned(2, width, width),
            rows=_aligned(2, nodes, width),
            scales=np.zeros((2, nodes)),
            factors=np.zeros(nodes),
            work=np.zeros((columns + 1, columns + 2 * LANES)),
            inverse=np.zeros((width, width + 2 * LANES)),
            order=np.zeros(columns + 1, dtype=np.int64),
            columns=np.arange(width),
        )


def padded(columns: int) -> int:
    return -(-max(columns, 1) // LANES) * LANES


def _aligned(*shape: int) -> Floats:
    """Zeros that start on a cache line, so that no vector straddles two."""
    memory = np.zeros(math.prod(shape) + LANES)
    start = -memory.ctypes.data // memory.itemsize % LANES
    return memory[start : start + math.prod(shape)].reshape(shape)
