"""Branch and bound, in units of the time that R's leaps takes on 40 terms.

lmSubsets 0.5-2, the fastest exact peer, needs 1/52 of the unit for k50 and 1/11 for k60. The
targets are three times faster than that. Our times are for `specreg.run` on the spec file, so they
include reading, planning and the refits.
"""

import os
import subprocess
import sys
import tempfile

import pandas as pd
from harness import ROOT, at_most, compare, peak_megabytes, r_seconds, seconds

import specreg

SPECS = ROOT / "benchmarks" / "specs"
LEAPS = "leaps::regsubsets(y ~ ., k40, nvmax = 40, nbest = 5, really.big = TRUE)"
PEER = "leaps on k40"
CASES = {
    "k50": ("50 terms, AIC", 155),
    "k60": ("60 terms, BIC", 35),
    "k40-gates": ("40 terms, signs, t, Jarque-Bera, M = 6", 1),
}


def warm(name: str, jobs: int | None = None) -> float:
    def run() -> None:
        assert len(specreg.run(SPECS / f"{name}.yaml", jobs=jobs).models) == 5

    run()
    return seconds(run, repeats=7)


def from_the_shell() -> tuple[float, float]:
    """The seconds of a first `specreg run`, which compiles the kernel, and of a later one."""
    command = [sys.executable, "-m", "specreg", "run", SPECS / "k60.yaml", "--json"]
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}

        def run() -> None:
            subprocess.run(command, env=environment, stdout=subprocess.DEVNULL, check=True)

        return seconds(run, repeats=1), seconds(run)


def main() -> None:
    k40 = pd.read_csv(ROOT / "benchmarks" / "data" / "k40.csv")
    unit = r_seconds("loadNamespace('leaps')", LEAPS, repeats=1, k40=k40)
    for name, (case, target) in CASES.items():
        compare(case, warm(name), PEER, unit, target)
        print(f"  on one thread: {warm(name, jobs=1):.3g} s")
    memory = peak_megabytes("import specreg; specreg.run('specs/k40-gates.yaml')")
    at_most("peak memory with the gates", memory, "MB", 500)
    first, later = from_the_shell()
    at_most("60 terms from the shell, first run", first, "s", 15)
    print(f"  later runs: {later:.3g} s, so compiling takes {first - later:.3g} s")


if __name__ == "__main__":
    main()
