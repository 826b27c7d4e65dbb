"""What a careful statistician would add to a degree result."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from specreg.numerics import Floats
from specreg.numerics.distributions import f_tail, normal_critical
from specreg.numerics.least_squares import Fit
from specreg.procedures.degree.plan import DegreePlan
from specreg.procedures.degree.result import DegreeResult
from specreg.procedures.degree.run import MOST_SEARCHED

_VISIBLE = 0.01  # the level at which the residuals visibly break an assumption


def notes(plan: DegreePlan, result: DegreeResult, fit: Fit) -> Iterator[str]:
    if result.selected:
        yield (
            "The refitted model's standard errors and p-values take its terms as given; they do "
            "not allow for the selection."
        )
    if plan.rule.nested and len(result.selected) == len(result.terms):
        yield f"The choice is q = {result.degree}, the largest allowed. A larger q may be needed."
    if result.limit is not None:
        chance = min(f_tail(result.limit**2, plan.ladder.sizes, result.df).sum(), 1)
        yield (
            "The consistent rule has no fixed level. With these rows, its chance of keeping a "
            f"needless term is at most {chance:.2g}."
        )
    if not result.criteria:
        yield (
            f"AIC and BIC are not shown for more than {MOST_SEARCHED} candidates; "
            "the procedure `subset` searches them."
        )
    yield from _family_notes(plan, result)
    yield from _residual_notes(plan, fit)


def _family_notes(plan: DegreePlan, result: DegreeResult) -> Iterator[str]:
    if plan.terms and plan.rule.nested:
        yield f"Every length is fitted on the same {plan.sample.n:,} rows, which have all q lags."
        if plan.sample.times is None:
            yield "No `time` is set, so lags follow the order of the data."
    if plan.family == "autoregressive":
        yield "With lags of the dependent variable the t-tests, and so the level, are asymptotic."
    if plan.directions and plan.basis == "orthogonal":
        yield (
            "A direction is the sign of a term's coefficient when it is the last term of the "
            "model; with higher terms in, its raw coefficient can have the other sign."
        )
    if result.polynomial and plan.basis == "power":
        yield (
            "In the power basis, the tests below degree q depend on where the variable's zero "
            "lies, and are weak when it lies far from the data."
        )
    if (result.degree or 0) > plan.columns.steady_degree:
        yield (
            f"Above degree {plan.columns.steady_degree} the polynomial is so steep at isolated "
            f"values of {plan.variables[0].name} that predictions there are unreliable; the tests "
            "are not affected. A transformation such as the logarithm may suit better."
        )
    if result.polynomial and result.polynomial.raw_powers_collinear:
        mend = "the centred ones, or `predict`" if any(result.polynomial.origin) else "`predict`"
        yield (
            "The raw powers are nearly collinear. Their coefficients are accurate, but cancel "
            f"when the polynomial is evaluated: use {mend}."
        )


def _residual_notes(plan: DegreePlan, fit: Fit) -> Iterator[str]:
    residuals, adjacent = fit.weighted_residuals, plan.sample.adjacent
    pairs = int(adjacent.sum())
    if _in_order(plan) and pairs > 10:
        r = _correlation(residuals[1:][adjacent], residuals[:-1][adjacent])
        if r * np.sqrt(pairs) > normal_critical(_VISIBLE):
            yield (
                f"Adjacent residuals are correlated (r = {r:.2f}). The tests assume independent "
                "errors; positive autocorrelation can make them choose too many terms."
            )
    varies = np.ptp(fit.fitted) > 1e-6 * np.ptp(fit.residuals)
    # Koenker's form of the Breusch-Pagan test, on the fitted values.
    spread = _correlation(residuals**2, fit.fitted) if varies else 0.0
    if abs(spread) * np.sqrt(fit.n) > normal_critical(_VISIBLE / 2):
        yield (
            f"The residuals' spread {'grows' if spread > 0 else 'shrinks'} with the fitted value. "
            "The tests assume a constant variance; consider `weights`, or a transformed dependent "
            "variable."
        )


def _in_order(plan: DegreePlan) -> bool:
    """Whether neighbouring rows are neighbours in time, or in the one variable."""
    if plan.sample.times is not None or (plan.terms and plan.rule.nested):
        return True
    return plan.family == "polynomial" and bool(
        (np.diff(plan.sample.column(plan.variables[0])) > 0).all()
    )


def _correlation(a: Floats, b: Floats) -> float:
    a, b = a - a.mean(), b - b.mean()
    lengths = float(np.linalg.norm(a) * np.linalg.norm(b))
    return float(a @ b) / lengths if lengths else 0.0
