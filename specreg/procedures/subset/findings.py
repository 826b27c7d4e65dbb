"""From the tally of a search to the result."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from specreg.procedures.subset.bound import Search
from specreg.procedures.subset.evaluate import duplicates
from specreg.procedures.subset.misses import nearest_misses
from specreg.procedures.subset.models import model, scores
from specreg.procedures.subset.plan import SubsetPlan
from specreg.procedures.subset.problem import UNFITTED, Problem
from specreg.procedures.subset.refit import refit, refit_at
from specreg.procedures.subset.results import AtLambda, Collinear, Stage, SubsetResult, Transformed
from specreg.procedures.subset.tally import Candidate, Tally


def findings(plan: SubsetPlan, tally: Tally, search: Search) -> SubsetResult:
    problem, leaders = plan.problem, tally.leaders
    refits = (refit(problem, leader) for leader in leaders)
    return SubsetResult(
        dependent=plan.dependent,
        candidates=problem.candidates,
        passed=tally.passed,
        ranked_by=problem.rank.by,
        search=search,
        transformed=Transformed(
            problem.box_cox.dependent, tuple(problem.names[c] for c in problem.box_cox.columns)
        ),
        standard_errors=problem.covariance,
        funnel=tuple(_funnel(problem, tally)),
        models=tuple(model(plan, fits) for fits in refits if fits),
        nearest_misses=nearest_misses(problem, tally),
        collinear=tuple(
            Collinear(tuple(problem.names[column] for column in columns), count)
            for columns, count in tally.collinear.items()
        ),
        lambda_profile=tuple(_profile(problem, leaders[0])) if leaders else (),
        observed=problem.y[0],
    )


def _funnel(problem: Problem, tally: Tally) -> Iterator[Stage]:
    """Every gate has its line; the other stages only where a candidate fell there."""
    untested = {"unexplored": tally.unexplored, "ruled_out_by_bound": tally.bounded}
    remaining = problem.candidates
    for stage, count in (untested | {name: tally.fallen[name] for name in problem.stages}).items():
        if count or stage not in (*untested, *UNFITTED):
            remaining -= count
            yield Stage(stage, count, remaining)


def _profile(problem: Problem, best: Candidate) -> Iterator[AtLambda]:
    lambdas = problem.box_cox.lambdas
    repeated = duplicates(problem, problem.columns_of(problem.space.subset(best.terms)))
    if len(lambdas) == 1 or np.any(repeated):
        return
    for system in problem.systems:
        if fits := refit_at(problem, best.terms, system.lam):
            failures = {gate.name_in(fits): gate.read(fits).failed for gate in problem.gates}
            for place, lam in enumerate(fits.lam):
                failed = tuple(name for name, flags in failures.items() if flags[place])
                yield AtLambda(lambdas[lam], failed=failed, **scores(fits.take(np.array([place]))))
