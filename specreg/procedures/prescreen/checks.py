"""Whether the sample can support the search. Each check raises the problems that it finds."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from math import isqrt, prod

import numpy as np

from specreg.data.sample import Design, Sample, Term
from specreg.errors import listing
from specreg.procedures.prescreen import build
from specreg.procedures.prescreen.model import Model
from specreg.procedures.prescreen.records import ROW, SearchedTerm
from specreg.procedures.prescreen.search import Search
from specreg.spec.node import Node

MOST_CANDIDATE_COLUMNS = 2_000
MOST_COMBINATIONS = 100_000
MOST_SEARCHED_COLUMNS = 50
# Each row, and each combination, keeps the cross-products of the searched columns.
_MOST_SUMS = 250_000_000


def declared(
    spec: Node, sample: Sample, y: Term, design: Design, terms: Sequence[SearchedTerm]
) -> None:
    """Names, sizes and the fixed regressors' rank."""
    taken = set(design.names)
    for item, term in zip(spec.each("search"), terms, strict=True):
        if clash := [name for name in term.columns if name in taken]:
            message = f"the searched term would be named '{clash[0]}', which is taken"
            item["name"].problem(f"{message}; give it another with `name`")
        taken |= set(term.columns)
        if y.name in (*term.variables, *term.slopes, *sum(term.candidates, ())):
            item.problem(f"'{y.name}' is the dependent variable, so it cannot explain itself")
    k = len(design.names) + sum(len(term.columns) for term in terms)
    h = sum(len(term.parameters) for term in terms)
    if sample.n <= k + h:
        raise spec["search"].error(
            f"{k} coefficients and {h} searched parameter{'s' * (h > 1)} need at least "
            f"{k + h + 1} rows, but there are {sample.n}; remove terms, or add rows"
        )
    _limits(spec["search"], terms, sample.n)
    sample.require_rank(design, spec.get("regressors") or spec)
    spec.check()


def _limits(node: Node, terms: Sequence[SearchedTerm], n: int) -> None:
    width = sum(len(term.columns) for term in terms)
    # Any other parameter takes at least five points of the grid.
    combinations = prod(len(term.candidates) or 5 ** len(term.parameters) for term in terms)
    for count, what, limit in [
        (width, "searched columns", min(MOST_SEARCHED_COLUMNS, isqrt(_MOST_SUMS // n))),
        (
            sum(len(term.candidates) * len(term.columns) for term in terms),
            "candidate columns",
            MOST_CANDIDATE_COLUMNS,
        ),
        (combinations, "combinations", min(MOST_COMBINATIONS, _MOST_SUMS // 10 // width**2)),
    ]:
        if count > limit:
            node.problem(f"{count:,} {what} are past the limit of {limit:,}; search fewer")


def against_fixed(
    spec: Node, sample: Sample, y: Term, design: Design, fixed: Model, terms: Sequence[SearchedTerm]
) -> None:
    """The fixed regressors must leave something of y, and of every searched column."""
    response = sample.column(y)
    if fixed.spans((response - response[0] * design.intercept)[None]):
        cause = "the regressors fit it exactly" if np.ptp(response) else "it does not vary"
        spec["dependent"].problem(f"nothing of '{y.name}' is left to explain: {cause}")
    for item, term in zip(spec.each("search"), terms, strict=True):
        if term.transform == "candidates":
            _candidates(item["candidates"], sample, design, term)
        elif term.transform != "expression":
            _variable(item, sample, term)
    spec.check()


def _variable(item: Node, sample: Sample, term: SearchedTerm) -> None:
    name = term.variables[0]
    if name != ROW and np.ptp(sample.blocks[name]) == 0:
        node = item.get("variable") or item
        node.problem(f"'{name}' does not vary in the rows used; search along another variable")
    if term.slopes:
        shifting = build.shifting(term, partial(build.sample_columns, sample))
        sample.require_rank(Design(term.columns, shifting.T, term.intercept), item["slopes"])


def _candidates(node: Node, sample: Sample, design: Design, term: SearchedTerm) -> None:
    for item, group in zip(node, term.candidates, strict=True):
        names = tuple(column for name in group for column in sample.codings[name].columns)
        if len(names) != len(term.columns):
            item.problem(
                f"candidates must have the same number of columns, but {listing(group)} has "
                f"{len(names)} and {listing(term.candidates[0])} has {len(term.columns)}; "
                "to compare models of unequal size, use `procedure: subset`"
            )
        x = np.column_stack([design.x, *(sample.blocks[name] for name in group)])
        sample.require_rank(Design((*design.names, *names), x, design.intercept), item)


def searchable(spec: Node, search: Search, terms: Sequence[SearchedTerm]) -> list[str]:
    """Some value of γ must give a fit, and each parameter must matter. Returns notes."""
    node, scan = spec["search"], search.only_scan
    usable = int(scan.usable.sum()) if scan else len(search.grid.points)
    deficient = len(scan.usable) - usable if scan else search.grid.deficient
    if not usable and not deficient:
        gap = max(term.gap for term in terms)
        message = f"the ranges leave no room to keep {gap:,} rows between the knots or breaks"
        raise node.error(f"{message}; lower `trim`, widen the ranges, or search fewer")
    if not usable:
        raise node.error(
            "throughout the range the searched columns are undefined in some row, or collinear "
            "with each other or with the regressors; change the range, or remove a regressor"
        )
    if not scan:
        _identified(spec, search, terms)
    if not deficient or (not scan and deficient < 0.05 * usable):
        return []
    return [
        f"{deficient:,} of {usable + deficient:,} trial values of γ are passed over, because the "
        "searched columns are undefined or collinear there."
    ]


def _identified(spec: Node, search: Search, terms: Sequence[SearchedTerm]) -> None:
    """Refuse a smooth parameter whose derivative adds nothing, wherever on the grid it is tried."""
    model, points = search.model, search.grid.points
    tried = [j for j, p in enumerate(model.parameters) if p.differentiable]
    tried = [j for j in tried if model.term_of[j] not in search.scans]
    idle = set(tried)
    # An irrational stride meets every part of the grid.
    for turn in range(1, 30):
        gamma = points[[int(turn * 0.618034 % 1 * len(points))]]
        basis = model.fit(gamma, np.zeros((1, model.n))).basis[0]
        for j in tried:
            whole = model.derivative(gamma, np.ones((1, model.q)), j)[0]
            left = model.partial(whole)
            left -= basis.T @ (basis @ left)
            if np.linalg.norm(left) > 1e-7 * np.linalg.norm(whole):
                idle.discard(j)
                basis = np.vstack([basis, left / np.linalg.norm(left)])
        if not idle:
            return
    for j in sorted(idle):
        t = model.term_of[j]
        mend = f"{terms[t].variables[0]} may have too few distinct values"
        if terms[t].transform == "expression":
            mend = "remove it: a searched term has a coefficient, so it needs no factor or offset"
        spec.each("search")[t].problem(
            f"the data cannot tell one value of {model.parameters[j].name} from another, because "
            f"the other coefficients and parameters can do all that it does; {mend}"
        )
    spec.check()
