"""The funnel, the top models' terms, fit against λ, actual against fitted, and the residuals."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from specreg.numerics import Floats
from specreg.outcome import Outcome
from specreg.procedures.subset.criteria import LABELS
from specreg.procedures.subset.gates.titles import title
from specreg.procedures.subset.results import SubsetResult
from specreg.report.plots import BLUE, GREY, ORANGE, Plot

# The bars count what remains, so these stages go by their condition and not by what they drop.
_AFTER = {
    "unexplored": "reached in time",
    "ruled_out_by_bound": "the bound",
    "duplicate": "distinct models",
    "constraints": "constraints",
    "too_few_rows": "enough rows",
    "singular": "full rank",
}
_MOST_MODELS = 15
_MOST_TERMS = 60
_MOST_POINTS = 2000  # beyond this, points are drawn small


def _short(label: str) -> str:
    return label if len(label) <= 36 else f"{label[:35]}…"


def _count(count: int) -> str:
    return f"{count:,}" if count < 10**12 else f"10^{len(str(count)) - 1}+"


def _funnel(outcome: Outcome[SubsetResult], figure: Figure) -> None:
    result, axes = outcome.result, figure.subplots()
    names = ["candidates", *(_short(_AFTER.get(s.stage) or title(s.stage)) for s in result.funnel)]
    counts = [result.candidates, *(stage.remaining for stage in result.funnel)]
    figure.set_figheight(max(2.2, 1 + 0.28 * len(names)))
    # Bars of log(1 + count) show a few survivors beside billions of candidates.
    lengths = [np.log10(float(min(count, 10**300)) + 1) for count in counts]
    bars = axes.barh(range(len(names)), lengths, color=[GREY, *[BLUE] * len(result.funnel)])
    axes.bar_label(bars, list(map(_count, counts)), padding=3)
    axes.set_yticks(range(len(names)), names)
    axes.set(xticks=[], xlim=(0, 1.25 * lengths[0]), xlabel="candidates remaining (log scale)")
    axes.spines["bottom"].set_visible(False)
    axes.invert_yaxis()


def _terms(outcome: Outcome[SubsetResult], figure: Figure) -> None:
    result, axes = outcome.result, figure.subplots()
    models = result.models[:_MOST_MODELS]
    held = {term for model in models for term in model.terms}
    terms = [term for term in outcome.data.terms if term in held][:_MOST_TERMS]
    figure.set_figheight(max(2.4, 1.3 + 0.26 * len(terms)))
    marks: dict[tuple[str, str, str], list[tuple[int, int]]] = {}
    for column, model in enumerate(models):
        for term in set(terms) & set(model.terms):
            if (coefficient := model.coefficients.get(term)) is None:
                style = "factor", "s", GREY
            else:
                style = (
                    ("negative", "v", ORANGE)
                    if coefficient.estimate < 0
                    else ("positive", "^", BLUE)
                )
            marks.setdefault(style, []).append((column, terms.index(term)))
    for (label, marker, colour), points in sorted(marks.items(), reverse=True):
        across, down = np.transpose(sorted(points))
        axes.scatter(across, down, s=70, c=colour, marker=marker, label=label)
    several = len({model.lambda_ for model in models}) > 1 or models[0].lambda_ != 1
    ticks = [f"{rank}" + f"\n{m.lambda_:.2g}" * several for rank, m in enumerate(models, start=1)]
    axes.set_xticks(range(len(models)), ticks)
    axes.set_yticks(range(len(terms)), [_short(outcome.label(term)) for term in terms])
    axes.set(xlim=(-0.5, len(models) - 0.5), ylim=(len(terms) - 0.5, -0.5))
    axes.set(xlabel="rank, and λ" if several else "rank", axisbelow=True)
    axes.grid(axis="y", color="0.92")
    figure.legend(loc="outside upper right", ncols=3)


def _lambda(outcome: Outcome[SubsetResult], figure: Figure) -> None:
    result = outcome.result
    profile = sorted(result.lambda_profile, key=lambda at: at.lambda_)
    powers = np.array([at.lambda_ for at in profile])
    passes = np.array([not at.failed for at in profile])
    criteria = ("adjusted_r2", "bic" if result.ranked_by == "bic" else "aic")
    for axes, by in zip(figure.subplots(1, 2), criteria, strict=True):
        scores = np.array([getattr(at, by) for at in profile])
        axes.axvline(result.models[0].lambda_, color=ORANGE, linestyle="--", label="chosen")
        axes.plot(powers, scores, color=GREY, linewidth=1)
        for among, face, label in ((passes, BLUE, "passes"), (~passes, "white", "fails a gate")):
            axes.plot(powers[among], scores[among], "o", color=BLUE, mfc=face, label=label)
        axes.set(xlabel="λ", ylabel=LABELS[by])
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper right", ncols=3)


def _scatter(axes: Axes, x: Floats, y: Floats) -> None:
    many = len(x) > _MOST_POINTS
    axes.plot(
        x,
        y,
        "o",
        color=BLUE,
        ms=1.5 if many else 4,
        alpha=0.3 if many else 0.8,
        mew=0,
    )


def _actual(outcome: Outcome[SubsetResult], figure: Figure) -> None:
    observed, fitted = outcome.result.observed, outcome.result.models[0].fitted
    assert observed is not None and fitted is not None
    axes = figure.subplots()
    axes.axline((observed[0], observed[0]), slope=1, color=GREY, linewidth=1)
    _scatter(axes, fitted, observed)
    axes.set(xlabel="fitted", ylabel=_short(outcome.label(outcome.result.dependent)))


def _residuals(outcome: Outcome[SubsetResult], figure: Figure) -> None:
    model, time = outcome.result.models[0], outcome.data.time
    assert model.fitted is not None and model.residuals is not None and time is not None
    by_fit, by_time = figure.subplots(1, 2, sharey=True)
    for axes, x in ((by_fit, model.fitted), (by_time, time)):
        axes.axhline(0, color=GREY, linewidth=1)
        _scatter(axes, x, model.residuals)
    transformed = outcome.result.transformed.dependent and model.lambda_ != 1
    by_fit.set(xlabel="fitted", ylabel="residual" + f" at λ = {model.lambda_:.4g}" * transformed)
    by_time.set(xlabel=_short(outcome.label(outcome.spec.get("time", "row"))))
    by_time.xaxis.set_major_locator(MaxNLocator(5, integer=True))


def _has_rows(outcome: Outcome[SubsetResult]) -> bool:
    models = outcome.result.models
    return bool(models) and models[0].fitted is not None and outcome.data.time is not None


PLOTS = (
    Plot(
        "funnel",
        "The candidates that remain after each gate.",
        _funnel,
        lambda outcome: bool(outcome.result.funnel),
    ),
    Plot(
        "terms",
        "The terms that the best models hold, and their coefficients' signs.",
        _terms,
        lambda outcome: bool(outcome.result.models),
    ),
    Plot(
        "lambda",
        "The best model's terms at each λ. When the dependent variable is transformed, adjusted R² "
        "does not compare across λ; AIC and BIC do, and smaller is better.",
        _lambda,
        lambda outcome: bool(outcome.result.lambda_profile),
    ),
    Plot(
        "actual",
        "Actual against fitted values of the best model, on the original scale.",
        _actual,
        _has_rows,
    ),
    Plot(
        "residuals",
        "The best model's residuals, against its fit and in row order.",
        _residuals,
        _has_rows,
    ),
)
