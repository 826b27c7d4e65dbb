"""Steps under `then`, against the same procedures run by hand."""

import numpy as np
import pytest

import specreg

KNOT = {"transform": "ramp", "variable": "d"}


def test_a_step_runs_on_the_chosen_model_and_its_rows(subset, frame):
    frame.loc[[3, 40], "c"] = np.nan  # a term that loses, but still costs its rows
    steps = [{"procedure": "constancy"}, {"procedure": "prescreen", "search": KNOT}]
    clusters = [{"any_of": ["+a", "c"]}]
    spec = subset(clusters, time="t", box_cox={"lambda": [0.5]}, rank={"by": "bic"}, then=steps)
    result = specreg.run(spec, frame)
    assert result.models[0].terms == ("a",)
    by_hand = frame.dropna().assign(y=lambda d: 2 * (np.sqrt(d.y) - 1))
    shared = {"specreg": 1, "dependent": "y", "regressors": ["a"], "time": "t"}
    constancy, prescreen = (specreg.run(shared | step, by_hand) for step in steps)
    assert [step.n for step in result.then] == [58, 58]
    assert result.then[0].lmpi.p_value == pytest.approx(constancy.lmpi.p_value)
    assert result.then[1].ssr == pytest.approx(prescreen.ssr)
    assert all("conditional on that selection" in step.notes[0] for step in result.then)
    assert specreg.Result.from_dict(result.to_dict()).to_json() == result.to_json()


def test_a_steps_mistakes_are_found_before_the_run(cli, tmp_path, frame):
    frame.to_csv(tmp_path / "d.csv", index=False)
    (tmp_path / "s.yaml").write_text(
        "specreg: 1\nprocedure: subset\ndata: d.csv\ndependent: y\nregressors: [{any_of: [a]}]\n"
        "then:\n"
        "  - {procedure: constancy, levle: 0.1}\n"
        "  - {procedure: prescreen, search: {transform: ramp, variable: dd}}\n"
    )
    first, second = cli("validate", tmp_path / "s.yaml").err.splitlines()
    assert "s.yaml:7:28: unknown key 'levle'" in first
    assert "s.yaml:8:64: d.csv has no column 'dd'" in second


def test_a_step_that_cannot_run_loses_nothing(subset, frame):
    steps = [{"procedure": "constancy", "varying": ["c"]}, {"procedure": "constancy"}]
    result = specreg.run(subset([{"one_of": ["a", "c"]}], then=steps), frame)
    assert result.models[0].terms == ("a",)
    assert len(result.then) == 1
    assert not result.succeeded
    assert "Step 1 (constancy) could not run" in result.notes[-1]
