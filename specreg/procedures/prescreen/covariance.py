"""Covariances from the Gauss-Newton regression (equation 8), and from its smoothed form."""

from __future__ import annotations

import math

import numpy as np

from specreg.numerics import Floats
from specreg.numerics.covariance import heteroskedastic
from specreg.numerics.distributions import normal_tail
from specreg.procedures.prescreen.model import COLLINEAR
from specreg.procedures.prescreen.problem import Estimate, Problem
from specreg.procedures.prescreen.records import Kernel
from specreg.procedures.prescreen.transforms import Break

# McFadden's bandwidth is 15 / n for w uniform on (0, 1) and a jump of one σ: 15 rows.
_BANDWIDTH_ROWS = 15


def _covariance(columns: Floats, residuals: Floats, *, robust: bool = False) -> Floats:
    """Of least squares on these columns, given as rows. NaN if they are collinear."""
    k, n = columns.shape
    lengths = np.sqrt(np.vecdot(columns, columns))
    scaled = (columns / np.where(lengths > 0, lengths, 1)[:, None]).T
    basis, triangle = np.linalg.qr(scaled) if robust else (None, np.linalg.qr(scaled, "r"))
    if np.abs(np.diag(triangle)).min() < COLLINEAR:
        return np.full((k, k), np.nan)
    to_units = np.linalg.inv(triangle) / lengths[:, None]
    if basis is None:
        return to_units @ to_units.T * (residuals @ residuals / (n - k))
    return to_units @ heteroskedastic(basis.T, residuals, "hc1") @ to_units.T


def naive(problem: Problem, estimate: Estimate) -> Floats:
    """The covariance of α and β if γ were known."""
    columns = problem.model.columns(estimate.gamma[None])[0]
    return _covariance(np.vstack([problem.model.fixed, columns]), estimate.residuals)


def gauss_newton(problem: Problem, estimate: Estimate, *, robust: bool) -> Floats:
    """The covariance of α, β and γ, with each break smoothed by a normal kernel."""
    model, gamma, beta = problem.model, estimate.gamma[None], estimate.beta[None]
    columns, slopes = model.columns(gamma)[0], []
    smoothing = kernels(problem, estimate)
    for j, t in enumerate(model.term_of):
        term, own = model.terms[t], model.beta_of[t]
        if isinstance(term, Break):
            smoothed, slope = smooth(term, estimate.beta[own], smoothing[term.parameters[0].name])
            columns[own] = model.weigh(smoothed)
            slopes.append(model.weigh(slope))
        else:
            slopes.append(model.derivative(gamma, beta, j)[0])
    regressors = np.vstack([model.fixed, columns, *slopes])
    return _covariance(regressors, estimate.residuals, robust=robust)


def smooth(term: Break, beta: Floats, kernel: Kernel) -> tuple[Floats, Floats]:
    """Z with Φ((γ − w) / λ) for the step, and the derivative of Zβ in γ."""
    distance = (term.w - kernel.middle) / kernel.bandwidth
    density = np.exp(-(distance**2) / 2) / (kernel.bandwidth * math.sqrt(2 * math.pi))
    return normal_tail(distance) * term.shifting, density * (beta @ term.shifting)


def kernels(problem: Problem, estimate: Estimate) -> dict[str, Kernel]:
    """One for each break, by its parameter's name, when the covariance is the kernel's."""
    model, found = problem.model, {}
    for gamma, t in zip(estimate.gamma.tolist(), model.term_of, strict=True):
        term = model.terms[t]
        if problem.covariance == "kernel" and isinstance(term, Break):
            # Midway to the next value, so that rows tied at γ stay on the lower side.
            half = (float(term.w[term.w > gamma].min()) - gamma) / 2
            jumps = model.weigh(estimate.beta[model.beta_of[t]] @ term.shifting)
            width = problem.bandwidth or max(
                _bandwidth(term, gamma, jumps, estimate.ssr / problem.df), half
            )
            found[term.parameters[0].name] = Kernel(gamma + half, width)
    return found


def _bandwidth(term: Break, gamma: float, jumps: Floats, variance: float) -> float:
    """The stretch of w that holds 15 (σ / jump)² rows, which is how γ's own spread scales."""
    order, n = np.argsort(term.w, kind="stable"), len(term.w)
    at = int(np.sum(term.w <= gamma))
    near = jumps[order[max(at - _BANDWIDTH_ROWS, 0) : at + _BANDWIDTH_ROWS]]
    jump = max(float(np.mean(near**2)), variance / n, np.finfo(float).tiny)
    rows = np.clip(_BANDWIDTH_ROWS * variance / jump, 1, n / 4)
    places = np.clip([at - 0.5 - rows, at - 0.5 + rows], 0, n - 1)
    low, high = np.interp(places, np.arange(n), term.w[order])
    return float((high - low) * rows / (places[1] - places[0]))
