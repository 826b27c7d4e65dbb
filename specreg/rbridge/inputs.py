"""An R data frame and an R list as the frame and the dict that a Python user would pass."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from specreg import procedures
from specreg.plan import SpecSource
from specreg.rbridge.wire import Vector, plain
from specreg.spec.schema import load_schema

Schema = dict[str, Any]


def as_data(sent: Any) -> object:
    """None, a path, or a pandas frame indexed by R's row names."""
    if not isinstance(sent, dict):
        return plain(sent)
    import pandas as pd

    frame = pd.DataFrame(
        {place: _column(column) for place, column in enumerate(sent["columns"])},
        index=pd.RangeIndex(len(sent["rows"].values)),
    )
    return frame.set_axis(sent["names"].items(), axis=1).set_axis(sent["rows"].items(), axis=0)


def _column(sent: dict[str, Vector]) -> Any:
    import pandas as pd

    values = sent["values"].values
    if "levels" in sent:
        levels, ordered = sent["levels"].items(), plain(sent["ordered"])
        return pd.Categorical.from_codes(values.filled(0) - 1, levels, ordered=ordered)
    if "zone" in sent:
        known = np.isfinite(values)
        ticks = np.round(np.where(known, values, 0) * 1e6).astype("int64").view("datetime64[us]")
        moments = pd.Series(ticks).where(known)
        zone = plain(sent["zone"])
        return moments.dt.tz_localize("UTC").dt.tz_convert(zone) if zone else moments
    if np.ma.is_masked(values):
        kind = pd.arrays.BooleanArray if values.dtype == bool else pd.arrays.IntegerArray
        return kind(values.data, values.mask)
    return np.asarray(values)


def as_spec(sent: Any) -> SpecSource:
    """A path, or a mapping. R has no scalars, so the schema says where one value is a list."""
    spec = plain(sent)
    return _shaped(spec, []) if isinstance(spec, dict) else spec


def _options(schema: Any) -> Iterator[Schema]:
    if isinstance(schema, dict):
        yield schema
        for key in ("anyOf", "oneOf", "allOf"):
            for branch in schema.get(key, ()):
                yield from _options(branch)


def _shaped(value: Any, schemas: list[Any]) -> Any:
    options = [option for schema in schemas for option in _options(schema)]
    types = {kind for option in options for kind in np.atleast_1d(option.get("type", []))}
    if "array" in types and not isinstance(value, list):
        fits = {"object"} if isinstance(value, dict) else {"string", "number", "integer", "boolean"}
        if not types & fits and not any(value in option.get("enum", ()) for option in options):
            value = [value]
    if isinstance(value, dict) and value.get("procedure") in procedures.NAMES:
        options = [load_schema(f"{value['procedure']}.schema.json")]
    if value == [] and "object" in types and "array" not in types:
        return {}
    if isinstance(value, list):
        return [_shaped(item, [option.get("items") for option in options]) for item in value]
    if isinstance(value, dict):
        return {key: _shaped(item, _under(options, key)) for key, item in value.items()}
    return value


def _under(options: list[Schema], key: str) -> list[Any]:
    return [o.get("properties", {}).get(key, o.get("additionalProperties")) for o in options]
