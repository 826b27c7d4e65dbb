"""Fresh R processes outside the checkout, by both routes."""

import json
import os
import re
import select
import signal
import subprocess
import sys

import pandas as pd
import pytest

import specreg

ROUTES = ["child", "hosted"]


@pytest.mark.parametrize("route", ROUTES)
def test_r_writes_the_record_that_python_does(run_r, route, specs, tmp_path):
    spec, data = specs / "production.yaml", tmp_path / "data.csv"
    frame = pd.read_csv(specreg.plan(spec).sources.data_file)
    # Hexadecimal, since R's own reader can miss the last bit of a decimal.
    frame.map(lambda cell: cell.hex() if isinstance(cell, float) else cell).to_csv(
        data, index=False
    )
    code = """
    fit <- specreg::specreg(commandArgs(TRUE), read.csv("data.csv"), out = "from-r")
    cat(sprintf("%a", c(coef(fit), vcov(fit), residuals(fit))))
    """
    done = run_r(code, route, str(spec))
    assert done.returncode == 0, done.stderr
    result = specreg.run(spec, frame.set_axis(frame.index + 1))
    best = result.models[0]
    expected = [*best.estimates, *best.covariance.T.ravel(), *best.residuals]
    assert list(map(float.fromhex, done.stdout.split())) == expected
    result.save(tmp_path / "from-python")
    ours, theirs = (
        {file.name: file.read_bytes() for file in (tmp_path / folder).iterdir() if file.is_file()}
        for folder in ("from-python", "from-r")
    )
    assert theirs == ours


@pytest.mark.parametrize("page", ["README.md", "docs/r.md"])
def test_the_documented_sessions_run_as_typed(run_r, specs, page):
    text = (specs.parent / page).read_text(encoding="utf-8")
    blocks = [b for b in re.findall(r"```r\n(.*?)```", text, re.S) if "install" not in b]
    assert blocks
    done = run_r("\n".join(blocks), "child" if page == "README.md" else "hosted")
    assert done.returncode == 0, done.stderr
    assert "(Intercept)" in done.stdout


def test_the_hosted_engine_starts_no_process(run_r):
    code = 'cat(nobs(specreg(list(procedure = "constancy", dependent = "x"), Nile)))'
    assert run_r(code, "hosted", SPECREG_PYTHON="no-such-python").stdout == "100"


@pytest.mark.parametrize("route", ROUTES)
def test_a_script_runs_as_it_does_under_rscript(run_r, route):
    code = 'commandArgs(TRUE)\nmessage("aside")\nf <- function() f()\ntry(f(), TRUE)\nq(status = 3)'
    done = run_r(code, route, "--flag", "é", name="größe 1.R", LC_ALL="C.UTF-8")
    assert (done.returncode, done.stderr) == (3, "aside\n")
    assert done.stdout.split() == ["[1]", '"--flag"', '"é"']
    done = run_r('specreg::specreg("absent.yaml")\ncat("went on")', route)
    assert (done.returncode, done.stdout) == (1, "")
    assert "there is no such spec file" in done.stderr


def test_names_survive_the_c_locale(run_r):
    code = """
    data <- setNames(cars, c("gr\\xc3\\xb6\\xc3\\x9fe", "\\u4eba"))
    fit <- specreg::specreg(list(procedure = "constancy", dependent = "\\u4eba",
                                 regressors = "gr\\u00f6\\u00dfe"), data)
    same <- all.equal(unname(coef(specreg::as_lm(fit))), unname(coef(fit)))
    cat(utf8ToInt(names(coef(fit))[2]), same)
    """
    done = run_r(code, "child", LC_ALL="C")
    assert done.stdout.split() == [*(str(ord(letter)) for letter in "größe"), "TRUE"], done.stderr


def test_a_session_outlives_an_error_and_ctrl_c(environment):
    terminal, child = pytest.importorskip("pty").openpty()
    command = [sys.executable, "-m", "specreg", "r"]
    session = subprocess.Popen(command, stdin=child, stdout=child, stderr=child, env=environment)

    def type_until(keys, expected):
        os.write(terminal, keys.encode())
        seen = b""
        while expected.encode() not in seen:
            assert select.select([terminal], [], [], 120)[0], seen
            seen += os.read(terminal, 4096)

    try:
        type_until("specreg(1)\n", "must be the path")
        type_until('{ cat(6 * 7, "\\n"); repeat {} }\n', "42")
        session.send_signal(signal.SIGINT)
        type_until("", "> ")
        type_until("interactive()\n", "TRUE")
        os.write(terminal, b"q()\n")
        assert session.wait(120) == 0
    finally:
        session.kill()
        os.close(terminal)
        os.close(child)


def test_setup_saves_a_choice_for_later_sessions(run_r, tmp_path):
    own = {"SPECREG_PYTHON": "", "R_USER_CONFIG_DIR": str(tmp_path)}
    chosen = run_r("specreg::specreg_setup(commandArgs(TRUE))", "child", sys.prefix, **own)
    assert chosen.returncode == 0, chosen.stderr
    assert (tmp_path / "R/specreg/python").read_text().startswith(sys.prefix)
    refused = run_r('specreg::specreg_setup("/bin/false")', "child", **own)
    assert "/bin/false could not run specreg" in refused.stderr
    later = run_r("cat(specreg::specreg_setup()$python)", "child", **own)
    assert later.stdout.startswith(sys.prefix)


def doctor(tmp_path, **variables):
    command = [sys.executable, "-m", "specreg", "doctor", "--json"]
    done = subprocess.run(command, capture_output=True, env=os.environ | variables, cwd=tmp_path)
    return done.returncode, {part["part"]: part for part in json.loads(done.stdout)}


def test_doctor_explains_an_rpy2_that_does_not_load(bridge, tmp_path):
    (tmp_path / "rpy2.py").write_text("raise ImportError('undefined symbol: R_getVar')")
    status, parts = doctor(tmp_path, PYTHONPATH=str(tmp_path))
    assert (status, parts["rpy2"]["status"]) == (1, "broken")
    assert "undefined symbol: R_getVar" in parts["rpy2"]["detail"]
    assert "pip install --no-cache-dir 'rpy2" in parts["rpy2"]["detail"]


def test_without_r_doctor_passes_and_the_r_commands_say_what_is_missing(tmp_path, specs):
    status, parts = doctor(tmp_path, R_HOME=str(tmp_path))
    assert (status, parts["R"]["status"]) == (0, "absent")
    for arguments in (["r"], ["crosscheck", specs / "degree-cars.yaml"]):
        done = subprocess.run(
            [sys.executable, "-m", "specreg", *arguments],
            capture_output=True,
            text=True,
            env=os.environ | {"R_HOME": str(tmp_path)},
        )
        assert (done.returncode, done.stderr.split(",")[0]) == (2, "R is not installed")
