"""The fits, the shrinkage and the prior, against plain loops and closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

from specreg.procedures.panel.analysis import Settings, estimate
from specreg.procedures.panel.fits import fit_units
from specreg.procedures.panel.prior import estimate_prior
from specreg.procedures.panel.shrinkage import LogChiSquare, Prior, mean_statistic, shrink_variances
from tests.panel import plain

SETTINGS = ("none", "mean", "trend")


def mixed(phi0, mu, tau, units=60):
    spread = np.random.default_rng(0).normal(mu, tau, units // 2)
    return np.r_[spread, np.full(units - units // 2, phi0)]


def estimates_of(y, phi0, alternative, deterministic="none"):
    return estimate(plain.pairs_of(y), Settings(phi0, alternative, deterministic, "normal", 99))


@pytest.mark.parametrize("terms", [0, 1, 2])
def test_fits_with_gaps_match_least_squares(terms):
    y = plain.make_panel(1, np.linspace(-0.5, 1, 12), 30, holes=0.15) + 3
    phi, big_s, s2, k = np.transpose([plain.fit(series, terms) for series in y.T])
    fits = fit_units(plain.pairs_of(y), terms)
    assert_allclose(fits.phi, phi, rtol=1e-10)
    assert_allclose(fits.variance, s2 / big_s, rtol=1e-10)
    assert_allclose(np.exp(fits.log_s2), s2, rtol=1e-10)
    assert fits.df.tolist() == k.tolist()


@pytest.mark.parametrize("deterministic", SETTINGS)
@pytest.mark.parametrize(
    ("phi0", "mu", "tau", "periods", "form"),
    [(0, 0.4, 0.3, 40, "normal"), (0.5, -0.1, 0.2, 25, "normal"), (0, -0.4, 0, 10, "point")],
)
def test_two_sided_statistics_match_a_plain_loop(deterministic, phi0, mu, tau, periods, form):
    y = plain.make_panel(2, mixed(phi0, mu, tau), periods)
    phi, big_s, s2, k = np.transpose([plain.fit(x, SETTINGS.index(deterministic)) for x in y.T])
    found = estimates_of(y, phi0, "two_sided", deterministic)
    for row, variances in enumerate([s2, plain.lindley_james_stein(s2, k[0])]):
        units = list(zip(phi, big_s, variances, strict=True))
        prior, want = found.priors[row], plain.normal_prior(units, phi0)
        assert prior.form == form
        assert_allclose([phi0 + prior.shift, prior.tau2, prior.theta1], want, atol=1e-6)
        assert_allclose(found.statistics[row], (phi - phi0) * np.sqrt(big_s / variances))
        shrunk = [plain.shrunk_statistic(*unit, *want[:2], phi0) for unit in units]
        assert_allclose(found.statistics[2 + row], shrunk, atol=1e-4)


@pytest.mark.parametrize("deterministic", ["none", "mean"])
def test_one_sided_statistics_match_a_plain_loop(deterministic):
    y = plain.make_panel(3, np.minimum(mixed(1, 0.4, 0.35), 1), 150)
    phi, big_s, s2, k = np.transpose([plain.fit(x, SETTINGS.index(deterministic)) for x in y.T])
    found = estimates_of(y, 1, "less", deterministic)
    for row, variances in enumerate([s2, plain.lindley_james_stein(s2, k[0])]):
        units = list(zip(phi, big_s, variances, strict=True))
        prior = found.priors[row]
        assert prior.settled
        assert prior.form == "truncated"
        want = plain.truncated_prior(units, 1, prior.iterations)
        assert_allclose([1 + prior.shift, prior.tau2, prior.theta1], want, atol=1e-5)
        shrunk = [plain.shrunk_statistic(*unit, *want[:2], 1) for unit in units]
        assert_allclose(found.statistics[2 + row], shrunk, atol=1e-3)


@pytest.mark.parametrize("alternative", ["two_sided", "less"])
def test_the_prior_is_recovered_where_its_assumptions_hold(alternative):
    random = np.random.default_rng(4)
    shifts = random.normal(-0.3, 0.2, 60_000)
    shifts = (shifts[shifts < 0] if alternative == "less" else shifts)[:12_000]
    variance = random.uniform(0.002, 0.01, 20_000)
    distance = np.r_[shifts, np.zeros(8_000)] + random.normal(0, np.sqrt(variance))
    prior = estimate_prior(distance, variance, alternative)
    assert_allclose([prior.shift, prior.tau2**0.5, prior.theta1], [-0.3, 0.2, 0.6], atol=0.015)


def test_rounding_does_not_move_the_prior():
    random = np.random.default_rng(11)
    for _ in range(150):
        variance = random.uniform(0.01, 0.05, 40)
        distance = np.r_[random.normal(0.4, 0.08, 20), np.zeros(20)]
        distance += random.normal(0, np.sqrt(variance))
        one = estimate_prior(distance, variance, "two_sided")
        other = estimate_prior(distance[::-1] * (1 + 1e-15), variance[::-1], "two_sided")
        assert one.form == other.form
        assert_allclose([one.shift, one.theta1], [other.shift, other.theta1], rtol=1e-9)
        assert not 0 < one.tau2 < 1e-6  # a peak on the kink has τ² = 0 exactly


def test_greater_mirrors_less():
    y = plain.make_panel(5, mixed(0, -0.5, 0.2), 60)
    flipped = y * (-1.0) ** np.arange(60)[:, None]  # an AR(1) with the opposite coefficient
    less, greater = estimates_of(y, 0, "less"), estimates_of(flipped, 0, "greater")
    assert less.priors[1].form == "truncated"
    assert_allclose(greater.statistics, -less.statistics, rtol=1e-9)
    assert greater.sides == ("above",) * 4


def test_an_iteration_that_collapses_gives_way_to_its_start():
    y = plain.make_panel(6, mixed(1, 0.7, 0.05, 80), 10, spread=0.1)
    one_sided, start = estimates_of(y, 1, "less"), estimates_of(y, 1, "two_sided")
    assert not one_sided.priors[1].settled
    assert replace(one_sided.priors[1], iterations=0, settled=True) == start.priors[1]


def test_no_sign_of_the_alternative_leaves_coefficients_unshrunk():
    found = estimates_of(plain.make_panel(7, np.full(30, 0.6), 30), 0, "less")
    assert [prior.form for prior in found.priors] == ["flat", "flat"]
    assert_allclose(found.statistics[2:], found.statistics[:2])


def test_a_point_prior_whose_side_is_noise_is_not_used():
    distance = np.tile([0.1, -0.09], 20)
    assert estimate_prior(distance, np.full(40, 0.1), "two_sided").form == "flat"
    assert estimate_prior(distance + 0.2, np.full(40, 0.1), "two_sided").form == "point"


def test_a_point_prior_whose_side_is_the_bias_of_detrending_is_not_used():
    y = plain.make_panel(10, mixed(0, 0.3, 0.05, 400), 10)
    prior = estimates_of(y, 0, "two_sided", "trend").priors[1]
    assert prior.shift < 0 == prior.tau2  # though no unit has a negative φ
    assert prior.form == "flat"


def test_the_point_statistic_is_the_limit_of_the_normal_one():
    distance, variance = np.array([-0.5, 0.1, 0.3]), np.array([0.02, 0.1, 0.3])
    shift, tau = -0.3, 1e-4
    near = mean_statistic(distance, variance, Prior(shift, tau**2, 1, "normal"))
    limit = mean_statistic(distance, variance, Prior(shift, 0, 1, "point"))
    assert_allclose((near - shift / tau) * abs(shift) / tau, limit, rtol=1e-5)


def test_a_shorter_unit_is_shrunk_more():
    df = np.array([3, 30] * 10)
    log_s2 = np.linspace(-3, 3, 20)
    x = log_s2 - special.digamma(df / 2) + np.log(df / 2)
    noise = special.polygamma(1, df / 2)
    between = np.sum((x - x.mean()) ** 2) / 17 - noise.mean()
    want = x.mean() + between / (between + noise) * (x - x.mean())
    assert_allclose(shrink_variances(log_s2, LogChiSquare.of(df)).log_s2, want)


def test_a_missing_unit_takes_no_part_in_the_shrinkage():
    log_s2 = np.array([[0.0, 3, np.nan, -2, 1, 5]])
    found = shrink_variances(log_s2, LogChiSquare.of(np.full(6, 8))).log_s2
    want = plain.lindley_james_stein(np.exp([0.0, 3, -2, 1, 5]), 8)
    assert_allclose(np.exp(np.delete(found[0], 2)), want)


@pytest.mark.parametrize("factor", [1e-200, 1e-3, 1e200])
def test_the_unit_of_measurement_does_not_matter(factor):
    y = plain.make_panel(8, mixed(0, 0.4, 0.3), 30)
    scaled = estimates_of(y * factor, 0, "two_sided", "mean").statistics
    assert_allclose(scaled, estimates_of(y, 0, "two_sided", "mean").statistics, atol=1e-5)


def test_constant_and_exact_series_are_told_from_a_small_wiggle_on_a_large_level():
    t = np.arange(12.0)
    wiggle = 1e9 + np.random.default_rng(9).normal(size=12)
    y = np.column_stack([np.full(12, 0.1), np.zeros(12), 0.1 * t, 1 + 0.7**t, wiggle])
    fits = fit_units(plain.pairs_of(y), 1)
    assert fits.constant.tolist() == [True, True, False, False, False]
    assert fits.exact.tolist() == [False, False, True, True, False]
