"""The spec's `search` key, the planner's choice of method, and what the result says of both."""

from __future__ import annotations

from dataclasses import dataclass

from specreg.procedures.subset.problem import Problem
from specreg.spec.node import Node

ENUMERATION, BRANCH_AND_BOUND = "enumeration", "branch_and_bound"

# Enumeration tells where every candidate fell, so it is preferred while it takes only seconds.
_FEW_CANDIDATES = 10**6
_MOST_ENUMERATED = 10**10
_MOST_OPTIONAL_COLUMNS = 4000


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
    return Settings(method, None if limit is None else float(limit))


def _bounds(problem: Problem) -> bool:
    """Whether the kernel's square matrices are small enough."""
    forced = set(problem.space.forced)
    units = (unit for cluster in problem.space.clusters for unit in cluster.units)
    optional = (problem.terms[term] for unit in units for term in unit if term not in forced)
    return sum(len(term.columns) for term in optional) <= _MOST_OPTIONAL_COLUMNS
