"""The plots of a `panel` result."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from specreg.numerics import Flags, Floats
from specreg.outcome import Outcome
from specreg.procedures.panel.result import PanelResult
from specreg.report.plots import BLUE, GREY, RED, Plot

# Past these counts of units, names no longer fit, and marks are drawn as one image.
_NAMED = 30
_MANY = 2000


def _column(result: PanelResult, key: str) -> Floats:
    return np.array([getattr(unit, key) for unit in result.units.values()])


def _groups(result: PanelResult) -> Iterator[tuple[Flags, dict[str, Any]]]:
    """The units kept and then those rejected, each with its style."""
    reject = _column(result, "reject").astype(bool)
    for flags, colour, words in ((~reject, GREY, "not rejected"), (reject, RED, "rejected")):
        label = f"{words} ({flags.sum():,})"
        yield flags, {"color": colour, "label": label, "rasterized": len(reject) > _MANY}


def _size(result: PanelResult) -> float:
    return float(np.clip(2500 / len(result.units), 3, 30))


def _coefficients(outcome: Outcome[PanelResult], figure: Figure) -> None:
    result, axes = outcome.result, figure.subplots()
    raw, shrunk = _column(result, "phi"), _column(result, "shrunk_phi")
    order = np.argsort(raw, kind="stable")
    rank, size = np.argsort(order) + 1, _size(result)
    if len(raw) <= _MANY:
        links = np.stack([rank, raw, rank, shrunk], axis=1).reshape(-1, 2, 2)
        axes.add_collection(LineCollection(list(links), colors="0.85", linewidths=0.6, zorder=0))
    for flags, style in _groups(result):
        style["label"] = f"raw, {style['label']}"
        axes.scatter(rank[flags], raw[flags], s=size, linewidths=0, **style)
    dashes = axes.scatter(rank, shrunk, s=2 * size, marker="_", color=BLUE, label="shrunk")
    dashes.set_rasterized(len(raw) > _MANY)
    axes.axhline(result.phi0, color="black", linewidth=0.8, label=f"null, φ = {result.phi0:g}")
    mean = result.diagnostics.null_phi
    axes.axhline(
        mean, color="black", linewidth=0.8, linestyle=":", label="mean raw φ under the null"
    )
    if len(raw) <= _NAMED:
        names = [outcome.label(name)[:20] for name in result.units]
        axes.set_xticks(rank, names, rotation=90 if len(raw) > 6 else 0)
    axes.set(xlabel="units, by raw coefficient", ylabel="AR(1) coefficient φ")
    _legend(figure, size)


def _decisions(outcome: Outcome[PanelResult], figure: Figure) -> None:
    result, axes = outcome.result, figure.subplots()
    t, chosen = _column(result, "t"), _column(result, result.statistic)
    for flags, style in _groups(result):
        axes.scatter(t[flags], chosen[flags], s=_size(result), linewidths=0, **style)
    lines = [axes.axvline(value) for value in _cuts(result, "t")]
    lines += [axes.axhline(value) for value in _cuts(result, result.statistic)]
    for line in lines:
        line.set(color=BLUE, linewidth=0.8, linestyle="--")
    lines[0].set_label("critical values")
    for values, axis, set_scale in (
        (t, axes.xaxis, axes.set_xscale),
        (chosen, axes.yaxis, axes.set_yscale),
    ):
        # A few huge values would squeeze all the others into one line.
        usual = 10 ** np.ceil(np.log10(max(np.quantile(abs(values), 0.75), 1)))
        if abs(values).max() > 3 * usual:
            set_scale("symlog", linthresh=usual, linscale=2)
            axis.set_major_formatter("{x:g}")
    axes.autoscale()
    axes.set(xlabel="t", ylabel=result.statistic)
    _legend(figure, _size(result))


def _cuts(result: PanelResult, name: str) -> list[float]:
    critical = result.critical[name]
    return [critical, -critical] if result.side[name] == "both" else [critical]


def _legend(figure: Figure, size: float) -> None:
    figure.legend(loc="outside upper center", ncols=3, fontsize=9, markerscale=(30 / size) ** 0.5)


PLOTS = (
    Plot(
        "coefficients",
        "Each unit's raw coefficient and decision, beside its shrunk coefficient: the estimate "
        "if the unit breaks the null. A decision also weighs the coefficient's precision.",
        _coefficients,
    ),
    Plot(
        "decisions",
        "The chosen statistic against t, with their critical values. The two disagree on the units "
        "that lie beyond one line only.",
        _decisions,
        lambda outcome: outcome.result.statistic != "t",
    ),
)
