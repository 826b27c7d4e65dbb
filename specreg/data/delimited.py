"""CSV and its kin: the separator, then a grid of cells."""

from __future__ import annotations

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from specreg.data.cells import Cells, clean
from specreg.data.encoding import as_utf8
from specreg.data.grid import Grid, is_datum
from specreg.errors import Place, SpecregError
from specreg.numerics import Ints

# Below this size the standard library is done before pyarrow has been imported.
ARROW_BYTES = 4_000_000
ARROW_LINES = 200
EDGE_BYTES = 65_536
_BATCH = 20_000
_NAMES = {"\t": "tabs", ";": "semicolons", "|": "vertical bars", ",": "commas", " ": "spaces"}
_SPELLED = {"tab": "\t", "\\t": "\t", "space": " "}
_NO_SEPARATOR = "\x1f"
_CONTENT = re.compile(rb"[^\s,;]")
_HINT = re.compile(rb'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)

Record = tuple[int, list[str]]


def read_grid(data: bytes, options: Mapping[str, Any], file: str) -> tuple[Grid, str, list[str]]:
    """The cells of a text file, its separator, and sentences on what was inferred."""
    data, inferred = as_utf8(data, options.get("encoding"), file)
    separator = _SPELLED.get(options.get("separator", ""), options.get("separator"))
    if separator and (len(separator) > 1 or separator in '"\n\r'):
        raise SpecregError(
            f"`separator` must be one character, `tab` or `space`, not {separator!r}", Place(file)
        )
    if not _CONTENT.search(data):
        raise SpecregError("the file is empty", Place(file))
    first_line = 1
    if hint := _HINT.match(data):
        data, first_line, separator = data[hint.end() :], 2, separator or hint[1].decode()
    if not separator:
        skipped = max(int(options.get("header") or 1) - first_line, 0)
        separator = _detect_separator(data, skipped)
    usual = "\t" if file.lower().endswith((".tsv", ".tab")) else ","
    if "separator" not in options and separator not in (usual, _NO_SEPARATOR):
        inferred.append(f"Columns are separated by {_NAMES.get(separator, repr(separator))}.")
    data = _with_row_name_header(data, separator)
    grid = _Splitter(separator, file).grid(data, first_line)
    if (joined := np.flatnonzero(np.diff(grid.lines) > 1)).size:
        line = grid.lines[joined[0]]
        inferred.append(f"Read the quoted text on line {line} as running over several lines.")
    return grid, separator, inferred


def _reader(text: str, separator: str, strict: bool = False) -> Any:
    lines: Iterator[str] = io.StringIO(text)
    if separator == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _sample(text: str, separator: str) -> list[list[str]]:
    try:
        return [row for row in itertools.islice(_reader(text, separator), 100) if any(row)]
    except csv.Error:
        return []


def _head(data: bytes, skipped: int = 0) -> str:
    lines = itertools.islice(io.BytesIO(data), skipped, skipped + 100)
    return b"".join(lines).decode()


def _detect_separator(data: bytes, skipped: int) -> str:
    """The one that gives rows of even width and leaves numbers whole.

    In `1,5;2,3` both marks give even rows, but the comma leaves `5;2`.
    """
    text = _head(data, skipped)
    scores: dict[str, float] = {}
    for separator in _NAMES:
        if separator == " " and max(scores.values(), default=0) > 1:
            break
        rows = _sample(text, separator) if separator in text else []
        widths = Counter(len(row) for row in rows if len(row) > 1)
        if not widths:
            continue
        width, count = widths.most_common(1)[0]
        worded = any(len(row) > 1 and any(map(str.isalpha, "".join(row))) for row in rows)
        cells = [clean(cell) for row in rows if len(row) > 1 for cell in row[:50]]
        digits = [sum(map(str.isdigit, cell)) for cell in cells]
        whole = sum(n for cell, n in zip(cells, digits, strict=True) if n and is_datum(cell))
        if (worded or len(rows[0]) == width) and not _is_one_column(rows):
            scores[separator] = count / len(rows) + (whole / sum(digits) if any(digits) else 0)
    return max(scores, key=scores.__getitem__, default=_NO_SEPARATOR)


def _is_one_column(rows: list[list[str]]) -> bool:
    """Whether the separator occurs only in a title or header, above single numbers."""
    single = sum(len(row) == 1 and is_datum(clean(row[0])) for row in rows)
    return 2 * single >= len(rows)


def _with_row_name_header(data: bytes, separator: str) -> bytes:
    """R's write.table leaves the column of row names out of the header."""
    text = _head(data)
    rows = _sample(text, separator)
    if len(rows) < 3 or len(rows[0]) < 2 or not text.startswith(('"', rows[0][0] + separator)):
        return data
    longer = all(len(row) == len(rows[0]) + 1 and row[-1] for row in rows[1:])
    names = [row[0] for row in rows[1:]]
    like_r = separator in "\t " or text.split("\n")[1].startswith('"')
    worded = not any(map(is_datum, rows[1][1:]))
    if longer and like_r and not worded and len(set(names)) == len(names):
        return b'""' + separator.encode() + data
    return data


class _Splitter:
    """Splits text into a grid. Arrow takes the regular middle of a long file."""

    def __init__(self, separator: str, file: str) -> None:
        self._separator = separator
        self._file = file

    def grid(self, data: bytes, first_line: int) -> Grid:
        # Arrow pays off on long columns, not on very many short ones.
        if len(data) < ARROW_BYTES or data.count(b"\n", 0, ARROW_BYTES * 10) < ARROW_LINES:
            return self._listed(list(self._records(data.decode(), first_line)))
        parts = self._around_arrow(data, first_line) or self._batches(data, first_line)
        return self._stacked(parts)

    def _records(self, text: str, first_line: int) -> Iterator[Record]:
        reader, line = _reader(text, self._separator), first_line
        lines: list[str] = []
        try:
            for fields in reader:
                after = first_line + reader.line_num
                if after > line + 1 or (fields and fields[-1].endswith("\n")):
                    lines = lines or text.split("\n")
                    self._check_quotes("\n".join(lines[line - first_line : after - first_line]))
                yield line, fields
                line = after
        except csv.Error:
            raise SpecregError(
                f"a quotation mark on line {line} is never closed, or a cell there is far too "
                "long; correct that line",
                Place(self._file, line),
            ) from None

    def _check_quotes(self, record: str) -> None:
        """A stray quotation mark would otherwise swallow the rows below it without a word."""
        tight = record if self._separator == " " else re.sub(r'" +', '"', record)
        list(_reader(tight, self._separator, strict=True))

    def _listed(self, records: list[Record]) -> Grid:
        widths = np.array([len(fields) for _, fields in records], np.int64)
        lines = np.array([line for line, _ in records], np.int64)
        self._refuse_sparse(lines, widths)
        columns = itertools.zip_longest(*(fields for _, fields in records), fillvalue="")
        return Grid([Cells(list(column)) for column in columns], lines, widths)

    def _refuse_sparse(self, lines: Ints, widths: Ints) -> None:
        """One very long line among many short ones would fill memory with blanks."""
        if len(widths) and len(widths) * widths.max() > max(20 * widths.sum(), 5_000_000):
            line = int(lines[np.argmax(widths)])
            raise SpecregError(
                f"line {line} has {widths.max():,} cells, far more than the others; correct it",
                Place(self._file, line),
            )

    def _batches(self, data: bytes, first_line: int) -> list[Grid]:
        import pyarrow as pa

        records, parts = self._records(data.decode(), first_line), []
        while batch := list(itertools.islice(records, _BATCH)):
            grid = self._listed(batch)
            columns = [Cells(pa.chunked_array([c.texts], pa.string())) for c in grid.columns]
            parts.append(Grid(columns, grid.lines, grid.widths))
        return parts

    def _around_arrow(self, data: bytes, first_line: int) -> list[Grid] | None:
        """Titles and notes sit at the edges. None if the middle is not one row to a line."""
        import pyarrow as pa
        from pyarrow import csv as arrow_csv

        start = data.find(b"\n", EDGE_BYTES) + 1
        end = data.rfind(b"\n", 0, len(data) - EDGE_BYTES) + 1
        separator = self._separator
        if not 0 < start < end or separator == " " or not separator.isascii():
            return None
        quotes = data.find(b'"', start, end) >= 0
        if data.count(b'"', 0, start) % 2 or (
            quotes and (data.count(b'"', start, end) % 2 or data.find(b' "', start, end) >= 0)
        ):
            return None
        head = self._batches(data[:start], first_line)
        width = int(np.bincount(head[-1].widths).argmax())
        names = [str(position) for position in range(width)]
        try:
            middle = arrow_csv.read_csv(
                pa.BufferReader(pa.py_buffer(data).slice(start, end - start)),
                arrow_csv.ReadOptions(column_names=names, block_size=1 << 22),
                arrow_csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
                arrow_csv.ConvertOptions(
                    check_utf8=False, column_types=dict.fromkeys(names, pa.string())
                ),
            )
        except pa.ArrowInvalid:
            return None
        if middle.num_rows != data.count(b"\n", start, end):
            return None
        lines = first_line + data.count(b"\n", 0, start) + np.arange(middle.num_rows)
        body = Grid([Cells(c) for c in middle.columns], lines, np.full(len(lines), width))
        return [*head, body, *self._batches(data[end:], int(lines[-1]) + 1)]

    def _stacked(self, parts: list[Grid]) -> Grid:
        import pyarrow as pa

        lines = np.concatenate([part.lines for part in parts])
        widths = np.concatenate([part.widths for part in parts])
        self._refuse_sparse(lines, widths)

        def chunks(part: Grid, position: int) -> Any:
            if position < len(part.columns):
                return part.columns[position].texts.chunks
            return [pa.repeat("", len(part.lines))]

        columns = [
            Cells(pa.chunked_array([c for part in parts for c in chunks(part, position)]))
            for position in range(int(widths.max()))
        ]
        return Grid(columns, lines, widths)
