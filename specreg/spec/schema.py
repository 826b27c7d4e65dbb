"""Check a spec against its JSON Schema, and fill in the schema's defaults."""

from __future__ import annotations

import copy
import json
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from jsonschema import Draft7Validator, ValidationError

from specreg.errors import closest
from specreg.spec.complaints import complaint, unknown_keys
from specreg.spec.node import Node

_PACKAGE = Path(__file__).resolve().parent.parent
# The wheel ships the schemas inside the package; a clone keeps them beside it.
SCHEMAS = _PACKAGE / "schemas" if (_PACKAGE / "schemas").is_dir() else _PACKAGE.parent / "schemas"
_MOST_ROUNDS = 8


@cache
def _read(file: str) -> dict[str, Any]:
    return json.loads((SCHEMAS / file).read_text(encoding="utf-8"))


@cache
def load_schema(file: str) -> dict[str, Any]:
    """A schema with each `$ref` merged with its target."""
    _inline(_read(file), file)
    return _read(file)


def _inline(schema: Any, file: str) -> None:
    if isinstance(schema, list):
        for item in schema:
            _inline(item, file)
    elif isinstance(schema, dict) and not schema.get("$inlined"):
        for value in list(schema.values()):
            _inline(value, file)
        if "$ref" in schema:
            other, _, pointer = schema.pop("$ref").partition("#")
            target = _read(other or file)
            for key in pointer.split("/")[1:]:
                target = target[key]
            _inline(target, other or file)
            schema.update({k: v for k, v in target.items() if k not in schema and k[0] != "$"})
            schema["$inlined"] = True


def conform(spec: Node, schema: dict[str, Any]) -> bool:
    """Record every departure from the schema, and say whether planning can still go on.

    Faulty optional parts are taken out, so that the rest can be checked against the data in the
    same pass. The recorded problems still refuse the spec.
    """
    validator = Draft7Validator(schema)
    errors = _causes(validator, spec)
    while any([_restore_text(spec, error) for error in errors]):  # noqa: C419 (each one must run)
        errors = _causes(validator, spec)
    for error in errors:
        _report(spec, error, errors)
    for _ in range(_MOST_ROUNDS):
        if not errors:
            _fill_defaults(spec, schema)
            return True
        unknown = [error for error in errors if error.validator == "additionalProperties"]
        for error in sorted(unknown, key=lambda error: -len(error.absolute_path)):
            _set_aside_keys(spec, error)
        if not unknown and not all(_remove(spec, error) for error in errors[::-1]):
            break
        errors = _causes(validator, spec)
    return False


def _causes(validator: Draft7Validator, spec: Node) -> list[ValidationError]:
    found = [leaf for error in validator.iter_errors(spec.value) for leaf in _leaves(error)]
    unique = {(tuple(e.absolute_path), e.validator, e.message): e for e in found}
    return list(unique.values())


def _leaves(error: ValidationError) -> Iterator[ValidationError]:
    """Among alternatives, the errors of the one that the user most likely meant."""
    branches: dict[Any, list[ValidationError]] = {}
    for cause in error.context or ():
        branches.setdefault(cause.relative_schema_path[0], []).extend(_leaves(cause))

    def wrong_kind(cause: ValidationError) -> bool:
        return cause.absolute_path == error.absolute_path and _expected_types(cause) != []

    likely = [causes for causes in branches.values() if not any(map(wrong_kind, causes))]
    only_keys = all(e.validator == "required" for causes in likely for e in causes)
    if likely and not (only_keys and len(likely) > 1):
        yield from min(likely, key=len)
    else:
        yield error


def _expected_types(error: ValidationError) -> list[str]:
    """The types that would do, when the value's type is what is wrong."""
    if error.validator == "type":
        wanted: Any = error.validator_value
        return [wanted] if isinstance(wanted, str) else list(wanted)
    causes = [cause for cause in error.context or () if not cause.relative_path]
    return [name for cause in causes for name in _expected_types(cause)]


def _at(spec: Node, path: Any) -> Node:
    for key in path:
        spec = spec[key]
    return spec


def _restore_text(spec: Node, error: ValidationError) -> bool:
    """`title: 2020` is the text that was typed."""
    if "string" not in _expected_types(error) or not isinstance(error.instance, int | float):
        return False
    *parents, key = error.absolute_path
    mark = spec.document.marks.get((*spec.path, *parents, key))
    if mark is None and isinstance(error.instance, bool):
        return False
    _at(spec, parents).value[key] = mark.text if mark else str(error.instance)
    return True


def _report(spec: Node, error: ValidationError, errors: list[ValidationError]) -> None:
    node = _at(spec, error.absolute_path)
    if error.validator == "additionalProperties":
        for key, message in unknown_keys(error):
            node[key].problem(message, key=True)
    elif message := complaint(error, _expected_types(error), _misspelt(error, errors)):
        node.problem(message, key=error.validator == "required" or error.instance is None)


def _misspelt(error: ValidationError, errors: list[ValidationError]) -> set[str | None]:
    """Keys of this mapping that are missing only because they were misspelt."""
    return {
        closest(key, other.schema.get("properties", {}))  # type: ignore[union-attr]
        for other in errors
        if other.validator == "additionalProperties" and other.absolute_path == error.absolute_path
        for key, _ in unknown_keys(other)
    }


def _set_aside_keys(spec: Node, error: ValidationError) -> None:
    """Read each unknown key as the one it misspells, or else drop it."""
    node, marks = _at(spec, error.absolute_path), spec.document.marks
    for key, _ in unknown_keys(error):
        value = node.value.pop(key)
        meant = closest(key, error.schema.get("properties", {}))  # type: ignore[union-attr]
        if meant and meant not in node.value:
            node.value[meant] = value
            old = (*node.path, key)
            for path in [path for path in marks if path[: len(old)] == old]:
                marks[(*node.path, meant, *path[len(old) :])] = marks[path]


def _remove(spec: Node, error: ValidationError) -> bool:
    if not error.absolute_path:
        return False
    *parents, key = error.absolute_path
    try:
        parent = _at(spec, parents)
        if parent.value[key] is not error.instance:
            return True
    except LookupError:  # it went with an earlier fault
        return True
    if isinstance(key, int):
        _shift_marks(parent, key)
    del parent.value[key]
    return True


def _shift_marks(parent: Node, index: int) -> None:
    """Keep the later items of a list at their own lines when one is taken out."""
    marks, depth = parent.document.marks, len(parent.path)
    inside = {p: m for p, m in marks.items() if len(p) > depth and p[:depth] == parent.path}
    for path, mark in inside.items():
        if int(path[depth]) > index:
            marks[(*parent.path, int(path[depth]) - 1, *path[depth + 1 :])] = mark


def _fill_defaults(node: Node, schema: Any) -> None:
    if not isinstance(schema, dict):
        return
    for branch in schema.get("anyOf", []) + schema.get("oneOf", []):
        if isinstance(node.value, dict | list) and Draft7Validator(branch).is_valid(node.value):
            _fill_defaults(node, branch)
            break
    if isinstance(node.value, list):
        for item in node:
            _fill_defaults(item, schema.get("items"))
    elif isinstance(node.value, dict):
        for key, inner in schema.get("properties", {}).items():
            if isinstance(inner, dict) and "default" in inner:
                node.settle(key, copy.deepcopy(inner["default"]))
            if key in node:
                _fill_defaults(node[key], inner)
