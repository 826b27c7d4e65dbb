"""A worker process: pickled requests come in on standard input, and answers go out."""

from __future__ import annotations

import os
import pickle
import queue
import sys
import threading
import traceback
from typing import IO, Any

from specreg.executors.base import SERIAL_BLAS


def serve() -> None:
    """Each request is (pickled function and shared data, or None for the same again; a task)."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must not land among the answers
    requests: queue.SimpleQueue[tuple[bytes | None, bytes]] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(sys.stdin.buffer, requests), daemon=True).start()
    pickled, unpacked = b"", None
    while True:
        job, task = requests.get()
        reply: tuple[Any, BaseException | None]
        try:
            if job is not None:
                pickled, unpacked = job, None
            function, shared = unpacked = unpacked or pickle.loads(pickled)
            with SERIAL_BLAS:
                reply = function(shared, pickle.loads(task)), None
        except Exception as error:
            error.add_note(f"In a worker process:\n{traceback.format_exc()}")
            reply = None, error
        answers.write(pickle.dumps(reply, pickle.HIGHEST_PROTOCOL))
        answers.flush()


def _listen(source: IO[bytes], requests: queue.SimpleQueue[Any]) -> None:
    """The pipe closes when the parent ends, however it ends; no task outlives that."""
    try:
        while True:
            requests.put(pickle.load(source))
    finally:
        os._exit(0)
