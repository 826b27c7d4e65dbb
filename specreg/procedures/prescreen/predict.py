"""Predictions whose intervals carry the uncertainty in γ."""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from itertools import chain

import numpy as np

from specreg.data.new_data import NewData
from specreg.errors import SpecregError, listing
from specreg.numerics import Floats
from specreg.numerics.distributions import normal_critical, normal_tail, t_critical
from specreg.procedures.prescreen.model import blocks
from specreg.procedures.prescreen.records import ROW, PrescreenResult, SearchedTerm
from specreg.procedures.prescreen.resampling import percentiles
from specreg.procedures.prescreen.surface import Surface
from specreg.procedures.records import Estimates, linear_estimates

# Quantiles that stand for the draws of the mean, when a new error is added to them.
_QUANTILES = 200


def predict(result: PrescreenResult, new: NewData, level: float) -> Estimates:
    if any(ROW in term.variables for term in result.searched):
        message = "new rows have no place in a break that follows the order of the rows"
        raise SpecregError(f"{message}; give the spec a `time`, or the break a `variable`")
    working, weights = result.working, new.weights()
    design = new.design(result.terms, intercept=result.intercept)
    replicates = None if working.replicates is None else _usable(result, working.replicates, new)
    vectors = working.estimates[None] if replicates is None else replicates
    terms, needs = zip(*(_winners_only(result, t, vectors) for t in result.searched), strict=True)
    columns = cache(lambda name: new.design([name], intercept=False))

    def surface(rows: slice) -> Surface:
        def source(name: str) -> Floats:
            return columns(name)[rows]

        return Surface(design[rows], source, terms, result.parameters, working.centring)

    whole = surface(slice(None))
    mean = whole.means(working.estimates[None])[0]
    missing = np.isnan(np.column_stack([design, *map(columns, chain(*needs))])).any(axis=1)
    if undefined := int(np.sum(~np.isfinite(mean) & ~missing)):
        new.notes.append(
            f"No prediction for {undefined:,} rows: a searched term is undefined there."
        )
    mean[missing | ~np.isfinite(mean)] = np.nan
    if replicates is None:
        gradient = whole.gradient(working.estimates, result.kernels)
        gradient[np.isnan(mean)] = 0
        joint = replace(result, covariance=working.covariance)
        return linear_estimates(joint, gradient, level, weights, mean)
    tail = (1 - level) / 2
    # As wide as the t distribution, to allow for σ being an estimate.
    sigma = result.sigma * t_critical(tail, result.df) / normal_critical(tail)
    spread = sigma / np.sqrt(np.ones(new.n) if weights is None else weights)
    limits = np.full((new.n, 4), np.nan)
    for rows in blocks(new.n, len(replicates), 1_000_000):
        limits[rows] = _limits(surface(rows).means(replicates), spread[rows], tail)
    limits[np.isnan(mean)] = np.nan
    return Estimates(mean, mean, *limits.T)


def _place(result: PrescreenResult, parameter: str) -> int:
    return len(result.coefficients) + list(result.parameters).index(parameter)


def _usable(result: PrescreenResult, replicates: Floats, new: NewData) -> Floats:
    """The draws won by candidates that the new data hold."""
    for term in result.searched:
        at = _place(result, term.parameters[0])
        for place, group in enumerate(term.candidates, start=1):
            won = replicates[:, at] == place
            if place != result.working.estimates[at] and won.any() and not all(map(new.has, group)):
                new.notes.append(
                    f"The new data lack {listing(group)}, which won {won.sum():,} of the draws, "
                    "so the intervals leave those draws out and are too short."
                )
                replicates = replicates[~won]
    return replicates if len(replicates) else result.working.estimates[None]


def _winners_only(
    result: PrescreenResult, term: SearchedTerm, vectors: Floats
) -> tuple[SearchedTerm, tuple[str, ...]]:
    """The term without need of candidates that never won, and the data that its estimate uses."""
    if not term.candidates:
        return term, (*term.variables, *term.slopes)
    at = _place(result, term.parameters[0])
    chosen, won = term.candidates[int(result.working.estimates[at]) - 1], set(vectors[:, at])
    groups = [own if place in won else chosen for place, own in enumerate(term.candidates, start=1)]
    return replace(term, candidates=tuple(groups)), chosen


def _limits(means: Floats, spread: Floats, tail: float) -> Floats:
    """For each column of drawn means: the limits of a new observation, then of the mean."""
    known = np.asarray(np.isfinite(means).all(axis=0))
    means = np.where(known, means, 0)
    centres = np.quantile(means, (np.arange(_QUANTILES) + 0.5) / _QUANTILES, axis=0)
    upper = _mixture_quantile(centres, spread, tail)
    lower = -_mixture_quantile(-centres, spread, tail)
    limits = np.column_stack([lower, upper, percentiles(means, 2 * tail)])
    return np.where(known[:, None], limits, np.nan)


def _mixture_quantile(centres: Floats, spread: Floats, tail: float) -> Floats:
    """The value that leaves `tail` above it, for each column's even mixture of normals."""
    reach = normal_critical(tail) * spread
    low, high = centres.min(axis=0) + reach, centres.max(axis=0) + reach
    spread = np.maximum(spread, 1e-12 * (high - low) + np.finfo(float).tiny)
    for _ in range(30):
        middle = (low + high) / 2
        above = normal_tail((middle - centres) / spread).mean(axis=0) > tail
        low, high = np.where(above, middle, low), np.where(above, high, middle)
    return (low + high) / 2
