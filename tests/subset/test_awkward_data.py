"""Every gate and estimator at once, on tiny and degenerate samples: a result or a refusal."""

import json

import numpy as np
import pandas as pd
import pytest

import specreg
from tests.subset.support import spec

GATES = {
    "t": 0.9,
    "durbin_watson": {"level": 0.01, "lag": 2},
    "standardized_residuals": 3,
    "turning_points": {"threshold": 0, "allow": 3},
    "vif": 50,
    "stable_lags": True,
    "dynamic_simulation": 5,
    "breusch_godfrey": {"level": 0.01, "order": 2},
    **dict.fromkeys(["jarque_bera", "chow", "goldfeld_quandt", "outlier"], 0.01),
    **dict.fromkeys(["breusch_pagan", "reset", "constancy"], 0.01),
}
OPTIONS = {
    "intercept": [False],
    "weights": ["w"],
    "constraints": [["a == 1"], ["a + b == 1", "b == 0"], ["g[v] == 0"]],
    "bounds": [["log(a) < 1 or not b > 0"], ["a / b < 9"]],
    "hypotheses": [["a == 1"], ["a - b != 0"]],
    "covariance": ["hc3", "hac", {"type": "cluster", "by": "g"}],
    "box_cox": [{"M": 2}, {"lambda": [-1, 2], "apply_to": "both", "terms": ["a"]}],
}


def awkward_case(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(5, 15))
    data = pd.DataFrame({name: rng.integers(1, 4, n).astype(float) for name in "abyw"})
    data["g"] = [*"uvx", *rng.choice([*"uvx"], n - 3)]
    data["t"] = np.cumsum(1 + (rng.random(n) < 0.1))
    data["y"] = [data.y, data.a + 1, data.y + rng.random(n)][rng.integers(3)]
    data["odd"] = [np.zeros(n), np.full(n, 0.1), np.arange(n) == 3, data.a - data.b][
        rng.integers(4)
    ]
    keys = {
        key: values[rng.integers(len(values))]
        for key, values in OPTIONS.items()
        if rng.random() < 0.3
    }
    tests = {name: gate for name, gate in GATES.items() if rng.random() < 0.3}
    regressors = [{"any_of": ["a", "b", "g", "odd", "lag(y)"]}]
    return data, spec(time="t", regressors=regressors, tests=tests, rank={"top": 20}, **keys)


@pytest.mark.parametrize("seed", range(40))
def test_awkward_data_give_a_consistent_result_or_a_refusal(seed):
    data, keys = awkward_case(seed)
    if problems := specreg.validate(keys, data):
        assert all(problem.place for problem in problems)
        return
    result = specreg.run(keys, data=data)
    assert json.loads(result.to_json()) and result.summary()
    assert len(result.models) == min(20, result.passed)
    assert result.candidates == result.passed + sum(stage.dropped for stage in result.funnel)
    for model in result.models:
        assert np.isfinite([*model.estimates, model.sigma, model.aic]).all()
        assert all(check.status != "failed" for check in model.tests.values())
    assert all(miss.failed and miss.admit for miss in result.nearest_misses)
