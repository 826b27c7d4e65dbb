"""A spec's values, each knowing where it was written, and the problems found in them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from specreg.errors import Place, Problem, SpecregError

KeyPath = tuple[str | int, ...]


@dataclass(frozen=True)
class Mark:
    """Where a value and its key stand in the file, and a scalar's text as it was typed."""

    value: Place
    key: Place | None = None
    text: str | None = None
    quoted: bool = False


@dataclass
class Document:
    name: str
    values: dict[str, Any] = field(default_factory=dict)
    text: str | None = None
    marks: dict[KeyPath, Mark] = field(default_factory=dict)
    defaulted: set[KeyPath] = field(default_factory=set)
    problems: list[Problem] = field(default_factory=list)

    @property
    def root(self) -> Node:
        return Node(self, (), self.values)


def dotted(path: KeyPath) -> str:
    """`regressors[0].any_of`"""
    return "".join(f"[{p}]" if isinstance(p, int) else f".{p}" for p in path).lstrip(".")


@dataclass(frozen=True, eq=False)
class Node:
    """One value of a spec. `value` is plain data; indexing gives the nodes inside it."""

    document: Document
    path: KeyPath
    value: Any

    def __getitem__(self, key: str | int) -> Node:
        return Node(self.document, (*self.path, key), self.value[key])

    def __contains__(self, key: str) -> bool:
        return isinstance(self.value, dict) and key in self.value

    def __iter__(self) -> Iterator[Node]:
        """The items of a list. Any other value counts as a list of one."""
        if isinstance(self.value, list):
            return (self[i] for i in range(len(self.value)))
        return iter([self])

    def get(self, key: str) -> Node | None:
        return self[key] if key in self else None  # noqa: SIM401

    def value_of(self, key: str, default: Any = None) -> Any:
        return self.value[key] if key in self else default

    def each(self, key: str) -> list[Node]:
        """The items under `key`, or none when it is absent."""
        return list(self[key]) if key in self else []

    def items(self) -> list[tuple[str, Node]]:
        return [(key, self[key]) for key in self.value]

    def given(self, key: str) -> bool:
        """Whether the user wrote `key`, rather than a default filling it in."""
        return key in self and (*self.path, key) not in self.document.defaulted

    def settle(self, key: str, default: Any) -> Any:
        """The value of `key` in this mapping; `default` enters the resolved spec if it has none."""
        if key not in self:
            self.value[key] = default
            self.document.defaulted.add((*self.path, key))
        return self.value[key]

    def place(self, offset: int = 0, *, key: bool = False) -> Place:
        """Where the value (or its key) stands; `offset` counts characters into a string."""
        marks, path = self.document.marks, self.path
        while path and path not in marks:
            path = path[:-1]
        if path not in marks:
            return Place(self.document.name, key=dotted(self.path) or None)
        mark = marks[path]
        place = (mark.key if key else None) or mark.value
        if key or not offset or path != self.path or place.column is None:
            return place
        return replace(place, column=place.column + offset + mark.quoted)

    def problem(self, message: str, offset: int = 0, *, key: bool = False) -> None:
        """Record a problem and go on, so that the user sees them all at once."""
        self.document.problems.append(Problem(message, self.place(offset, key=key)))

    def error(self, message: str, offset: int = 0) -> SpecregError:
        """For `raise`, when planning cannot go on: this problem with all the earlier ones."""
        self.problem(message, offset)
        return self._refusal()

    def check(self) -> None:
        """Raise if any problem has been recorded in the spec."""
        if self.document.problems:
            raise self._refusal()

    def _refusal(self) -> SpecregError:
        def position(problem: Problem) -> tuple[bool, int, int]:
            place = problem.place or Place("")
            return place.file != self.document.name, place.line or 0, place.column or 0

        return SpecregError(sorted(self.document.problems, key=position))
