"""Exact sizes and powers of the invariant tests, from the spectrum of Z'VZ.

Under rho, the part of y'y in the k-th eigenspace is (1 + rho * value_k) times a chi-square
(equation 2.3). Each test rejects when a weighted sum of those parts is positive, so its power is
the tail of one quadratic form.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from specreg.numerics import Floats, Ints
from specreg.numerics.distributions import chi2_critical, f_critical
from specreg.numerics.quadratic_forms import probit, ratio_critical, upper_critical, upper_tail
from specreg.numerics.random_walk import Spectrum
from specreg.numerics.roots import increasing_roots

_LIMIT_TERMS = 40


def f_degrees(spectrum: Spectrum, g: int) -> tuple[int, int]:
    """n_g and m_g of equation 2.4."""
    top = round(spectrum.counts[:g].sum())
    return top, round(spectrum.counts.sum()) - top


def f_region(spectrum: Spectrum, g: int, level: float) -> Floats:
    """The weights with which F_g rejects."""
    top, bottom = f_degrees(spectrum, g)
    critical = f_critical(level, top, bottom)
    return np.where(np.arange(len(spectrum.values)) < g, 1 / top, -critical / bottom)


def explained(spectrum: Spectrum, rho: Floats) -> Floats:
    """The eigenvalues of 1 - 1 / (statistic 2.5), which is a ratio of quadratic forms."""
    signal = rho[:, None] * spectrum.values
    return signal / (1 + signal)


def point_optimal_region(spectrum: Spectrum, rho: Floats, level: float) -> Floats:
    """For each rho, the weights with which the most powerful test against it rejects."""
    shares = explained(spectrum, rho)
    return shares - ratio_critical(shares, level, spectrum.counts)[:, None]


def power(spectrum: Spectrum, regions: Floats, rho: Floats) -> Floats:
    """The chance of rejection. The leading axes of `regions` broadcast against `rho`."""
    return upper_tail(regions * (1 + rho[..., None] * spectrum.values), df=spectrum.counts)


def envelope(spectrum: Spectrum, rho: Floats, level: float) -> Floats:
    """The largest power that any invariant test has at each rho."""
    return power(spectrum, point_optimal_region(spectrum, rho, level), rho)


def rho_for_envelope(spectrum: Spectrum, wanted: float, level: float, most: float) -> float:
    """Roughly where the envelope reaches `wanted`, or `most` if it has not by then."""

    def excess(log_rho: Floats, _: Ints) -> Floats:
        short = probit(envelope(spectrum, np.minimum(np.exp(log_rho), most), level))
        short -= probit(np.asarray(wanted))
        return np.where((log_rho > np.log(most)) & (short < 0), 0.0, short)

    start = np.log([5 / spectrum.values[0]])
    return min(float(np.exp(increasing_roots(excess, start, 0.6, 1e-4)[0])), most)


def pitman_rho(spectrum: Spectrum, groups: list[int], level: float, wanted: Floats) -> Floats:
    """For each wanted power, the rho at which each F_g and, last, the LMPI test attain it.

    These are equations 4.4 and 4.5, the limit in which the error variance is known, with the
    spectrum's values in place of (pi k)^-2. An efficiency is the root of a ratio of two of them.
    """
    values, counts = spectrum.values / spectrum.values[0], spectrum.counts
    weights = np.vstack([*(np.arange(len(values)) < g for g in groups), values])
    critical = np.append(
        chi2_critical(level, weights[:-1] @ counts), upper_critical(values, level, counts)
    )
    test = np.tile(np.arange(len(weights)), len(wanted))
    target = np.repeat(probit(wanted), len(weights))

    def excess(log_rho: Floats, rows: Ints) -> Floats:
        form = weights[test[rows]] * (1 + np.exp(log_rho)[:, None] * values)
        return probit(upper_tail(form, critical[test[rows]], counts)) - target[rows]

    found = increasing_roots(excess, np.full(len(test), 2.5), 0.7, 1e-7)
    return np.exp(found).reshape(len(wanted), -1) / float(spectrum.values[0])


def limiting_spectrum(scales: Floats) -> Spectrum:
    """The weights of the limit of L / T: `scales` times (pi k)^-2 for k = 1, 2, ...

    One scale of 1 is Theorem 1. One last value has the mean and variance of the far terms.
    """
    k = np.arange(1, _LIMIT_TERMS + 1)
    first = scales.sum() * special.zeta(2, _LIMIT_TERMS + 1) / np.pi**2
    second = (scales**2).sum() * special.zeta(4, _LIMIT_TERMS + 1) / np.pi**4
    near = np.sort(np.outer(scales, (np.pi * k) ** -2.0).ravel())[::-1]
    counts = np.append(np.ones(len(near)), first**2 / second)
    return Spectrum(np.append(near, second / first), counts, 0, np.empty((0, 0)))
