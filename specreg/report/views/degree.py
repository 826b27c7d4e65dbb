"""A degree result in words and tables."""

from __future__ import annotations

import math

from specreg.errors import listing
from specreg.outcome import Outcome
from specreg.procedures.degree.result import Choice, DegreeResult, Stage, TermTest
from specreg.report.document import Block, Brief, Cell, Facts, Grid, coefficient_grid

_METHODS = {
    "stagewise": "The stagewise rejective procedure",
    "anderson": "Anderson's step-down procedure",
    "consistent": "The consistent rule",
}
_UNITS = {"distributed_lag": "lag length", "autoregressive": "order"}
_SIGNS = {1: "positive", -1: "negative", 0: "none"}


def unit(result: DegreeResult) -> str:
    """What a degree is called in this family."""
    return _UNITS.get(result.family, "degree")


def conclusion(outcome: Outcome[DegreeResult]) -> str:
    result, spec = outcome.result, outcome.spec
    dependent, rule = outcome.label(spec["dependent"]), _METHODS[result.method]
    if result.limit is None:
        rule += f" at the {100 * spec['level']:g}% level"
    if result.degree is None:
        kept = listing([outcome.label(name) for name in result.selected], most=12)
        return f"{rule} keeps {kept or 'none of the candidates'} in the model of {dependent}."
    variables = spec.get("variable", [])
    names = " and ".join(
        map(outcome.label, variables if isinstance(variables, list) else [variables])
    )
    model = f"{dependent} on {names}" if names else f"the autoregression of {dependent}"
    span = f"{spec['degree']['m']} to {spec['degree']['q']}"
    return f"{rule} chooses {unit(result)} {result.degree}, out of {span}, for {model}."


def evidence(outcome: Outcome[DegreeResult]) -> list[Block]:
    result, labels = outcome.result, outcome.spec.get("labels", {})
    model, polynomial = result.model, result.polynomial
    blocks: list[Block] = [_terms(outcome), *([_stages(result)] if result.stages else [])]
    blocks.append(_fits(result) if result.fits else _choices(outcome))
    blocks.append(coefficient_grid(model.coefficients, labels, title="The chosen model"))
    if polynomial and polynomial.raw_powers_collinear and any(polynomial.origin):
        blocks.append(coefficient_grid(polynomial.centred, labels, "centred", "The same, centred"))
    fit = [("R²", model.r2), ("Adjusted R²", model.adjusted_r2), ("Sigma", model.sigma)]
    return [*blocks, Facts([*fit, ("Residual df", model.df)])]


def _p_value(test: TermTest | Stage) -> Cell:
    """A p-value that underflows is written from its logarithm."""
    if test.p_value > 1e-300:
        return Brief(test.p_value)
    exponent, fraction = divmod(test.log_p_value / math.log(10), 1)
    return f"{min(10**fraction, 9.9):.1f}e{exponent:.0f}"


def _terms(outcome: Outcome[DegreeResult]) -> Grid:
    result, terms = outcome.result, outcome.result.terms
    columns: dict[str, list[Cell]] = {"term": [outcome.label(term.name) for term in terms]}
    if any(term.df == 1 for term in terms):
        columns["t"] = [Brief(term.t) for term in terms]
    if any(term.df > 1 for term in terms):
        columns |= {"F": [Brief(term.f) for term in terms], "df": [term.df for term in terms]}
    columns["p-value"] = [_p_value(term) for term in terms]
    if result.limit is not None:
        size = "√F" if "F" in columns else "|t|"
        columns[f"{size} > {result.limit:.4g}"] = [term.f**0.5 > result.limit for term in terms]
    columns["in the model"] = [term.name in result.selected for term in terms]
    if result.directions:
        columns["direction"] = [_SIGNS[direction.sign] for direction in result.directions]
    basis = f"{outcome.spec['basis']} basis, " if "basis" in outcome.spec else ""
    title = f"Tests from the full fit ({basis}{result.df:,} residual df)"
    return Grid("terms", title, list(columns), list(zip(*columns.values(), strict=True)))


def _stages(result: DegreeResult) -> Grid:
    q, stagewise = result.terms[-1].degree, result.method == "stagewise"

    def decision(stage: Stage) -> str:
        if stage.reject:
            return f"reject: {'at least' if stagewise else 'choose'} {stage.degree}"
        return "accept: stop" if stagewise else f"accept: below {stage.degree}"

    rows = [
        (
            number,
            *([f"{stage.lowest} to {q}" if stage.lowest != q else str(q)] if stagewise else []),
            stage.degree,
            _p_value(stage),
            Brief(stage.threshold),
            decision(stage),
        )
        for number, stage in enumerate(result.stages, start=1)
    ]
    tested = ("open", "strongest") if stagewise else (unit(result),)
    title = "Stages" if stagewise else "Stages, each term tested as the last of its own fit"
    return Grid("stages", title, ("stage", *tested, "p-value", "threshold", "decision"), rows)


def _fits(result: DegreeResult) -> Grid:
    choosers = {result.method: result.degree}
    choosers |= {name.upper(): choice.degree for name, choice in result.criteria.items()}
    rows = [
        (
            *vars(fit).values(),
            ", ".join(name for name, degree in choosers.items() if degree == fit.degree),
        )
        for fit in result.fits
    ]
    header = (unit(result), "sigma", "adjusted R²", "AIC", "BIC", "chosen by")
    return Grid("fits", "Beside AIC and BIC", header, rows)


def _choices(outcome: Outcome[DegreeResult]) -> Grid:
    result = outcome.result
    choices = {result.method: Choice(None, result.selected)}
    choices |= {name.upper(): choice for name, choice in result.criteria.items()}
    rows = [
        (name, ", ".join(map(outcome.label, choice.selected)) or "none")
        for name, choice in choices.items()
    ]
    return Grid("choices", "Beside AIC and BIC", ("rule", "keeps"), rows)
