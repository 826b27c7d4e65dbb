"""The executor interface, and the executor that stays in this process."""

from __future__ import annotations

import functools
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from typing import TypeVar

from threadpoolctl import ThreadpoolController

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Answer = TypeVar("Answer")
Ticket = TypeVar("Ticket")

_AHEAD = 8  # tasks under way for each worker: enough to keep it busy while a slow one is awaited


class Executor:
    """Runs tasks one after another, in this process."""

    workers = 1  # how many tasks run at once
    remote = False  # whether they run in other processes
    startup = 0.0  # work that takes fewer seconds than this is done sooner without the workers

    def __init__(self, threads: int = 1) -> None:
        self.threads = threads  # how many threads the caller may use for compiled code

    def map(
        self, function: Callable[[Shared, Task], Answer], shared: Shared, tasks: Sequence[Task]
    ) -> Iterator[Answer]:
        """`function(shared, task)` for each task, in order.

        `function` is module-level, changes neither argument, and may be run twice for one task.
        """
        for task in tasks:
            with SERIAL_BLAS:
                answer = function(shared, task)
            yield answer

    def close(self) -> None:
        """Give up the workers, and any tasks that they still have."""


def ahead(tickets: Iterable[Ticket], workers: int) -> Iterator[Ticket]:
    """The tickets in order, each only after several later ones have been drawn."""
    drawn: deque[Ticket] = deque()
    for ticket in tickets:
        drawn.append(ticket)
        if len(drawn) > _AHEAD * workers:
            yield drawn.popleft()
    while drawn:
        yield drawn.popleft()


class _SerialBlas:
    """While any thread is inside this context, BLAS uses one thread.

    The last bits of a long sum depend on how BLAS splits it, so a task must get the same split
    wherever it runs.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._inside = 0
        self._restore = ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._inside:
                self._restore.enter_context(_libraries().limit(limits=1, user_api="blas"))
            self._inside += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._inside -= 1
            if not self._inside:
                self._restore.close()


@functools.cache
def _libraries() -> ThreadpoolController:
    """The BLAS of numpy and of scipy. Finding them takes milliseconds, so it is done once."""
    import scipy.special  # noqa: F401  (loads both)

    return ThreadpoolController()


SERIAL_BLAS = _SerialBlas()
