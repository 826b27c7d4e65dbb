"""The command line and the Python calls give one result, and say so in their exit status."""

import json
import os
import pickle
import subprocess
import sys

import pytest

import specreg
from specreg.spec.schema import SCHEMAS

EXAMPLES = sorted((SCHEMAS.parent / "specs").glob("*.yaml"))


def refuse_constant(name):
    raise AssertionError(f"{name} is not strict JSON")


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_every_example(cli, example):
    done = cli("run", example, "--json")
    assert (done.status, done.err) == (0, "")
    printed = json.loads(done.out, parse_constant=refuse_constant)
    plan = specreg.plan(example)
    resolved = plan.spec.value | {"data": str(plan.sources.data_file)}
    result = specreg.run(resolved)
    assert result.to_json() == done.out
    assert specreg.Result.from_dict(printed).summary() == result.summary()
    assert pickle.loads(pickle.dumps(result)).to_dict() == printed
    assert len(result.to_frame()) > 0
    assert f"{result.n:,} used" in plan.summary()
    rates = json.loads(cli("simulate", example, "--draws", 4, "--json").out)["rates"]
    assert all(rate["estimate"] is None or 0 <= rate["estimate"] <= 1 for rate in rates.values())


def test_exit_status(cli, specs, tmp_path):
    good = specs / "prefectures.yaml"
    strict = good.read_text("utf-8").replace("min: 0.7", "min: 0.99")
    (tmp_path / "no.yaml").write_text(strict, "utf-8")
    assert cli("run", tmp_path / "no.yaml", "--data", specs / "data/prefectures.csv").status == 1
    done = cli("validate", tmp_path / "no.yaml", good, tmp_path / "absent.yaml")
    assert (done.status, done.out) == (2, f"{good}: valid\n")
    assert len(done.err.splitlines()) == 2


def python(*arguments, **options):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, **options)


def test_a_small_run_loads_nothing_heavy(specs):
    code = "import sys; from specreg.cli import main; main(sys.argv[1:]); print(*sys.modules)"
    loaded = python("-c", code, "run", specs / "prefectures.yaml").stdout.split()
    assert "scipy.special" in loaded
    assert not {"pandas", "numba", "matplotlib", "scipy.stats", "pyarrow", "rpy2"} & {*loaded}


def test_a_terminal_without_greek(specs):
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    done = python("-m", "specreg", "run", specs / "prefectures.yaml", env=environment)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.skipif(sys.platform != "linux", reason="needs RLIMIT_AS")
@pytest.mark.parametrize(
    "text",
    [
        "a0: &a0 [x, x]\n"
        + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}, *a{i}]\n" for i in range(25)),
        "title: " + "[" * 200_000,
        "sample: " + "(" * 9_000 + "X1" + ")" * 9_000,
        "stability: {draws: 1e12}",
        "# " + "x" * 5_000_000,
    ],
    ids=["aliases", "nesting", "expression", "draws", "size"],
)
def test_limits_hold_under_a_memory_cap(specs, tmp_path, text):
    (tmp_path / "s.yaml").write_text(
        (specs / "prefectures.yaml").read_text("utf-8") + text, "utf-8"
    )
    code = (
        "import resource, sys; resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))\n"
        "from specreg.cli import main; sys.exit(main(sys.argv[1:]))"
    )
    data = specs / "data" / "prefectures.csv"
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    done = python("-c", code, "run", tmp_path / "s.yaml", "--data", data, env=environment)
    assert done.returncode == 2
    assert "limit" in done.stderr and "Traceback" not in done.stderr
