"""The bootstrap, the test, predictions and simulation, against twins and closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import specreg
from specreg.engine import execute
from specreg.executors import Executor
from specreg.numerics.streams import stream
from specreg.procedures.prescreen import PROCEDURE, significance
from specreg.procedures.prescreen.resampling import Errors

BREAK = {"transform": "break", "variable": "w"}
RAMP = {"transform": "ramp", "variable": "w"}
POWER = {"transform": "box_cox", "variable": "w"}
DECAY = {"transform": "decay", "variable": "w"}
PAIR = {"candidates": ["a", "b"]}


def sample(n=60, jump=1.5, seed=0):
    rng = np.random.default_rng(seed)
    w = np.sort(rng.uniform(1, 10, n))
    a, b = np.resize([1.0, -1], n), np.resize([1.0, 1, -1, -1], n)
    return pd.DataFrame({"w": w, "a": a, "b": b, "y": jump * (w <= 5) + rng.normal(size=n)})


def best_break(y, w, rows):
    """γ, the level above it, the jump and F, by trying each split of rows sorted by w."""
    fits = [(np.var(y[:k]) * k + np.var(y[k:]) * (len(y) - k), k) for k in rows]
    ssr, k = min(fits)
    f = (np.var(y) * len(y) - ssr) / ssr * (len(y) - 2)
    return y[k:].mean(), y[:k].mean() - y[k:].mean(), w[k - 1], f


@pytest.mark.parametrize("covariance", ["bootstrap", "wild"])
def test_the_bootstrap_repeats_the_search_on_each_draw(covariance, fit):
    frame = sample()
    result = fit(frame, BREAK, covariance=covariance, bootstrap={"draws": 199}, seed=7)
    y, w, rows = frame.y.to_numpy(), frame.w.to_numpy(), range(9, 52)
    estimates = np.array(best_break(y, w, rows)[:3])
    mean = estimates[0] + estimates[1] * (w <= estimates[2])
    residuals, rng = (y - mean) * np.sqrt(60 / 57), stream(7, "prescreen bootstrap")
    if covariance == "wild":
        errors = residuals * (2 * rng.integers(2, size=(199, 60), dtype=np.int8) - 1)
    else:
        errors = residuals[rng.integers(60, size=(199, 60))]
    draws = np.array([best_break(mean + e, w, rows)[:3] for e in errors])
    ours = [*result.bootstrap.coefficients.values(), result.bootstrap.parameters["gamma"]]
    assert [r.bias_corrected for r in ours] == pytest.approx(2 * estimates - draws.mean(axis=0))
    assert result.joint_covariance == pytest.approx(np.cov(draws.T, ddof=0))
    assert result.intervals["z"] == pytest.approx(np.sort(draws[:, 1])[[4, 194]])
    assert result.parameters["gamma"].interval == tuple(np.sort(draws[:, 2])[[4, 194]])
    other = PROCEDURE.intervals(result.result, 1, 0.9)
    assert other["z"] == pytest.approx(np.sort(draws[:, 1])[[9, 189]])


def test_the_p_value_counts_the_largest_f_of_each_null_draw(fit):
    frame = sample(jump=0.5)
    result = fit(frame, BREAK, covariance="kernel", test={"draws": 199})
    w, rows = frame.w.to_numpy(), range(9, 52)
    null = [best_break(e, w, rows)[3] for e in stream(1, "prescreen null").normal(size=(199, 60))]
    observed = best_break(frame.y.to_numpy(), w, rows)[3]
    assert result.test.statistic == pytest.approx(observed)
    assert result.test.p_value == (np.sum(np.array(null) >= observed) + 1) / 200
    assert result.test.critical == pytest.approx(sorted(null)[-10])
    assert result.coefficients["z"].p_value == result.test.p_value > result.test.naive_p_value


@pytest.mark.parametrize("errors", ["normal", "residual", "wild"])
def test_two_orthogonal_candidates_have_sidaks_p_value(errors, fit):
    frame = sample(n=400, jump=0, seed=3)
    test = fit(frame, PAIR, bootstrap={"draws": 2}, test={"draws": 9999, "errors": errors}).test
    assert test.p_value == pytest.approx(1 - (1 - test.naive_p_value) ** 2, abs=0.02)


def test_scores_drawn_in_the_grids_span_have_the_full_distribution(spec):
    problem = specreg.plan(spec(POWER), sample(n=130)).details.problem
    context = significance.Context(1)
    assert problem.search.grid.size < 129
    short = significance.null_shares(problem, np.arange(130.0), 4000, context)
    noise = np.random.default_rng(0).normal(size=(4000, 130))
    assert stats.ks_2samp(short, significance.largest_shares(problem.search, noise)).pvalue > 0.01


def test_skipping_hopeless_draws_changes_no_p_value(fit, monkeypatch):
    frame = sample(n=3000, jump=0.5)
    skipped = fit(frame, BREAK, covariance="kernel")
    assert any("Bonferroni" in note for note in skipped.notes)
    assert not np.isnan(fit(sample(3000, 0.2), BREAK, covariance="kernel").test.critical)
    monkeypatch.setattr(significance, "_COSTLY", np.inf)
    drawn = fit(frame, BREAK, covariance="kernel")
    assert drawn.test.p_value == skipped.test.p_value
    assert drawn.test.critical == pytest.approx(8.85, abs=0.7)  # Andrews (1993), Table 1


@pytest.mark.parametrize(("kind", "third"), [("rademacher", 0), ("mammen", 1)])
def test_wild_multipliers_have_their_moments(kind, third):
    draws = Errors(kind, np.ones(1000)).draw(np.random.default_rng(0), 400)
    assert [np.mean(draws**p) for p in (1, 2, 3)] == pytest.approx([0, 1, third], abs=0.015)


@pytest.mark.parametrize("n", [30, 400, 20_000])
def test_a_knots_interval_ends_where_the_f_test_begins_to_reject(n, fit):
    frame = sample(n, jump=0)
    frame["y"] += 3 * np.maximum(5 - frame.w, 0)
    result = fit(frame, RAMP, test=False)
    assert result.parameters["gamma"].interval_method == "profile"
    for level in (0.95, 0.8):
        for knot in PROCEDURE.intervals(result.result, 1, level)["gamma"]:
            ssr = np.polyfit(np.maximum(knot - frame.w, 0), frame.y, 1, full=True)[1][0]
            f = (ssr - result.ssr) / result.sigma**2
            assert f == pytest.approx(stats.f.ppf(level, 1, n - 3), rel=0.04)  # interpolated


class Backwards(Executor):
    workers = 5

    def map(self, function, shared, tasks):
        return reversed([function(shared, task) for task in reversed(tasks)])


@pytest.mark.parametrize("search", [BREAK, DECAY, [RAMP, PAIR]])
def test_draws_do_not_depend_on_the_order_of_tasks(search, spec):
    plan = specreg.plan(spec(search, bootstrap={"draws": 260}), sample())
    assert execute(plan, Backwards()).to_json() == specreg.run(plan).to_json()


@pytest.mark.parametrize("search", [RAMP, DECAY, POWER])
def test_with_a_strong_signal_the_bootstrap_agrees_with_gauss_newton(search, fit):
    frame = sample(n=200, jump=0)
    curve = {"ramp": np.maximum(5 - frame.w, 0), "decay": 9 * np.exp(-0.4 * frame.w)}
    frame["y"] = 0.1 * frame.y + curve.get(search["transform"], frame.w**0.5)
    delta = fit(frame, search, bootstrap={"draws": 999}, test=False)
    drawn = fit(frame, search, covariance="bootstrap", test=False)
    errors = np.sqrt(np.diag(delta.joint_covariance))
    assert np.sqrt(np.diag(drawn.joint_covariance)) == pytest.approx(errors, rel=0.12)
    assert delta.bootstrap == drawn.bootstrap
    new = pd.DataFrame({"w": [2.0, 8.0]})
    for key, limits in drawn.predict(new).columns().items():
        assert limits == pytest.approx(getattr(delta.predict(new), key), abs=0.006)


@pytest.mark.parametrize(
    ("search", "keys"),
    [
        (BREAK | {"slopes": ["a"]}, {"regressors": ["a"], "weights": "w"}),
        (BREAK, {"covariance": "kernel"}),
        (POWER, {"regressors": ["factor(a)"], "intercept": False}),
        ([RAMP, PAIR], {"bootstrap": {"draws": 49}}),
        ({"expression": "abs(log(w) - c) * a", "parameters": {"c": [0, 2]}}, {}),
    ],
)
def test_predicting_the_sample_gives_the_fitted_values(search, keys, fit):
    frame = sample()
    result = fit(frame, search, **keys)
    data = PROCEDURE.model_data(result.plan.details, result.result, 1)
    assert data.x @ result.estimates == pytest.approx(frame.y - result.residuals)
    frame.loc[3, "w"] = np.nan
    ours = result.predict(frame).to_frame()
    assert ours.iloc[3, :6].isna().all()
    ours = ours.drop(index=3)
    assert ours["mean"].to_numpy() == pytest.approx(np.delete(result.fitted, 3))
    assert (ours.lower < ours.confidence_lower).all() and (ours.confidence_upper < ours.upper).all()


def test_a_prediction_near_a_break_spans_both_levels(fit):
    result = fit(sample(n=200, jump=1), BREAK)
    at, (above, jump) = result.parameters["gamma"].estimate, result.estimates
    with pytest.warns(UserWarning, match="outside the fitted range"):
        ours = result.predict(pd.DataFrame({"w": [at, 11]}))
    assert ours.confidence_lower[0] < above + 0.2 * jump < above + jump < ours.confidence_upper[0]
    assert (ours.confidence_lower[1], ours.confidence_upper[1]) == pytest.approx(
        result.intervals["intercept"]
    )


def test_a_prediction_can_go_without_the_losing_candidates(fit):
    result = fit(sample(jump=0), PAIR)
    winner = result.parameters["gamma"].label
    ours = result.predict(pd.DataFrame({winner: [1.0]}))
    assert ours.mean == pytest.approx([result.estimates.sum()])
    assert "leave those draws out" in " ".join(ours.notes)


def test_a_power_of_a_negative_number_gives_no_prediction(fit):
    with pytest.warns(UserWarning):
        ours = fit(sample(), POWER).predict(pd.DataFrame({"w": [-1.0, 2.0]}))
    assert np.isnan(ours.mean).tolist() == [True, False]
    assert "undefined" in " ".join(ours.notes)


def test_simulate_gives_mcfaddens_table_3(spec):
    truth = {"coefficients": {"z": 0.2}, "parameters": {"gamma": "a"}, "sigma": 1}
    keys = {"intercept": False, "bootstrap": {"draws": 2}, "test": {"draws": 999}}
    rates = specreg.simulate(spec(PAIR, simulate=truth, **keys), sample(n=100), draws=3000).rates
    for name, printed in [("naive_size", 0.097), ("naive_power", 0.532), ("size", 0.05)]:
        assert abs(rates[name].estimate - printed) < 3 * rates[name].monte_carlo_error
    # The true candidate wins when |N(2, 1)| exceeds an independent |N(0, 1)|.
    wins = stats.norm.cdf(2**0.5)
    assert rates["recovery[gamma]"].estimate == pytest.approx(wins**2 + (1 - wins) ** 2, abs=0.02)


def test_simulate_covers_a_stated_power_where_the_naive_interval_fails(spec):
    truth = {"coefficients": {"z": 2, "intercept": 1}, "parameters": {"gamma": 0.5}, "sigma": 0.2}
    study = specreg.simulate(spec(POWER, simulate=truth), sample(n=100), draws=600)
    assert "z = 2, gamma = 0.5" in study.truth
    for name in ("coverage[z]", "coverage[intercept]", "parameter_coverage[gamma]"):
        assert study.rates[name].estimate == pytest.approx(0.95, abs=0.03)
    assert study.rates["naive_coverage[z]"].estimate < 0.6


def test_simulate_under_the_null_reports_no_power(spec):
    keys = {"covariance": "robust", "test": {"draws": 19}}
    truth = {"coefficients": {"z": 0}, "errors": "wild"}
    rates = specreg.simulate(spec(RAMP, simulate=truth, **keys), sample(), draws=400).rates
    assert "power" not in rates and "parameter_coverage[gamma]" not in rates
    assert rates["size"].estimate == pytest.approx(0.05, abs=0.035)
    assert rates["naive_size"].estimate > 0.08
