"""Where tasks run. Searches and bootstraps go through this one interface."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Answer = TypeVar("Answer")


class Executor:
    """Runs tasks one after another, in this process."""

    workers = 1

    def map(
        self, function: Callable[[Shared, Task], Answer], shared: Shared, tasks: Sequence[Task]
    ) -> Iterator[Answer]:
        """`function(shared, task)` for each task, in order. `function` is module-level."""
        return (function(shared, task) for task in tasks)


@contextmanager
def open_executor(jobs: int | None = None, scheduler: str | None = None) -> Iterator[Executor]:
    yield Executor()
