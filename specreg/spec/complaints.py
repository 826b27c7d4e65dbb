"""A schema's errors in the user's words: what is wrong, and the mend."""

from __future__ import annotations

import json
from collections.abc import Collection
from typing import Any

from jsonschema import ValidationError

from specreg.errors import suggest

_TYPES = {
    "string": "text",
    "number": "a number",
    "integer": "a whole number",
    "boolean": "true or false",
    "array": "a list such as [a, b]",
    "object": "a mapping such as {key: value}",
    "null": "empty",
}
_RULES = {
    "minimum": "must be at least {:,}",
    "maximum": "must be at most {:,} (the limit)",
    "exclusiveMinimum": "must be above {:,}",
    "exclusiveMaximum": "must be below {:,}",
    "minItems": "must list at least {:,}",
    "maxItems": "must list at most {:,} (the limit)",
    "minProperties": "must hold at least {:,} of its keys",
    "maxProperties": "must hold at most {:,} of its keys",
    "minLength": "must have at least {:,} character",
    "maxLength": "must have at most {:,} characters",
    "const": "must be {}",
    "uniqueItems": "must not repeat an item",
}


def unknown_keys(error: ValidationError) -> list[tuple[str, str]]:
    """Each key that the schema does not know, with its message."""
    schema: Any = error.schema
    instance: Any = error.instance
    known = schema.get("properties", {})
    inside = f" in {_subject(error)}" if error.absolute_path else ""
    return [
        (key, f"unknown key '{key}'{inside}; {suggest(key, known)}")
        for key in instance
        if key not in known
    ]


def complaint(error: ValidationError, types: list[str], misspelt: Collection[str | None]) -> str:
    """The message for `error`, or "" when a misspelt key already accounts for it."""
    subject, found = _subject(error), _shown(error.instance)
    schema: Any = error.schema
    rule: Any = error.validator_value
    if error.validator == "required":
        key = next(key for key in rule if error.message.startswith(repr(key)))
        about = schema.get("properties", {}).get(key, {}).get("description", "")
        return (
            "" if key in misspelt else f"{subject} lacks the key '{key}'; add it. {about}".strip()
        )
    if keys := [key for cause in error.context or () for key in _required(cause)]:
        wanted = ", ".join(f"'{key}'" for key in dict.fromkeys(keys))
        return "" if set(keys) & set(misspelt) else f"{subject} needs one of {wanted}; add it"
    if error.validator == "enum":
        return f"{subject} cannot be {found}; {suggest(str(error.instance), map(str, rule))}"
    if types:
        wanted = " or ".join(dict.fromkeys(_TYPES[name] for name in types))
        return f"{subject} must be {wanted}, but is {found}"
    if error.validator in _RULES:
        return f"{subject} {_RULES[str(error.validator)].format(rule)}, but is {found}"
    return f"{subject} cannot be {found}. {schema.get('description', '')}".strip()


def _required(error: ValidationError) -> list[str]:
    rule: Any = error.validator_value
    missing = error.validator == "required" and not error.relative_path
    return [key for key in rule if error.message.startswith(repr(key))] if missing else []


def _subject(error: ValidationError) -> str:
    keys = [key for key in error.absolute_path if isinstance(key, str)]
    if not keys:
        return "the spec"
    name = f"`{'.'.join(keys)}`"
    return f"an item of {name}" if isinstance(error.absolute_path[-1], int) else name


def _shown(value: Any) -> str:
    if value is None:
        return "empty"
    text = f"'{value}'" if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= 60 else f"{text[:57]}..."
