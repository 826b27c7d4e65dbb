"""What R is told: the raw columns, the spec with its expressions as trees, and our result."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np

from specreg.errors import SpecregError
from specreg.fields import to_plain
from specreg.numerics import Ints
from specreg.rbridge.own_rows import OwnRows
from specreg.rbridge.roles import roles
from specreg.rbridge.trees import Trees, column
from specreg.result import Result
from specreg.simulation import Simulation
from specreg.spec.expressions import parse

_PREDICTED_ROWS = 100
_LEVEL = 0.95


def brief(result: Result, simulation: Simulation | None = None) -> dict[str, Any]:
    plan = result.plan
    assert plan is not None
    trees, sample = Trees(plan), plan.details.sample
    scope = trees.scope
    told = {
        "procedure": plan.procedure,
        "spec": result.spec,
        "roles": roles(plan),
        "terms": {
            name: {"tree": trees.of(parse(c.source)), "cells": c.cells, "columns": c.columns}
            for name, c in sample.codings.items()
        },
        "groups": {name: trees.labels(name) for name in sample.groups},
        "picked": trees.of_text(plan.spec.value_of("sample")),
        "weights": trees.of_text(plan.spec.value_of("weights")),
        "row_ids": list(plan.table.row_ids),
        "period": scope.period if scope.times is not None else None,
        "time": scope.times.value if scope.times is not None else None,
        "unit": column(scope.unit),
        "ours": to_plain(result.result, rows=False),
        "predict": {"rows": _predicted_rows(result) + 1, "level": _LEVEL},
        "simulation": to_plain(simulation),
        "then": [brief(step) for step in result.then],
    }
    trees.gather()
    return told | {"columns": trees.columns, "derived": trees.derived}


def on_trial(result: Result, simulation: Simulation | None = None) -> dict[str, Any]:
    """All that R's values are held against: the result, its predictions and its simulation."""
    assert result.plan is not None
    fields = result.to_dict(rows=True) | {"then": [on_trial(step) for step in result.then]}
    sample, rows = result.plan.details.sample, _predicted_rows(result)
    blocks = {name: block[rows] for name, block in sample.blocks.items()}
    with suppress(SpecregError):  # not every result predicts
        own = OwnRows(blocks, None if sample.weights is None else sample.weights[rows])
        fields["predict"] = to_plain(own.predict(result, 1, _LEVEL))
    if simulation:
        fields["simulate"] = to_plain({name: r.estimate for name, r in simulation.rates.items()})
    elif "simulate" in result.spec:
        fields["simulate"] = "not run"
    return fields


def _predicted_rows(result: Result) -> Ints:
    return np.unique(np.linspace(0, result.n - 1, _PREDICTED_ROWS).astype(np.int64))
