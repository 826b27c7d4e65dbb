"""`panel`: which units' AR(1) coefficients differ from φ₀ (Hu and Hwang, 2015)."""

from __future__ import annotations

from typing import Any

from specreg.data.dataset import Dataset
from specreg.procedures.base import Context, Procedure
from specreg.procedures.panel import wording
from specreg.procedures.panel.plan import PanelPlan, make_plan
from specreg.procedures.panel.result import PanelResult
from specreg.procedures.panel.run import run_panel
from specreg.procedures.panel.simulate import simulate_panel
from specreg.procedures.records import HypothesisTest, Study
from specreg.spec.node import Node


class Panel(Procedure[PanelPlan, PanelResult]):
    name = "panel"
    result_type = PanelResult

    def plan(self, spec: Node, data: Dataset) -> PanelPlan:
        return make_plan(spec, data)

    def run(self, plan: PanelPlan, context: Context) -> PanelResult:
        return run_panel(plan, context)

    def simulate(self, plan: PanelPlan, result: PanelResult, draws: int, context: Context) -> Study:
        return simulate_panel(plan, result, draws, context)

    def counts(self, plan: PanelPlan) -> dict[str, int]:
        return {"units": len(plan.names), "left_out": len(plan.left_out)}

    def tests(self, result: PanelResult, rank: int) -> dict[str, HypothesisTest]:
        name = result.statistic
        method = f"Panel AR(1) test ({wording.STATISTICS[name]}), with a pooled bootstrap p-value"
        alternative = wording.alternative(result.phi0, result.alternative)
        return {
            label: HypothesisTest(
                method, name, getattr(unit, name), unit.p_value, alternative, {"df": unit.df}
            )
            for label, unit in result.units.items()
        }

    def table(self, result: PanelResult) -> list[dict[str, Any]]:
        return [{"unit": name, **vars(unit)} for name, unit in result.units.items()]

    def overview(self, result: PanelResult, rank: int) -> dict[str, Any]:
        prior = result.chosen_prior
        return {
            "units": len(result.units),
            "left_out": len(result.left_out),
            "statistic": result.statistic,
            "critical": result.critical[result.statistic],
            "rejected": result.rejected[result.statistic],
            **{key: getattr(prior, key) for key in ("mu", "tau2", "theta1")},
        }


PROCEDURE = Panel()
