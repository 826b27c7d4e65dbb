"""The planner's choice, stopping early, and what the user is told."""

import itertools
import math
import signal
import subprocess
import sys
from dataclasses import replace

import numba
import pytest

import specreg
from specreg import engine
from specreg.executors import Executor
from specreg.procedures.subset.bound import driver, explorer
from specreg.procedures.subset.bound.forest import Forest
from specreg.procedures.subset.bound.frontier import Frontier
from specreg.procedures.subset.bound.kernel.compiler import entry_point
from specreg.procedures.subset.evaluate import evaluate
from specreg.procedures.subset.tally import Tally
from tests.search.cases import random_case, simulated, spec

PATIENT = {"time_limit": 3600}


def funnel(result):
    counts = {stage.stage: stage.dropped for stage in result.funnel}
    assert sum(counts.values()) + result.passed == result.candidates
    return counts


@pytest.mark.parametrize(("terms", "method"), [(19, "enumeration"), (20, "branch_and_bound")])
def test_the_planner_picks_the_method_and_says_so(terms, method):
    data, names = simulated(terms)
    plan = specreg.plan(spec([{"any_of": names}]), data)
    assert plan.details.search.method == method
    assert dict(plan.facts())["Search"].startswith(method.replace("_", " "))


@pytest.mark.parametrize(
    ("search", "words"),
    [
        ({"method": "enumeration"}, "too many to enumerate"),
        ({"method": "branch and bound"}, "branch_and_bound"),
        ({"time_limit": 0}, "time_limit"),
    ],
)
def test_refusals(search, words):
    data, names = simulated(40)
    (problem,) = specreg.validate(spec([{"any_of": names}], search=search), data)
    assert words in str(problem)


@pytest.mark.parametrize(
    ("terms", "rows", "refused"),
    [(132, 200, False), (133, 200, True), (40, 42, False), (40, 41, True)],
)
def test_a_hopeless_search_needs_a_time_limit(terms, rows, refused):
    data, names = simulated(terms, rows)
    problems = specreg.validate(spec([{"any_of": names}]), data)
    assert ["over the limit" in str(problem) for problem in problems] == [True] * refused
    assert not specreg.validate(spec([{"any_of": names}], search=PATIENT), data)


def test_a_small_spec_does_not_import_numba(specs):
    code = "import sys, specreg; specreg.run(sys.argv[1]); sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code, specs / "prefectures.yaml"]).returncode == 0


def test_with_nowhere_to_cache_the_kernel_is_still_compiled(monkeypatch):
    monkeypatch.setattr(numba.core.caching.CacheImpl, "_locator_classes", [])

    def double(x):
        return 2 * x

    assert entry_point(double)(4) == 8


@pytest.mark.parametrize(
    "gates", [{}, {"t": 0.1, "breusch_pagan": 0.5}, {"vif": 1.001, "t": 1e-30}]
)
def test_threads_do_not_change_a_byte(gates):
    data, names = simulated(44)
    plan = specreg.plan(spec([{"any_of": names}], box_cox={"M": 3}, tests=gates), data)
    assert len({engine.execute(plan, Executor(threads)).to_json() for threads in (1, 2, 5)}) == 1


def test_when_nothing_passes_there_are_near_misses():
    data, names = simulated(40)
    result = specreg.run(spec([{"any_of": names}], tests={"t": 0.05}, rank={"min": 0.9}), data)
    assert not result.models and funnel(result)["ruled_out_by_bound"] == 2**40 - 1
    assert list(result.nearest_misses[0].failed) == ["threshold"]


def test_the_time_limit_gives_the_best_so_far_and_the_gap():
    data, names = simulated(150)
    keys = spec([{"any_of": names}], rank={"by": "bic"}, search={"time_limit": 0.5})
    result = specreg.run(keys | {"stability": {"draws": 100}}, data)
    search = result.result.search
    assert not result.proven and search.stopped == "time_limit" and result.stability is None
    assert funnel(result)["unexplored"] > 2**64
    assert search.gap == pytest.approx(result.models[0].bic - search.bound) and search.gap > 0
    assert "Not proven" in result.summary() and "time limit" in result.notes[0]


def test_a_search_that_cannot_finish_still_shows_a_model_as_good_as_the_truth(monkeypatch):
    def briefly(frontier, context, watch, seconds):
        explorer.work_alone(frontier, age=frontier.age + 20)

    monkeypatch.setattr(driver, "_on_threads", briefly)
    monkeypatch.setattr(driver, "_delegate", lambda *arguments: None)
    data, names = simulated(150)
    result = specreg.run(spec([{"any_of": names}], rank={"by": "bic"}, search=PATIENT), data)
    truth = specreg.run(spec([{"always": [f"x{j}" for j in (1, 38, 75, 112, 150)]}]), data)
    assert result.models[0].bic <= truth.models[0].bic and funnel(result)["unexplored"]


@pytest.mark.parametrize(("terms", "method"), [(150, "branch_and_bound"), (22, "enumeration")])
def test_ctrl_c_gives_the_best_so_far(terms, method, request):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))

    def press(label, done, total):
        if next(reports) == 2:
            signal.raise_signal(signal.SIGINT)

    reports = itertools.count(1)
    data, names = simulated(terms)
    keys = spec([{"any_of": names}], rank={"by": "bic"}, search=PATIENT | {"method": method})
    result = engine.execute(specreg.plan(keys, data), Executor(2), press)
    assert (result.proven, result.result.search.stopped) == (False, "interrupt")
    assert result.models and funnel(result)["unexplored"] > 0
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize("seed", range(40))
def test_a_stopped_search_accounts_for_every_candidate(seed, monkeypatch):
    """With no ceiling and no demands nothing may be ruled out, so the counts must close."""
    monkeypatch.setattr(explorer, "_STEPS", 1)
    data, _ = simulated(10, rows=30, seed=seed)
    clusters = random_case(seed)[1]["regressors"]
    data = data.rename(columns={"x10": "x0"}).assign(kind=[*"pqr"] * 10)
    plan = specreg.plan(spec(clusters, rank={"top": 1000}), data)
    problem = replace(plan.details.problem, gates=())
    frontier = Frontier.at_roots(Forest(problem))
    explorer.work_alone(frontier, age=3 + seed)
    tally = driver._tally(frontier, Tally.of(problem))
    assert tally.bounded == 0
    every = evaluate(problem, problem.space.subsets())
    seen = {leader.terms for leader in tally.leaders}
    left = [
        loss
        for subset, loss in zip(every.subsets, every.loss.ravel(), strict=True)
        if tuple(subset.nonzero()[0]) not in seen
    ]
    assert len(left) == tally.unexplored and tally.open_loss <= min(left, default=math.inf)
