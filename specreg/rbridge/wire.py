"""Plain data to and from R, in R's own serialization format (R Internals, section 1.8).

R reads and writes it with `unserialize` and `serialize(version = 2)`, so doubles cross bit for bit
and NA stays NA. Only vectors and lists are understood here: no function or expression can cross.
"""

from __future__ import annotations

import struct
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

_SYMBOL, _PAIRS, _CHARS, _LOGICAL, _INTEGER, _DOUBLE = 1, 2, 9, 10, 13, 14
_TEXT, _LIST, _RAW, _NULL, _REFERENCE = 16, 19, 24, 254, 255
_HAS_ATTRIBUTES, _HAS_TAG, _UTF8 = 1 << 9, 1 << 10, 1 << 15
_HEADER = b"X\n" + struct.pack(">3i", 2, 0x040000, 0x020300)
_NA_INTEGER = -(2**31)
_NA_DOUBLE = 0x7FF00000000007A2


@dataclass(frozen=True)
class Vector:
    """An atomic vector of R's. NA is masked, or NaN among doubles, or None among text."""

    values: Any
    names: list[str] | None = None

    def items(self) -> list[Any]:
        return self.values.tolist()


def dumps(value: Any) -> bytes:
    """Mappings become named lists, arrays and lists of scalars vectors, and NaN becomes NA."""
    return _HEADER + _value(value)


def loads(raw: bytes) -> Any:
    """A named list comes back as a dict, any other as a list, and an atomic vector as a Vector."""
    if raw[:6] != _HEADER[:6]:
        raise ValueError("this is not version 2 of R's serialization format")
    return _Reader(raw).value()


def plain(value: Any) -> Any:
    """What `loads` gave, as JSON would hold it. A vector of one element becomes that element."""
    if isinstance(value, Vector):
        items = value.items()
        if value.names:
            return dict(zip(value.names, items, strict=True))
        return items[0] if len(items) == 1 else items
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    return [plain(item) for item in value] if isinstance(value, list) else value


def _integers(*numbers: int) -> bytes:
    return struct.pack(f">{len(numbers)}i", *numbers)


def _chars(text: str | None) -> bytes:
    if text is None:
        return _integers(_CHARS, -1)
    raw = text.replace("\0", "\ufffd").encode(errors="replace")  # R's strings cannot hold a NUL
    return _integers(_CHARS | _UTF8, len(raw)) + raw


def _vector(kind: int, length: int, body: bytes, **attributes: Any) -> bytes:
    parts = [_integers(kind | _HAS_ATTRIBUTES * bool(attributes), length), body]
    for name, value in attributes.items():
        parts += [_integers(_PAIRS | _HAS_TAG, _SYMBOL), _chars(name), _value(value)]
    return b"".join(parts) + _integers(_NULL) * bool(attributes)


def _array(array: np.ndarray) -> bytes:
    flat, shape = array.ravel(order="F"), {"dim": list(array.shape)} if array.ndim > 1 else {}
    if flat.dtype.kind == "b":
        return _vector(_LOGICAL, flat.size, flat.astype(">i4").tobytes(), **shape)
    if flat.dtype.kind in "iu" and (np.abs(flat) < -_NA_INTEGER).all():
        return _vector(_INTEGER, flat.size, flat.astype(">i4").tobytes(), **shape)
    doubles = flat.astype(">f8")
    doubles.view(">u8")[np.isnan(doubles)] = _NA_DOUBLE
    return _vector(_DOUBLE, flat.size, doubles.tobytes(), **shape)


def _sequence(items: Sequence[Any]) -> bytes:
    kinds = set(map(type, items))
    known = kinds - {type(None)}
    if known == {str}:
        return _vector(_TEXT, len(items), b"".join(map(_chars, items)))
    if kinds in ({int}, {bool}):
        return _array(np.array(items))
    if known == {bool}:
        codes = [_NA_INTEGER if item is None else item for item in items]
        return _vector(_LOGICAL, len(items), _integers(*codes))
    if kinds and known <= {int, float}:
        return _array(np.array(items, dtype=float))
    return _vector(_LIST, len(items), b"".join(map(_value, items)))


def _value(value: Any) -> bytes:
    if value is None:
        return _integers(_NULL)
    if isinstance(value, bytes):
        return _vector(_RAW, len(value), value)
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biuf":
        return _array(np.asarray(value))
    if isinstance(value, Mapping):
        names = {"names": list(map(str, value))} if value else {}
        return _vector(_LIST, len(value), b"".join(map(_value, value.values())), **names)
    if isinstance(value, str):
        return _sequence([str(value)])
    if isinstance(value, int | float):
        return _sequence([value])
    return _sequence([item.item() if isinstance(item, np.generic) else item for item in value])


class _Reader:
    def __init__(self, raw: bytes) -> None:
        self.raw, self.at = raw, len(_HEADER)
        self.symbols: list[str] = []

    def take(self, count: int) -> bytes:
        self.at += count
        return self.raw[self.at - count : self.at]

    def integer(self) -> int:
        return int.from_bytes(self.take(4), "big", signed=True)

    def chars(self) -> str | None:
        self.integer()
        length = self.integer()
        return None if length < 0 else self.take(length).decode(errors="replace")

    def attributes(self) -> dict[str, Any]:
        found = {}
        while self.integer() & 0xFF == _PAIRS:
            flags = self.integer()
            if flags & 0xFF == _SYMBOL:
                self.symbols.append(str(self.chars()))
            name = self.symbols[(flags >> 8) - 1 if flags & 0xFF == _REFERENCE else -1]
            found[name] = self.value()
        return found

    def body(self, kind: int, length: int) -> Any:
        if kind == _DOUBLE:
            doubles = np.frombuffer(self.take(8 * length), ">f8").astype(float)
            doubles[np.isnan(doubles)] = np.nan  # R's NA is a NaN that signals
            return doubles
        if kind in (_INTEGER, _LOGICAL):
            codes = np.frombuffer(self.take(4 * length), ">i4")
            values = codes.astype(bool if kind == _LOGICAL else np.int64)
            return np.ma.MaskedArray(values, codes == _NA_INTEGER)
        if kind == _TEXT:
            return np.array([self.chars() for _ in range(length)], dtype=object)
        if kind == _LIST:
            return [self.value() for _ in range(length)]
        if kind == _RAW:
            return self.take(length)
        raise ValueError(f"R sent an object of type {kind}, which is not plain data")

    def value(self) -> Any:
        flags = self.integer()
        if flags & 0xFF == _NULL:
            return None
        body = self.body(flags & 0xFF, self.integer())
        attributes = self.attributes() if flags & _HAS_ATTRIBUTES else {}
        names = attributes["names"].items() if "names" in attributes else None
        if isinstance(body, list):
            return body if names is None else dict(zip(names, body, strict=True))
        return body if isinstance(body, bytes) else Vector(body, names)
