"""A node's two fits, from those of its parent, by the sweep operator.

With W = (X'X)⁻¹ for the largest model, dropping column j adds βⱼ²/Wⱼⱼ to the sum of squares and
takes a rank-one matrix from W. A step needs only row j and the diagonal, so W is never updated:
row j is rebuilt from the factorized root and the rows pivoted on since. Adding a column to the
smallest model is the same step on X'X.
"""

from __future__ import annotations

from specreg.numerics import Floats
from specreg.procedures.subset.bound.arrays import (
    COEFFICIENT,
    FREE,
    LANES,
    LARGEST,
    SMALLEST,
    VARIANCE,
    Stack,
)
from specreg.procedures.subset.bound.kernel.compiler import inlined
from specreg.procedures.subset.bound.kernel.vectors import bits, load, store, where

# A cost is kept as the bits of its float, with its column in place of the last of them, so that
# one greatest integer tells both. That changes it by a few parts in 10¹¹.
COLUMN_BITS = 2**16 - 1
NO_COST = -1


@inlined
def pivot(stack: Stack, node: int, side: int, column: int) -> None:
    """Drop a column from the node's LARGEST model, or add it to its SMALLEST."""
    coefficients, variances = stack.fits[node, side, COEFFICIENT], stack.fits[node, side, VARIANCE]
    root, rows, scales = stack.roots[side, column], stack.rows[side], stack.scales[side]
    factors, depth = stack.factors, stack.pivots[node, side]
    for earlier in range(depth):
        factors[earlier] = rows[earlier, column] * scales[earlier]
    scales[depth] = scale = 1 / variances[column]
    step = coefficients[column] * scale
    change = step * coefficients[column]
    for block in range(len(root) // LANES):
        at = block * LANES
        row = load(root, at)
        for earlier in range(depth):
            row = row - load(rows, (earlier, at)) * factors[earlier]
        store(rows, (depth, at), row)
        store(coefficients, at, load(coefficients, at) - row * step)
        store(variances, at, load(variances, at) - row * scale * row)
    stack.pivots[node, side] = depth + 1
    stack.ssr[node, side] += change if side == LARGEST else -change
    if side == SMALLEST:
        # From here on this column carries its coefficient and minus its element of (X'X)⁻¹.
        coefficients[column], variances[column] = step, -scale
        rows[depth, column] -= 1


@inlined
def worth(fit: Floats, column: int) -> float:
    """What a FREE column adds to the explained sum of squares, last or first."""
    return fit[COEFFICIENT, column] * fit[COEFFICIENT, column] / fit[VARIANCE, column]


@inlined
def price_columns(stack: Stack, node: int) -> None:
    """The cost of dropping each FREE column from the largest model."""
    marks, costs, fit = stack.marks[node], stack.costs[node], stack.fits[node, LARGEST]
    columns = stack.columns
    for block in range(len(costs) // LANES):
        at = block * LANES
        coefficient = load(fit, (COEFFICIENT, at))
        cost = bits(coefficient * coefficient / load(fit, (VARIANCE, at)))
        named = cost & ~COLUMN_BITS | load(columns, at)
        store(costs, at, where(load(marks, at) == FREE, named, NO_COST))


@inlined
def copy_node(stack: Stack, node: int, both: bool) -> None:
    """Put a copy of the top node above it; with its smallest model's coefficients if `both`."""
    above, marks, costs = node + 1, stack.marks, stack.costs
    for block in range(len(stack.columns) // LANES):
        at = block * LANES
        store(marks, (above, at), load(marks, (node, at)))
        store(costs, (above, at), load(costs, (node, at)))
    for side in range(1 + both):
        source, target = stack.fits[node, side], stack.fits[above, side]
        for block in range(len(stack.columns) // LANES):
            at = block * LANES
            store(target, (COEFFICIENT, at), load(source, (COEFFICIENT, at)))
            store(target, (VARIANCE, at), load(source, (VARIANCE, at)))
        stack.ssr[above, side] = stack.ssr[node, side]
        stack.pivots[above, side] = stack.pivots[node, side]
    stack.slack[above], stack.held[above] = stack.slack[node], stack.held[node]
    stack.pending[above] = stack.pending[node]
