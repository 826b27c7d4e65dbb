"""Gauss-Newton iteration (equation 8) within the ranges, for a stack of starting points."""

from __future__ import annotations

import numpy as np

from specreg.numerics import Flags, Floats
from specreg.procedures.prescreen.grid import Grid
from specreg.procedures.prescreen.model import COLLINEAR, Fits, Model


def _direction(model: Model, gamma: Floats, fits: Fits, free: Flags) -> tuple[Floats, Floats]:
    """Δγ from the auxiliary regression, and the fall in the sum of squares that it promises."""
    stack, h = gamma.shape
    slopes = np.zeros((stack, h, model.n))
    for j in np.flatnonzero(free.any(axis=0)):
        slopes[:, j] = model.derivative(gamma, fits.beta, int(j))
    whole = np.sqrt(np.vecdot(slopes, slopes))
    slopes = model.partial(slopes.reshape(-1, model.n)).reshape(slopes.shape)
    for i in range(model.q):
        column = fits.basis[:, i, None]
        slopes -= np.vecdot(slopes, column)[..., None] * column
    gram = np.vecdot(slopes[:, :, None], slopes[:, None])
    gradient = np.vecdot(slopes, fits.residuals[:, None])
    lengths = np.sqrt(np.einsum("bjj->bj", gram))

    def outward(step: Floats) -> Flags:
        return ((gamma <= model.low) & (step < 0)) | ((gamma >= model.high) & (step > 0))

    moving = free & (lengths > COLLINEAR * whole) & ~outward(gradient)
    while True:
        scales = np.divide(1, lengths, out=np.zeros(lengths.shape), where=moving)
        system = gram * scales[:, None] * scales[..., None] + 1e-12 * np.eye(h)
        step = scales * np.linalg.solve(system, (gradient * scales)[..., None])[..., 0]
        if not (blocked := outward(step)).any():
            return step, np.vecdot(step, gradient)
        moving &= ~blocked


def _longest(grid: Grid, gamma: Floats, step: Floats) -> Floats:
    """The largest multiple of a step that stays in the ranges and in one cell's reach.

    A longer step could leave this local optimum for another, which has a start of its own.
    """
    room = np.where(step > 0, grid.model.high - gamma, gamma - grid.model.low)
    # A little past the bound, so that clipping lands on it exactly.
    room = np.minimum(room * (1 + 1e-9), grid.spacing(gamma))
    multiples = np.divide(room, np.abs(step), out=np.full(step.shape, np.inf), where=step != 0)
    return multiples.min(axis=1)


def descend(
    grid: Grid, gamma: Floats, responses: Floats, free: Flags, tolerance: float, steps: int
) -> tuple[Floats, Floats]:
    """Move the free parameters downhill, and return γ and its sum of squares.

    It stops when a step promises less than `tolerance` times the sum of squares.
    """
    model, gamma = grid.model, gamma.copy()
    fits = model.fit(gamma, responses)
    ssr, lengths = fits.ssr, np.ones(len(gamma))
    if not free.any():
        return gamma, ssr
    step, promise = _direction(model, gamma, fits, free)
    for _ in range(steps):
        on = np.flatnonzero(promise * np.minimum(lengths, 1) > tolerance * ssr)
        if not len(on):
            break
        length = np.minimum(lengths[on], _longest(grid, gamma[on], step[on]))
        trial = np.clip(gamma[on] + length[:, None] * step[on], model.low, model.high)
        fits = model.fit(trial, responses[on])
        # The parabola with the promised slope through the trial gives the next length. Plain
        # Gauss-Newton crawls or swings when the residuals are large beside the signal.
        fall = promise[on] * length
        bend = np.maximum(fits.ssr - ssr[on] + 2 * fall, fall / 4)
        ideal = length * fall / np.maximum(bend, np.finfo(float).tiny)
        better = fits.ssr < ssr[on]
        lengths[on] = np.where(better, np.maximum(ideal, 0.1), np.maximum(ideal, length / 10))
        moved = on[better]
        gamma[moved], ssr[moved] = trial[better], fits.ssr[better]
        if len(moved):
            new_step, new_promise = _direction(model, trial, fits, free[on])
            step[moved], promise[moved] = new_step[better], new_promise[better]
    return gamma, ssr
