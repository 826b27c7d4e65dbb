"""`tests`, `covariance` and `rank`: the table of gates, and what each needs of the sample."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from specreg.data.dataset import Dataset
from specreg.data.sample import Sample, Term
from specreg.numerics.covariance import newey_west_lags
from specreg.procedures.subset.criteria import Rank
from specreg.procedures.subset.gates.base import Gate
from specreg.procedures.subset.gates.groups import Chow, GoldfeldQuandt
from specreg.procedures.subset.gates.residuals import JarqueBera, Outlier, StandardizedResiduals
from specreg.procedures.subset.gates.serial import BreuschGodfrey, DurbinWatson
from specreg.procedures.subset.gates.significance import Significance
from specreg.procedures.subset.gates.specification import (
    BreuschPagan,
    Constancy,
    Reset,
    VarianceInflation,
)
from specreg.procedures.subset.gates.tracking import DynamicSimulation, StableLags, TurningPoints
from specreg.procedures.subset.problem import Covariance, Problem
from specreg.spec.node import Node

# In the order of application: the paper's conditions IV to X, and then the others.
# Each gate's fields are its keys in the spec; a bare number sets the one named here.
GATES: tuple[tuple[type[Gate], str], ...] = (
    (JarqueBera, "level"),
    (Significance, "level"),
    (DurbinWatson, "level"),
    (Chow, "level"),
    (GoldfeldQuandt, "level"),
    (Outlier, "level"),
    (StandardizedResiduals, "limit"),
    (TurningPoints, "threshold"),
    (VarianceInflation, "max"),
    (StableLags, "max_root"),
    (BreuschPagan, "level"),
    (BreuschGodfrey, "level"),
    (Reset, "level"),
    (DynamicSimulation, "max"),
    (Constancy, "level"),
)
_FEWEST_PAIRS = 6  # Onishi applies the Durbin-Watson test to more than six rows


def read_rank(spec: Node) -> Rank:
    node = spec["rank"]
    by = node["by"].value
    right, wrong = ("min", "max") if by == "adjusted_r2" else ("max", "min")
    if wrong in node:
        better = "larger" if by == "adjusted_r2" else "smaller"
        node[wrong].problem(f"a {better} {by} is better, so its threshold is `{right}`", key=True)
    return Rank(by, int(node["top"].value), node.value_of(right))


class Tests:
    """Declares the variables that the gates and the standard errors read; then builds them."""

    def __init__(self, spec: Node, data: Dataset) -> None:
        self.nodes = dict(spec["tests"].items()) if "tests" in spec else {}
        self.errors = spec["covariance"]
        self.variables: dict[str, Term] = {}
        if (node := self.nodes.get(Chow.key)) and "first" in node:
            self.variables[Chow.key] = data.condition(node["first"])
        if (node := self.nodes.get(GoldfeldQuandt.key)) and "order_by" in node:
            self.variables[GoldfeldQuandt.key] = data.variable(node["order_by"])
        self.kind = self.errors.value_of("type", self.errors.value)
        for key, kind in (("by", "cluster"), ("lags", "hac")):
            if key in self.errors and self.kind != kind:
                self.errors[key].problem(f"`{key}` goes with `type: {kind}`; remove it", key=True)
        self.clusters = data.grouping(self.errors["by"]) if "by" in self.errors else None
        if self.kind == "cluster" and self.clusters is None:
            self.errors.problem(
                "clustered errors need the clusters; write {type: cluster, by: firm}"
            )

    def marks(self, sample: Sample) -> dict[str, Any]:
        rows = np.arange(sample.n)
        usual = {Chow.key: rows < sample.n // 2, GoldfeldQuandt.key: rows}
        marks: dict[str, Any] = {key: usual[key] for key in usual if key in self.nodes}
        marks |= {key: sample.column(term) for key, term in self.variables.items()}
        return marks | ({"cluster": sample.groups[self.clusters].codes} if self.clusters else {})

    def covariance(self, sample: Sample) -> Covariance:
        if self.clusters and len(sample.groups[self.clusters].levels) < 2:
            self.errors["by"].problem("every row is in one cluster; name a column that varies")
        if self.kind != "hac":
            return Covariance("hc3" if self.kind == "hc" else self.kind)
        lags = _setting(self.errors, "lags", newey_west_lags(sample.n))
        if lags >= sample.n:
            self.errors.problem(
                f"{lags} lags need more than the {sample.n} rows used; lower `lags`"
            )
        return Covariance("hac", lags)

    def gates(self, problem: Problem, fewest: int) -> Iterator[Gate]:
        """`fewest` is the number of coefficients in the smallest candidate."""
        for kind, main in GATES:
            if (node := self.nodes.get(kind.key)) is None or node.value is False:
                continue
            given = node.value if isinstance(node.value, dict) else {main: node.value}
            settings = {
                k: v for k, v in given.items() if k != "why" and (k != main or v is not True)
            }
            if kind is GoldfeldQuandt:
                settings["size"] = _setting(node, "size", problem.n // 3)
            gate = kind(**settings)
            if fault := _FEASIBILITY.get(kind, _no_fault)(gate, _Room(problem, fewest)):
                node.problem(fault)
            yield gate


def _setting(node: Node, key: str, default: int) -> int:
    """A default that depends on the data enters the resolved spec, where that has room for it."""
    return node.settle(key, default) if isinstance(node.value, dict) else default


@dataclass(frozen=True)
class _Room:
    problem: Problem
    fewest: int

    def too_few(self, rows: int, what: str, mend: str) -> str | None:
        if rows > self.fewest:
            return None
        return (
            f"{what} has {rows} rows, but even the smallest model needs {self.fewest + 1}; {mend}"
        )

    def unpaired(self, lag: int) -> str | None:
        if (pairs := len(self.problem.pairs(lag)[0])) >= _FEWEST_PAIRS:
            return None
        return (
            f"the test needs {_FEWEST_PAIRS} pairs of rows that are {lag} apart in time, and the "
            f"sample has {pairs}; check `time` and `sample`, or remove the test"
        )


def _no_fault(gate: Gate, room: _Room) -> None:
    return None


def _chow(gate: Chow, room: _Room) -> str | None:
    first = np.count_nonzero(room.problem.marks[gate.key])
    smaller = int(min(first, room.problem.n - first))
    return room.too_few(smaller, "the smaller group", "change `first`, or remove the test")


def _goldfeld_quandt(gate: GoldfeldQuandt, room: _Room) -> str | None:
    if 2 * gate.size > (n := room.problem.n):
        return f"two groups of {gate.size} overlap in {n} rows; set `size` to {n // 2} or less"
    return room.too_few(gate.size, "each group", "raise `size`, or remove the test")


def _allowance(gate: StandardizedResiduals, room: _Room) -> str | None:
    return None if gate.allow < room.problem.n else "`allow` covers every row; lower it"


def _dynamic(gate: Gate, room: _Room) -> str | None:
    if room.problem.own_lags:
        return None
    return "no regressor is a lag of the dependent variable; add one, or remove the test"


def _simulation(gate: DynamicSimulation, room: _Room) -> str | None:
    if gate.measure == "mape" and room.problem.y.min() <= 0:
        return "a percentage error needs a positive dependent variable; use `measure: rmse`"
    return _dynamic(gate, room)


def _intercept(gate: Significance, room: _Room) -> str | None:
    lacking = gate.intercept and not room.problem.intercept
    return "the model has no intercept to test; remove `intercept` here" if lacking else None


_FEASIBILITY: dict[type[Gate], Callable[[Any, _Room], str | None]] = {
    Significance: _intercept,
    DurbinWatson: lambda gate, room: room.unpaired(gate.lag),
    BreuschGodfrey: lambda gate, room: room.unpaired(gate.order),
    TurningPoints: lambda gate, room: room.unpaired(1),
    Chow: _chow,
    GoldfeldQuandt: _goldfeld_quandt,
    StandardizedResiduals: _allowance,
    StableLags: _dynamic,
    DynamicSimulation: _simulation,
}
