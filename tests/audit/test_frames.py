"""Records of frames, and confidential records."""

import base64
import json
import re

import numpy as np
import pandas as pd
import polars as pl
import pytest

import specreg

SUBSET = {"procedure": "subset", "dependent": "y", "regressors": ["x", {"any_of": ["z"]}]}


@pytest.fixture(scope="module")
def people():
    """Each value has digits that nothing but a copy of it would have."""
    random = np.random.default_rng(3)
    x, z, noise = random.normal(50, 10, (3, 60)).round(6)
    frame = pd.DataFrame(
        {"x": x, "z": z, "y": (x + 3 * np.maximum(x - 52, 0) + noise / 5).round(6)}
    )
    frame.loc[7, "y"] = np.nan
    frame["w"] = random.normal(50, 10, 60).round(6)
    return frame.set_axis([f"patient-{number}" for number in range(60)])


def test_every_kind_of_column_comes_back(tmp_path, no_plots):
    random = np.random.default_rng(1)
    frame = pd.DataFrame(
        {
            "y": random.normal(size=24),
            "x": pd.array([None, *range(23)], "Int64") ** 2,
            "flag": random.random(24) < 0.5,
            "size": pd.Categorical(["s", "m", "l"] * 8, ["s", "m", "l"]),
            "id": np.repeat([2**60, 2**60 + 1], 12),
            "code": ["a", "b", None, "c"] * 6,
            "quarter": pd.period_range("2001Q1", periods=24, freq="Q"),
            "seen": pd.date_range("2020-03-01", periods=24, tz="Asia/Tokyo"),
            "unused": [np.inf, -np.inf] * 12,
            "junk": [[1]] * 24,
        },
        index=[f"r{i}" for i in range(24)],
    )
    terms = ["x", "flag", "size", "id", "code"]
    for time in ("quarter", "seen"):
        result = specreg.run(
            {"specreg": 1, **SUBSET, "regressors": terms, "time": time, "data": {"text": "id"}},
            frame,
        )
        result.save(tmp_path / time)
        assert specreg.run(tmp_path / time / "resolved.yaml").to_json() == result.to_json()
        assert specreg.verify(tmp_path / time, frame, strict=True).passed


def test_the_library_and_the_number_type_do_not_matter(tmp_path, no_plots, contents):
    columns = {"y": [1.5, 2.5, 2.0, 5.0, 4.5, 7.0], "x": [1, 2, 3, 4, 5, 6], "z": [*"ababba"]}
    frames = [
        pd.DataFrame(columns),
        pd.DataFrame(columns).astype({"x": float}),
        pl.DataFrame(columns),
    ]
    for number, frame in enumerate(frames):
        specreg.run({"specreg": 1, **SUBSET}, frame).save(tmp_path / str(number))
    assert contents(tmp_path / "0") == contents(tmp_path / "1") == contents(tmp_path / "2")


def test_an_edited_cell_of_a_frame_is_named(people, tmp_path, forger, no_plots):
    frame = people.copy()
    result = specreg.run({"specreg": 1, **SUBSET}, frame)
    frame["x"] = 0.0  # too late to matter
    result.save(tmp_path / "record")
    assert specreg.verify(tmp_path / "record").passed
    forger(tmp_path / "record").replace("data/frame.json", repr(float(people.z.iloc[4])), "1.5")
    assert (
        "column z differs on row patient-4, now 1.5" in specreg.verify(tmp_path / "record").failure
    )


def search(transform):
    own = {"transform": transform, "variable": "x"}
    return {"procedure": "prescreen", "dependent": "y", "regressors": ["x"], "search": own}


SPECS = {
    "subset": {**SUBSET, "tests": {"outlier": 1e-6}, "then": [{"procedure": "constancy"}]},
    "degree": {"procedure": "degree", "dependent": "y", "variable": "x", "degree": {"q": 3}},
    "constancy": {"procedure": "constancy", "dependent": "y", "regressors": ["x"]},
    "ramp": search("ramp"),
    "decay": search("decay"),
    "box_cox": search("box_cox"),
    "panel": {"procedure": "panel", "columns": "all", "hypothesis": {"phi0": 0}},
}


@pytest.mark.parametrize("name", SPECS)
def test_a_confidential_record_holds_no_rows_value_or_label(name, people, tmp_path, contents):
    specreg.run({"specreg": 1, **SPECS[name]}, people).save(tmp_path / "r", confidential=True)
    text = "\n".join(content.decode() for content in contents(tmp_path / "r").values())
    for picture in re.findall(r'base64,([^"]*)', text):
        text += base64.b64decode(picture).decode()
    assert "patient" not in text and "could not be drawn" not in text
    numbers = np.unique(np.array(re.findall(r"[0-9]+\.[0-9]{5,}", text), float).round(7))
    assert not np.isin(people.to_numpy(), numbers).any()

    def lengths(value):
        if isinstance(value, list | dict):
            yield len(value)
            for item in value.values() if isinstance(value, dict) else value:
                yield from lengths(item)

    assert not {59, 60} & set(lengths(json.loads((tmp_path / "r" / "result.json").read_text())))
    assert specreg.verify(tmp_path / "r", people, strict=True).passed


def test_the_range_of_a_flat_profile_is_no_rows_value(people, tmp_path, no_plots, contents):
    frame = people.round(3)
    result = specreg.run({"specreg": 1, **search("ramp"), "dependent": "w"}, frame)
    gamma = result.parameters["gamma"]
    ends = [f"{end:.7g}" for end in gamma.range if end != gamma.estimate]
    assert any(float(end) in frame.x.to_numpy() and end in " ".join(result.notes) for end in ends)
    result.save(tmp_path / "record", confidential=True)
    text = b"".join(contents(tmp_path / "record").values()).decode()
    assert not any(re.search(rf"\b{re.escape(end)}\b", text) for end in ends)
    assert specreg.verify(tmp_path / "record", frame).passed


def test_a_confidential_frame_is_verified_from_a_file_of_it(people, tmp_path, cli, no_plots):
    frame = people.assign(group=["a", "b", None] * 20)
    specreg.run({"specreg": 1, **SUBSET}, frame).save(tmp_path / "record", confidential=True)
    frame.to_csv(tmp_path / "people.csv", index=False)
    assert cli("verify", tmp_path / "record", "--data", tmp_path / "people.csv").status == 0
    assert "SHA-256 is another" in specreg.verify(tmp_path / "record", frame.round(3)).failure


def test_a_confidential_file_must_be_supplied(project, tmp_path, cli, no_plots, forger):
    record, copy = tmp_path / "record", tmp_path / "renamed.csv"
    assert cli("run", project / "spec.yaml", "--confidential").status == 2
    assert cli("run", project / "spec.yaml", "--out", record, "--confidential").status == 0
    done = cli("verify", record)
    assert done.status == 2 and "--data" in done.err
    copy.write_bytes((project / "trees.csv").read_bytes())
    assert cli("verify", record, "--data", copy, "--strict").status == 0
    copy.write_bytes(copy.read_bytes().replace(b"16.4", b"16.5"))
    assert cli("verify", record, "--data", copy).status == 1
    forger(record).json("manifest.json", lambda manifest: manifest["data"].update(name="../x.csv"))
    assert cli("verify", record, "--data", project / "trees.csv").status == 1
    assert not (tmp_path / "x.csv").exists()


def test_a_confidential_record_predicts_alike(result, tmp_path, no_plots):
    result.save(tmp_path / "record", confidential=True)
    new = {"Girth": [10, 15], "Height": [70, 80]}
    assert specreg.predict(tmp_path / "record", new).to_dict() == result.predict(new).to_dict()
