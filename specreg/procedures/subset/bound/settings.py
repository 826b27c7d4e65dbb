"""The spec's `search` key, the planner's choice of method, and what the result says of both."""

from __future__ import annotations

from dataclasses import dataclass
from decimal import Decimal

from specreg.procedures.subset.problem import Problem
from specreg.spec.node import Node

ENUMERATION, BRANCH_AND_BOUND = "enumeration", "branch_and_bound"

# Enumeration tells where every candidate fell, so it is preferred while it takes only seconds.
_FEW_CANDIDATES = 10**6
_MOST_ENUMERATED = 10**10
_MOST_OPTIONAL_COLUMNS = 4000
# Past these a search is unlikely ever to end, and so needs a time limit.
_MOST_BOUNDED, _MOST_SATURATED = 10**40, 10**12


@dataclass(frozen=True)
class Settings:
    method: str = ENUMERATION
    time_limit: float | None = None

    def describe(self) -> str:
        if self.method == ENUMERATION:
            method = "enumeration: every candidate is fitted"
        else:
            method = "branch and bound: exact, but fits only the candidates that could take a place"
        return method + (f"; stops after {self.time_limit:g} s" if self.time_limit else "")


@dataclass(frozen=True)
class Search:
    """How the search went. One that was stopped has found only the best so far."""

    method: str
    proven: bool
    stopped: str | None  # time_limit or interrupt
    bound: float | None  # no candidate that was not reached has a better criterion
    gap: float | None  # by how much such a candidate could beat the best model; 0 if none could


def read_settings(spec: Node, problem: Problem) -> Settings:
    node, count = spec["search"], problem.candidates
    method, limit = node.value["method"], node.value_of("time_limit")
    if method == "auto":
        method = (
            ENUMERATION if count <= _FEW_CANDIDATES or not _bounds(problem) else BRANCH_AND_BOUND
        )
    if not _bounds(problem) and (method == BRANCH_AND_BOUND or count > _MOST_ENUMERATED):
        (spec.get("regressors") or spec["form"]).problem(
            f"branch and bound takes at most {_MOST_OPTIONAL_COLUMNS:,} optional columns; "
            "offer fewer terms"
        )
    elif method == ENUMERATION and count > _MOST_ENUMERATED:
        node["method"].problem(
            f"{count:,} candidates are too many to enumerate (at most {_MOST_ENUMERATED:,}); "
            "use `auto`, which finds the same models by branch and bound"
        )
    elif limit is None and (excess := _excess(problem)):
        (spec.get("regressors") or spec["form"]).problem(
            f"{count_in_words(count)} candidates are over the limit of {excess}; cap them with "
            "`choose: {max}`, offer fewer terms, or set `search.time_limit` to get the best found"
        )
    return Settings(method, None if limit is None else float(limit))


def count_in_words(count: int) -> str:
    return f"{Decimal(count):.3g}" if count > 10**15 else f"{count:,}"


def _excess(problem: Problem) -> str | None:
    """The limit that the candidates exceed, if any."""
    if problem.candidates > _MOST_BOUNDED:
        return count_in_words(_MOST_BOUNDED)
    largest = int(problem.intercept)
    for cluster in problem.space.clusters:
        widths = [sum(len(problem.terms[t].columns) for t in unit) for unit in cluster.units]
        largest += sum((widths if cluster.ordered else sorted(widths)[::-1])[: cluster.most])
    if problem.candidates > _MOST_SATURATED and largest >= problem.n:
        return f"{_MOST_SATURATED:,} for a space whose largest model leaves no residual df"
    return None


def _bounds(problem: Problem) -> bool:
    """Whether the kernel's square matrices are small enough."""
    forced = set(problem.space.forced)
    units = (unit for cluster in problem.space.clusters for unit in cluster.units)
    optional = (problem.terms[term] for unit in units for term in unit if term not in forced)
    return sum(len(term.columns) for term in optional) <= _MOST_OPTIONAL_COLUMNS
