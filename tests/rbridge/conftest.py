"""Fixtures for the bridge. A missing part skips its tests, except in CI."""

import os
import subprocess
import sys

import pytest

from specreg.rbridge import doctor, host


@pytest.fixture(scope="session")
def bridge(rscript):
    """R, its packages and an rpy2 that loads."""
    parts = [part for part in doctor.examine() if part.part in ("R", "rpy2", "R packages")]
    if lacking := [f"{part.part}: {part.detail}" for part in parts if part.status != "ok"]:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("; ".join(lacking))


@pytest.fixture(scope="session")
def environment(bridge, tmp_path_factory):
    """The variables of a user who has installed the R package, and has no other settings."""
    home = tmp_path_factory.mktemp("home")
    own = {name: str(home) for name in ("XDG_CACHE_HOME", "R_USER_CONFIG_DIR", "R_USER_DATA_DIR")}
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(home))
        library = host.private_library()
    return {**os.environ, **own, "R_LIBS": str(library), "SPECREG_PYTHON": sys.executable}


@pytest.fixture
def run_r(environment, rscript, tmp_path):
    """`run_r(code, "hosted")`: a fresh R process in `tmp_path`, by either route."""

    def run(code, route, *arguments, name="script.R", **variables):
        (tmp_path / name).write_text(code, encoding="utf-8")
        start = [rscript] if route == "child" else [sys.executable, "-m", "specreg", "r"]
        return subprocess.run(
            [*start, name, *arguments],
            cwd=tmp_path,
            env=environment | variables,
            capture_output=True,
            encoding="utf-8",
            timeout=600,
        )

    return run
