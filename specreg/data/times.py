"""Times: their order, their frequency and where the gaps are."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from specreg.data import frequency as steps_of
from specreg.data.cells import BadCell, clean
from specreg.data.columns import Dates, Periods, Stamps, number_label
from specreg.data.frequency import CONSECUTIVE, Steps, coded_times, months_of, stated_periods
from specreg.data.numerals import numeral
from specreg.data.time_text import read_times, written
from specreg.errors import SpecregError
from specreg.numerics import Floats, Ints

_PERIOD_LABELS = {1: "{}", 2: "{}H{}", 4: "{}Q{}", 12: "{}M{:02}", 52: "{}w{:02}"}
_YEAR_TAG = re.compile(r" \[YR\w+\]$")
_NUMBER = re.compile(r"-?[0-9]{1,15}(?:\.[0-9]+)?")
_PREFIXED = re.compile(r"([^0-9]+)([12][0-9]{3}(?:[^0-9].*)?)")


class BadTime(Exception):
    """A time that cannot be given a period. The table words the refusal."""

    def __init__(self, row: int, label: str, complaint: str) -> None:
        super().__init__(row, label, complaint)
        self.row = row
        self.label = label
        self.complaint = complaint


@dataclass(frozen=True)
class Times:
    """A time column. Every array has one entry for each row, and NaN where the time is missing.

    `key` sorts the rows. `period` steps by exactly 1 between adjacent periods, so a gap is a
    bigger step. `value` is the time as a number for use in terms: 1999, 1999.25.

    The other fields say what `key` counts: microseconds if `dated`, periods if `key_per_year` is
    set, and else the column's own numbers. `per_year` is set if each time stands for a whole
    year, half, quarter, month or week. `code` names the numbers' code, such as YYYYMM.
    """

    key: Floats
    period: Floats
    value: Floats
    frequency: str
    dated: bool = False
    key_per_year: int = 0
    per_year: int = 0
    code: str = ""

    def label(self, row: int) -> str:
        """The time of a row as the user would write it."""
        key = float(self.key[row])
        if np.isnan(key):
            return "missing"
        if self.dated:
            stamp = np.datetime64(int(key), "us")
            return str(np.datetime_as_string(stamp, unit="auto")).replace("T", " ")
        if self.key_per_year:
            year, number = divmod(int(key), self.key_per_year)
            return _PERIOD_LABELS[self.key_per_year].format(year, number + 1)
        return number_label(key)

    def parse(self, text: str) -> float:
        """A literal such as "1999Q1" or "2001-03-31" on the scale of `value`."""
        text = clean(text)
        mend = f"write it like '{self.label(int(np.argmin(np.isnan(self.key))))}'"
        number, time = numeral(text), _literal(text)
        if number and "." in number.marks and not (self.dated or self.key_per_year):
            return number.value(".")
        if time is None or not (self.dated or self.per_year):
            raise SpecregError(f"'{text}' is not a time of this column; {mend}")
        value = self._among_dates(time) if self.dated else self._among_periods(time)
        if value is None:
            raise SpecregError(f"'{text}' spans several of this column's times; {mend}")
        return value

    def _among_dates(self, time: Periods | Dates) -> float | None:
        """A period stands for the column's one date in it, as 1999Q1 does for 31 March 1999."""
        if isinstance(time, Dates):
            return float(_decimal_years(time.local)[0])
        start, end = _decimal_years(_first_days(time.index[0] + np.arange(2), time.per_year))
        within = np.unique(self.value[(self.value >= start) & (self.value < end)])
        return None if len(within) > 1 else float(within[0] if len(within) else start)

    def _among_periods(self, time: Periods | Dates) -> float | None:
        """A date, or a shorter period, stands for the period that holds it."""
        if isinstance(time, Dates) and self.per_year == 52:
            time = Periods(np.floor(_decimal_years(time.local) * 52), 52)
        elif isinstance(time, Dates):
            time = Periods(months_of(time.local).astype(float), 12)
        if time.per_year % self.per_year:
            return None
        start = time.index[0] // (time.per_year // self.per_year) / self.per_year
        # Decimal years are often rounded, and `==` must still find 1999.083 from "1999M02".
        slack = 0.2 / self.per_year
        within = self.value[(self.value > start - slack) & (self.value < start + 4.75 * slack)]
        return float(within[0] if len(within) else start)


def _first_days(index: Floats, per_year: int) -> Stamps:
    years, number = np.divmod(index.astype(np.int64), per_year)
    months = (years - 1970) * 12 + (0 if per_year == 52 else number * (12 // per_year))
    days = months.astype("datetime64[M]").astype("datetime64[D]") + 7 * number * (per_year == 52)
    return days.astype("datetime64[us]")


def _literal(text: str) -> Periods | Dates | None:
    time = written(text)
    try:
        return read_times({text: time}, None, lambda _: None) if time else None
    except BadCell:
        return None


def _decimal_years(stamps: Stamps) -> Floats:
    years = stamps.astype("datetime64[Y]")
    start, end = years.astype(stamps.dtype), (years + 1).astype(stamps.dtype)
    return 1970 + years.astype(np.int64) + (stamps - start) / (end - start)


def _on_one_clock(dates: Dates) -> tuple[Stamps, str]:
    """Days if there is one time a day; else local time, or UTC if the clocks change."""
    present = ~np.isnat(dates.local)
    days = dates.local.astype("datetime64[D]").astype(dates.local.dtype)
    instants = (dates.local if dates.utc is None else dates.utc)[present]
    if (days == dates.local)[present].all() or (
        len(np.unique(days[present])) == len(np.unique(instants)) > 1
    ):
        return days, ""
    if dates.utc is not None and np.ptp(dates.local[present] - instants):
        return dates.utc, "UTC"
    return dates.local, ""


def make_times(column: Floats | Periods | Dates, frequency: str | None = None) -> Times:
    """Order, periods and values of a column with at least one time. Raises `BadTime`."""
    code = ""
    if isinstance(column, Dates):
        stamps, code = _on_one_clock(column)
        keys = np.where(np.isnat(stamps), np.nan, stamps.astype(np.int64))
    else:
        keys = column.index if isinstance(column, Periods) else column
    if (huge := np.abs(keys) > 4e18).any():
        row = int(np.argmax(huge))
        raise BadTime(row, number_label(float(keys[row])), "is too large to be a time")
    present = ~np.isnan(keys)
    distinct, inverse = np.unique(keys[present], return_inverse=True)
    times: Floats | Periods | Dates = distinct
    if isinstance(column, Dates):
        times = Dates(distinct.astype(np.int64).astype("datetime64[us]"))
    elif isinstance(column, Periods):
        times = Periods(distinct, column.per_year)
    elif coded := coded_times(distinct):
        times, code = coded
    found = replace(_distinct_times(times), code=code)
    if frequency:
        found = _with_frequency(found, times, frequency, np.flatnonzero(present), inverse)

    def spread(values: Floats) -> Floats:
        by_row = np.full(len(keys), np.nan)
        by_row[present] = values[inverse]
        return by_row

    key, period, value = map(spread, (found.key, found.period, found.value))
    return replace(found, key=key, period=period, value=value)


def _distinct_times(times: Floats | Periods | Dates) -> Times:
    """A value depends on its own time alone, so that new data for a forecast are on one scale."""
    if isinstance(times, Periods):
        period, words, per_year = steps_of.of_periods(times)
        value = times.index / times.per_year
        return Times(times.index, period, value, words, False, times.per_year, per_year)
    if isinstance(times, Dates):
        period, words, _ = steps_of.of_dates(times.local)
        key = times.local.astype(np.int64).astype(float)
        return Times(key, period, _decimal_years(times.local), words, dated=True)
    period, words, per_year = steps_of.of_numbers(times)
    return Times(times, period, times, words, per_year=per_year)


def _with_frequency(
    found: Times, times: Floats | Periods | Dates, frequency: str, rows: Ints, inverse: Ints
) -> Times:
    def refusal(position: int, complaint: str) -> BadTime:
        row = int(rows[np.argmax(inverse == position)])
        return BadTime(row, found.label(position), f"{complaint} under `frequency: {frequency}`")

    steps: Steps | None = Steps(np.arange(len(found.key), dtype=float), CONSECUTIVE)
    if frequency != CONSECUTIVE:
        steps = stated_periods(times, frequency)
    if steps is None:
        raise refusal(0, "cannot be counted")
    if frequency == "business_daily" and isinstance(times, Dates):
        weekend = ~np.is_busday(times.local.astype("datetime64[D]"))
        if weekend.any():
            raise refusal(int(np.argmax(weekend)), "is a weekend day, and so has no period")
    # Two times may share a period, as the fiscal year ends of two firms in a panel do.
    return replace(found, period=steps.period, frequency=steps.words)


def parse_time_labels(labels: Sequence[str]) -> Times | None:
    """The times that the headers of a wide file stand for, or None if they are not times.

    Years may have a common prefix, as in X1999 or gdp_1999, or the World Bank's `[YR1999]`.
    """
    texts = [_YEAR_TAG.sub("", clean(label)) for label in labels]
    for candidates in (texts, _without_prefix(texts)):
        if candidates and all(_NUMBER.fullmatch(text) for text in candidates):
            return make_times(np.array(candidates, float))
        parts = {text: time for text in candidates if (time := written(text))}
        if parts and len(parts) == len(candidates):
            try:
                return make_times(read_times(parts, None, lambda _: None))
            except BadCell:
                return None
    return None


def _without_prefix(texts: list[str]) -> list[str]:
    matches = [match for text in texts if (match := _PREFIXED.fullmatch(text))]
    shared = len(matches) == len(texts) and len({match[1] for match in matches}) == 1
    return [match[2] for match in matches] if shared else []
