"""Local workers and a real Dask scheduler give the single-process result."""

import json
import os
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

import specreg
from specreg import engine
from specreg.errors import SpecregError
from specreg.executors import Executor, cluster, open_executor
from tests.search import tasks
from tests.search.cases import simulated, spec

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture(scope="module")
def search():
    """A plan that takes the workers several rounds, and its result in one thread."""
    data, names = simulated(64)
    keys = spec([{"any_of": names}], box_cox={"M": 2}, rank={"by": "aic"}, tests={"vif": 2})
    plan = specreg.plan(keys, data)
    return plan, engine.execute(plan, Executor()).to_json()


def on_workers(plan, executor, after_each=lambda count: None):
    """The result, with no head start for this process; and how many tasks the workers did."""
    done, plain = 0, executor.map

    def counting(*arguments):
        nonlocal done
        for answer in plain(*arguments):
            done += 1
            after_each(done)
            yield answer

    executor.startup, executor.map = 0, counting
    return engine.execute(plan, executor).to_json(), done


@pytest.fixture(scope="module")
def processes():
    with open_executor(jobs=2) as executor:
        yield executor


def test_answers_come_in_order_from_other_processes(processes):
    for shared in (100, 200):
        sums, pids = zip(*processes.map(tasks.noisy_sum, shared, range(50)), strict=True)
        assert sums == tuple(range(shared, shared + 50)) and os.getpid() not in pids


def test_a_task_may_refuse(processes):
    with pytest.raises(SpecregError, match="task 0 is refused"):
        list(processes.map(tasks.refuse, None, range(2)))


def test_a_task_is_run_again_if_its_worker_dies_but_not_for_ever(processes, tmp_path):
    assert list(processes.map(tasks.die, tmp_path / "died", range(4))) == [0, 1, 2, 3]
    with pytest.raises(SpecregError, match="ended with status 9"):
        list(processes.map(tasks.die, None, range(2)))


def test_a_search_on_processes(search):
    plan, expected = search
    with open_executor(jobs=2) as executor:
        found, done = on_workers(plan, executor)
    assert found == expected and done > 4


def test_a_bootstrap_from_an_unguarded_script(specs, tmp_path):
    path, script = specs / "prescreen-nile.yaml", tmp_path / "script.py"
    script.write_text(
        f"import specreg\nprint(specreg.run({str(path)!r}, jobs=2).to_json(), end='')"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, encoding="utf-8")
    assert (done.stdout, done.stderr) == (specreg.run(path).to_json(), "")


@pytest.mark.parametrize(
    ("jobs", "scheduler", "words"),
    [
        (0, None, "whole number"),
        (1.5, None, "whole number"),
        (True, None, "whole number"),
        (2, "tcp://127.0.0.1:1", "not both"),
        (None, "", "give an address"),
    ],
)
def test_bad_requests(jobs, scheduler, words):
    with pytest.raises(SpecregError, match=words), open_executor(jobs, scheduler):
        pass


@pytest.fixture
def silent_address():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        yield f"tcp://127.0.0.1:{reserved.getsockname()[1]}"


def test_without_dask(monkeypatch, silent_address):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(SpecregError, match="pip install"), open_executor(None, silent_address):
        pass


@pytest.fixture
def distributed():
    return __import__("distributed") if os.environ.get("CI") else pytest.importorskip("distributed")


@pytest.mark.parametrize("scheme", ["tcp", "tpc"])
def test_no_answer(scheme, distributed, monkeypatch, silent_address, cli, specs):
    silent_address = silent_address.replace("tcp", scheme)
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    done = cli("run", specs / "prefectures.yaml", "--scheduler", silent_address)
    assert done.status == 2 and f"no Dask scheduler answers at {silent_address}" in done.err


@pytest.fixture
def dask(distributed, tmp_path):
    """A scheduler's address, its process, and those of its two workers."""
    file = tmp_path / "scheduler.json"
    with ExitStack() as stack:

        def start(*arguments):
            process = subprocess.Popen(
                [sys.executable, "-m", "dask", *arguments, *LOOPBACK, "--scheduler-file", file],
                env=os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])},
                cwd=tmp_path,
                stderr=subprocess.DEVNULL,
            )
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        scheduler = start("scheduler", "--port", "0")
        workers = [start("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
        with distributed.Client(scheduler_file=file, set_as_default=False, timeout=60) as client:
            client.wait_for_workers(2, timeout=60)
        yield json.loads(file.read_text())["address"], scheduler, workers


def test_a_real_scheduler_even_as_its_workers_are_killed(dask, search, specs, monkeypatch):
    (address, scheduler, workers), (plan, expected) = dask, search
    bootstrap = specs / "panel-price-levels.yaml"
    assert specreg.run(bootstrap, scheduler=address).to_json() == specreg.run(bootstrap).to_json()
    with open_executor(scheduler=address) as executor:
        assert executor.workers == 2
        found, done = on_workers(plan, executor)
    assert found == expected and done > 4

    with open_executor(scheduler=address) as executor:
        found, done = on_workers(plan, executor, lambda count: count == 2 and workers[0].kill())
        assert found == expected and done > 4 and executor.workers == 1

    with monkeypatch.context() as patch:
        patch.setattr(specreg, "__version__", "0.0")
        with pytest.raises(SpecregError, match=r"install specreg 0\.0 there"):
            specreg.run(plan, scheduler=address)

    monkeypatch.setattr(cluster, "IDLE_SECONDS", 0.2)
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 2)
    with open_executor(scheduler=address) as executor:
        workers[1].kill()
        with pytest.raises(SpecregError, match="no workers"):
            list(executor.map(tasks.noisy_sum, 0, range(3)))
        scheduler.kill()
        scheduler.wait()
        with pytest.raises(SpecregError, match="was lost"):
            list(executor.map(tasks.noisy_sum, 0, range(3)))
