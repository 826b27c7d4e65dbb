"""Searched terms and methods in words, and the chosen terms as expressions."""

from __future__ import annotations

from collections.abc import Mapping

from specreg.data.coding import Coding
from specreg.errors import listing
from specreg.procedures.prescreen.records import ROW, SearchedTerm
from specreg.spec.expressions import Apply, Expression, Name, parse, unparse

COVARIANCES = {
    "gauss_newton": "Gauss-Newton regression",
    "robust": "Gauss-Newton regression, robust to heteroskedasticity (HC1)",
    "kernel": "Gauss-Newton regression with each break smoothed by a normal kernel",
    "bootstrap": "conditional bootstrap of the whole search",
    "wild": "wild bootstrap of the whole search",
}
_FORMS = {
    "box_cox": "(w^gamma - 1) / gamma",
    "ramp": "max(gamma - w, 0)",
    "break": "w <= gamma",
    "decay": "exp(-gamma * w)",
}


def _filled(tree: Expression, parts: Mapping[str, Expression]) -> Expression:
    if isinstance(tree, Apply):
        return Apply(tree.operator, tuple(_filled(part, parts) for part in tree.operands))
    return parts.get(tree.name, tree) if isinstance(tree, Name) else tree


def _text(term: SearchedTerm, codings: Mapping[str, Coding], gamma: list[Expression]) -> str:
    """The term's expression, with the data's own names and these in place of its parameters."""
    data = [Name("row") if name == ROW else parse(codings[name].source) for name in term.variables]
    if term.transform == "expression":
        parts = dict(zip((*term.variables, *term.parameters), (*data, *gamma), strict=True))
        return unparse(_filled(parse(term.expression), parts))
    return unparse(_filled(parse(_FORMS[term.transform]), {"w": data[0], "gamma": gamma[0]}))


def formula(term: SearchedTerm, codings: Mapping[str, Coding]) -> str:
    """What the term is, for a reader."""
    if term.transform == "candidates":
        groups = [f"[{', '.join(group)}]" if group[1:] else group[0] for group in term.candidates]
        return f"one of {listing(groups, most=12)}"
    text = _text(term, codings, list(map(Name, term.parameters)))
    if term.transform != "break":
        return text
    shifted = ["the level"] * term.intercept + [f"the slope of {name}" for name in term.slopes]
    return f"1({text}), a shift in {listing(shifted)}"


def chosen_terms(
    term: SearchedTerm, codings: Mapping[str, Coding], gamma: list[float]
) -> list[str]:
    """The term at its estimate, as regressors for another spec."""
    if term.transform == "candidates":
        return [codings[name].source for name in term.candidates[int(gamma[0]) - 1]]
    if term.transform == "box_cox" and abs(gamma[0]) < 1e-8:
        return [f"log({codings[term.variables[0]].source})"]
    text = _text(term, codings, [parse(repr(value)) for value in gamma])
    if term.transform != "break":
        return [f"({text})"]
    slopes = [f"({text}) * ({codings[name].source})" for name in term.slopes]
    return [f"({text})"] * term.intercept + slopes
