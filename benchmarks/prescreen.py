"""prescreen against R's segmented and strucchange. Our times run from a frame to a result."""

import numpy as np
import pandas as pd
from harness import at_most, compare, peak_megabytes, r_seconds, seconds

import specreg

SEGMENTED = "suppressMessages(library(segmented)); set.seed(1)", "segmented(lm(y ~ w, d), ~w)"
FSTATS = "suppressMessages(library(strucchange))", "Fstats(y ~ 1, data = d)"


def data(n, transform):
    rng = np.random.default_rng(1)
    w = np.linspace(1, 10, n) if transform == "break" else rng.uniform(1, 10, n)
    means = {"break": 1.0 * (w <= 4), "ramp": w / 2 + np.maximum(4 - w, 0), "box_cox": w**0.5}
    return pd.DataFrame({"w": w, "y": means[transform] + rng.normal(size=n)})


def run(frame, transform, **keys):
    search = {"transform": transform, "variable": "w"}
    regressors = ["w"] if transform == "ramp" else []
    spec = {"specreg": 1, "procedure": "prescreen", "dependent": "y", "regressors": regressors}
    return specreg.run(spec | {"search": search} | keys, frame, jobs=1)


def ours(frame, transform, **keys):
    return seconds(lambda: run(frame, transform, **keys), repeats=7)


def speed():
    frame = data(100_000, "ramp")
    theirs = r_seconds(*SEGMENTED, repeats=2, d=frame)
    compare("one knot, n = 100,000, our defaults", ours(frame, "ramp"), "segmented", theirs, 50)

    frame = data(1_000, "ramp")
    theirs = r_seconds(*SEGMENTED, repeats=7, d=frame)
    keys = {"covariance": "bootstrap", "bootstrap": {"draws": 1000}}
    case = "one knot, n = 1,000, with 1,000 bootstrap draws"
    compare(case, ours(frame, "ramp", test=False, **keys), "one segmented fit", theirs, 1)
    print(f"  with 1,000 more draws for the test: {ours(frame, 'ramp', **keys):.3g} s", flush=True)

    frame = data(3_000, "break")
    theirs = r_seconds(*FSTATS, d=frame)
    case = "one break, n = 3,000, with kernel errors and the test"
    compare(case, ours(frame, "break", covariance="kernel"), "Fstats", theirs, 100)
    print(f"  with the default 999 bootstrap draws: {ours(frame, 'break'):.3g} s", flush=True)


def memory():
    def peak(n, transform):
        keys = ", bootstrap={'draws': 9}" if transform == "break" else ""
        code = (
            f"from prescreen import data, run; run(data({n}, '{transform}'), '{transform}'{keys})"
        )
        return peak_megabytes(code)

    for transform in ("ramp", "break", "box_cox"):
        small, half, whole = (peak(n, transform) for n in (1_000, 500_000, 1_000_000))
        case = f"{transform}, {whole:.0f} MB at a million rows: growth from half a million"
        at_most(case, (whole - small) / (half - small), "times", 2.3)


if __name__ == "__main__":
    speed()
    memory()
