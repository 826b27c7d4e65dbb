"""Which regressors carry the dependent variable's past, and which are lags of one variable."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from specreg.data.sample import Term
from specreg.numerics import Floats, Ints
from specreg.spec.expressions import (
    Apply,
    Expression,
    ExpressionError,
    Name,
    Number,
    parse,
    unparse,
)
from specreg.spec.node import Node

_LONGEST_LAG = 400
_PROBES = 50


def own_lag(column: Floats, y: Floats, periods: Ints) -> int | None:
    """Which lag of y the column is. The values decide, so a ready-made lag counts too."""
    rows = np.arange(len(y))

    def agrees(lag: int, among: Ints, least: int) -> bool:
        earlier = np.searchsorted(periods, periods[among] - lag)
        paired = periods[earlier] == periods[among] - lag
        later, past = column[among[paired]], y[earlier[paired]]
        return len(past) >= least and np.allclose(later, past, rtol=1e-12, atol=0)

    # A few rows propose the lags that are worth checking on all.
    probes = rows[-_PROBES:]
    before = np.maximum(probes[:, None] - np.arange(1, min(_LONGEST_LAG, len(y)) + 1), 0)
    same = np.isclose(column[probes, None], y[before], rtol=1e-12, atol=0)
    proposed = np.unique((periods[probes, None] - periods[before])[same]).tolist()
    lags = (lag for lag in proposed if 0 < lag <= _LONGEST_LAG and agrees(lag, probes, 1))
    return next((lag for lag in lags if agrees(lag, rows, max(3, len(y) // 4))), None)


class Origins:
    """Follows terms through `derive` to the columns that they are made of."""

    def __init__(self, spec: Node) -> None:
        self.derived: dict[str, Expression] = {}
        for name, text in spec.value_of("derive", {}).items():
            self.derived[name] = Name(text)
            with suppress(ExpressionError):
                self.derived[name] = parse(text)

    def columns(self, tree: Expression) -> list[tuple[str, bool]]:
        """The columns that the tree reads, from left to right, and whether at a past time."""
        found: dict[tuple[str, bool], None] = {}
        waiting = [(tree, False)]
        while waiting:
            part, past = waiting.pop()
            if isinstance(part, Apply):
                lagged = part.operator in ("lag", "diff") and part.operands[1] != Number(0)
                waiting += [(operand, past or lagged) for operand in part.operands[::-1]]
                waiting += [(part.operands[0], past)] * (part.operator == "diff")
            elif isinstance(part, Name) and (part.name, past) not in found:
                found[part.name, past] = None
                if part.name in self.derived:
                    waiting.append((self.derived[part.name], past))
        return [(name, past) for name, past in found if name not in self.derived]

    def feedback(self, dependent: Term, terms: Iterable[Term]) -> list[bool]:
        """Whether each term reads the past of the dependent variable's first column.

        Its other columns, such as a population or a deflator, are taken as given.
        """
        past = {(name, True) for name, _ in self.columns(dependent.tree)[:1]}
        return [not past.isdisjoint(self.columns(term.tree)) for term in terms]

    def unlagged(self, tree: Expression) -> Expression:
        """`log(x)` for `lag(log(x), 2)`, for `log(lag(x, 2))`, and for a name derived as either."""
        while isinstance(tree, Name) and _is_lag(self.derived.get(tree.name, tree)):
            tree = self.derived[tree.name]
            while isinstance(tree, Apply) and tree.operator == "lag":
                tree = tree.operands[0]
        if isinstance(tree, Apply) and tree.operator == "lag":
            return self.unlagged(tree.operands[0])
        if isinstance(tree, Apply) and (len(tree.operands) == 1 or tree.operator == "diff"):
            return replace(tree, operands=(self.unlagged(tree.operands[0]), *tree.operands[1:]))
        return tree

    def variables(self, terms: Sequence[Term]) -> list[str]:
        """For each term, the variable of which it is the current value or a lag."""
        spelt = {term.tree: term.name for term in terms}
        bases = [self.unlagged(term.tree) for term in terms]
        return [spelt.get(base) or unparse(base) for base in bases]


def _is_lag(tree: Expression) -> bool:
    return isinstance(tree, Apply) and tree.operator == "lag"
