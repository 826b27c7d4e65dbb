"""The data for a rerun: the record's own copy, or the reviewer's, checked against the manifest."""

from __future__ import annotations

import os
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

from specreg.audit import cells
from specreg.audit.manifest import DataOrigin, file_sha256, sha256
from specreg.audit.record import DamagedError, Record
from specreg.audit.write import frame_columns, numbered_frame
from specreg.data.cells import Cells
from specreg.data.columns import Categories, Column, Numbers
from specreg.data.frames import FRAME
from specreg.data.read import read_file, read_frame
from specreg.data.snapshot import columns_json, describe, frame_json
from specreg.data.table import Table
from specreg.errors import Place, SpecregError

_SUPPLIED = "the data that you supplied"


def data_for(record: Record, supplied: object, options: dict[str, Any], scratch: Path) -> Path:
    """A file that holds the recorded data. `options` are the spec's, on how to read them."""
    origin = record.manifest.data
    if origin.file is not None:
        own = record.path(origin.file)
        _check(origin, own, options, origin.file)
        if supplied is not None:
            _check(origin, supplied, options, _SUPPLIED)
        return own
    if supplied is None:
        message = f"this record is confidential, and holds only the hash of {origin.name}"
        raise SpecregError(f"{message}; supply the data with --data", Place(str(record.folder)))
    columns = _check(origin, supplied, options, _SUPPLIED)
    if columns is None:
        # A result's notes name the data, so the copy takes the name that they had.
        return shutil.copyfile(Path(supplied), scratch / origin.name)  # type: ignore[arg-type]
    first, copy = origin.first_row or 0, scratch / "frame.json"
    copy.write_bytes(frame_json(columns, range(first, first + origin.rows)))
    return copy


def _check(origin: DataOrigin, data: object, options: dict[str, Any], name: str) -> bytes | None:
    """Refuse data that differ. Returns a frame's columns as they are stored."""
    path = Path(data) if isinstance(data, str | os.PathLike) else None
    if origin.kind == "file":
        if path is None:
            raise SpecregError(f"the record was made from the file {origin.name}; supply its path")
        if path.is_file() and file_sha256(path) == origin.sha256:
            return None
    table = read_frame(data, options) if path is None else read_file(path, options)
    if origin.kind == "frame":
        table = table if table.source == FRAME else _as_frame(table)
        stored = columns_json(frame_columns(table))
        if sha256(stored) == origin.sha256 and table.n == origin.rows:
            return stored
    found = "; ".join(cells.edits(origin, table)) or _unexplained(origin)
    raise DamagedError(f"{name} and the recorded data differ: {found}")


def _unexplained(origin: DataOrigin) -> str:
    if origin.columns:
        return "every cell is as recorded, but the SHA-256 is not; were the data saved again?"
    wanted = "the very file" if origin.kind == "file" else "a frame with the same columns and types"
    return f"the SHA-256 is another, and a confidential record cannot say where; it takes {wanted}"


def _as_frame(table: Table) -> Table:
    """A file as R and pandas commonly read it, which is all that a reviewer may have."""

    def typed(name: str, column: Column) -> Column:
        if not isinstance(column, Cells):
            return column
        with suppress(SpecregError):
            if not isinstance(values := table.values(name), Categories):
                return Numbers(values)
        return Cells(
            ["" if text == "NA" else text for text in describe(column)["values"]], typed=True
        )

    columns = [(name, typed(name, column)) for name, column in frame_columns(table)]
    return numbered_frame(columns, 1, table.n, {})
