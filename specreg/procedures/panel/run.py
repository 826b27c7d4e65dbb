"""A plan to a result, with the notes that a statistician would add."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from specreg.errors import listing
from specreg.procedures.base import Context
from specreg.procedures.panel import wording
from specreg.procedures.panel.analysis import Decisions, Estimates, decide, estimate
from specreg.procedures.panel.diagnostics import cross_correlation, serial_correlation
from specreg.procedures.panel.plan import PanelPlan
from specreg.procedures.panel.result import (
    Diagnostics,
    PanelResult,
    PriorEstimate,
    UnitResult,
    VarianceShrinkage,
)
from specreg.procedures.panel.shrinkage import STATISTICS, shrink_distance

FEW_UNITS = 20


def run_panel(plan: PanelPlan, context: Context) -> PanelResult:
    settings, phi0 = plan.settings, plan.settings.phi0
    estimates = estimate(plan.pairs, settings)
    map_tasks = partial(context.map, label="Bootstrap")
    decisions = decide(plan.pairs, estimates, settings, context.seed, map_tasks)
    cross, dependent = cross_correlation(plan.pairs, estimates.fits)
    serial, autocorrelated = serial_correlation(plan.pairs, estimates.fits)
    shrunk = estimates.shrunk
    result = PanelResult(
        phi0=phi0,
        alternative=settings.alternative,
        statistic=plan.statistic,
        units=_units(plan, estimates, decisions),
        left_out=plan.left_out,
        prior={
            name: PriorEstimate(phi0 + p.shift, p.tau2, p.theta1, p.form, p.iterations, p.settled)
            for name, p in zip(("sm", "ss"), estimates.priors, strict=True)
        },
        variances=VarianceShrinkage(shrunk.centre.item(), float(shrunk.weight.mean())),
        critical=dict(zip(STATISTICS, decisions.critical.tolist(), strict=True)),
        side=dict(zip(STATISTICS, estimates.sides, strict=True)),
        rejected=dict(zip(STATISTICS, decisions.reject.sum(axis=1).tolist(), strict=True)),
        diagnostics=Diagnostics(decisions.series, phi0 + decisions.bias, cross, serial),
    )
    context.notes.extend(_level_notes(plan, result))
    context.notes.extend(_prior_notes(result))
    context.notes.extend(_overruled(plan, decisions))
    context.notes.extend(_model_notes(plan, result, dependent, autocorrelated))
    return result


def _units(plan: PanelPlan, estimates: Estimates, decisions: Decisions) -> dict[str, UnitResult]:
    fits, phi0, row = estimates.fits, plan.settings.phi0, STATISTICS.index(plan.statistic)
    if plan.statistic == "sm":
        shrunk = shrink_distance(fits.phi - phi0, fits.variance, estimates.priors[0])
    else:
        shrunk = shrink_distance(fits.phi - phi0, estimates.shrunk_variance, estimates.priors[1])
    columns = [
        fits.phi,
        np.sqrt(fits.variance),
        phi0 + shrunk,
        np.exp(fits.log_s2 / 2),
        np.exp(estimates.shrunk.log_s2 / 2),
        fits.df,
        *estimates.statistics,
        decisions.p_values[row],
        decisions.q_values[row],
        decisions.reject[row],
    ]
    return dict(zip(plan.names, map(UnitResult, *(c.tolist() for c in columns)), strict=True))


def _level_notes(plan: PanelPlan, result: PanelResult) -> Iterator[str]:
    settings, units = plan.settings, len(plan.names)
    if settings.control == "average":
        yield (
            "Only the average type I error over the null units is controlled, not each unit's. "
            f"If the null held for all {units:,} units, about {settings.level * units:,.1f} would "
            "still be rejected."
        )
    else:
        yield (
            "Only the expected share of false rejections is controlled, not each unit's error. "
            "Decisions follow the q-values; the critical values are those of "
            f"{wording.control(settings.level, 'average')}."
        )
    if settings.method == "paper":
        yield (
            "The `paper` bootstrap misses its level, since its uncentred residuals make the series "
            "drift. Use it to replicate, and `residual` or `normal` to decide."
        )
    if units < FEW_UNITS and plan.statistic != "t":
        yield (
            f"With {units} units there is little strength to borrow, and the level is less exact; "
            "`specreg simulate` measures it."
        )
    if (lost := 1 - result.diagnostics.null_series / (units * settings.draws)) > 0.01:
        yield (
            f"{lost:.0%} of the resampled series had no error left and are not counted, since the "
            "units have few distinct residuals. The `normal` bootstrap does not depend on them."
        )


def _prior_notes(result: PanelResult) -> Iterator[str]:
    name, prior = result.statistic, result.chosen_prior
    if name not in ("sm", "ss"):
        return
    if prior.form == "flat":
        yield (
            "The panel as a whole does not show where the alternative lies, so coefficients are "
            f"not shrunk and {name} equals {'t' if name == 'sm' else 'sv'}."
        )
    if not prior.settled:
        yield (
            "The iteration for the truncated prior did not settle, as is usual for short series, "
            "so its two-sided starting values are used. The bootstrap uses the same ones."
        )
    if prior.form == "point":
        side = "less" if prior.mu < result.phi0 else "greater"
        only = f" It can detect only {wording.alternative(result.phi0, side)}."
        yield (
            "τ² is estimated as 0: the coefficients differ no more than their errors explain. "
            f"{name} is then a signed log likelihood ratio of φ = {prior.mu:.3g} to φ = "
            f"{result.phi0:g}, not on the scale of t.{only * (result.alternative == 'two_sided')}"
        )


def _overruled(plan: PanelPlan, decisions: Decisions) -> Iterator[str]:
    """A prior that fits the panel can hide a unit that is unlike the rest."""
    plain = decisions.p_values[0] <= plan.settings.level / len(plan.names)
    hidden = np.flatnonzero(plain & ~decisions.reject[STATISTICS.index(plan.statistic)])
    if len(hidden):
        yield (
            f"{plan.statistic} does not reject for {listing([plan.names[i] for i in hidden])}, "
            "though t does so even after a Bonferroni correction. Shrinkage can hide a unit that "
            "is unlike the rest."
        )


def _model_notes(
    plan: PanelPlan, result: PanelResult, dependent: bool, autocorrelated: bool
) -> Iterator[str]:
    settings, found = plan.settings, result.diagnostics
    if abs(found.null_phi - settings.phi0) > 0.05:
        blind = settings.alternative == "two_sided" and found.null_phi < settings.phi0
        weak = " A two-sided test has little power just above φ₀; `alternative: greater` has more."
        yield (
            f"φ̂ is biased in series this short: it averages {found.null_phi:.2f} when φ = "
            f"{settings.phi0:g}. The p-values allow for that, but φ̂, μ and θ₁ do not, so θ₁ is no "
            f"count of the units that break the null.{weak * blind}"
        )
    if dependent:
        mends = ["`bootstrap: {dates: common}` keeps them in the draws"] * (
            not settings.common_dates
        )
        mends += ["`control: fdr_dependent` allows for them"] * (settings.control == "fdr")
        yield (
            f"The units share shocks: their residuals have a mean correlation of "
            f"{found.cross_correlation:.2f}. Errors then come in bunches, so the share of false "
            f"rejections in this one panel can be far from its average.{_sentence(mends)}"
        )
    if autocorrelated:
        yield (
            f"The residuals have a mean first autocorrelation of {found.serial_correlation:.2f}, "
            "so one lag does not describe these series, and the level may be missed."
        )
    if settings.deterministic == "none" and abs(settings.phi0) < 1 and _off_zero(plan):
        yield (
            "Most series never change sign. With `deterministic: none` a mean is taken for "
            "persistence; use `deterministic: mean` unless theirs is known to be 0."
        )


def _sentence(clauses: list[str]) -> str:
    return f" {', and '.join(clauses)}." if clauses else ""


def _off_zero(plan: PanelPlan) -> bool:
    pairs = plan.pairs
    return bool(np.mean(abs(pairs.total(np.sign(pairs.current))) == pairs.counts) > 0.8)
