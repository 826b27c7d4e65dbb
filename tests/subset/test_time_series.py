"""The Durbin-Watson bounds, gaps in time, and what counts as a lag of the dependent variable."""

import numpy as np
import pandas as pd
import pytest

import specreg
from specreg.numerics import durbin_watson
from tests.subset.support import only, run, series, spec


def noise(n, columns, correlation=0.0, seed=0):
    values = np.random.default_rng(seed).normal(size=(n + 1, columns + 1))
    values[1:, 0] += correlation * values[:-1, 0].copy()
    return pd.DataFrame(values[1:], columns=["y", *(f"x{i}" for i in range(columns))])


def verdict(data, test, **keys):
    result = run(
        data, regressors=list(data.filter(like="x")), tests={"durbin_watson": test}, **keys
    )
    checks = result.models[0].tests if result.models else result.nearest_misses[0].failed
    return checks["durbin_watson"]


@pytest.mark.parametrize(
    ("n", "regressors", "lag", "level", "bounds"),
    [
        # Savin and White's (1977) tables, and then Wallis's (1972).
        (15, 1, 1, 0.05, (1.077, 1.361)),
        (50, 3, 1, 0.05, (1.421, 1.674)),
        (100, 5, 1, 0.01, (1.441, 1.647)),
        (16, 1, 4, 0.05, (0.774, 0.982)),
    ],
)
@pytest.mark.parametrize("correlation", [1, -1])
def test_the_bounds_are_the_published_ones(n, regressors, lag, level, bounds, correlation):
    data = noise(n, regressors)
    data["y"] = np.repeat(correlation ** np.arange(n), lag)[:n] + np.arange(n) / n
    for method, bound in zip(("lower", "upper"), bounds, strict=True):
        check = verdict(data, {"level": level, "lag": lag, "method": method})
        assert (check.statistic < 2) == (correlation == 1)
        assert check.critical == pytest.approx(2 + correlation * (bound - 2), abs=6e-4)


def test_an_inconclusive_statistic_passes_the_lower_bound_and_fails_the_upper():
    samples = (noise(20, 3, 0.3, seed) for seed in range(50))
    # dL = 0.998 and dU = 1.676 for 20 rows and 3 regressors, at 5%.
    data = next(d for d in samples if 1.1 < verdict(d, {"method": "lower"}).statistic < 1.6)
    assert verdict(data, {"method": "lower"}).status == "passed"
    assert verdict(data, {"method": "upper"}).status == "failed"
    p_value = verdict(data, 0.05).p_value
    assert verdict(data, p_value * 0.999).status == "passed"
    assert verdict(data, p_value * 1.001).status == "failed"


def test_the_law_for_long_series_is_close_to_the_exact_one(monkeypatch):
    data = noise(510, 3, 0.15).assign(t=np.arange(510) + np.arange(510) // 100, x0=np.arange(510))
    approximate = verdict(data, 0.05, time="t")
    monkeypatch.setattr(durbin_watson, "EXACT_ROWS", 600)
    exact = verdict(data, 0.05, time="t")
    assert (approximate.method, exact.method) == ("beta", "exact") and exact.p_value < 0.01
    assert approximate.p_value == pytest.approx(exact.p_value, rel=5e-3)
    assert approximate.critical == pytest.approx(exact.critical, rel=1e-4)


def test_swapping_the_stretches_on_either_side_of_a_gap_changes_no_serial_test():
    data = series()
    tests = {
        "durbin_watson": {"level": 1e-30},
        "breusch_godfrey": {"level": 1e-30, "order": 2},
        "turning_points": {"threshold": 0, "allow": 80},
    }

    def statistics(times, terms, **more):
        keys = {"time": "t", "tests": tests | more, "covariance": "hac"}
        model = only(data.assign(t=times), terms, **keys)
        return [model.covariance[1, 1], *(check.statistic for check in model.tests.values())]

    late, early = (
        np.where(data.t > 37, data.t + 9, data.t),
        np.where(data.t > 37, data.t - 99, data.t),
    )
    for terms, more in ((["a"], {}), (["a", "lag(y)"], {"dynamic_simulation": 99})):
        assert statistics(late, terms, **more) == pytest.approx(statistics(early, terms, **more))
        assert statistics(late, terms, **more) != pytest.approx(statistics(data.t, terms, **more))


def test_a_dropped_row_is_a_gap_too():
    data = series()
    data.loc[40, "a"] = np.nan
    result = run(data, regressors=["a"], tests={"durbin_watson": 1e-30})
    residuals = np.insert(result.models[0].residuals, 40, np.nan)
    expected = np.nansum(np.diff(residuals) ** 2) / np.nansum(residuals**2)
    assert result.models[0].tests["durbin_watson"].statistic == pytest.approx(expected)
    assert any("gaps" in note for note in result.notes)


@pytest.mark.parametrize(
    ("dependent", "term", "own_lag", "feedback"),
    [
        ("y", "lag(y, 3)", 3, False),
        ("log(y)", "log(lag(y))", 1, False),
        ("y", "earlier", 2, False),
        ("y", "ready_made", 1, False),
        ("diff(y)", "earlier", None, True),
        ("y", "lag(y)^2", None, True),
        ("diff(log(y / w))", "diff(log(a / w))", None, False),
        ("y", "lag(a)", None, False),
    ],
)
def test_what_carries_the_dependent_variables_past(dependent, term, own_lag, feedback):
    data = series().assign(ready_made=lambda d: d.y.shift())
    keys = {"dependent": dependent, "regressors": [term], "derive": {"earlier": "lag(y, 2)"}}
    problem = specreg.plan(spec(**keys), data).details.problem
    assert (problem.own_lags.get(1), bool(problem.feedback)) == (own_lag, feedback)
    tests = run(data, tests={"durbin_watson": 1e-30}, **keys).models[0].tests
    assert list(tests) == ["durbin_h" if own_lag or feedback else "durbin_watson"]


def test_an_explosive_model_fails_the_stability_gate_and_has_no_long_run():
    data = noise(60, 1).assign(y=lambda d: 1.08 ** np.arange(60) + 0.1 * d.y)
    result = run(data, regressors=["lag(y)"])
    assert not result.models[0].dynamics.stable and not result.models[0].dynamics.long_run
    assert any("not stable" in note for note in result.notes)
    assert not run(data, regressors=["lag(y)"], tests={"stable_lags": True}).succeeded


def test_autocorrelation_that_no_gate_looks_for_gets_a_note():
    for correlation, noted in ((0, False), (0.9, True)):
        data = noise(200, 1, correlation).assign(t=np.arange(200))
        notes = run(data, regressors=["x0"], time="t").notes
        assert any("autocorrelated" in note for note in notes) == noted
