"""What a reader can hand over as a column."""

from __future__ import annotations

import datetime
import decimal
import numbers
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from specreg.data.cells import Cells
from specreg.numerics import Floats, Ints

Stamps = NDArray[np.datetime64]


@dataclass(frozen=True)
class Categories:
    """A text column: `levels[codes[row]]`, with code -1 where it is missing."""

    codes: Ints
    levels: tuple[str, ...]

    @classmethod
    def of(cls, codes: Ints, labels: Sequence[str | None], order: Iterable[str]) -> Categories:
        """From each row's index in `labels`. Equal labels merge; None and index -1 are missing."""
        used = {labels[code] for code in np.flatnonzero(np.bincount(codes + 1)[1:]).tolist()}
        levels = tuple(level for level in dict.fromkeys(order) if level in used)
        index: dict[str | None, int] = {level: code for code, level in enumerate(levels)}
        recoded = np.array([*(index.get(label, -1) for label in labels), -1], np.int64)
        return cls(recoded[codes], levels)


@dataclass(frozen=True)
class Numbers:
    """Stored numbers, with NaN for missing.

    `names` holds Stata's or SPSS's value labels. `whole` keeps integer identifiers exact beyond
    the 15 digits of a double.
    """

    values: Floats
    names: dict[float, str] = field(default_factory=dict)
    whole: NDArray[np.integer[Any]] | None = None
    boolean: bool = False


@dataclass(frozen=True)
class Periods:
    """Years, quarters, months or weeks, counted from the start of year 0."""

    index: Floats
    per_year: int


@dataclass(frozen=True)
class Dates:
    """Dates or instants on the local clock, in microseconds, and the same in UTC if zoned."""

    local: Stamps
    utc: Stamps | None = None


@dataclass(frozen=True)
class Unusable:
    """A column of lists, complex numbers or the like: an error only if a spec uses it."""

    holds: str


Column = Cells | Numbers | Categories | Periods | Dates | Unusable
LazyColumn = Column | Callable[[], Column]


def alphabetical(levels: Iterable[str]) -> list[str]:
    """Dictionary order whatever the locale, so that the base level is the one that R takes."""
    return sorted(levels, key=lambda text: (unicodedata.normalize("NFD", text.casefold()), text))


def number_label(value: float) -> str:
    """A number as a label: 1.0 is "1"."""
    return str(int(value)) if value.is_integer() and abs(value) < 1e16 else repr(value)


def cells_of(items: Iterable[object], typed: bool) -> Cells:
    """Python values of mixed types as text, which then goes the same way as a file's."""
    texts, stored = [], set()
    for item in items:
        if isinstance(item, str):
            texts.append(str(item))
        elif type(item).__name__ in ("NoneType", "NAType", "NaTType"):
            texts.append("")
        elif isinstance(item, bool | np.bool_):
            texts.append("true" if item else "false")
        elif isinstance(item, float | numbers.Real | decimal.Decimal):
            whole = isinstance(item, numbers.Integral)
            text = str(item) if whole else number_label(float(item))
            texts.append("" if text == "nan" else text)
            stored.add(text)
        elif isinstance(item, datetime.datetime):
            texts.append(item.isoformat(" ").removesuffix(" 00:00:00"))
        else:
            texts.append(str(item))
    return Cells(texts, frozenset(stored), typed)
