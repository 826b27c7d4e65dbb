"""Critical values and p-values from null draws pooled over units (Hu and Hwang, section 6.2).

The prior is held fixed, and the variances are shrunk anew in each draw. A task keeps only counts
and the far tail of its draws, so memory does not grow with their number.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from specreg.numerics import Floats, Ints
from specreg.numerics.streams import split_draws, stream
from specreg.procedures.panel.draws import Model, draw_fits
from specreg.procedures.panel.shrinkage import (
    LogChiSquare,
    Prior,
    evidence,
    shrink_variances,
    statistics,
)

# Series drawn at once, few enough to stay in the processor's cache, and series in one task.
_BLOCK = 1 << 14
_TASK = 1 << 17
# A longer tail than twice this is thinned, which moves its rank far less than chance does.
_TAIL = 1 << 18


@dataclass(frozen=True)
class Job:
    """What all tasks share. `observed` is each statistic's evidence, sorted."""

    model: Model
    terms: int
    error: LogChiSquare
    priors: tuple[Prior, Prior]
    sides: tuple[str, ...]
    observed: Floats
    level: float
    draws: int
    seed: int

    @property
    def tasks(self) -> list[tuple[int, int]]:
        return split_draws(self.draws, max(8, _TASK // self.observed.shape[1]))

    @property
    def rank(self) -> int:
        return critical_rank(self.level, self.draws * self.observed.shape[1])

    @property
    def stride(self) -> int:
        return max(1, self.rank // _TAIL)

    @property
    def tail_length(self) -> int:
        return self.rank // self.stride + 1


@dataclass(frozen=True)
class Tally:
    """What some draws showed.

    `beyond` counts the series at least as extreme as each observed one, `tail` holds the most
    extreme in rising order, and `distance` is the sum of φ̂ − φ₀.
    """

    series: int
    beyond: Ints
    tail: Floats
    distance: float


def critical_rank(level: float, series: int) -> int:
    """How many of the pooled draws, counted from the most extreme, the critical value is."""
    return math.floor(level * (series + 1) + 1e-9)


def null_evidence(job: Job, draws: int, random: np.random.Generator) -> tuple[Floats, float]:
    """Each statistic's evidence in every series of `draws` panels, and the sum of φ̂ − φ₀."""
    distance, variance, log_s2 = draw_fits(job.model, job.terms, draws, random)
    shrunk = variance * np.exp(shrink_variances(log_s2, job.error).log_s2 - log_s2)
    usable = ~np.isnan(log_s2)
    if not usable.all():
        distance, variance, shrunk = distance[usable], variance[usable], shrunk[usable]
    values = statistics(distance.ravel(), variance.ravel(), shrunk.ravel(), job.priors)
    return evidence(values, job.sides), float(distance.sum())


def run_task(job: Job, task: tuple[int, int]) -> Tally:
    number, draws = task
    random = stream(job.seed, "panel bootstrap", number)
    blocks = split_draws(draws, max(1, _BLOCK // job.observed.shape[1]))
    pieces, distances = zip(*(null_evidence(job, size, random) for _, size in blocks), strict=True)
    null = np.concatenate(pieces, axis=1)
    null.sort(axis=1)
    series = null.shape[1]
    below = np.array([np.searchsorted(*rows) for rows in zip(null, job.observed, strict=True)])
    tail = null[:, ::-1][:, job.stride // 2 :: job.stride][:, : job.tail_length]
    return Tally(series, series - below, tail[:, ::-1].copy(), sum(distances))


def pool_tallies(job: Job, tallies: Iterable[Tally]) -> Tally:
    beyond, tail = np.zeros(job.observed.shape, np.int64), np.empty((len(job.sides), 0))
    series, distance = 0, 0.0
    for tally in tallies:
        series, distance = series + tally.series, distance + tally.distance
        beyond += tally.beyond
        tail = np.sort(np.concatenate([tail, tally.tail], axis=1))[:, -job.tail_length :]
    return Tally(series, beyond, tail, distance)


def critical_evidence(job: Job, tally: Tally) -> Floats:
    """The value that each statistic's evidence must exceed for its p-value to reach the level."""
    rank = critical_rank(job.level, tally.series)
    if rank < 1:
        return np.full(len(job.sides), np.inf)
    critical = tally.tail[:, -min((rank - 1) // job.stride + 1, tally.tail.shape[1])]
    # The counts are exact, so they keep a thinned tail from contradicting any p-value.
    rejected = tally.beyond < rank
    low = np.where(rejected, -np.inf, job.observed).max(axis=1)
    high = np.where(rejected, np.nextafter(job.observed, -np.inf), np.inf).min(axis=1)
    return np.clip(critical, low, high)
