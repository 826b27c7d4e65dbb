"""Rows of totals and means, which would enter a regression as huge outliers."""

from __future__ import annotations

import math
import re

import numpy as np

from specreg.data.cells import Cells
from specreg.data.grid import Grid
from specreg.data.numerals import numeral
from specreg.numerics import Ints

_SUMMARY = re.compile(
    r"(?:(?:grand )?totals?|totale|sum|summe|gesamt|insgesamt|合計|総計|総数|計"
    r"|mean|average|median|st(?:d|andard)?\.? ?dev(?:\.|iation)?|平均):?",
    re.IGNORECASE,
)
# These count only beside one of the above, since SD is also South Dakota.
_BESIDE_SUMMARY = re.compile(r"(?:s\.?d\.?|std|var(?:iance)?|m(?:in|ax)(?:imum)?|count|n):?", re.I)
_MOST_ROWS = 10


def label_of(grid: Grid, row: int) -> str:
    return next(filter(None, grid.row(row)))


def _is_summary(grid: Grid, body: Ints, index: int) -> bool:
    """A label that recurs, as Total may beside Men and Women, is a category like any other."""
    row = grid.row(body[index])
    label = next(filter(None, row))
    if not _SUMMARY.fullmatch(label):
        return False
    return grid.columns[row.index(label)].take(body).distinct().counts()[label] == 1


def summary_rows(grid: Grid, body: Ints) -> int:
    """How many rows at the end are labelled as totals, means and the like."""
    count = 0
    for back in range(1, min(len(body) - 1, _MOST_ROWS)):
        if _is_summary(grid, body, -back):
            count = back
        elif not _BESIDE_SUMMARY.fullmatch(label_of(grid, body[-back])):
            break
    return count


def is_total(grid: Grid, body: Ints, index: int, numeric: list[int], usual: list[int]) -> bool:
    """Whether a row holds the sums of the others. Without a label, every number must be one."""
    row = grid.row(body[index])
    labelled = _is_summary(grid, body, index)
    if not labelled and (row[min(usual, default=0)] or len(body) < 6):
        return False
    others = np.delete(body, index)
    sums = [_adds_up(grid.columns[j].take(others), row[j]) for j in numeric if numeral(row[j])]
    return any(sums) if labelled else len(sums) > 1 and all(sums)


def _adds_up(cells: Cells, total: str) -> bool:
    distinct = cells.distinct()
    numbers = [numeral(text) for text in (*distinct.texts, total)]
    for mark in ".,":
        if all(mark in number.marks for number in numbers if number):
            values = np.array([number.value(mark) if number else 0 for number in numbers])
            parts = values[distinct.codes].tolist()
            # Published parts are rounded, so their sum is a little off the published total.
            if np.count_nonzero(parts) > 1 and math.isclose(sum(parts), values[-1], rel_tol=2e-3):
                return bool(values[-1])
    return False
