"""Times as people write them: 1999Q1, 1999M01, Jan 1999, 2024-01-31, 31/01/2024."""

from __future__ import annotations

import datetime
import re
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from specreg.data.cells import BadCell
from specreg.data.columns import Dates, Periods
from specreg.data.numerals import narrow

Note = Callable[[str], None]

_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    spelling: number
    for number, name in enumerate(_MONTH_NAMES.split(), 1)
    for spelling in (name, name[:3])
} | {"sept": 9}
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}
_PER_YEAR = {"half": 2, "quarter": 4, "month": 12, "week": 52, "year": 1}

_PARTS = {
    "Y": r"(?P<year>[12]\d{3})",
    "y": r"'?(?P<year>\d{4}|\d\d)",
    "n": r"(?P<n>\d\d?)",
    "d": r"(?P<day>\d\d?)(?:st|nd|rd|th)?",
    "name": rf"(?P<n>{'|'.join(_MONTHS)})\.?",
    "s": r"[ ,./:_-]{0,2}",
}
_FORMS = [
    (kind, re.compile(pattern.format(**_PARTS), re.ASCII))
    for kind, pattern in (
        ("date", r"(?P<year>\d{{4}})(?P<mark>[-/.]) ?{n}(?P=mark) ?{d}"),
        ("unordered", r"{d}(?P<mark>[-/.]) ?{n}(?P=mark) ?{y}"),
        ("quarter", r"{Y}{s}[qtk]0?(?P<n>\d)"),
        ("quarter", r"[qt](?P<n>[1-4]){s}{y}"),
        ("quarter", r"(?P<n>[1-4])q{s}{y}"),
        ("quarter", r"{Y}{s}(?P<n>i{{1,3}}|iv)"),
        ("month", r"{Y}{s}m{n}"),
        ("month", r"{name}{s}{y}"),
        ("month", r"{Y}{s}{name}"),
        ("month", r"{Y}年 ?{n}月"),
        ("half", r"{Y}{s}[hs](?P<n>\d)"),
        ("half", r"[hs](?P<n>[12]){s}{Y}"),
        ("iso week", r"{Y}-w{n}"),
        ("week", r"{Y} ?w{n}"),
        ("numbered", r"{Y}(?P<mark>[-/:]){n}"),
        ("numbered", r"{n}(?P<mark>[-/]){Y}"),
        ("span", r"{Y}[-/](?P<n>[12]\d{{3}})"),
        ("year", r"(?:fy ?|yr)?{Y}(?:年度?)?"),
        ("date", r"{d}{s}{name}{s}{y}"),
        ("date", r"{name}{s}{d}[ ,/-]{{1,2}}{y}"),
        ("date", r"{Y}{s}{name}{s}{d}"),
        ("date", r"{Y}年 ?{n}月 ?{d}日"),
    )
]
_TWO_DIGITS = re.compile("[0-9]{2}")
_CLOCK = re.compile(
    r"(?:t|,? )(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)? ?([ap]m)?"
    r" ?(z|utc|gmt|[+-]\d\d(?::?\d\d)?)?$",
    re.ASCII,
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?)?", re.ASCII)
_ORDER_NAME = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


class Written(NamedTuple):
    """A time's text, taken apart. An unordered date has its fields as `day`, `n` and `year`."""

    kind: str
    year: str
    n: str
    day: str
    mark: str
    clock: datetime.timedelta
    offset: datetime.timedelta | None

    @property
    def number(self) -> int:
        return _MONTHS.get(self.n) or _ROMAN.get(self.n) or int(self.n or 1)

    @property
    def family(self) -> str:
        return "date" if self.kind == "unordered" else self.kind


def written(text: str) -> Written | None:
    """The parts of a cleaned cell, or None if it has the form of no time."""
    text = narrow(text).lower()
    if not 4 <= len(text) <= 50 or not _TWO_DIGITS.search(text):
        return None
    clock, offset = datetime.timedelta(), None
    if timed := _CLOCK.search(text):
        if int(timed[1]) > 24 or int(timed[2]) > 59:
            return None
        text, (clock, offset) = text[: timed.start()], _clock(timed)
    form = _form(text)
    if form is None or (timed and form[0] not in ("date", "unordered")):
        return None
    return Written(*form, clock, offset)


@lru_cache(maxsize=1024)
def _form(text: str) -> tuple[str, str, str, str, str] | None:
    for kind, pattern in _FORMS:
        if match := pattern.fullmatch(text):
            parts = match.groupdict("")
            year, n, day, mark = (parts.get(key, "") for key in ("year", "n", "day", "mark"))
            return (
                None if kind == "span" and int(n) != int(year) + 1 else (kind, year, n, day, mark)
            )
    return None


def _clock(match: re.Match[str]) -> tuple[datetime.timedelta, datetime.timedelta | None]:
    hour, minute, second, fraction, half, zone = match.groups("")
    clock = datetime.timedelta(
        hours=int(hour) % 12 + 12 * (half == "pm") if half else int(hour),
        minutes=int(minute),
        seconds=int(second or 0),
        microseconds=int(fraction.ljust(6, "0")[:6]),
    )
    if not zone or zone.isalpha():
        return clock, datetime.timedelta() if zone else None
    offset = datetime.timedelta(hours=int(zone[1:3]), minutes=int(zone[3:].strip(":") or 0))
    return clock, -offset if zone[0] == "-" else offset


def iso_dates(texts: Sequence[str]) -> Dates | None:
    """The quick way through a long column of plain ISO dates."""
    if not texts or not all(map(_ISO.fullmatch, texts)):
        return None
    try:
        return Dates(np.array(texts, "datetime64[us]"))
    except ValueError:
        return None


def read_times(times: dict[str, Written], order: str | None, note: Note) -> Periods | Dates:
    """A column's distinct times. `order` is the spec's `dates` key."""
    first, family = next((text, time.family) for text, time in times.items())
    for text, time in times.items():
        if time.family != family and {time.family, family} != {"month", "numbered"}:
            raise BadCell(text, f"is not the same kind of time as '{first}'")
    if family == "date":
        return _dates(_ordered(times, order, note), note)
    if family == "iso week" or (family == "week" and any(t.n == "53" for t in times.values())):
        return Dates(np.array([_monday(text, time) for text, time in times.items()], "M8[us]"))
    years = _years([time.year for time in times.values()], note)
    if family == "span" or _are_fiscal_years(list(times.values())):
        note(f"as years that start in the first one named, so that '{first}' is {years[0]}")
        return Periods(np.array(years, float), 1)
    per_year = _PER_YEAR.get(family) or _numbered_per_year(list(times.values()))
    for text, time in times.items():
        if not 1 <= time.number <= per_year:
            raise BadCell(text, f"is no time: its year has only {per_year} such periods")
    numbers = np.array([time.number - 1 for time in times.values()])
    return Periods(np.array(years, float) * per_year + numbers, per_year)


def _are_fiscal_years(times: list[Written]) -> bool:
    """2000-01, 2001-02 and 2002-03 are years, although each could be a month."""
    return (len(times) > 1 or times[0].number > 12) and all(
        time.kind == "numbered" and len(time.n) == 2 and time.number == (int(time.year) + 1) % 100
        for time in times
    )


def _numbered_per_year(times: list[Written]) -> int:
    """1999:1 is a quarter if the numbers stop at 4, as in 1999:4, 2000:1, and else a month."""
    if any(time.kind == "month" or time.number > 4 for time in times):
        return 12
    plain = all(len(time.n) == 1 for time in times)
    several_years = len({time.year for time in times}) > 1
    colon = times[0].mark == ":"
    return 4 if (colon and (plain or several_years)) or (plain and several_years) else 12


def _years(years: list[str], note: Note) -> list[int]:
    """Two-digit years fall in the shortest span that holds them all, or else in 1950 to 2049."""
    short = sorted({int(year) for year in years if len(year) <= 2})
    if not short:
        return [int(year) for year in years]
    gaps = np.diff([short[-1] - 100, *short])
    start = short[int(np.argmax(gaps))]
    start += 2000 if start == short[0] and short[-1] < 50 else 1900
    full = {year: start + (year - start) % 100 for year in short}
    note(f"with two-digit years as {min(full.values())} to {max(full.values())}")
    return [int(year) if len(year) > 2 else full[int(year)] for year in years]


def _monday(text: str, time: Written) -> datetime.date:
    try:
        return datetime.date.fromisocalendar(int(time.year), time.number, 1)
    except ValueError:
        raise BadCell(text, "is no week of that year") from None


def _in_order(time: Written, order: str) -> Written:
    if time.kind != "unordered" or order == "dmy":
        return time
    if order == "mdy":
        return time._replace(day=time.n, n=time.day)
    return time._replace(year=time.day, day=time.year)


def _is_date(time: Written) -> bool:
    year = int(time.year) + 2000 * (len(time.year) == 2)
    try:
        datetime.date(year, time.number, int(time.day))
    except ValueError:
        return False
    return len(time.year) > 1


def _ordered(times: dict[str, Written], stated: str | None, note: Note) -> dict[str, Written]:
    """Settle dates like 01/02/2020 by the one order under which every cell is a date."""
    days: dict[tuple[str, ...], str] = {}
    for text, time in times.items():
        if time.kind == "unordered":
            days.setdefault((time.year, time.n, time.day), text)
    open_ = {text: times[text] for text in days.values()}
    if not open_:
        return times
    order = stated or _evident_order(open_)
    if not stated:
        note(f"as dates with the {_ORDER_NAME[order]}")
    for text, time in open_.items():
        if not _is_date(_in_order(time, order)):
            raise BadCell(text, f"is no date with the {_ORDER_NAME[order]} (`dates: {order}`)")
    return {text: _in_order(time, order) for text, time in times.items()}


def _evident_order(times: dict[str, Written]) -> str:
    failures = {
        order: sum(not _is_date(_in_order(time, order)) for time in times.values())
        for order in _ORDER_NAME
    }
    best = [order for order, count in failures.items() if count == min(failures.values())]
    # Nobody puts the month first between full stops.
    dotted = all(time.mark == "." for time in times.values())
    if len(best) == 1 or failures[best[0]] or (dotted and "dmy" in best):
        return best[0]
    for text, time in times.items():
        if len({_in_order(time, order) for order in best}) > 1:
            choices = " or ".join(f"`dates: {order}` ({_ORDER_NAME[order]})" for order in best)
            raise BadCell(text, f"is ambiguous as a date; under `data`, set {choices}")
    return best[0]


def _dates(times: dict[str, Written], note: Note) -> Dates:
    local = []
    years = _years([time.year for time in times.values()], note)
    for (text, time), year in zip(times.items(), years, strict=True):
        try:
            local.append(datetime.datetime(year, time.number, int(time.day)) + time.clock)
        except (ValueError, OverflowError):
            raise BadCell(text, "is no date in the calendar") from None
    stamps = np.array(local, "datetime64[us]")
    unzoned = [text for text, time in times.items() if time.offset is None]
    if len(unzoned) == len(times):
        return Dates(stamps)
    if unzoned:
        raise BadCell(unzoned[0], "has no time zone, while other cells have one")
    return Dates(stamps, stamps - np.array([time.offset for time in times.values()], "m8[us]"))
