"""The degree of a polynomial, or a lag length, by multiple tests (Bauer and Hackl 1985)."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np

from specreg.data.dataset import Dataset
from specreg.data.new_data import NewData
from specreg.errors import SpecregError
from specreg.procedures.base import Context, Procedure
from specreg.procedures.degree.columns import monomial_tree
from specreg.procedures.degree.notes import notes
from specreg.procedures.degree.plan import DegreePlan, make_plan
from specreg.procedures.degree.polynomials import monomials
from specreg.procedures.degree.refit import polynomial_estimates, polynomial_values
from specreg.procedures.degree.result import DegreeResult, Polynomial
from specreg.procedures.degree.run import choose
from specreg.procedures.degree.simulate import study
from specreg.procedures.records import (
    ChosenModel,
    Estimates,
    HypothesisTest,
    ModelData,
    Regression,
    Study,
    linear_estimates,
)
from specreg.spec.expressions import Apply, Expression, ExpressionError, Number, parse, unparse
from specreg.spec.node import Node


class Degree(Procedure[DegreePlan, DegreeResult]):
    name = "degree"
    result_type = DegreeResult

    def plan(self, spec: Node, data: Dataset) -> DegreePlan:
        return make_plan(spec, data)

    def run(self, plan: DegreePlan, context: Context) -> DegreeResult:
        result, fit = choose(plan)
        context.notes.extend(notes(plan, result, fit))
        return result

    def simulate(
        self, plan: DegreePlan, result: DegreeResult, draws: int, context: Context
    ) -> Study:
        return study(plan, result, draws, context)

    def regression(self, result: DegreeResult, rank: int) -> Regression:
        if rank != 1:
            raise SpecregError(f"a degree result has one model, so there is no model {rank}")
        return result.model

    def model_data(self, plan: DegreePlan, result: DegreeResult, rank: int) -> ModelData:
        """Centred powers stand in for raw ones that `lm` would drop as collinear."""
        sample, names = plan.sample, tuple(self.regression(result, rank).coefficients)
        kept = [term for term in plan.terms if term.name in result.model.terms]
        x = sample.design([*plan.controls, *kept], intercept=plan.intercept).x
        if found := result.polynomial:
            values = np.column_stack([sample.column(term) for term in plan.variables])
            values -= _origin(found)
            terms = monomials(len(plan.variables), result.degree or 0, constant=False)
            x = np.column_stack([x, *(values[:, term].prod(axis=1) for term in terms)])
            names = tuple(found.centred) if found.raw_powers_collinear else names
        y = sample.column(plan.dependent)
        return ModelData(plan.dependent.name, y, names, x, plan.intercept, sample.weights)

    def tests(self, result: DegreeResult, rank: int) -> dict[str, HypothesisTest]:
        self.regression(result, rank)
        tests = {}
        for term in result.terms:
            method = f"Test of {term.name} in the full fit, unadjusted"
            name, statistic = ("t", term.t) if term.df == 1 else ("F", term.f)
            df = {"df": result.df} if term.df == 1 else {"df1": term.df, "df2": result.df}
            tests[term.name] = HypothesisTest(
                method, name, statistic, term.p_value, "not zero", {**df}
            )
        return tests

    def overview(self, result: DegreeResult, rank: int) -> dict[str, Any]:
        return {"degree": result.degree, **super().overview(result, rank)}

    def predict(
        self, spec: Node, result: DegreeResult, new: NewData, rank: int, level: float
    ) -> Estimates:
        model, intercept = self.regression(result, rank), spec.value["intercept"]
        if (found := result.polynomial) is None:
            x = new.design(model.terms, intercept=intercept)
            return linear_estimates(model, x, level, new.weights())
        x = new.design(found.variables, intercept=False)
        values = polynomial_values(found, result.degree or 0, x)
        working = np.hstack([new.design(found.controls, intercept=intercept), values])
        working[np.isnan(x).any(axis=1)] = np.nan
        return polynomial_estimates(model, found, working, level, new.weights())

    def chosen(self, plan: DegreePlan, result: DegreeResult) -> ChosenModel:
        kept = [
            term.source for term in (*plan.controls, *plan.terms) if term.name in result.model.terms
        ]
        if found := result.polynomial:
            terms = monomials(len(plan.variables), result.degree or 0, constant=False)
            kept += [unparse(monomial_tree(plan.variables, term, _origin(found))) for term in terms]
        return ChosenModel(plan.dependent.source, tuple(kept), plan.intercept)

    def adopt(self, model: ChosenModel, step: Node) -> dict[str, Any]:
        """The terms that the step tests are not also its controls."""
        family = step.value_of("family", "polynomial")
        texts = [node.value for node in (*step.each("variable"), *step.each("candidates"))]
        own = set()
        for text in [model.dependent] if family == "autoregressive" else texts:
            with suppress(ExpressionError):
                own.add(parse(str(text)))
        keys = super().adopt(model, step)
        operators = {"polynomial": ("^", "*"), "trend_surface": ("^", "*"), "unordered": ()}
        built = operators.get(str(family), ("lag",))
        controls = [
            text for text in keys.pop("regressors", ()) if not _made_of(parse(text), own, built)
        ]
        return keys | ({"regressors": controls} if controls else {})


def _origin(found: Polynomial) -> tuple[float, ...]:
    return found.origin if found.raw_powers_collinear else (0.0,) * len(found.origin)


def _made_of(tree: Expression, own: set[Expression], operators: tuple[str, ...]) -> bool:
    """Whether `tree` is one of `own`, or is built from them by `operators` and whole numbers."""
    if tree in own:
        return True
    if not isinstance(tree, Apply) or tree.operator not in operators:
        return False
    left, right = tree.operands
    whole = isinstance(right, Number) and float(right.value).is_integer()
    second = whole or (tree.operator == "*" and _made_of(right, own, operators))
    return second and _made_of(left, own, operators)


PROCEDURE = Degree()
