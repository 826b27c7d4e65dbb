"""The fitted curve, surface or lag weights, and the stages of the decision."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from specreg.numerics import Floats
from specreg.outcome import Outcome
from specreg.procedures.degree.result import Curve, DegreeResult
from specreg.procedures.records import t_intervals
from specreg.report.plots import BLUE, GREY, RED, Plot
from specreg.report.views.degree import unit

_MOST_POINTS = 3000


def _points(curve: Curve) -> tuple[Floats, Floats]:
    """The data, evenly thinned; none from a record without them."""
    if curve.data_x is None or curve.data_y is None:
        return curve.x[:0], curve.fit[:0]
    every = math.ceil(len(curve.data_y) / _MOST_POINTS)
    return curve.data_x[::every], curve.data_y[::every]


def _response(outcome: Outcome[DegreeResult]) -> str:
    controls = ", controls at their means" if outcome.spec.get("regressors") else ""
    return outcome.label(outcome.spec["dependent"]) + controls


def _curve(outcome: Outcome[DegreeResult], figure: Figure) -> None:
    result, axes = outcome.result, figure.subplots()
    assert result.curve is not None and result.polynomial is not None
    curve, (x, y) = result.curve, _points(result.curve)
    if len(y):
        label = "data" if len(y) == outcome.n else f"{len(y):,} of the rows"
        axes.scatter(x[:, 0], y, s=12, color=GREY, alpha=0.7, linewidths=0, label=label)
    grid = curve.x[:, 0]
    axes.plot(grid, curve.fit, color=BLUE, label=f"degree {result.degree}")
    axes.fill_between(
        grid, curve.lower, curve.upper, color=BLUE, alpha=0.18, lw=0, label="95% band"
    )
    axes.set(xlabel=outcome.label(result.polynomial.variables[0]), ylabel=_response(outcome))
    figure.legend(loc="outside upper center", ncols=3)


def _surface(outcome: Outcome[DegreeResult], figure: Figure) -> None:
    result, axes = outcome.result, figure.subplots()
    assert result.curve is not None and result.polynomial is not None
    curve, (x, y) = result.curve, _points(result.curve)
    side = math.isqrt(len(curve.fit))
    east, north, height = (part.reshape(side, side) for part in (*curve.x.T, curve.fit))
    # Where no data lie a polynomial runs away, so the colours follow the data's range.
    shown = y if len(y) else curve.fit
    levels = MaxNLocator(14).tick_values(shown.min(), shown.max())
    filled = axes.contourf(east, north, height, levels=levels, extend="both")
    dots = axes.scatter(x[:, 0], x[:, 1], 18, y, edgecolors="white", lw=0.6, clip_on=False)
    dots.set_clim(levels[0], levels[-1])
    figure.colorbar(filled, label=_response(outcome))
    first, second = map(outcome.label, result.polynomial.variables)
    axes.set(xlabel=first, ylabel=second)


def _lag_names(outcome: Outcome[DegreeResult]) -> tuple[str, ...]:
    result = outcome.result
    if result.polynomial or result.degree is None:
        return ()
    count = result.degree + (result.family == "distributed_lag")
    return result.model.terms[len(result.model.terms) - count :]


def _lags(outcome: Outcome[DegreeResult], figure: Figure) -> None:
    model, names, axes = outcome.result.model, _lag_names(outcome), figure.subplots()
    lags = np.arange(len(names)) + (outcome.result.family == "autoregressive")
    intervals = t_intervals(model, 0.95)
    axes.axhline(0, color=GREY, lw=0.8)
    axes.vlines(lags, *np.array([intervals[name] for name in names]).T, color=BLUE)
    axes.plot(lags, [model.coefficients[name].estimate for name in names], "o", color=BLUE)
    axes.set(xlabel="lag", ylabel="coefficient", xlim=(lags[0] - 0.5, lags[-1] + 0.5))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def _stages(outcome: Outcome[DegreeResult], figure: Figure) -> None:
    result, axes = outcome.result, figure.subplots()
    if result.limit is None:
        places, heights = _thresholds(outcome, axes)
        axes.set_ylabel("−log₁₀ of the p-value")
    else:
        places = np.arange(len(result.terms), dtype=float) + (result.terms[0].degree or 0)
        heights = np.sqrt([term.f for term in result.terms])
        axes.axhline(result.limit, color=RED, label=f"limit, {result.limit:.3g}")
        axes.set_ylabel("|t|" if all(term.df == 1 for term in result.terms) else "√F")
    kept = places <= result.degree if result.degree is not None else heights > (result.limit or 0)
    for flags, colour, label in ((kept, BLUE, "in the model"), (~kept, GREY, "left out")):
        if flags.any():
            axes.bar(places[flags], heights[flags], width=0.6, color=colour, label=label)
    if heights.max() > 20:
        # A logarithmic top keeps the thresholds visible beside a very strong term.
        axes.set_yscale("symlog", linthresh=5, linscale=1.5)
        ticks = np.outer(10 ** np.arange(1, 12), [1, 3] if heights.max() < 1000 else [1]).ravel()
        axes.set_yticks([0, 1, 2, 3, 5, *ticks[ticks < heights.max()]])
        axes.yaxis.set_major_formatter("{x:g}")
    if result.degree is None:
        names = [outcome.label(term.name) for term in result.terms]
        axes.set_xticks(places, names, rotation=30, ha="right")
    else:
        axes.set(xlabel=unit(result), xlim=(places.min() - 0.7, places.max() + 0.7))
        axes.xaxis.set_major_locator(MaxNLocator(15, integer=True, min_n_ticks=1))
    figure.legend(loc="outside upper center", ncols=3)


def _thresholds(outcome: Outcome[DegreeResult], axes: Axes) -> tuple[Floats, Floats]:
    """Marks each stage's threshold on its term, and returns the degrees and their evidence."""
    stages = outcome.result.stages
    degrees = np.array([stage.degree for stage in stages])
    levels = -np.log10([stage.threshold for stage in stages])
    axes.hlines(
        levels, degrees - 0.45, degrees + 0.45, color=RED, lw=2, label="a stage's threshold"
    )
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 1}
    for number, point in enumerate(zip(degrees, levels, strict=True), start=1):
        axes.annotate(
            str(number),
            point,
            (0, 5),
            textcoords="offset points",
            ha="center",
            color=RED,
            bbox=backing,
        )
    axes.margins(y=0.1)
    tests = stages if outcome.result.method == "anderson" else outcome.result.terms
    evidence = [-test.log_p_value / math.log(10) for test in tests]
    return np.array([test.degree for test in tests]), np.array(evidence)


def _has_curve(outcome: Outcome[DegreeResult], variables: int) -> bool:
    return outcome.result.curve is not None and outcome.result.curve.x.shape[1] == variables


PLOTS = (
    Plot(
        "curve",
        "The chosen polynomial, with a pointwise band that takes its degree as given.",
        _curve,
        lambda outcome: _has_curve(outcome, 1),
    ),
    Plot(
        "surface",
        "The chosen surface. Each dot has the colour of its observed value.",
        _surface,
        lambda outcome: _has_curve(outcome, 2) and bool(outcome.result.degree),
    ),
    Plot(
        "lags",
        "The chosen lags' coefficients, with 95% intervals.",
        _lags,
        lambda outcome: bool(_lag_names(outcome)),
    ),
    Plot("stages", "Each term's evidence, and what it had to exceed.", _stages),
)
