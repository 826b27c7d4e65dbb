"""Draw new data from a model, and repeat the whole search on each draw."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, fields, replace

import numpy as np

from specreg.numerics import Flags, Floats, Ints, box_cox
from specreg.procedures.subset.batch import batches, factorize
from specreg.procedures.subset.bound import winners
from specreg.procedures.subset.dynamics import propagate
from specreg.procedures.subset.fits import fit
from specreg.procedures.subset.problem import Problem, System

_REDRAWS = 50
_TASK_DRAWS = 125
_TASK_CELLS = 2**22

Errors = Callable[[], Floats]  # draws x rows, on the transformed scale


def draws_per_task(problem: Problem) -> int:
    return max(min(_TASK_DRAWS, _TASK_CELLS // problem.responses.size), 1)


@dataclass(frozen=True)
class Truth:
    """A model to draw from: a place among the λ, and a coefficient for every column."""

    lam: int
    coefficients: Floats

    def responses(self, problem: Problem, errors: Errors) -> tuple[Floats, int]:
        """Draws of y on its own scale, and how many of the errors had to be drawn again.

        An error is drawn again when y would leave the range that Box-Cox allows. A value that
        never comes into range stays as it was observed.
        """
        observed = problem.responses[0, self.lam]
        pull = problem.box_cox.design(problem.x, self.lam) @ self.coefficients - observed
        phi: dict[int, Floats] = {}
        shocks = errors()
        for column, lag in problem.own_lags.items():
            phi[lag] = phi.get(lag, 0) + np.full(len(shocks), self.coefficients[column])
        redrawn = np.zeros(shocks.shape, dtype=bool)
        for _ in range(_REDRAWS):
            path = observed + (propagate(problem, phi, pull + shocks) if phi else pull + shocks)
            y = box_cox.invert(path, problem.box_cox.power_of_y(self.lam))
            outside = ~np.isfinite(y) | ((y <= 0) & _needs_positive(problem))
            if not outside.any():
                break
            redrawn |= outside
            shocks = np.where(outside, errors(), shocks)
        return np.where(outside, problem.y, y), int(redrawn.sum())


def _needs_positive(problem: Problem) -> bool:
    return problem.box_cox.dependent or bool({*problem.own_lags} & {*problem.box_cox.columns})


def posed(problem: Problem, y: Floats) -> Iterator[Problem]:
    """The searches for these draws: one for all, unless lags of y make each design its own."""
    if not problem.own_lags:
        yield replace(problem, y=y)
        return
    for path in y:
        x = problem.x.copy()
        for column, lag in problem.own_lags.items():
            later, earlier = problem.pairs(lag)
            x[later, column] = path[earlier]
        yield replace(problem, x=x, y=path[None])


@dataclass(frozen=True)
class Choices:
    """What the search chose in each draw.

    Coefficients under different λ do not compare, so the chosen terms are refitted at one λ.
    """

    terms: Flags  # draws x terms
    lam: Ints  # -1 where nothing passed
    estimates: Floats  # draws x columns: zero where the term is absent, NaN with no model
    std_errors: Floats  # NaN where the term is absent
    df: Ints

    @property
    def passed(self) -> Flags:
        return self.lam >= 0

    @classmethod
    def join(cls, parts: Iterable[Choices]) -> Choices:
        every = list(parts)
        return cls(*(np.concatenate([getattr(p, f.name) for p in every]) for f in fields(cls)))


def choose(problem: Problem, scale: int) -> Choices:
    """Search each draw of y, and refit its winner at the λ in place `scale`."""
    terms, lam = winners(problem)
    estimates, std_errors = np.full((2, len(lam), len(problem.names)), np.nan)
    df = np.zeros(len(lam), dtype=np.int64)
    draws = np.flatnonzero(lam >= 0)
    subsets, place = np.unique(terms[draws], axis=0, return_inverse=True)
    chosen = np.zeros((len(subsets), len(lam)), dtype=bool)
    chosen[place.ravel(), draws] = True
    system = System(problem, np.array([scale]))
    for batch in batches(system, problem.columns_of(subsets)):
        factors = factorize(system.whole, batch)
        if factors.singular.all():
            continue
        fits = fit(system, batch.take(~factors.singular), factors.take(~factors.singular))
        fits = fits.take(np.flatnonzero(chosen[fits.batch.index[fits.subset], fits.draw]))
        estimates[fits.draw] = 0
        estimates[fits.draw[:, None], fits.columns] = fits.coefficients
        std_errors[fits.draw[:, None], fits.columns] = fits.std_errors
        df[fits.draw] = fits.inference_df
    return Choices(terms, lam, estimates, std_errors, df)


def cautions(problem: Problem, redrawn: int, draws: int) -> Iterator[str]:
    """Where the drawn data depart from the model that they are drawn from."""
    if redrawn:
        yield (
            f"{redrawn:,} of the {draws * problem.n:,} drawn errors would have taken the dependent "
            "variable out of its range, and were drawn again."
        )
    if problem.feedback:
        names = ", ".join(problem.names[column] for column in problem.feedback)
        yield f"The draws keep {names} as observed, though the dependent variable's past enters it."
