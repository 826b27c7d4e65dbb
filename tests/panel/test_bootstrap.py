"""The bootstrap, against series built one at a time and against published critical values."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from specreg.numerics.streams import stream
from specreg.procedures.panel import bootstrap
from specreg.procedures.panel.analysis import (
    Settings,
    bootstrap_job,
    decide,
    estimate,
    false_discovery_rates,
)
from specreg.procedures.panel.draws import draw_fits, first_deviation
from specreg.procedures.panel.shrinkage import evidence
from tests.panel import plain

SETTINGS = ("none", "mean", "trend")


def prepared(y, settings):
    pairs = plain.pairs_of(y)
    estimates = estimate(pairs, settings)
    return pairs, estimates, bootstrap_job(pairs, estimates, settings, 1)


@pytest.mark.parametrize("deterministic", SETTINGS)
@pytest.mark.parametrize("phi0", [0, 0.6, 1])
def test_a_draw_is_the_procedure_run_on_series_built_from_the_same_errors(deterministic, phi0):
    y = plain.make_panel(1, np.linspace(-0.6, 0.9, 9), 14) + 2
    pairs, found, job = prepared(y, Settings(phi0, "two_sided", deterministic, "normal", 3))
    terms, random = SETTINGS.index(deterministic), np.random.default_rng(2)
    errors = random.standard_normal((13, 3, 9)) * np.exp(found.shrunk.log_s2 / 2)
    want = []
    for draw in range(3):
        series = [first_deviation(pairs, np.full(9, float(phi0)), terms)]
        for error in errors[:, draw]:
            series.append(phi0 * series[-1] + error)
        phi, big_s, s2, k = np.transpose([plain.fit(x, terms) for x in np.transpose(series)])
        s2_e = plain.lindley_james_stein(s2, k[0])
        rows = [(phi - phi0) * np.sqrt(big_s / variances) for variances in (s2, s2_e)]
        for row, (variances, prior) in enumerate(zip((s2, s2_e), found.priors, strict=True)):
            units = zip(phi, big_s, variances, strict=True)
            fixed = (phi0 + prior.shift, prior.tau2, phi0)
            shrunk = [plain.shrunk_statistic(*unit, *fixed) for unit in units]
            rows.append(rows[row] if prior.form == "flat" else shrunk)
        want.append(rows)
    got, _ = bootstrap.null_evidence(job, 3, np.random.default_rng(2))
    assert_allclose(got, evidence(np.concatenate(want, axis=1), found.sides), atol=1e-8)


@pytest.mark.parametrize("terms", [1, 2])
@pytest.mark.parametrize("phi0", [0, 0.5, 0.99])
def test_the_first_deviation_is_that_of_generalized_least_squares(terms, phi0):
    y = plain.make_panel(3, [0.2, 0.9], 12) + 5
    t = np.arange(12)
    precision = np.linalg.inv(phi0 ** abs(t[:, None] - t))
    x = np.vander(t, terms).astype(float)
    residuals = y - x @ np.linalg.solve(x.T @ precision @ x, x.T @ precision @ y)
    found = first_deviation(plain.pairs_of(y), np.full(2, float(phi0)), terms)
    assert_allclose(found, residuals[0], rtol=1e-8)


@pytest.mark.parametrize("method", ["normal", "residual", "paper"])
@pytest.mark.parametrize("phi0", [0.7, 1])
def test_gaps_and_unequal_lengths_give_each_unit_its_own_null_distribution(method, phi0):
    y = plain.make_panel(4, np.full(4, phi0), 26)
    y[8:, 0] = y[5:15, 1] = y[:6, 2] = y[[10, 12], 2] = np.nan
    pairs, found, job = prepared(y, Settings(phi0, "less", "none", method, 1))
    random = np.random.default_rng(5)
    distance, _, log_s2 = draw_fits(job.model, 0, 4000, random)
    for rank, unit in enumerate(job.model.order):
        present = np.flatnonzero(~np.isnan(y[:, unit]))
        raw = y[1:, unit] - found.fits.phi[unit] * y[:-1, unit]
        raw, sigma = raw[~np.isnan(raw)], np.exp(found.shrunk.log_s2[unit] / 2)
        pool = {"normal": sigma * random.normal(size=99_999), "residual": sigma * stats.zscore(raw)}
        series = random.choice(pool.get(method, raw), (26, 1000))
        if method != "paper":
            series[present[0]] = y[present[0], unit]
        # Errors inside a gap are summed into one, which keeps their variance but not a drift.
        for t in range(present[0] + 1, 26):
            series[t] += phi0 * series[t - 1]
        series[np.isnan(y[:, unit])] = np.nan
        phi, _, s2, _ = np.transpose([plain.fit(x, 0) for x in series.T])
        if method != "paper" or not pairs.skipped[pairs.spread(np.arange(4)) == unit].any():
            assert stats.ks_2samp(phi - phi0, distance[:, rank]).pvalue > 1e-3
            assert stats.ks_2samp(np.log(s2), log_s2[:, rank]).pvalue > 1e-3


# sapply(c("nc", "c", "ct"), function(trend) urca::qunitroot(0.05, 100, trend))
@pytest.mark.parametrize(
    ("setting", "want"), [("none", -1.944), ("mean", -2.891), ("trend", -3.455)]
)
@pytest.mark.parametrize("method", ["normal", "residual"])
def test_the_critical_value_of_t_is_dickey_and_fullers(setting, want, method):
    settings = Settings(1, "less", setting, method, 999)
    pairs, found, _ = prepared(plain.make_panel(6, np.ones(40), 101), settings)
    assert decide(pairs, found, settings, 1).critical[0] == pytest.approx(want, abs=0.035)


def test_common_dates_keep_a_common_shock():
    random = np.random.default_rng(7)
    y = random.normal(size=(40, 1)) + 0.2 * random.normal(size=(40, 6))
    y[30:, 0] = np.nan
    for common, low, high in [(True, 0.6, 1), (False, -0.15, 0.15)]:
        job = prepared(y, Settings(0, "two_sided", "mean", "residual", 1, common_dates=common))[2]
        correlation = np.corrcoef(draw_fits(job.model, 1, 1000, random)[0].T)[0]
        assert low < correlation[1:-1].min() <= correlation[1:-1].max() < high
        assert (correlation[-1] > 0.3) == common


def pooled_by_brute_force(job):
    return np.concatenate(
        [
            bootstrap.null_evidence(job, draws, stream(1, "panel bootstrap", task))[0]
            for task, draws in job.tasks
        ],
        axis=1,
    )


@pytest.mark.parametrize("alternative", ["two_sided", "less", "greater"])
@pytest.mark.parametrize("tail", [1 << 18, 50])
def test_p_values_and_critical_values_are_those_of_all_draws(monkeypatch, alternative, tail):
    monkeypatch.setattr(bootstrap, "_TASK", 4000)
    monkeypatch.setattr(bootstrap, "_TAIL", tail)
    settings = Settings(0.2, alternative, "mean", "normal", 499, level=0.1)
    pairs, found, job = prepared(plain.make_panel(8, np.linspace(-0.5, 0.9, 40), 15), settings)
    assert len(job.tasks) == 5
    null, observed = pooled_by_brute_force(job), evidence(found.statistics, found.sides)
    decisions = decide(pairs, found, settings, 1)
    beyond = (null[:, None] >= observed[:, :, None]).sum(axis=2)
    assert_allclose(decisions.p_values, (beyond + 1) / (499 * 40 + 1), rtol=1e-15)
    critical = evidence(decisions.critical[:, None], found.sides)
    assert ((observed > critical) == decisions.reject).all()
    assert abs((null >= critical).sum(axis=1) - 1996).max() <= (0 if job.stride == 1 else 100)


def test_resampled_series_that_fit_exactly_are_not_counted():
    settings = Settings(0, "two_sided", "mean", "residual", 199)
    pairs, found, _ = prepared(plain.make_panel(9, np.zeros(30), 5), settings)
    decisions = decide(pairs, found, settings, 1)
    # Four equal picks from four residuals alone have the chance 1 / 64.
    assert 0.85 < decisions.series / (199 * 30) < 1 - 0.5 / 64
    assert np.isfinite(decisions.critical).all()


@pytest.mark.parametrize("method", ["bh", "by"])
def test_false_discovery_rates_match_scipy(method):
    p_values = np.random.default_rng(10).random((4, 50)).round(2) ** 3
    want = stats.false_discovery_control(p_values, axis=1, method=method)
    assert_allclose(false_discovery_rates(p_values, dependent=method == "by"), want)
