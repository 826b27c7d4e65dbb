"""`prescreen` for a reader: what was found, with corrected errors beside the naive ones."""

from __future__ import annotations

import math

from specreg.outcome import Outcome
from specreg.procedures.prescreen.records import (
    ROW,
    ParameterEstimate,
    PrescreenResult,
    SearchedTerm,
)
from specreg.procedures.prescreen.wording import COVARIANCES, formula
from specreg.report.document import Block, Brief, Cell, Facts, Grid, Paragraph

Fitted = Outcome[PrescreenResult]


def _finding(outcome: Fitted, term: SearchedTerm) -> str:
    parameters = outcome.result.parameters
    first = parameters[term.parameters[0]]
    if term.transform == "candidates":
        return f"the candidate {outcome.label(first.label)}"
    if term.transform == "expression":
        values = ", ".join(f"{name} = {parameters[name].estimate:.4g}" for name in term.parameters)
        return f"{formula(term, outcome.data.terms)} with {values}"
    variable = outcome.label(term.variables[0])
    if term.transform == "break":
        return f"a break after {'' if term.variables == (ROW,) else f'{variable} '}{first.label}"
    if term.transform == "ramp":
        place = "" if first.label.startswith("between") else f"at {variable} = "
        return f"a knot {place}{first.label}"
    kind = "Box-Cox power" if term.transform == "box_cox" else "decay rate"
    return f"a {kind} of {first.estimate:.4g} in {variable}"


def conclusion(outcome: Fitted) -> str:
    test = outcome.result.test
    found = " and ".join(_finding(outcome, term) for term in outcome.result.searched)
    if not test.draws:
        return f"The best fit has {found}."
    verdict = "significant" if test.reject else "not significant"
    subject = "together they are" if outcome.result.searched[1:] else "it is"
    least = test.p_value * (test.draws + 1) < 1.5
    return (
        f"The best fit has {found}; allowing for the search, {subject} {verdict} at "
        f"{100 * outcome.result.level:g}% (p {'≤' if least else '='} {test.p_value:.3g})."
    )


def _span(low: float, high: float) -> str:
    """An interval, to as many digits as set its ends apart."""
    if math.isnan(low):
        return ""
    ratio = max(abs(low), abs(high)) / (high - low) if high > low else 1
    digits = 4 + int(math.log10(max(ratio / 10, 1)))
    return f"[{low:.{digits}g}, {high:.{digits}g}]"


def _percent(result: PrescreenResult) -> str:
    return f"{100 * (1 - result.level):g}%"


def _error(term: SearchedTerm, parameter: ParameterEstimate) -> Cell:
    """With its unit, where the estimate is shown as a date or a row."""
    if parameter.label in (f"{parameter.estimate:.{digits}g}" for digits in (7, 15)):
        return Brief(parameter.std_error)
    unit = "rows" if term.variables == (ROW,) else "years"
    return "" if math.isnan(parameter.std_error) else f"{parameter.std_error:.3g} {unit}"


def _parameters(result: PrescreenResult) -> Grid:
    rows: list[tuple[Cell, ...]] = []
    for name, p in result.parameters.items():
        term = next(term for term in result.searched if name in term.parameters)
        if term.candidates:
            continue
        numeric = p.label == f"{p.estimate:.7g}"
        interval = _span(*p.interval) if numeric else f"[{', '.join(p.interval_labels)}]"
        estimate = p.estimate if numeric else p.label
        rows.append((name, estimate, _error(term, p), interval * any(p.interval_labels)))
    header = ("parameter", "estimate", "std. error", f"{_percent(result)} interval")
    return Grid("parameters", "Searched parameters", header, rows)


def _coefficients(outcome: Fitted) -> list[Grid]:
    result, naive = outcome.result, outcome.result.naive
    errors = [
        (
            outcome.label(name),
            c.estimate,
            Brief(c.std_error),
            Brief(naive.coefficients[name].std_error),
            Brief(c.p_value),
            Brief(naive.coefficients[name].p_value),
        )
        for name, c in result.coefficients.items()
    ]
    intervals = [
        (outcome.label(name), _span(*limits), _span(*naive.intervals[name]))
        for name, limits in result.intervals.items()
    ]
    header = ("term", "estimate", "std. error", "naive error", "p-value", "naive p")
    title = f"{_percent(result)} intervals"
    return [
        Grid("coefficients", "Coefficients", header, errors),
        Grid("intervals", title, ("term", "corrected", "naive"), intervals),
    ]


def _candidates(outcome: Fitted, term: SearchedTerm) -> Grid:
    result, name = outcome.result, term.parameters[0]
    assert result.bootstrap is not None
    shares, profile = list(result.bootstrap.shares[name].items()), result.profile[name]
    ranked = sorted(zip(profile.ssr.tolist(), profile.values.astype(int).tolist(), strict=True))
    rows = [(outcome.label(shares[at - 1][0]), ssr, Brief(shares[at - 1][1])) for ssr, at in ranked]
    header = ("candidate", "sum of squares", "share of draws won")
    return Grid(f"candidates-{name}", f"Candidates for {term.name}", header, rows, most=12)


def _bootstrap(outcome: Fitted) -> list[Grid]:
    bootstrap = outcome.result.bootstrap
    if bootstrap is None:
        return []
    rows = [
        (outcome.label(name), r.mean, r.bias_corrected, Brief(r.std_error), _span(*r.interval))
        for name, r in [*bootstrap.coefficients.items(), *bootstrap.parameters.items()]
    ]
    header = ("", "mean", "bias-corrected", "std. error", f"{_percent(outcome.result)} interval")
    # When the errors are the bootstrap's own, the tables above already show the last two.
    width = 3 if outcome.result.working.replicates is not None else 5
    kind = "Wild" if bootstrap.errors == "wild" else "Conditional"
    title = f"{kind} bootstrap, {bootstrap.draws:,} draws"
    return [Grid("bootstrap", title, header[:width], [row[:width] for row in rows])]


def _test(result: PrescreenResult) -> str:
    test = result.test
    text = f"F({test.df1}, {test.df2:,}) = {test.statistic:.4g}; naive p = {test.naive_p_value:.3g}"
    if test.draws:
        text += f"; p = {test.p_value:.3g} from {test.draws:,} searches of {test.errors} errors"
    if not math.isnan(test.critical):
        text += f", whose {100 * result.level:g}% critical value is {test.critical:.3g}"
    return text


def evidence(outcome: Fitted) -> list[Block]:
    result = outcome.result
    widths = "".join(f", bandwidth {kernel.bandwidth:.3g}" for kernel in result.kernels.values())
    fit = (
        f"sum of squares {result.ssr:.7g}, R² {result.r2:.4g}, "
        f"σ {result.sigma:.4g} on {result.df:,} degrees of freedom"
    )
    facts = [
        *((term.name, formula(term, outcome.data.terms)) for term in result.searched),
        ("Search", "exact" if result.exact else "a grid, refined from its local optima"),
        ("Errors", COVARIANCES[result.covariance_method] + widths),
        ("Test of β = 0", _test(result)),
        ("Fit", fit),
    ]
    parameters, (errors, intervals) = _parameters(result), _coefficients(outcome)
    return [
        Facts(facts),
        *([parameters] if parameters.rows else []),
        *(_candidates(outcome, term) for term in result.searched if term.candidates),
        errors,
        Paragraph(
            "Naive figures take the searched terms as known. Whether those terms belong is "
            "judged by the test of β = 0, never by a t ratio or an interval."
        ),
        intervals,
        *_bootstrap(outcome),
    ]
