"""`bounds`, `hypotheses` and `constraints`: expressions in which a term is its coefficient."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from specreg.data.coding import pieces
from specreg.data.sample import INTERCEPT, Term
from specreg.data.scope import reporting
from specreg.errors import listing, suggest
from specreg.procedures.subset.constraints import Constraints
from specreg.procedures.subset.gates.knowledge import Bound
from specreg.procedures.subset.gates.significance import Hypothesis
from specreg.spec.algebra import is_condition, linear_form, require_arithmetic, substitute
from specreg.spec.expressions import (
    Apply,
    Expression,
    ExpressionError,
    Name,
    Number,
    names,
    parse,
    walk,
)
from specreg.spec.node import Node, dotted

_RELATIONS = ("!=", "==", ">", "<")
_SAME_LAMBDA = 5e-4  # so that 0.333 names 1/3


@dataclass(frozen=True)
class Condition:
    """One item, its terms replaced by their names."""

    item: Node
    node: Node  # of its text
    tree: Expression

    @property
    def text(self) -> str:
        return " ".join(self.node.value.split())

    @property
    def path(self) -> str:
        return dotted(self.item.path)

    def linear(self) -> tuple[dict[str, float], float]:
        """The weights of the left side less the right, and the value that their sum is held to."""
        assert isinstance(self.tree, Apply)
        weights, constant = linear_form(Apply("-", self.tree.operands, self.tree.offset))
        if not (weights := {name: weight for name, weight in weights.items() if weight}):
            raise ExpressionError("the terms cancel; check the signs")
        return weights, -constant


def read_conditions(
    spec: Node, key: str, terms: Sequence[Term], intercept: bool
) -> list[Condition]:
    """Those that are sound, as far as that can be told without the sample."""
    known = {term.tree: term.name for term in terms}
    if intercept:
        known |= {Name(INTERCEPT): INTERCEPT}
    if intercept and "form" in spec:
        known = {Name("X0"): INTERCEPT} | known
    factors = tuple(f"{term.name}[" for term in terms if term.is_factor)
    conditions = []
    for item in spec.each(key):
        node = item.get("condition") or item
        with reporting(node):
            tree = substitute(parse(node.value), known)
            for name in names(tree):
                if name.name not in known.values() and not name.name.startswith(factors):
                    mend = suggest(name.name, known.values())
                    raise ExpressionError(f"'{name.name}' is not a regressor; {mend}", name.offset)
            _refuse_split_products(tree, known)
            _check_shape(key, condition := Condition(item, node, tree))
            conditions.append(condition)
    return conditions


def _refuse_split_products(tree: Expression, known: Mapping[Expression, str]) -> None:
    """`2 * a * b` holds no `a * b`, and would multiply two coefficients without a word."""
    products = {name: parts for term, name in known.items() if len(parts := pieces(term)) > 1}
    for part in walk(tree):
        if isinstance(part, Apply) and part.operator == "*":
            factors = {_unsigned(piece) for piece in pieces(part)}
            for name, parts in products.items():
                if {substitute(piece, known) for piece in parts} <= factors:
                    message = f"write the term as declared and in brackets, ({name}), in a product"
                    raise ExpressionError(message, part.offset)


def _unsigned(tree: Expression) -> Expression:
    return tree.operands[0] if isinstance(tree, Apply) and tree.operator == "neg" else tree


def _asks_if_absent(tree: Expression) -> bool:
    """As in `x == 0 or x > 1`: only an absent term's coefficient is exactly zero."""
    operands = tree.operands if isinstance(tree, Apply) else ()
    return len(operands) == 2 and isinstance(operands[0], Name) and operands[1] == Number(0)


def _check_shape(key: str, condition: Condition) -> None:
    tree = condition.tree
    require_arithmetic(tree)
    if not names(tree):
        raise ExpressionError("this names no term; say which coefficient it is about")
    operator = tree.operator if isinstance(tree, Apply) else ""
    if key == "bounds":
        if not is_condition(tree):
            raise ExpressionError("a bound must be true or false, as `0 < X1 <= 1` is")
        for part in walk(tree):
            equality = isinstance(part, Apply) and part.operator in ("==", "!=")
            if equality and not (operator == "or" and _asks_if_absent(part)):
                mend = "impose it under `constraints`, or test it under `hypotheses`"
                raise ExpressionError(f"an estimate is never exactly equal; {mend}", part.offset)
        return
    if key == "constraints" and operator != "==":
        raise ExpressionError("a constraint is one equality, such as `X1 + X2 == 1`; see `bounds`")
    if operator not in _RELATIONS:
        mend = "write !=, > or < for what the test must show, or == for what it must not reject"
        raise ExpressionError(f"a hypothesis is one comparison; {mend}")
    condition.linear()


@dataclass(frozen=True)
class Binder:
    """Ties conditions to the problem's columns and values of λ."""

    columns: Sequence[str]
    lambdas: tuple[float, ...]

    def bounds(self, conditions: list[Condition]) -> Iterator[Bound]:
        for condition in self._distinct(conditions):
            with reporting(condition.node):
                columns = self._columns([name.name for name in names(condition.tree)])
                yield Bound(
                    self._label(condition),
                    condition.path,
                    columns,
                    self._at(condition),
                    condition.tree,
                )

    def hypotheses(self, conditions: list[Condition], level: float) -> Iterator[Hypothesis]:
        for condition in self._distinct(conditions):
            assert isinstance(condition.tree, Apply)
            with reporting(condition.node):
                weights, value = condition.linear()
                yield Hypothesis(
                    self._label(condition),
                    condition.path,
                    self._columns(list(weights)),
                    self._at(condition),
                    weights=tuple(weights.values()),
                    relation=condition.tree.operator,
                    value=value,
                    level=condition.item.value_of("level", level),
                )

    def constraints(self, conditions: list[Condition]) -> Constraints | None:
        if not conditions:
            return None
        width = len(self.columns)
        every = Constraints(np.zeros((len(conditions), width)), np.zeros(len(conditions)))
        for row, condition in enumerate(conditions):
            with reporting(condition.node):
                weights, every.values[row] = condition.linear()
                columns = list(self._columns(list(weights)).values())
                every.matrix[row, columns] = list(weights.values())
        return every

    def _columns(self, coefficients: list[str]) -> dict[str, int]:
        for name in coefficients:
            if name not in self.columns:
                levels = [column for column in self.columns if column.startswith(f"{name}[")]
                if levels:
                    message = f"'{name}' is a factor; name one of its levels: {listing(levels)}"
                    raise ExpressionError(message)
                raise ExpressionError(f"'{name}' is no coefficient; {suggest(name, self.columns)}")
        return {name: self.columns.index(name) for name in coefficients}

    def _at(self, condition: Condition) -> tuple[int, ...]:
        if "lambda" not in condition.item:
            return tuple(range(len(self.lambdas)))
        places = []
        for node in condition.item["lambda"]:
            distances = np.abs(np.array(self.lambdas) - node.value)
            places.append(int(distances.argmin()))
            if distances.min() > _SAME_LAMBDA:
                tried = listing([f"{power:.4g}" for power in self.lambdas], most=12)
                node.problem(f"λ = {node.value:g} is not tried; use one of {tried}")
        return tuple(places)

    def _label(self, condition: Condition) -> str:
        powers = ", ".join(f"{node.value:g}" for node in condition.item.each("lambda"))
        return f"{condition.text} at λ = {powers}" if powers else condition.text

    def _distinct(self, conditions: list[Condition]) -> Iterator[Condition]:
        seen: dict[str, Condition] = {}
        for condition in conditions:
            if seen.setdefault(self._label(condition), condition) is not condition:
                condition.node.problem("this is listed twice; keep one")
            yield condition


def term_named(node: Node, terms: Sequence[Term]) -> int | None:
    """The place of the regressor that `node` names, however it is spaced."""
    text = node.value.strip()
    trees: list[Expression] = [Name(text)]
    with suppress(ExpressionError):
        trees.append(parse(text))
    for place, term in enumerate(terms):
        if term.tree in trees:
            return place
    node.problem(f"'{text}' is not a regressor; {suggest(text, [term.name for term in terms])}")
    return None
