"""Hu and Hwang's formulas as plain loops over units, to check the vectorized code against."""

import math

import numpy as np
from scipy import optimize, special, stats

from specreg.procedures.panel.fits import Pairs


def make_panel(seed, phi, periods, *, spread=0.5, holes=0.0):
    """A periods × units array of AR(1) series with unequal variances, and NaN in the holes."""
    random = np.random.default_rng(seed)
    y = random.standard_normal((periods, len(phi))) * np.exp(spread * random.normal(size=len(phi)))
    for t in range(1, periods):
        y[t] += np.asarray(phi) * y[t - 1]
    y[random.random(y.shape) < holes] = np.nan
    return y


def pairs_of(y):
    unit, period = np.nonzero(~np.isnan(y.T))
    return Pairs.from_rows(unit, period, y[period, unit], y.shape[1])


def fit(series, terms):
    """φ̂, S, s² and k of one series."""
    t = np.flatnonzero(~np.isnan(series[1:] + series[:-1])) + 1
    x = np.column_stack([series[t - 1], *(t**power for power in range(terms))])
    beta = np.linalg.lstsq(x, series[t])[0]
    k = len(t) - 1 - terms
    return beta[0], 1 / np.linalg.inv(x.T @ x)[0, 0], np.sum((series[t] - x @ beta) ** 2) / k, k


def lindley_james_stein(s2, k):
    """Equation 25, for series of one length."""
    x = [math.log(value) - special.digamma(k / 2) + math.log(k / 2) for value in s2]
    mean = sum(x) / len(x)
    squares = sum((value - mean) ** 2 for value in x)
    c = max(0, 1 - (len(x) - 3) * special.polygamma(1, k / 2) / squares)
    return np.array([math.exp(mean + c * (value - mean)) for value in x])


def shrunk_statistic(phi, big_s, s2, mu, tau2, phi0):
    """Equation 35, or with τ² = 0 the exponent of (32), signed to rise with φ̂."""
    if tau2 == 0:
        return np.sign(mu - phi0) * ((phi - phi0) ** 2 - (phi - mu) ** 2) * big_s / s2 / 2
    b = tau2 * big_s / (tau2 * big_s + s2)
    return (b * phi + (1 - b) * mu - phi0) * math.sqrt(big_s / (s2 * b))


def log_likelihood(units, theta1, mu, tau2, phi0, *, truncated=False):
    """Equation 50, or 54. `units` holds (φ̂, S, s²)."""
    total = 0
    for phi, big_s, s2 in units:
        other = math.sqrt(s2 / (big_s * tau2 + s2))
        other *= math.exp(-big_s * (phi - mu) ** 2 / (big_s * tau2 + s2) / 2)
        if truncated and tau2:
            other *= special.ndtr(-shrunk_statistic(phi, big_s, s2, mu, tau2, phi0))
            other /= special.ndtr((phi0 - mu) / math.sqrt(tau2))
        null = math.exp(-big_s * (phi - phi0) ** 2 / s2 / 2)
        total += math.log(theta1 * other + (1 - theta1) * null + 1e-300)
    return total


def _moments(units):
    return np.mean([(phi, phi**2, s2 / big_s) for phi, big_s, s2 in units], axis=0)


def _argmax(function, low, points):
    grid = np.linspace(low, 1, points)
    best = int(np.argmax([function(value) for value in grid]))
    bounds = grid[max(best - 1, 0)], grid[min(best + 1, points - 1)]
    found = optimize.minimize_scalar(
        lambda value: -function(value), bounds=bounds, options={"xatol": 1e-11}
    )
    return max(found.x, *bounds, key=function)


def normal_prior(units, phi0):
    """μ, τ² and θ₁ by (53) and (50)."""
    m1, m2, noise = _moments(units)

    def matched(theta1):
        mu = (m1 - (1 - theta1) * phi0) / theta1
        return mu, max(0, (m2 - (1 - theta1) * phi0**2 - noise) / theta1 - mu**2)

    theta1 = _argmax(lambda x: log_likelihood(units, x, *matched(x), phi0), 1 / len(units), 300)
    return *matched(theta1), theta1


def truncated_prior(units, phi0, rounds=60):
    """μ, τ² and θ₁ by iterating (54) and (56), with scipy's moments of the truncated normal."""
    m1, m2, noise = _moments(units)
    mu, tau2, theta1 = normal_prior(units, phi0)
    for _ in range(rounds):
        theta1 = _argmax(
            lambda x, mu=mu, tau2=tau2: log_likelihood(units, x, mu, tau2, phi0, truncated=True),
            1 / len(units),
            3,
        )
        tau = math.sqrt(tau2)
        mean, variance = stats.truncnorm.stats(-np.inf, (phi0 - mu) / tau)
        centre = (m1 - (1 - theta1) * phi0) / theta1
        mu = centre - mean * tau
        tau2 = ((m2 - (1 - theta1) * phi0**2 - noise) / theta1 - centre**2) / variance
    return mu, tau2, theta1
