"""`degree` on a million rows, beside R's lm(y ~ poly(x, 10))."""

from __future__ import annotations

import numpy as np
import pandas as pd
from harness import compare, r_seconds, seconds

import specreg

SPEC = {"specreg": 1, "procedure": "degree", "dependent": "y", "variable": "x", "degree": {"q": 10}}


def curve(n: int) -> pd.DataFrame:
    random = np.random.default_rng(1)
    x = random.uniform(1900, 2020, n)
    return pd.DataFrame({"x": x, "y": np.sin(x / 20) + random.normal(size=n)})


if __name__ == "__main__":
    frame = curve(1_000_000)
    ours = seconds(lambda: specreg.run(SPEC, frame), 5)
    theirs = r_seconds("", "lm(y ~ poly(x, 10), d)", 5, d=frame)
    compare("degree, 1,000,000 rows, q = 10, whole run", ours, "R's lm", theirs, 3)
