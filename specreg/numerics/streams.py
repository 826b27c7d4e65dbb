"""Random streams that depend on the seed and the task, never on which worker runs the task."""

from __future__ import annotations

import zlib

import numpy as np


def stream(seed: int, purpose: str, task: int = 0) -> np.random.Generator:
    """An independent generator for each seed, purpose and task number."""
    key = (zlib.crc32(purpose.encode()), task)
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=key)))


def split_draws(draws: int, per_task: int) -> list[tuple[int, int]]:
    """(task number, draws in it) for each task. `per_task` must not depend on the workers."""
    starts = range(0, draws, per_task)
    return [(task, min(per_task, draws - start)) for task, start in enumerate(starts)]
