"""Files and frames to a `Table`."""

from __future__ import annotations

import csv
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from specreg.data.table import Table
from specreg.errors import Place, SpecregError


def read_file(path: Path, options: Mapping[str, Any]) -> Table:
    """Read a data file. `options` holds the keys of the spec's `data` mapping."""
    if not path.is_file():
        raise SpecregError("there is no such file", Place(str(path)))
    header, *rows = csv.reader(path.read_text(encoding="utf-8-sig").splitlines())
    columns = {name: [row[j] for row in rows] for j, name in enumerate(header)}
    return Table(path.name, columns, range(2, len(rows) + 2), "line")


def read_frame(frame: object, options: Mapping[str, Any]) -> Table:
    """Read a pandas or polars frame, or a dict of columns."""
    import pandas as pd

    data = pd.DataFrame(frame)
    columns = {
        str(name): ["" if pd.isna(cell) else str(cell) for cell in data[name]] for name in data
    }
    return Table("data frame", columns, list(data.index), "row")
