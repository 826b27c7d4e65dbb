"""Why not this model? The cluster that excludes it, each gate that it fails, or its rank."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from specreg.errors import listing
from specreg.procedures.base import Context
from specreg.procedures.subset.bound import search
from specreg.procedures.subset.evaluate import PASSED, evaluate
from specreg.procedures.subset.gates.base import Check
from specreg.procedures.subset.plan import SubsetPlan
from specreg.procedures.subset.problem import UNFITTED, Problem
from specreg.procedures.subset.refit import checks, refit
from specreg.procedures.subset.space import Cluster
from specreg.procedures.subset.tally import Candidate

RANKS = 1000  # how far down the ranking is followed


@dataclass(frozen=True)
class Exclusion:
    """`cluster` counts from 1, and is None for a term that no cluster holds."""

    cluster: int | None
    reason: str


@dataclass(frozen=True)
class Verdict:
    """The terms under one λ. `status` is passed, failed, or why there is no fit to judge."""

    lambda_: float
    status: str
    score: float
    failed: dict[str, Check]
    collinear: tuple[str, ...] = ()
    rank: int | None = None  # among those that pass; None beyond `ranked`


@dataclass(frozen=True)
class Best:
    terms: tuple[str, ...]
    lambda_: float
    score: float


@dataclass(frozen=True)
class Reasons:
    terms: tuple[str, ...]
    ranked_by: str
    excluded: tuple[Exclusion, ...]
    verdicts: tuple[Verdict, ...] = ()
    best: Best | None = None  # when the terms pass, the candidate that wins
    ranked: int = 0  # how many places were worked out
    proven: bool = True


def explain(
    plan: SubsetPlan, names: Sequence[str], lambdas: Sequence[int], context: Context
) -> Reasons:
    """`lambdas` are places in the plan's own list."""
    problem = plan.problem
    declared = [term.name for term in problem.terms]
    terms = tuple(place for place, name in enumerate(declared) if name in names)
    strangers = [name for name in names if name not in declared]
    excluded = [Exclusion(None, f"no cluster holds {name}") for name in strangers]
    for number, cluster in enumerate(problem.space.clusters, start=1):
        excluded += [Exclusion(number, reason) for reason in _objections(cluster, terms, declared)]
    reasons = Reasons(
        (*(declared[term] for term in terms), *strangers), problem.rank.by, (*excluded,)
    )
    if excluded:
        return reasons
    verdicts = {lam: _verdict(problem, Candidate(terms, lam)) for lam in lambdas}
    if all(verdict.status != "passed" for verdict in verdicts.values()):
        return replace(reasons, verdicts=tuple(verdicts.values()))
    deeper = replace(problem, rank=replace(problem.rank, top=RANKS))
    tally, _ = search(deeper, plan.search, context)
    leaders = tally.leaders
    ranks = {c.lam: rank for rank, c in enumerate(leaders, start=1) if c.terms == terms}
    winners = (
        Best(
            tuple(declared[t] for t in c.terms),
            problem.box_cox.lambdas[c.lam],
            _verdict(problem, c).score,
        )
        for c in leaders
    )
    return replace(
        reasons,
        verdicts=tuple(replace(verdict, rank=ranks.get(lam)) for lam, verdict in verdicts.items()),
        best=next(winners, None),
        ranked=len(leaders),
        proven=not tally.unexplored,
    )


def _objections(cluster: Cluster, terms: tuple[int, ...], names: list[str]) -> Iterator[str]:
    def shown(places: Sequence[int]) -> str:
        return listing([names[place] for place in places])

    def units(some: Sequence[tuple[int, ...]]) -> str:
        return listing([f"({shown(unit)})" if unit[1:] else shown(unit) for unit in some])

    held = {term for unit in cluster.units for term in unit if term in terms}
    whole = [unit for unit in cluster.units if held.issuperset(unit)]
    taken = [unit for unit in whole if not any(set(unit) < set(other) for other in whole)]
    stray = held.difference(*taken)
    if broken := [unit for unit in cluster.units if stray.intersection(unit)]:
        yield from (f"{shown(unit)} enter only together" for unit in broken)
    elif cluster.least == len(cluster.units) > len(taken):
        yield f"it always takes {units([unit for unit in cluster.units if unit not in taken])}"
    elif cluster.ordered and (gaps := [u for u in cluster.units[: len(taken)] if u not in taken]):
        yield f"its terms enter in order, so {units(taken[-1:])} needs {units(gaps)}"
    elif not cluster.least <= len(taken) <= cluster.most:
        bound = (
            f"at least {cluster.least}" if len(taken) < cluster.least else f"at most {cluster.most}"
        )
        wanted = f"exactly {cluster.most}" if cluster.least == cluster.most else bound
        yield f"it takes {wanted} of {units(cluster.units)}, and this model has {len(taken)}"


def _verdict(problem: Problem, candidate: Candidate) -> Verdict:
    power = problem.box_cox.lambdas[candidate.lam]
    wanted = np.arange(len(problem.box_cox.lambdas))[None] == candidate.lam
    found = evaluate(problem, problem.space.subset(candidate.terms), wanted)
    stage = int(found.stage[0, 0, candidate.lam])
    fits = refit(problem, candidate)
    if fits is None or PASSED < stage < len(UNFITTED):
        collinear = tuple(problem.names[c] for columns in found.collinear for c in columns)
        return Verdict(power, problem.stages[stage], np.nan, {}, collinear)
    failed = {name: check for name, check in checks(fits).items() if check.status == "failed"}
    score = float(problem.criterion.score(fits.loss)[0])
    return Verdict(power, "failed" if failed else "passed", score, failed)
