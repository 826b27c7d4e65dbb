"""What a record holds, and that writing one never costs the user anything."""

import errno
import hashlib
import json
import os
import shutil
import signal
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

import specreg
from specreg.audit import atomic
from specreg.audit.write import as_yaml
from specreg.spec.load import load_mapping
from specreg.spec.yaml_text import parse_yaml


def manifest(folder):
    return json.loads((folder / "manifest.json").read_text())


def test_a_record_holds_the_spec_the_data_and_the_result(original, project, result, contents):
    files = contents(original)
    assert files["spec.yaml"] == (project / "spec.yaml").read_bytes()
    assert files["data/trees.csv"] == (project / "trees.csv").read_bytes()
    assert files["result.json"].decode() == result.to_json()
    assert b"seed: 1" in files["resolved.yaml"] and b"top: 5" in files["resolved.yaml"]
    del files["manifest.json"], files[".gitattributes"]
    hashes = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    assert manifest(original)["files"] == hashes


def test_two_runs_write_the_same_bytes(original, project, tmp_path, cli, contents):
    done = cli("run", project / "spec.yaml", "--out", tmp_path / "again", "--json")
    files = contents(tmp_path / "again")
    assert files == contents(original)
    assert done.out.encode() == files["result.json"]
    assert hashlib.sha256(files["manifest.json"]).hexdigest() in done.err
    assert not any(str(project).encode() in content for content in files.values())


def test_the_resolved_spec_runs_in_place(original, result):
    assert specreg.run(original / "resolved.yaml").to_json() == result.to_json()


scalars = st.one_of(
    st.text(max_size=8),
    st.sampled_from(["no", "1e3", "−1", "null", "True", "<<", "lag(y, 1)", "a: b", "1_000", "0x1"]),
    st.floats(allow_nan=False, allow_infinity=False),
    st.integers(-(2**53), 2**53),
    st.booleans(),
)
keys = st.one_of(st.text(min_size=1, max_size=6), st.just("<<"))
values = st.recursive(
    scalars, lambda inner: st.lists(inner) | st.dictionaries(keys, inner), max_leaves=8
)


@given(st.dictionaries(keys, values, min_size=1, max_size=3))
def test_any_spec_is_written_as_yaml_that_reads_back(spec):
    assert repr(parse_yaml(as_yaml(spec), "spec").values) == repr(load_mapping(spec).values)


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
def test_the_manifest_names_the_commit(project, tmp_path, no_plots):
    def git(*arguments):
        who = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
        command = ["git", "-C", tmp_path, *who, "-c", "commit.gpgsign=false", *arguments]
        return subprocess.check_output(command, text=True).strip()

    spec = shutil.copytree(project, tmp_path / "models") / "spec.yaml"
    git("init", "--quiet")
    git("add", ".")
    git("commit", "--quiet", "--message", "Add a spec")
    expected = {"commit": git("rev-parse", "HEAD"), "path": "models/spec.yaml", "modified": False}
    specreg.run(spec).save(tmp_path / "record")
    assert manifest(tmp_path / "record")["spec"]["git"] == expected
    spec.write_text(spec.read_text() + "seed: 2\n")
    specreg.run(spec).save(tmp_path / "record")
    assert manifest(tmp_path / "record")["spec"]["git"] == expected | {"modified": True}


@pytest.mark.parametrize("own", ["notes.txt", "manifest.json", "data/mine.csv"])
def test_a_folder_that_is_not_a_record_is_kept(own, project, tmp_path, cli, contents):
    (tmp_path / own).parent.mkdir(exist_ok=True)
    (tmp_path / own).write_text("{}")
    done = cli("run", project / "spec.yaml", "--out", tmp_path)
    assert (done.status, done.out) == (2, "")
    assert "not a record" in done.err
    assert contents(tmp_path) == {own: b"{}"}


def test_a_record_with_the_users_files_in_it_is_kept(record, result):
    (record / "referee.txt").write_text("Reject.")
    with pytest.raises(specreg.SpecregError, match=r"would delete referee\.txt"):
        result.save(record)


def test_a_record_is_not_written_over_its_inputs_or_inside_another(record, result, monkeypatch):
    with pytest.raises(specreg.SpecregError, match=r"holds resolved\.yaml"):
        specreg.run(record / "resolved.yaml").save(record)
    with pytest.raises(specreg.SpecregError, match="inside a record"):
        result.save(record / "inner")
    with pytest.raises(specreg.SpecregError, match="is a file"):
        result.save(record / "spec.yaml")
    monkeypatch.chdir(record)
    with pytest.raises(specreg.SpecregError, match="current folder"):
        result.save(".")


@pytest.mark.parametrize("exchange", [True, False])
def test_a_record_replaces_an_earlier_one(exchange, record, result, no_plots, monkeypatch):
    if not exchange:
        monkeypatch.setattr(atomic, "_exchange", lambda first, second: False)
    result.save(record, confidential=True)
    assert not (record / "data").exists()
    assert os.listdir(record.parent) == ["record"]  # noqa: PTH208


def test_a_full_disk_leaves_the_earlier_record(record, result, no_plots, contents, monkeypatch):
    def full(handle):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    before = contents(record.parent)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(specreg.SpecregError, match=r"No space left.*earlier one is kept"):
        result.save(record, confidential=True)
    assert contents(record.parent) == before


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_a_kill_leaves_the_earlier_record(record, result, no_plots, contents):
    before = contents(record)
    code = (
        "import os, pathlib, sys; from specreg.audit import atomic\n"
        "with atomic.new_folder(pathlib.Path(sys.argv[1])) as draft:\n"
        "    (draft / 'result.json').write_text('{'); os.kill(os.getpid(), 9)"
    )
    assert subprocess.run([sys.executable, "-c", code, record]).returncode == -signal.SIGKILL
    assert contents(record) == before
    assert atomic.leftovers(record, "partial")
    result.save(record)
    assert list(record.parent.iterdir()) == [record]


@pytest.mark.skipif(sys.platform == "win32", reason="needs flock")
def test_a_second_writer_leaves_the_first_ones_draft(tmp_path):
    with atomic.new_folder(tmp_path / "out") as first:
        (first / "who").write_text("first")
        with atomic.new_folder(tmp_path / "out") as second:
            (second / "who").write_text("second")
    assert (tmp_path / "out" / "who").read_text() == "first"


def test_a_closed_pipe_does_not_cost_the_record(project, tmp_path, no_plots, monkeypatch, cli):
    def closed(blocks):
        raise OSError(errno.EIO, "closed")

    monkeypatch.setattr("specreg.report.terminal.write", closed)
    assert cli("run", project / "spec.yaml", "--out", tmp_path / "record").status == 2
    assert specreg.verify(tmp_path / "record").passed


def test_data_that_changed_after_the_run_are_refused(project, tmp_path):
    folder = shutil.copytree(project, tmp_path / "project")
    result = specreg.run(folder / "spec.yaml")
    (folder / "trees.csv").write_text("Girth\n1\n")
    with pytest.raises(specreg.SpecregError, match="changed or moved after it was read"):
        result.save(tmp_path / "record")
    assert list(tmp_path.iterdir()) == [folder]


def test_init_prints_a_spec_or_writes_a_new_file(project, tmp_path, cli):
    data, spec = project / "trees.csv", tmp_path / "models" / "first.yaml"
    assert "dependent: Volume" in cli("init", data, "--dependent", "Volume").out
    assert cli("init", data, "--out", spec).status == 0
    assert specreg.validate(spec) == []
    spec.write_text("mine")
    assert cli("init", data, "--out", spec).status == 2
    assert spec.read_text() == "mine"
