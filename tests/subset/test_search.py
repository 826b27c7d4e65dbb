"""The batched search against its one-at-a-time twin; ties, misses, and what must not matter."""

import pickle
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import specreg
from specreg.procedures.base import Context
from specreg.procedures.subset import enumeration, evaluate
from specreg.procedures.subset.space import Cluster, Space
from specreg.procedures.subset.tally import Tally
from tests.subset import twin
from tests.subset.support import PAPER_GATES, amended, fallen, run, series, spec


@pytest.mark.parametrize("seed", range(100))
def test_the_search_equals_a_plain_loop(seed):
    data, keys = twin.random_case(seed)
    funnel, passed = twin.search(data, keys)
    if specreg.validate(spec(**keys), data):
        assert set(funnel) == {"singular"} and not passed
        return
    result = run(data, **keys)
    assert result.candidates == funnel.total() + len(passed)
    assert Counter({name.split(":")[0]: count for name, count in fallen(result).items()}) == funnel
    assert len(result.models) == min(keys["rank"]["top"], len(passed))
    by = keys["rank"]["by"]
    fits = {(terms, power): (loss, beta) for loss, terms, power, beta in passed}
    for model, (expected, *_) in zip(result.models, passed, strict=False):
        loss, beta = fits.pop((model.terms, model.lambda_))
        assert loss == pytest.approx(expected, abs=1e-8)  # tied models may change places
        assert getattr(model, by) == pytest.approx(-loss if by == "adjusted_r2" else loss)
        assert model.estimates == pytest.approx(beta, rel=1e-7, abs=1e-9)
        assert all(check.status != "failed" for check in model.tests.values())


def feasible(seeds):
    """A few random specs force collinear terms, and are refused."""
    cases = {seed: twin.random_case(seed) for seed in seeds}
    return [
        seed for seed, (data, keys) in cases.items() if not specreg.validate(spec(**keys), data)
    ]


@pytest.mark.parametrize("seed", feasible(range(100, 160)))
def test_the_edits_proposed_for_a_near_miss_admit_it(seed):
    data, keys = twin.random_case(seed)
    keys["tests"] |= {"t": 1e-7, "breusch_pagan": 0.5, "vif": 1.2}
    keys["rank"] = {"by": "adjusted_r2", "min": 0.95, "top": 2}
    result = run(data, **keys)
    assert bool(result.models) != bool(result.nearest_misses)
    for miss in result.nearest_misses:
        loosened = amended(keys, miss.admit)
        loosened["rank"]["top"] = 1000
        admitted = {(model.terms, model.lambda_) for model in run(data, **loosened).models}
        assert (miss.terms, miss.lambda_) in admitted


def test_the_nearest_miss_fails_one_gate_narrowly(specs, cli, tmp_path):
    text = (specs / "prefectures.yaml").read_text().replace("min: 0.7", "min: 0.91")
    (tmp_path / "spec.yaml").write_text(text.replace("data/", f"{specs}/data/"))
    done = cli("run", tmp_path / "spec.yaml")
    assert done.status == 1
    first = " ".join(done.out.split()).split("Nearest miss 2")[0]
    # Equation 42 has an adjusted R² of 0.9076.
    assert (
        "(X1), area (X5), US bases (X13), at λ = 0.4" in first and "set rank.min to 0.907" in first
    )


def test_counts_are_exact_far_beyond_what_could_be_listed():
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(9, 91))).add_prefix("x")
    clusters = (Cluster(tuple((i,) for i in range(90)), 0, 90),)
    assert Space(clusters, 90).count == 2**90 - 1
    regressors = [{"choose": {"max": 2, "of": list(data.columns[1:])}}]
    plan = specreg.plan(spec(dependent="x0", regressors=regressors), data)
    assert plan.to_dict()["candidates"] == 90 + 90 * 89 // 2
    assert len(np.unique(plan.details.problem.space.subsets(), axis=0)) == 90 + 90 * 89 // 2


def test_ties_go_to_fewer_terms_and_then_to_the_order_of_declaration():
    data = series().assign(total=lambda d: d.a + d.b)
    for order in (["a", "b", "total"], ["total", "b", "a"]):
        result = run(data, regressors=[{"any_of": order}], rank={"top": 7})
        pairs = [model.terms for model in result.models if len(model.terms) == 2]
        assert pairs == [(order[0], order[1]), (order[0], order[2]), (order[1], order[2])]
        assert [(set(c.columns), c.candidates) for c in result.collinear] == [({*order}, 1)]
    dummies = data.assign(q=lambda d: 1 * (d.kind == "q"), r=lambda d: 1 * (d.kind == "r"))
    result = run(dummies, regressors=[{"one_of": [["q", "r"], "kind"]}])
    assert [model.terms for model in result.models] == [("kind",), ("q", "r")]


def test_an_exact_fit_wins_with_its_own_terms_and_suspends_residual_tests():
    data = series().assign(y=lambda d: 1 + 2 * d.a - d.c)
    gates = {"jarque_bera": 0.05, "outlier": 0.05, "durbin_watson": 0.05, "reset": 0.05}
    result = run(data, regressors=[{"any_of": ["a", "b", "c", "w"]}], tests=gates)
    assert result.models[0].terms == ("a", "c")
    assert {check.reason for check in result.models[0].tests.values()} == {"exact_fit"}


def test_more_columns_than_rows():
    data = pd.DataFrame(np.random.default_rng(1).normal(size=(5, 7)), columns=[*"abcdefy"])
    result = run(data, regressors=[{"any_of": [*"abcdef"]}])
    assert fallen(result) == {"too_few_rows": 15 + 6 + 1}


def test_alternatives_may_share_a_term():
    result = run(series(), regressors=[{"one_of": [["a", "b"], ["a", "c"], "a"]}])
    assert {model.terms for model in result.models} == {("a", "b"), ("a", "c"), ("a",)}


@pytest.fixture(scope="module")
def prefectures(specs):
    data = pd.read_csv(specs / "data" / "prefectures.csv")
    keys = {
        "dependent": "Y",
        "time": "no",
        "box_cox": {"M": 3},
        "regressors": [{"any_of": ["+X1", "X2", "X3", "X5", "X6", "X7", "X11", "X13"]}],
        "tests": PAPER_GATES | {"vif": 500, "breusch_pagan": 0.001, "durbin_watson": 0.01},
    }
    return data, keys


def selection(result):
    return [(model.terms, model.lambda_) for model in result.models], fallen(result)


@pytest.mark.parametrize(
    "change",
    [
        lambda d: d.assign(X5=d.X5 * 1e9, X13=d.X13 * 1e-9),
        lambda d: d.assign(X1=d.X1 * 1e-9, X7=d.X7 * 1e9),
        lambda d: d.assign(X6=d.X6 + 1e11),
        lambda d: d.sample(frac=1, random_state=0)[d.columns[::-1]],
    ],
)
def test_units_origins_and_the_order_of_rows_and_columns_change_nothing(prefectures, change):
    data, keys = prefectures
    expected = selection(run(data, **keys))
    assert len(expected[0]) == 5
    assert selection(run(change(data), **keys)) == expected


def test_the_split_into_tasks_and_batches_changes_nothing(prefectures, monkeypatch):
    problem = specreg.plan(spec(**prefectures[1]), prefectures[0]).details.problem
    whole = enumeration.enumerate_all(problem, Context(1))
    monkeypatch.setattr(evaluate, "_CELLS", 500)
    merged, copy = Tally.of(problem), pickle.loads(pickle.dumps(problem))
    for start in reversed(range(0, 255, 51)):
        merged.merge(enumeration.tally_range(copy, (start, start + 51)))
    assert (merged.fallen, merged.passed) == (whole.fallen, whole.passed)
    assert [c.precedence for c in merged.leaders] == [c.precedence for c in whole.leaders]


@pytest.mark.parametrize("seed", feasible(range(200, 220)))
def test_many_responses_at_once_give_each_its_own_winner(seed):
    data, keys = twin.random_case(seed)
    problem = specreg.plan(spec(**keys), data).details.problem
    draws = problem.y * np.random.default_rng(seed).lognormal(0, 0.05, (4, problem.n))
    for y, held, lam in zip(draws, *enumeration.winners(replace(problem, y=draws)), strict=True):
        leaders = enumeration.enumerate_all(replace(problem, y=y[None]), Context(1)).leaders
        expected = (leaders[0].terms, leaders[0].lam) if leaders else ((), -1)
        assert (tuple(np.flatnonzero(held)), lam) == expected


def test_a_coefficient_that_is_zero_has_neither_sign():
    data = pd.DataFrame({"a": [0.1, 0.7] * 4, "y": [1.3, 2.9, 2.9, 1.3, 5.1, 0.2, 0.2, 5.1]})
    assert run(data, regressors=["a"]).models[0].coefficients["a"].estimate == 0
    assert not any(run(data, regressors=[term]).succeeded for term in ("+a", "-a"))
