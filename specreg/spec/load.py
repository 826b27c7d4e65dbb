"""A spec file or a Python mapping to a Document."""

from __future__ import annotations

import codecs
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from specreg import limits
from specreg.errors import Place, SpecregError, closest
from specreg.spec.node import Document, KeyPath, dotted
from specreg.spec.yaml_text import parse_yaml, plain_number

_MAPPING_NAME = "spec"


def load_file(path: Path) -> Document:
    place = Place(str(path))
    try:
        if not path.is_file():
            raise SpecregError(_not_a_file(path), place)
        with path.open("rb") as file:
            raw = file.read(limits.SPEC_BYTES + 1)
    except OSError as error:
        raise SpecregError(f"cannot read the spec: {error.strerror}", place) from None
    if len(raw) > limits.SPEC_BYTES:
        message = f"the spec's size is past the limit of {limits.SPEC_BYTES:,} bytes"
        raise SpecregError(f"{message}; is this the data file?", place)
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = raw.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        place = Place(str(path), raw.count(b"\n", 0, error.start) + 1)
        raise SpecregError("the spec is not UTF-8 text; save it as UTF-8", place) from None
    return parse_yaml(text, str(path))


def _not_a_file(path: Path) -> str:
    if path.exists():
        return "this is not a file; give the path of a YAML spec"
    return f"there is no such spec file; {suggest_file(path) or 'check the path'}"


def suggest_file(path: Path) -> str | None:
    """The mend for a misspelt file name. Stems are compared, as a shared ending proves nothing."""
    try:
        others = sorted(path.parent.iterdir(), key=lambda o: (o.suffix == path.suffix, o.name))
    except (OSError, ValueError):
        return None
    names = {other.stem: other.name for other in others}
    match = closest(path.stem, names)
    return f"did you mean {names[match]}?" if match else None


def load_mapping(values: Mapping[str, Any]) -> Document:
    """A private copy of `values`, as the plain data that YAML would give."""
    count = 0

    def copy(value: Any, path: KeyPath) -> Any:
        nonlocal count
        count += 1
        place = Place(_MAPPING_NAME, key=dotted(path[:6]))
        if len(path) > limits.SPEC_DEPTH or count > limits.SPEC_VALUES:
            raise SpecregError(
                f"the spec is past the limit of {limits.SPEC_DEPTH} levels of nesting or "
                f"{limits.SPEC_VALUES:,} values; flatten or split it",
                place,
            )
        if isinstance(value, Mapping):
            return {str(key): copy(item, (*path, str(key))) for key, item in value.items()}
        if hasattr(value, "tolist"):  # numpy's arrays and scalars, and pandas's indexes
            value = value.tolist()
        if isinstance(value, list | tuple | range):
            return [copy(item, (*path, i)) for i, item in enumerate(value)]
        return _scalar(value, place)

    return Document(_MAPPING_NAME, copy(values, ()))


def _scalar(value: Any, place: Place) -> Any:
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, float):
        if not math.isfinite(value):
            raise SpecregError(f"{value} is not allowed; give a finite number", place)
        return plain_number(value)
    if value is None or isinstance(value, str | int):
        return value
    mend = "pass a frame as `data=`" if place.key == "data" else "use text, numbers and lists"
    raise SpecregError(f"a spec cannot hold a {type(value).__name__}; {mend}", place)
