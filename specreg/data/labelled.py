"""Stata and SPSS files, with their value labels and time formats."""

from __future__ import annotations

import io
import re
from functools import partial
from typing import Any

import numpy as np

from specreg.data.cells import clean
from specreg.data.columns import Column, Dates, LazyColumn, Numbers, Periods, cells_of
from specreg.data.frequency import months_of
from specreg.numerics import Floats

_STATA_PERIODS = {"h": 2, "q": 4, "m": 12, "w": 52}
_SPSS_PERIODS = {"QYR": 4, "MOYR": 12}
_SPSS_DATES = ("DATE", "ADATE", "EDATE", "JDATE", "SDATE", "WKYR", "YMDHMS")


def read_labelled(
    data: bytes, kind: str, encoding: str | None
) -> tuple[list[tuple[str, LazyColumn]], int]:
    """The columns of a "Stata" or "SPSS" file, and the number of rows."""
    import pyreadstat

    read: Any = pyreadstat.read_dta if kind == "Stata" else pyreadstat.read_sav
    columns, meta = read(
        io.BytesIO(data), encoding=encoding, disable_datetime_conversion=True, output_format="dict"
    )
    lazy: list[tuple[str, LazyColumn]] = [
        (name or "", partial(_column, values, name, meta)) for name, values in columns.items()
    ]
    return lazy, len(next(iter(columns.values()), ()))


def _column(values: Any, name: str, meta: Any) -> Column:
    if meta.readstat_variable_types[name] == "string":
        return cells_of(values, typed=True)
    numbers = np.array(values, dtype=float)
    labels = meta.variable_value_labels.get(name, {})
    names = {float(code): clean(text) for code, text in labels.items() if not isinstance(code, str)}
    return _as_time(numbers, meta.original_variable_types[name] or "") or Numbers(numbers, names)


def _as_time(numbers: Floats, format_: str) -> Periods | Dates | None:
    if stata := re.match(r"%-?(?:t([cCdwmqh])|d)", format_):
        unit = (stata[1] or "d").lower()
        if per_year := _STATA_PERIODS.get(unit):
            return Periods(np.floor(numbers) + 1960 * per_year, per_year)
        return _dates("1960-01-01", numbers * 1e3 if unit == "c" else np.floor(numbers) * 864e8)
    name = format_.rstrip("0123456789.")
    if per_year := _SPSS_PERIODS.get(name):
        months = months_of(_dates("1582-10-14", numbers * 1e6).local) // (12 // per_year)
        return Periods(np.where(np.isnan(numbers), np.nan, months), per_year)
    return _dates("1582-10-14", numbers * 1e6) if name.startswith(_SPSS_DATES) else None


def _dates(origin: str, microseconds: Floats) -> Dates:
    present = np.abs(microseconds) < 1e18
    stamps = np.datetime64(origin, "us") + np.where(present, microseconds, 0).astype(np.int64)
    return Dates(np.where(present, stamps, np.datetime64("NaT", "us")))
