"""Expressions over named numbers, such as coefficients or a transform's parameters."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from specreg.spec.expressions import (
    COMPARISONS,
    Apply,
    Expression,
    ExpressionError,
    Name,
    Number,
    Text,
    names,
    walk,
)

OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "neg": np.negative,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
    "and": np.logical_and,
    "or": np.logical_or,
    "not": np.logical_not,
    "log": np.log,
    "exp": np.exp,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "min": lambda *operands: reduce(np.minimum, operands),
    "max": lambda *operands: reduce(np.maximum, operands),
}


def is_condition(tree: Expression) -> bool:
    return isinstance(tree, Apply) and tree.operator in (*COMPARISONS, "and", "or", "not")


def require_arithmetic(tree: Expression) -> None:
    """Raise ExpressionError unless `evaluate` can take the tree."""
    for part in walk(tree):
        if isinstance(part, Text):
            raise ExpressionError("text has no value here; use a number or a name", part.offset)
        if isinstance(part, Apply) and part.operator not in OPERATIONS:
            message = f"{part.operator}() applies only to data; name it under `derive`"
            raise ExpressionError(message, part.offset)


def evaluate(tree: Expression, values: Mapping[str, Any]) -> Any:
    """The tree's value as floats, with numpy's broadcasting. True is 1; undefined is not finite.

    Call `require_arithmetic` on the tree when planning.
    """

    def value(part: Expression) -> Any:
        if isinstance(part, Apply):
            result = OPERATIONS[part.operator](*map(value, part.operands))
            return np.asarray(result, dtype=float)
        return values[part.name] if isinstance(part, Name) else np.float64(part.value)

    with np.errstate(all="ignore"):
        return value(tree)


def substitute(tree: Expression, known: Mapping[Expression, str]) -> Expression:
    """Put a name in place of each largest part that is known: `log(x)` for its coefficient."""
    if tree in known:
        return Name(known[tree], tree.offset)
    if isinstance(tree, Apply):
        return replace(tree, operands=tuple([substitute(part, known) for part in tree.operands]))
    return tree


def linear_form(tree: Expression) -> tuple[dict[str, float], float]:
    """The weight of each name, and the constant. Raises ExpressionError if it is not linear."""
    require_arithmetic(tree)
    form = _linear(tree)
    if not np.isfinite(list(form.values())).all():
        raise ExpressionError("this is undefined; check its divisions and logs", tree.offset)
    constant = form.pop("", 0.0)
    return form, constant


def _linear(tree: Expression) -> dict[str, float]:
    """Weights by name, with the constant under the empty name."""
    if isinstance(tree, Name):
        return {tree.name: 1.0}
    if isinstance(tree, Number) or not names(tree):
        return {"": float(evaluate(tree, {}))}
    if isinstance(tree, Apply) and tree.operator in ("neg", "+", "-", "*", "/"):
        first, *rest = map(_linear, tree.operands)
        if tree.operator == "neg":
            return {name: -weight for name, weight in first.items()}
        second, operation = rest[0], OPERATIONS[tree.operator]
        with np.errstate(all="ignore"):
            if tree.operator in "+-":
                pairs = {name: (first.get(name, 0), second.get(name, 0)) for name in first | second}
                return {name: float(operation(*pair)) for name, pair in pairs.items()}
            if tree.operator == "*" and set(first) == {""}:
                first, second = second, first
            if set(second) == {""}:
                return {name: float(operation(w, second[""])) for name, w in first.items()}
    raise ExpressionError("this is not linear; use a sum such as `2 * a + b`", tree.offset)
