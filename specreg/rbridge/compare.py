"""R's values held against a result. Whatever part of the result no value reaches is unchecked.

R never sees a verdict: it sends a path, values and tolerances, and the comparison happens here.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from specreg.rbridge.findings import Check, Unchecked, Value

Key = str | int
Path = tuple[Key, ...]

# These parts of a result restate the spec or name things, and claim nothing.
_INPUTS = (("format",), ("procedure",), ("seed",), ("spec",), ("data", "row_word"))
_UNCOVERED = "no check covers it"
_ABSENT = "(absent)"
_LISTED = 20


@dataclass(frozen=True)
class Claim:
    """What R says is at `path`, where a list stands for each of its keys in turn.

    With `keys`, the values are the keys of the mapping there, or the length of the list. With a
    `reason`, R has no values, and says why.
    """

    path: tuple[Key | list[Key], ...]
    values: list[Any]
    tolerance: list[float]
    function: str = ""
    independent: bool = True
    keys: bool = False
    reason: str | None = None

    @property
    def is_bookkeeping(self) -> bool:
        """Such a check is shown only if it fails, so that it does not swell the count."""
        blank = all(_plain(value) is None for value in self.values)
        return self.keys or blank or self.function == "the spec"

    def paths(self) -> list[Path]:
        paths: list[Path] = [()]
        for step in self.path:
            keys = step if isinstance(step, list) else [step]
            paths = [(*path, key) for path in paths for key in keys]
        return paths


def compare(result: dict[str, Any], claims: list[Claim]) -> tuple[list[Check], list[Unchecked]]:
    """`result` is plain data, as `Result.to_dict()` gives."""
    made = [(claim, _check(result, claim)) for claim in claims if claim.reason is None]
    checks = [c for claim, c in made if not c.passed or not claim.is_bookkeeping]
    covered = {path for c in claims if c.reason is None and not c.keys for path in c.paths()}
    reasons = {path: (_name(c.path), c.reason) for c in claims if c.reason for path in c.paths()}
    reached = {path[:end] for path in (*covered, *reasons) for end in range(len(path))}

    def left(value: Any, path: Path, reason: str) -> Iterator[Unchecked]:
        """A reason that R gave for a part holds for whatever is left of it."""
        if path in covered or _is_input(path) or value is None or value in ([], {}):
            return
        name, reason = reasons.get(path, (_name(path), reason))
        if path in reached and isinstance(value, dict | list):
            for key, item in value.items() if isinstance(value, dict) else enumerate(value):
                yield from left(item, (*path, key), reason)
        else:
            yield Unchecked(name, reason)

    return checks, list(dict.fromkeys(left(result, (), _UNCOVERED)))


def _is_input(path: Path) -> bool:
    own = path[2:] if path[:1] == ("then",) else path
    coding = own[:2] == ("data", "terms") and own[3:] in (("source",), ("columns",))
    return coding or own in _INPUTS


def _name(path: tuple[Key | list[Key], ...]) -> str:
    """`result.models[0].r2`, with `*` for a run of keys."""
    parts = (
        "[*]" if isinstance(k, list) else f"[{k}]" if isinstance(k, int) else f".{k}" for k in path
    )
    return "".join(parts).removeprefix(".")


def _at(value: Any, path: Path) -> Any:
    try:
        for key in path:
            value = value[key]
    except (LookupError, TypeError):
        return _ABSENT
    return value


def _flat(value: Any) -> list[Any]:
    if not isinstance(value, list):
        return [value]
    if value and isinstance(value[0], list):
        return [leaf for item in value for leaf in _flat(item)]
    return value


def _keys(value: Any) -> Any:
    if isinstance(value, dict):
        return sorted(value)
    return len(value) if isinstance(value, list) else value


def _check(result: dict[str, Any], claim: Claim) -> Check:
    found = [_at(result, path) for path in claim.paths()]
    ours = [leaf for value in found for leaf in _flat(_keys(value) if claim.keys else value)]
    theirs = sorted(claim.values) if claim.keys else claim.values
    section, quantity = _split(claim.path)
    label = (section, quantity + ": entries" * claim.keys, max(len(ours), len(theirs)))
    source = (claim.function, claim.independent)
    if len(ours) != len(theirs):
        return Check(*label, _several(ours), _several(theirs), *source, math.nan, 0.0, False)
    if not ours:
        return Check(*label, None, None, *source, 0.0, 0.0, True)
    tolerance = np.broadcast_to(np.nan_to_num(claim.tolerance, nan=0, posinf=0), len(ours))
    difference = _differences(ours, theirs)
    passed = difference <= tolerance
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        worst = int(np.argmax(np.where(difference == 0, 0, difference / tolerance)))
    pair = (_plain(ours[worst]), _plain(theirs[worst]))
    if isinstance(pair[0], str):
        pair = (_several(ours), _several(theirs)) if len(ours) <= _LISTED else pair
    elif type(pair[0]) is int and isinstance(pair[1], float) and pair[1].is_integer():
        pair = (pair[0], int(pair[1]))
    sizes = (float(difference[worst]), float(tolerance[worst]))
    return Check(*label, *pair, *source, *sizes, bool(passed.all()))


def _differences(ours: list[Any], theirs: list[Any]) -> np.ndarray:
    """Infinite where one side has no number. A result holds null for whatever is not finite."""
    if set(map(type, [*ours, *theirs])) <= {float, int, type(None)}:
        left, right = np.array(ours, dtype=float), np.array(theirs, dtype=float)
        blank = np.isfinite(left).astype(int) + np.isfinite(right)
        with np.errstate(invalid="ignore", over="ignore"):
            return np.choose(blank, [0.0, np.inf, np.abs(left - right)])
    return np.array([0 if a == _plain(b) else np.inf for a, b in zip(ours, theirs, strict=True)])


def _plain(value: Any) -> Value:
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return "(a group of values)" if isinstance(value, dict) else value


def _several(values: list[Any]) -> Value:
    if len(values) == 1:
        return _plain(values[0])
    named = all(isinstance(value, str) for value in values) and 0 < len(values) <= _LISTED
    return ", ".join(values) if named else f"{len(values):,} values"


def _split(path: tuple[Key | list[Key], ...]) -> tuple[str, str]:
    """A heading and a short name under it, which keeps the printed lines narrow."""
    short = path[-2:-1] in (("result",), ("data",), ("predict",), ("simulate",))
    end = max(len(path) - (1 if short or path[:1] + path[3:] == ("then",) else 2), 0)
    return _name(path[:end]), _name(path[end:])
