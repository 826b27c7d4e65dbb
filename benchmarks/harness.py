"""Timing, memory and reporting that the benchmarks share."""

from __future__ import annotations

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The shortest wall-clock time of `work`."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def r_seconds(setup: str, timed: str, repeats: int = 3, **frames: Any) -> float:
    """The shortest time of the R code `timed`, after `setup`, with pandas frames by name."""
    with tempfile.TemporaryDirectory() as folder:
        for name, frame in frames.items():
            frame.to_csv(Path(folder, f"{name}.csv"), index=False)
        reads = "\n".join(f'{name} <- read.csv("{name}.csv")' for name in frames)
        clock = f'min(replicate({repeats}, system.time({{{timed}}})[["elapsed"]]))'
        Path(folder, "timed.R").write_text(f'{reads}\n{setup}\ncat("\\n", {clock})\n')
        command = ["Rscript", "--vanilla", "timed.R"]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    return float(done.stdout.split()[-1])


def peak_megabytes(code: str) -> float:
    """The peak resident memory of a fresh Python that runs `code` (Linux)."""
    peak = "print([s.split()[1] for s in open('/proc/self/status') if s.startswith('VmHWM')][0])"
    command = [sys.executable, "-c", f"{code}\n{peak}"]
    done = subprocess.run(command, cwd=ROOT / "benchmarks", stdout=subprocess.PIPE, check=True)
    return int(done.stdout.split()[-1]) / 1024


def compare(case: str, ours: float, peer: str, theirs: float, target: float) -> None:
    """Print how many times faster we are than a peer, beside the target."""
    verdict = "met" if theirs / ours >= target else "MISSED"
    print(
        f"{case}: ours {ours:.3g} s, {peer} {theirs:.3g} s, "
        f"{theirs / ours:.3g} times faster (target {target:g}: {verdict})",
        flush=True,
    )


def at_most(case: str, value: float, unit: str, limit: float) -> None:
    """Print a figure beside its ceiling."""
    verdict = "met" if value <= limit else "MISSED"
    print(f"{case}: {value:.4g} {unit} (at most {limit:g}: {verdict})", flush=True)
