"""Expressions evaluated on a table's columns.

NaN marks a missing value, and infinity an undefined one such as log(0). A missing value drops its
row; an undefined one is an error, but only in a row that the sample keeps.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce

import numpy as np

from specreg import limits
from specreg.data.clock import Clock
from specreg.data.table import Categories, Table
from specreg.errors import SpecregError, suggest
from specreg.numerics import Flags, Floats
from specreg.spec.algebra import OPERATIONS
from specreg.spec.expressions import (
    COMPARISONS,
    Apply,
    Expression,
    ExpressionError,
    Name,
    Number,
    Text,
    unparse,
)

_UNDEFINED = {
    "log": "the log of a number that is not positive",
    "sqrt": "the square root of a negative number",
    "/": "a division by zero",
    "^": "a power that has no finite real value",
}


@dataclass(frozen=True)
class Values:
    """A term's value in each row: `numbers`, times the indicators of each of its factors."""

    numbers: Floats
    factors: tuple[tuple[Expression, Categories], ...] = ()
    causes: tuple[str, ...] = ()

    @property
    def missing(self) -> Flags:
        return np.isnan(self.numbers)

    @property
    def undefined(self) -> Flags:
        return np.isinf(self.numbers)

    @property
    def plain_factor(self) -> Categories | None:
        """The categories, if the value is one factor and nothing else."""
        ones = len(self.factors) == 1 and (self.numbers[np.isfinite(self.numbers)] == 1).all()
        return self.factors[0][1] if ones else None


class ReportedError(Exception):
    """The expression rests on a derived name whose own problem has been recorded."""


class Evaluator:
    def __init__(self, table: Table) -> None:
        self.table = table
        self.clock: Clock | None = None
        self.derived: dict[str, Values | None] = {}
        self.declared: Mapping[str, object] = {}
        self.strict_levels = True  # new data for a prediction need not hold every level

    def has(self, name: str) -> bool:
        return name in self.declared or self.table.find(name) is not None

    def column(self, name: Name) -> str:
        """The table's header for a name."""
        if (header := self.table.find(name.name)) is None:
            raise ExpressionError(self.lacks(name), name.offset)
        return header

    def lacks(self, name: Name) -> str:
        mend = suggest(name.name, [*self.table.names, *self.declared])
        return f"{self.table.source} has no column '{name.name}'; {mend}"

    def __call__(self, tree: Expression) -> Values:
        if isinstance(tree, Number):
            return Values(np.broadcast_to(tree.value, self.table.n))
        if isinstance(tree, Text):
            message = f"the text '{tree.value}' can only be compared with a column"
            raise ExpressionError(f"{message}; put a column's name in backticks", tree.offset)
        if isinstance(tree, Name):
            return self._name(tree)
        if tree.operator in ("lag", "diff"):
            return self._lag(tree)
        if tree.operator == "factor":
            return self.factor(tree.operands[0])
        if tree.operator in COMPARISONS:
            for column, text in (tree.operands, tree.operands[::-1]):
                if isinstance(text, Text):
                    return self._compare_with_text(tree, column, text)
        return _operate(tree, [self(operand) for operand in tree.operands])

    def _name(self, name: Name) -> Values:
        if name.name in self.declared:
            if (values := self.derived.get(name.name)) is None:
                raise ReportedError
            return values
        read = self.table.values(self.column(name))
        return _as_factor(name, read) if isinstance(read, Categories) else Values(read)

    def factor(self, tree: Expression) -> Values:
        try:
            values = self(tree)
        except SpecregError:
            if not isinstance(tree, Name):
                raise
            # Codes such as 1, 2, 3a are no mistake once the user has called them a factor.
            return _as_factor(tree, self.table.labels(self.column(tree)))
        if values.factors:
            return values
        known = np.isfinite(values.numbers)
        codes = np.full(self.table.n, -1, dtype=np.int64)
        numbers, codes[known] = np.unique(values.numbers[known], return_inverse=True)
        levels = tuple(repr(number + 0.0).removesuffix(".0") for number in numbers.tolist())
        ones = np.where(known, 1.0, values.numbers)
        return Values(ones, ((tree, Categories(codes, levels)),), values.causes)

    def _lag(self, tree: Apply) -> Values:
        inner, order = tree.operands
        k = order.value if isinstance(order, Number) else np.nan
        if not (0 <= k <= limits.LAG and k.is_integer()):
            message = f"{tree.operator}() takes a whole number of periods from 0 to {limits.LAG:,}"
            raise ExpressionError(f"{message}, as in {tree.operator}(x, 1)", order.offset)
        if self.clock is None:
            raise ExpressionError(
                f"{tree.operator}() needs one row for each time, so it cannot define `time` or "
                "pick among rows that share a time; remove it here",
                tree.offset,
            )
        values, earlier = self(inner), self.clock.earlier(int(k))
        factors = tuple(
            (Apply("lag", (part, order)), Categories(np.append(f.codes, -1)[earlier], f.levels))
            for part, f in values.factors
        )
        lagged = Values(np.append(values.numbers, np.nan)[earlier], factors, values.causes)
        if tree.operator == "lag":
            return lagged
        return _operate(Apply("-", (inner, inner), tree.offset), [values, lagged])

    def _compare_with_text(self, tree: Apply, column: Expression, text: Text) -> Values:
        values = self(column)
        factor = values.plain_factor
        if factor is None or tree.operator not in ("==", "!="):
            sides = self._as_times(column, text)
            return _operate(tree, sides[::-1] if tree.operands[0] is text else sides)
        if text.value not in factor.levels and self.strict_levels:
            message = f"{unparse(column)} is never '{text.value}'"
            raise ExpressionError(f"{message}; {suggest(text.value, factor.levels)}", text.offset)
        equal = np.array([level == text.value for level in factor.levels] + [False])
        answer = equal[factor.codes] == (tree.operator == "==")
        return Values(values.numbers * np.where(np.isfinite(values.numbers), answer, 1))

    def _as_times(self, column: Expression, text: Text) -> list[Values]:
        """Both sides on one scale, however the column spells its times."""
        message = f"cannot compare {unparse(column)} with '{text.value}'"
        mend = "compare numbers with numbers, text with == or !=, and a time column with a time"
        if not isinstance(column, Name) or column.name in self.declared:
            raise ExpressionError(f"{message}; {mend}", text.offset)
        try:
            times = self.table.times(self.column(column))
            moment = times.parse(text.value)
        except SpecregError as error:
            cause = error.problems[0].message.partition(";")[0]
            raise ExpressionError(f"{message} ({cause}); {mend}", text.offset) from None
        return [Values(times.value), Values(np.broadcast_to(moment, self.table.n))]


def _as_factor(tree: Expression, categories: Categories) -> Values:
    return Values(np.where(categories.codes < 0, np.nan, 1.0), ((tree, categories),))


def _operate(tree: Apply, operands: list[Values]) -> Values:
    factors = tuple(dict(pair for values in operands for pair in values.factors).items())
    if factors and tree.operator != "*":
        name, categories = unparse(factors[0][0]), factors[0][1]
        example = f'{name} == "{categories.levels[0] if categories.levels else "a"}"'
        raise ExpressionError(
            f"{name} is a factor, so it can only be multiplied, or compared as in {example}",
            tree.offset,
        )
    arrays = [values.numbers for values in operands]
    with np.errstate(all="ignore"):
        result = np.array(OPERATIONS[tree.operator](*arrays), dtype=float)
    known = reduce(np.logical_and, map(np.isfinite, arrays))
    causes = [cause for values in operands for cause in values.causes]
    if (known & ~np.isfinite(result)).any():
        causes.append(_UNDEFINED.get(tree.operator, "a number too large to hold"))
    result[~(known & np.isfinite(result))] = np.inf
    result[reduce(np.logical_or, map(np.isnan, arrays))] = np.nan
    if tree.operator in ("and", "or"):
        # One side can settle it: `x > 0 and log(x) > 1` is false at x = 0.
        settles = tree.operator == "or"
        for array in arrays:
            result[np.isfinite(array) & ((array != 0) == settles)] = settles
    return Values(result, factors, tuple(dict.fromkeys(causes)))
