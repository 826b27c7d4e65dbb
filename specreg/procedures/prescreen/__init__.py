"""Prescreened least squares (McFadden, 1998): searched regressors with honest errors."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from specreg.data.dataset import Dataset
from specreg.data.new_data import NewData
from specreg.errors import SpecregError
from specreg.numerics.distributions import t_critical
from specreg.procedures.base import Context, Procedure
from specreg.procedures.prescreen import build, inference, predict, run, simulate
from specreg.procedures.prescreen.centring import Units
from specreg.procedures.prescreen.plan import PrescreenPlan, make_plan
from specreg.procedures.prescreen.profiles import region
from specreg.procedures.prescreen.records import PrescreenResult
from specreg.procedures.prescreen.resampling import percentiles
from specreg.procedures.prescreen.wording import chosen_terms
from specreg.procedures.records import (
    ChosenModel,
    Estimates,
    HypothesisTest,
    ModelData,
    Study,
)
from specreg.spec.node import Node


def _limits(result: PrescreenResult, level: float) -> list[Any]:
    """Each coefficient's and parameter's interval, by its own method, at another level."""
    working, units = result.working, Units(result.working.centring, result.searched)
    if math.isclose(level, result.level):
        return [*result.intervals.values(), *(p.interval for p in result.parameters.values())]
    if working.replicates is not None:
        return percentiles(units.reported(working.replicates), level).tolist()
    estimates = units.reported(working.estimates)
    limits = inference.t_intervals(estimates, result.joint_covariance, result.df, level).tolist()
    stretch = t_critical(level / 2, result.df) / t_critical(result.level / 2, result.df)
    for at, (name, p) in enumerate(result.parameters.items(), start=len(result.coefficients)):
        if p.interval_method == "profile":
            limits[at] = region(result.profile[name], p.estimate, result.ssr, stretch)
    return limits


class Prescreen(Procedure[PrescreenPlan, PrescreenResult]):
    name = "prescreen"
    result_type = PrescreenResult

    def plan(self, spec: Node, data: Dataset) -> PrescreenPlan:
        return make_plan(spec, data)

    def run(self, plan: PrescreenPlan, context: Context) -> PrescreenResult:
        return run.run(plan, context)

    def simulate(
        self, plan: PrescreenPlan, result: PrescreenResult, draws: int, context: Context
    ) -> Study:
        return simulate.simulate(plan, result, draws, context)

    def predict(
        self, spec: Node, result: PrescreenResult, new: NewData, rank: int, level: float
    ) -> Estimates:
        return predict.predict(self.regression(result, rank), new, level)

    def regression(self, result: PrescreenResult, rank: int) -> PrescreenResult:
        if rank != 1:
            raise SpecregError(f"a prescreen result has one model, not {rank}; ask for model 1")
        return result

    def model_data(self, plan: PrescreenPlan, result: PrescreenResult, rank: int) -> ModelData:
        """The regression at the chosen γ, whose errors are the naive ones."""
        columns, sample = [plan.design.x], plan.sample
        for term in self.regression(result, rank).searched:
            own = [result.parameters[name] for name in term.parameters]
            transform = build.transform(
                term, lambda name: build.sample_columns(sample, name), [p.range for p in own]
            )
            columns.append(transform.columns(np.array([[p.estimate for p in own]]))[0].T)
        y, x = sample.column(plan.dependent), np.column_stack(columns)
        return ModelData(plan.dependent.name, y, plan.names, x, result.intercept, sample.weights)

    def intervals(
        self, result: PrescreenResult, rank: int, level: float
    ) -> dict[str, tuple[float, float]]:
        """For the coefficients, and then the parameters that are numbers."""
        limits = _limits(self.regression(result, rank), 1 - level)
        listed = {term.parameters[0] for term in result.searched if term.candidates}
        k, found = len(result.coefficients), {}
        for at, name in enumerate([*result.coefficients, *result.parameters]):
            if name not in found and (at < k or name not in listed):
                found[name] = (limits[at][0], limits[at][1])
        return found

    def tests(self, result: PrescreenResult, rank: int) -> dict[str, HypothesisTest]:
        test = self.regression(result, rank).test
        alternative = "the searched terms have a coefficient that is not 0"
        df: dict[str, float] = {"df1": test.df1, "df2": test.df2}
        method = "Largest F over the search, against its simulated null distribution"
        search = HypothesisTest(
            method, "sup F", test.statistic, test.p_value, alternative, {"draws": test.draws}
        )
        method = "F test that ignores the search"
        naive = HypothesisTest(method, "F", test.statistic, test.naive_p_value, alternative, df)
        return {"search": search, "naive": naive} if test.draws else {"naive": naive}

    def table(self, result: PrescreenResult) -> list[dict[str, Any]]:
        rows = [
            {
                "term": name,
                **vars(coefficient),
                "lower": result.intervals[name][0],
                "upper": result.intervals[name][1],
                "naive_std_error": result.naive.coefficients[name].std_error,
                "label": "",
            }
            for name, coefficient in result.coefficients.items()
        ]
        for name, p in result.parameters.items():
            known = {"term": name, "estimate": p.estimate, "std_error": p.std_error}
            known |= {"lower": p.interval[0], "upper": p.interval[1], "label": p.label}
            rows.append(dict.fromkeys(rows[0], math.nan) | known)
        return rows

    def overview(self, result: PrescreenResult, rank: int) -> dict[str, Any]:
        test = {"statistic": result.test.statistic, "p_value": result.test.p_value}
        return super().overview(result, rank) | {"ssr": result.ssr} | test

    def chosen(self, plan: PrescreenPlan, result: PrescreenResult) -> ChosenModel:
        regressors = [term.source for term in plan.regressors]
        for term in result.searched:
            gamma = [result.parameters[name].estimate for name in term.parameters]
            regressors += chosen_terms(term, plan.sample.codings, gamma)
        caveat = "The searched terms enter this step at their estimates, as if γ were known."
        return ChosenModel(plan.dependent.source, tuple(regressors), result.intercept, (caveat,))


PROCEDURE = Prescreen()
