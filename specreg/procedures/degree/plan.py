"""A degree spec to its plan. The columns are decomposed here, since that is the rank check."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from specreg.data.dataset import Dataset
from specreg.data.sample import Sample, Term
from specreg.errors import listing, suggest
from specreg.numerics import Floats
from specreg.numerics.least_squares import ROUNDING
from specreg.procedures.degree.columns import (
    Columns,
    constant_columns,
    plain_columns,
    polynomial_columns,
)
from specreg.procedures.degree.ladder import Ladder, project
from specreg.procedures.degree.rules import Rule
from specreg.spec.expressions import Name
from specreg.spec.node import Node

_POLYNOMIAL = ("polynomial", "trend_surface")
METHODS = {
    "stagewise": "Bauer and Hackl's stagewise rejective procedure",
    "anderson": "Anderson's step-down procedure",
    "consistent": "Bauer and Hackl's consistent rule",
}


@dataclass(frozen=True)
class Truth:
    """What `simulate` states. What it leaves out is taken from the result."""

    degree: int | None
    coefficients: dict[str, float] | None
    sigma: float | None


@dataclass(frozen=True)
class DegreePlan:
    """`terms` are the lags or the candidates; a polynomial has `variables` in their place."""

    sample: Sample
    family: str
    basis: str | None
    m: int
    dependent: Term
    intercept: bool
    controls: tuple[Term, ...]
    variables: tuple[Term, ...]
    terms: tuple[Term, ...]
    columns: Columns
    ladder: Ladder
    effects: Floats
    residuals: Floats  # of the full fit, times the roots of the weights
    rule: Rule
    directions: bool
    truth: Truth

    @property
    def ssr(self) -> float:
        return float(self.residuals @ self.residuals)

    @property
    def tested(self) -> list[str]:
        """A name for each tested term."""
        count = len(self.ladder.sizes)
        if self.family == "trend_surface":
            return [f"degree {self.m + 1 + k}" for k in range(count)]
        return [*(term.name for term in self.terms)][-count:] or list(self.columns.names[-count:])

    def describe(self) -> list[tuple[str, str]]:
        rule, fixed = self.rule, self.columns.names[: self.ladder.edges[0]]
        facts = [
            ("Dependent", self.dependent.name),
            ("Always in", listing(fixed, most=20) or "nothing"),
            ("Tested", listing(self.tested, most=20)),
            *([("Basis", self.basis)] if self.basis else []),
            ("Method", METHODS[rule.method]),
        ]
        if rule.method == "consistent":
            return [*facts, ("Limit", f"a term is kept when |t| > {rule.limit:.4g}")]
        shares = listing([f"{rule.level * w / rule.weights.sum():.3g}" for w in rule.weights], 20)
        return [*facts, ("Total level", f"{rule.level:g}, shared among the terms as {shares}")]


def make_plan(spec: Node, data: Dataset) -> DegreePlan:
    _settle_keys(spec)
    family, intercept = spec.value["family"], spec.value["intercept"]
    dependent, controls = data.variable(spec["dependent"]), data.terms(spec.each("regressors"))
    variables = [data.variable(node) for node in spec.each("variable")]
    candidates = data.terms(spec.each("candidates"))
    spec.check()
    terms = candidates or _lags(spec, data, variables or [dependent])
    sample, m = data.sample(intercept=intercept), spec.value_of("degree", {}).get("m", 0)
    design = sample.design([*controls, *terms], intercept=intercept)
    if family in _POLYNOMIAL:
        ones = constant_columns(sample, controls, intercept=intercept)
        columns = polynomial_columns(sample, design, ones, variables, spec)
        degrees = range(m + 1, spec.value["degree"]["q"] + 1)
        sizes = [math.comb(degree + len(variables) - 1, degree) for degree in degrees]
    else:
        columns = plain_columns(sample, design, spec.get("candidates") or spec["degree"]["q"])
        sizes = [len(sample.columns(term)) for term in terms[m + (family == "distributed_lag") :]]
    if spec.value["directions"] and max(sizes) > 1:
        message = "a term of several coefficients has no one direction"
        spec["directions"].problem(f"{message}; remove `directions`")
    edges = len(columns.names) - sum(sizes) + np.cumsum([0, *sizes])
    basis = spec.value_of("basis")
    effects, residuals = _fit(spec, sample, dependent, columns)
    return DegreePlan(
        sample=sample,
        family=family,
        basis=basis,
        m=m,
        dependent=dependent,
        intercept=intercept,
        controls=tuple(controls),
        variables=tuple(variables),
        terms=tuple(terms),
        columns=columns,
        ladder=Ladder(sample.n, columns.triangle, columns.to_units, edges, basis != "orthogonal"),
        effects=effects,
        residuals=residuals,
        rule=_rule(spec, sample.n, len(sizes)),
        directions=spec.value["directions"],
        truth=_truth(spec, columns.names),
    )


def _settle_keys(spec: Node) -> None:
    """Refuse the keys that the family and the method do not use, and fill in those that they do."""
    family = spec.value["family"]
    nested = family != "unordered"
    method = spec.settle("method", "stagewise" if nested else "consistent")
    if not nested and method != "consistent":
        spec["method"].problem(f"{method} needs terms in an order; use `method: consistent`")
    by_family = {
        "variable": family not in ("autoregressive", "unordered"),
        "degree": nested,
        "candidates": not nested,
    }
    examples = {"variable": "x", "degree": "{m: 0, q: 5}", "candidates": "[x1, x2, x3]"}
    said = " ".join(problem.message for problem in spec.document.problems)
    for key, used in by_family.items():
        if used and key not in spec and f"`{key}`" not in said:  # a faulty key has been set aside
            spec.problem(f"the family {family} needs `{key}`; add it, as in {key}: {examples[key]}")
    consistent = method == "consistent"
    by_method = {
        "level": not consistent or spec.value["directions"],
        "importance": not consistent,
        "limit": consistent,
    }
    for setting, uses in (("family", by_family | {"basis": nested}), ("method", by_method)):
        for key in (key for key, used in uses.items() if key in spec and not used):
            message = f"the {setting} {spec.value[setting]} does not use `{key}`"
            spec[key].problem(f"{message}; remove it, or change `{setting}`", key=True)
    if nested:
        spec.settle("basis", "orthogonal")
    if by_method["level"]:
        spec.settle("level", 0.05)
    if consistent:
        spec.settle("limit", {})
        spec["limit"].settle("c", 1)
        spec["limit"].settle("gamma", 0.25)
    _check_counts(spec)


def _check_counts(spec: Node) -> None:
    surface, count = spec.value["family"] == "trend_surface", len(spec.each("variable"))
    if count and surface != (count > 1):
        spec["variable"].problem(
            "a trend surface needs two or more variables; list them, as in [east, north]"
            if surface
            else "this family takes one variable; name one, or use `family: trend_surface`"
        )
    if "degree" not in spec:
        return
    m, q = spec.value["degree"]["m"], spec.value["degree"]["q"]
    if m >= q:
        spec["degree"].problem(f"m = {m} and q = {q} leave nothing to test; make q larger than m")
    elif "importance" in spec and len(spec.value["importance"]) != q - m:
        message = f"`importance` has {len(spec.value['importance'])} weights"
        spec["importance"].problem(f"{message}; give {q - m}, for degrees {m + 1} to {q}")


def _lags(spec: Node, data: Dataset, variables: list[Term]) -> list[Term]:
    """All q lags are declared, so that every order is fitted on the same rows."""
    if spec.value["family"] in _POLYNOMIAL:
        return []
    q, own = spec["degree"]["q"], "variable" not in spec
    if q.value >= data.table.n:
        raise q.error(f"{q.value} lags leave none of the {data.table.n} rows; lower q")
    node = spec["dependent"] if own else spec.each("variable")[0]
    text = variables[0].source if isinstance(variables[0].tree, Name) else variables[0].name
    lags = [data.variable(node, f"lag({text}, {k})") for k in range(1, q.value + 1)]
    return lags if own else [variables[0], *lags]


def _fit(spec: Node, sample: Sample, dependent: Term, columns: Columns) -> tuple[Floats, Floats]:
    y = sample.column(dependent) * (1 if sample.weights is None else np.sqrt(sample.weights))
    effects, residuals = project(columns.basis, y)
    if np.abs(residuals).max() <= ROUNDING * np.abs(y).max():
        raise spec["dependent"].error(
            f"the largest model fits '{dependent.name}' exactly, so there is no error to test "
            "against; check the dependent variable and the terms"
        )
    return effects, residuals


def _rule(spec: Node, n: int, terms: int) -> Rule:
    limit = spec.value_of("limit")
    return Rule(
        method=spec.value["method"],
        level=float(spec.value_of("level", math.nan)),
        weights=np.array(spec.value_of("importance", [1] * terms), dtype=float),
        limit=limit["c"] * n ** limit["gamma"] if limit else math.nan,
        nested="degree" in spec,
    )


def _truth(spec: Node, names: tuple[str, ...]) -> Truth:
    if (node := spec.get("simulate")) is None:
        return Truth(None, None, None)
    degree, span = node.value_of("degree"), spec.value_of("degree")
    if degree is not None:
        if span is None or "coefficients" in node:
            node["degree"].problem("`coefficients` states the truth here; remove `degree`")
        elif not span["m"] <= degree <= span["q"]:
            node["degree"].problem(f"use a degree from m = {span['m']} to q = {span['q']}")
    coefficients = None
    if "coefficients" in node:
        coefficients, unspaced = {}, {name.replace(" ", ""): name for name in names}
        for key, value in node["coefficients"].items():
            name = key if key in names else unspaced.get(key.replace(" ", ""), key)
            if name not in names:
                value.problem(
                    f"the model has no coefficient '{key}'; {suggest(key, names)}", key=True
                )
            coefficients[name] = float(value.value)
    return Truth(degree, coefficients, node.value_of("sigma"))
