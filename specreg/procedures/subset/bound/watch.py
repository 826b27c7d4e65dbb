"""When a search must stop before it is done."""

from __future__ import annotations

import math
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
        return self._deadline - time.monotonic()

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
    def paused(self) -> Iterator[None]:
        left = self.seconds_left
        yield
        self._deadline = time.monotonic() + left
