"""Which cells differ: between two tables, or from checksums of a few bytes for each column.

With h_i the hash of row i's cell, a column keeps Σ h_i and Σ i h_i modulo a prime. If one cell
changes, the ratio of the two changes is its row. They only explain: SHA-256 is what detects.
"""

from __future__ import annotations

import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from difflib import SequenceMatcher
from typing import Any

import numpy as np

from specreg.audit.compare import brief
from specreg.audit.manifest import DataOrigin
from specreg.data.columns import number_label
from specreg.data.sample import RowNames
from specreg.data.snapshot import describe
from specreg.data.table import Table
from specreg.errors import listing

_PRIME = 2**31 - 1
_MOST_CELLS = 10
_MOST_ALIGNED = 5_000  # rows; matching them up takes quadratic time at worst


def cells(table: Table, position: int) -> list[Any]:
    return describe(table.raw(position))["values"]


def positions(table: Table) -> dict[str, int]:
    """Each column's place. A repeated name gets its place from 1 after it."""
    names = table.names
    return {n if names.index(n) == j else f"{n} ({j + 1})": j for j, n in enumerate(names)}


def checksums(table: Table) -> dict[str, str]:
    return {name: _checksum(cells(table, j)) for name, j in positions(table).items()}


def _checksum(values: list[Any]) -> str:
    hashes = np.fromiter((zlib.crc32(ascii(value).encode()) for value in values), np.int64) % _PRIME
    weighted = hashes * np.arange(1, len(hashes) + 1) % _PRIME
    return f"{hashes.sum() % _PRIME:08x}{weighted.sum() % _PRIME:08x}"


def _edited_row(before: str, after: str, n: int) -> int | None:
    try:
        plain, weighted = (int(after[s], 16) - int(before[s], 16) for s in (slice(8), slice(8, 16)))
        row = weighted * pow(plain, -1, _PRIME) % _PRIME - 1
    except ValueError:
        return None
    return row if 0 <= row < n else None


def edits(recorded: DataOrigin, table: Table) -> Iterator[str]:
    """How `table` differs from the data that were recorded."""
    if table.n != recorded.rows:
        yield f"there are {table.n:,} rows, and {recorded.rows:,} were recorded"
    if not recorded.columns:
        return
    places = positions(table)
    if lost := [name for name in recorded.columns if name not in places]:
        yield f"there is no column {listing(lost)}"
    if new := [name for name in places if name not in recorded.columns]:
        yield f"the record had no column {listing(new)}"
    for name, after in checksums(table).items():
        before = recorded.columns.get(name, after)
        if before == after or table.n != recorded.rows:
            continue
        if (row := _edited_row(before, after, table.n)) is None:
            yield f"column {name} differs in more than one row"
        else:
            where = f"{table.row_word} {table.row_ids[row]}"
            yield f"column {name} differs on {where}, now {brief(cells(table, places[name])[row])}"


def table_changes(before: Table, after: Table) -> Iterator[str]:
    """Columns, rows and cells, with `1.50` and `1.5` taken as one number."""
    old, new = positions(before), positions(after)
    if lost := [name for name in old if name not in new]:
        yield f"the columns no longer include {listing(lost)}"
    if added := [name for name in new if name not in old]:
        yield f"the columns now include {listing(added)}"
    shared = [name for name in new if name in old and cells(after, new[name])]
    a = list(zip(*(map(_value, cells(before, old[name])) for name in shared), strict=False))
    b = list(zip(*(map(_value, cells(after, new[name])) for name in shared), strict=False))
    if a != b and Counter(a) == Counter(b):
        yield "the same rows are in another order"
        return
    pairs, removed, inserted = _aligned(a, b)
    for table, rows, verb in ((before, removed, "removed"), (after, inserted, "added")):
        if rows:
            count = f"{len(rows):,} rows were" if rows[1:] else "1 row was"
            yield f"{count} {verb}: {RowNames(table.row_word, table.row_ids)(rows)}"
    edited = [(i, j, k) for i, j in pairs for k in range(len(shared)) if a[i][k] != b[j][k]]
    for i, j, k in edited[:_MOST_CELLS]:
        where = f"column {shared[k]} on {after.row_word} {after.row_ids[j]}"
        yield f"{where} changed from {_shown(a[i][k])} to {_shown(b[j][k])}"
    if rest := edited[_MOST_CELLS:]:
        names = list(dict.fromkeys(shared[k] for _, _, k in rest))
        yield f"{len(rest):,} more cells changed, in {listing(names)}"


def _value(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    if cell.strip() in ("", "NA"):
        return None
    with suppress(ValueError):
        if abs(number := float(cell)) < 2**53:
            return number
    return cell


def _shown(value: Any) -> str:
    return (
        "missing"
        if value is None
        else number_label(value)
        if isinstance(value, float)
        else brief(value)
    )


def _aligned(a: list[Any], b: list[Any]) -> tuple[list[tuple[int, int]], list[int], list[int]]:
    """The pairs of rows that were edited, the rows that were removed, and those that were added."""
    shorter = min(len(a), len(b))
    start = next((i for i in range(shorter) if a[i] != b[i]), shorter)
    tail = next((i for i in range(shorter - start) if a[-1 - i] != b[-1 - i]), shorter - start)
    old, new = a[start : len(a) - tail], b[start : len(b) - tail]
    spans: Sequence[tuple[str, int, int, int, int]] = [("replace", 0, len(old), 0, len(new))]
    if max(len(old), len(new)) <= _MOST_ALIGNED:
        spans = SequenceMatcher(None, old, new).get_opcodes()
    pairs: list[tuple[int, int]] = []
    removed: list[int] = []
    inserted: list[int] = []
    for kind, i, end, j, stop in spans:
        if kind != "equal":
            left, right = range(start + i, start + end), range(start + j, start + stop)
            pairs += [(x, y) for x, y in zip(left, right, strict=False) if a[x] != b[y]]
            removed += left[len(right) :]
            inserted += right[len(left) :]
    return pairs, removed, inserted
