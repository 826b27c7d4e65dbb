"""Size and power on the user's own units, periods, gaps, first values and variances."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri

from specreg.numerics import Floats
from specreg.numerics.streams import split_draws, stream
from specreg.procedures.base import Context
from specreg.procedures.panel import wording
from specreg.procedures.panel.analysis import Estimates, Settings, decide, estimate, panel_model
from specreg.procedures.panel.draws import draw_pairs
from specreg.procedures.panel.fits import Pairs, screen
from specreg.procedures.panel.plan import MAX_GROWTH, PanelPlan, Truth
from specreg.procedures.panel.result import PanelResult
from specreg.procedures.panel.shrinkage import MIN_UNITS, STATISTICS
from specreg.procedures.records import Rate, Study, rate

_PER_TASK = 20
# Null series beyond the critical value in each panel's bootstrap, and beyond the strictest step of
# false discovery control. A Monte Carlo test keeps its level with few, and loses little power.
_BEYOND = 250
_BEYOND_STRICTEST = 5


@dataclass(frozen=True)
class _Job:
    pairs: Pairs
    estimates: Estimates
    settings: Settings
    truth: Truth
    seed: int


def simulate_panel(plan: PanelPlan, result: PanelResult, draws: int, context: Context) -> Study:
    truth, units = plan.truth, len(plan.names)
    if truth.phi is None and truth.mu is None:
        fitted = [u.shrunk_phi if u.reject else result.phi0 for u in result.units.values()]
        truth = replace(truth, phi=np.array(fitted))
        context.notes.append(
            "The fitted coefficients are biased, and were picked for being far from φ₀, so their "
            "power flatters the test. State a truth under `simulate` to measure it at a given φ."
            if result.rejected[plan.statistic]
            else "No unit was rejected, so the fitted truth gives a size and no power. "
            "For power, state a truth such as `simulate: {mu: 0.5}`."
        )
    settings = plan.settings
    series = max(_BEYOND / settings.level, _BEYOND_STRICTEST / settings.smallest_level(units))
    if (inner := max(10, math.ceil(series / units))) < settings.draws:
        context.notes.append(
            f"Each simulated panel has a bootstrap of {inner:,} draws, not {settings.draws:,}: "
            "pooled over the units, that is enough to measure a rate."
        )
        settings = replace(settings, draws=inner)
    job = _Job(plan.pairs, estimate(plan.pairs, settings), settings, truth, context.seed)
    tasks = split_draws(draws, _PER_TASK)
    shares = np.concatenate(list(context.map(_run_task, job, tasks, "Simulation")))
    if failed := int(np.isnan(shares[:, 2, 0]).sum()):
        context.notes.append(f"{failed:,} panels had too few units to test, and are not counted.")
    return Study(draws, _describe(plan, truth), _rates(shares, plan.statistic))


def _run_task(job: _Job, task: tuple[int, int]) -> Floats:
    random = stream(job.seed, "panel simulation", task[0])
    return np.array([_one_panel(job, random) for _ in range(task[1])])


def _one_panel(job: _Job, random: np.random.Generator) -> Floats:
    """By statistic: the shares of null units rejected, of others rejected, and of false finds."""
    settings, errors = job.settings, job.truth.errors
    phi = _coefficients(job, random)
    source = replace(settings, method=errors, common_dates=errors == "residual")
    model = panel_model(job.pairs, job.estimates, phi, source)
    pairs, reasons = screen(draw_pairs(model, job.pairs, random), settings.terms)
    shares = np.full((3, len(STATISTICS)), np.nan)
    if len(pairs.counts) >= MIN_UNITS:
        seed = int(random.integers(2**62))
        reject = decide(pairs, estimate(pairs, settings), settings, seed).reject
        other = settings.is_alternative(phi[reasons == ""])
        for row, group in enumerate((~other, other)):
            if group.any():
                shares[row] = reject[:, group].mean(axis=1)
        shares[2] = reject[:, ~other].sum(axis=1) / np.maximum(reject.sum(axis=1), 1)
    return shares


def _alternatives(truth: Truth, units: int) -> int:
    return max(round(truth.share * units), int(truth.share > 0))


def _coefficients(job: _Job, random: np.random.Generator) -> Floats:
    truth, settings, units = job.truth, job.settings, len(job.pairs.counts)
    phi = np.full(units, settings.phi0) if truth.phi is None else truth.phi
    if truth.mu is not None:
        picked = random.permutation(units)[: _alternatives(truth, units)]
        # The normal is cut off at φ₀ under a one-sided alternative, as the prior is.
        one_sided = settings.alternative != "two_sided" and truth.tau > 0
        mass = ndtr(abs(truth.mu - settings.phi0) / truth.tau) if one_sided else 1
        normal = ndtri(random.uniform(1e-16, mass, len(picked)))
        phi[picked] = truth.mu + math.copysign(truth.tau, settings.phi0 - truth.mu) * normal
    limit = MAX_GROWTH ** (1 / job.pairs.elapsed.max())
    return np.clip(phi, -limit, limit)


def _rates(shares: Floats, chosen: str) -> dict[str, Rate]:
    """The chosen statistic's rates come first, under plain names."""
    kinds = {"size": "size (null units rejected)", "power": "power (other units rejected)"}
    rates = {}
    for name in sorted(STATISTICS, key=lambda name: name != chosen):
        if name != chosen:
            kinds = {"size": "size", "power": "power"}
        else:
            kinds["false_discovery_rate"] = "false discovery rate (rejections that are wrong)"
        for row, (kind, meaning) in enumerate(kinds.items()):
            values = shares[:, row, STATISTICS.index(name)]
            if len(known := values[~np.isnan(values)]):
                key = kind if name == chosen else f"{kind}_{name}"
                rates[key] = rate(known, f"{name}: {meaning}")
    return rates


def _describe(plan: PanelPlan, truth: Truth) -> str:
    phi0, units = plan.settings.phi0, len(plan.names)
    if truth.phi is None:
        count = _alternatives(truth, units)
        cut = f", cut off at {phi0:g}" * (plan.settings.alternative != "two_sided")
        law = f"~ N({truth.mu:g}, {truth.tau:g}²){cut}" if truth.tau else f"= {truth.mu:g}"
        others = f"{count:,} units, picked anew in each draw, have φ {law}"
    else:
        values = truth.phi[truth.phi != phi0]
        count, fitted = len(values), plan.truth.phi is None
        ends = dict.fromkeys(f"{value:.3g}" for value in np.sort(values)[[0, -1][: 2 * count]])
        which = "rejected units have their shrunk" if fitted else "units have the stated"
        others = f"{count:,} {which} φ, {' to '.join(ends)}"
    nulls = f"{units - count:,} units have φ = {phi0:g}"
    parts = [words for words, size in ((others, count), (nulls, units - count)) if size]
    errors = "independent and normal" if truth.errors == "normal" else "resampled by whole dates"
    return (
        f"{'; '.join(parts)}. Each is an AR(1) with "
        f"{wording.TERMS[plan.settings.deterministic]}, on its own periods and from its own first "
        f"value. Errors are {errors}, with the shrunk variances."
    )
