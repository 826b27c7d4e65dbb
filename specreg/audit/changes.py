"""How two specs differ, key by key and in an analyst's words."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass
from difflib import SequenceMatcher
from itertools import zip_longest
from typing import Any

from specreg.audit.compare import TOLERANCE, Absent
from specreg.report.knowledge import CLUSTERS, gate_settings, subject, unsigned, wording
from specreg.spec.node import KeyPath


@dataclass(frozen=True)
class Change:
    """One side is `Absent` for a key or an item that was added or removed."""

    path: KeyPath
    before: Any
    after: Any

    def is_rounding(self) -> bool:
        """Whether a default that is computed from the data could differ so between machines."""
        return _close(self.before, self.after)

    def __str__(self) -> str:
        what = subject(self.path)
        if self.before is Absent:
            return f"{what} was added: {wording(self.after)}"
        if self.after is Absent:
            return f"{what} was removed; it was {wording(self.before)}"
        if _are_terms(self.before) and _are_terms(self.after):
            return f"in {what}, {' and '.join(_term_changes(self.before, self.after))}"
        quote = "“{}”" if isinstance(self.before, str | dict) else "{}"
        before, after = wording(self.before), wording(self.after)
        if before == after:
            before, after = json.dumps(self.before), json.dumps(self.after)
        return f"{what} changed from {quote.format(before)} to {quote.format(after)}"


def _close(before: Any, after: Any) -> bool:
    if isinstance(before, list) and isinstance(after, list):
        return len(before) == len(after) and all(map(_close, before, after))
    numbers = {type(before), type(after)} <= {int, float}
    return numbers and math.isclose(before, after, rel_tol=TOLERANCE)


def _are_terms(value: Any) -> bool:
    """A list of terms, some of which may be grouped."""
    return isinstance(value, list) and all(
        isinstance(item, str) or (bool(item) and _are_terms(item)) for item in value
    )


def _signs(terms: list[Any]) -> dict[str, str]:
    signs: dict[str, str] = {}
    for term in terms:
        if isinstance(term, list):
            signs |= _signs(term)
        else:
            name, sign = unsigned(term)
            signs[name] = sign or "free"
    return signs


def _term_changes(before: list[Any], after: list[Any]) -> list[str]:
    old, new = _signs(before), _signs(after)
    changes = [f"{name} was removed" for name in old if name not in new]
    for name, sign in new.items():
        if name not in old:
            changes.append(f"{name} was added" + (f" with a {sign} sign" if sign != "free" else ""))
        elif sign != old[name]:
            changes.append(f"the sign of {name} changed from {old[name]} to {sign}")
    grouped = any(isinstance(term, list) for term in (*before, *after))
    if not changes or grouped or [n for n in old if n in new] != [n for n in new if n in old]:
        changes.append(f"the list is now {wording(after)}, in place of {wording(before)}")
    return changes


def changes(before: Any, after: Any, path: KeyPath = ()) -> Iterator[Change]:
    if len(path) == 2 and path[0] == "tests":
        before, after = gate_settings(path[1], before), gate_settings(path[1], after)
    if isinstance(before, dict) and isinstance(after, dict) and _rule(before) == _rule(after):
        for key in before | after:
            yield from changes(before.get(key, Absent), after.get(key, Absent), (*path, key))
    elif isinstance(before, list) and isinstance(after, list) and _itemized(before + after, path):
        yield from _items(before, after, path)
    elif before != after or isinstance(before, bool) != isinstance(after, bool):
        yield Change(path, before, after)


def _rule(value: dict[str, Any]) -> list[str]:
    return [key for key in CLUSTERS if key in value]


def _itemized(items: list[Any], path: KeyPath) -> bool:
    conditions = path[-1:] in (("bounds",), ("hypotheses",), ("constraints",))
    return conditions or any(isinstance(item, dict) for item in items)


def _items(before: list[Any], after: list[Any], path: KeyPath) -> Iterator[Change]:
    """Items are matched by content, so that one insertion is one change."""
    old, new = ([json.dumps(item, sort_keys=True) for item in side] for side in (before, after))
    for kind, i, end, j, stop in SequenceMatcher(None, old, new, autojunk=False).get_opcodes():
        for a, b in zip_longest(range(i, end), range(j, stop)) if kind != "equal" else ():
            sides = Absent if a is None else before[a], Absent if b is None else after[b]
            yield from changes(*sides, (*path, a if b is None else b))
