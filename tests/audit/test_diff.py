"""`diff` says what changed, in an analyst's words."""

import json

import pandas as pd
import pytest

import specreg
from specreg.audit.changes import changes

SPEC = {
    "specreg": 1,
    "procedure": "subset",
    "dependent": "Volume",
    "regressors": [{"always": ["+Girth"]}, {"any_of": ["Height"]}],
    "tests": {"t": 0.05},
}


@pytest.fixture(scope="module")
def trees(specs):
    return pd.read_csv(specs / "data" / "trees.csv")


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        ({"tests": {"t": {"level": 0.1}}}, "the level of the t gate changed from 0.05 to 0.1"),
        ({"tests": {"t": 0.05, "jarque_bera": 0.1}}, "the Jarque-Bera gate was added: level: 0.1"),
        ({"tests": {}}, "the t gate was removed; it was level: 0.05"),
        ({"dependent": "y"}, "the dependent variable changed from “Volume” to “y”"),
        ({"sample": "Girth > 9"}, "the sample condition was added: Girth > 9"),
        (
            {"regressors": [{"always": ["+Girth"]}, {"any_of": ["-Height", "+Age"]}]},
            "in cluster 2, the sign of Height changed from free to negative and Age was added "
            "with a positive sign",
        ),
        (
            {"regressors": [{"one_of": ["a", ["b", "-c"]]}, *SPEC["regressors"]]},
            "cluster 1 was added: exactly one of: a; b with c (negative)",
        ),
    ],
)
def test_a_change_of_the_spec_is_one_clause(edit, words):
    assert [str(change) for change in changes(SPEC, SPEC | edit)] == [words]


def test_a_stricter_level_and_what_it_costs(trees):
    # R: summary(lm(Volume ~ Girth + Height, trees)) gives Height p = 0.0145 and Girth 4.708161,
    # and coef(lm(Volume ~ Girth, trees)) gives 5.065856.
    found = specreg.diff(
        specreg.run(SPEC, trees), specreg.run(SPEC | {"tests": {"t": 0.01}}, trees)
    )
    assert found.spec == ("The level of the t gate changed from 0.05 to 0.01.",)
    assert found.data == ()
    assert found.conclusion[0] == "The model no longer holds Height."
    assert any("Girth went from 4.708161" in s and "to 5.065856" in s for s in found.conclusion)


def test_rows_cells_and_columns(trees):
    edited = trees.drop(index=2).assign(Age=1)
    edited.loc[20, "Height"] = 99
    assert specreg.diff(specreg.run(SPEC, trees), specreg.run(SPEC, edited)).data == (
        "The columns now include Age.",
        "1 row was removed: row 2.",
        "Column Height on row 20 changed from 78 to 99.",
    )
    reordered = specreg.diff(specreg.run(SPEC, trees), specreg.run(SPEC, trees[::-1]))
    assert reordered.data == ("The same rows are in another order.",)
    assert reordered.conclusion == ()


def test_a_file_and_its_frame_are_the_same_data(trees, specs):
    assert not specreg.diff(
        specreg.run(SPEC, trees), specreg.run(SPEC, specs / "data" / "trees.csv")
    ).changed


def test_the_exit_status_says_whether_anything_changed(
    original, record, forge, trees, cli, tmp_path, no_plots
):
    forge.claim_another_release()
    done = cli("diff", original, record)
    assert done.status == 0 and "No change" in done.out and "0.0.9" in done.out
    specreg.run(SPEC, trees[1:]).save(tmp_path / "other", confidential=True)
    done = cli("diff", original, tmp_path / "other", "--json")
    assert done.status == 1
    assert "The rows read went from 31 to 30." in json.loads(done.out)["data"]
    forge.replace("result.json", '"n": 31', '"n": 13', rehash=False)
    assert "result.json changed after" in cli("diff", original, record).err


def test_a_step_and_a_panels_units(specs):
    cars = {
        "specreg": 1,
        "procedure": "degree",
        "dependent": "dist",
        "variable": "speed",
        "degree": {"q": 3},
    }
    runs = [
        specreg.run(
            cars | {"then": [{"procedure": "constancy", "level": level}]},
            specs / "data" / "cars.csv",
        )
        for level in (0.05, 0.1)
    ]
    assert specreg.diff(*runs).spec == (
        "The significance level in step 1 changed from 0.05 to 0.1.",
    )
    panel = {"specreg": 1, "procedure": "panel", "time": "day", "columns": "all"}
    runs = [
        specreg.run(
            panel | {"hypothesis": {"phi0": phi0, "alternative": "less"}},
            specs / "data" / "returns.csv",
        )
        for phi0 in (-0.5, 0.9)
    ]
    assert (
        "The hypothesis is now rejected for CAC, DAX, FTSE, SMI." in specreg.diff(*runs).conclusion
    )
