"""What the clusters make of a decision on one column (Onishi, 2001, forms 26 and 27)."""

from __future__ import annotations

from specreg.procedures.subset.bound.arrays import (
    ENTERING,
    FREE,
    IN,
    LEAVING,
    Clusters,
    Marks,
)
from specreg.procedures.subset.bound.kernel.compiler import helper


@helper
def decide(clusters: Clusters, marks: Marks, column: int, mark: int) -> None:
    """Mark a FREE column ENTERING or LEAVING, with all that follows from it.

    Afterwards, as before, each FREE unit is in some of the node's candidates and out of others.
    """
    unit = clusters.unit[column]
    if unit < 0:
        marks[column] = mark
        return
    starts, rule = clusters.first_column, clusters.rules[clusters.cluster[unit]]
    first, end = unit, unit + 1
    if rule[4]:
        first, end = (rule[0], end) if mark == ENTERING else (first, rule[1])
    for other in range(starts[first], starts[end]):
        if marks[other] == FREE:
            marks[other] = mark
    taken = undecided = 0
    for other in range(rule[0], rule[1]):
        taken += marks[starts[other]] & IN
        undecided += marks[starts[other]] == FREE
    if taken == rule[3] or taken + undecided == rule[2]:
        for other in range(starts[rule[0]], starts[rule[1]]):
            if marks[other] == FREE:
                marks[other] = LEAVING if taken == rule[3] else ENTERING


@helper
def extent(clusters: Clusters, marks: Marks) -> tuple[int, int]:
    """No candidate of the node holds fewer of its FREE columns than the first, or more than the
    second."""
    starts = clusters.first_column
    fewest = most = 0
    for cluster in range(len(clusters.rules)):
        rule = clusters.rules[cluster]
        taken, columns, narrowest, widest = 0, 0, len(marks), 0
        for unit in range(rule[0], rule[1]):
            taken += marks[starts[unit]] & IN
            if marks[starts[unit]] == FREE:
                width = starts[unit + 1] - starts[unit]
                columns += width
                narrowest, widest = min(narrowest, width), max(widest, width)
        fewest += max(rule[2] - taken, 0) * narrowest
        most += min((rule[3] - taken) * widest, columns)
    return fewest, most
