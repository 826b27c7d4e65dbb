"""A column of text cells: a list when it is short, an Arrow array when it is long."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from specreg.numerics import Flags, Floats, Ints

_UNSEEN = "\0\u200b\u200e\u200f\u2060\ufeff"
_INVISIBLE = re.compile(f"[{_UNSEEN}]")
_BLANKS = _UNSEEN + "".join(filter(str.isspace, map(chr, range(0x3001))))
_NOT_IN_PLAIN_NUMBERS = re.compile(r"[^0-9eE+\-. ]")


class BadCell(Exception):
    """A cell that cannot be read. The table finds its row and words the refusal."""

    def __init__(self, text: str, complaint: str) -> None:
        super().__init__(text, complaint)
        self.text = text
        self.complaint = complaint


def clean(text: str) -> str:
    """Text as it looks: no stray or invisible spaces, and accents composed."""
    if not text.isascii() or "\0" in text:
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
    return " ".join(text.split())


def quoted(text: str) -> str:
    """A cell for a message: short, and with no control character that a terminal would obey."""
    shown = "".join(c if c.isprintable() else repr(c)[1:-1] for c in text[:60])
    return f"'{shown}{'...' * (len(text) > 60)}'"


@dataclass(frozen=True)
class Distinct:
    """The cleaned texts of a column in order of first appearance, and each row's index in them."""

    texts: list[str]
    codes: Ints

    def counts(self) -> dict[str, int]:
        counts = np.bincount(self.codes, minlength=len(self.texts))
        return dict(zip(self.texts, counts.tolist(), strict=True))

    def first_row(self, text: str) -> int:
        return int(np.argmax(self.codes == self.texts.index(text)))


@dataclass(frozen=True)
class Cells:
    """Text cells, with "" for a blank.

    `stored` holds the cells that a workbook or frame stored as numbers, which no decimal mark
    can make ambiguous. `typed` says that the source has its own mark for a missing value.
    """

    texts: Any
    stored: frozenset[str] = frozenset()
    typed: bool = False

    def __len__(self) -> int:
        return len(self.texts)

    def take(self, rows: Ints) -> Cells:
        """The cells of the given rows, which are in increasing order."""
        if len(rows) and rows[-1] - rows[0] + 1 == len(rows):
            return replace(self, texts=self.texts[int(rows[0]) : int(rows[-1]) + 1])
        if isinstance(self.texts, list):
            return replace(self, texts=[self.texts[row] for row in rows.tolist()])
        return replace(self, texts=self.texts.take(rows))

    def at(self, rows: Ints) -> list[str]:
        """The cleaned cells of a few rows."""
        if isinstance(self.texts, list):
            return [clean(self.texts[row]) for row in rows.tolist()]
        return [clean(self.texts[row].as_py()) for row in rows.tolist()]

    def blank(self) -> Flags:
        if isinstance(self.texts, list):
            return np.array([not text.strip(_BLANKS) for text in self.texts], dtype=bool)
        import pyarrow.compute as pc

        return np.asarray(pc.equal(pc.utf8_trim(self.texts, _BLANKS), ""), dtype=bool)

    def have_points(self) -> bool:
        """Whether a cell that is not a stored number holds a full stop."""
        if isinstance(self.texts, list):
            return any("." in text and text not in self.stored for text in self.texts)
        import pyarrow.compute as pc

        return pc.any(pc.match_substring(self.texts, ".")).as_py()

    def distinct(self) -> Distinct:
        raw: Sequence[str]
        if isinstance(self.texts, list):
            raw, rows = self.texts, np.arange(len(self))
        else:
            import pyarrow.compute as pc

            unique = pc.unique(self.texts)
            raw, rows = unique.to_pylist(), np.asarray(pc.index_in(self.texts, value_set=unique))
        index: dict[str, int] = {}
        codes = np.array([index.setdefault(clean(text), len(index)) for text in raw], np.int64)
        return Distinct(list(index), codes[rows])

    def plain_numbers(self, decimal: str, missing: Collection[str]) -> Floats | None:
        """The column as numbers if every cell is missing or as plain as -1.5e3, else None.

        Python's `float` and Arrow's cast both round correctly, so they agree to the last bit.
        """
        convert = _listed_numbers if isinstance(self.texts, list) else _arrow_numbers
        try:
            numbers = convert(self.texts, decimal, missing)
        except ValueError:
            return None
        return None if np.isinf(numbers).any() else numbers


def _listed_numbers(texts: list[str], decimal: str, missing: Collection[str]) -> Floats:
    present = [text for text in texts if text not in missing]
    if decimal == ",":
        present = [text.replace(".", "?").replace(",", ".") for text in present]
    # `float` alone would also take 1_000, inf and digits of other scripts.
    if _NOT_IN_PLAIN_NUMBERS.search("".join(present)):
        raise ValueError
    numbers = np.full(len(texts), np.nan)
    numbers[np.array([text not in missing for text in texts], bool)] = list(map(float, present))
    return numbers


def _arrow_numbers(texts: Any, decimal: str, missing: Collection[str]) -> Floats:
    import pyarrow as pa
    import pyarrow.compute as pc

    absent = pc.is_in(texts, value_set=pa.array(list(missing), texts.type))
    if pc.any(absent).as_py():
        texts = pc.if_else(absent, None, texts)
    if decimal == ",":
        texts = pc.replace_substring(pc.replace_substring(texts, ".", "?"), ",", ".")
    try:
        numbers = pc.cast(texts, pa.float64())
    except ValueError:
        numbers = pc.cast(pc.utf8_trim_whitespace(texts), pa.float64())
    if pc.any(pc.is_nan(numbers)).as_py():
        raise ValueError
    return np.array(numbers, dtype=np.float64)
