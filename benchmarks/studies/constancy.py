"""Seeded studies of `constancy`: the tests' size, and the coverage of the interval and the bands.

Prints the tables in docs/constancy.md, and exits 1 if an exact test misses its level.
"""

from __future__ import annotations

import sys
from typing import Any

import numpy as np
import pandas as pd

import specreg
from specreg.numerics.distributions import t_critical
from specreg.procedures.constancy import drift

BASE = {"specreg": 1, "procedure": "constancy", "dependent": "y", "time": "t", "g": 3}
DESIGNS: dict[str, tuple[int, dict[str, Any]]] = {
    "level, T = 15": (15, {}),
    "two regressors, all vary, T = 100": (100, {"regressors": ["x", "z"]}),
    "a trend's slope, T = 60": (60, {"regressors": "t", "varying": "t"}),
    "gaps and weights, T = 80": (80, {"regressors": "x", "time": "gapped", "weights": "w"}),
    "four seasons, T = 48": (48, {"regressors": "season"}),
    "G of rank 1, T = 100": (100, {"regressors": "x", "G": [[1, 1], [1, 1]]}),
    "two regressors, all vary, T = 1,000": (1000, {"regressors": ["x", "z"]}),
}
DRAWS = 40_000


def design(n: int) -> pd.DataFrame:
    random = np.random.default_rng(n)
    frame = pd.DataFrame(random.normal(size=(n, 3)), columns=["x", "y", "z"])
    frame["t"], frame["gapped"] = np.arange(n), random.geometric(0.5, n).cumsum()
    return frame.assign(w=random.uniform(0.2, 5, n), season=[f"q{t % 4}" for t in range(n)])


def size_study() -> bool:
    print("| design | LMPI | F_3 | point-optimal | limiting | LMPI, errors AR(1) at 0.3 |")
    print("|---" * 6 + "|")
    worst = 0.0
    for name, (n, keys) in DESIGNS.items():
        spec, frame = BASE | keys, design(n)
        null = specreg.simulate(spec | {"simulate": {"rho": 0}}, frame, draws=DRAWS)
        wrong = specreg.simulate(spec | {"simulate": {"rho": 0, "phi": 0.3}}, frame, draws=DRAWS)
        sizes = [rate.estimate for rate in null.rates.values()]
        worst = max(worst, *(abs(size - 0.05) for size in sizes))
        sizes += [specreg.run(spec, frame).limiting.size, wrong.rates["size_lmpi"].estimate]
        print(f"| {name} | " + " | ".join(f"{size:.3f}" for size in sizes) + " |")
    return worst < 3.5 * np.sqrt(0.05 * 0.95 / DRAWS)


def coverage_study(n: int = 100, draws: int = 400) -> None:
    print("\n| true rho | interval for rho | band, averaged over time |\n|---|---|---|")
    plan, random = specreg.plan(BASE, design(n)).details, np.random.default_rng(1)
    walk, reach = plan.walk, t_critical(0.025, n - 1)
    for rho in (0.001, 0.01, 0.1, 1):
        covered = []
        for _ in range(draws):
            level = np.sqrt(rho) * random.normal(size=n).cumsum()
            y = level + random.normal(size=n)
            found = drift.estimate_rho(walk, y - y.mean(), plan.spectrum.values[0], 0.05)
            path, error, _ = drift.smoothed_paths(walk, y - y.mean(), found.rho, walk.basis[:1])
            inside = np.abs(y.mean() + path[:, 0] - level) <= reach * error[:, 0]
            covered.append((found.low <= rho <= found.high, inside.mean()))
        print(f"| {rho:g} | " + " | ".join(f"{c:.2f}" for c in np.mean(covered, axis=0)) + " |")


if __name__ == "__main__":
    at_level = size_study()
    coverage_study()
    sys.exit(not at_level)
