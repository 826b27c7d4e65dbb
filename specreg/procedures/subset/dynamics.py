"""Models that hold lags of the dependent variable: y_t = Σ φ_j y_(t−j) + x_t'β + u_t."""

from __future__ import annotations

import numpy as np

from specreg.numerics import Floats, box_cox
from specreg.procedures.subset.fits import Fits
from specreg.procedures.subset.problem import Problem


def lag_coefficients(fits: Fits) -> dict[int, Floats]:
    """Each candidate's φ_j, by j."""
    phi: dict[int, Floats] = {}
    for column, lag in fits.problem.own_lags.items():
        phi[lag] = phi.get(lag, 0) + fits.coefficient(column)
    return phi


def largest_root(fits: Fits) -> Floats:
    """The largest modulus among the companion matrix's eigenvalues; below 1 if it is stable."""
    phi = lag_coefficients(fits)
    order = max(phi, default=1)
    companion = np.tile(np.eye(order, k=-1), (len(fits), 1, 1))
    for lag, values in phi.items():
        companion[:, 0, lag - 1] = values
    return np.abs(np.linalg.eigvals(companion)).max(axis=1)


def propagate(problem: Problem, phi: dict[int, Floats], shocks: Floats) -> Floats:
    """Solve v_t = Σ φ_j v_(t−j) + shock_t for each path (paths x rows).

    v is zero in any period outside the sample, so a path starts from the observed past, and
    starts again after a gap.
    """
    n = problem.n
    paths = np.vstack([shocks.T, np.zeros(len(shocks))])
    sources = np.full((n, len(phi)), n)
    for place, lag in enumerate(phi):
        later, earlier = problem.pairs(lag)
        sources[later, place] = earlier
    weights = np.array(list(phi.values()))
    with np.errstate(over="ignore", invalid="ignore"):
        for row in range(n if weights.any() else 0):
            paths[row] += (weights * paths[sources[row]]).sum(axis=0)
    return paths[:n].T


def simulated(fits: Fits) -> Floats:
    """The path of each model when it is fed its own past values, on the original scale."""
    paths = fits.observed - propagate(fits.problem, lag_coefficients(fits), fits.raw_residuals)
    for lam in np.unique(fits.lam):
        rows = fits.lam == lam
        paths[rows] = box_cox.invert(paths[rows], fits.problem.box_cox.power_of_y(lam))
    return paths


def simulation_error(fits: Fits) -> dict[str, Floats]:
    """The root mean squared error, and the mean absolute error in percent; infinite on overflow."""
    y = fits.problem.y[fits.draw]
    with np.errstate(all="ignore"):
        errors = simulated(fits) - y
        sizes = {
            "rmse": np.sqrt((errors**2).mean(axis=1)),
            "mape": 100 * np.abs(errors / y).mean(axis=1),
        }
    return {measure: np.where(np.isnan(size), np.inf, size) for measure, size in sizes.items()}
