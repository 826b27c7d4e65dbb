"""The best model, its rivals and the funnel; or the nearest misses."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from specreg.outcome import Outcome
from specreg.procedures.subset.criteria import LABELS
from specreg.procedures.subset.description import errors_in_words
from specreg.procedures.subset.gates.base import Check
from specreg.procedures.subset.gates.titles import title
from specreg.procedures.subset.problem import UNFITTED
from specreg.procedures.subset.results import Dynamics, Miss, Model, SubsetResult
from specreg.report.document import (
    Block,
    Brief,
    Cell,
    Facts,
    Grid,
    Paragraph,
    StdError,
    coefficient_grid,
)
from specreg.report.views.stability import stability_blocks

_SIDE_BY_SIDE = 6
_METHODS = {
    "exact": "exact",
    "beta": "beta approximation",
    "upper": "upper bound",
    "lower": "lower bound",
    "rmse": "RMSE",
    "mape": "MAPE, %",
}


def conclusion(outcome: Outcome[SubsetResult]) -> str:
    result = outcome.result
    if not result.models and not result.search.proven:
        return "Not proven: the search was stopped before any candidate had passed every gate."
    if not result.models:
        return f"None of the {result.candidates:,} candidates passes every gate."
    best = result.models[0]
    power = f", at λ = {best.lambda_:.4g}" if _transforms(result) else ""
    model = f"{outcome.label(result.dependent)} by {_terms(outcome, best.terms)}{power}"
    score = f"{LABELS[result.ranked_by]} {getattr(best, result.ranked_by):.4f}"
    if not result.search.proven:
        gap = f"The remaining gap is {result.search.gap:.4g}." if result.search.gap else ""
        return f"Not proven: the best so far explains {model} ({score}). {gap}".strip()
    suspended = sum(check.status == "suspended" for check in best.tests.values())
    caveat = f" {suspended} of its tests could not be made." if suspended else ""
    return f"{_field(result)} explains {model} ({score}).{caveat}"


def _field(result: SubsetResult) -> str:
    """What the best model is the best of."""
    count, stages = result.candidates, {stage.stage for stage in result.funnel}
    if count == 1:
        return "The one candidate"
    if stages <= {*UNFITTED, "ruled_out_by_bound"}:
        return f"The best of {count:,} candidates"
    if "ruled_out_by_bound" in stages:
        return f"Of {count:,} candidates, the best that passes the gates"
    verb = "passes" if result.passed == 1 else "pass"
    return f"Of {count:,} candidates, {result.passed:,} {verb} the gates; the best"


def evidence(outcome: Outcome[SubsetResult]) -> list[Block]:
    result = outcome.result
    if not result.models:
        return [*_funnel(result), *_misses(outcome, result.nearest_misses)]
    return [
        *_best(outcome, result.models[0]),
        *_rivals(outcome),
        *_funnel(result),
        *_profile(result),
        *(stability_blocks(outcome, result.stability) if result.stability else ()),
    ]


def _transforms(result: SubsetResult) -> bool:
    return result.transformed.dependent or bool(result.transformed.terms)


def _terms(outcome: Outcome[SubsetResult], terms: Sequence[str]) -> str:
    return ", ".join(map(outcome.label, terms))


def _transformed(name: str, power: float) -> str:
    if power in (0, 1):
        return name if power else f"log({name})"
    base = name if name.isidentifier() else f"({name})"
    return f"({base}^{power:.4g} − 1) / {power:.4g}"


def _equation(outcome: Outcome[SubsetResult], model: Model) -> str:
    result = outcome.result
    pieces = []
    for name, coefficient in model.coefficients.items():
        shown = _transformed(name, model.lambda_ if name in result.transformed.terms else 1)
        term = "" if name == "intercept" else f" {shown}"
        pieces.append(
            f"{'−' if coefficient.estimate < 0 else '+'} {abs(coefficient.estimate):.7g}{term}"
        )
    left = _transformed(result.dependent, model.lambda_ if result.transformed.dependent else 1)
    pieces[0] = pieces[0].removeprefix("+ ").replace("− ", "−", pieces[0].startswith("−"))
    return f"{left} = {' '.join(pieces)}"


def _best(outcome: Outcome[SubsetResult], model: Model) -> Iterator[Block]:
    labels, errors = outcome.spec.get("labels", {}), outcome.result.standard_errors
    yield Paragraph(_equation(outcome, model))
    yield coefficient_grid(model.coefficients, labels, title="The best model")
    facts: list[tuple[str, Cell]] = [
        ("R², adjusted", f"{model.r2:.4f}, {model.adjusted_r2:.4f}"),
        ("Residual s.d.", f"{model.sigma:.6g} on {model.df:,} degrees of freedom"),
        ("AIC, BIC", f"{model.aic:.3f}, {model.bic:.3f}"),
    ]
    if errors.kind != "classical":
        facts.append(("Standard errors", f"{errors_in_words(errors)}; {model.inference_df:,} df"))
    for item in outcome.spec.get("constraints", ()):
        facts.append(("Constraint", item if isinstance(item, str) else item["condition"]))
    for name, test in model.factors.items():
        f = f"F({test.df[0]}, {test.df[1]}) = {test.statistic:.4g}, p = {test.p_value:.4g}"
        facts.append((outcome.label(name), f))
    if model.total_level:
        facts.append(("Total level", f"{model.total_level:.5g}"))
    yield Facts(facts)
    if model.tests:
        header = ("gate", "statistic", "critical", "p-value", "verdict", "remark")
        yield Grid("tests", "Its gates", header, [_test(*item) for item in model.tests.items()])
    if model.dynamics:
        yield from _dynamics(model.dynamics, labels)


def _brief(value: float | None) -> Cell:
    return None if value is None else Brief(value)


def _test(name: str, check: Check) -> tuple[Cell, ...]:
    numbers = map(_brief, (check.statistic, check.critical, check.p_value))
    if name == "sign":
        return (title(name), None, None, None, check.status, _remark(name, check))
    return (title(name, check), *numbers, check.status, _remark(name, check))


def _remark(name: str, check: Check) -> str:
    if check.reason:
        return check.reason.replace("_", " ")
    remarks = {
        "t": f"weakest: {', '.join(check.terms)}{' (F)' * (check.method == 'f')}",
        "standardized_residuals": f"{check.count} beyond the limit",
        "turning_points": f"missed, of {check.count}",
    }
    return remarks.get(name) or _METHODS.get(check.method or "") or ", ".join(check.terms)


def _dynamics(dynamics: Dynamics, labels: dict[str, str]) -> Iterator[Block]:
    if dynamics.long_run:
        yield coefficient_grid(dynamics.long_run, labels, "long_run", "Long-run effects")
    verdict = "stable" if dynamics.stable else "not stable"
    error = f"RMSE {dynamics.simulation_rmse:.4g}"
    if math.isfinite(dynamics.simulation_mape):
        error += f", MAPE {dynamics.simulation_mape:.3g}%"
    yield Facts(
        [
            ("Lag polynomial", f"{verdict}; largest inverse root {dynamics.largest_root:.4g}"),
            ("Dynamic simulation", error),
        ]
    )


def _rivals(outcome: Outcome[SubsetResult]) -> Iterator[Grid]:
    result = outcome.result
    models, by_lambda = result.models, _transforms(result)
    header = ("rank", *["λ"] * by_lambda, "adj. R²", "AIC", "BIC", "terms")
    rows: list[Sequence[Cell]] = [
        (
            rank,
            *[Brief(m.lambda_)] * by_lambda,
            m.adjusted_r2,
            m.aic,
            m.bic,
            _terms(outcome, m.terms),
        )
        for rank, m in enumerate(models, start=1)
    ]
    caption = f"The best {len(models)}, by {LABELS[result.ranked_by]}"
    if len(models) > 1:
        yield Grid("ranking", caption, header, rows, most=20)
    yield _side_by_side(outcome, models[:_SIDE_BY_SIDE])


def _side_by_side(outcome: Outcome[SubsetResult], models: Sequence[Model]) -> Grid:
    held = {name for model in models for name in model.coefficients}
    declared = ["intercept", *(c for term in outcome.data.terms.values() for c in term.columns)]
    rows: list[Sequence[Cell]] = []
    for name in (name for name in dict.fromkeys(declared) if name in held):
        found = [model.coefficients.get(name) for model in models]
        rows.append([outcome.label(name), *(c.estimate if c else None for c in found)])
        rows.append(["", *(StdError(c.std_error) if c else None for c in found)])
    summary = {"λ": "lambda_"} if _transforms(outcome.result) else {}
    summary |= {label: key for key, label in LABELS.items()} | {
        "residual s.d.": "sigma",
        "df": "df",
    }
    rows += [[label, *(getattr(model, key) for model in models)] for label, key in summary.items()]
    header = ["", *(f"model {rank}" for rank in range(1, len(models) + 1))]
    caption = "The best models side by side, with standard errors in brackets"
    return Grid("models", caption, header, rows, report_only=True)


def _funnel(result: SubsetResult) -> Iterator[Grid]:
    if result.funnel:
        rows: list[Sequence[Cell]] = [("candidates", None, result.candidates)]
        rows += [(title(stage.stage), stage.dropped, stage.remaining) for stage in result.funnel]
        yield Grid("funnel", "Where the candidates fell", ("gate", "dropped", "remaining"), rows)


def _profile(result: SubsetResult) -> Iterator[Grid]:
    if result.lambda_profile:
        rows = [
            (Brief(at.lambda_), at.adjusted_r2, at.aic, at.bic, ", ".join(map(title, at.failed)))
            for at in result.lambda_profile
        ]
        header = ("λ", "adj. R²", "AIC", "BIC", "gates failed")
        yield Grid("lambda", "The best model's terms at each λ", header, rows, report_only=True)


def _misses(outcome: Outcome[SubsetResult], misses: Sequence[Miss]) -> Iterator[Block]:
    result = outcome.result
    for rank, miss in enumerate(misses, start=1):
        power = f", at λ = {miss.lambda_:.4g}" if _transforms(result) else ""
        score = f"{LABELS[result.ranked_by]} {miss.score:.4f}"
        yield Facts(
            [
                (f"Nearest miss {rank}", f"{_terms(outcome, miss.terms)}{power} ({score})"),
                *(("Fails", failure(name, check)) for name, check in miss.failed.items()),
                ("To admit it", "; ".join(map(str, miss.admit))),
            ]
        )


def failure(name: str, check: Check) -> str:
    text = title(name, check) + (f" ({remark})" if (remark := _remark(name, check)) else "")
    if name != "sign" and check.statistic is not None and check.critical is not None:
        text += f": {check.statistic:.4g} against {check.critical:.4g}"
    return text + ("" if check.p_value is None else f", p = {check.p_value:.3g}")
