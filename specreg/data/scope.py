"""What a spec's shared keys make of a table: derived names, times, units and picked rows."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from specreg.data.clock import Clock
from specreg.data.read import read_frame
from specreg.data.sample import RowNames
from specreg.data.table import Categories, Table, Times
from specreg.data.terms import Evaluator, ReportedError, Values
from specreg.errors import SpecregError, TermProblem
from specreg.numerics import Flags
from specreg.spec.algebra import is_condition
from specreg.spec.expressions import Apply, Expression, ExpressionError, Name, names, parse, walk
from specreg.spec.node import Node


@contextmanager
def reporting(node: Node, offset: int = 0) -> Iterator[None]:
    """Record a fault in an expression or in the data that it reads, and go on."""
    try:
        yield
    except ExpressionError as error:
        node.document.problems.append(TermProblem(error.message, node.place(offset + error.offset)))
    except SpecregError as error:
        node.document.problems.extend(error.problems)
    except ReportedError:
        pass


class Scope:
    """Evaluates a spec's expressions on a table. Problems are recorded in the spec."""

    def __init__(self, spec: Node, table: Table) -> None:
        self.spec, self.table = spec, table
        self.row_names = RowNames(table.row_word, table.row_ids)
        self.evaluator = Evaluator(table)
        self.derive = dict(spec["derive"].items()) if "derive" in spec else {}
        self.evaluator.declared = self.derive
        self.times: Times | None = None
        self.unit: Categories | None = None
        self.period = np.arange(table.n, dtype=float)

    def parse(self, text: str) -> Expression:
        """A column's exact name is that column, whatever it holds; all else is an expression."""
        return Name(text) if self.evaluator.has(text) else parse(text)

    def evaluate(self, tree: Expression) -> Values:
        for name in self._derived_first(tree):
            self.evaluator.derived[name] = None
            with reporting(self.derive[name]):
                self.evaluator.derived[name] = self.evaluator(self.definition(name))
        missing = [name for name in names(tree) if not self.evaluator.has(name.name)]
        if len(missing) > 1:
            lacks = " Also, ".join(map(self.evaluator.lacks, missing[:10]))
            raise ExpressionError(lacks, missing[0].offset)
        return self.evaluator(tree)

    def definition(self, name: str) -> Expression:
        return self.parse(str(self.derive[name].value).strip())

    def _parts(self, tree: Expression) -> list[Expression]:
        """Every part of the tree, and of the derived names that it has yet to evaluate."""
        trees = [tree, *map(self.definition, self._derived_first(tree))]
        return [part for each in trees for part in walk(each)]

    def has_lag(self, tree: Expression) -> bool:
        operators = {part.operator for part in self._parts(tree) if isinstance(part, Apply)}
        return bool(operators & {"lag", "diff"})

    def can_evaluate(self, tree: Expression) -> bool:
        parts = self._parts(tree)
        return all(self.evaluator.has(part.name) for part in parts if isinstance(part, Name))

    def _derived_first(self, tree: Expression) -> list[str]:
        """The derived names that `tree` still needs, each after those that it needs itself."""
        order: dict[str, None] = {}
        path: dict[str, Iterator[Name]] = {"": iter(names(tree))}
        while path:
            current = next(reversed(path))
            name = getattr(next(path[current], None), "name", None)
            if name is None:
                order[path.popitem()[0]] = None
            elif name in path:
                message = f"'{name}' is derived from itself; give the new variable its own name"
                self.derive[name].problem(message)
            elif name in self.derive and name not in order and name not in self.evaluator.derived:
                try:
                    path[name] = iter(names(self.definition(name)))
                except ExpressionError:  # reported when it is evaluated
                    order[name] = None
        return [name for name in order if name]

    def condition(self, node: Node) -> Values | None:
        with reporting(node):
            tree = self.parse(str(node.value))
            values = self.evaluate(tree)
            known = values.numbers[np.isfinite(values.numbers)]
            if values.factors or not (is_condition(tree) or np.isin(known, (0, 1)).all()):
                raise ExpressionError("this must be true or false in each row, as `year > 1950` is")
            return values
        return None

    def labels(self, node: Node) -> Categories | None:
        """A column or expression as identifiers."""
        with reporting(node):
            tree = self.parse(str(node.value))
            if isinstance(tree, Name) and tree.name not in self.derive:
                return self.table.labels(self.evaluator.column(tree))
            self.evaluate(tree)
            if (factor := self.evaluator.factor(tree).plain_factor) is None:
                raise ExpressionError("this must name one column of identifiers")
            return factor
        return None

    def start_clock(self) -> Flags:
        """Read `time` and `unit`, and return the rows that have both."""
        if (node := self.spec.get("time")) and isinstance(node.value, str):
            with reporting(node):
                self.times = self._times(node)
                self.period = self.times.period
        if (node := self.spec.get("unit")) and isinstance(node.value, str):
            self.unit = self.labels(node)
        codes = None if self.unit is None else self.unit.codes
        placed = ~np.isnan(self.period) if codes is None else ~np.isnan(self.period) & (codes >= 0)
        if self.unit is not None and self.times is None:
            self.period = _place_within(self.unit)
        clock = Clock(self.period, codes, placed)
        if clock.repeats() and "sample" in self.spec:
            # One series picked from a panel file: its times repeat only outside the sample.
            picked = self.condition(self.spec["sample"])
            clock = Clock(self.period, codes, placed & (picked.numbers == 1 if picked else False))
        self._refuse_repeats(clock)
        self.evaluator.clock = clock
        return placed

    def _times(self, node: Node) -> Times:
        tree = self.parse(node.value)
        if isinstance(tree, Name) and tree.name not in self.derive:
            return self.table.times(self.evaluator.column(tree))
        values = self.evaluate(tree)
        if values.factors or values.undefined.any():
            raise ExpressionError("a computed `time` must be a number in every row; check it")
        return read_frame({node.value: values.numbers}, {}).times(node.value)

    def _refuse_repeats(self, clock: Clock) -> None:
        if self.times is None or not (repeats := clock.repeats()):
            return
        first, second = repeats[0]
        unit = "" if self.unit is None else f" for {self.unit.levels[self.unit.codes[first]]}"
        more = f" ({len(repeats):,} repeats in all)" if repeats[1:] else ""
        one, other = self.times.label(first), self.times.label(second)
        same = (
            f"the time {one} is repeated" if one == other else f"{one} and {other} share a period"
        )
        self.spec["time"].problem(
            f"{same}{unit}, on {self.row_names([first, second])} of {self.table.source}{more}; "
            "keep one row for each time, or pick one series with `sample`"
        )


def _place_within(unit: Categories) -> np.ndarray:
    """Each row's place among its unit's rows, in the table's order."""
    order = np.argsort(unit.codes, kind="stable")
    places = np.empty(len(order))
    places[order] = np.arange(len(order)) - np.searchsorted(unit.codes[order], unit.codes[order])
    return places
