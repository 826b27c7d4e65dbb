"""What a confidential record leaves out of a result."""

from __future__ import annotations

import math
from dataclasses import replace
from decimal import Decimal
from typing import Any

from specreg.data.coding import Coding
from specreg.outcome import Outcome


def stored(outcome: Outcome[Any], confidential: bool) -> dict[str, Any]:
    """A result as its record holds it."""
    return _blurred(outcome).to_dict(rows=False) if confidential else outcome.to_dict()


def _blurred(outcome: Outcome[Any]) -> Outcome[Any]:
    terms = {name: _widened(coding) for name, coding in outcome.data.terms.items()}
    steps = tuple(map(_blurred, outcome.then))
    return replace(outcome, data=replace(outcome.data, terms=terms), then=steps)


def _widened(coding: Coding) -> Coding:
    """A term's least and greatest values are those of two rows, so they are rounded outward.

    The step is a power of ten, from a fiftieth to a fifth of the range.
    """
    width = coding.high - coding.low or abs(coding.high)
    if not 0 < width < math.inf:
        return coding
    step = Decimal(10) ** math.floor(math.log10(width / 5))
    low, high = (Decimal(repr(end)) / step for end in (coding.low, coding.high))
    return replace(coding, low=float(math.floor(low) * step), high=float(math.ceil(high) * step))
