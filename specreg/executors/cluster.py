"""Workers of a dask.distributed scheduler."""

from __future__ import annotations

import asyncio
import concurrent.futures
import pickle
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any

from specreg.errors import SpecregError
from specreg.executors.base import SERIAL_BLAS, Answer, Executor, Shared, Task, ahead

CONNECT_SECONDS = 10
IDLE_SECONDS = 60  # how long to wait on a scheduler that has no workers
_POLL_SECONDS = 1


class ClusterExecutor(Executor):
    """Workers may come and go: the scheduler runs again any task that was lost with one."""

    remote = True
    startup = 0.25

    def __init__(self, address: str, threads: int) -> None:
        super().__init__(threads)
        self._address, self._client = address, _connect(address)
        self._job: tuple[bytes, Any] = b"", None
        try:
            self._await_workers()
            self._check_versions()
        except BaseException:
            self.close()
            raise

    def map(
        self, function: Callable[[Shared, Task], Answer], shared: Shared, tasks: Sequence[Task]
    ) -> Iterator[Answer]:
        from distributed import KilledWorker

        try:
            self._await_workers()
            job = self._send(pickle.dumps((function, shared), pickle.HIGHEST_PROTOCOL))
            futures = (
                self._client.submit(_run, job, pickle.dumps(task), pure=False) for task in tasks
            )
            for future in ahead(futures, self.workers):
                yield self._result(future)
        except KilledWorker:
            raise SpecregError(
                f"several workers of {self._address} died on one task; see their logs, and raise "
                "their --memory-limit if memory ran out"
            ) from None
        except (OSError, concurrent.futures.CancelledError, asyncio.CancelledError):
            message = f"the connection to the scheduler at {self._address} was lost; run it again"
            raise SpecregError(message) from None

    def _send(self, job: bytes) -> Any:
        """As a task, which the scheduler can repeat. Scattered data would die with their worker."""
        if job != self._job[0]:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                self._job = job, self._client.submit(_Job, job, pure=False)
        return self._job[1]

    def _result(self, future: Any) -> Any:
        while True:
            try:
                return future.result(timeout=_POLL_SECONDS)
            except TimeoutError:
                self._await_workers()

    def _await_workers(self) -> None:
        deadline = time.monotonic() + IDLE_SECONDS
        while not (threads := sum(self._client.nthreads().values())):
            if time.monotonic() > deadline:
                raise SpecregError(
                    f"the scheduler at {self._address} has had no workers for {IDLE_SECONDS} s; "
                    f"start some with `dask worker {self._address}`"
                )
            time.sleep(_POLL_SECONDS / 10)
        self.workers = threads

    def _check_versions(self) -> None:
        def version() -> str | None:  # nested, so that it is sent whole, not imported
            try:
                import specreg
            except ImportError:
                return None
            return specreg.__version__

        ours = version()
        for worker, theirs in self._client.run(version, on_error="ignore").items():
            if theirs != ours:
                has = f"specreg {theirs}" if theirs else "no specreg"
                raise SpecregError(
                    f"the worker at {worker} has {has}; install specreg {ours} there"
                )

    def close(self) -> None:
        self._job = b"", None
        # A client that has lost its scheduler can fail to close, which must not hide the cause.
        with suppress(OSError, RuntimeError):
            self._client.close()
        self._client.status = "closed"


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        message = "a scheduler needs dask.distributed; run: pip install 'dask[distributed]'"
        raise SpecregError(message) from None
    client: Any = Client.__new__(Client)
    try:
        client.__init__(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # each transport fails in its own way
        client.status = "closed"  # or it hangs, and prints a traceback, when it is collected
        raise SpecregError(
            f"no Dask scheduler answers at {address} ({error}); start one with `dask scheduler`, "
            "and give the address that it prints, such as tcp://host:8786"
        ) from None
    return client


class _Job:
    """A function and its shared data. They travel as bytes, and each worker unpacks them once."""

    def __init__(self, pickled: bytes) -> None:
        self.pickled = pickled
        self.function, self.shared = pickle.loads(pickled)

    def __reduce__(self) -> tuple[type[_Job], tuple[bytes]]:
        return _Job, (self.pickled,)


def _run(job: _Job, task: bytes) -> Any:
    with SERIAL_BLAS:
        return job.function(job.shared, pickle.loads(task))
