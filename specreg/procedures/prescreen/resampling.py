"""Drawn errors, and the conditional and the wild bootstrap of McFadden's section 3."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from specreg.numerics import Floats
from specreg.numerics.streams import split_draws, stream
from specreg.procedures.base import Context
from specreg.procedures.prescreen.problem import Estimate, Problem

_GOLDEN = (1 + math.sqrt(5)) / 2


@dataclass(frozen=True)
class Errors:
    """`normal` or `residual` errors, or wild ones with `rademacher` or `mammen` multipliers."""

    kind: str
    residuals: Floats

    @classmethod
    def like(cls, residuals: Floats, df: int, kind: str, multipliers: str) -> Errors:
        """Errors with mean 0 and the variance SSR / df, which the raw residuals fall short of."""
        ssr = residuals @ residuals
        residuals = residuals - residuals.mean() if kind == "residual" else residuals
        size = np.mean(residuals**2)
        factor = math.sqrt(ssr / df / size) if size else 0.0
        return cls(multipliers if kind == "wild" else kind, residuals * factor)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        shape = count, len(self.residuals)
        if self.kind == "normal":
            return rng.normal(scale=math.sqrt(np.mean(self.residuals**2)), size=shape)
        if self.kind == "residual":
            return self.residuals.take(rng.integers(shape[1], size=shape))
        if self.kind == "rademacher":
            return self.residuals * (2.0 * rng.integers(2, size=shape, dtype=np.int8) - 1)
        low = rng.random(shape) < _GOLDEN / math.sqrt(5)
        return self.residuals * np.where(low, 1 - _GOLDEN, _GOLDEN)


def tasks(draws: int, n: int) -> list[tuple[int, int]]:
    """Draws in tasks of about a quarter of a million numbers."""
    return split_draws(draws, int(np.clip(250_000 // n, 1, 250)))


def _replicate(shared: tuple[Problem, Floats, Errors, int], task: tuple[int, int]) -> Floats:
    problem, fitted, errors, seed = shared
    responses = errors.draw(stream(seed, "prescreen bootstrap", task[0]), task[1])
    responses += fitted
    return problem.estimates(responses)


def bootstrap(problem: Problem, estimate: Estimate, context: Context) -> Floats:
    """α, β and γ from a whole new search in each draw."""
    errors = Errors.like(estimate.residuals, problem.df, problem.resampling, problem.multipliers)
    shared = problem, estimate.fitted, errors, context.seed
    work = tasks(problem.draws, problem.model.n)
    return np.concatenate(list(context.map(_replicate, shared, work, "Bootstrap")))


def percentiles(replicates: Floats, level: float) -> Floats:
    """The (R + 1) α / 2-th smallest and largest of each column: values that were drawn."""
    rank = max(math.floor((len(replicates) + 1) * level / 2 + 1e-9), 1)
    return np.sort(replicates, axis=0)[[rank - 1, -rank]].T
