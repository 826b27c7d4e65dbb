"""Compare a recorded result with a rerun: decisions exactly, and numbers within a tolerance."""

from __future__ import annotations

import dataclasses
import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from specreg.audit.prose import rounds_alike
from specreg.numerics import Floats
from specreg.spec.node import KeyPath, dotted

TOLERANCE = 1e-7
# Descent to a flat minimum finds its place to about the square root of the machine's precision.
DESCENT_TOLERANCE = 1e-5
# A number near zero may be all rounding, so differences are measured against at least this size,
LEAST_SIZE = 1e-3
# except in these fields, which are in the data's units and are rightly as small as those are.
_IN_UNITS = {"estimate", "std_error", "sigma", "ssr", "lower", "upper", "interval", "low", "high"}


class Absent:
    """Stands for a key or an item that one side lacks."""


@dataclass(frozen=True)
class Difference:
    path: KeyPath
    recorded: Any
    expected: Any

    def __str__(self) -> str:
        sides = f"{brief(self.recorded)} in the record, but {brief(self.expected)} on the rerun"
        return f"{dotted(self.path)} is {sides}"


def brief(value: Any) -> str:
    text = "absent" if value is Absent else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= 200 else f"{text[:200]}..."


@dataclass
class Comparison:
    """Across releases, a field that only one side knows is listed and is no difference."""

    across_releases: bool
    tolerance: float = TOLERANCE
    numbers: int = 0
    largest: float = 0.0  # of the relative differences within the tolerance
    newer: list[KeyPath] = field(default_factory=list)  # fields that the record lacks
    unknown: list[KeyPath] = field(default_factory=list)  # fields that this release lacks

    def differences(
        self,
        typed: Any,
        expected: Any,
        recorded: Any,
        path: KeyPath = (),
        scale: float = LEAST_SIZE,
    ) -> Iterator[Difference]:
        """`expected` is `typed` as JSON data. The types tell a field from a term's name."""
        if isinstance(expected, dict) and isinstance(recorded, dict):
            by_field = dataclasses.is_dataclass(typed)
            yield from (self._fields if by_field else self._keys)(typed, expected, recorded, path)
        elif isinstance(expected, list) and isinstance(recorded, list):
            yield from self._items(typed, expected, recorded, path, scale)
        elif not (
            self._agree(expected, recorded, scale) or _label_rounds(path, expected, recorded)
        ):
            yield Difference(path, recorded, expected)

    def _agree(self, expected: Any, recorded: Any, scale: float) -> bool:
        if isinstance(expected, float) and type(recorded) in (int, float):
            self.numbers += 1
            if expected == recorded:
                return True
            size = max(abs(expected), scale)
            reach = self.tolerance * size
            if not expected - reach <= recorded <= expected + reach:
                return False
            self.largest = max(self.largest, abs(expected - recorded) / size)
            return True
        return expected == recorded and isinstance(expected, bool) == isinstance(recorded, bool)

    def _fields(
        self, typed: Any, expected: dict[str, Any], recorded: dict[str, Any], path: KeyPath
    ) -> Iterator[Difference]:
        fields = {own.name.removesuffix("_"): own for own in dataclasses.fields(typed)}
        for key, value in expected.items():
            own, at = fields[key], (*path, key)
            if key in recorded:
                scale = _scale(key, expected)
                yield from self.differences(
                    getattr(typed, own.name), value, recorded[key], at, scale
                )
            elif self.across_releases and has_default(own):
                self.newer.append(at)
            else:
                yield Difference(at, Absent, value)
        for key in recorded:
            if key not in expected and self.across_releases:
                self.unknown.append((*path, key))
            elif key not in expected:
                yield Difference((*path, key), recorded[key], Absent)

    def _keys(
        self, typed: Mapping[Any, Any], expected: Any, recorded: Any, path: KeyPath
    ) -> Iterator[Difference]:
        # The order counts: a covariance matrix follows that of the coefficients.
        if list(expected) != list(recorded):
            yield Difference(path, list(recorded), list(expected))
            return
        for key, item in zip(expected, typed.values(), strict=True):
            yield from self.differences(item, expected[key], recorded[key], (*path, key))

    def _items(
        self, typed: Any, expected: list[Any], recorded: list[Any], path: KeyPath, scale: float
    ) -> Iterator[Difference]:
        if len(expected) != len(recorded):
            if any(isinstance(item, dict | list | float) for item in expected):
                yield Difference((*path, "length"), len(recorded), len(expected))
            else:
                yield Difference(path, recorded, expected)
        elif isinstance(typed, np.ndarray) and typed.dtype.kind == "f":
            yield from self._array(_scales(typed, path), expected, recorded, path)
        else:
            for i, item in enumerate(typed):
                yield from self.differences(item, expected[i], recorded[i], (*path, i), scale)

    def _array(
        self, scales: Any, expected: Any, recorded: Any, path: KeyPath
    ) -> Iterator[Difference]:
        if not isinstance(expected, list):
            if not self._agree(expected, recorded, float(scales)):
                yield Difference(path, recorded, expected)
        elif not isinstance(recorded, list) or len(recorded) != len(expected):
            yield Difference(path, recorded, expected)
        else:
            for i, row in enumerate(zip(scales, expected, recorded, strict=True)):
                yield from self._array(*row, (*path, i))


def tolerance_for(result: Any) -> float:
    """For a procedure's own result. `exact` is false where `prescreen` had to descend."""
    return TOLERANCE if getattr(result, "exact", True) else DESCENT_TOLERANCE


def _label_rounds(path: KeyPath, expected: Any, recorded: Any) -> bool:
    """A searched parameter's label may be its value in print, whose last digit can turn."""
    if "parameters" not in path or not {"label", "interval_labels"} & set(path[-2:]):
        return False
    return (
        isinstance(expected, str) and isinstance(recorded, str) and rounds_alike(expected, recorded)
    )


def has_default(own: dataclasses.Field[Any]) -> bool:
    return (own.default, own.default_factory) != (dataclasses.MISSING, dataclasses.MISSING)


def _scale(key: str, siblings: Mapping[str, Any]) -> float:
    """The least size that a number's difference is measured against."""
    if key == "estimate" and isinstance(error := siblings.get("std_error"), float):
        return error
    return 0.0 if key in _IN_UNITS else LEAST_SIZE


def _scales(array: Floats, path: KeyPath) -> Floats:
    """A covariance is measured against its two variances; all else, its column's largest value."""
    sizes = np.where(np.isfinite(array), np.abs(array), 0)
    if str(path[-1]).endswith("covariance") and array.shape == (math.isqrt(array.size),) * 2:
        deviations = np.sqrt(np.diagonal(sizes))
        return np.outer(deviations, deviations)
    return np.broadcast_to(sizes.max(axis=0, initial=0), array.shape)
