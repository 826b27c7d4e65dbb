"""Predictions for the rows that a model was fitted on, from their columns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from specreg import procedures
from specreg.data.new_data import NewData
from specreg.numerics import Floats
from specreg.result import Result
from specreg.spec.load import load_mapping


class OwnRows(NewData):
    """Stands in for new data. `blocks` and `weights` are those of a Sample, or of some rows."""

    def __init__(self, blocks: Mapping[str, Floats], weights: Floats | None) -> None:
        self.n = len(next(iter(blocks.values())))
        self.notes, self.extrapolated = [], np.zeros(self.n, bool)
        self._blocks, self._weights = blocks, weights

    def has(self, term: str) -> bool:
        return True

    def column(self, term: str) -> Floats:
        return self._blocks[term][:, 0]

    def design(self, terms: Sequence[str], *, intercept: bool) -> Floats:
        return np.column_stack(
            [np.ones((self.n, int(intercept))), *(self._blocks[t] for t in terms)]
        )

    def weights(self) -> Floats | None:
        return self._weights

    def predict(self, result: Result, rank: int, level: float) -> dict[str, Floats]:
        spec, procedure = load_mapping(result.spec).root, procedures.find(result.procedure)
        return vars(procedure.predict(spec, result.result, self, rank, level))
