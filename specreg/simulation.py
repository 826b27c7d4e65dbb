"""What `specreg.simulate` returns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from specreg import limits
from specreg.errors import SpecregError
from specreg.fields import to_plain
from specreg.outcome import FORMAT
from specreg.procedures.records import Rate
from specreg.report.document import Block, Grid, Heading, Notes, Paragraph, Summarized
from specreg.spec.node import Node

if TYPE_CHECKING:
    import pandas as pd

DRAWS = 1000


def check_draws(spec: Node, draws: int | None) -> int:
    """The caller's number of draws, else the spec's, else the default."""
    if draws is None:
        return spec.value_of("simulate", {}).get("draws", DRAWS)
    if isinstance(draws, bool) or not isinstance(draws, int) or not 2 <= draws <= limits.DRAWS:
        raise SpecregError(f"draws must be a whole number from 2 to the limit of {limits.DRAWS:,}")
    return draws


@dataclass(frozen=True)
class Simulation(Summarized):
    """Rates of recovery, size, power or coverage on the user's own design."""

    procedure: str
    n: int
    seed: int
    notes: tuple[str, ...]
    draws: int
    truth: str
    rates: dict[str, Rate]

    def to_dict(self) -> dict[str, Any]:
        return {"format": FORMAT, **to_plain(self)}

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame([{"rate": name, **vars(rate)} for name, rate in self.rates.items()])

    def blocks(self) -> list[Block]:
        rows = [
            (r.meaning, f"{r.estimate:.3f}", f"{r.monte_carlo_error:.3f}")
            for r in self.rates.values()
        ]
        return [
            Heading(f"Simulation of {self.procedure}: {self.draws:,} draws of {self.n:,} rows"),
            Paragraph(f"Truth: {self.truth}"),
            Grid("rates", "", ("", "rate", "Monte Carlo error"), rows),
            Notes(self.notes),
        ]
