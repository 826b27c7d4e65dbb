"""Roots of many increasing functions at once."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from specreg.numerics import Floats, Ints

_MOST_STEPS = 200


def increasing_roots(
    function: Callable[[Floats, Ints], Floats],
    start: Floats,
    slope: Floats | float = 1.0,
    tolerance: float = 1e-9,
    bracket: tuple[float, float] = (-np.inf, np.inf),
) -> Floats:
    """For each row, the x at which `function(x, rows)` is within `tolerance` of zero.

    Secant steps from `start`, the first by the guessed `slope`, fall back on bisection when they
    leave the bracket. Only unfinished rows are evaluated, so no root depends on its neighbours.
    """
    x = np.array(start, dtype=float)
    rows = np.arange(x.size)
    low, high = np.full(x.size, bracket[0]), np.full(x.size, bracket[1])
    value = function(x, rows)
    slopes = np.broadcast_to(slope, x.shape).astype(float)
    reach = 4 / slopes
    for _ in range(_MOST_STEPS):
        low, high = np.where(value < 0, x, low), np.where(value > 0, x, high)
        rows = np.flatnonzero((np.abs(value) > tolerance) & (high - low > 1e-14 * np.abs(x)))
        if not rows.size:
            return x
        with np.errstate(divide="ignore", invalid="ignore"):
            step = -np.sign(value) * np.fmin(np.abs(value / slopes), reach)
            new = np.where((low < x + step) & (x + step < high), x + step, (low + high) / 2)[rows]
            found = function(new, rows)
            slopes[rows] = (found - value[rows]) / (new - x[rows])
        x[rows], value[rows] = new, found
        reach *= 1.5
    raise ArithmeticError("a root search did not converge")
