"""What a careful reader of the fit should be told."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from specreg.errors import listing
from specreg.numerics import Floats
from specreg.numerics.distributions import chi2_tail, normal_tail
from specreg.procedures.prescreen.build import sample_columns
from specreg.procedures.prescreen.plan import PrescreenPlan
from specreg.procedures.prescreen.problem import Estimate
from specreg.procedures.prescreen.records import ROW, PrescreenResult, SearchedTerm
from specreg.procedures.prescreen.search import Curve, Search
from specreg.procedures.prescreen.transforms import Candidates, Motion, Threshold
from specreg.spec.expressions import Apply, parse, unparse, walk

# Below this Wald statistic, about three standard errors, a term is too weak to place its γ.
_WEAK = 10
_FLAT = 0.75
_ASSUMPTION_LEVEL = 0.01


def notes(
    plan: PrescreenPlan, estimate: Estimate, curves: list[Curve], result: PrescreenResult
) -> Iterator[str]:
    left = plan.problem.model.partial(plan.response)
    if result.ssr <= 1e-20 * (left @ left):
        yield "The model fits the data exactly, so its errors and tests reflect only rounding."
        return
    yield from _strength(plan, estimate, left, result)
    for j, curve in enumerate(curves):
        yield from _edge(plan, j, estimate, result)
        yield from _profile(plan, j, curve, result)
    yield from _methods(plan, result)
    yield from _power_units(plan, result)
    yield from _assumptions(plan, estimate)


def _too_weak(term: SearchedTerm, evidence: str) -> str:
    return (
        f"{term.name} is too weak to identify {listing(term.parameters)}: {evidence}. If β is 0, "
        "γ has no true value, and the errors and intervals do not hold."
    )


def _strength(
    plan: PrescreenPlan, estimate: Estimate, left: Floats, result: PrescreenResult
) -> Iterator[str]:
    model, test = plan.problem.model, result.test
    if test.reject is False and plan.problem.test_can_reject:
        evidence = f"allowing for the search, β = 0 is not rejected (p = {test.p_value:.3g})"
        yield from (_too_weak(term, evidence) for term in plan.searched)
        return
    if len(model.terms) == 1:
        if test.statistic * test.df1 < _WEAK:
            yield _too_weak(plan.searched[0], f"even its largest F is only {test.statistic:.3g}")
        return
    terms, responses = range(len(model.terms)), left[None]
    held = [model.fit(estimate.gamma[None], responses, without=t).ssr[0] for t in terms]
    for t, term in enumerate(plan.searched):
        alike = [model.term_of[j] for j in model.siblings(t)]
        if min([t, *alike], key=lambda u: (held[u], u)) != t:
            continue
        # Two knots can share the work of one, so the rest must be searched again without this.
        rest = model.with_terms([model.terms[u] for u in terms if u != t])
        ssr = min(rest.fit(Search(rest).best(responses), responses).ssr[0], held[t])
        if (wald := max(ssr - result.ssr, 0) / result.sigma**2) < _WEAK:
            f = wald / len(term.columns)
            yield _too_weak(term, f"the other terms fit almost as well without it (F = {f:.3g})")


def _edge(
    plan: PrescreenPlan, j: int, estimate: Estimate, result: PrescreenResult
) -> Iterator[str]:
    model = plan.problem.model
    name, term = model.parameters[j].name, model.terms[model.term_of[j]]
    if result.parameters[name].on_edge:
        yield (
            f"{name} = {result.parameters[name].label} is on the edge of its range. The best fit "
            "may lie outside it, and the errors assume that it does not; widen `range` if you can."
        )
    for i in model.siblings(model.term_of[j]):
        pair = estimate.gamma[[i, j]]
        if not isinstance(term, Threshold) or pair[0] > pair[1]:
            continue
        before, after = term.zone(pair)
        if pair[0] == before[1] or pair[1] == after[0]:
            yield (
                f"{model.parameters[i].name} and {name} are as close as they may be, on the "
                f"edge of their range: a segment must hold {term.gap:,} rows (see `trim`)."
            )


def _profile(plan: PrescreenPlan, j: int, curve: Curve, result: PrescreenResult) -> Iterator[str]:
    model = plan.problem.model
    name = model.parameters[j].name
    cutoff, percent = result.profile[name].cutoff, f"{100 * (1 - result.level):g}%"
    close = np.flatnonzero(curve.ssr <= cutoff)
    if len(close) < 2:
        return
    if j in plan.problem.listed:
        rivals = close[np.argsort(curve.ssr[close], kind="stable")][1:]
        names = listing([f"'{plan.label(j, value)}'" for value in curve.values[rivals]], most=5)
        yield f"'{result.parameters[name].label}' has a close rival, almost as good a fit: {names}."
    elif len(close) >= _FLAT * len(curve.ssr):
        span = " to ".join(plan.label(j, curve.values[at]) for at in close[[0, -1]])
        yield (
            f"The profile of {name} is flat: a {percent} likelihood-ratio region holds most "
            f"values from {span}, so the data say little about it."
        )
    elif (at := _rival(curve, cutoff, model.parameters[j].motion)) is not None:
        yield (
            f"{name} has a close rival at {plan.label(j, curve.values[at])}: a separate local "
            f"optimum, inside the {percent} likelihood-ratio region, with a sum of squares only "
            f"{100 * (curve.ssr[at] / result.ssr - 1):.2g}% higher."
        )


def _rival(curve: Curve, cutoff: float, motion: Motion) -> int | None:
    """The best acceptable point that a clear rise of the profile parts from the optimum."""
    ssr, best = curve.ssr, int(np.argmin(curve.ssr))
    rise = np.r_[np.maximum.accumulate(ssr[best::-1])[:0:-1], np.maximum.accumulate(ssr[best:])]
    parted = (ssr <= cutoff) & (rise - ssr > (cutoff - ssr[best]) / 2)
    if motion is Motion.JUMPING:
        # A break's profile is jagged, so nearby dips belong to the same optimum.
        parted &= np.abs(np.arange(len(ssr)) - best) > max(0.1 * len(ssr), 2)
    return int(np.argmin(np.where(parted, ssr, np.inf))) if parted.any() else None


def _methods(plan: PrescreenPlan, result: PrescreenResult) -> Iterator[str]:
    model, test = plan.problem.model, result.test
    if np.isnan(result.covariance).all():
        yield (
            "The Gauss-Newton regression is collinear at the optimum, so it gives no errors; "
            "use `covariance: bootstrap`, or narrow the range."
        )
    if test.draws and math.isnan(test.critical) and plan.problem.test_can_reject:
        yield (
            "F is so large that, by Bonferroni's bound, no simulated F could reach it. The draws "
            f"were skipped, and the p-value is the least that {test.draws:,} of them can give."
        )
    for term, transform in zip(plan.searched, model.terms, strict=True):
        if term.transform == "expression" and any(
            p.motion is Motion.JUMPING for p in transform.parameters
        ):
            yield (
                f"{term.name} jumps as a parameter moves, and a grid can miss the best place for "
                "a jump; `transform: break` finds it exactly."
            )
        if term.transform == "break" and result.covariance_method == "wild":
            yield (
                f"The wild bootstrap's interval for {term.parameters[0]} tends to be too short, "
                "since every draw keeps the residuals that favoured this place."
            )
        if isinstance(transform, Candidates) and result.bootstrap:
            shares = np.array(list(result.bootstrap.shares[term.parameters[0]].values()))
            spreads = transform.groups[shares > 0].std(axis=2)
            if np.any(spreads.max(axis=0) > 3 * spreads.min(axis=0)):
                yield (
                    f"The candidates that win some draws differ in scale, so the error of "
                    f"{term.name} mixes their units; put them on one scale under `derive`."
                )


def _power_units(plan: PrescreenPlan, result: PrescreenResult) -> Iterator[str]:
    """When a Box-Cox coefficient's error comes mostly from the units of w."""
    working = result.working
    for term, centre in zip(plan.searched, working.centring.centres, strict=True):
        at = plan.names.index(term.columns[0])
        centred = working.estimates[at] ** 2 > 16 * working.covariance[at, at]
        if centre and centred and abs(result.coefficients[term.name].t) < 3:
            variable = unparse(parse(plan.sample.codings[term.variables[0]].source), floor=6)
            yield (
                f"The error of {term.name} is large because its units change with "
                f"{term.parameters[0]}, and its interval is then rough. With `variable: "
                f"{variable} / {math.exp(centre):.3g}` the fit is the same, and the "
                "coefficient is a well-determined effect at a typical value."
            )


def _assumptions(plan: PrescreenPlan, estimate: Estimate) -> Iterator[str]:
    sample, residuals = plan.sample, estimate.residuals
    in_order = sample.times is not None or any(ROW in term.variables for term in plan.searched)
    if in_order and (pairs := int(sample.adjacent.sum())) > 1:
        products = (residuals[1:] * residuals[:-1])[sample.adjacent]
        correlation = products.mean() / np.mean(residuals**2)
        if 2 * normal_tail(abs(correlation) * math.sqrt(pairs)) < _ASSUMPTION_LEVEL:
            yield (
                f"The residuals are autocorrelated ({correlation:.2f} at lag 1). The errors and "
                "the test assume that they are independent, and autocorrelation alone can pass "
                "for a break or a knot."
            )
    if _lags_dependent(plan):
        yield (
            f"Draws hold the lags of {plan.dependent.name} fixed, so the test and any bootstrap "
            "are valid only in large samples."
        )
    if plan.problem.covariance not in ("robust", "wild"):
        p_value = _breusch_pagan(plan, estimate)
        if p_value < _ASSUMPTION_LEVEL:
            mend = "robust" if plan.problem.covariance == "gauss_newton" else "wild"
            yield (
                f"The residuals' variance is not constant (Breusch-Pagan p = {p_value:.2g}), "
                f"which these errors do not allow for; use `covariance: {mend}`."
            )


def _lags_dependent(plan: PrescreenPlan) -> bool:
    parts = (part for c in plan.sample.codings.values() for part in walk(parse(c.source)))
    return any(
        isinstance(part, Apply)
        and part.operator == "lag"
        and part.operands[0] == plan.dependent.tree
        for part in parts
    )


def _breusch_pagan(plan: PrescreenPlan, estimate: Estimate) -> float:
    """Koenker's form, on the fitted values and the searched variables."""
    roots = plan.problem.model.root_weights
    variables = dict.fromkeys(name for term in plan.searched for name in term.variables)
    rows = np.array(
        [
            estimate.residuals**2,
            estimate.fitted if roots is None else estimate.fitted / roots,
            *(sample_columns(plan.sample, name)[:, 0] for name in variables),
        ]
    )
    rows -= rows.mean(axis=1, keepdims=True)
    rows /= np.maximum(np.sqrt(np.vecdot(rows, rows)), np.finfo(float).tiny)[:, None]
    correlations = rows @ rows.T
    slopes, _, rank, _ = np.linalg.lstsq(correlations[1:, 1:], correlations[0, 1:], rcond=1e-10)
    return float(chi2_tail(plan.sample.n * slopes @ correlations[0, 1:], max(rank, 1)))
