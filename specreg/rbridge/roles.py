"""The part of R's brief that is each procedure's own: which term plays which role.

All of it comes from reading the spec. Nothing here is a statistic.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import fields
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np

from specreg.plan import Plan
from specreg.procedures.prescreen.build import family
from specreg.procedures.prescreen.records import ROW
from specreg.procedures.prescreen.settings import Settings
from specreg.rbridge.trees import arithmetic
from specreg.spec.expressions import names, parse

if TYPE_CHECKING:
    from specreg.procedures.constancy.plan import ConstancyPlan
    from specreg.procedures.degree.plan import DegreePlan
    from specreg.procedures.panel.plan import PanelPlan
    from specreg.procedures.prescreen.plan import PrescreenPlan
    from specreg.procedures.subset.gates.base import Gate
    from specreg.procedures.subset.plan import SubsetPlan


def _names(terms: Any) -> list[str]:
    return [term.name for term in terms]


def _from_one(places: Iterable[int]) -> list[int]:
    return [place + 1 for place in places]


def _gate(gate: Gate) -> dict[str, Any]:
    told = {"key": gate.key, "name": gate.name, **vars(gate)}
    if "columns" in told:
        told["columns"] = {name: column + 1 for name, column in told["columns"].items()}
        told["lambdas"] = _from_one(told["lambdas"])
    return told | ({"tree": arithmetic(told["tree"])} if "tree" in told else {})


def _subset(plan: SubsetPlan) -> dict[str, Any]:
    problem = plan.problem
    gates = {gate.key: gate for gate in problem.gates}

    def declared(key: str, setting: str) -> str | None:
        """The name under which the sample holds a gate's variable."""
        text = (getattr(gates.get(key), setting, None) or "").strip()
        if not text or text in plan.sample.codings:
            return text or None
        return names(parse(text))[0].name

    return {
        "dependent": plan.dependent,
        "intercept": problem.intercept,
        "terms": _names(problem.terms),
        "signs": [term.sign for term in problem.terms],
        "clusters": [
            vars(cluster) | {"units": [_from_one(unit) for unit in cluster.units]}
            for cluster in problem.space.clusters
        ],
        "lambdas": problem.box_cox.lambdas,
        "transforms_y": problem.box_cox.dependent,
        "transformed": np.array(_from_one(problem.box_cox.columns), int),
        "constraints": problem.constraints and vars(problem.constraints),
        "errors": vars(problem.covariance),
        "gates": [_gate(gate) for gate in problem.gates],
        "chow_first": declared("chow", "first"),
        "order_by": declared("goldfeld_quandt", "order_by"),
        "rank": vars(problem.rank),
        "truth": vars(plan.truth),
        "lag_columns": np.array(_from_one(problem.own_lags), int),
        "lag_orders": np.array(list(problem.own_lags.values()), int),
        "feedback": np.array(_from_one(problem.feedback), int),
        "variables": {name: _from_one(columns) for name, columns in plan.variables.items()},
    }


def _degree(plan: DegreePlan) -> dict[str, Any]:
    return {
        "dependent": plan.dependent.name,
        "controls": _names(plan.controls),
        "variables": _names(plan.variables),
        "terms": _names(plan.terms),
        "tested": plan.tested,
        "columns": plan.columns.names,
    }


def _constancy(plan: ConstancyPlan) -> dict[str, Any]:
    return {
        "dependent": plan.dependent.name,
        "regressors": _names(plan.regressors),
        "varying": plan.varying_names,
    }


def _prescreen(plan: PrescreenPlan) -> dict[str, Any]:
    problem, terms = plan.problem, plan.searched
    model, families = problem.model, [family(term) for term in terms]
    # An expression is like no other, and only knots and breaks keep their distance.
    alike = [t if term.expression else families.index(families[t]) for t, term in enumerate(terms)]
    placed = [j for j, t in enumerate(model.term_of) if terms[t].transform in ("break", "ramp")]
    pairs = [
        (i, j)
        for i, j in combinations(placed, 2)
        if alike[model.term_of[i]] == alike[model.term_of[j]]
    ]
    return {field.name: getattr(problem, field.name) for field in fields(Settings)} | {
        "dependent": plan.dependent.name,
        "regressors": _names(plan.regressors),
        "intercept": plan.design.intercept,
        "coefficients": plan.names,
        "searched": [
            vars(term) | {"tree": term.expression and arithmetic(parse(term.expression))}
            for term in terms
        ],
        "widths": [len(term.columns) for term in terms],
        "family": _from_one(alike),
        "siblings": [_from_one(pair) for pair in pairs],
        "ranges": np.column_stack([model.low, model.high]),
        "listed": [j in problem.listed for j in range(len(model.parameters))],
        "row": ROW,
    }


def _panel(plan: PanelPlan) -> dict[str, Any]:
    told: dict[str, Any] = {"series": list(plan.sample.codings), "layout": "long"}
    if plan.layout != "long":
        pairs = plan.pairs
        told |= {"layout": "wide", "unit": pairs.spread(np.array(plan.names, dtype=object))}
        told |= {"period": pairs.period, "lagged": pairs.lagged, "current": pairs.current}
    return told


_ROLES: dict[str, Callable[[Any], dict[str, Any]]] = {
    "subset": _subset,
    "degree": _degree,
    "constancy": _constancy,
    "prescreen": _prescreen,
    "panel": _panel,
}


def roles(plan: Plan) -> dict[str, Any]:
    return _ROLES[plan.procedure](plan.details)
