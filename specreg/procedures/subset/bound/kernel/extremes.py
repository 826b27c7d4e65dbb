"""Whether any candidate between two nested models can give a coefficient its sign and its t.

Over all linear restrictions of the largest model that keep the smallest, a coefficient β and its
element w of (X'X)⁻¹ are β̂ - x'Qy and ŵ - x'Qx, for an orthogonal projection Q. The two fits give
x'x, x'y and y'y. A demand is linear in Q once √w is replaced by its chord, which lies below it,
and the greatest value of x'Qv is (x'v + |x||v|) / 2. With no t ratio to meet, this is Leamer's
extreme bound on a coefficient.
"""

from __future__ import annotations

import numpy as np

from specreg.procedures.subset.bound.arrays import (
    COEFFICIENT,
    FREE,
    LARGEST,
    SMALLEST,
    VARIANCE,
    Demands,
    Stack,
)
from specreg.procedures.subset.bound.kernel.compiler import helper

_MARGIN = 1e-7  # of |y| √w: a candidate that misses by less is left for the gates to judge


@helper
def must_fail(demands: Demands, demand: int, stack: Stack, node: int) -> bool:
    """Whether every candidate of the node that holds the demand's column fails the demand."""
    column, fits, slack = demands.column[demand], stack.fits[node], stack.slack[node]
    least_ssr, most_ssr = stack.ssr[node, LARGEST], stack.ssr[node, SMALLEST] + 2 * slack
    size, beta, w = stack.held[node], fits[SMALLEST, COEFFICIENT, column], 0.0
    if stack.marks[node, column] == FREE:
        w = 1 / fits[SMALLEST, VARIANCE, column]
        size, beta, most_ssr = size + 1, beta * w, most_ssr - beta * beta * w
    else:
        w = -fits[SMALLEST, VARIANCE, column]
    estimate, variance = fits[LARGEST, COEFFICIENT, column], fits[LARGEST, VARIANCE, column]
    xx, xy, yy = max(variance - w, 0.0), estimate - beta, most_ssr - least_ssr
    needed, root = demands.ratio[demand, size] * np.sqrt(max(least_ssr, 0.0)), np.sqrt(variance)
    slope = needed / (root + np.sqrt(w))
    # A single candidate is judged afresh, with no slack; nothing that would pass there fails here.
    allowed = (_MARGIN * (1 + (slack > 0)) + 4 * np.sqrt(slack)) * root
    for direction in (1.0, -1.0):
        if demands.direction[demand] != -direction:
            xv = slope * xx - direction * xy
            vv = slope * (xv - direction * xy) + yy
            reach = (xv + np.sqrt(xx * max(vv, 0.0))) / 2
            excess = direction * (estimate - demands.value[demand]) - needed * root
            if not excess + reach + allowed < 0:
                return False
    return True
