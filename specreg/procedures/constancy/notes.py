"""What a careful statistician would add to a constancy result."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from specreg.errors import listing
from specreg.procedures.constancy.plan import ConstancyPlan
from specreg.procedures.constancy.result import ConstancyResult
from specreg.spec.expressions import Apply, Expression, Name

_LAGS_SOUGHT = 12
_CLEARLY_BETTER = 2.0  # in log likelihood, between two models with as many parameters


def notes(plan: ConstancyPlan, result: ConstancyResult) -> Iterator[str]:
    yield from design_notes(plan)
    if not 0.5 < result.limiting.size / plan.level < 1.5:
        yield (
            f"The limiting distribution does not suit this design: its {100 * plan.level:g}% test "
            f"has a true size of {100 * result.limiting.size:.2g}%. It needs many evenly spaced "
            "rows and regressors without trends. Use the exact p-values."
        )
    if repeated := [test.g for test in result.lamotte_mcwhorter if test.df1 > test.g]:
        yield (
            "Repeated eigenvalues are grouped, so F_g has more than g degrees of freedom in its "
            f"numerator for g = {listing(repeated)}."
        )
    others = [*result.lamotte_mcwhorter, *result.point_optimal]
    if any(test.reject != result.lmpi.reject for test in others):
        yield (
            "The tests disagree. Each holds its level alone, and the conclusion rests on the LMPI "
            "test; picking the smallest p-value afterwards would reject too often."
        )
    if result.lmpi.reject or any(test.reject for test in others):
        yield _rival(result)
    if result.drift.rho > 0.99 * plan.walk.largest_rho:
        yield (
            "The estimate of rho is at the top of its range: the drift accounts for all of the "
            "residuals, so the paths follow the data and their bands are too narrow."
        )


def design_notes(plan: ConstancyPlan) -> Iterator[str]:
    sample = plan.sample
    if sample.times is None:
        yield "No `time` is set, so the rows are taken as periods in the order of the data."
    if len(gaps := np.flatnonzero(~sample.adjacent)):
        missing = plan.periods - sample.n
        after = listing([sample.label(row) for row in gaps.tolist()], most=4)
        yield (
            f"{missing:,} of {plan.periods:,} periods {'have' if missing > 1 else 'has'} no row "
            f"(after {after}). The random walk takes a step in each of them too."
        )
    if _lags_dependent(plan):
        yield (
            "A regressor lags the dependent variable. The p-values and powers take the regressors "
            "as fixed, so here they are approximate."
        )


def _rival(result: ConstancyResult) -> str:
    rival = result.drift.autoregression
    lead = result.drift.log_likelihood - rival.log_likelihood
    verdict = (
        "about as well as"
        if abs(lead) < _CLEARLY_BETTER
        else "worse than"
        if lead > 0
        else "better than"
    )
    return (
        "The tests assume independent errors: autocorrelation alone makes them reject, and so does "
        f"one abrupt break. Constant coefficients with AR(1) errors (phi = {rival.phi:.2f}) fit "
        f"{verdict} the drift: they gain {rival.log_likelihood:.1f} in log likelihood, and the "
        f"drift {result.drift.log_likelihood:.1f}."
    )


def _lags_dependent(plan: ConstancyPlan) -> bool:
    """Whether a regressor is written as a lag of y's columns, or holds y's earlier values."""
    own = _columns(plan.dependent.tree, lagged=True)
    if any(own & _columns(term.tree, lagged=False) for term in plan.regressors):
        return True
    y, period = plan.sample.column(plan.dependent), plan.sample.period
    for k in range(1, min(_LAGS_SOUGHT, len(y) // 2) + 1):
        rows = np.flatnonzero(period[k:] - period[:-k] == k)[:100]
        same = (plan.design.x[rows + k] == y[rows, None]).all(axis=0).any()
        if same and len(np.unique(y[rows])) > 2:
            return True
    return False


def _columns(tree: Expression, *, lagged: bool) -> set[str]:
    """The columns that an expression reads under a lag, or all of them if `lagged`."""
    if isinstance(tree, Apply):
        lagged = lagged or tree.operator in ("lag", "diff")
        return {name for part in tree.operands for name in _columns(part, lagged=lagged)}
    return {tree.name} if lagged and isinstance(tree, Name) else set()
