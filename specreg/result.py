"""A result as Python users hold it: the typed outcome, and the ways to show and use it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from specreg import procedures
from specreg.outcome import Outcome
from specreg.plan import Plan, read_table
from specreg.prediction import Prediction, predict_table
from specreg.spec.load import load_mapping

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True, repr=False)
class Result(Outcome[Any]):
    """The procedure's own fields are under `result`, and can be read here too: `result.models`.

    `plan` is None for a result that was read from a record.
    """

    plan: Plan | None = field(default=None, compare=False)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or "result" not in vars(self) or not hasattr(self.result, name):
            raise AttributeError(f"this result has no field '{name}'")
        return getattr(self.result, name)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *vars(self.result)]

    def summary(self) -> str:
        """The text that `specreg run` prints."""
        from specreg.report import terminal, views

        return terminal.as_text(views.result_blocks(self))

    def __str__(self) -> str:
        return self.summary()

    def __repr__(self) -> str:
        from specreg.report import views

        return f"<specreg {self.procedure} result: {views.conclusion(self)}>"

    def to_frame(self) -> pd.DataFrame:
        """The main findings as a tidy table."""
        import pandas as pd

        return pd.DataFrame(procedures.find(self.procedure).table(self.result))

    def predict(self, data: object, *, model: int = 1, level: float = 0.95) -> Prediction:
        """Predict for a frame or a file, from the `model`-th best. Warns on extrapolation."""
        prediction = predict_table(self, read_table(load_mapping({}).root, data), model, level)
        prediction.warn()
        return prediction
