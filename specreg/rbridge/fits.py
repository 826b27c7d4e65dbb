"""A result as the list that the R package wraps: all that its accessors need, without Python."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from specreg import procedures
from specreg.errors import SpecregError
from specreg.numerics import Floats
from specreg.plan import Plan
from specreg.procedures.records import ModelData, Regression
from specreg.rbridge import wire
from specreg.rbridge.own_rows import OwnRows
from specreg.report import terminal, views
from specreg.result import Result


class _Columns:
    """The top models share most of their columns, so each one crosses only once."""

    def __init__(self) -> None:
        self.values: list[Floats] = []
        self._places: dict[bytes, int] = {}

    def place(self, column: Floats | None) -> int | None:
        """The column's position among `values`, from 1."""
        if column is None:
            return None
        values = np.ascontiguousarray(column, dtype=float)
        key = hashlib.blake2b(values.data).digest()
        if key not in self._places:
            self.values.append(values)
            self._places[key] = len(self.values)
        return self._places[key]


def own_rows(sample: bytes, n: int) -> OwnRows:
    """From what `describe` sent as `sample`."""
    sent = wire.loads(sample)
    blocks = {
        name: block.values.reshape(n, -1, order="F") for name, block in sent["blocks"].items()
    }
    return OwnRows(blocks, sent["weights"] and sent["weights"].values)


def describe(result: Result) -> dict[str, Any]:
    sample = result.plan and result.plan.details.sample
    procedure, columns = procedures.find(result.procedure), _Columns()
    fields = result.to_dict()
    return {
        "fields": _filled(fields | {"then": []}),
        "then": [describe(step) for step in result.then],
        "state": result.to_json().encode(),
        "conclusion": terminal.printable(views.conclusion(result)),
        "sample": sample and wire.dumps({"blocks": sample.blocks, "weights": sample.weights}),
        "notes": [terminal.printable(note) for note in result.notes],
        "summary": result.summary(),
        "table": as_columns(procedure.table(result.result)),
        "rows": result.data.rows,
        "models": list(_models(result, columns)),
        "columns": columns.values,
    }


def as_columns(rows: list[dict[str, Any]]) -> dict[str, list[Any]]:
    keys = dict.fromkeys(key for row in rows for key in row)
    return {key: [_cell(row.get(key)) for row in rows] for key in keys}


def _cell(value: Any) -> Any:
    return ", ".join(map(str, value)) if isinstance(value, list | tuple) else value


def _filled(value: Any) -> Any:
    """JSON's null as R's NA, which unlike NULL keeps its place in a vector; rows as matrices."""
    if isinstance(value, dict):
        return {key: _filled(item) for key, item in value.items()}
    if isinstance(value, list) and value and isinstance(value[0], dict | list):
        rows = all(isinstance(row, list) and len(row) == len(value[0]) > 0 for row in value)
        if rows and all(cell is None or type(cell) is float for row in value for cell in row):
            return np.array(value, dtype=float)
        return [_filled(item) for item in value]
    return np.nan if value is None else value


def _models(result: Result, columns: _Columns) -> Iterator[dict[str, Any]]:
    """One entry for each rank, and one that says why when the result has no regression."""
    procedure, found = procedures.find(result.procedure), result.result
    for rank in range(1, max(1, len(getattr(found, "models", ()))) + 1):
        model: dict[str, Any] = {}
        try:
            model["tests"] = {name: vars(t) for name, t in procedure.tests(found, rank).items()}
            model["overview"] = as_columns([procedure.overview(found, rank)])
            model["regression"] = _regression(procedure.regression(found, rank), result.n)
            model["data"] = _model_data(_arrays(result.plan, result, rank), columns)
        except SpecregError as error:
            model["refusal"] = str(error)
        yield model


def _regression(regression: Regression, n: int) -> dict[str, Any]:
    rows = [{"term": name, **vars(value)} for name, value in regression.coefficients.items()]
    parameters = n - regression.df + 1
    return {
        "coefficients": as_columns(rows),
        **{k: getattr(regression, k) for k in ("covariance", "df", "sigma", "fitted", "residuals")},
        "parameters": parameters,
        "log_likelihood": parameters - regression.aic / 2,
    }


def _arrays(plan: Plan | None, result: Result, rank: int) -> ModelData:
    if plan is None:
        raise SpecregError("a result read from a record holds no data; run its spec again")
    return procedures.find(result.procedure).model_data(plan.details, result.result, rank)


def _model_data(data: ModelData, columns: _Columns) -> dict[str, Any]:
    start = int(data.intercept)
    return {
        "dependent": data.dependent,
        "names": data.names[start:],
        "intercept": data.intercept,
        "x": [columns.place(column) for column in data.x.T[start:]],
        **{key: columns.place(getattr(data, key)) for key in ("y", "weights", "offset")},
    }
