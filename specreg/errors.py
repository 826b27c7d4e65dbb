"""The one error that specreg raises for a bad spec, bad data or bad usage."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Place:
    """A spot in a file, counted from 1. A spec given as a dict has a key path instead."""

    file: str
    line: int | None = None
    column: int | None = None
    key: str | None = None

    def __str__(self) -> str:
        if self.line is None:
            return f"{self.file}: {self.key}" if self.key else self.file
        return ":".join(str(part) for part in (self.file, self.line, self.column) if part)


@dataclass(frozen=True)
class Problem:
    """What is wrong and how to mend it, and where."""

    message: str
    place: Place | None = None

    def __str__(self) -> str:
        return f"{self.place}: {self.message}" if self.place else self.message


class TermProblem(Problem):
    """A fault in an expression, which stands whatever else the spec says."""


class SpecregError(ValueError):
    """A refusal. `problems` holds every problem that was found."""

    def __init__(self, problems: str | Iterable[Problem], place: Place | None = None) -> None:
        found = [Problem(problems, place)] if isinstance(problems, str) else problems
        self.problems: tuple[Problem, ...] = tuple({str(p): p for p in found}.values())
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


def closest(word: str, known: Iterable[str]) -> str | None:
    """The known name that `word` most likely misspells."""
    folded = {name.casefold(): name for name in known}
    matches = difflib.get_close_matches(word.casefold()[:200], folded, n=1, cutoff=0.6)
    return folded[matches[0]] if matches else None


def suggest(word: str, known: Iterable[str]) -> str:
    """The mend for an unknown name: the closest known one, or else the choices."""
    names = list(known)
    if match := closest(word, names):
        return f"did you mean '{match}'?"
    return f"use one of {listing(names, most=20)}" if names else "remove it"


def listing(items: Sequence[object], most: int = 8) -> str:
    """`a, b, c and 4 more`, for messages."""
    shown = ", ".join(str(item) for item in items[:most])
    return f"{shown} and {len(items) - most:,} more" if len(items) > most else shown
