"""The search repeated on drawn data, against whole runs of it and closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import specreg
from specreg.procedures.subset.resampling import Choices, Truth, choose, posed


def test_each_draws_choice_is_that_of_a_whole_run(prefectures):
    problem = specreg.plan(prefectures).details.problem
    y = problem.y * np.random.default_rng(3).lognormal(0, 0.2, size=(12, problem.n))
    choices = Choices.join(choose(each, 3) for each in posed(problem, y))
    frame = pd.read_csv(prefectures["data"])
    assert 0 < choices.passed.sum() < 12
    for draw, values in enumerate(y):
        models = specreg.run(prefectures, frame.assign(Y=values)).models
        assert choices.passed[draw] == bool(models)
        if models:
            terms = list(models[0].terms)
            assert [t.name for t in np.array(problem.terms)[choices.terms[draw]]] == terms
            assert problem.box_cox.lambdas[choices.lam[draw]] == models[0].lambda_
            x = np.c_[np.ones(46), frame[terms]]
            expected = np.linalg.lstsq(x, (values**0.4 - 1) / 0.4)[0]
            estimates = choices.estimates[draw]
            np.testing.assert_allclose(estimates[estimates != 0], expected, rtol=1e-7)


def test_a_lagged_dependent_variable_is_drawn_recursively(subset, frame):
    spec = subset([{"always": ["lag(y, 1)", "a"]}], time="t", box_cox={"lambda": [0]})
    problem = specreg.plan(spec, frame).details.problem
    errors = np.random.default_rng(1).normal(0, 0.1, size=(1, 59))
    y, _ = Truth(0, np.array([1, 0.5, 0.2])).responses(problem, lambda: errors)
    path = [frame.y[0]]
    for a, error in zip(frame.a[1:], errors[0], strict=True):
        path.append(np.exp(1 + 0.5 * np.log(path[-1]) + 0.2 * a + error))
    (drawn,) = posed(problem, y)
    np.testing.assert_allclose(drawn.y[0], path[1:])
    np.testing.assert_allclose(drawn.x[:, 1], path[:-1])


@pytest.mark.parametrize(
    ("covariance", "resample"),
    [("classical", "residuals"), ("hc2", "wild"), ("hc2", "rows")],
)
def test_without_a_choice_the_spread_is_the_standard_error(subset, frame, covariance, resample):
    stability = {"draws": 300 if resample == "rows" else 3000, "resample": resample}
    spec = subset([{"always": ["a", "b"]}], covariance=covariance, stability=stability)
    result = specreg.run(spec | {"weights": "exp(c / 2)"}, frame)
    assert result.stability.winner == 1
    for name, coefficient in result.models[0].coefficients.items():
        interval = result.stability.intervals[name]
        tolerance = 0.15 if resample == "rows" else 0.05
        assert interval.std_error == pytest.approx(coefficient.std_error, rel=tolerance)
        assert (interval.lower + interval.upper) / 2 == pytest.approx(interval.estimate, abs=0.06)


@pytest.mark.parametrize("resample", ["wild", "rows"])
def test_clusters_are_drawn_whole(subset, frame, resample):
    copies = pd.concat([frame] * 4, ignore_index=True)
    errors, stability = {"type": "cluster", "by": "t"}, {"draws": 300, "resample": resample}
    result = specreg.run(
        subset([{"always": ["a"]}], covariance=errors, stability=stability), copies
    )
    expected = result.models[0].coefficients["a"].std_error
    assert result.stability.intervals["a"].std_error == pytest.approx(expected, rel=0.15)


def test_a_terms_share_is_the_power_of_its_test(subset, frame):
    spec = subset(
        [{"always": ["a"]}, {"any_of": ["b"]}], tests={"t": 0.05}, stability={"draws": 4000}
    )
    full = specreg.run(subset([{"always": ["a", "b"]}]), frame).models[0]
    power = stats.ncf.sf(stats.f.isf(0.05, 1, 57), 1, 57, full.coefficients["b"].t ** 2)
    found = specreg.run(spec, frame).stability
    assert found.terms["b"] == pytest.approx(power, abs=0.03)
    assert sum(model.share for model in found.models) + found.none_passes == pytest.approx(1)


def test_the_seed_and_not_the_workers_decides(subset, frame):
    spec = subset([{"any_of": [*"abcd"]}], stability={"draws": 300})
    once = specreg.run(spec, frame)
    assert specreg.run(spec, frame, jobs=2).to_json() == once.to_json()
    assert specreg.run(spec | {"seed": 2}, frame).stability != once.stability


def test_more_terms_than_rows_is_said(subset, frame):
    result = specreg.run(subset([{"any_of": [*"abcd"]}], stability={"draws": 20}), frame[:12])
    assert result.stability.source != "all_terms"
    assert any("too few to fit every term" in note for note in result.notes)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"tests": {"durbin_watson": 0.05}, "stability": {"resample": "rows"}}, "order in time"),
        ({"covariance": "hc1", "stability": {"resample": "residuals"}}, "use wild"),
        ({"stability": {"draws": 10**9}}, "at most 1,000,000"),
        ({"simulate": {"coefficients": {"aa": 1}, "sigma": 1}}, "did you mean 'a'"),
        ({"simulate": {"coefficients": {"a": 1}}}, "needs `sigma`"),
        ({"box_cox": {"M": 3}, "simulate": {"coefficients": {"a": 1}, "sigma": 1}}, "`lambda`"),
    ],
)
def test_refusals(subset, frame, keys, words):
    (problem,) = specreg.validate(subset([{"any_of": [*"ab"]}], **keys), frame)
    assert words in problem.message


def test_simulated_size_and_power_are_those_of_the_t_test(subset, frame):
    truth = {"coefficients": {"intercept": 1, "a": 0.3}, "sigma": 1}
    rates = specreg.simulate(
        subset([{"always": ["a"]}], tests={"t": 0.05}, simulate=truth), frame, draws=4000
    ).rates
    shift = 0.3**2 * ((frame.a - frame.a.mean()) ** 2).sum()
    power = stats.ncf.sf(stats.f.isf(0.05, 1, 58), 1, 58, shift)
    assert rates["recovery"].estimate == pytest.approx(power, abs=0.025)
    assert rates["recovery"].monte_carlo_error == pytest.approx(
        (power * (1 - power) / 4000) ** 0.5, rel=0.05
    )
    truth = {"coefficients": {"a": 5}, "sigma": 1, "draws": 4000}
    spec = subset([{"always": ["a"]}, {"any_of": ["c"]}], tests={"t": 0.1}, simulate=truth)
    assert specreg.simulate(spec, frame).rates["size[c]"].estimate == pytest.approx(0.1, abs=0.015)


def test_naive_intervals_cover_when_nothing_is_selected(subset, frame):
    rates = specreg.simulate(subset([{"always": [*"ab"]}]), frame, draws=3000).rates
    assert rates["coverage"].estimate == pytest.approx(0.95, abs=0.01)
