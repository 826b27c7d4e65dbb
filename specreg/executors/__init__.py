"""Where tasks run. Searches and bootstraps go through this one interface."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from numbers import Integral

from specreg.errors import SpecregError
from specreg.executors.base import SERIAL_BLAS, Answer, Executor, Shared, Task

__all__ = ["SERIAL_BLAS", "Answer", "Executor", "Shared", "Task", "open_executor"]

_MOST_JOBS = 1024


@contextmanager
def open_executor(jobs: int | None = None, scheduler: str | None = None) -> Iterator[Executor]:
    """With neither, tasks run in this process, and compiled code may use every core."""
    with closing(_choose(jobs, scheduler)) as executor:
        yield executor


def _choose(jobs: object, scheduler: object) -> Executor:
    if scheduler is not None:
        if jobs is not None:
            raise SpecregError(
                "give jobs or a scheduler, not both: a scheduler has its own workers"
            )
        if not isinstance(scheduler, str) or not scheduler.strip():
            raise SpecregError(f"the scheduler is {scheduler!r}; give an address, tcp://host:8786")
        from specreg.executors.cluster import ClusterExecutor

        return ClusterExecutor(scheduler, cores())
    if jobs is None:
        return Executor(threads=cores())
    if isinstance(jobs, bool) or not isinstance(jobs, Integral) or not 1 <= int(jobs) <= _MOST_JOBS:
        raise SpecregError(f"jobs is {jobs!r}; give a whole number from 1 to {_MOST_JOBS:,}")
    if int(jobs) == 1:
        return Executor()
    from specreg.executors.processes import ProcessExecutor

    return ProcessExecutor(int(jobs))


def cores() -> int:
    """How many this process may run on."""
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1
