"""Plots for each procedure: a module with `PLOTS`, a tuple of Plot.

A plot reads only the outcome, and draws on the Figure that it is given, never through pyplot.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from specreg.outcome import Outcome

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, GREY = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#8A8A8A"

STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a label's dollar signs are text
    "axes.spines.top": False,
    "axes.spines.right": False,
    "font.size": 10,
    "legend.frameon": False,
}


@dataclass(frozen=True)
class Plot:
    """`applies` is false when the outcome lacks what the plot shows, per-row fields included."""

    name: str
    caption: str
    draw: Callable[[Outcome[Any], Figure], None]
    applies: Callable[[Outcome[Any]], bool] = lambda outcome: True


def available(outcome: Outcome[Any]) -> list[Plot]:
    plots = import_module(f"{__name__}.{outcome.procedure}").PLOTS
    return [plot for plot in plots if plot.applies(outcome)]


def render(plot: Plot, outcome: Outcome[Any]) -> Figure:
    with matplotlib.rc_context(STYLE):
        figure = Figure(figsize=(6.4, 3.8), layout="constrained")
        plot.draw(outcome, figure)
    return figure
