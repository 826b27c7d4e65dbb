"""Where each parameter is sought: the user's range as far as the data allow, or a trimmed one."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from specreg.data.sample import Sample
from specreg.data.table import Table, Times
from specreg.errors import SpecregError
from specreg.numerics import Floats
from specreg.procedures.prescreen.build import Range, sample_columns
from specreg.procedures.prescreen.model import Model
from specreg.procedures.prescreen.records import ROW, SearchedTerm
from specreg.spec.expressions import Name, parse
from specreg.spec.node import Node

# The share of rows kept on each side: Andrews's (1993) for a break.
_TRIM = {"break": 0.15, "ramp": 0.05}
_POWERS = (-3.0, 3.0)
# Past e to this power, a coefficient's variance would overflow.
_LARGEST_EXPONENT = 200


@dataclass(frozen=True)
class Scale:
    """A searched variable in the sample, and its values as the user writes them."""

    name: str
    w: Floats
    sample: Sample
    times: Times | None  # of the table's rows, if the variable holds dates or periods

    @classmethod
    def of(cls, name: str, sample: Sample, table: Table) -> Scale:
        tree = None if name == ROW else parse(sample.codings[name].source)
        column = table.find(tree.name) if isinstance(tree, Name) else None
        times = table.times(column) if column and table.holds_times(column) else None
        return cls(name, sample_columns(sample, name)[:, 0], sample, times)

    def label(self, value: float, digits: int = 7) -> str:
        """Dates and rows go by their own labels; numbers are rounded unless they are whole."""
        if (self.times or self.name == ROW) and self.w.min() <= value <= self.w.max():
            before = self._row(int(np.argmax(np.where(self.w <= value, self.w, -np.inf))))
            after = self._row(int(np.argmin(np.where(self.w >= value, self.w, np.inf))))
            return before if before == after else f"between {before} and {after}"
        return f"{value:.{15 if float(value).is_integer() else digits}g}"

    def _row(self, position: int) -> str:
        if self.times:
            return self.times.label(int(self.sample.rows[position]))
        return self.sample.name_rows([position])

    def span(self, low: float, high: float) -> str:
        return f"{self.label(low)} to {self.label(high)}"

    def read(self, node: Node) -> Range:
        """A `range`, whose ends may be times such as 1999Q1."""
        return ordered(node, self.number(node[0]), self.number(node[1]))

    def number(self, node: Node) -> float:
        if not isinstance(node.value, str):
            return float(node.value)
        if self.times is None:
            message = f"'{node.value}' is not a number, and {self.name} does not hold dates"
            raise node.error(f"{message}; write a number")
        try:
            return self.times.parse(node.value)
        except SpecregError as error:
            raise node.error(error.problems[0].message) from None


def ordered(node: Node, low: float, high: float) -> Range:
    """The two ends of a range, checked."""
    if not (math.isfinite(high - low) and low < high):
        mend = "write [low, high], or list the term under `regressors` to fix its parameter"
        raise node.error(f"a range needs two finite ends, the lower first; {mend}")
    return low, high


def margin(item: Node, term: SearchedTerm, n: int) -> int:
    """The fewest rows in a segment that a knot or a break may cut off."""
    trim = item.settle("trim", 0 if "range" in item else _TRIM[term.transform])
    fewest = len(term.columns) + (1 if term.transform == "break" else 2)
    return max(math.floor(trim * n + 1e-9), fewest)


def break_range(item: Node, term: SearchedTerm, scale: Scale, notes: list[str]) -> Range:
    """The first and the last observed value that may end the lower side."""
    values, counts = np.unique(scale.w, return_counts=True)
    if "range" in item:
        low, high = scale.read(item["range"])
        if low < values[0] or high >= values[-1]:
            notes.append(_narrowed(term, scale))
        allowed = (values >= low) & (values <= high) & (values < values[-1])
    else:
        below, rows = np.cumsum(counts), margin(item, term, len(scale.w))
        allowed = (below >= rows) & (below <= len(scale.w) - rows)
    if not allowed.any():
        raise _no_room(item, term, scale)
    return float(values[allowed][0]), float(values[allowed][-1])


def ramp_range(
    item: Node, term: SearchedTerm, scale: Scale, fixed: Model, notes: list[str]
) -> Range:
    """Outside these ends the fit is the same for every knot, or there is none."""
    w = np.sort(scale.w)
    values = w[np.r_[True, w[1:] > w[:-1]]]
    ones = np.ones((1, len(w)))
    lowest, highest = values[1], np.inf
    if fixed.spans(ones):
        highest = values[-2] if fixed.spans(scale.w[None]) else values[-1]
    if "range" in item:
        low, high = scale.read(item["range"])
        if low < lowest or high > highest:
            notes.append(_narrowed(term, scale))
    else:
        rows = min(margin(item, term, len(w)), len(w))
        low, high = w[rows - 1], w[-rows]
    low, high = max(low, lowest), min(high, highest)
    if low >= high:
        raise _no_room(item, term, scale)
    return float(low), float(high)


def _narrowed(term: SearchedTerm, scale: Scale) -> str:
    return (
        f"Part of the range of {term.parameters[0]} is too near an end of {scale.name}, or past "
        f"it, for the data to place a {term.transform} there; only the rest is searched."
    )


def _no_room(item: Node, term: SearchedTerm, scale: Scale) -> SpecregError:
    data = (
        f"{scale.name} has {len(np.unique(scale.w)):,} distinct values in {len(scale.w):,} rows, "
        f"from {scale.span(scale.w.min(), scale.w.max())}"
    )
    mend = "give a range inside the data" if "range" in item else "lower `trim`, or give a `range`"
    node = item.get("range") or item
    return node.error(f"there is no place for a {term.transform}: {data}; {mend}")


def box_cox_range(item: Node, scale: Scale) -> Range:
    node = item.get("variable") or item
    if len(rows := np.flatnonzero(scale.w <= 0)):
        raise node.error(
            f"Box-Cox needs positive values, but {scale.name} is zero or negative on "
            f"{scale.sample.name_rows(rows.tolist())}; shift it, or leave them out with `sample`"
        )
    low, high = scale.read(item["range"]) if "range" in item else _POWERS
    if max(-low, high) * np.abs(np.log(scale.w)).max() > _LARGEST_EXPONENT:
        message = f"{scale.name} to powers from {low:g} to {high:g} is too large or too small"
        raise (item.get("range") or node).error(f"{message}; narrow the range, or rescale it")
    return low, high


def decay_range(item: Node, scale: Scale) -> Range:
    """By default, from nearly a line to a curve that is 95% spent within 5% of the rows."""
    first, last = float(scale.w.min()), float(scale.w.max())
    if "range" in item:
        low, high = scale.read(item["range"])
    else:
        near = max(np.quantile(scale.w, 0.05), scale.w[scale.w > first].min())
        low, high = 0.1 / (last - first), float(3 / (near - first))
    exponents = [max(-rate * first, -rate * last) for rate in (low, high)]
    if max(map(abs, exponents)) > _LARGEST_EXPONENT:
        origin = f"`variable: {scale.name} {'-' if first > 0 else '+'} {abs(first):.15g}`"
        mend = f"measure it from its start, as {origin}, or " if first else ""
        raise (item.get("range") or item.get("variable") or item).error(
            f"exp(-γ {scale.name}) is too large or too small for γ from {low:.4g} to {high:.4g}; "
            f"{mend}give a narrower `range`"
        )
    return low, high
