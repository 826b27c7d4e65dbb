"""Numbers as people type them: 1,234.5, 1.234,5, 1 234, −3, (3), 12%, $5."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from specreg.data.cells import BadCell
from specreg.numerics import Floats

# Only the full-width forms are folded: NFKC would turn a footnote mark, as in 12², into a digit.
_NARROW = {code + 0xFEE0: code for code in range(0x21, 0x7F)} | str.maketrans(
    "−–‒‐‑﹣’￥", "------'¥"
)
_CURRENCY = "[$€£¥₹₩]"
_DRESSED = re.compile(
    rf"(?P<open>\()?(?P<sign>[+-])? ?(?P<before>{_CURRENCY})? ?(?P<inner>[+-])?"
    r"(?P<digits>[0-9.,](?:[0-9.,' ]*[0-9.,])?)(?P<exponent>[eE][+-]?[0-9]+)?"
    rf"(?P<trailing>-)? ?(?P<after>%|{_CURRENCY})?(?P<close>\))?"
)


def _digits(thousands: str, decimal: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{thousands}][0-9]{{3}})+"
    indian = rf"[1-9][0-9]?(?:[{thousands}][0-9]{{2}})+[{thousands}][0-9]{{3}}"
    whole = f"[0-9]+|{grouped}" + (f"|{indian}" if decimal == "." else "")
    return re.compile(rf"(?:{whole})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+")


_WITH_POINT, _WITH_COMMA = _digits(",' ", "."), _digits(".' ", ",")
_UNGROUP = {".": str.maketrans("", "", ",' "), ",": str.maketrans(",", ".", ".' ")}
_MARK_NAME = {".": "point", ",": "comma"}
_INFINITE = re.compile(r"[+-]?(?:inf|infinity|∞)", re.IGNORECASE)
_WITH_UNIT = re.compile(r"(?:[<>~≈≤≥]=? ?|[A-Z]{3} )?-?[0-9][0-9.,' ]*[^0-9]{0,8}[23]?")


class Numeral(NamedTuple):
    """A number's text, taken apart. `marks` holds the decimal marks under which it is valid."""

    digits: str
    exponent: str
    minus: str
    unit: str
    marks: str

    @property
    def ambiguous(self) -> bool:
        return len(self.marks) == 2 and ("." in self.digits or "," in self.digits)

    def value(self, decimal: str, shift: int = 0) -> float:
        digits = self.digits.translate(_UNGROUP[decimal])
        # Shifting the exponent, where dividing by 100 would round twice.
        exponent = f"e{int(self.exponent[1:9] or 0) + shift}" if shift else self.exponent
        return float(("-" if self.minus else "") + digits + exponent)


def narrow(text: str) -> str:
    """Full-width characters and typographic minus signs in their ASCII forms."""
    return text if text.isascii() else text.translate(_NARROW)


def numeral(text: str) -> Numeral | None:
    """The parts of a cleaned cell, or None if it is no number under either decimal mark."""
    match = _DRESSED.fullmatch(narrow(text))
    if not match:
        return None
    opened, sign, before, inner, digits, exponent, trailing, after, closed = match.groups("")
    signs = opened + sign + inner + trailing
    if len(signs) > 1 or bool(opened) != bool(closed) or (before and after):
        return None
    marks = "." * bool(_WITH_POINT.fullmatch(digits)) + "," * bool(_WITH_COMMA.fullmatch(digits))
    return Numeral(digits, exponent, signs.strip("+"), before + after, marks) if marks else None


def is_infinite(text: str) -> bool:
    return bool(_INFINITE.fullmatch(narrow(text)))


def has_unit(text: str) -> bool:
    """Whether a cell looks like a measurement with something typed beside it: 12 kg, <0.5."""
    return bool(_WITH_UNIT.fullmatch(narrow(text)))


def decimal_marks(columns: Iterable[Sequence[str]]) -> set[str]:
    """The decimal marks that columns of numbers show beyond doubt, as 2.5 and 0,125 do."""
    shown: set[str] = set()
    for cells in columns:
        wanted = {".", ","} - shown
        joined = "".join(cells)
        if "," not in joined and ("." in shown or "." not in joined):
            continue
        found = [numeral(cell) for cell in cells if cell]
        parsed = [number for number in found if number]
        if 2 * len(parsed) > len(found):
            shown |= wanted & {number.marks for number in parsed}
    return shown


@dataclass(frozen=True)
class NumberStyle:
    """How a source writes numbers.

    `stated` is the spec's decimal mark. `shown` holds the marks that the file shows.
    `point_is_usual` is false for a file with semicolons, where 1.234 may well be a thousand.
    """

    stated: str | None
    shown: Collection[str]
    point_is_usual: bool
    percent_as_fraction: bool

    @property
    def settled(self) -> str | None:
        """The decimal mark, if the spec or the file as a whole settles it."""
        return self.stated or (next(iter(self.shown)) if len(self.shown) == 1 else None)


def read_numbers(
    numerals: dict[str, Numeral], style: NumberStyle, note: Callable[[str], None]
) -> Floats:
    """The values of a column's distinct numerals. `note` takes a phrase on what was inferred."""
    decimal = _decimal_mark(numerals, style)
    unit = _unit(numerals, decimal)
    shift = -2 if unit == "%" and style.percent_as_fraction else 0
    values = np.array([number.value(decimal, shift) for number in numerals.values()])
    if np.isinf(values).any():
        raise BadCell(list(numerals)[int(np.argmax(np.isinf(values)))], "is too large a number")
    if decimal == "," and not style.stated and any("," in n.digits for n in numerals.values()):
        note("with a decimal comma")
    if any(_is_grouped(number, decimal) for number in numerals.values()):
        note("with thousands separators")
    if _has_bracketed_negatives(numerals):
        note("with numbers in brackets as negative")
    if unit == "%" and not shift:
        note("in percentage points, so that 5% is 5 (`percent: fraction` makes it 0.05)")
    elif unit and unit != "%":
        note(f"without the {unit} sign")
    return values


def _is_grouped(number: Numeral, decimal: str) -> bool:
    return not number.digits.replace(decimal, "").isdigit()


def _decimal_mark(numerals: dict[str, Numeral], style: NumberStyle) -> str:
    """The column's own evidence comes first, then the rest of the file's."""
    proof: dict[str, str] = {}
    for text, number in numerals.items():
        if len(number.marks) == 1:
            proof.setdefault(number.marks, text)
    if style.stated:
        for mark in proof.keys() - {style.stated}:
            raise BadCell(proof[mark], f'is no number with `decimal: "{style.stated}"`')
        return style.stated
    if len(proof) == 2:
        counts = {mark: sum(n.marks == mark for n in numerals.values()) for mark in proof}
        common, rare = sorted(proof, key=lambda mark: -counts[mark])
        raise BadCell(
            proof[rare],
            f"has a decimal {_MARK_NAME[rare]}, while '{proof[common]}' has a decimal "
            f"{_MARK_NAME[common]}; write the whole column in one way",
        )
    if proof:
        return next(iter(proof))
    if style.settled:
        return style.settled
    doubtful = not style.point_is_usual or _points_may_group(list(numerals.values()))
    for text, number in numerals.items():
        if number.ambiguous and ("," in number.digits or doubtful):
            readings = [f"{number.value(mark):.10g}" for mark in ".,"]
            raise BadCell(
                text,
                f"is ambiguous: the mark may be a decimal mark or a thousands separator; under "
                f'`data`, set `decimal: "."` to read {readings[0]} or `decimal: ","` to read '
                f"{readings[1]}",
            )
    return "."


def _points_may_group(numerals: list[Numeral]) -> bool:
    """1.120 beside 963 is more likely a thousand than a column padded in some cells only."""
    dotted = [number.digits for number in numerals if number.ambiguous and "." in number.digits]
    whole = max((float(n.digits) for n in numerals if n.digits.isdigit()), default=0)
    padded = any(digits.endswith("0") for digits in dotted)
    return bool(dotted and whole) and (padded or whole > 10 * max(map(float, dotted)))


def _unit(numerals: dict[str, Numeral], decimal: str) -> str:
    """The percent or currency sign of a column, which must be the same throughout."""
    example: dict[str, str] = {}
    for text, number in numerals.items():
        if number.unit or ("" not in example and not math.isclose(number.value(decimal), 0)):
            example.setdefault(number.unit, text)
    # A bare 5 among $5 is five dollars, but a bare 0.05 among 5% could be either.
    if "%" not in example:
        example.pop("", None)
    if len(example) > 1:
        first, second, *_ = example.values()
        raise BadCell(second, f"is not in the unit of '{first}'; write the whole column in one way")
    return next(iter(example), "")


def _has_bracketed_negatives(numerals: dict[str, Numeral]) -> bool:
    example = {number.minus: text for text, number in reversed(numerals.items())}
    if "(" in example and "-" in example:
        raise BadCell(
            example["("],
            f"may not be negative, since the column also has '{example['-']}'; "
            "remove the brackets or write a minus sign",
        )
    return "(" in example
