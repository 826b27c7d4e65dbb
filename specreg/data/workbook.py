"""Excel and OpenDocument workbooks: the sheet, then a grid of cells."""

from __future__ import annotations

import io
import re
import zipfile
from typing import Any

import numpy as np

from specreg.data.cells import clean, quoted
from specreg.data.columns import cells_of
from specreg.data.grid import Grid, is_datum
from specreg.errors import Place, SpecregError, listing, suggest

UNPACKED_BYTES = 4_000_000_000
SHEET_CELLS = 100_000_000

_DIMENSION = re.compile(rb'<(?:\w+:)?dimension ref="(?:\w+:)?([A-Z]{1,3})([0-9]{1,9})"')
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})([0-9]{1,9})"[^>]*(?<!/)>')


def read_sheet(data: bytes, wanted: str | int | None, file: str) -> tuple[Grid, list[str]]:
    """The cells of the wanted sheet, or of the only one that holds a table."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    if zipfile.is_zipfile(io.BytesIO(data)):
        _check_size(data, file)
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if wanted is not None:
        return _grid(book.get_sheet_by_name(_named(wanted, book.sheet_names, file))), []
    visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    loaded = [sheet for name in visible if (sheet := book.get_sheet_by_name(name)).start]
    tables = [sheet for sheet in loaded if _holds_table(sheet)] or loaded
    if not tables:
        raise SpecregError("the workbook is empty", Place(file))
    if len(tables) > 1:
        raise SpecregError(
            f"several sheets hold a table ({listing([quoted(t.name) for t in tables])}); "
            f"choose one under `data`, as in `sheet: {quoted(tables[0].name)}`",
            Place(file),
        )
    chosen = f"Read the sheet {quoted(tables[0].name)}, the only one that holds a table."
    return _grid(tables[0]), [chosen] if len(loaded) > 1 else []


def _named(wanted: str | int, names: list[str], file: str) -> str:
    """A sheet called 2020 is meant by that number before the 2020th sheet is."""
    if wanted in names:
        return str(wanted)
    if isinstance(wanted, int) and 1 <= wanted <= len(names):
        return names[wanted - 1]
    for name in names:
        if clean(name).casefold() == clean(str(wanted)).casefold():
            return name
    raise SpecregError(f"there is no sheet '{wanted}'; {suggest(str(wanted), names)}", Place(file))


def _holds_table(sheet: Any) -> bool:
    columns = [cells_of(cells, False) for cells in zip(*sheet.to_python(nrows=100), strict=True)]
    return any(sum(is_datum(clean(text)) for text in column.texts) > 2 for column in columns)


def _grid(sheet: Any) -> Grid:
    rows = sheet.to_python() if sheet.start else []
    top, left = sheet.start or (0, 0)
    # A label merged down a column belongs to each of its rows.
    for (first, column), (last, right) in sheet.merged_cell_ranges or []:
        if column == right and 0 <= first - top < len(rows) and 0 <= column - left < len(rows[0]):
            for row in rows[first - top + 1 : last - top + 1]:
                row[column - left] = rows[first - top][column - left]
    columns = [cells_of(cells, typed=False) for cells in zip(*rows, strict=True)]
    return Grid(columns, top + 1 + np.arange(len(rows)), np.full(len(rows), len(columns)))


def _check_size(data: bytes, file: str) -> None:
    """The reader holds a sheet as a full rectangle, and cannot recover if that does not fit."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > UNPACKED_BYTES:
            raise SpecregError("the workbook is too large; save the data as CSV", Place(file))
        for name in archive.namelist():
            if not re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                continue
            with archive.open(name) as part:
                declared = _DIMENSION.search(part.read(4096))
            if declared and _area([declared.groups()]) <= SHEET_CELLS:
                continue
            # The declared range also counts cells that are only formatted.
            if _area(_FILLED_CELL.findall(archive.read(name))) > SHEET_CELLS:
                raise SpecregError(
                    f"a sheet spans more than {SHEET_CELLS:,} cells; delete the stray cells far "
                    "below or beside the table, or save the data as CSV",
                    Place(file),
                )


def _area(cells: list[Any]) -> int:
    letters = max({column for column, _ in cells}, key=lambda c: (len(c), c), default=b"")
    width = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
    return width * max((int(row) for _, row in cells), default=0)
