"""What a careful statistician would add to a subset result."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from specreg.errors import listing
from specreg.numerics.covariance import FULL_LEVERAGE
from specreg.procedures.subset.bound.notes import on_the_search
from specreg.procedures.subset.fits import Fits
from specreg.procedures.subset.gates.titles import REASONS, title
from specreg.procedures.subset.plan import SubsetPlan
from specreg.procedures.subset.refit import refit
from specreg.procedures.subset.results import Model, SubsetResult
from specreg.procedures.subset.tally import Tally

_FEW_CLUSTERS = 30
_PLAIN = 3.3  # standard errors; chance goes this far once in a thousand


def notes(plan: SubsetPlan, tally: Tally, result: SubsetResult) -> Iterator[str]:
    yield from on_the_search(plan.problem, tally, result.search)
    yield from _on_the_design(plan, tally, result)
    if not result.models or (fits := refit(plan.problem, tally.leaders[0])) is None:
        return
    best = result.models[0]
    yield from _on_factors(plan, result)
    yield from _on_lambda(plan, tally, best)
    yield from _on_the_tests(plan, fits, best)
    yield from _on_dynamics(fits, best)
    yield from _on_autocorrelation(plan, fits)
    if result.candidates > 1:
        yield (
            "Standard errors and p-values take the chosen model as given, so after a search they "
            "are too small. `stability` gives intervals that allow for the selection."
        )


def _on_the_design(plan: SubsetPlan, tally: Tally, result: SubsetResult) -> Iterator[str]:
    problem = plan.problem
    if count := tally.fallen["singular"]:
        sets = [
            f"{listing(found.columns)} are collinear"
            if len(found.columns) > 1 + (found.columns[0] == "intercept")
            else f"{found.columns[-1]} does not vary"
            for found in result.collinear
        ]
        yield f"{count:,} singular candidates were skipped: {'; '.join(sets)}."
    if count := tally.fallen["too_few_rows"]:
        yield f"{count:,} candidates were skipped for having as many coefficients as rows, or more."
    if count := tally.fallen["constraints"]:
        yield f"{count:,} candidates were skipped because their terms cannot meet the constraints."
    serial = problem.covariance.kind == "hac" or any(gate.serial for gate in problem.gates)
    if serial and len(gaps := np.flatnonzero(np.diff(problem.periods) > 1)):
        after = listing([plan.sample.label(int(row)) for row in gaps[:1000]])
        yield f"The sample has gaps, after {after}. Serial tests pair only rows truly a lag apart."
    if problem.own_lags and problem.box_cox.dependent:
        yield "Lags of the dependent variable are transformed along with it."
    if problem.covariance.kind == "cluster":
        count = int(problem.marks["cluster"].max()) + 1
        if count < _FEW_CLUSTERS:
            yield f"With only {count} clusters, clustered standard errors tend to be too small."
    if not problem.intercept:
        yield "Without an intercept, R² is measured about zero, as in R, and not about the mean."


def _on_factors(plan: SubsetPlan, result: SubsetResult) -> Iterator[str]:
    """Such a model depends on which level comes first, where R's formula would recode it."""
    for term, margins in plan.sample.margins.items():
        for margin in margins:
            ranks = [
                rank
                for rank, model in enumerate(result.models, start=1)
                if term in model.terms and margin not in model.terms
            ]
            if ranks:
                yield (
                    f"Without {margin}, {term} fixes its first level's effect at zero, which is "
                    f"seldom meant (model {listing(ranks)}). To rule that out, list {margin} under "
                    f"`always`, or write `in_order: [{margin}, {term}]`."
                )


def _on_lambda(plan: SubsetPlan, tally: Tally, best: Model) -> Iterator[str]:
    problem, lambdas = plan.problem, plan.problem.box_cox.lambdas
    if (rival := tally.likeliest) and lambdas[rival.lam] != best.lambda_:
        terms = listing([problem.terms[term].name for term in rival.terms], most=20)
        yield (
            "Adjusted R² is not comparable across λ. AIC, which includes the Jacobian, prefers "
            f"λ = {lambdas[rival.lam]:.4g} with {terms} ({rival.loss:.2f} against {best.aic:.2f}); "
            "`rank: {by: aic}` ranks that way."
        )
    if len(lambdas) > 2 and best.lambda_ in {min(lambdas), max(lambdas)} - {0, 1}:
        yield f"λ = {best.lambda_:.4g} is at the edge of the values tried; try some beyond it."
    if best.fitted is not None and problem.box_cox.dependent and best.lambda_ != 1:
        beyond = np.flatnonzero((best.fitted == 0) | np.isinf(best.fitted))
        if len(beyond):
            rows = plan.sample.name_rows(beyond)
            yield f"The fit on {rows} lies beyond the range of the transformation."


def _on_the_tests(plan: SubsetPlan, fits: Fits, best: Model) -> Iterator[str]:
    if fits.exact[0]:
        yield "The best model fits exactly: check whether it is an identity."
    reasons: dict[str, list[str]] = {}
    for name, check in best.tests.items():
        if check.reason:
            reasons.setdefault(REASONS[check.reason], []).append(title(name))
    for reason, names in reasons.items():
        yield (
            f"Suspended for the best model, and left out of its total level: {listing(names)}, "
            f"because {reason}."
        )
    leverage = (fits.span(0) ** 2).sum(axis=0)
    if len(rows := np.flatnonzero(1 - leverage < FULL_LEVERAGE)):
        robust = fits.problem.covariance.kind != "classical"
        yield (
            f"The best model fits {plan.sample.name_rows(rows)} exactly (leverage 1), so no "
            "residual test can judge it"
            + (", and the robust standard errors leave out its variance." if robust else ".")
        )
    signs = dict(zip(fits.problem.names, fits.problem.signs, strict=True))
    if "t" in best.tests and any(signs[name] for name in best.coefficients):
        yield "The table's p-values are two-sided; the t gate halves them for signed terms."


def _on_dynamics(fits: Fits, best: Model) -> Iterator[str]:
    if best.dynamics and not best.dynamics.stable:
        yield (
            f"The best model's lag polynomial is not stable (largest inverse root "
            f"{best.dynamics.largest_root:.4g}), so it has no long run, and t tests are unreliable."
        )
    if past := [fits.problem.names[c] for c in fits.columns[0] if c in fits.problem.feedback]:
        yield (
            f"{listing(past)} may carry the dependent variable's past without being a lag of it, "
            "so stability, long-run effects and the dynamic simulation are not computed."
        )
    if "constancy" in best.tests and (best.dynamics or past):
        yield "The constancy test takes regressors as fixed; with a lagged y it is approximate."


def _on_autocorrelation(plan: SubsetPlan, fits: Fits) -> Iterator[str]:
    problem, residuals = plan.problem, fits.residuals[0]
    tested = {"durbin_watson", "breusch_godfrey"} & {gate.key for gate in problem.gates}
    if plan.sample.times is None or tested or problem.covariance.kind in ("hac", "cluster"):
        return
    later, earlier = problem.pairs(1)
    correlation = residuals[later] @ residuals[earlier] / fits.ssr[0]
    if abs(correlation) * np.sqrt(problem.n) > _PLAIN and not fits.exact[0]:
        yield (
            f"The best model's residuals are autocorrelated ({correlation:.2f} at lag 1), so its "
            "standard errors mislead. Add lags, `tests.durbin_watson` or `covariance: hac`."
        )
