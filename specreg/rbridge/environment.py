"""Which R and rpy2 are installed, whether they suit each other, and how to mend them.

Run with `packages` or `rpy2`, it prints what scripts/setup-r must install.
"""

from __future__ import annotations

import os
import re
import shlex
import shutil
import subprocess
import sys
from functools import cache
from importlib import metadata
from pathlib import Path

# The R packages that the cross-check calls, and the one that the R package imports.
CHECKING = (
    *("car", "leaps", "lmtest", "MASS", "mgcv", "nlme", "sandwich", "segmented", "strucchange"),
    *("tseries", "urca"),
)
IMPORTED = ("generics",)
NO_R = "R is not installed, or not on the PATH; install R 4.0 or later, or set R_HOME"


def program(name: str) -> str | None:
    """The path of `R` or `Rscript`. R_HOME comes first, as it does for rpy2."""
    home = os.environ.get("R_HOME")
    return shutil.which(name, path=str(Path(home, "bin")) if home else None)


def ask_r(code: str, *arguments: str) -> str:
    """What a separate R process prints for our own `code`; nothing if there is no R."""
    if (rscript := program("Rscript")) is None:
        return ""
    command = [rscript, "--no-init-file", "-e", code, *arguments]
    done = subprocess.run(command, capture_output=True, text=True, stdin=subprocess.DEVNULL)
    return done.stdout.strip()


@cache
def r_version() -> str | None:
    return ask_r("cat(format(getRversion()))") or None


def rpy2_version() -> str | None:
    try:
        return metadata.version("rpy2")
    except metadata.PackageNotFoundError:
        return None


def rpy2_requirement(version: str) -> str:
    """Recent rpy2 releases install on an older R, then fail to load; 3.5 predates R 4.5."""
    major, minor = map(int, re.findall(r"\d+", version)[:2])
    return "rpy2>=3.6" if (major, minor) >= (4, 5) else "rpy2==3.5.17"


def rpy2_mend() -> str:
    pip = f"{shlex.quote(sys.executable)} -m pip"
    install = f"{pip} install --no-cache-dir '{rpy2_requirement(r_version() or '4.5')}'"
    if rpy2_version() is None:
        return install
    return f"{pip} uninstall -y rpy2 rpy2-rinterface rpy2-robjects && {install}"


def packages_mend(names: list[str]) -> str:
    listed = ", ".join(f'"{name}"' for name in names)
    debian = " ".join(f"r-cran-{name.lower()}" for name in names)
    return f"in R, run install.packages(c({listed})); on Debian or Ubuntu, apt install {debian}"


def missing_piece() -> str | None:
    """Why R cannot be embedded, when something is not installed at all."""
    if program("Rscript") is None:
        return NO_R
    if rpy2_version() is None:
        return f"this needs rpy2, which is not installed; run {rpy2_mend()}"
    return None


def explain_mismatch(cause: str) -> str:
    return (
        f"rpy2 {rpy2_version()} does not load with R {r_version()} ({cause.strip()}). It was "
        f"made for another version of R; run {rpy2_mend()}"
    )


if __name__ == "__main__":
    if sys.argv[1:] == ["packages"]:
        print(*CHECKING, *IMPORTED)
    else:
        print(rpy2_requirement(r_version() or sys.exit(NO_R)))
