"""The linear-time algebra against its T-by-T twin."""

import numpy as np
import pytest
from scipy.linalg import null_space

from specreg.numerics.quadratic_forms import ratio_critical, ratio_tail
from specreg.numerics.random_walk import DENSE_ROWS, RandomWalk, lmpi_test


def designs(n):
    rng = np.random.default_rng(n)
    t, one = np.arange(n), np.ones(n)
    gaps = np.cumsum(rng.geometric(0.3, n)) + 5 * n * (t > n // 3)
    return {
        "level": (one[:, None], [0], t),
        "slopes": (np.c_[one, rng.normal(size=(n, 3))], [0, 1, 2, 3], t),
        "trend": (np.c_[one, t, t**2], [0, 1, 2], t),
        "heavy tails": (np.c_[one, rng.standard_cauchy(n)], [1], t),
        "seasons": (np.eye(4)[t % 4], [0, 1, 2, 3], t),
        "rare dummy": (np.c_[one, t % (n // 8) == 0], [1], t),
        "gaps": (np.c_[one, rng.normal(size=n).cumsum()], [0, 1], gaps),
    }


def dense_v(design, varying, periods):
    a = design[:, varying] / np.linalg.norm(design[:, varying], axis=0)
    clock = periods - periods[0] + 1
    return np.minimum.outer(clock, clock) * (a @ np.linalg.inv(a.T @ a / len(a)) @ a.T)


def dense_eigenvalues(design, v):
    z = null_space((design / np.linalg.norm(design, axis=0)).T)
    return np.linalg.eigvalsh(z.T @ v @ z)[::-1]


@pytest.mark.parametrize("name", designs(40))
@pytest.mark.parametrize("n", [40, DENSE_ROWS + 60])
def test_statistic_and_p_value(name, n):
    design, varying, periods = designs(n)[name]
    v = dense_v(design, varying, periods)
    eigenvalues = dense_eigenvalues(design, v)
    walk = RandomWalk.of(design, varying, periods)
    e = walk.residuals(np.random.default_rng(0).normal(size=n))
    found = lmpi_test(design, e, varying, periods, level=1e-12)
    assert found.statistic == pytest.approx(e @ v @ e / (e @ e), 1e-9)
    assert found.p_value == pytest.approx(ratio_tail(eigenvalues, found.statistic), 1e-6)
    assert ratio_tail(eigenvalues, found.critical) == pytest.approx(1e-12, 1e-5, 0)


@pytest.mark.parametrize("name", ["level", "slopes", "gaps"])
@pytest.mark.parametrize("rho", [1e-4, 0.1, 10])
def test_the_remainder_of_a_long_spectrum_serves_distant_alternatives(name, rho):
    design, varying, periods = designs(DENSE_ROWS + 60)[name]
    weights = 1 / (1 + rho * dense_eigenvalues(design, dense_v(design, varying, periods)))
    spectrum = RandomWalk.of(design, varying, periods).spectrum()
    point = ratio_critical(weights, 1e-12, lower=True)
    found = ratio_tail(1 / (1 + rho * spectrum.values), point, spectrum.counts, lower=True)
    assert found == pytest.approx(1e-12, 1e-5, 0)


@pytest.mark.parametrize("n", [48, 4 * DENSE_ROWS])
def test_repeated_eigenvalues_are_grouped(n):
    # Each season is a level model of n / 4 rows, with 4 periods a step and G = 4.
    spectrum = RandomWalk.of(np.eye(4)[np.arange(n) % 4]).spectrum(groups=8)
    closed_form = 16 / (2 - 2 * np.cos(np.pi * np.arange(1, 9) / (n / 4)))
    assert spectrum.values[:8] == pytest.approx(closed_form, 1e-9)
    assert spectrum.counts[:8].tolist() == [4] * 8
    assert spectrum.counts.sum() == pytest.approx(n - 4)


@pytest.mark.parametrize("n", [30, 400])
def test_generalized_least_squares(n):
    design, varying, periods = designs(n)["gaps"]
    y, z = np.random.default_rng(1).normal(size=n), null_space(design.T)
    covariance = np.eye(n - 2) + 0.3 * z.T @ dense_v(design, varying, periods) @ z
    squares, log_determinant = RandomWalk.of(design, varying, periods).generalized(0.3, y)
    assert squares[0] == pytest.approx(y @ z @ np.linalg.solve(covariance, z.T @ y), 1e-9)
    assert log_determinant == pytest.approx(np.linalg.slogdet(covariance)[1], 1e-9)


def test_a_coefficient_seen_in_one_row_gives_no_evidence():
    design = np.c_[np.ones(20), np.arange(20) == 5]
    residuals = RandomWalk.of(design).residuals(np.arange(20.0))
    assert lmpi_test(design, residuals, [1]).p_value == 1
