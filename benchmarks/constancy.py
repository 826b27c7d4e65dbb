"""`constancy` beside a dense eigendecomposition in R, and its time and memory on long series."""

from __future__ import annotations

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from harness import at_most, compare, peak_megabytes, seconds

import specreg

SPEC = {"specreg": 1, "procedure": "constancy", "dependent": "y", "regressors": ["a", "b", "c"]}
# Only the eigendecomposition is timed: forming Z'VZ and the tests on it are left out.
DENSE = """
d <- read.csv("d.csv"); X <- cbind(1, d$a, d$b, d$c); n <- nrow(X); q <- qr(X)
V <- outer(1:n, 1:n, pmin) * (X %*% solve(crossprod(X) / n, t(X)))
A <- qr.qty(q, t(qr.qty(q, V)))[-(1:4), -(1:4)]
time <- system.time(s <- eigen(A, symmetric = TRUE))[["elapsed"]]
u <- drop(crossprod(s$vectors, qr.qty(q, d$y)[-(1:4)]))^2; L <- sum(s$values * u) / sum(u)
p <- mgcv::psum.chisq(0, (s$values - L) / s$values[1], tol = 1e-10, nlim = 1e6)
f <- sapply(3:5, function(g) mean(u[1:g]) / mean(u[-(1:g)]))
cat(sprintf("%.17g", c(time, L, p, f)))
"""


def series(n: int) -> pd.DataFrame:
    """Three regressors, and an intercept whose drift is just about visible."""
    random = np.random.default_rng(1)
    frame = pd.DataFrame(random.normal(size=(n, 3)), columns=["a", "b", "c"])
    drift = 10 / n * random.normal(size=n).cumsum()
    return frame.assign(y=frame.sum(axis=1) + drift + random.normal(size=n))


def against_r() -> None:
    frame = series(2000)
    result = specreg.run(SPEC, frame)
    ours = seconds(lambda: specreg.run(SPEC, frame))
    with tempfile.TemporaryDirectory() as folder:
        frame.to_csv(Path(folder, "d.csv"), index=False)
        Path(folder, "dense.R").write_text(DENSE)
        done = subprocess.run(
            ["Rscript", "dense.R"], cwd=folder, stdout=subprocess.PIPE, check=True
        )
    theirs, *expected = map(float, done.stdout.split())
    compare("constancy, T = 2,000, whole run", ours, "R's eigen alone", theirs, 20)
    found = [result.lmpi.statistic, result.lmpi.p_value]
    found += [test.statistic for test in result.lamotte_mcwhorter]
    difference = float(np.abs(np.divide(found, expected) - 1).max())
    at_most("  L, its p-value and F_3 to F_5 against R", difference, "relative difference", 1e-6)


def long_series() -> None:
    frames = [series(n) for n in (25_000, 100_000)]
    short, long = (seconds(lambda frame=frame: specreg.run(SPEC, frame), 2) for frame in frames)
    print(f"constancy, T = 25,000: {short:.3g} s; T = 100,000: {long:.3g} s")
    at_most("  time grows as T to the power", np.log(long / short) / np.log(4), "", 1.25)
    code = "import constancy as c; c.specreg.run(c.SPEC, c.series(100_000))"
    at_most("  peak memory at T = 100,000", peak_megabytes(code), "MB", 1024)


if __name__ == "__main__":
    against_r()
    long_series()
