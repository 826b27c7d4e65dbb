"""What a procedure plans with: declare each term that it needs, then draw the one sample."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from specreg import limits
from specreg.data.coding import Coder, Coding, build_columns
from specreg.data.sample import INTERCEPT, Sample, Term
from specreg.data.scope import Scope, reporting
from specreg.data.table import Categories, Table
from specreg.data.terms import Values
from specreg.errors import listing
from specreg.numerics import Flags, Ints
from specreg.spec.expressions import Expression, ExpressionError, Name
from specreg.spec.node import Node

_SIGNS = {"+": 1, "-": -1, "−": -1}


@dataclass(frozen=True)
class _Declared:
    tree: Expression
    node: Node
    offset: int
    values: Values


class Dataset:
    """A table seen through a spec.

    A faulty term is recorded as a problem in the spec and comes back as a placeholder, so that
    planning finds every fault; `sample` then raises them all. `within` keeps only those rows.
    """

    def __init__(self, spec: Node, table: Table, within: Ints | None = None) -> None:
        self.spec, self.table, self._within = spec, table, within
        self._scope = Scope(spec, table)
        self._declared: dict[str, _Declared] = {}
        self._regressors: dict[str, Expression] = {}
        self._groups: dict[str, Categories] = {}
        self._placed = self._scope.start_clock()
        for name, node in self._scope.derive.items():
            if name in table.names:
                message = f"{table.source} already has a column '{name}'; choose another name"
                node.problem(message, key=True)
            with reporting(node):
                self._scope.evaluate(Name(name))
        self._picked = self._scope.condition(spec["sample"]) if "sample" in spec else None
        self._weights = self.variable(spec["weights"]) if "weights" in spec else None

    def has(self, name: str) -> bool:
        """Whether `name` is a column or is derived."""
        return self._scope.evaluator.has(name)

    def term(
        self, node: Node, text: str | None = None, *, signed: bool = False, offset: int = 0
    ) -> Term:
        """A regressor: a number, a factor or an interaction.

        `text` stands in for the node's own value, `offset` characters into it.
        """
        sign, name = 0, (str(node.value) if text is None else text).strip()
        if name[:1] in _SIGNS and not self.has(name):
            sign, bare = _SIGNS[name[0]], name[1:].lstrip()
            offset, name = offset + len(name) - len(bare), bare
            if not signed:
                mend = f"remove it, or write ({'-' if sign < 0 else ''}{name}) for the value"
                node.problem(f"a sign on '{name}' is a condition that cannot be used here; {mend}")
        term = self._declare(node, name, sign, offset)
        self._regressors[term.name] = term.tree
        if term.name == INTERCEPT:
            node.problem(f"'{INTERCEPT}' names the constant; rename the column under `derive`")
        if term.sign and term.is_factor:
            message = (
                f"'{name}' is a factor with a coefficient for each level, so it has no one sign"
            )
            node.problem(f'{message}; remove it, or sign a comparison such as (x == "a")', offset)
        return term

    def terms(self, nodes: Iterable[Node]) -> list[Term]:
        """Unsigned regressors, none of them twice."""
        terms: dict[Expression, Term] = {}
        for node in nodes:
            term = self.term(node)
            if terms.setdefault(term.tree, term) is not term:
                node.problem(f"'{term.name}' is listed twice; keep one")
        return list(terms.values())

    def variable(self, node: Node, text: str | None = None, *, offset: int = 0) -> Term:
        """One numeric column, such as the dependent variable. A leading minus negates it."""
        term = self._declare(node, (str(node.value) if text is None else text).strip(), 0, offset)
        if term.is_factor:
            levels = self._declared[term.name].values.factors[0][1].levels
            message = f"'{term.name}' must be numeric, but holds text ({listing(levels, most=3)})"
            node.problem(f"{message}; name a numeric column, or mend the data", offset)
        return term

    def condition(self, node: Node) -> Term:
        """A variable that is 1 where the condition holds and 0 elsewhere."""
        self._scope.condition(node)
        return self.variable(node)

    def grouping(self, node: Node) -> str:
        """Identifiers, such as clusters. Returns their key in the sample's `groups`."""
        if (labels := self._scope.labels(node)) is not None:
            self._groups[str(node.value)] = labels
        return str(node.value)

    def _declare(self, node: Node, text: str, sign: int, offset: int) -> Term:
        with reporting(node, offset):
            tree = self._scope.parse(text)
            name = tree.name if isinstance(tree, Name) else text
            if name not in self._declared:
                self._declared[name] = _Declared(tree, node, offset, self._scope.evaluate(tree))
            return Term(name, sign, tree, bool(self._declared[name].values.factors))
        return Term(text, sign, Name(text))

    def sample(self, *, intercept: bool = True, optional: Iterable[Term] = ()) -> Sample:
        """The rows that have everything declared so far. Raises any problems recorded so far.

        `optional` variables keep their rows, and hold NaN where they are missing.
        """
        clock = self._scope.evaluator.clock
        assert clock is not None
        kept, dropped, notes = self._rows({term.name for term in optional})
        rows = clock.rows[kept[clock.rows]]
        self._check_values(rows)
        self.spec.check()
        if not len(rows):
            node = self.spec.get("sample") or self.spec.get("data") or self.spec
            mend = "check `sample` and the data"
            if self._scope.times is not None:
                mend += ", and for lags, that `data.frequency` gives the step of `time`"
            said = " ".join([*self.table.inferred, *notes])
            raise node.error(f"no rows are left to use; {mend}. {said}")
        coder = Coder(self._regressors, intercept=intercept)
        codings = self._code(coder, rows)
        blocks = {n: build_columns(c, self._declared[n].values, rows) for n, c in codings.items()}
        unit = self._scope.unit
        return Sample(
            rows=rows,
            table_rows=self._scope.row_names,
            blocks=blocks,
            codings=codings,
            margins=coder.margins,
            groups={name: _restrict(labels, rows) for name, labels in self._groups.items()},
            weights=None if self._weights is None else blocks[self._weights.name][:, 0],
            period=self._scope.period[rows].astype(np.int64),
            times=self._scope.times,
            unit=None if unit is None else _restrict(unit, rows),
            dropped=np.flatnonzero(dropped),
            notes=(*self.table.inferred, *notes, *coder.notes),
        )

    def _rows(self, optional: set[str]) -> tuple[Flags, Flags, list[str]]:
        """The rows kept, the rows dropped for lack of a value, and the notes that say so."""
        n, name_rows, notes = self.table.n, self._scope.row_names, []
        wanted = np.ones(n, bool) if self._within is None else np.isin(np.arange(n), self._within)
        lacking = {
            name: d.values.missing for name, d in self._declared.items() if name not in optional
        }
        lacking |= {name: labels.codes < 0 for name, labels in self._groups.items()}
        keys = " or ".join(
            str(self.spec[key].value) for key in ("unit", "time") if key in self.spec
        )
        lacking[keys] = lacking.get(keys, False) | ~self._placed
        if self._picked is not None:
            self._refuse_undefined(
                "the `sample` condition", self.spec["sample"], self._picked, wanted
            )
            if left_out := int((wanted & (self._picked.numbers == 0)).sum()):
                notes.append(f"`sample` leaves out {left_out:,} of {n:,} rows.")
            wanted &= self._picked.numbers != 0
            lacking["the `sample` condition"] = self._picked.missing
        dropped = wanted & np.logical_or.reduce(list(lacking.values()))
        if dropped.any():
            counts = +Counter(
                {name: int((flags & wanted).sum()) for name, flags in lacking.items()}
            )
            causes = listing([f"{name} in {n:,}" for name, n in counts.most_common()], most=4)
            notes.append(
                f"{int(dropped.sum()):,} of {int(wanted.sum()):,} rows are dropped for missing "
                f"values ({causes}): {name_rows(np.flatnonzero(dropped).tolist())}."
            )
        kept = wanted & ~dropped
        if self._weights is not None and self._weights.name in self._declared:
            zero = kept & (self._declared[self._weights.name].values.numbers == 0)
            if zero.any():
                notes.append(f"Zero weight leaves out {name_rows(np.flatnonzero(zero).tolist())}.")
            kept, dropped = kept & ~zero, dropped | zero
        return kept, dropped, notes

    def _check_values(self, rows: Ints) -> None:
        used = np.zeros(self.table.n, bool)
        used[rows] = True
        for name, declared in self._declared.items():
            self._refuse_undefined(f"'{name}'", declared.node, declared.values, used)
        if self._weights is not None and self._weights.name in self._declared:
            negative = np.flatnonzero(
                used & (self._declared[self._weights.name].values.numbers < 0)
            )
            if len(negative):
                where = f"{self._scope.row_names(negative.tolist())} of {self.table.source}"
                self.spec["weights"].problem(f"weights are negative on {where}; make them positive")

    def _refuse_undefined(self, subject: str, node: Node, values: Values, used: Flags) -> None:
        if len(rows := np.flatnonzero(values.undefined & used)):
            node.problem(
                f"{subject} meets {' or '.join(values.causes)} on "
                f"{self._scope.row_names(rows.tolist())} of {self.table.source}; "
                "change the expression, or leave those rows out with `sample`"
            )

    def _code(self, coder: Coder, rows: Ints) -> dict[str, Coding]:
        codings, width = {}, 0
        for name, declared in self._declared.items():
            with reporting(declared.node, declared.offset):
                codings[name] = coder.code(name, declared.tree, declared.values, rows)
                width += len(codings[name].columns)
                if width * len(rows) > limits.SAMPLE_CELLS:
                    raise ExpressionError(
                        f"{width:,} columns of {len(rows):,} rows are past the limit of "
                        f"{limits.SAMPLE_CELLS:,} values; use fewer terms or rows"
                    )
        self.spec.check()
        return codings


def _restrict(labels: Categories, rows: Ints) -> Categories:
    used, codes = np.unique(labels.codes[rows], return_inverse=True)
    return Categories(codes, tuple(labels.levels[code] for code in used))
