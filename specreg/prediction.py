"""Predictions on new data, from a result or from the record of one."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

from specreg import procedures
from specreg.data.new_data import NewData
from specreg.data.read import read_table
from specreg.data.table import BORROWED
from specreg.errors import SpecregError
from specreg.fields import to_plain
from specreg.numerics import Flags
from specreg.outcome import FORMAT, Outcome
from specreg.procedures.records import Estimates
from specreg.report.document import Block, Grid, Notes, Summarized
from specreg.report.parts import NOT_PROVEN
from specreg.spec.load import load_mapping

if TYPE_CHECKING:
    import pandas as pd


class ExtrapolationWarning(UserWarning):
    """A prediction was asked for outside the range that the model was fitted on."""


@dataclass(frozen=True)
class Prediction(Estimates, Summarized):
    """One value for each row of the new data, in its order. A row that lacks a value is NaN."""

    extrapolated: Flags
    rows: tuple[int | str, ...]
    row_word: str
    level: float
    notes: tuple[str, ...]

    def columns(self) -> dict[str, Any]:
        names = [field.name for field in fields(Estimates)]
        return {name: getattr(self, name) for name in (*names, "extrapolated")}

    def to_dict(self) -> dict[str, Any]:
        return {"format": FORMAT, **to_plain(self)}

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(self.columns(), index=pd.Index(self.rows, name=self.row_word))

    def grid(self) -> Grid:
        columns = self.columns()
        rows = zip(map(str, self.rows), *(v.tolist() for v in columns.values()), strict=True)
        title = f"Predictions, with {100 * self.level:g}% intervals"
        return Grid("predictions", title, (self.row_word, *columns), list(rows))

    def blocks(self) -> list[Block]:
        legend = "lower and upper bound a new observation; the confidence limits bound the median."
        return [self.grid(), Notes((legend, *self.notes))]

    def warn(self) -> None:
        if self.extrapolated.any():
            message = " ".join(note for note in self.notes if note.startswith("Extrapolation"))
            warnings.warn(message, ExtrapolationWarning, stacklevel=3)


def predict_from(outcome: Outcome[Any], data: object, model: int, level: float) -> Prediction:
    if not 0 < level < 1:
        raise SpecregError(f"level must lie between 0 and 1, such as 0.95, but is {level}")
    spec = load_mapping(outcome.spec).root
    table = read_table(data, outcome.data.meanings | {BORROWED: True})
    new = NewData(spec, table, outcome.data.terms)
    estimates = procedures.find(outcome.procedure).predict(spec, outcome.result, new, model, level)
    caution = [] if outcome.proven else [NOT_PROVEN]
    return Prediction(
        **vars(estimates),
        extrapolated=new.extrapolated,
        rows=tuple(table.row_ids),
        row_word=table.row_word,
        level=level,
        notes=tuple(dict.fromkeys([*caution, *table.inferred, *new.notes])),
    )
