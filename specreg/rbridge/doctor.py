"""`specreg doctor`: each part of the set-up, and the mend for whatever is wrong."""

from __future__ import annotations

import platform
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass

from specreg import __version__
from specreg.rbridge import environment, host

_VERSIONS = """for (name in commandArgs(TRUE)) if (nzchar(system.file(package = name))) {
  cat(name, format(packageVersion(name)), "\\n")
}"""
# In a process of its own, since an rpy2 built for another R can crash it.
_TRY_RPY2 = """from rpy2 import rinterface
rinterface.initr()
assert rinterface.baseenv["sum"](1, 2)[0] == 3"""


@dataclass(frozen=True)
class Finding:
    """`status` is `ok`, `absent` for an optional part that is not installed, or `broken`."""

    part: str
    status: str
    detail: str


def examine() -> Iterator[Finding]:
    yield Finding("specreg", "ok", __version__)
    yield Finding("Python", "ok", f"{platform.python_version()}, {sys.executable}")
    if environment.program("Rscript") is None:
        yield Finding("R", "absent", f"{environment.NO_R}. Only the commands that use R need it.")
        return
    if (version := environment.r_version()) is None:
        yield Finding("R", "broken", f"{environment.program('Rscript')} fails; reinstall R")
        return
    yield Finding("R", "ok", f"{version}, {environment.program('R')}")
    yield _rpy2()
    wanted = [*environment.CHECKING, *environment.IMPORTED]
    lines = environment.ask_r(_VERSIONS, *wanted, "specreg").splitlines()
    found = {words[0]: words[1] for words in map(str.split, lines) if len(words) == 2}
    if lacking := [name for name in wanted if name not in found]:
        yield Finding("R packages", "absent", environment.packages_mend(lacking))
    else:
        yield Finding("R packages", "ok", ", ".join(f"{name} {found[name]}" for name in wanted))
    yield _own_package(found.get("specreg"))


def _rpy2() -> Finding:
    if environment.rpy2_version() is None:
        mend = f"`crosscheck` and `r` need it; run {environment.rpy2_mend()}"
        return Finding("rpy2", "absent", mend)
    done = subprocess.run([sys.executable, "-c", _TRY_RPY2], capture_output=True, text=True)
    if done.returncode:
        cause = done.stderr.strip().rpartition("\n")[2] or f"exit status {done.returncode}"
        return Finding("rpy2", "broken", environment.explain_mismatch(cause))
    return Finding("rpy2", "ok", f"{environment.rpy2_version()}, which starts this R")


def _own_package(version: str | None) -> Finding:
    part, mend = "specreg in R", f"run R CMD INSTALL {host.R_PACKAGE}"
    if version is None:
        return Finding(part, "absent", f"for library(specreg) outside `specreg r`, {mend}")
    if version != __version__:
        return Finding(part, "broken", f"{version} does not match the engine; {mend}")
    return Finding(part, "ok", version)
