"""Frozen dataclasses to strict JSON data and back, guided by their annotations.

A trailing underscore is dropped (`lambda_` is `lambda`), and a number that is not finite is null.
"""

from __future__ import annotations

import dataclasses
import math
import types
import typing
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")


def per_row() -> Any:
    """A field with a value for each row of data. It can be left out; its type must allow None."""
    return dataclasses.field(default=None, repr=False, compare=False, metadata={"per_row": True})


def to_plain(value: Any, *, rows: bool = True) -> Any:
    """Dicts, lists, text and finite numbers. Without `rows`, per-row fields are left out."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "fiub" and np.isfinite(value).all():
        return value.tolist()
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if dataclasses.is_dataclass(value):
        return {
            field.name.removesuffix("_"): to_plain(getattr(value, field.name), rows=rows)
            for field in dataclasses.fields(value)
            if rows or not field.metadata.get("per_row")
        }
    if isinstance(value, Mapping):
        return {str(key): to_plain(item, rows=rows) for key, item in value.items()}
    return [to_plain(item, rows=rows) for item in value]


def from_plain(kind: type[T], data: Any) -> T:
    """The inverse of `to_plain`. A field that `data` lacks takes its default."""
    return _build(kind, data)


def _build(kind: Any, data: Any) -> Any:
    origin, inner = typing.get_origin(kind), typing.get_args(kind)
    if origin in (types.UnionType, typing.Union):
        options = [option for option in inner if option is not type(None)]
        return data if data is None or len(options) > 1 else _build(options[0], data)
    if kind is float:
        return math.nan if data is None else data
    if dataclasses.is_dataclass(kind) and isinstance(kind, type):
        hints = typing.get_type_hints(kind)
        keys = {field.name: field.name.removesuffix("_") for field in dataclasses.fields(kind)}
        return kind(**{n: _build(hints[n], data[key]) for n, key in keys.items() if key in data})
    if origin in (dict, Mapping):
        return {key: _build(inner[1], item) for key, item in data.items()}
    if origin in (tuple, list):
        kinds = inner if origin is tuple and ... not in inner else inner[:1] * len(data)
        return origin(_build(*pair) for pair in zip(kinds, data, strict=True))
    if (dtype := array_type(kind)) is not None:
        return np.array(data, dtype=dtype)
    return data


def array_type(kind: Any) -> Any:
    """The element type of an annotation such as NDArray[np.float64], or None for any other."""
    origin, inner = typing.get_origin(kind), typing.get_args(kind)
    if origin is np.ndarray:
        return typing.get_args(inner[1])[0]
    return inner[0] if getattr(origin, "__name__", "") == "NDArray" else None
