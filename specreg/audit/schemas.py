"""JSON Schemas of the result and the manifest, from the dataclasses that they describe.

They allow further fields, since a later release may add some without changing the format.
"""

from __future__ import annotations

import dataclasses
import inspect
import json
import types
import typing
from collections.abc import Mapping
from typing import Any

import numpy as np

from specreg import procedures
from specreg.audit.compare import has_default
from specreg.audit.manifest import Manifest
from specreg.fields import array_type
from specreg.outcome import FORMAT, Outcome

Schema = dict[str, Any]

_SCALARS: dict[Any, Schema] = {
    bool: {"type": "boolean"},
    int: {"type": "integer"},
    float: {"type": ["number", "null"]},
    str: {"type": "string"},
    type(None): {"type": "null"},
}


class _Builder:
    def __init__(self) -> None:
        self.definitions: dict[str, Schema] = {}
        self._names: dict[type, str] = {}

    def of(self, kind: Any) -> Schema:
        origin, inner = typing.get_origin(kind), typing.get_args(kind)
        if kind in _SCALARS:
            return _SCALARS[kind]
        if origin in (types.UnionType, typing.Union):
            return {"anyOf": [self.of(option) for option in inner]}
        if origin is typing.Literal:
            return {"enum": list(inner)}
        if isinstance(kind, type) and dataclasses.is_dataclass(kind):
            return self._reference(kind)
        if origin in (dict, Mapping):
            return {"type": "object", "additionalProperties": self.of(inner[1])}
        if origin is tuple and ... not in inner:
            items = [self.of(item) for item in inner]
            return {"type": "array", "items": items, "minItems": len(items), "maxItems": len(items)}
        if origin in (tuple, list):
            return {"type": "array", "items": self.of(inner[0])}
        if (dtype := array_type(kind)) is not None:
            own = ["boolean"] if dtype is np.bool_ else ["number", "null"]
            return {"type": "array", "items": {"type": [*own, "array"]}}
        if kind is Any or isinstance(kind, typing.TypeVar):
            return {}
        raise TypeError(f"{kind} has no form in JSON")

    def _reference(self, kind: type) -> Schema:
        if kind not in self._names:
            owner = [part for part in kind.__module__.split(".") if part in procedures.NAMES]
            name = ".".join([*owner[:1], kind.__name__])
            self._names[kind] = name + "_" * sum(
                n.rstrip("_") == name for n in self._names.values()
            )
            self.definitions[self._names[kind]] = self.record(kind)
        return {"$ref": f"#/definitions/{self._names[kind]}"}

    def record(self, kind: type) -> Schema:
        hints, own = typing.get_type_hints(kind), dataclasses.fields(kind)
        text = " ".join(inspect.cleandoc(kind.__doc__ or "").split())
        written = not text.startswith(f"{kind.__name__}(")  # or else dataclasses made it up
        return {
            **({"description": text} if written else {}),
            "type": "object",
            "required": [f.name.removesuffix("_") for f in own if not has_default(f)],
            "properties": {f.name.removesuffix("_"): self.of(hints[f.name]) for f in own},
        }


def _document(title: str, schema: Schema, builder: _Builder) -> str:
    schema["properties"]["format"] = {"const": FORMAT}
    schema["required"] = list(dict.fromkeys(["format", *schema["required"]]))
    head = {"$schema": "http://json-schema.org/draft-07/schema#", "title": title}
    whole = {**head, **schema, "definitions": dict(sorted(builder.definitions.items()))}
    return _layout(whole, "") + "\n"


def _layout(value: Any, indent: str) -> str:
    """JSON with each short part on one line."""
    line = json.dumps(value, ensure_ascii=False)
    if len(line) + len(indent) < 90 or not isinstance(value, dict):
        return line
    inner = indent + "  "
    parts = (f"{inner}{json.dumps(key)}: {_layout(item, inner)}" for key, item in value.items())
    return "{\n" + ",\n".join(parts) + f"\n{indent}}}"


def manifest_schema() -> str:
    builder = _Builder()
    return _document("The manifest of a specreg record", builder.record(Manifest), builder)


def result_schema() -> str:
    builder = _Builder()
    schema = builder.record(Outcome)
    schema["description"] += " A number that is undefined or infinite is null."
    schema["properties"]["procedure"] = {"enum": list(procedures.NAMES)}
    schema["properties"]["then"] = {"type": "array", "items": {"$ref": "#"}}
    schema["allOf"] = [
        {
            "if": {"properties": {"procedure": {"const": name}}},
            "then": {"properties": {"result": builder.of(procedures.find(name).result_type)}},
        }
        for name in procedures.NAMES
    ]
    return _document("A specreg result", schema, builder)


def schema_texts() -> dict[str, str]:
    return {"manifest.schema.json": manifest_schema(), "result.schema.json": result_schema()}
