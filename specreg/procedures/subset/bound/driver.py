"""Branch and bound from start to finish: on this machine's threads, and then on the workers."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from dataclasses import replace
from typing import NamedTuple

from specreg.executors import SERIAL_BLAS, Executor
from specreg.procedures.base import Context, Progress, no_progress
from specreg.procedures.subset.bound.explorer import Explorer, compile_kernel, work_alone
from specreg.procedures.subset.bound.forest import Forest
from specreg.procedures.subset.bound.frontier import Frontier
from specreg.procedures.subset.bound.judge import Judge
from specreg.procedures.subset.bound.ledger import Ledger
from specreg.procedures.subset.bound.neighbours import neighbourhood
from specreg.procedures.subset.bound.tree import Node
from specreg.procedures.subset.bound.watch import Watch
from specreg.procedures.subset.problem import Problem
from specreg.procedures.subset.tally import Candidate, Tally

_LOOK_SECONDS = 0.1  # between looks at the clock, and reports of progress
_FIRST_SECONDS = 0.25  # most searches end within this, and need no scouting
_SCOUTING_ROUNDS = 10
_MOST_THREADS = 16  # more would only wait for the interpreter between calls of the kernel
_TASKS = 4  # in a round, for each worker
_TASK_NODES = 64
_TASK_SECONDS = 0.05, 2.0  # they start short, while the ceiling is still falling


class _Task(NamedTuple):
    nodes: list[Node]
    ceiling: float
    seconds: float
    age: int


def branch_and_bound(problem: Problem, context: Context, watch: Watch) -> Tally:
    """The leaders are those that enumeration finds, unless the tally has unexplored candidates."""
    executor, scouted = context.executor, Tally.of(problem)
    at_home = executor.startup if executor.remote else math.inf
    with SERIAL_BLAS:
        frontier = Frontier.at_roots(Forest(problem))
    with watch.paused():
        compile_kernel(frontier.forest)
    with SERIAL_BLAS, watch.deferring():
        _on_threads(frontier, context, watch, min(_FIRST_SECONDS, at_home, watch.seconds_left / 3))
        if frontier.open() and not watch.reason:
            scouted = _scout(frontier, context, watch)
            frontier = frontier.resumed(scouted.ceiling)
            _on_threads(frontier, context, watch, at_home)
        if frontier.open() and not watch.reason:
            frontier = frontier.resumed()
            _supervise(frontier, [lambda: _delegate(frontier, executor)], context.progress, watch)
        return _tally(frontier, scouted)


def _scout(frontier: Frontier, context: Context, watch: Watch) -> Tally:
    """Search around the best candidate until it stays the best.

    A low ceiling shortens a long search, and a stopped one should have a good model to show.
    """
    problem, known = frontier.forest.problem, frontier.ledger.tally()
    found, quiet = Tally.of(problem), replace(context, progress=no_progress)
    centre = next(iter(known.leaders), Candidate(tuple(problem.space.forced), 0, math.inf))
    for _ in range(_SCOUTING_ROUNDS):
        nearby = Frontier.at_roots(Forest(problem, neighbourhood(problem, centre)))
        _on_threads(nearby, quiet, watch, _FIRST_SECONDS)
        _add_new(found, nearby.ledger.tally().leaders)
        if watch.reason or not found.leaders or found.leaders[0].loss >= centre.loss - found.tie:
            break
        centre = found.leaders[0]
    return found


def _add_new(tally: Tally, passing: list[Candidate]) -> int:
    """Admit those that could take a place and have not been seen. Returns how many."""
    seen = {candidate.precedence for candidate in tally.contenders}
    new = [c for c in passing if c.precedence not in seen and c.loss <= tally.ceiling]
    tally.merge(Tally(tally.top, tally.tie, passed=len(new), contenders=new))
    return len(new)


def _on_threads(frontier: Frontier, context: Context, watch: Watch, seconds: float) -> None:
    judge = Judge(frontier.forest, frontier.ledger)
    threads = min(context.executor.threads, _MOST_THREADS)
    jobs = [Explorer(frontier, judge).work for _ in range(threads)]
    _supervise(frontier, jobs, context.progress, watch, seconds)
    frontier.await_returns()
    judge.settle()


def _supervise(
    frontier: Frontier,
    jobs: Sequence[Callable[[], None]],
    progress: Progress,
    watch: Watch,
    seconds: float = math.inf,
) -> None:
    """Run each job on a thread. This one only waits, so Ctrl-C cannot make it lose a node."""
    pool, end = ThreadPoolExecutor(len(jobs), "specreg"), time.monotonic() + seconds
    whole = max((root.free for root in frontier.forest.roots()), default=0)
    try:
        with watch.interruptible():
            futures = [pool.submit(job) for job in jobs]
            while True:
                left = min(watch.seconds_left, end - time.monotonic())
                done, busy = wait(futures, min(max(left, 1e-3), _LOOK_SECONDS), FIRST_EXCEPTION)
                for future in done:
                    future.result()
                if not busy or left <= 0:
                    break
                # The count of candidates would show 99.9% at once, so this is on a log scale.
                widest = max((node.free for node in frontier.open()), default=0)
                progress("Branch and bound", float(whole - widest), whole)
    finally:
        frontier.stop()
        pool.shutdown(wait=False)


def _delegate(frontier: Frontier, executor: Executor) -> None:
    """Rounds of tasks. A node stays open here until the answer for it is in."""
    seconds, longest = _TASK_SECONDS
    while nodes := frontier.take_many(_TASKS * executor.workers * _TASK_NODES):
        count = min(_TASKS * executor.workers, len(nodes))
        tasks = [
            _Task(nodes[first::count], frontier.ledger.ceiling, seconds, frontier.age)
            for first in range(count)
        ]
        answers = executor.map(_work, frontier.forest, tasks)
        for task, (left, ledger) in zip(tasks, answers, strict=True):
            frontier.report(task.nodes, left, ledger)
            if frontier.stopped:
                return
        seconds = min(1.5 * seconds, longest)


def _work(forest: Forest, task: _Task) -> tuple[list[Node], Ledger]:
    frontier = Frontier(forest, task.nodes, Ledger(forest.problem, task.ceiling), task.age)
    work_alone(frontier, task.seconds)
    return frontier.open(), frontier.ledger


def _tally(frontier: Frontier, scouted: Tally) -> Tally:
    forest, nodes, tally = frontier.forest, frontier.open(), frontier.ledger.tally()
    tally.unexplored = sum(forest.trees[node.tree].layout.count(node.marks) for node in nodes)
    tally.open_loss = min((node.least_loss for node in nodes), default=math.inf)
    if tally.unexplored:  # the search may not have come to what was scouted
        tally.unexplored -= _add_new(tally, scouted.leaders)
    tested = tally.passed + tally.fallen.total()
    tally.bounded = forest.problem.candidates - tested - tally.unexplored
    return tally
