"""Plots for `prescreen`: the profile, the fit, and naive beside corrected intervals."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from specreg.outcome import Outcome
from specreg.procedures.prescreen.records import ROW, PrescreenResult, SearchedTerm
from specreg.report.plots import BLUE, GREY, ORANGE, RED, Plot

Fitted = Outcome[PrescreenResult]
_MOST_POINTS = 5_000
_MOST_CANDIDATES = 20
_MOST_COEFFICIENTS = 8


def _panels(figure: Figure, count: int) -> list[Axes]:
    columns = min(count, 2)
    rows = math.ceil(count / columns)
    figure.set_figheight(max(3.8, 2.6 * rows))
    panels = [figure.add_subplot(rows, columns, at + 1) for at in range(count)]
    for axes in panels:
        axes.locator_params(axis="x", nbins=8 // columns, steps=[1, 2, 5, 10])
    return panels


def _variable(outcome: Fitted, name: str) -> str:
    return "row" if name == ROW else outcome.label(name)


def _candidates(outcome: Fitted, term: SearchedTerm, axes: Axes) -> None:
    profile = outcome.result.profile[term.parameters[0]]
    shown = np.sort(np.argsort(profile.ssr, kind="stable")[:_MOST_CANDIDATES])
    groups = [term.candidates[int(place) - 1] for place in profile.values[shown]]
    colours = [RED if at == profile.ssr.argmin() else BLUE for at in shown]
    axes.scatter(profile.ssr[shown], range(len(shown)), c=colours, zorder=3)
    axes.axvline(profile.cutoff, color=GREY, linestyle="--", linewidth=1)
    axes.set_yticks(range(len(shown)), [", ".join(map(outcome.label, g)) for g in groups])
    axes.set_ylim(len(shown) - 0.5, -0.5)
    axes.grid(axis="y", color="0.92")
    axes.set_xlabel("sum of squares")


def _profile(outcome: Fitted, figure: Figure) -> None:
    result = outcome.result
    owners = [(name, term) for term in result.searched for name in term.parameters]
    for (name, term), axes in zip(owners, _panels(figure, len(owners)), strict=True):
        if term.candidates:
            _candidates(outcome, term, axes)
            continue
        profile, parameter = result.profile[name], result.parameters[name]
        style = "steps-post" if term.transform == "break" else "default"
        axes.plot(profile.values, profile.ssr, color=BLUE, drawstyle=style)
        axes.axhline(profile.cutoff, color=GREY, linestyle="--", linewidth=1)
        axes.plot(parameter.estimate, result.ssr, "o", color=RED, clip_on=False, zorder=3)
        placed = term.transform in ("break", "ramp")
        if not placed and parameter.range[1] > 30 * parameter.range[0] > 0:
            axes.set_xscale("log")
            axes.xaxis.set_major_formatter("{x:g}")
            axes.xaxis.set_minor_formatter("")
        axes.set_title(f"{name} = {parameter.label}", loc="left", fontsize=10)
        axes.set_xlabel(_variable(outcome, term.variables[0]) if placed else name)
        axes.set_ylabel("sum of squares")


def _fit(outcome: Fitted, figure: Figure) -> None:
    result, dependent = outcome.result, outcome.label(outcome.spec["dependent"])
    assert result.fitted is not None and result.residuals is not None
    some = slice(None, None, math.ceil(outcome.n / _MOST_POINTS))
    size = 14 if outcome.n < 500 else 3
    if not result.shapes:
        axes = figure.add_subplot()
        axes.scatter(result.fitted[some], (result.fitted + result.residuals)[some], size, GREY)
        axes.axline((result.fitted[0], result.fitted[0]), slope=1, color=BLUE)
        axes.set(xlabel="fitted", ylabel=dependent)
        return
    panels = _panels(figure, len(result.shapes))
    for (name, shape), axes in zip(result.shapes.items(), panels, strict=True):
        assert shape.observed is not None
        w = shape.observed[some]
        axes.scatter(w, np.interp(w, shape.values, shape.mean) + result.residuals[some], size, GREY)
        axes.plot(shape.values, shape.mean, color=BLUE, linewidth=2)
        for term in result.searched:
            if term.variables == (name,) and term.transform in ("break", "ramp"):
                parameter = result.parameters[term.parameters[0]]
                axes.axvline(parameter.estimate, color=RED, linewidth=1)
                if not math.isnan(parameter.std_error):
                    low, high = np.clip(parameter.interval, *shape.values[[0, -1]])
                    axes.axvspan(low, high, color=RED, alpha=0.12, linewidth=0)
        alone = set(outcome.data.terms) <= {
            name,
            outcome.spec["dependent"],
            outcome.spec.get("weights"),
        }
        axes.set_xlabel(_variable(outcome, name))
        axes.set_ylabel(dependent if alone else f"{dependent},\nother terms at their means")


def _intervals(outcome: Fitted, figure: Figure) -> None:
    result = outcome.result
    names = list(result.coefficients)
    if len(names) > _MOST_COEFFICIENTS:
        factors = [outcome.data.terms[term] for term in result.terms]
        levels = {name for coding in factors if coding.levels for name in coding.columns}
        names = [name for name in names if name not in levels][-_MOST_COEFFICIENTS:]
        shown = f"{len(names)} of the {len(result.coefficients)} coefficients"
        figure.supxlabel(shown, fontsize=9, color=GREY)
    figure.set_figheight(0.7 + 0.75 * len(names))
    for at, name in enumerate(names, start=1):
        axes = figure.add_subplot(len(names), 1, at)
        for height, label, colour, limits in [
            (1, "corrected", BLUE, result.intervals[name]),
            (0, "naive", ORANGE, result.naive.intervals[name]),
        ]:
            axes.plot(limits, [height] * 2, "|-", color=colour, linewidth=2, label=label)
            axes.plot(result.coefficients[name].estimate, height, "o", color=colour, markersize=5)
        axes.set(ylim=(-0.8, 1.8))
        axes.set_yticks([0.5], [outcome.label(name)])
        axes.tick_params(left=False)
        axes.tick_params(axis="x", labelsize=8)
        axes.ticklabel_format(axis="x", useOffset=False)
        axes.spines["left"].set_visible(False)
    handles = figure.axes[0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside upper center", ncols=2)


PLOTS = (
    Plot(
        "profile",
        "The least sum of squares at each value of γ. Values under the dashed line fit about as "
        "well as the best one.",
        _profile,
    ),
    Plot(
        "fit",
        "The data and the fitted model. A band marks the interval of a knot or a break.",
        _fit,
        lambda outcome: outcome.result.residuals is not None,
    ),
    Plot(
        "intervals",
        "Intervals that allow for the search, above the naive ones that take γ as known.",
        _intervals,
    ),
)
