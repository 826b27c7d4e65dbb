"""What a confidential record leaves out of a result.

Besides the per-row fields, some summaries are made of single rows' values: the ends of a range, and
a grid that stands on the data's own points. Those are moved to round numbers.
"""

from __future__ import annotations

import math
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np

from specreg.numerics import Floats
from specreg.outcome import Outcome


def stored(outcome: Outcome[Any], confidential: bool) -> dict[str, Any]:
    """A result as its record holds it."""
    return blurred(outcome).to_dict(rows=False) if confidential else outcome.to_dict()


def blurred(outcome: Outcome[Any]) -> Outcome[Any]:
    """With its summaries moved to round numbers."""
    terms = {}
    for name, coding in outcome.data.terms.items():
        low, high = _widened(coding.low, coding.high)
        terms[name] = replace(coding, low=low, high=high)
    blur = {"degree": _degree, "prescreen": _prescreen}.get(outcome.procedure)
    return replace(
        outcome,
        result=blur(outcome.result) if blur else outcome.result,
        data=replace(outcome.data, terms=terms),
        then=tuple(map(blurred, outcome.then)),
    )


def _step(width: float, parts: int) -> Decimal:
    """The greatest power of ten that goes `parts` times into `width`."""
    return Decimal(10) ** math.floor(math.log10(width) - math.log10(parts))


def _widened(low: float, high: float) -> tuple[float, float]:
    """Rounded outward, by less than a fifth of the range."""
    width = high - low or abs(high)
    if not 0 < width < math.inf:
        return low, high
    step = _step(width, 5)
    ends = math.floor(Decimal(str(low)) / step), math.ceil(Decimal(str(high)) / step)
    return float(ends[0] * step), float(ends[1] * step)


def _round_grid(points: Floats) -> Floats:
    """From 20 to 200 round numbers among the points."""
    low, high = float(points.min()), float(points.max())
    if low == high:
        return points[:1]
    step = _step(high - low, 20)
    first, last = math.ceil(Decimal(str(low)) / step), math.floor(Decimal(str(high)) / step)
    return np.array([float(multiple * step) for multiple in range(first, last + 1)])


def _degree(result: Any) -> Any:
    curve = result.curve
    if curve is None or curve.x.shape[1] > 1:
        return replace(result, curve=None)
    grid = _round_grid(curve.x)
    lines = {
        k: np.interp(grid, curve.x[:, 0], getattr(curve, k)) for k in ("fit", "lower", "upper")
    }
    return replace(result, curve=replace(curve, x=grid[:, None], **lines))


def _prescreen(result: Any) -> Any:
    parameters, profiles = dict(result.parameters), dict(result.profile)
    for term in result.searched:
        for name in term.parameters if term.transform in ("break", "ramp") else ():
            own, profile = parameters[name], profiles[name]
            parameters[name] = replace(own, range=_widened(*own.range))
            grid = _round_grid(profile.values)
            ssr = np.interp(grid, profile.values, profile.ssr)
            if term.transform == "break":
                ssr = profile.ssr[np.searchsorted(profile.values, grid, side="right") - 1]
            profiles[name] = replace(profile, values=grid, ssr=ssr)
    return replace(result, parameters=parameters, profile=profiles, shapes={})
