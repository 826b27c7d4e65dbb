"""The `stability` and `simulate` keys."""

from __future__ import annotations

import math
from dataclasses import dataclass

from specreg.errors import listing, suggest
from specreg.procedures.subset.problem import Problem
from specreg.spec.node import Node


@dataclass(frozen=True)
class Resampling:
    draws: int
    resample: str  # residuals, wild or rows
    level: float

    def describe(self) -> str:
        return f"the whole search again on each of {self.draws:,} draws (resample: {self.resample})"


@dataclass(frozen=True)
class Stated:
    """The true model of a simulation. Without coefficients, it is the best model."""

    coefficients: dict[str, float] | None = None
    sigma: float | None = None
    power: float = 1.0


def read_stability(spec: Node, problem: Problem) -> Resampling | None:
    if (node := spec.get("stability")) is None:
        return None
    robust = problem.covariance.kind != "classical"
    resample = node.settle("resample", "wild" if robust else "residuals")
    serial = [f"the {gate.key} test" for gate in problem.gates if gate.serial]
    serial += ["HAC errors"] * (problem.covariance.kind == "hac")
    serial += ["lags of the dependent variable"] * bool(problem.own_lags)
    if resample == "rows" and serial:
        message = f"resampled rows lose their order in time, which matters to {listing(serial)}"
        node["resample"].problem(f"{message}; use residuals or wild")
    if resample == "residuals" and robust:
        message = "shuffled residuals are independent and alike, which robust errors do not assume"
        node["resample"].problem(f"{message}; use wild")
    return Resampling(node.value["draws"], resample, float(node.value["level"]))


def read_truth(spec: Node, problem: Problem) -> Stated:
    if (node := spec.get("simulate")) is None:
        return Stated()
    sigma = float(node.value["sigma"]) if "sigma" in node else None
    if "coefficients" not in node:
        if "lambda" in node:
            node["lambda"].problem(
                "the best model's coefficients fit only its own λ; state them too"
            )
        return Stated(sigma=sigma)
    for name, item in node["coefficients"].items():
        if name not in problem.names:
            item.problem(
                f"no model has a coefficient '{name}'; {suggest(name, problem.names)}", key=True
            )
    if sigma is None:
        node.problem(
            "a stated model needs `sigma`, the errors' standard deviation; add it", key=True
        )
    lambdas = problem.box_cox.lambdas
    wanted = node.value_of("lambda", lambdas[0] if len(lambdas) == 1 else math.nan)
    power = next((power for power in lambdas if abs(power - wanted) < 1e-3), None)
    if power is None:
        message = "a stated model needs a `lambda` that the search tries"
        (node.get("lambda") or node).problem(
            f"{message}; use {listing([f'{p:.4g}' for p in lambdas])}"
        )
    coefficients = {name: float(value) for name, value in node.value["coefficients"].items()}
    return Stated(coefficients, sigma, 1.0 if power is None else power)
