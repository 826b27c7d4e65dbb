"""`panel` against one loop of R's urca::ur.df, and its memory with 100,000 units."""

from __future__ import annotations

import tempfile
from pathlib import Path

import harness
import numpy as np
import pandas as pd

import specreg

SPEC = {
    "specreg": 1,
    "procedure": "panel",
    "unit": "unit",
    "time": "period",
    "series": "y",
    "deterministic": "mean",
    "hypothesis": {"phi0": 1, "alternative": "less"},
    "bootstrap": {"draws": 999},
}


def panel(units: int, periods: int = 10) -> pd.DataFrame:
    """Half random walks, and half stationary with φ = 0.7."""
    y = np.random.default_rng(1).standard_normal((periods, units))
    for t in range(1, periods):
        y[t] += np.where(np.arange(units) % 2, 1, 0.7) * y[t - 1]
    unit, period = np.divmod(np.arange(y.size), periods)
    return pd.DataFrame({"unit": unit, "period": period, "y": y.T.ravel()})


def main() -> None:
    frame = panel(1000)
    ours = harness.seconds(lambda: specreg.run(SPEC, frame, jobs=1))
    loop = 'for (y in series) ur.df(y, type = "drift", lags = 0)'
    theirs = harness.r_seconds("library(urca); series <- split(d$y, d$unit)", loop, d=frame)
    case = "panel, N = 1,000, T = 10, four statistics, 999 draws"
    harness.compare(case, ours, "one loop of urca::ur.df", theirs, target=2)

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "panel.csv")
        panel(100_000).to_csv(path, index=False)
        code = f"import specreg; specreg.run({SPEC!r}, {str(path)!r}, jobs=1).to_json()"
        peak = harness.peak_megabytes(code)
    harness.at_most("panel, N = 100,000, T = 10, 999 draws, CSV to JSON", peak, "MB", 1000)


if __name__ == "__main__":
    main()
