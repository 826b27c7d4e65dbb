"""What a confidential record leaves out of a result.

Besides the per-row fields, some summaries are made of single rows' values: the ends of a range, and
a grid that stands on the data's own points. Those are moved to round numbers.
"""

from __future__ import annotations

import math
import re
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np

from specreg.numerics import Floats
from specreg.outcome import Outcome

_DECIMAL = re.compile(r"-?[0-9]+\.[0-9]+(e[-+][0-9]+)?")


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
        notes=tuple(_reworded(note, _moved_ends(outcome)) for note in outcome.notes),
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


def _places(result: Any) -> list[tuple[str, str]]:
    """The parameters that are places among the data, each with its transform."""
    placed = [term for term in result.searched if term.transform in ("break", "ramp")]
    return [(name, term.transform) for term in placed for name in term.parameters]


def _ends(parameter: Any) -> dict[float, float]:
    """Where the ends of a range move to. One that is the estimate is given away in any case."""
    pairs = zip(parameter.range, _widened(*parameter.range), strict=True)
    return {end: moved for end, moved in pairs if end != parameter.estimate}


def _moved_ends(outcome: Outcome[Any]) -> dict[float, float]:
    places = _places(outcome.result) if outcome.procedure == "prescreen" else []
    return {a: b for name, _ in places for a, b in _ends(outcome.result.parameters[name]).items()}


def _reworded(text: str, ends: dict[float, float]) -> str:
    """Whole numbers stay, since they could as well be counts."""
    printed = {f"{end:.7g}": f"{moved:.7g}" for end, moved in ends.items()}
    return _DECIMAL.sub(lambda found: printed.get(found[0], found[0]), text)


def _prescreen(result: Any) -> Any:
    parameters, profiles = dict(result.parameters), dict(result.profile)
    for name, transform in _places(result):
        own, profile = parameters[name], profiles[name]
        ends = _ends(own)
        parameters[name] = replace(
            own,
            range=_widened(*own.range),
            interval=tuple(ends.get(end, end) for end in own.interval),
            interval_labels=tuple(_reworded(label, ends) for label in own.interval_labels),
        )
        grid = _round_grid(profile.values)
        ssr = np.interp(grid, profile.values, profile.ssr)
        if transform == "break":
            ssr = profile.ssr[np.searchsorted(profile.values, grid, side="right") - 1]
        profiles[name] = replace(profile, values=grid, ssr=ssr)
    return replace(result, parameters=parameters, profile=profiles, shapes={})
