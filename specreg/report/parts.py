"""A result's tables and plots by name. Those of the first step under `then` start with `then1_`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

from specreg.errors import SpecregError, suggest
from specreg.outcome import Outcome
from specreg.report import views
from specreg.report.document import Grid

if TYPE_CHECKING:
    from matplotlib.figure import Figure

T = TypeVar("T")

NOT_PROVEN = (
    "Not proven. The search was stopped early, so this is only the best that it had found, and a "
    "better model may exist."
)


class Figures(dict[str, "Figure"]):
    """matplotlib figures by name. A notebook shows them all."""

    def _repr_html_(self) -> str:
        from specreg.report import html

        return html.gallery(self)


def _steps(outcome: Outcome[Any]) -> Iterator[tuple[str, Outcome[Any]]]:
    yield "", outcome
    for number, step in enumerate(outcome.then, start=1):
        yield f"then{number}_", step


def _pick(named: Mapping[str, T], name: str | None, kind: str) -> dict[str, T]:
    if name is None:
        return dict(named)
    if name not in named:
        mend = suggest(str(name), named) if named else "it has none"
        raise SpecregError(f"this result has no {kind} '{name}'; {mend}")
    return {name: named[name]}


def tables(outcome: Outcome[Any], name: str | None = None) -> dict[str, Grid]:
    """Every table, or only the one named."""
    named = {
        prefix + block.name: block
        if outcome.proven
        else replace(block, title=f"Not proven: {block.title}")
        for prefix, step in _steps(outcome)
        for block in views.evidence(step)
        if isinstance(block, Grid)
    }
    return _pick(named, name, "table")


def figures(outcome: Outcome[Any], name: str | None = None) -> Figures:
    """Every plot, or only the one named."""
    from specreg.report import plots

    named = {
        prefix + plot.name: partial(plots.render, plot, step)
        for prefix, step in _steps(outcome)
        for plot in plots.available(step)
    }
    return Figures({key: draw() for key, draw in _pick(named, name, "plot").items()})
