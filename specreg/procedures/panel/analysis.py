"""The whole procedure on arrays: fits, shrinkage, bootstrap and decisions."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from specreg.numerics import Flags, Floats
from specreg.procedures.panel import bootstrap
from specreg.procedures.panel.bootstrap import Job, Tally
from specreg.procedures.panel.draws import Model, first_deviation
from specreg.procedures.panel.fits import DETERMINISTIC_TERMS, Fits, Pairs, fit_units
from specreg.procedures.panel.prior import estimate_prior
from specreg.procedures.panel.shrinkage import (
    LogChiSquare,
    Prior,
    ShrunkVariances,
    evidence,
    rejection_sides,
    shrink_variances,
    statistics,
)

Task = tuple[int, int]
MapTasks = Callable[[Callable[[Job, Task], Tally], Job, Sequence[Task]], Iterable[Tally]]


@dataclass(frozen=True)
class Settings:
    phi0: float
    alternative: str
    deterministic: str
    method: str
    draws: int
    level: float = 0.05
    control: str = "average"
    common_dates: bool = False

    @property
    def terms(self) -> int:
        return DETERMINISTIC_TERMS[self.deterministic]

    def is_alternative(self, phi: Floats) -> Flags:
        compare = {"two_sided": np.not_equal, "less": np.less, "greater": np.greater}
        return compare[self.alternative](phi, self.phi0)

    def smallest_level(self, units: int) -> float:
        """The p-value that a unit must reach when no other is rejected."""
        if self.control == "average":
            return self.level
        harmonic = np.sum(1 / np.arange(1, units + 1)) if self.control == "fdr_dependent" else 1
        return self.level / units / float(harmonic)


@dataclass(frozen=True)
class Estimates:
    """All that needs no bootstrap. `statistics` has a row each for t, sv, sm and ss."""

    fits: Fits
    shrunk: ShrunkVariances
    shrunk_variance: Floats
    priors: tuple[Prior, Prior]
    statistics: Floats
    sides: tuple[str, ...]


@dataclass(frozen=True)
class Decisions:
    """A row for each statistic. `series` null series were drawn; `bias` is their mean φ̂ − φ₀."""

    p_values: Floats
    q_values: Floats
    reject: Flags
    critical: Floats
    series: int
    bias: float


def estimate(pairs: Pairs, settings: Settings) -> Estimates:
    fits = fit_units(pairs, settings.terms)
    shrunk = shrink_variances(fits.log_s2, LogChiSquare.of(fits.df))
    shrunk_variance = fits.variance * np.exp(shrunk.log_s2 - fits.log_s2)
    distance = fits.phi - settings.phi0
    # To first order, each deterministic term lowers φ̂ by (1 + φ) / n.
    bias = -settings.terms * (1 + settings.phi0) * float(np.mean(1 / pairs.counts))
    priors = (
        estimate_prior(distance, fits.variance, settings.alternative, bias),
        estimate_prior(distance, shrunk_variance, settings.alternative, bias),
    )
    values = statistics(distance, fits.variance, shrunk_variance, priors)
    sides = rejection_sides(settings.alternative, priors)
    return Estimates(fits, shrunk, shrunk_variance, priors, values, sides)


def _in_turn(run: Callable[[Job, Task], Tally], job: Job, tasks: Sequence[Task]) -> Iterable[Tally]:
    return (run(job, task) for task in tasks)


def panel_model(pairs: Pairs, estimates: Estimates, phi: Floats, settings: Settings) -> Model:
    """The panel with the coefficients `phi`, and errors by the bootstrap method of `settings`."""
    fits, log_s2 = estimates.fits, estimates.shrunk.log_s2
    start = pool = None
    if settings.method == "paper":
        log_s2 = fits.log_s2
        pool = fits.residuals / pairs.spread(np.exp(log_s2 / 2) / fits.scale)
    else:
        start = first_deviation(pairs, phi, settings.terms) / np.exp(log_s2 / 2)
    if settings.method == "residual":
        pool = pairs.standardize(fits.residuals)
    return Model.of(pairs, phi, log_s2, start, pool, common_dates=settings.common_dates)


def bootstrap_job(pairs: Pairs, estimates: Estimates, settings: Settings, seed: int) -> Job:
    phi = np.full(len(pairs.counts), float(settings.phi0))
    model = panel_model(pairs, estimates, phi, settings)
    return Job(
        model,
        settings.terms,
        LogChiSquare.of(estimates.fits.df[model.order]),
        estimates.priors,
        estimates.sides,
        np.sort(evidence(estimates.statistics, estimates.sides)),
        settings.level,
        settings.draws,
        seed,
    )


def decide(
    pairs: Pairs,
    estimates: Estimates,
    settings: Settings,
    seed: int,
    map_tasks: MapTasks = _in_turn,
) -> Decisions:
    job = bootstrap_job(pairs, estimates, settings, seed)
    tally = bootstrap.pool_tallies(job, map_tasks(bootstrap.run_task, job, job.tasks))
    order = np.argsort(evidence(estimates.statistics, estimates.sides))
    p_values = np.empty(order.shape)
    np.put_along_axis(p_values, order, (tally.beyond + 1) / (tally.series + 1), axis=1)
    q_values = false_discovery_rates(p_values, dependent=settings.control == "fdr_dependent")
    reject = (p_values if settings.control == "average" else q_values) <= settings.level
    signs = [-1 if side == "below" else 1 for side in estimates.sides]
    critical = signs * bootstrap.critical_evidence(job, tally)
    bias = tally.distance / max(tally.series, 1)
    return Decisions(p_values, q_values, reject, critical, tally.series, bias)


def false_discovery_rates(p_values: Floats, *, dependent: bool) -> Floats:
    """Adjusted p-values along the last axis: Benjamini and Hochberg's, or Yekutieli's form."""
    ranks = np.arange(1, p_values.shape[-1] + 1)
    factor = len(ranks) / ranks * (np.sum(1 / ranks) if dependent else 1)
    order = np.argsort(p_values)
    scaled = np.take_along_axis(p_values, order, axis=-1) * factor
    adjusted = np.empty_like(p_values)
    lowest_above = np.minimum.accumulate(scaled[..., ::-1], axis=-1)[..., ::-1]
    np.put_along_axis(adjusted, order, np.minimum(lowest_above, 1), axis=-1)
    return adjusted
