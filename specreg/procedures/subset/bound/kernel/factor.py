"""A node's two fits from the data, by Householder QR.

QR is backward stable whatever the rank, so the sum of squares of the largest model is a valid bound
even when its columns are collinear or outnumber the rows. Updates are another matter: they start
only from a node whose FREE columns are conditioned well enough for a small, proven allowance.
"""

from __future__ import annotations

import numpy as np

from specreg.numerics import Floats
from specreg.procedures.subset.bound.arrays import (
    COEFFICIENT,
    FREE,
    IN,
    LANES,
    LARGEST,
    PENDING,
    SMALLEST,
    UNFACTORED,
    UP_TO_DATE,
    VARIANCE,
    Regression,
    Stack,
)
from specreg.procedures.subset.bound.kernel.compiler import helper
from specreg.procedures.subset.bound.kernel.updates import NO_COST, worth
from specreg.procedures.subset.bound.kernel.vectors import first, load, store, total

_DEPENDENT = 1e-10  # what is left of a column; far below the tolerance at which fits are singular
_ROUNDING = 8 * float(np.finfo(float).eps)
_PAIR_ERROR = 1e-4  # a pair that leaves less of a column than this is not judged by cross-products


@helper
def factorize(regression: Regression, stack: Stack, node: int, most: int) -> bool:
    """Fit an UNFACTORED node, and make it the root of updates if that is safe.

    Otherwise it stays UNFACTORED, and its costs only name the column to branch on.
    At `most` so many FREE columns can enter. Returns False if no candidate of the node counts, as
    when its IN columns are collinear.
    """
    work, order, length = stack.work, stack.order, len(regression.data[0])
    held, count = _gather(regression.data, stack, node)
    for place in range(held):
        if _reflect(work, place, count, length) <= _DEPENDENT and regression.prunes_singular:
            return False
    y, smallest = work[count], stack.fits[node, SMALLEST]
    for place in range(held, count):
        smallest[COEFFICIENT, order[place]] = _dot(work[place], y, held, length)
        smallest[VARIANCE, order[place]] = _dot(work[place], work[place], held, length)
    stack.held[node], stack.slack[node], stack.pending[node] = held, 0, UNFACTORED
    stack.ssr[node, SMALLEST], stack.ssr[node, LARGEST] = _dot(y, y, held, length), 0
    if count < length or count == held:
        for place in range(held, count):
            _reflect(work, place, count, length)
        stack.ssr[node, LARGEST] = _dot(y, y, count, length)
        _solve(stack, node, count)
        slack = _allowance(stack, node, count)
        if slack <= regression.tolerance * stack.ssr[node, LARGEST]:
            _take_root(stack, node, count, slack, regression.tracks_smallest)
            return True
    elif most == 2 and not _any_pair_counts(regression, stack, node, count):
        return False
    stack.ssr[node, SMALLEST] *= 1 - _ROUNDING * length
    _choose_branch(stack, node, count, count < length, regression)
    return True


@helper
def _gather(data: Floats, stack: Stack, node: int) -> tuple[int, int]:
    """Copy the IN columns, the FREE ones and y to `work`. Returns where the last two start."""
    marks, order = stack.marks[node], stack.order
    held = count = 0
    for mark in (IN, FREE):
        held = count
        for column in range(len(marks)):
            marks[column] &= ~PENDING
            stack.costs[node, column] = NO_COST
            if marks[column] == mark:
                order[count] = column
                count += 1
    order[count] = len(data) - 1
    for place in range(count + 1):
        source, target = data[order[place]], stack.work[place]
        for i in range(len(source)):
            target[i] = source[i]
    return held, count


@helper
def _dot(a: Floats, b: Floats, start: int, stop: int) -> float:
    sums = first(load(a, start) * load(b, start), stop - start)
    for at in range(start + LANES, stop, LANES):
        sums = sums + first(load(a, at) * load(b, at), stop - at)
    return total(sums)


@helper
def _reflect(work: Floats, place: int, last: int, length: int) -> float:
    """A Householder step, which leaves R[place, j] in work[j, place]. Returns the pivot's size."""
    vector = work[place]
    norm = np.sqrt(_dot(vector, vector, place, length))
    if norm < 1e-100:
        vector[place] = 0
        return 0.0
    diagonal = -norm if vector[place] > 0 else norm
    vector[place] -= diagonal
    scale = 1 / (diagonal * vector[place])
    for later in range(place + 1, last + 1):
        other = work[later]
        factor = _dot(vector, other, place, length) * scale
        for at in range(place, length, LANES):
            store(other, at, load(other, at) + first(load(vector, at) * factor, length - at))
    vector[place] = diagonal
    return norm


@helper
def _solve(stack: Stack, node: int, count: int) -> None:
    """R⁻¹, and from it the coefficients and the diagonal of (X'X)⁻¹ of both models."""
    work, held, fits = stack.work, stack.held[node], stack.fits[node]
    for place in range(count):
        row, column = stack.inverse[place], stack.order[place]
        for later in range(place, count):
            diagonal = work[later, later] if abs(work[later, later]) > _DEPENDENT else _DEPENDENT
            row[later] = ((later == place) - _dot(row, work[later], place, later)) / diagonal
        fits[LARGEST, COEFFICIENT, column] = _dot(row, work[count], place, count)
        fits[LARGEST, VARIANCE, column] = _dot(row, row, place, count)
        if place < held:
            fits[SMALLEST, COEFFICIENT, column] = _dot(row, work[count], place, held)
            fits[SMALLEST, VARIANCE, column] = -_dot(row, row, place, held)


@helper
def _any_pair_counts(regression: Regression, stack: Stack, node: int, count: int) -> bool:
    """With more columns than rows there is no bound, so the last two places are simply tried."""
    work, held, fit = stack.work, stack.held[node], stack.fits[node, SMALLEST]
    ssr, length = stack.ssr[node, SMALLEST], len(regression.data[0])
    ssr *= 1 - _ROUNDING * length / _PAIR_ERROR
    if ssr <= regression.limits[held]:
        return True
    for one in range(held, count):
        a = stack.order[one]
        if not ssr - worth(fit, a) > regression.limits[held + 1]:
            return True
        short, scale = ssr - worth(fit, a) - regression.limits[held + 2], 1 / fit[VARIANCE, a]
        for other in range(one + 1, count):
            b, cross = stack.order[other], _dot(work[one], work[other], held, length)
            left = fit[VARIANCE, b] - cross * cross * scale
            effect = fit[COEFFICIENT, b] - cross * scale * fit[COEFFICIENT, a]
            if not (left > _PAIR_ERROR * fit[VARIANCE, b] and effect * effect < short * left):
                return True
    return False


@helper
def _inflation(fits: Floats, column: int) -> float:
    """A FREE column's variance inflation by the other FREE ones; huge if it depends on the IN."""
    return fits[LARGEST, VARIANCE, column] * max(fits[SMALLEST, VARIANCE, column], _DEPENDENT)


@helper
def _allowance(stack: Stack, node: int, count: int) -> float:
    """A bound on the rounding error of any sum of squares that updates derive from this node.

    Updates are Cholesky steps on W, so they are exact for a W whose elements are off by at most
    m ε √(Wᵢᵢ Wⱼⱼ). That moves a sum of squares by at most m ε (Σ |xᵢ'e| √Wᵢᵢ)², where e holds the
    candidate's residuals, and |xᵢ'e| is at most the product of their lengths in the smallest model.
    """
    root_sum, held = 0.0, stack.held[node]
    for place in range(held, count):
        root_sum += np.sqrt(_inflation(stack.fits[node], stack.order[place]))
    return _ROUNDING * (count - held) * root_sum * root_sum * stack.ssr[node, SMALLEST]


@helper
def _take_root(stack: Stack, node: int, count: int, slack: float, both: bool) -> None:
    """The rows of both swept matrices for the FREE columns."""
    held, order, work, inverse = stack.held[node], stack.order, stack.work, stack.inverse
    for place in range(held, count):
        largest, smallest = stack.roots[LARGEST, order[place]], stack.roots[SMALLEST, order[place]]
        for other in range(0 if both else held, count):
            largest[order[other]] = _dot(inverse[place], inverse[other], max(place, other), count)
            if other < held:
                smallest[order[other]] = _dot(inverse[other], work[place], other, held)
            elif both:
                smallest[order[other]] = _dot(work[other], work[place], held, min(place, other) + 1)
    stack.slack[node] = slack
    for side in (LARGEST, SMALLEST):
        stack.ssr[node, side] -= slack
        stack.pivots[node, side] = 0
    stack.pending[node] = UP_TO_DATE


@helper
def _choose_branch(
    stack: Stack, node: int, count: int, solved: bool, regression: Regression
) -> None:
    """First a column that is clearly needed; then one of those that spoil the conditioning; among
    equals, the one that would improve the smallest model most."""
    fits, held = stack.fits[node], stack.held[node]
    limit, free = regression.limits[held], count - held
    safe_inflation = regression.tolerance / (_ROUNDING * free * free)
    best, choice = -1.0, stack.order[held]
    for place in range(held, count):
        column = stack.order[place]
        priority = worth(fits[SMALLEST], column)
        if solved and not _inflation(fits, column) < safe_inflation:
            priority = 2 + (priority if priority < 1 else 1)
        elif solved:
            cost = worth(fits[LARGEST], column)
            priority += 4 * (stack.ssr[node, LARGEST] + cost > limit)
        if priority > best:
            best, choice = priority, column
    # As a cost this is next to nothing, so it claims nothing about the sum of squares.
    stack.costs[node, choice] = choice
