"""Fixtures that every test folder shares."""

import json
import os
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from specreg.cli import main

ROOT = Path(__file__).resolve().parent.parent

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[*HealthCheck]
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def specs():
    """The folder of examples. Their data are in `specs / "data"`."""
    return ROOT / "specs"


@pytest.fixture(scope="session")
def rscript():
    """The path of Rscript. Without R a test is skipped, except in CI, where it fails."""
    path = shutil.which("Rscript")
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("R is not installed")
    return path


@pytest.fixture(scope="session")
def r(rscript, tmp_path_factory):
    """`r("coef(lm(y ~ x, d))", d=frame)`: the last value of R code, with pandas frames by name.

    Named vectors and lists come back as dicts, matrices as lists of rows, and numbers in full.
    """

    def run(code, **frames):
        folder = tmp_path_factory.mktemp("r")
        lines = []
        for name, frame in frames.items():
            frame.to_csv(folder / f"{name}.csv", index=False)
            lines.append(f'{name} <- read.csv("{name}.csv", check.names = FALSE, na.strings = "")')
        (folder / "code.R").write_text("\n".join([*lines, code]), encoding="utf-8")
        script = [rscript, "--vanilla", ROOT / "tests" / "as_json.R"]
        done = subprocess.run(script, cwd=folder, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return json.loads((folder / "value.json").read_text(encoding="utf-8"))

    return run


@dataclass
class Finished:
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """`cli("run", path, "--json")`: the command line, in this process."""

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return Finished(status, *capsys.readouterr())

    return run
