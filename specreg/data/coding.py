"""How a term becomes columns: one for a number, treatment contrasts for a factor, as in R."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from specreg import limits
from specreg.data.terms import Values
from specreg.numerics import Floats, Ints
from specreg.spec.expressions import Apply, Expression, ExpressionError, unparse


@dataclass(frozen=True)
class Coding:
    """What it takes to build a term's columns again on new data."""

    source: str  # the term as an expression
    columns: tuple[str, ...]
    levels: tuple[tuple[str, ...], ...] = ()  # of each factor, in the sample
    cells: tuple[tuple[str, ...], ...] = ((),)  # the levels that each column indicates
    low: float = math.nan
    high: float = math.nan


def pieces(tree: Expression) -> frozenset[Expression]:
    """What a product multiplies."""
    if isinstance(tree, Apply) and tree.operator == "*":
        return pieces(tree.operands[0]) | pieces(tree.operands[1])
    if isinstance(tree, Apply) and tree.operator == "factor":
        return frozenset(tree.operands)
    return frozenset([tree])


class Coder:
    """Codes the terms of one sample. Their coding does not vary with the model they enter."""

    def __init__(self, regressors: Mapping[str, Expression], *, intercept: bool) -> None:
        self.products = {pieces(tree): name for name, tree in regressors.items()}
        self.intercept = intercept
        self.full_factor: str | None = None  # without an intercept, the term that stands for one
        self.margins: dict[str, tuple[str, ...]] = {}
        self.notes: list[str] = []

    def code(self, name: str, tree: Expression, values: Values, rows: Ints) -> Coding:
        numbers = values.numbers[rows]
        low, high = float(numbers.min()), float(numbers.max())
        if not values.factors:
            return Coding(unparse(tree), (name,), low=low, high=high)
        levels = []
        for part, factor in values.factors:
            levels.append(tuple(factor.levels[code] for code in np.unique(factor.codes[rows])))
            if len(levels[-1]) < 2:
                message = f"{unparse(part)} is '{levels[-1][0]}' in every row used"
                raise ExpressionError(f"{message}; remove the term, or widen `sample`")
        if math.prod(map(len, levels)) > limits.FACTOR_COLUMNS:
            raise ExpressionError(
                f"'{name}' has {math.prod(map(len, levels)):,} levels, past the limit of "
                f"{limits.FACTOR_COLUMNS:,}; is it an identifier? Remove it, or merge levels"
            )
        cells = self._cells(name, pieces(tree), values, levels)
        filled = tuple(cell for cell in cells if _indicator(values, cell, rows).any())
        if not filled:
            raise ExpressionError(f"no row falls in any cell of '{name}'; remove the term")
        if len(filled) < len(cells):
            self.notes.append(f"{name} has no column for {len(cells) - len(filled)} empty cells.")
        columns = tuple(f"{name}[{', '.join(cell)}]" for cell in filled)
        return Coding(unparse(tree), columns, tuple(levels), filled, low, high)

    def _cells(
        self, name: str, parts: frozenset[Expression], values: Values, levels: list[tuple[str, ...]]
    ) -> list[tuple[str, ...]]:
        """A factor loses its first level when the term without that factor is declared too."""
        lone = len(parts) == 1
        margins = [self.products.get(parts - {part}) for part, _ in values.factors]
        contrasted = [margin is not None for margin in margins]
        kept = [own[1:] if drop else own for own, drop in zip(levels, contrasted, strict=True)]
        cells = list(itertools.product(*kept))
        if not any(contrasted) and len(parts) <= len(values.factors):
            # These indicators sum to one, so only a model with no constant yet takes them all.
            if self.intercept or self.full_factor:
                cells, margins = cells[1:], [self.full_factor]
            else:
                self.full_factor = name
        self.margins[name] = tuple(filter(None, margins))
        if not lone and not all(contrasted):
            self.notes.append(
                f"{name} is the product alone, with a coefficient for each level; "
                "its parts enter only where they are listed as terms."
            )
        return cells


def _indicator(values: Values, cell: Sequence[str], rows: Ints) -> np.ndarray:
    inside = np.ones(len(rows), dtype=bool)
    for (_, factor), level in zip(values.factors, cell, strict=True):
        inside &= factor.codes[rows] == (
            factor.levels.index(level) if level in factor.levels else -2
        )
    return inside


def build_columns(coding: Coding, values: Values, rows: Ints) -> Floats:
    numbers = values.numbers[rows]
    if not values.factors:
        return numbers[:, None]
    return np.column_stack([numbers * _indicator(values, cell, rows) for cell in coding.cells])
