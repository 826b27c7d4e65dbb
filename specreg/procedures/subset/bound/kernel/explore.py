"""Depth-first branch and bound.

No candidate of a node has a smaller sum of squares than its largest model. One that holds k of the
FREE columns lacks one of the k + 1 that cost most to drop, and so pays at least the least of those
costs as well. The node is ruled out when this exceeds the limit for every k.
"""

from __future__ import annotations

from specreg.numerics import Floats, Ints
from specreg.procedures.subset.bound.arrays import (
    ENTERING,
    FREE,
    IN,
    LANES,
    LARGEST,
    LEAVING,
    OUT,
    SMALLEST,
    UNFACTORED,
    UP_TO_DATE,
    Clusters,
    Demands,
    Found,
    Marks,
    Regression,
    Stack,
)
from specreg.procedures.subset.bound.kernel.clusters import decide, extent
from specreg.procedures.subset.bound.kernel.compiler import entry_point, helper, inlined
from specreg.procedures.subset.bound.kernel.extremes import must_fail
from specreg.procedures.subset.bound.kernel.factor import factorize
from specreg.procedures.subset.bound.kernel.memory import refer
from specreg.procedures.subset.bound.kernel.updates import (
    COLUMN_BITS,
    NO_COST,
    copy_node,
    pivot,
    price_columns,
    worth,
)
from specreg.procedures.subset.bound.kernel.vectors import bits, count, greatest, load, where

_OPEN, _NARROWED, _CLOSED = range(3)


@entry_point
def explore(
    regression: Regression,
    clusters: Clusters,
    demands: Demands,
    stack: Stack,
    bottom: int,
    top: int,
    steps: int,
    found: Found,
) -> tuple[int, int]:
    """Work on the nodes from `top` down to `bottom`, until `steps` are spent or `found` is full.

    A candidate with k columns is found if its sum of squares may be within `limits[k]`, which must
    not increase with k, and it may meet the demands. Returns the new top and the number found.
    """
    regression, clusters, demands = refer(regression), refer(clusters), refer(demands)
    stack, found = refer(stack), refer(found)
    taken, width, limits = 0, len(stack.columns), regression.limits
    while top >= bottom and steps > 0 and taken < len(found.marks):
        steps -= 1
        factored_now = stack.pending[top] == UNFACTORED
        fewest, most = extent(clusters, stack.marks[top]) if regression.constrained else (0, width)
        if factored_now:
            steps -= width * width // 8
            if not factorize(regression, stack, top, most):
                top -= 1
                continue
        if stack.pending[top] >= 0 or (factored_now and stack.pending[top] == UP_TO_DATE):
            _update(regression, stack, top)
        costs, held = stack.costs[top], stack.held[top]
        room = _room(costs, stack.ssr[top, LARGEST], limits, held, fewest, most)
        verdict = _OPEN if room >= 0 else _CLOSED
        if verdict == _OPEN and (regression.tracks_smallest or factored_now):
            steps -= len(demands.column) // 4
            verdict = _narrow(clusters, demands, limits, stack, top, most)
        if verdict != _OPEN:
            top -= verdict == _CLOSED
            continue
        dearest = _dearest(costs)
        if dearest != NO_COST:
            price = 0.0 if fewest else regression.price
            top = _branch(regression, clusters, stack, top, dearest, room, price)
        elif len(demands.column) and not factored_now:
            # Judge it afresh, so that the verdict does not depend on the path that led here.
            stack.pending[top] = UNFACTORED
        else:
            for column in range(width):
                found.marks[taken, column] = stack.marks[top, column]
            found.least_ssr[taken] = stack.ssr[top, LARGEST]
            found.most_ssr[taken] = stack.ssr[top, LARGEST] + 2 * stack.slack[top]
            taken, top = taken + 1, top - 1
    return top, taken


@inlined
def _update(regression: Regression, stack: Stack, node: int) -> None:
    """Bring the fits and costs up to date with the marks."""
    marks, column = stack.marks[node], stack.pending[node]
    while column >= 0:
        entering = marks[column] == ENTERING
        marks[column] = IN if entering else OUT
        stack.held[node] += entering
        if regression.tracks_smallest or not entering:
            pivot(stack, node, SMALLEST if entering else LARGEST, column)
        column = UP_TO_DATE
        if regression.constrained or regression.tracks_smallest:
            column = _next_pending(marks)
    stack.pending[node] = UP_TO_DATE
    price_columns(stack, node)


@inlined
def _next_pending(marks: Marks) -> int:
    last = UP_TO_DATE
    for column in range(len(marks)):
        last = max(last, column if marks[column] > FREE else UP_TO_DATE)
    return last


@inlined
def _room(costs: Ints, ssr: float, limits: Floats, held: int, size: int, most: int) -> float:
    """How far the sum of squares may rise in any candidate that counts; negative if none does."""
    while size <= most:
        room = limits[held + size] - ssr
        if room < 0:
            break
        needed = 0
        for block in range(len(costs) // LANES):
            needed += count(load(costs, block * LANES) > bits(room) | COLUMN_BITS)
        if needed <= size:
            return room
        size = needed
    return -1.0


@inlined
def _dearest(costs: Ints) -> int:
    best = load(costs, 0)
    for block in range(1, len(costs) // LANES):
        others = load(costs, block * LANES)
        best = where(others > best, others, best)
    return greatest(best)


@inlined
def _branch(
    regression: Regression,
    clusters: Clusters,
    stack: Stack,
    top: int,
    dearest: int,
    room: float,
    price: float,
) -> int:
    """Replace the top node by its children with and without a column, the likelier on top."""
    column, factored = dearest & COLUMN_BITS, stack.pending[top] != UNFACTORED
    keeps = top
    if dearest <= bits(room) | COLUMN_BITS:
        copy_node(stack, top, regression.tracks_smallest)
        side = LARGEST if factored else SMALLEST
        keeps += worth(stack.fits[top, side], column) > price * stack.ssr[top, side]
        drops = 2 * top + 1 - keeps
        top += 1
        _mark(clusters, stack, drops, column, LEAVING)
    if factored and clusters.unit[column] < 0 and not regression.tracks_smallest:
        stack.marks[keeps, column], stack.costs[keeps, column] = IN, NO_COST
        stack.held[keeps] += 1
    else:
        _mark(clusters, stack, keeps, column, ENTERING)
    return top


@inlined
def _mark(clusters: Clusters, stack: Stack, node: int, column: int, mark: int) -> None:
    if clusters.unit[column] < 0:
        stack.marks[node, column] = mark
    else:
        decide(clusters, stack.marks[node], column, mark)
    if stack.pending[node] == UP_TO_DATE:
        stack.pending[node] = column


@helper
def _narrow(
    clusters: Clusters, demands: Demands, limits: Floats, stack: Stack, node: int, most: int
) -> int:
    """Use the smallest model: close the node, or mark the FREE columns that cannot enter."""
    marks, held, verdict = stack.marks[node], stack.held[node], _OPEN
    if most <= 1 or limits[held + 2] < stack.ssr[node, LARGEST]:
        fit, ssr = stack.fits[node, SMALLEST], stack.ssr[node, SMALLEST]
        short = ssr - limits[held + 1]
        hopeful = ssr <= limits[held]
        for column in range(len(marks)):
            if marks[column] == FREE:
                hopeful |= not worth(fit, column) < short
        if not hopeful:
            return _CLOSED
        for column in range(len(marks)):
            if marks[column] == FREE and worth(fit, column) < short:
                _mark(clusters, stack, node, column, LEAVING)
                verdict = _NARROWED
    if verdict == _NARROWED or stack.pending[node] == UNFACTORED:
        return verdict
    for demand in range(len(demands.column)):
        column = demands.column[demand]
        if OUT < marks[column] <= FREE and must_fail(demands, demand, stack, node):
            if marks[column] == IN:
                return _CLOSED
            _mark(clusters, stack, node, column, LEAVING)
            verdict = _NARROWED
    return verdict
