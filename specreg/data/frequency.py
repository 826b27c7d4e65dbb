"""The step between times, which says where the gaps are.

Each function takes distinct times in increasing order.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from specreg.data.columns import Dates, Periods, Stamps
from specreg.numerics import Floats, Ints

NAMES = {1: "annual", 2: "half-yearly", 4: "quarterly", 12: "monthly", 52: "weekly"}
PER_YEAR = {"annual": 1, "half_yearly": 2, "quarterly": 4, "monthly": 12}
BUSINESS_DAILY = "daily, Monday to Friday"
IRREGULAR = "irregular"
CONSECUTIVE = "consecutive"

_MICROSECONDS = {"day": 86_400_000_000, "hour": 3_600_000_000, "minute": 60_000_000}
_MICROSECONDS |= {"second": 1_000_000, "millisecond": 1_000, "microsecond": 1}
_EPOCH_MONTH = 1970 * 12


class Steps(NamedTuple):
    """Each time's period, and the frequency in words.

    `per_year` is set if each time stands for a whole year, half, quarter, month or week.
    """

    period: Floats
    words: str
    per_year: int = 0


def _step(index: Ints) -> int:
    return int(np.gcd.reduce(np.diff(index))) if len(index) > 1 else 1


def _every(step: int, unit: str, single: str) -> str:
    return single if step == 1 else f"every {step} {unit}s"


def _counted(index: Ints, step: int) -> Floats:
    return (index // step).astype(float)


def _irregular(count: int) -> Steps:
    return Steps(np.arange(0, 2 * count, 2, dtype=float), IRREGULAR)


def of_periods(periods: Periods) -> Steps:
    index = periods.index.astype(np.int64)
    step = _step(index)
    if periods.per_year == 52:
        return Steps(_counted(index, step), _every(step, "week", "weekly"), 52)
    months = step * 12 // periods.per_year
    if months % 12 == 0:
        words = _every(months // 12, "year", "annual")
    else:
        words = NAMES[12 // months] if months in (1, 3, 6) else f"every {months} months"
    per_year = 1 if months % 12 == 0 else {6: 2, 3: 4}.get(months, periods.per_year)
    return Steps(_counted(index, step), words, per_year)


def of_numbers(numbers: Floats) -> Steps:
    """Years, counters and decimal years, which may be rounded: 1999.08, 1999.17."""
    years = numbers[0] >= 1000 and numbers[-1] < 2500
    if (numbers == np.round(numbers)).all() and np.abs(numbers).max() < 2**53:
        index = numbers.astype(np.int64)
        step = _step(index)
        if years:
            return of_periods(Periods(numbers, 1))
        return Steps(_counted(index, step), f"in steps of {step}")
    if len(numbers) == 1:
        return Steps(np.zeros(1), CONSECUTIVE)
    differences = np.diff(numbers)
    step_size = float(differences[differences < 1.5 * differences.min()].mean())
    if differences.max() > 1e6 * step_size:
        return _irregular(len(numbers))
    steps = np.round(differences / step_size)
    if np.abs(differences / step_size - steps).max() > 0.15:
        return _irregular(len(numbers))
    per_year = round(1 / step_size) if years else 0
    named = per_year in NAMES and abs(per_year * step_size - 1) < 0.05
    words = NAMES[per_year] if named else f"in steps of {step_size:.4g}"
    return Steps(np.cumsum([0.0, *steps]), words, per_year if named else 0)


def months_of(stamps: Stamps) -> Ints:
    return stamps.astype("datetime64[M]").astype(np.int64) + _EPOCH_MONTH


def _weeks(days: Stamps) -> Ints:
    """Weeks that start on Monday; 1 January 1970 was a Thursday."""
    return (days.astype(np.int64) + 3) // 7


def _business_days(days: Stamps) -> Floats:
    return np.busday_count(np.datetime64("1970-01-01"), days).astype(float)


def of_dates(stamps: Stamps) -> Steps:
    days = stamps.astype("datetime64[D]")
    if (days != stamps).any():
        return _within_days(stamps.astype(np.int64))
    if _are_monthly(days):
        return of_periods(Periods(months_of(days).astype(float), 12))
    index = days.astype(np.int64)
    step = _step(index)
    if step % 7 == 0:
        return Steps(_counted(index, step), _every(step // 7, "week", "weekly"))
    weeks = _weeks(days)
    # A weekly series whose day moves now and then for a holiday.
    if step == 1 and np.diff(weeks).all() and np.bincount(index % 7).max() > 0.7 * len(days) > 2:
        return Steps(_counted(weeks, _step(weeks)), _every(_step(weeks), "week", "weekly"))
    if step == 1 and weeks[-1] > weeks[0] and np.is_busday(days).all():
        return Steps(_business_days(days), BUSINESS_DAILY)
    return Steps(_counted(index, step), _every(step, "day", "daily"))


def _are_monthly(days: Stamps) -> bool:
    """At most one date a month, all within a week of the same day or of the month's end."""
    months = days.astype("datetime64[M]")
    if len(days) < 2 or not np.diff(months).astype(bool).all():
        return False
    day = (days - months.astype(days.dtype)).astype(np.int64)
    left = ((months + 1).astype(days.dtype) - days).astype(np.int64)
    spread = min(np.ptp(day), np.ptp(left))
    every_four_weeks = (np.diff(days.astype(np.int64)) == 28).all() and spread > 0
    return bool(spread <= 6 and not every_four_weeks)


def _within_days(index: Ints) -> Steps:
    step = _step(index)
    if len(index) > 1 and np.diff(index).min() > step:
        return _irregular(len(index))
    unit = next(unit for unit, size in _MICROSECONDS.items() if step % size == 0)
    single = "hourly" if unit == "hour" else f"every {unit}"
    return Steps(_counted(index, step), _every(step // _MICROSECONDS[unit], unit, single))


def stated_periods(times: Floats | Periods | Dates, frequency: str) -> Steps | None:
    """The periods under the spec's `frequency`, or None if it cannot apply to such times."""
    words = BUSINESS_DAILY if frequency == "business_daily" else frequency.replace("_", "-")
    per_year = PER_YEAR.get(frequency, 52 if frequency == "weekly" else 0)
    if isinstance(times, Dates):
        return Steps(_stated_for_dates(times.local, frequency), words)
    if isinstance(times, Periods):
        if not per_year or times.per_year % per_year:
            return None
        return Steps(times.index // (times.per_year // per_year), words)
    if (times == np.round(times)).all():
        return Steps(times, words)
    return Steps(np.round((times - times[0]) * per_year), words) if per_year else None


def _stated_for_dates(stamps: Stamps, frequency: str) -> Floats:
    days = stamps.astype("datetime64[D]")
    if frequency in PER_YEAR:
        return _counted(months_of(stamps), 12 // PER_YEAR[frequency])
    if frequency == "weekly":
        return _weeks(days).astype(float)
    if frequency == "business_daily":
        return _business_days(days)
    unit = "hour" if frequency == "hourly" else "day"
    return _counted(stamps.astype(np.int64), _MICROSECONDS[unit])


def coded_times(numbers: Floats) -> tuple[Periods | Dates, str] | None:
    """Numbers that spell a time, and the code's name. Taken as numbers they would be all gaps."""
    if len(numbers) < 2 or numbers[0] < 1500:
        return None
    if not (numbers == np.round(numbers)).all():
        return _decimal_code(numbers)
    if (dates := _eight_digit_dates(numbers)) is not None:
        return Dates(dates), "YYYYMMDD"
    for base, code in ((100, "YYYYMM"), (10, "YYYYQ")):
        years, parts = np.divmod(numbers, base)
        if years[0] >= 1500 and years[-1] < 2500 and parts.min() >= 1:
            per_year = 4 if parts.max() == 4 and years[-1] > years[0] else 12
            if parts.max() <= per_year and (base == 100 or per_year == 4):
                return Periods(years * per_year + parts - 1, per_year), code
    return _serial_dates(numbers)


def _decimal_code(numbers: Floats) -> tuple[Periods, str] | None:
    """1999.1 to 1999.4 for quarters, and 1999.01 to 1999.12 for months."""
    years = np.floor(numbers)
    for base, per_year, code in ((10, 4, "YYYY.Q"), (100, 12, "YYYY.MM")):
        exact = (numbers - years) * base
        parts = np.round(exact)
        fits = np.abs(exact - parts).max() < 0.02 and parts.min() >= 1 and parts.max() == per_year
        if fits and years[0] < years[-1] < 2500:
            return Periods(years * per_year + parts - 1, per_year), code
    return None


def _eight_digit_dates(numbers: Floats) -> Stamps | None:
    if numbers[0] < 15000101 or numbers[-1] >= 25000000:
        return None
    whole = numbers.astype(np.int64)
    month, day = whole // 100 % 100, whole % 100
    months = ((whole // 10000 - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1)
    valid = (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months)
    return days.astype("datetime64[us]") if valid.all() else None


def _serial_dates(numbers: Floats) -> tuple[Dates, str] | None:
    """Spreadsheet day numbers, believed only when they fall into months or working weeks."""
    if len(numbers) < 8 or not 10_000 < numbers[0] < numbers[-1] < 80_000:
        return None
    if np.ptp(np.diff(numbers)) == 0:
        return None
    stamps = (np.datetime64("1899-12-30") + numbers.astype(np.int64)).astype("datetime64[us]")
    steps = of_dates(stamps)
    working = steps.words == BUSINESS_DAILY and np.ptp(numbers) >= 21
    if (steps.per_year or working) and np.mean(np.diff(steps.period) == 1) > 0.8:
        return Dates(stamps), "spreadsheet serial dates"
    return None
