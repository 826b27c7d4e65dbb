"""Branch and bound against enumeration, R's leaps, and the reference values of lmSubsets."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import specreg
from specreg.executors import Executor
from specreg.procedures.base import Context
from specreg.procedures.subset import enumeration
from specreg.procedures.subset.bound import (
    Settings,
    driver,
    explorer,
    methods,
    neighbours,
    parts,
    search,
    winners,
)
from specreg.procedures.subset.evaluate import PASSED, evaluate
from tests.search.cases import DATA, random_case, simulated, spec

BOUND = {"method": "branch_and_bound"}


def problem_of(keys, data):
    return specreg.plan(keys, data).details.problem


def bounded(problem, threads=1):
    return search(problem, Settings("branch_and_bound"), Context(0, Executor(threads)))[0]


def places(tally):
    return [(leader.terms, leader.lam) for leader in tally.leaders]


def assert_as_enumeration(keys, data, threads=1):
    problem = problem_of(keys, data)
    expected, found = enumeration.enumerate_all(problem, Context(0)), bounded(problem, threads)
    assert places(found) == places(expected)
    assert not found.unexplored and not found.fallen - expected.fallen
    assert len(found.leaders) <= found.passed <= expected.passed
    assert bool(found.misses) == bool(expected.misses)
    return found


@pytest.mark.parametrize(
    ("seed", "columns"), [*((seed, 10) for seed in range(140)), *((s, 45) for s in range(28))]
)
def test_random_clusters_signs_gates_and_designs(seed, columns):
    data, keys = random_case(seed, columns)
    if problems := specreg.validate(keys, data):
        assert "collinear" in str(problems) or "rows" in str(problems)
    else:
        assert_as_enumeration(keys, data, threads=1 + seed % 3)


@pytest.mark.parametrize("seed", range(300, 342))
def test_a_search_that_pauses_to_scout(seed, monkeypatch):
    def briefly(frontier, context, watch, seconds):
        explorer.work_alone(frontier, age=math.inf if math.isinf(seconds) else next(calls))

    calls = itertools.chain([1], itertools.repeat(200))
    monkeypatch.setattr(driver, "_on_threads", briefly)
    monkeypatch.setattr(explorer, "_STEPS", 5)
    monkeypatch.setattr(neighbours, "_NEW_TERMS", 3)
    data, keys = random_case(seed)
    assert_as_enumeration(keys, data)


@pytest.mark.parametrize("level", [0.01, 0.1, 0.4])
@pytest.mark.parametrize("seed", range(4))
def test_the_bound_on_signs_and_t_loses_no_candidate_that_passes(seed, level):
    data, names = simulated(11, rows=30, seed=seed)
    signed = [["", "+", "-"][j % 3] + name for j, name in enumerate(names)]
    keys = spec([{"any_of": signed}], tests={"t": level}, rank={"top": 1000})
    found = assert_as_enumeration(keys, data)
    assert found.passed < 1000 and found.bounded == 2**11 - 1 - found.passed


def test_the_funnel_counts_as_tested_those_that_reach_the_last_place():
    data, names = simulated(12, rows=60)
    problem = problem_of(spec([{"any_of": names}], tests={"vif": 1.6, "outlier": 0.05}), data)
    every = evaluate(problem, problem.space.subsets())
    last = np.sort(every.loss[every.stage == PASSED])[4]
    stages = every.stage[every.loss <= np.ceil(last * 64) / 64]
    found = bounded(problem)
    assert found.passed == (stages == PASSED).sum()
    assert found.fallen["vif"] == (stages == problem.stages.index("vif")).sum() > 0
    assert found.bounded == problem.candidates - len(stages)


@pytest.mark.parametrize("noise", [0, 1e-12, 1e-7])
def test_a_fit_that_is_exact_or_nearly_so(noise):
    data, names = simulated(11, rows=40)
    data["y"] = data.x1 - data.x5 + noise * data.y.sample(frac=1, random_state=0).to_numpy()
    found = assert_as_enumeration(spec([{"any_of": names}], rank={"by": "bic"}), data)
    assert found.bounded > 2000


def test_ties_between_collinear_alternatives():
    data, names = simulated(8, rows=40)
    data = data.assign(total=data.x1 + data.x2, copy=data.x8, flat=3.0)
    keys = spec([{"any_of": ["total", *names, "copy", "flat"]}], rank={"top": 30})
    assert_as_enumeration(keys, data)
    notes = specreg.run(keys | {"search": BOUND}, data).notes
    assert any("total, x1, x2 are collinear" in note for note in notes)


def test_constraints_that_would_need_too_many_parts(monkeypatch):
    monkeypatch.setattr(parts, "_MOST_PARTS", 3)
    data, names = simulated(10, rows=50)
    constraints = ["x1 + x3 == 2", "x5 - x7 == 0", "x2 + x4 + x10 == 1"]
    keys = spec([{"any_of": names}], constraints=constraints, tests={"t": 0.2})
    problem = problem_of(keys, data)
    assert parts.split(problem, problem.space)[1] == 2
    assert len(assert_as_enumeration(keys, data).leaders) == 5


def test_the_winner_of_each_draw(monkeypatch):
    data, names = simulated(10, rows=50)
    problem = problem_of(spec([{"any_of": names}], box_cox={"M": 2}, tests={"t": 1e-4}), data)
    noise = np.random.default_rng(0).normal(size=(8, 50)) * np.linspace(0, 5, 8)[:, None]
    drawn = replace(problem, y=problem.y + noise)
    expected = enumeration.winners(drawn)
    monkeypatch.setattr(methods, "_FEW_TO_REDRAW", 0)
    for ours, theirs in zip(winners(drawn), expected, strict=True):
        np.testing.assert_array_equal(ours, theirs)
    assert {-1, 0} <= set(expected[1])


@pytest.mark.parametrize("by", ["bic", "adjusted_r2"])
def test_against_leaps_beyond_the_reach_of_enumeration(r, by):
    data, names = simulated(28, seed=1)
    data["w"] = np.random.default_rng(1).uniform(0.5, 2, len(data))
    expected = r(
        f"""
        s <- summary(leaps::regsubsets(d[1:28], d$y, weights = d$w, nvmax = 28, nbest = 5))
        best <- order({"s$bic" if by == "bic" else "-s$adjr2"})[1:5]
        sapply(best, function(i) paste(names(which(s$which[i, -1])), collapse = " "))
        """,
        d=data,
    )
    result = specreg.run(spec([{"any_of": names}], weights="w", rank={"by": by}), data)
    assert [" ".join(model.terms) for model in result.models] == expected


def test_against_lmsubsets_on_sixty_terms():
    data = pd.read_csv(DATA / "k60.csv")
    result = specreg.run(spec([{"any_of": list(data.columns[1:])}], rank={"by": "bic"}), data)
    # lmSubsets::lmSelect(y ~ ., k60, penalty = "BIC", nbest = 5), each model refitted by lm()
    bics = [
        881.863702763343,
        882.404562454297,
        883.291919237815,
        883.367963605114,
        883.450297395812,
    ]
    assert [model.bic for model in result.models] == pytest.approx(bics, rel=1e-12)
    assert sum(stage.dropped for stage in result.funnel) + result.passed == 2**60 - 1
