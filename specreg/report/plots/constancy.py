"""The coefficient paths and the power curves."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.figure import Figure

from specreg.outcome import Outcome
from specreg.procedures.constancy.result import ConstancyResult
from specreg.report.plots import BLUE, GREEN, GREY, ORANGE, Plot

_MOST_PANELS = 12
_MOST_POINTS = 2000
_DASHES = ("--", "-.", ":", (0, (7, 2, 1, 2, 1, 2)), (0, (1, 4)))


def _paths(outcome: Outcome[ConstancyResult], figure: Figure) -> None:
    result, time = outcome.result, outcome.data.time
    assert time is not None
    paths = list(result.drift.paths.items())[:_MOST_PANELS]
    columns = 1 if len(paths) < 4 else 2
    rows = math.ceil(len(paths) / columns)
    figure.set_figheight(max(3.8, 1.7 * rows + 0.6))
    kept = np.unique(np.linspace(0, len(time) - 1, _MOST_POINTS).round().astype(int))
    band = f"{100 * (1 - result.level):g}% band"
    for place, (name, path) in enumerate(paths, start=1):
        assert path.estimate is not None and path.lower is not None and path.upper is not None
        axes = figure.add_subplot(rows, columns, place)
        axes.plot(time[kept], path.estimate[kept], color=BLUE, label="smoothed")
        axes.fill_between(
            time[kept], path.lower[kept], path.upper[kept], color=BLUE, alpha=0.18, lw=0, label=band
        )
        constant = result.model.coefficients[name].estimate
        axes.axhline(constant, color=GREY, linestyle="--", label="if constant")
        axes.set_title(outcome.label(name), loc="left", fontsize="medium")
        if place > len(paths) - columns:
            axes.set_xlabel(outcome.label(outcome.spec.get("time", "row")))
    hidden = len(result.varying) - len(paths)
    figure.legend(
        *figure.axes[0].get_legend_handles_labels(),
        loc="outside upper center",
        ncols=3,
        title=f"The first {len(paths)} of {len(result.varying)} coefficients" if hidden else None,
    )


def _power(outcome: Outcome[ConstancyResult], figure: Figure) -> None:
    result, axes = outcome.result, figure.subplots()
    rho = [at.rho for at in result.power]
    axes.plot(
        rho, [at.envelope for at in result.power], color=GREY, lw=4, alpha=0.5, label="envelope"
    )
    axes.plot(rho, [at.lmpi for at in result.power], color=BLUE, marker=".", label="LMPI")
    for k, (f, dash) in enumerate(zip(result.lamotte_mcwhorter, _DASHES, strict=False)):
        curve = [at.lamotte_mcwhorter[k] for at in result.power]
        axes.plot(rho, curve, color=ORANGE, linestyle=dash, label=f"F_{f.g}")
    for k, (test, dash) in enumerate(zip(result.point_optimal, _DASHES, strict=False)):
        curve = [at.point_optimal[k] for at in result.power]
        axes.plot(rho, curve, color=GREEN, linestyle=dash, label=f"optimal at {test.rho:g}")
    if rho[0] <= result.drift.rho <= rho[-1]:
        axes.axvline(result.drift.rho, color="black", lw=0.8, label="estimated rho")
    axes.set(xscale="log", ylim=(0, 1.02), xlabel="rho: step variance over error variance")
    axes.set_ylabel(f"power at level {result.level:g}")
    # The default labels of a log axis are mathtext, which the style turns off.
    axes.xaxis.set_major_formatter("{x:g}")
    figure.legend(loc="outside right upper")


PLOTS = (
    Plot(
        "paths",
        "Each varying coefficient given all the data. The pointwise band takes the estimated rho "
        "as known, so it is somewhat narrow when the drift is slight.",
        _paths,
        lambda outcome: outcome.data.time is not None,
    ),
    Plot(
        "power", "Each test's exact power on this design, and the most that any can have.", _power
    ),
)
