"""Times: their order, their frequency and where the gaps are."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from specreg.errors import SpecregError
from specreg.numerics import Floats


@dataclass(frozen=True)
class Times:
    """A time column. Every array has one entry for each row, and NaN where the time is missing.

    `key` sorts the rows. `period` steps by exactly 1 between adjacent periods, so a gap is a
    bigger step. `value` is the time as a number for use in terms: 1999, 1999.25.
    """

    key: Floats
    period: Floats
    value: Floats
    frequency: str
    texts: Sequence[str]

    def label(self, row: int) -> str:
        """The time of a row as the user would write it."""
        return self.texts[row]

    def parse(self, text: str) -> float:
        """A literal such as "1999Q1" on the scale of `value`."""
        times = parse_time_labels([text])
        if times is None:
            raise SpecregError(f"'{text}' is not a time")
        return float(times.value[0])


def parse_time_labels(labels: Sequence[str]) -> Times | None:
    """The times that the headers of a wide file stand for, or None if they are not times."""
    found = [re.fullmatch(r"(-?\d+)(?:([QM])(\d+))?", label) for label in labels]
    matches = [match for match in found if match]
    if not matches or len(matches) < len(found):
        return None
    per_year = {None: 1, "Q": 4, "M": 12}[matches[0][2]]
    period = np.array([int(m[1]) * per_year + int(m[3] or 1) - 1 for m in matches], float)
    frequency = {1: "annual", 4: "quarterly", 12: "monthly"}[per_year]
    return Times(period, period, period / per_year, frequency, labels)
