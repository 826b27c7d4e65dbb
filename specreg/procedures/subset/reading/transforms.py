"""`box_cox`: the values of λ, and what they transform."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from specreg.data.sample import Sample
from specreg.numerics import Floats, box_cox
from specreg.procedures.subset.problem import BoxCox, Term
from specreg.procedures.subset.reading.clusters import Declared
from specreg.procedures.subset.reading.conditions import term_named
from specreg.spec.node import Node

_KEPT_DIGITS = 1e-9  # a transformed variable that varies by less than this share is rounding


class Transforms:
    """Read before the sample is drawn, and resolved after."""

    def __init__(self, spec: Node, model: Declared) -> None:
        self.node, self.model = spec.get("box_cox"), model
        self.lambdas: tuple[float, ...] = (1.0,)
        self.named: dict[int, Node] = {}
        if (node := self.node) is None:
            return
        if "M" in node and "lambda" in node:
            node["lambda"].problem("`M` and `lambda` both set the values of λ; keep one", key=True)
        elif "M" in node:
            self.lambdas = box_cox.grid(int(node["M"].value))
        elif "lambda" in node:
            self.lambdas = tuple(float(power.value) for power in node["lambda"])
        elif not node.document.problems:
            node.problem("`box_cox` gives no λ; add `M: 6`, or `lambda: [1, 0.5, 0]`")
        if "terms" in node and node["apply_to"].value == "dependent":
            mend = "add `apply_to: regressors` or `apply_to: both`"
            node["terms"].problem(f"`terms` names regressors to transform; {mend}", key=True)
        for item in node.each("terms"):
            if (place := term_named(item, model.terms)) is not None:
                self.named[place] = item

    def resolve(self, sample: Sample, terms: tuple[Term, ...], lags: Mapping[int, int]) -> BoxCox:
        if self.node is None:
            return BoxCox()
        side, model = self.node["apply_to"].value, self.model
        columns = []
        if dependent := side != "regressors":
            y = sample.column(model.dependent)
            self._require_positive(self.node, model.dependent.name, y, sample, "remove `box_cox`")
        for place, (term, declared) in enumerate(zip(terms, model.terms, strict=True)):
            values, node = sample.column(declared), self.named.get(place)
            if term.columns[0] in lags:
                chosen = dependent
                if node and not dependent:
                    message = f"'{term.name}' is a lag of the dependent variable, and follows it"
                    node.problem(f"{message}; remove it here, or use `apply_to: both`")
            elif "terms" in self.node or side == "dependent":
                chosen = node is not None
            else:
                chosen = not np.isin(values, (0, 1)).all() and not declared.is_factor
            if chosen and declared.is_factor:
                (node or self.node).problem(f"'{term.name}' is a factor; remove it from `terms`")
            elif chosen:
                mend = "list only the other regressors under `box_cox.terms`"
                self._require_positive(node or self.node, term.name, values, sample, mend)
                columns.append(term.columns[0])
        if not (columns or dependent or self.node.document.problems):
            message = "every regressor is a factor, a dummy or a lag of the dependent variable"
            self.node["apply_to"].problem(f"{message}, so λ changes nothing; use `dependent`")
        return BoxCox(self.lambdas, dependent, tuple(columns))

    def _require_positive(
        self, node: Node, name: str, values: Floats, sample: Sample, mend: str
    ) -> None:
        if len(rows := np.flatnonzero(values <= 0)):
            node.problem(
                f"Box-Cox needs positive values, but '{name}' is zero or negative on "
                f"{sample.name_rows(rows)}; shift it, leave those rows out with `sample`, or {mend}"
            )
            return
        extremes = np.array([values.min(), values.max()])
        for power in self.lambdas:
            with np.errstate(over="ignore"):
                low, high = np.clip(box_cox.transform(extremes, power), -1e50, 1e50)
            lost = high - low < _KEPT_DIGITS * abs(high) and power != 1 and np.ptp(extremes)
            if lost or max(-low, high) == 1e50:
                node.problem(
                    f"λ = {power:g} leaves too few digits of '{name}'; "
                    "divide it by a typical value, or drop that λ"
                )
                return
