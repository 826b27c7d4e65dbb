"""Workers on this machine.

`multiprocessing` either forks, which is unsafe beside threads or an embedded R, or imports the
user's main script again, which must then be guarded. These workers import specreg alone.
"""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import sysconfig
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from specreg.errors import SpecregError
from specreg.executors.base import Answer, Executor, Shared, Task, ahead

_START = (
    "import sys; sys.path[:] = sys.argv[1:]; from specreg.executors.worker import serve; serve()"
)
_ATTEMPTS = 2


class ProcessExecutor(Executor):
    """Starts each worker when a task first needs it. A task whose worker dies is run again."""

    remote = True
    startup = 2.0

    def __init__(self, workers: int) -> None:
        super().__init__(threads=workers)
        self.workers = workers
        self._couriers = ThreadPoolExecutor(workers, thread_name_prefix="specreg")
        self._processes: dict[int, _Worker] = {}  # by the thread that talks to it
        self._lock = threading.Lock()
        self._closed = False

    def map(
        self, function: Callable[[Shared, Task], Answer], shared: Shared, tasks: Sequence[Task]
    ) -> Iterator[Answer]:
        if len(tasks) < 2 and not self._processes:
            yield from super().map(function, shared, tasks)
            return
        job = pickle.dumps((function, shared), pickle.HIGHEST_PROTOCOL)
        futures = (self._couriers.submit(self._run, job, task) for task in tasks)
        for future in ahead(futures, self.workers):
            yield future.result()

    def _run(self, job: bytes, task: object) -> Any:
        for _ in range(_ATTEMPTS):
            worker = self._own_worker()
            try:
                answer, error = worker.ask(job, task)
            except (EOFError, OSError, pickle.UnpicklingError):
                worker.end()
                continue
            if error is not None:
                raise error
            return answer
        raise SpecregError(
            f"a worker process ended with status {worker.process.returncode}, and so did its "
            "replacement; if memory ran out, use fewer jobs"
        )

    def _own_worker(self) -> _Worker:
        with self._lock:
            if self._closed:
                raise SpecregError("the workers have been closed")
            worker = self._processes.get(threading.get_ident())
            if worker is None or worker.process.returncode is not None:
                worker = self._processes[threading.get_ident()] = _Worker()
            return worker

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for worker in self._processes.values():
            worker.process.kill()
        self._couriers.shutdown(cancel_futures=True)
        for worker in self._processes.values():
            worker.end()


class _Worker:
    def __init__(self) -> None:
        # In a session of its own, it does not get the terminal's Ctrl-C: the parent decides.
        self.process = subprocess.Popen(
            [sys.executable, "-c", _START, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=_environment(),
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        assert self.process.stdin is not None and self.process.stdout is not None
        self._requests, self._answers = self.process.stdin, self.process.stdout
        self._job = b""

    def ask(self, job: bytes, task: object) -> tuple[Any, BaseException | None]:
        """The shared data are sent, and whatever derives from them is computed, only once."""
        request = (None if job == self._job else job), pickle.dumps(task, pickle.HIGHEST_PROTOCOL)
        pickle.dump(request, self._requests, pickle.HIGHEST_PROTOCOL)
        self._requests.flush()
        self._job = job
        return pickle.load(self._answers)

    def end(self) -> None:
        self.process.kill()
        self.process.wait()
        self._answers.close()
        with suppress(OSError):  # it may hold the rest of a request that nobody will read
            self._requests.close()


def _environment() -> dict[str, str]:
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "VECLIB_MAXIMUM_THREADS": "1"}
    # R puts the system's libraries first, and among them may be another libpython.
    if (path := environment.get("LD_LIBRARY_PATH")) and (own := sysconfig.get_config_var("LIBDIR")):
        environment["LD_LIBRARY_PATH"] = os.pathsep.join([own, path])
    return environment
