"""`subset` against a statsmodels loop; its start-up; and its growth with the rows."""

from __future__ import annotations

import itertools
import subprocess
import sys
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import yaml
from harness import ROOT, at_most, compare, peak_megabytes, seconds

import specreg
from specreg.numerics import box_cox

DEMO = ROOT / "specs" / "prefectures.yaml"
COLUMNS = [f"X{i}" for i in range(1, 14)]


def prefectures() -> tuple[dict[str, Any], pd.DataFrame]:
    spec = yaml.safe_load(DEMO.read_text(encoding="utf-8"))
    return spec, pd.read_csv(DEMO.parent / spec.pop("data"))


def loop_seconds(data: pd.DataFrame, subsets: Sequence[Sequence[int]]) -> float:
    """A statsmodels fit of each subset at each λ, with no gate."""
    from statsmodels.api import OLS

    x = np.column_stack([np.ones(len(data)), data[COLUMNS]])
    responses = [box_cox.transform(data["Y"].to_numpy(float), power) for power in box_cox.grid(6)]

    def loop() -> None:
        for columns in subsets:
            design = x[:, columns]
            for y in responses:
                fit = OLS(y, design).fit()
                _ = fit.rsquared_adj, fit.tvalues

    return seconds(loop, repeats=1)


def every_subset() -> None:
    """Onishi's step 1': the whole run, from the spec to the result."""
    spec, data = prefectures()
    spec["regressors"] = [{"any_of": COLUMNS}]
    sizes = range(1, len(COLUMNS) + 1)
    subsets = [[0, *held] for size in sizes for held in itertools.combinations(sizes, size)]
    ours = seconds(lambda: specreg.run(spec, data=data), repeats=15)
    theirs = loop_seconds(data, subsets)
    compare("49,146 candidates, every gate", ours, "a statsmodels OLS loop", theirs, target=100)


def stability() -> None:
    spec, data = prefectures()
    problem = specreg.plan(spec, data).details.problem
    subsets = [np.flatnonzero(held) for held in problem.columns_of(problem.space.subsets())]
    spec["stability"] = {"draws": 1000}
    ours = seconds(lambda: specreg.run(spec, data=data))
    theirs = loop_seconds(data, 2 * subsets)
    compare("1,000 stability draws", ours, "two statsmodels passes", theirs, target=1)


def start_up() -> None:
    def command(*arguments: str) -> float:
        line = [sys.executable, *arguments]
        return seconds(lambda: subprocess.run(line, check=True, capture_output=True), repeats=7)

    ours = command("-m", "specreg", "run", str(DEMO))
    imports = command("-c", "import numpy, pandas, scipy.special")
    print(f"specreg run of the demo {ours:.3g} s; importing numpy, pandas, scipy {imports:.3g} s")
    at_most("their ratio", ours / imports, "times", 2)


def long_case(rows: int) -> tuple[dict[str, Any], pd.DataFrame]:
    """The prefectures, resampled and jittered, with Y drawn from equation 42."""
    spec, source = prefectures()
    rng = np.random.default_rng(2)
    picked = rng.integers(len(source), size=rows)
    data = {name: source[name].to_numpy(float)[picked] for name in COLUMNS}
    for name in COLUMNS[:-1]:
        data[name] *= rng.lognormal(0, 0.1, rows)
    mean = 27.3575 + 0.00252144 * data["X1"] + 0.0001796585 * data["X5"] + 4.823529 * data["X13"]
    data |= {"Y": box_cox.invert(mean + rng.normal(0, 1.88, rows), 0.4), "no": np.arange(rows)}
    spec["tests"]["chow"]["first"] = f"no < {rows // 2}"
    spec["tests"]["goldfeld_quandt"]["size"] = rows // 3
    spec["tests"]["standardized_residuals"]["allow"] = 2 * rows // 46
    return spec | {"search": {"method": "enumeration"}}, pd.DataFrame(data)


def find_a_model(spec: dict[str, Any], data: pd.DataFrame) -> None:
    if not specreg.run(spec, data=data).succeeded:
        raise RuntimeError("nothing passed, so the run also sought near misses and is not alike")


def growth() -> None:
    costs = []
    for rows in (100_000, 1_000_000):
        spec, data = long_case(rows)
        time = seconds(partial(find_a_model, spec, data), repeats=2)
        setup = f"import specreg, subset; spec, data = subset.long_case({rows})"
        memory = peak_megabytes(f"{setup}; specreg.run(spec, data=data)")
        print(f"{rows:,} rows, 6,144 candidates: {time:.3g} s, {memory:.0f} MB")
        costs.append(np.array([time, memory]))
    for name, ratio in zip(("time", "memory"), costs[1] / costs[0], strict=True):
        at_most(f"{name} for ten times the rows", ratio, "times", 13)


if __name__ == "__main__":
    every_subset()
    stability()
    start_up()
    growth()
