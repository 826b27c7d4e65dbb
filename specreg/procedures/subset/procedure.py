"""`subset` as the engine sees it."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from specreg.data.dataset import Dataset
from specreg.data.new_data import NewData
from specreg.procedures.base import Context, Procedure
from specreg.procedures.records import (
    ChosenModel,
    Estimates,
    HypothesisTest,
    ModelData,
    Study,
    t_intervals,
)
from specreg.procedures.subset import uses
from specreg.procedures.subset.bound import search
from specreg.procedures.subset.findings import findings
from specreg.procedures.subset.gates.titles import statistic_name, title
from specreg.procedures.subset.notes import notes
from specreg.procedures.subset.plan import SubsetPlan, make_plan
from specreg.procedures.subset.results import Model, SubsetResult
from specreg.procedures.subset.simulate import simulate
from specreg.procedures.subset.stability import stability
from specreg.spec.node import Node


class Subset(Procedure[SubsetPlan, SubsetResult]):
    name = "subset"
    result_type = SubsetResult

    def plan(self, spec: Node, data: Dataset) -> SubsetPlan:
        return make_plan(spec, data)

    def run(self, plan: SubsetPlan, context: Context) -> SubsetResult:
        result = self.fit(plan, context)
        return replace(result, stability=stability(plan, result, context))

    def fit(self, plan: SubsetPlan, context: Context) -> SubsetResult:
        tally, outcome = search(plan.problem, plan.search, context)
        result = findings(plan, tally, outcome)
        context.notes.extend(notes(plan, tally, result))
        return result

    def simulate(
        self, plan: SubsetPlan, result: SubsetResult, draws: int, context: Context
    ) -> Study:
        return simulate(plan, result, draws, context)

    def succeeded(self, result: SubsetResult) -> bool:
        return bool(result.models)

    def proven(self, result: SubsetResult) -> bool:
        return result.search.proven

    def counts(self, plan: SubsetPlan) -> dict[str, int]:
        return {"candidates": plan.problem.candidates, "subsets": plan.problem.space.count}

    def regression(self, result: SubsetResult, rank: int) -> Model:
        return uses.ranked(result, rank)

    def model_data(self, plan: SubsetPlan, result: SubsetResult, rank: int) -> ModelData:
        return uses.model_data(plan, result, rank)

    def intervals(
        self, result: SubsetResult, rank: int, level: float
    ) -> dict[str, tuple[float, float]]:
        model = self.regression(result, rank)
        return t_intervals(replace(model, df=model.inference_df), level)

    def tests(self, result: SubsetResult, rank: int) -> dict[str, HypothesisTest]:
        return {
            name: HypothesisTest(
                title(name, check),
                statistic_name(name, check),
                check.statistic,
                check.p_value,
                parameters=dict(
                    zip(["df"] if len(check.df) == 1 else ["df1", "df2"], check.df, strict=False)
                ),
            )
            for name, check in self.regression(result, rank).tests.items()
            if check.statistic is not None and check.p_value is not None
        }

    def table(self, result: SubsetResult) -> list[dict[str, Any]]:
        return [
            {"model": rank, "lambda": model.lambda_, "term": name, **vars(coefficient)}
            for rank, model in enumerate(result.models, start=1)
            for name, coefficient in model.coefficients.items()
        ]

    def overview(self, result: SubsetResult, rank: int) -> dict[str, Any]:
        model = self.regression(result, rank)
        search = {"candidates": result.candidates, "passed": result.passed}
        own = {"lambda": model.lambda_, "total_level": model.total_level}
        return super().overview(result, rank) | own | search

    def predict(
        self, spec: Node, result: SubsetResult, new: NewData, rank: int, level: float
    ) -> Estimates:
        return uses.predict(result, new, rank, level)

    def chosen(self, plan: SubsetPlan, result: SubsetResult) -> ChosenModel:
        return uses.chosen(plan, result)
