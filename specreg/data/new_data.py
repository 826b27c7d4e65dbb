"""A fitted model's terms, built again on new rows for a prediction."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from specreg.data.coding import Coding, build_columns
from specreg.data.scope import Scope, reporting
from specreg.data.table import Table
from specreg.data.terms import Values
from specreg.errors import Place, SpecregError, listing
from specreg.numerics import Flags, Floats
from specreg.spec.expressions import Expression, parse
from specreg.spec.node import Node


class NewData:
    """Every row of the table, in its own order. A row that lacks a value holds NaN."""

    def __init__(self, spec: Node, table: Table, codings: Mapping[str, Coding]) -> None:
        self.n = table.n
        self.notes: list[str] = []
        self.extrapolated: Flags = np.zeros(table.n, bool)
        self._spec, self._codings = spec, codings
        self._scope = Scope(spec, table)
        self._scope.evaluator.strict_levels = False

    def has(self, term: str) -> bool:
        """Whether the new table holds the columns that a term of the fitted spec needs."""
        return self._scope.can_evaluate(parse(self._codings[term].source))

    def column(self, term: str) -> Floats:
        """A numeric term of the fitted spec, by its name."""
        return self._block(term)[:, 0]

    def design(self, terms: Sequence[str], *, intercept: bool) -> Floats:
        """The same columns as `Sample.design` gave for these terms."""
        return np.column_stack([np.ones((self.n, int(intercept))), *map(self._block, terms)])

    def weights(self) -> Floats | None:
        """The precision of each new row, where the spec has weights and the table can give them."""
        if "weights" not in self._spec:
            return None
        text = str(self._spec["weights"].value).strip()
        if not self._scope.can_evaluate(self._scope.parse(text)):
            self.notes.append(f"The new data lack {text}, so prediction intervals take weight 1.")
            return None
        weights = self._values(text, self._scope.parse(text)).numbers
        return np.where(np.isfinite(weights) & (weights > 0), weights, np.nan)

    def _values(self, term: str, tree: Expression) -> Values:
        values = None
        with reporting(self._spec):
            # Only lags need the time column, so new data may go without it.
            if self._scope.evaluator.clock is None and self._scope.has_lag(tree):
                self._scope.start_clock()
            values = self._scope.evaluate(tree)
        if problems := self._spec.document.problems:
            raise self._refusal("; ".join(problem.message for problem in problems), term)
        assert values is not None
        return values

    def _refusal(self, message: str, term: str) -> SpecregError:
        return SpecregError(f"cannot compute '{term}': {message}", Place(self._scope.table.source))

    def _rows(self, flags: Flags) -> str:
        return self._scope.row_names(np.flatnonzero(flags).tolist())

    def _block(self, term: str) -> Floats:
        coding = self._codings[term]
        values = self._values(term, parse(coding.source))
        self._check(term, coding, values)
        outside = (values.numbers < coding.low) | (values.numbers > coding.high)
        if outside.any() and (coding.low < coding.high or not coding.levels):
            self.extrapolated |= outside
            self.notes.append(
                f"Extrapolation: {term} is outside the fitted range, {coding.low:g} to "
                f"{coding.high:g}, on {self._rows(outside)}."
            )
        if values.missing.any():
            self.notes.append(f"No prediction for {self._rows(values.missing)}: {term} is missing.")
        return build_columns(coding, values, np.arange(self.n))

    def _check(self, term: str, coding: Coding, values: Values) -> None:
        if values.undefined.any():
            cause = " or ".join(values.causes)
            raise self._refusal(f"{cause} on {self._rows(values.undefined)}; mend the data", term)
        if len(values.factors) != len(coding.levels):
            fitted = "text" if coding.levels else "numbers"
            raise self._refusal(f"the model was fitted on {fitted} there; give the same", term)
        for (_, factor), levels in zip(values.factors, coding.levels, strict=True):
            unseen = [code for code, level in enumerate(factor.levels) if level not in levels]
            if (flags := np.isin(factor.codes, unseen)).any():
                level = factor.levels[factor.codes[flags][0]]
                message = f"the level '{level}' on {self._rows(flags)} was not in the fit"
                raise self._refusal(f"{message}; use one of {listing(levels)}", term)
