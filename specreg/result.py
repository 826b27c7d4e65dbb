"""A result as Python users hold it: the typed outcome, and the ways to show and use it."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, overload

from specreg import procedures
from specreg.outcome import Outcome
from specreg.plan import Plan
from specreg.prediction import Prediction, predict_from

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from specreg.rbridge.findings import CrossCheck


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

    def _repr_html_(self) -> str:
        from specreg.report import html

        return html.fragment(self)

    def to_html(self) -> str:
        """The report as one page. That of a record, from `save`, has the provenance too."""
        from specreg import __version__
        from specreg.report import html

        drawn = f"by specreg {__version__} outside a record, so it has no hashes"
        return html.page(self, [("Seed", str(self.seed)), ("This report", drawn)])

    @overload
    def plot(self) -> dict[str, Figure]: ...

    @overload
    def plot(self, name: str) -> Figure: ...

    def plot(self, name: str | None = None) -> dict[str, Figure] | Figure:
        """The report's plots as matplotlib figures by name, or the one that is named."""
        from specreg.report import parts

        figures = parts.figures(self, name)
        return figures if name is None else figures[name]

    def export(self, format: str, table: str | None = None) -> str:
        """The named table as `csv`, `markdown` or `latex`; by default, all of them in turn."""
        from specreg.report import exports, parts

        return "\n".join(map(exports.find(format).render, parts.tables(self, table).values()))

    def save(
        self,
        path: str | os.PathLike[str],
        *,
        confidential: bool = False,
        crosscheck: CrossCheck | None = None,
    ) -> str:
        """Write a record that `specreg.verify` can check, and return its digest.

        A confidential record holds the data's hash in place of the data, and no per-row values.
        """
        from specreg.audit.write import save

        return save(self, path, confidential, crosscheck)

    def to_frame(self) -> pd.DataFrame:
        """The main findings as a tidy table."""
        import pandas as pd

        return pd.DataFrame(procedures.find(self.procedure).table(self.result))

    def predict(self, data: object, *, model: int = 1, level: float = 0.95) -> Prediction:
        """Predict for a frame or a file, from the `model`-th best. Warns on extrapolation."""
        prediction = predict_from(self, data, model, level)
        prediction.warn()
        return prediction
