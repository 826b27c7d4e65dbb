"""Panels drawn from AR(1) models, and their fits (Hu and Hwang, section 6.2).

Units are ranked longest first, so the units that have an i-th pair are a leading slice. A draw
walks through the pairs once and keeps only running sums: no series is stored, and unequal lengths
cost nothing.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from specreg.numerics import Floats, Ints
from specreg.procedures.panel.fits import Pairs

# A sum of squares that cancels to this share of its size is taken to be 0.
_CANCELLED = 1e-11


@dataclass(frozen=True)
class Step:
    """The i-th pair of each unit that has one.

    `trend` is the centred period, of length 1 over a unit. `date` numbers the period among those
    of the panel. The units `after_gap` first move on by `decay` times their value and `spread`
    times an error.
    """

    trend: Floats
    date: Ints
    after_gap: Ints
    decay: Floats
    spread: Floats


@dataclass(frozen=True)
class Model:
    """How to draw every unit, in units of its own error's size, exp(log_s2 / 2).

    Arrays over units are in the ranked `order`. Errors are normal when `pool` is None, and else
    come from the unit's stretch of it. Where dates are common, `by_date` holds the same residuals
    by date and unit, with NaN where there is none. Without `start`, the first value is an error.
    """

    order: Ints
    phi: Floats
    log_s2: Floats
    counts: Ints
    first: Ints
    steps: tuple[Step, ...]
    start: Floats | None
    pool: Floats | None
    by_date: Floats | None

    @classmethod
    def of(
        cls,
        pairs: Pairs,
        phi: Floats,
        log_s2: Floats,
        start: Floats | None,
        pool: Floats | None,
        *,
        common_dates: bool,
    ) -> Model:
        order = np.argsort(-pairs.counts, kind="stable")
        dates, date = np.unique(pairs.period, return_inverse=True)
        by_date = None
        if common_dates:
            by_date = np.full((len(dates), len(order)), np.nan)
            by_date[date, pairs.spread(np.argsort(order))] = pool
        phi, counts, first = phi[order], pairs.counts[order], pairs.first[order]
        steps = tuple(_steps(pairs, phi, counts, first, date))
        start = None if start is None else start[order]
        return cls(order, phi, log_s2[order], counts, first, steps, start, pool, by_date)


def first_deviation(pairs: Pairs, phi: Floats, terms: int) -> Floats:
    """Each unit's first value less its mean or trend, these being estimated with the given φ.

    The estimate is Prais and Winsten's, which gives the first value the weight 1 − φ². Plain least
    squares would divide by 1 − φ, and near a unit root start every series far from its mean. At
    φ = 1 the deviation is 0, and no statistic depends on it.
    """
    observed = pairs.lagged[pairs.first]
    if terms == 0:
        return observed
    level = pairs.spread(1 - phi)
    change = pairs.current - pairs.lagged + level * (pairs.lagged - pairs.spread(observed))
    if terms == 2:
        slope = level * pairs.elapsed + pairs.spread(phi)
        level -= slope * pairs.spread(pairs.total(slope * level) / pairs.total(slope**2))
    information = pairs.total(level**2) + abs(1 - phi**2)
    return -pairs.total(level * change) / np.where(phi == 1, 1, information)


def _steps(pairs: Pairs, phi: Floats, counts: Ints, first: Ints, date: Ints) -> Iterator[Step]:
    trend = pairs.centre(pairs.elapsed.astype(float))
    trend /= pairs.spread(np.sqrt(pairs.total(trend**2)))
    for i, active in enumerate(np.searchsorted(-counts, -np.arange(counts[0]))):
        rows = first[:active] + i
        after_gap = np.flatnonzero(pairs.skipped[rows])
        skipped = pairs.skipped[rows[after_gap]]
        decay, loss = phi[after_gap] ** skipped, 1 - phi[after_gap] ** 2
        # The variance of the errors unseen in a gap is 1 + φ² + φ⁴ + ...
        variance = np.divide(1 - decay**2, loss, out=skipped * 1.0, where=abs(loss) > 1e-9)
        yield Step(trend[rows], date[rows], after_gap, decay, np.sqrt(variance))


def _walk(
    model: Model, draws: int, random: np.random.Generator
) -> Iterator[tuple[Step, Floats, Floats]]:
    """Each step, with the lagged values and the errors of its units, by draw and ranked unit."""
    if model.start is None:
        level = _own_errors(model, slice(None), draws, random)
    else:
        level = np.tile(model.start, (draws, 1))
    dates = None
    if model.by_date is not None:
        dates = random.integers(len(model.by_date), size=(draws, len(model.by_date)))
    for step in model.steps:
        lag = level[:, : len(step.date)]
        if step.after_gap.size:
            unseen = step.spread * _own_errors(model, step.after_gap, draws, random)
            lag[:, step.after_gap] = step.decay * lag[:, step.after_gap] + unseen
        error = _errors(model, step, dates, draws, random)
        yield step, lag, error
        lag *= model.phi[: len(step.date)]
        lag += error


def draw_pairs(model: Model, like: Pairs, random: np.random.Generator) -> Pairs:
    """One panel, with the units and periods of the pairs that the model was made from."""
    lagged, current = np.empty((2, len(like.period)))
    sigma = np.exp(model.log_s2 / 2)
    for i, (step, lag, error) in enumerate(_walk(model, 1, random)):
        active = slice(len(step.date))
        lagged[model.first[active] + i] = sigma[active] * lag[0]
        current[model.first[active] + i] = sigma[active] * (model.phi[active] * lag[0] + error[0])
    return Pairs(like.counts, like.period, lagged, current)


def draw_fits(
    model: Model, terms: int, draws: int, random: np.random.Generator
) -> tuple[Floats, Floats, Floats]:
    """φ̂ − φ, s² / S and log s² of `draws` panels, by draw and ranked unit.

    They are NaN for a series that came out constant or fits exactly, as resampled ones can.
    """
    # Regressing the error on the lag gives φ̂ − φ with no cancellation.
    products = np.zeros((3, draws, len(model.counts)))
    sums = np.zeros((terms, 2, draws, len(model.counts)))
    for step, lag, error in _walk(model, draws, random):
        active = len(step.date)
        products[0, :, :active] += lag * lag
        products[1, :, :active] += lag * error
        products[2, :, :active] += error * error
        for term in range(terms):
            sums[term, 0, :, :active] += lag * step.trend if term else lag
            sums[term, 1, :, :active] += error * step.trend if term else error
    return _solve(model, products, sums)


def _own_errors(
    model: Model, units: slice | Ints, draws: int, random: np.random.Generator
) -> Floats:
    counts = model.counts[units]
    if model.pool is None:
        return random.standard_normal((draws, len(counts)))
    picks = (random.random((draws, len(counts))) * counts).astype(np.intp)
    return model.pool[picks + model.first[units]]


def _errors(
    model: Model, step: Step, dates: Ints | None, draws: int, random: np.random.Generator
) -> Floats:
    active = len(step.date)
    if dates is None or model.by_date is None:
        return _own_errors(model, slice(active), draws, random)
    errors = model.by_date[dates[:, step.date], np.arange(active)]
    absent = np.isnan(errors)
    if absent.any():
        # Each of a unit's residuals stays equally likely.
        errors[absent] = _own_errors(model, slice(active), draws, random)[absent]
    return errors


def _solve(model: Model, products: Floats, sums: Floats) -> tuple[Floats, Floats, Floats]:
    squares, cross, ssr = products
    squares_floor, ssr_floor = _CANCELLED * squares, _CANCELLED * ssr
    if len(sums):
        sums[0] /= np.sqrt(model.counts)
    for lag, error in sums:
        squares -= lag * lag
        cross -= lag * error
        ssr -= error * error
    squares[squares <= squares_floor] = np.nan
    distance = cross / squares
    ssr -= distance * cross
    ssr[ssr <= ssr_floor] = np.nan
    s2 = ssr / (model.counts - 1 - len(sums))
    return distance, s2 / squares, np.log(s2) + model.log_s2
