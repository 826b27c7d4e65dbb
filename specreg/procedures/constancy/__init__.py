"""Are the coefficients constant, or do they follow a random walk? (Nyblom and Mäkeläinen 1983)"""

from __future__ import annotations

from typing import Any

from specreg.data.dataset import Dataset
from specreg.errors import SpecregError, listing
from specreg.procedures.base import Context, Procedure
from specreg.procedures.constancy.notes import notes
from specreg.procedures.constancy.plan import ConstancyPlan, make_plan
from specreg.procedures.constancy.result import ConstancyResult, Decision
from specreg.procedures.constancy.run import analyse
from specreg.procedures.constancy.simulate import study
from specreg.procedures.records import HypothesisTest, ModelData, Regression, Study
from specreg.spec.node import Node


class Constancy(Procedure[ConstancyPlan, ConstancyResult]):
    name = "constancy"
    result_type = ConstancyResult

    def plan(self, spec: Node, data: Dataset) -> ConstancyPlan:
        return make_plan(spec, data)

    def run(self, plan: ConstancyPlan, context: Context) -> ConstancyResult:
        result = analyse(plan)
        context.notes.extend(notes(plan, result))
        return result

    def simulate(
        self, plan: ConstancyPlan, result: ConstancyResult, draws: int, context: Context
    ) -> Study:
        return study(plan, result, draws, context)

    def regression(self, result: ConstancyResult, rank: int) -> Regression:
        if rank != 1:
            raise SpecregError(f"a constancy result has one model, so there is no model {rank}")
        return result.model

    def model_data(self, plan: ConstancyPlan, result: ConstancyResult, rank: int) -> ModelData:
        self.regression(result, rank)
        sample, design = plan.sample, plan.design
        y = sample.column(plan.dependent)
        return ModelData(
            plan.dependent.name, y, design.names, design.x, design.intercept, sample.weights
        )

    def tests(self, result: ConstancyResult, rank: int) -> dict[str, HypothesisTest]:
        self.regression(result, rank)
        alternative = f"a random walk in {listing(result.varying)}"

        def test(found: Decision, method: str, name: str, **parameters: float) -> HypothesisTest:
            return HypothesisTest(
                method, name, found.statistic, found.p_value, alternative, parameters
            )

        tests = {"lmpi": test(result.lmpi, "Locally most powerful invariant test", "L")}
        for f in result.lamotte_mcwhorter:
            tests[f"f_{f.g}"] = test(
                f, "LaMotte and McWhorter's test", "F", g=f.g, df1=f.df1, df2=f.df2
            )
        for best in result.point_optimal:
            method = "Point-optimal invariant test"
            tests[f"point_optimal_{best.rho!r}"] = test(best, method, "ratio", rho=best.rho)
        return tests

    def table(self, result: ConstancyResult) -> list[dict[str, Any]]:
        kinds: dict[str, tuple[Decision, ...]] = {
            "lmpi": (result.lmpi,),
            "limiting": (result.limiting,),
            "lamotte_mcwhorter": result.lamotte_mcwhorter,
            "point_optimal": result.point_optimal,
        }
        keys = ("g", "rho", "statistic", "critical", "p_value", "reject")
        return [
            {"test": kind, **{key: getattr(test, key, None) for key in keys}}
            for kind, tests in kinds.items()
            for test in tests
        ]

    def overview(self, result: ConstancyResult, rank: int) -> dict[str, Any]:
        return {**vars(result.lmpi), "rho": result.drift.rho, **super().overview(result, rank)}


PROCEDURE = Constancy()
