"""The Kalman filter and smoother for y_t = a_t' eta_t + e_t, where eta is a random walk from 0.

The errors have variance 1, and each element of eta_t - eta_(t-1) has variance `steps[t]`. Several
columns are filtered at once, so that the caller can add fixed effects by least squares on the
whitened columns (de Jong's augmented filter). Time and memory are linear in the rows.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np

from specreg.numerics import Floats

_INTERPRETED = 6000  # rows * states * (states + columns) below which loading numba does not pay


def whiten(loadings: Floats, steps: Floats, columns: Floats) -> tuple[Floats, float]:
    """The standardized innovations of each column, and the log determinant of y's covariance."""
    whitened, excess, *_ = _filter(loadings, steps, columns, kept=0)
    return whitened, float(np.log1p(excess).sum())


def smooth(loadings: Floats, steps: Floats, columns: Floats) -> tuple[Floats, Floats]:
    """E(eta_t | each column) and Var(eta_t | a column), for every t."""
    whitened, excess, gains, means, variances = _filter(loadings, steps, columns, len(steps))
    scores, information = np.empty_like(means), np.empty_like(variances)
    _kernel(_backward, loadings, columns)(
        np.ascontiguousarray(loadings), whitened, excess, gains, scores, information
    )
    return means + variances @ scores, variances - variances @ information @ variances


def _filter(
    loadings: Floats, steps: Floats, columns: Floats, kept: int
) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    (n, states), width = loadings.shape, columns.shape[1]
    whitened, excess, gains = np.array(columns, order="C"), np.empty(n), np.empty((n, states))
    means, variances = np.empty((kept, states, width)), np.empty((kept, states, states))
    _kernel(_forward, loadings, columns)(
        np.ascontiguousarray(loadings), steps, whitened, excess, gains, means, variances
    )
    return whitened, excess, gains, means, variances


def _kernel(loops: Callable[..., None], loadings: Floats, columns: Floats) -> Callable[..., None]:
    work = loadings.size * (loadings.shape[1] + columns.shape[1])
    return loops if work < _INTERPRETED else _compiled(loops)


@cache
def _compiled(loops: Callable[..., None]) -> Callable[..., None]:
    import numba

    compiled: Callable[..., None]
    try:
        compiled = numba.njit(cache=True)(loops)
    except RuntimeError:  # there is no folder in which to keep the machine code
        compiled = numba.njit(loops)
    return compiled


def _forward(  # noqa: C901 (plain loops, for numba)
    loadings: Floats,
    steps: Floats,
    columns: Floats,
    excess: Floats,
    gains: Floats,
    means: Floats,
    variances: Floats,
) -> None:
    """Whitens `columns` in place. `excess` is each innovation's variance less 1."""
    (n, states), width = loadings.shape, columns.shape[1]
    mean, variance = np.zeros((states, width)), np.zeros((states, states))
    for t in range(n):
        signal = 0.0
        for i in range(states):
            variance[i, i] += steps[t]
            covariance = 0.0
            for j in range(states):
                covariance += variance[i, j] * loadings[t, j]
            gains[t, i] = covariance
            signal += covariance * loadings[t, i]
        if t < len(means):
            for i in range(states):
                for j in range(states):
                    variances[t, i, j] = variance[i, j]
                for j in range(width):
                    means[t, i, j] = mean[i, j]
        excess[t], precision = signal, 1 / (1 + signal)
        root = precision**0.5
        for i in range(states):
            for j in range(states):
                variance[i, j] -= gains[t, i] * gains[t, j] * precision
        for i in range(states):
            gains[t, i] *= precision
        for j in range(width):
            innovation = columns[t, j]
            for i in range(states):
                innovation -= loadings[t, i] * mean[i, j]
            for i in range(states):
                mean[i, j] += gains[t, i] * innovation
            columns[t, j] = innovation * root


def _backward(
    loadings: Floats,
    whitened: Floats,
    excess: Floats,
    gains: Floats,
    scores: Floats,
    information: Floats,
) -> None:
    """The smoothing recursions r = a v / f + L'r and N = a a' / f + L'N L, with L = I - gain a'."""
    (n, states), width = loadings.shape, whitened.shape[1]
    r, big_n, n_gain = np.zeros((states, width)), np.zeros((states, states)), np.zeros(states)
    for t in range(n - 1, -1, -1):
        precision = 1 / (1 + excess[t])
        for j in range(width):
            error = whitened[t, j] * precision**0.5
            for i in range(states):
                error -= gains[t, i] * r[i, j]
            for i in range(states):
                r[i, j] += loadings[t, i] * error
        for i in range(states):
            n_gain[i] = 0.0
            for j in range(states):
                n_gain[i] += big_n[i, j] * gains[t, j]
            precision += gains[t, i] * n_gain[i]
        for i in range(states):
            for j in range(states):
                first, second = loadings[t, i], loadings[t, j]
                big_n[i, j] += precision * (first * second) - (
                    first * n_gain[j] + second * n_gain[i]
                )
                information[t, i, j] = big_n[i, j]
            for j in range(width):
                scores[t, i, j] = r[i, j]
