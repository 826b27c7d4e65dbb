"""Files and frames to a `Table`. A file's format is told by its content, not by its name."""

from __future__ import annotations

import hashlib
import io
import os
import stat
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from specreg.data import snapshot
from specreg.data.delimited import read_grid
from specreg.data.frames import FRAME, arrow_to_pandas, frame_contents, pandas_contents
from specreg.data.grid import Grid
from specreg.data.layout import find_layout
from specreg.data.table import Origin, Table
from specreg.errors import Place, SpecregError, closest

_FORMATS: tuple[tuple[tuple[bytes, ...], str], ...] = (
    ((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"), "Excel"),
    ((b"<stata_dta>",), "Stata"),
    ((b"$FL2", b"$FL3"), "SPSS"),
    ((b"PAR1\x15",), "Parquet"),
)
_UNREAD = (
    ((b"\x1f\x8b", b"BZh91AY", b"\xfd7zXZ"), "a compressed file; unpack it, or save it as CSV"),
    ((b"%pdf-",), "a PDF document; save the table as CSV"),
    ((b"<!doctype", b"<html", b"<?xml", b"<table"), "a web page or XML; save the table as CSV"),
    ((b'{"', b"{\n", b"{\r", b"[{", b"[\n", b"[\r"), "JSON; save the table as CSV"),
    ((b"version https://git-lfs",), "a Git LFS pointer; fetch the data with `git lfs pull`"),
)
_BY_SUFFIX = {".dta": "Stata", ".sav": "SPSS", ".zsav": "SPSS", ".parquet": "Parquet"}
_LAYOUT_KEYS = ("header", "first_row", "last_row")
_FORMAT_KEYS = {
    "text": ("encoding", "separator", *_LAYOUT_KEYS),
    "Excel": ("sheet", *_LAYOUT_KEYS),
    "Stata": ("encoding",),
    "SPSS": ("encoding",),
    "Parquet": (),
}


def read_table(data: object, options: Mapping[str, Any]) -> Table:
    """Read a path or a frame."""
    if isinstance(data, str | os.PathLike):
        return read_file(Path(data), options)
    return read_frame(data, options)


def read_file(path: Path, options: Mapping[str, Any]) -> Table:
    """Read a data file. `options` holds the keys of the spec's `data` mapping."""
    data = _contents(path)
    table = _table(data, path, options)
    table.sha256 = hashlib.sha256(data).hexdigest()
    return table


def _table(data: bytes, path: Path, options: Mapping[str, Any]) -> Table:
    file = str(path)
    if data.startswith(snapshot.MARK):
        return Table(Origin(FRAME, file, "row"), *snapshot.snapshot_contents(data, file), options)
    kind = _format(data, path)
    for key in ("sheet", "encoding", "separator", *_LAYOUT_KEYS):
        if key in options and key not in _FORMAT_KEYS[kind]:
            raise SpecregError(f"`{key}` does not apply to {kind} files; remove it", Place(file))
    if kind == "text":
        grid, separator, inferred = read_grid(data, options, file)
        return _grid_table(grid, path, options, "line", inferred, semicolons=separator == ";")
    if kind == "Excel":
        from specreg.data.workbook import read_sheet

        with _refusing_damage(kind, file):
            grid, inferred = read_sheet(data, options.get("sheet"), file)
        return _grid_table(grid, path, options, "row", inferred)
    with _refusing_damage(kind, file):
        if kind == "Parquet":
            from pyarrow.parquet import ParquetFile

            columns, rows = pandas_contents(arrow_to_pandas(ParquetFile(io.BytesIO(data)).read()))
            n = len(rows)
        else:
            from specreg.data.labelled import read_labelled

            columns, n = read_labelled(data, kind, options.get("encoding"))
    if not n or not columns:
        raise SpecregError("the file has no rows of data", Place(file))
    return Table(Origin(path.name, file, "row"), columns, range(1, n + 1), options)


def read_frame(frame: object, options: Mapping[str, Any]) -> Table:
    """Read a pandas or polars frame, or a dict of columns. Keys about files are not used."""
    columns, row_ids = frame_contents(frame)
    if not columns or not len(row_ids):
        raise SpecregError(f"there are no {'rows' if columns else 'columns'}", Place(FRAME))
    return Table(Origin(FRAME, FRAME, "row"), columns, row_ids, options)


def _contents(path: Path) -> bytes:
    """Only a regular file is opened: a pipe or a device could block, or never end."""
    place = Place(str(path))
    try:
        mode = path.stat().st_mode
        if not stat.S_ISREG(mode):
            what = "a folder" if stat.S_ISDIR(mode) else "not a regular file"
            raise SpecregError(f"this is {what}; give the path of a data file", place)
        data = path.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        raise SpecregError(f"there is no such file; {_mend_for_missing(path)}", place) from None
    except OSError as error:
        raise SpecregError(f"the file cannot be read: {error.strerror}", place) from None
    except SpecregError:
        raise
    except ValueError:
        raise SpecregError("this is not a valid path", Place(ascii(str(path)))) from None
    if not data:
        raise SpecregError("the file is empty", place)
    return data


def _mend_for_missing(path: Path) -> str:
    if any(part.lower() in ("http:", "https:", "ftp:", "s3:", "file:") for part in path.parts):
        return "addresses are not fetched, so download the data and give its path"
    try:
        match = closest(path.name, sorted(other.name for other in path.parent.iterdir()))
    except OSError:
        match = None
    if match and match != path.name and not match.endswith((".yaml", ".yml")):
        return f"did you mean '{match}'?"
    return "a path in a spec is relative to the spec's folder"


def _format(data: bytes, path: Path) -> str:
    for marks, kind in _FORMATS:
        if data.startswith(marks):
            return kind
    for marks, what in _UNREAD:
        if data.startswith(marks) or data[:100].lstrip().lower().startswith(marks):
            raise SpecregError(f"this is {what}", Place(str(path)))
    # Stata files before version 13 have no mark of their own.
    return _BY_SUFFIX.get(path.suffix.lower(), "text")


@contextmanager
def _refusing_damage(kind: str, file: str) -> Iterator[None]:
    try:
        yield
    except (SpecregError, MemoryError, ImportError, KeyboardInterrupt, SystemExit):
        raise
    # The libraries raise errors of many types, and a Rust panic is not even an Exception.
    except BaseException as error:
        cause = (str(error).strip() or type(error).__name__).splitlines()[0][:120]
        mend = "save it again, without a password, or save it as CSV"
        if "encoding" in cause:
            mend = "give its `encoding` under `data`"
        raise SpecregError(
            f"the file is damaged or is no {kind} file ({cause}); {mend}", Place(file)
        ) from None


def _grid_table(
    grid: Grid,
    path: Path,
    options: Mapping[str, Any],
    word: str,
    inferred: list[str],
    semicolons: bool = False,
) -> Table:
    layout = find_layout(grid, options, str(path), word)
    columns = [
        (name, grid.columns[position].take(layout.rows))
        for name, position in zip(layout.names, layout.positions, strict=True)
    ]
    lines = grid.lines[layout.rows]
    unbroken = lines[-1] - lines[0] + 1 == len(lines)
    row_ids = range(int(lines[0]), int(lines[-1]) + 1) if unbroken else lines.tolist()
    origin = Origin(path.name, str(path), word, layout.header_line, semicolons)
    return Table(origin, columns, row_ids, options, [*inferred, *layout.inferred])
