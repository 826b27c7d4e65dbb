"""Whether a column of text holds numbers, truth values, times or categories."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace

import numpy as np

from specreg.data.cells import BadCell, Distinct, clean, quoted
from specreg.data.columns import Categories, Dates, Numbers, Periods, alphabetical, number_label
from specreg.data.numerals import (
    NumberStyle,
    has_unit,
    is_infinite,
    narrow,
    numeral,
    read_numbers,
)
from specreg.data.time_text import iso_dates, read_times, written

# Among words these must match exactly: Na is sodium, Nan a province, and None a fair answer.
MISSING = frozenset(["", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", ".", ".."])
_MISSING_AMONG_NUMBERS = re.compile(
    r"|n\.?/?a\.?|#n/a|#nv|<na>|nan|nat|null|none|\\n|\.{1,3}|…|:|\.[a-z]", re.IGNORECASE
)
_TRUTH = {"true": 1.0, "false": 0.0}
_TWO_LETTER_CODE = re.compile("[A-Z]{2}")


def is_missing(text: str) -> bool:
    """Whether a cleaned cell in a column of numbers or times stands for no value."""
    return bool(_MISSING_AMONG_NUMBERS.fullmatch(text))


@dataclass(frozen=True)
class Missing:
    """The spec's own words and numeric codes for a missing value."""

    words: frozenset[str]
    numbers: tuple[float, ...]

    @classmethod
    def of(cls, marks: Iterable[str | float]) -> Missing:
        texts = [clean(m) if isinstance(m, str) else number_label(float(m)) for m in marks]
        codes = [n.value(".") for text in texts if (n := numeral(text)) and "." in n.marks]
        return cls(frozenset(narrow(text).casefold() for text in texts), tuple(codes))

    def __contains__(self, text: str) -> bool:
        return bool(self.words) and narrow(text).casefold() in self.words


@dataclass(frozen=True)
class Reading:
    """What is needed to read one column. `note` takes a phrase that follows the column's name."""

    style: NumberStyle
    missing: Missing
    date_order: str | None
    stored: Collection[str]
    typed: bool
    note: Callable[[str], None]


def interpret(distinct: Distinct, reading: Reading) -> Numbers | Periods | Dates | None:
    """The column as what most of its cells are, or None if they are words. Raises `BadCell`."""
    counts = {
        text: count
        for text, count in distinct.counts().items()
        if not is_missing(text) and text not in reading.missing
    }
    position = {text: index for index, text in enumerate(counts)}
    # Missing cells point past the values, at the blank that each kind appends.
    rows = np.array([position.get(text, len(counts)) for text in distinct.texts])[distinct.codes]
    if counts and all(text.lower() in _TRUTH for text in counts):
        truths = [_TRUTH[text.lower()] for text in counts]
        return Numbers(np.append(truths, np.nan)[rows], boolean=True)
    found = iso_dates(list(counts)) or _numbers_or_times(counts, reading)
    if isinstance(found, Numbers):
        return Numbers(np.append(found.values, np.nan)[rows])
    if isinstance(found, Periods):
        return Periods(np.append(found.index, np.nan)[rows], found.per_year)
    if isinstance(found, Dates):
        blank = np.datetime64("NaT", "us")
        utc = None if found.utc is None else np.append(found.utc, blank)[rows]
        return Dates(np.append(found.local, blank)[rows], utc)
    return None


def _numbers_or_times(counts: dict[str, int], reading: Reading) -> Numbers | Periods | Dates | None:
    numerals = {text: number for text in counts if (number := numeral(text))}
    if len(numerals) == len(counts):
        typed = {text: number for text, number in numerals.items() if text not in reading.stored}
        if "%" in {number.unit for number in typed.values()} and len(typed) < len(numerals):
            text = next(text for text, number in typed.items() if number.unit)
            raise BadCell(text, "is text among stored numbers, which may be fractions; retype it")
        # A sheet that stored other cells as numbers did not take this text for a decimal.
        style = replace(reading.style, point_is_usual=False) if reading.stored else reading.style
        read = dict(zip(typed, read_numbers(typed, style, reading.note), strict=True))
        return Numbers(np.array([read[text] if text in read else float(text) for text in counts]))
    if _prevail(numerals.keys(), counts):
        raise _stray(next(text for text in counts if text not in numerals), "number")
    times = {text: time for text in counts if (time := written(text))}
    if len(times) == len(counts):
        return read_times(times, reading.date_order, reading.note)
    if _prevail(times.keys(), counts):
        raise _stray(next(text for text in counts if text not in times), "time")
    measures = [text for text in counts if has_unit(text)]
    # Doses such as 10mg and 20mg make a fair factor; many values, or decimals, do not.
    continuous = len(measures) > 12 or sum(bool(re.search("[.,][0-9]", m)) for m in measures) > 3
    if continuous and _prevail(measures, counts):
        raise BadCell(
            next(text for text in measures if text not in numerals),
            "is a number with text beside it; keep only the number in each cell, or list the "
            "column under `text` in `data` to use it as a factor",
        )
    return None


def _prevail(texts: Collection[str], counts: dict[str, int]) -> bool:
    """Whether these make up half of the rows, or most of the distinct cells."""
    rows = sum(counts[text] for text in texts)
    return 2 * rows >= sum(counts.values()) or 2 * len(texts) > len(counts)


def _stray(text: str, kind: str) -> BadCell:
    if is_infinite(text):
        return BadCell(text, "is infinite; correct it, or list it under `missing` in `data`")
    return BadCell(
        text,
        f"is not a {kind} like the other cells; correct it, list it under `missing` in `data` "
        "if it means no value, or list the column under `text` if it is a factor",
    )


def categories(distinct: Distinct, reading: Reading, identifiers: bool) -> Categories:
    """A column of words. NA is a name among identifiers and among two-letter codes."""
    marks = {""} if reading.typed else set(MISSING)
    present = [text for text in distinct.texts if text not in marks and text not in reading.missing]
    if "NA" in marks and "NA" in distinct.texts and "NA" not in reading.missing:
        codes = len(present) > 2 and all(map(_TWO_LETTER_CODE.fullmatch, present))
        if identifiers or codes:
            present.append("NA")
            reading.note("with NA as a name (`missing: NA` makes it a missing value)")
    folded: dict[str, str] = {}
    levels = alphabetical(present)
    for level in levels:
        twin = folded.setdefault(narrow(level).casefold().rstrip("."), level)
        if twin != level:
            reading.note(f"with {quoted(twin)} and {quoted(level)} as different values")
            break
    return Categories.of(distinct.codes, distinct.texts, levels)
