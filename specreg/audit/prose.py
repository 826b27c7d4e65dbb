"""Compare what a record says in words with what this release would say."""

from __future__ import annotations

import html
import re
from collections.abc import Sequence
from decimal import Decimal
from itertools import zip_longest

_DECIMAL = re.compile(r"(?<![\w.])(-?[0-9]+(?:\.[0-9]+(?:e[-+][0-9]{1,3})?|e[-+][0-9]{1,3}))")
_IMAGE = re.compile(r'<img alt="([^"<>]*)" src="data:image/svg\+xml;base64,([A-Za-z0-9+/=]*)">')
_UNSEEN = re.compile(r"<head>.*?</head>", re.DOTALL)
_TAG = re.compile(r"<[^<>]*>")


def rounds_alike(first: str, second: str) -> bool:
    """Whether two texts differ by no more than one in the last digit of their decimals."""
    a, b = _DECIMAL.split(first), _DECIMAL.split(second)
    if a[::2] != b[::2]:
        return False
    pairs = zip(map(Decimal, a[1::2]), map(Decimal, b[1::2]), strict=True)
    return all(
        abs(x - y) <= Decimal(10) ** min(int(own.as_tuple().exponent) for own in (x, y))
        for x, y in pairs
    )


def note_differences(recorded: Sequence[str], rerun: Sequence[str]) -> list[str]:
    lacking = [f"the record lacks the note “{note}”" for note in rerun if note not in recorded]
    extra = [f"the rerun does not give the note “{note}”" for note in recorded if note not in rerun]
    return extra + lacking


def without_plots(page: str) -> str:
    return _IMAGE.sub(r'<img alt="\1">', page)


def redrawn_plots(recorded: str, fresh: str) -> list[str]:
    """The names of the plots whose pictures differ, on pages that are otherwise the same."""
    pairs = zip_longest(_IMAGE.findall(recorded), _IMAGE.findall(fresh))
    return [(new or old)[0] for old, new in pairs if old != new]


def first_passage(recorded: str, fresh: str) -> str:
    """Where two reports first part."""
    for old, new in zip_longest(_passages(recorded), _passages(fresh), fillvalue=""):
        if old != new:
            return f"it says “{old[:400]}” where the result gives “{new[:400]}”"
    return "its words are the same, but its markup or style is not"


def _passages(page: str) -> list[str]:
    lines = _TAG.sub(" ", _UNSEEN.sub("", page, count=1)).splitlines()
    return [" ".join(html.unescape(line).split()) for line in lines if line.strip()]
