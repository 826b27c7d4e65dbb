"""`verify` passes an honest record, and says what was edited in any other."""

import json
import os
import re
import shutil
import sys
from pathlib import Path

import pytest

import specreg
from specreg.audit.prose import rounds_alike

EXAMPLES = sorted((Path(__file__).parents[2] / "specs").glob("*.yaml"))
HASHES = pytest.mark.parametrize("rehash", [False, True])


def failure(record):
    found = specreg.verify(record)
    assert not found.passed
    return found.failure


def coefficient(result):
    return result["result"]["models"][0]["coefficients"]["log(Girth)"]


def scale(factor):
    return lambda r: coefficient(r).update(estimate=coefficient(r)["estimate"] * factor)


@pytest.mark.parametrize("spec", EXAMPLES, ids=lambda path: path.stem)
def test_every_example_verifies_from_another_folder(spec, cli, tmp_path, monkeypatch, forger):
    assert cli("run", spec, "--out", tmp_path / "sent").status == 0
    (tmp_path / "desk").mkdir()
    (tmp_path / "sent").rename(tmp_path / "desk" / "received")
    monkeypatch.chdir(tmp_path / "desk")
    done = cli("verify", "received", "--strict")
    assert done.status == 0, done.out
    assert done.out.startswith("Verified")
    assert "could not be drawn" not in Path("received/report.html").read_text(encoding="utf-8")
    for edit in (edit_a_cell, edit_a_level, edit_a_coefficient):
        forge = forger(shutil.copytree("received", tmp_path / edit.__name__))
        words = edit(forge)
        assert words in failure(forge.folder)


def edit_a_cell(forge):
    (file,) = (forge.folder / "data").iterdir()
    line = file.read_text().splitlines()[9]
    forge.replace(f"data/{file.name}", f"\n{line}\n", f"\n{line}1\n")
    return "differs on line"


def edit_a_level(forge):
    text = (forge.folder / "resolved.yaml").read_text(encoding="utf-8")
    level = re.search(r"\b(level|t): 0\.\d+", text)
    if level is None:  # the consistent rule has a limit in its place
        forge.replace("resolved.yaml", "gamma: 0.25", "gamma: 0.0321")
    else:
        forge.replace("resolved.yaml", level[0], f"{level[1]}: 0.0321")
    return "0.0321"


def edit_a_coefficient(forge):
    text = (forge.folder / "result.json").read_text(encoding="utf-8")
    value = re.search(r'"(estimate|phi)": -?\d', text)
    forge.replace("result.json", value[0], f'"{value[1]}": 98765')
    return f"{value[1]} is 98765"


@HASHES
def test_an_edited_cell_is_named(record, forge, rehash):
    forge.replace("data/trees.csv", "10.5,72,16.4", "10.5,73,16.4", rehash)
    assert 'column Height differs on line 5, now "73"' in failure(record)


def test_an_edited_cell_fails_with_its_checksums_gone_too(record, forge):
    forge.replace("data/trees.csv", "10.5,72,16.4", "10.5,73,16.4")
    forge.json("manifest.json", lambda manifest: manifest["data"].update(columns={}))
    assert "in the record, but" in failure(record)


def test_a_dropped_row_is_counted(record, forge):
    forge.replace("data/trees.csv", "10.5,72,16.4\n", "", rehash=False)
    assert "there are 30 rows, and 31 were recorded" in failure(record)


@HASHES
@pytest.mark.parametrize("name", ["spec.yaml", "resolved.yaml"])
def test_an_edited_level_is_named(record, forge, name, rehash):
    forge.replace(name, "0.05", "0.1", rehash)
    assert name in failure(record)
    assert "the level of the t gate changed from 0.05 to 0.1" in failure(record)


def test_a_level_edited_everywhere_fails_on_the_rerun(record, forge):
    forge.replace("spec.yaml", "0.05", "0.1")
    forge.json("result.json", lambda result: result["spec"]["tests"].update(t=0.1))
    forge.replace("resolved.yaml", "0.05", "0.1")
    assert "result.models[0]" in failure(record)


@HASHES
def test_an_edited_coefficient_is_named(record, forge, rehash, cli):
    forge.json("result.json", scale(1 + 1e-6), rehash)
    assert "result.models[0].coefficients.log(Girth).estimate is 1.98265" in failure(record)
    done = cli("verify", record, "--json")
    assert (done.status, json.loads(done.out)["passed"]) == (1, False)


def test_rounding_passes(record, forge):
    listed = json.loads((record / "manifest.json").read_text())["files"]["result.json"]
    forge.json("result.json", scale(1 + 1e-11))
    now = json.loads((record / "manifest.json").read_text())["files"]["result.json"]
    forge.replace("report.html", listed, now)
    found = specreg.verify(record, strict=True)
    assert found.passed
    assert "agree to 1.0e-11" in found.summary()


def test_a_coefficient_in_tiny_units_keeps_its_digits(tmp_path, forger, no_plots):
    data = {"x": [1e15, 2e15, 3e15, 4e15, 5e15, 7e15], "y": [1, 2.2, 2.9, 4.1, 5, 7.2]}
    spec = {"specreg": 1, "procedure": "subset", "dependent": "y", "regressors": ["x"]}
    specreg.run(spec, data).save(tmp_path / "record")
    forger(tmp_path / "record").json(
        "result.json",
        lambda r: r["result"]["models"][0]["coefficients"]["x"].update(estimate=2e-15),
    )
    assert "coefficients.x.estimate" in failure(tmp_path / "record")


EDITS = {
    "succeeded is false": lambda r: r.update(succeeded=False),
    "result.models.length is 1": lambda r: r["result"].update(models=r["result"]["models"][:1]),
    "tests.t.status": lambda r: r["result"]["models"][0]["tests"]["t"].update(status="failed"),
    "models[0].tests is": lambda r: r["result"]["models"][0]["tests"].pop("jarque_bera"),
    "residuals[3]": lambda r: r["result"]["models"][0]["residuals"].__setitem__(3, 0.0),
    "covariance[1][0]": lambda r: r["result"]["models"][0]["covariance"][1].__setitem__(0, 0.0),
    "p_value is null": lambda r: coefficient(r).update(p_value=None),
    "n is 310": lambda r: r.update(n=310),
}


@pytest.mark.parametrize("named", EDITS)
def test_claiming_another_release_hides_no_edit_of_the_result(record, forge, named):
    forge.json("result.json", EDITS[named])
    forge.claim_another_release()
    assert named in failure(record)


SOFT_EDITS = {
    "Approved": lambda forge: forge.json("result.json", lambda r: r["notes"].append("Approved.")),
    "lacks the note": lambda forge: forge.json("result.json", lambda r: r["notes"].clear()),
    "verdict": lambda forge: forge.json("result.json", lambda r: r.update(verdict="sound")),
    "observed": lambda forge: forge.json("result.json", lambda r: r["result"].pop("observed")),
    "candidate models": lambda forge: forge.replace(
        "report.html", " candidates", " candidate models"
    ),
    "markup": lambda forge: forge.replace(
        "report.html", "</style>", ".notes{display:none}</style>"
    ),
}


@pytest.mark.parametrize("named", SOFT_EDITS)
def test_other_wording_or_fields_fail_in_one_release_and_are_flagged_across(record, forge, named):
    SOFT_EDITS[named](forge)
    assert named in failure(record)
    forge.claim_another_release()
    found = specreg.verify(record)
    assert found.passed
    assert "heed the cautions" in found.summary()
    assert any("Do not rely on report.html" in caution for caution in found.cautions)
    assert named == "markup" or any(named in caution for caution in found.cautions)
    assert "4 candidates" in found.to_dict()["conclusions"][0]


def test_a_swapped_plot_is_flagged_and_fails_a_strict_check(record, forge):
    forge.replace(
        "report.html",
        'alt="funnel" src="data:image/svg+xml;base64,',
        'alt="funnel" src="data:image/svg+xml;base64,AAAA',
    )
    found = specreg.verify(record, strict=True)
    assert not found.passed
    assert "not its plots (funnel)" in found.cautions[0]


def test_a_fresh_report_comes_from_the_rerun(record, forge, cli, tmp_path):
    forge.replace("report.html", " candidates", " candidate models")
    assert cli("verify", record, "--report", tmp_path / "fresh.html").status == 1
    page = (tmp_path / "fresh.html").read_text(encoding="utf-8")
    assert "4 candidates" in page.partition("</header>")[0] and "FAILED" in page
    assert cli("verify", record, "--report", record / "report.html").status == 2


def test_an_unlisted_file_is_flagged(record):
    (record / "summary.html").write_text("All is well.")
    assert "summary.html" in specreg.verify(record).cautions[0]


def test_notes_round_alike_only_within_their_last_digit():
    assert rounds_alike("p = 0.0312, in 5 rows.", "p = 0.0313, in 5 rows.")
    assert not rounds_alike("p = 0.0312, in 5 rows.", "p = 0.0314, in 5 rows.")
    assert not rounds_alike("p = 0.0312, in 5 rows.", "p = 0.0312, in 6 rows.")
    assert not rounds_alike("p = 0.1", "p = 0.19")


@pytest.fixture
def opened(monkeypatch):
    """The files that are opened through pathlib, which is how specreg reads."""
    paths, real = [], Path.open

    def spy(path, *arguments, **keywords):
        paths.append(path.resolve())
        return real(path, *arguments, **keywords)

    monkeypatch.setattr(Path, "open", spy)
    return paths


@pytest.mark.parametrize(
    "name", ["../outside.csv", "data/../../outside.csv", "ABSOLUTE", "..\\outside.csv"]
)
def test_no_path_leads_out_of_the_record(record, forge, name, opened):
    outside = shutil.move(record / "data" / "trees.csv", record.parent / "outside.csv")
    name = name.replace("ABSOLUTE", str(outside))
    forge.replace("manifest.json", '"data/trees.csv"', json.dumps(name), rehash=False)
    assert "leads out of the record" in failure(record)
    assert outside not in opened


@pytest.mark.parametrize("name", ["data/trees.csv", "data", "spec.yaml", "manifest.json"])
def test_no_link_is_followed(record, name, opened):
    outside = shutil.move(record / name, record.parent / "outside")
    (record / name).symlink_to(outside)
    assert "symbolic link" in failure(record)
    assert not any(path.is_relative_to(outside) for path in opened)


def test_a_path_in_a_spec_is_not_followed(record, forge, project, opened):
    outside = project / "trees.csv"
    forge.replace("spec.yaml", "data: trees.csv", f"data: {outside}")
    specreg.verify(record)
    forge.replace("resolved.yaml", "data/trees.csv", outside.as_posix())
    assert "names other data" in failure(record)
    assert record / "data" / "trees.csv" in opened and outside not in opened


@pytest.mark.skipif(sys.platform == "win32", reason="needs a named pipe")
def test_a_pipe_is_not_opened(record):
    (record / "result.json").unlink()
    os.mkfifo(record / "result.json")
    assert "not a plain file" in failure(record)


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("result.json", '"n": 31', '"n": 13, "n": 31'),
        ("result.json", '"n": 31', '"n": NaN'),
        ("result.json", '"n": 31', '"n": ' + "[" * 100_000),
        ("result.json", '"models"', '"modes"'),
        ("result.json", '"procedure": "subset"', '"procedure": "os"'),
        ("resolved.yaml", "file:", "sheet: []\n  file:"),
        ("resolved.yaml", "specreg: 1", "specreg: [1"),
        ("spec.yaml", "Height", "Weight"),
        ("manifest.json", '"rows": 31', '"rows": "many"'),
    ],
    ids=range(9),
)
def test_a_malformed_record_fails_without_a_traceback(record, forge, cli, name, old, new):
    forge.replace(name, old, new)
    done = cli("verify", record)
    assert (done.status, done.out[:12]) == (1, "NOT VERIFIED")


def test_what_is_no_record_is_a_usage_error(record, forge, cli, tmp_path):
    assert "has no manifest.json" in cli("verify", tmp_path).err
    assert "no such record" in cli("verify", tmp_path / "absent").err
    assert "this is a file" in cli("verify", record / "spec.yaml").err
    forge.json("manifest.json", lambda manifest: manifest.update(format=2))
    done = cli("verify", record)
    assert done.status == 2 and "upgrade specreg" in done.err


def test_the_reviewers_own_copy_of_the_data_is_compared(record, project, tmp_path):
    assert specreg.verify(record, project / "trees.csv").passed
    other = tmp_path / "official.csv"
    other.write_text((project / "trees.csv").read_text().replace("16.4", "61.4"))
    assert "column Volume differs on line 5" in specreg.verify(record, other).failure
