"""Expressions as data. R walks them with a fixed table of functions, and parses nothing."""

from __future__ import annotations

from typing import Any

from specreg.data.scope import Scope
from specreg.data.table import Categories
from specreg.errors import SpecregError
from specreg.plan import Plan
from specreg.spec.expressions import Apply, Expression, Name, Number, Text


class Trees:
    """Turns expressions into nested mappings, and gathers the columns that they read."""

    def __init__(self, plan: Plan) -> None:
        self.table, self.scope = plan.table, Scope(plan.spec, plan.table)
        self.scope.start_clock()
        self.columns: dict[str, Any] = {}
        self.derived: dict[str, Any] = {}
        self._wanted: list[str] = []

    def of_text(self, text: object) -> dict[str, Any] | None:
        return None if text is None else self.of(self.scope.parse(str(text).strip()))

    def of(self, tree: Expression) -> dict[str, Any]:
        if isinstance(tree, Name):
            self._wanted.append(tree.name)
            return {"kind": "name", "value": tree.name}
        if not isinstance(tree, Apply):
            return arithmetic(tree)
        texts = [part for part in tree.operands if isinstance(part, Text)]
        if texts and (times := self._as_times(tree, texts[0])):
            return {"kind": tree.operator, "operands": times}
        return {"kind": tree.operator, "operands": [self.of(part) for part in tree.operands]}

    def _as_times(self, tree: Apply, text: Text) -> list[dict[str, Any]] | None:
        """Both sides of `quarter > "1999Q1"` as numbers; None if text is compared with text."""
        other = next(part for part in tree.operands if part is not text)
        if not isinstance(other, Name) or other.name in self.scope.derive:
            return None
        if tree.operator in ("==", "!=") and isinstance(self.table.values(other.name), Categories):
            return None
        times = self.table.times(other.name)
        values = [times.parse(text.value) if p is text else times.value for p in tree.operands]
        return [{"kind": "number", "value": value} for value in values]

    def gather(self) -> None:
        while self._wanted:
            name = self._wanted.pop()
            if name in self.scope.derive and name not in self.derived:
                self.derived[name] = self.of(self.scope.definition(name))
            elif name not in self.scope.derive and name not in self.columns:
                try:
                    self.columns[name] = column(self.table.values(name))
                except SpecregError:  # codes such as 1, 2, 3a, which the spec calls a factor
                    self.columns[name] = column(self.table.labels(name))

    def labels(self, text: str) -> dict[str, Any]:
        """Identifiers, such as clusters, as a tree."""
        tree = self.scope.parse(text)
        if isinstance(tree, Name) and tree.name not in self.scope.derive:
            return {"kind": "labels", "value": column(self.table.labels(tree.name))}
        return {"kind": "factor", "operands": [self.of(tree)]}


def arithmetic(tree: Expression) -> dict[str, Any]:
    """A tree whose names are not columns, such as a bound on coefficients."""
    if isinstance(tree, Apply):
        return {"kind": tree.operator, "operands": [arithmetic(part) for part in tree.operands]}
    if isinstance(tree, Name):
        return {"kind": "name", "value": tree.name}
    return {"kind": "number" if isinstance(tree, Number) else "text", "value": tree.value}


def column(values: Any) -> Any:
    if isinstance(values, Categories):
        return {"codes": values.codes + 1, "levels": values.levels}
    return values
