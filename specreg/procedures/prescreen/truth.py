"""The truth that a spec states under `simulate`."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from specreg.errors import suggest
from specreg.spec.node import Node

if TYPE_CHECKING:
    from specreg.procedures.prescreen.plan import PrescreenPlan


@dataclass(frozen=True)
class Truth:
    """Stated values by their place among the coefficients or parameters. The rest are fitted."""

    coefficients: dict[int, float] = field(default_factory=dict)
    parameters: dict[int, float] = field(default_factory=dict)
    sigma: float | None = None
    errors: str = "normal"


def _places(node: Node, key: str, known: list[str]) -> dict[int, Node]:
    places = {}
    for name, own in node[key].items() if key in node else []:
        if name in known:
            places[known.index(name)] = own
        else:
            message = f"the model has no {key.removesuffix('s')} '{name}'"
            own.problem(f"{message}; {suggest(name, known)}", key=True)
    return places


def _parameter(node: Node, plan: PrescreenPlan, j: int) -> float:
    model = plan.problem.model
    parameter, scale = model.parameters[j], plan.scales[model.term_of[j]]
    if j in plan.problem.listed:
        labels = [plan.label(j, place) for place in range(1, int(parameter.high) + 1)]
        if node.value not in labels:
            raise node.error(f"'{node.value}' is no candidate; {suggest(str(node.value), labels)}")
        return labels.index(node.value) + 1
    if scale is None and isinstance(node.value, str):
        raise node.error(f"'{node.value}' is not a number; write one")
    value = scale.number(node) if scale else float(node.value)
    if not parameter.low <= value <= parameter.high:
        span = f"{plan.label(j, parameter.low)} to {plan.label(j, parameter.high)}"
        node.problem(f"the search covers only {span}; state a value there, or widen its range")
    if scale and plan.searched[model.term_of[j]].transform == "break":
        return float(scale.w[scale.w <= value].max(initial=parameter.low))
    return value


def read_truth(node: Node, plan: PrescreenPlan) -> Truth:
    coefficients = _places(node, "coefficients", list(plan.names))
    parameters = _places(node, "parameters", [p.name for p in plan.problem.model.parameters])
    truth = Truth(
        {i: float(own.value) for i, own in coefficients.items()},
        {j: _parameter(own, plan, j) for j, own in parameters.items()},
        node.value_of("sigma"),
        node.value["errors"],
    )
    node.check()
    return truth
