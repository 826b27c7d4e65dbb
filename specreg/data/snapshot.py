"""A frame as JSON that reads back to an equal table, whichever library or language it came from."""

from __future__ import annotations

import json
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from specreg.data.cells import Cells
from specreg.data.columns import Categories, Column, Dates, Numbers, Periods, Unusable
from specreg.errors import Place, SpecregError

MARK = b'{"specreg_frame": 1,'

Named = Sequence[tuple[str, Column]]


def describe(column: Column) -> dict[str, Any]:
    """A column as plain data. `values` has one item for each row, unless the column is unusable."""
    if isinstance(column, Cells):
        texts = column.texts if isinstance(column.texts, list) else column.texts.to_pylist()
        stored = sorted(column.stored)
        return {"kind": "text", "typed": column.typed, "stored": stored, "values": texts}
    if isinstance(column, Numbers):
        values = _floats(column.values)
        if column.whole is not None and (np.abs(column.values) >= 2**53).any():
            values = [v and whole for v, whole in zip(values, column.whole.tolist(), strict=True)]
        return {"kind": "logical" if column.boolean else "numbers", "values": values}
    if isinstance(column, Categories):
        values = [column.levels[code] if code >= 0 else None for code in column.codes.tolist()]
        return {"kind": "factor", "levels": list(column.levels), "values": values}
    if isinstance(column, Periods):
        return {"kind": "periods", "per_year": column.per_year, "values": _floats(column.index)}
    if isinstance(column, Dates):
        utc = None if column.utc is None else column.utc.astype(str).tolist()
        return {"kind": "dates", "utc": utc, "values": column.local.astype(str).tolist()}
    return {"kind": "unusable", "holds": column.holds, "values": []}


def _floats(values: Any) -> list[Any]:
    """JSON has no infinity, so that is text."""
    if np.isfinite(values).all():
        return values.tolist()
    return [v if math.isfinite(v) else None if math.isnan(v) else str(v) for v in values.tolist()]


def _column(plain: dict[str, Any], n: int) -> Column:
    kind, values = plain["kind"], plain["values"]
    if kind == "unusable":
        return Unusable(str(plain["holds"]))
    if len(values) != n or any(isinstance(value, list | dict) for value in values):
        raise ValueError("a column does not have one value for each row")
    if kind == "text":
        return Cells(list(map(str, values)), frozenset(plain["stored"]), bool(plain["typed"]))
    if kind == "factor":
        codes = {None: -1} | {str(level): code for code, level in enumerate(plain["levels"])}
        levels = tuple(map(str, plain["levels"]))
        return Categories(np.array([codes[value] for value in values], np.int64), levels)
    if kind == "periods":
        return Periods(np.array(values, float), int(plain["per_year"]))
    if kind == "dates":
        utc = None if plain["utc"] is None else np.array(plain["utc"], "M8[us]").reshape(n)
        return Dates(np.array(values, "M8[us]"), utc)
    whole = None
    if any(isinstance(value, int) and abs(value) >= 2**53 for value in values):
        exact = [int(value or 0) for value in values]
        whole = np.array(exact, np.uint64 if max(exact) >= 2**63 else np.int64)
    return Numbers(np.array(values, float), {}, whole, {"numbers": False, "logical": True}[kind])


def columns_json(columns: Named) -> bytes:
    """One line for each column."""
    lines = (json.dumps({"name": name, **describe(column)}) for name, column in columns)
    return ("[\n" + ",\n".join(lines) + "\n]").encode()


def frame_json(columns: bytes, rows: Sequence[int | str]) -> bytes:
    """The whole file, around what `columns_json` gave."""
    return b'%s\n"rows": %s,\n"columns": %s}\n' % (MARK, json.dumps(list(rows)).encode(), columns)


def snapshot_contents(data: bytes, file: str) -> tuple[Named, list[int | str]]:
    """The named columns, and the label of each row."""
    try:
        plain = json.loads(data)
        rows = [row if isinstance(row, int) else str(row) for row in plain["rows"]]
        if not rows or not plain["columns"]:
            raise ValueError("it is empty")
        return [(str(own["name"]), _column(own, len(rows))) for own in plain["columns"]], rows
    except (ArithmeticError, LookupError, RecursionError, TypeError, ValueError) as error:
        message = f"this stored frame is damaged ({error}); save the record again"
        raise SpecregError(message, Place(file)) from None
