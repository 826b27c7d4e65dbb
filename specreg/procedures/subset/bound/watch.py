"""When a search must stop before it is done."""

from __future__ import annotations

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

TIME_LIMIT, INTERRUPT = "time_limit", "interrupt"


class Watch:
    """Unless it `takes_interrupts`, Ctrl-C raises KeyboardInterrupt as usual."""

    def __init__(self, seconds: float | None = None, *, takes_interrupts: bool = False) -> None:
        self._deadline = time.monotonic() + (math.inf if seconds is None else seconds)
        self._takes_interrupts = takes_interrupts
        self._interrupted = False

    @property
    def seconds_left(self) -> float:
        return 0 if self._interrupted else self._deadline - time.monotonic()

    @property
    def reason(self) -> str | None:
        """Why the search must stop, if it must."""
        return INTERRUPT if self._interrupted else TIME_LIMIT if self.seconds_left <= 0 else None

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        try:
            yield
        except KeyboardInterrupt:
            if not self._takes_interrupts:
                raise
            self._interrupted = True

    @contextmanager
    def deferring(self) -> Iterator[None]:
        """In here a first Ctrl-C only runs the clock out, and so leaves no step half done."""

        def note(*_: object) -> None:
            self._interrupted = True
            signal.signal(signal.SIGINT, signal.default_int_handler)

        ours = self._takes_interrupts and threading.current_thread() is threading.main_thread()
        if not (ours and signal.getsignal(signal.SIGINT) is signal.default_int_handler):
            yield
            return
        signal.signal(signal.SIGINT, note)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    @contextmanager
    def paused(self) -> Iterator[None]:
        left = self.seconds_left
        yield
        self._deadline = time.monotonic() + left
