"""What each column of a table could do in a first spec."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np

from specreg.data.table import Categories, Table
from specreg.errors import SpecregError
from specreg.numerics import Flags, Floats

_TIME_NAME = re.compile(r"(?:.*[ _.])?(?:t|time|date|year|yr|quarter|qtr|month|week|day|period)")
_ID_NAME = re.compile(r"(?:.*[ _.])?(?:id|no|nr|code|obs|index|rownames|column1)")
_MOST_LEVELS = 12
_CHECKED_ROWS = 20_000


@dataclass(frozen=True)
class Variable:
    """A column. `values` holds numbers, or a text column's codes, with NaN for missing."""

    name: str
    kind: Literal["number", "factor", "time", "identifier", "unusable"]
    about: str
    values: Floats

    @property
    def present(self) -> Flags:
        return ~np.isnan(self.values)

    @property
    def distinct(self) -> int:
        return len(np.unique(self.values[self.present]))

    def columns(self, rows: Flags) -> Floats:
        values = self.values[rows][:_CHECKED_ROWS, None]
        return (values == np.unique(values)[1:]) * 1.0 if self.kind == "factor" else values


def survey(table: Table) -> list[Variable]:
    return [_variable(table, name) for name in dict.fromkeys(table.names)]


def _variable(table: Table, name: str) -> Variable:
    try:
        values = table.values(name)
    except SpecregError as error:
        return Variable(name, "unusable", error.problems[0].message, np.full(table.n, np.nan))
    if isinstance(values, Categories):
        text, numbers = True, np.where(values.codes < 0, np.nan, values.codes)
    else:
        text, numbers = False, values
    present = numbers[~np.isnan(numbers)]
    distinct = len(np.unique(present))
    missing = f", {table.n - len(present):,} missing" if len(present) < table.n else ""
    if distinct < 2 or not name.strip() or name == "intercept":
        reason = ("empty", "constant", "needs another name")[min(distinct, 2)]
        return Variable(name, "unusable", reason, numbers)
    if times := _time_span(table, name, text):
        return Variable(name, "time", times + missing, numbers)
    if text:
        few = distinct <= min(_MOST_LEVELS, len(present) / 3)
        about = f"text, {distinct:,} values{missing}"
        return Variable(name, "factor" if few else "identifier", about, numbers)
    about = f"{present.min():.6g} to {present.max():.6g}{missing}"
    counter = (present % 1 == 0).all() and _ID_NAME.fullmatch(name.lower())
    return Variable(name, "identifier" if counter else "number", about, numbers)


def _time_span(table: Table, name: str, text: bool) -> str | None:
    """Plain numbers count as times only under such a name as `year`, and at regular steps."""
    named = _TIME_NAME.fullmatch(name.lower())
    if not (named or text or table.holds_times(name)):
        return None
    try:
        times = table.times(name)
    except SpecregError:
        return None
    if not table.holds_times(name):
        steps = np.diff(np.unique(times.period[~np.isnan(times.period)]))
        if np.mean(steps == 1) < 0.7 or not (named or times.dated or times.key_per_year):
            return None
    first, last = (times.label(int(find(times.key))) for find in (np.nanargmin, np.nanargmax))
    return f"{first} to {last}, {times.frequency}"


def repeats(*variables: Variable) -> bool:
    """Whether two rows agree in all of these."""
    rows = np.column_stack([variable.values for variable in variables])
    rows = rows[~np.isnan(rows).any(axis=1)]
    return len(np.unique(rows, axis=0)) < len(rows)


def estimable(dependent: Variable, candidates: list[Variable], most: int) -> list[Variable]:
    """As many candidates as keep two thirds of the rows, full rank, and an inexact fit."""
    chosen: list[Variable] = []
    rows = dependent.present
    for candidate in candidates:
        kept = rows & candidate.present
        if len(chosen) < most and 3 * kept.sum() >= 2 * dependent.present.sum():
            parts = [variable.columns(kept) for variable in (dependent, *chosen, candidate)]
            if all(part.size for part in parts) and _has_full_rank(np.hstack(parts)):
                chosen.append(candidate)
                rows = kept
    return chosen


def _has_full_rank(columns: Floats) -> bool:
    spread = np.ptp(columns, axis=0)
    if len(columns) < 1.5 * columns.shape[1] + 1 or not spread.all():
        return False
    singular = np.linalg.svd((columns - columns.mean(axis=0)) / spread, compute_uv=False)
    return bool(singular[-1] > 1e-6 * singular[0])
