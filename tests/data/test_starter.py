import numpy as np
import pandas as pd
import pytest
import yaml
from hypothesis import example, given, settings
from hypothesis import strategies as st

import specreg
from specreg.starter import starter_spec


def run(text, tmp_path, data=None):
    (tmp_path / "spec.yaml").write_text(text, encoding="utf-8")
    return specreg.run(tmp_path / "spec.yaml", data=data).to_dict()


@pytest.mark.parametrize(
    ("file", "procedure", "keys"),
    [
        ("iris", "subset", {"dependent": "Sepal.Length"}),
        ("airquality", "subset", {"regressors": [{"any_of": ["Solar.R", "Wind", "Temp"]}]}),
        ("cars", "degree", {"variable": "dist"}),
        ("nile", "constancy", {"dependent": "flow", "time": "year"}),
        ("stagnant", "prescreen", {"dependent": "y", "regressors": ["x"]}),
        ("price-levels", "panel", {"unit": "country", "time": "year", "series": "price_level"}),
        ("returns", "panel", {"time": "day", "series": ["DAX", "SMI", "CAC", "FTSE"]}),
    ],
)
def test_it_runs_as_written(file, procedure, keys, specs, tmp_path):
    text = starter_spec(specs / "data" / f"{file}.csv", procedure=procedure)
    assert yaml.safe_load(text).items() >= keys.items()
    assert run(text, tmp_path)["procedure"] == procedure


def test_a_wide_panel(specs, tmp_path):
    long = pd.read_csv(specs / "data" / "price-levels.csv").head(150)
    wide = long.pivot(index="country", columns="year", values="price_level")
    assert len(run(starter_spec(wide, procedure="panel"), tmp_path, wide)["result"]["units"]) == 10


def test_columns_that_would_spoil_the_run_are_left_out(tmp_path):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 3)), columns=["a", "b", "out"])
    frame = frame.assign(
        id=range(30),
        name=[f"firm {i}" for i in range(30)],
        constant=1,
        total=frame.a + frame.b,
        copy=2 * frame.out,
        sparse=frame.a.where(frame.index < 5) ** 2,
        dirty=["oops", *range(29)],
        sector=list("xyz") * 10,
    )
    text = starter_spec(frame, dependent="OUT")
    assert yaml.safe_load(text)["regressors"] == [{"any_of": ["a", "b", "sector"]}]
    assert "'oops' in column 'dirty'" in text
    assert run(text, tmp_path, frame)["n"] == 30


@settings(max_examples=25)
@given(st.lists(st.text(min_size=1).filter(str.strip), min_size=3, max_size=3, unique=True))
@example(["no", "-x", "a, b: [c] # d"])
@example(["log(x)", "`", "1e3"])
@example(["null", "a\nb\u2028", "売上 \\ \"'"])
@example(["and", " x", "2020"])
def test_any_column_names(tmp_path, names):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(12, 3)), columns=names)
    text = starter_spec(frame, dependent=names[0])
    assert run(text, tmp_path, frame)["result"]["candidates"] == 3


def test_reading_options_are_written_out(tmp_path):
    path = tmp_path / "my data #1.csv"
    path.write_bytes("цена,x\n1,2\n2,3\n4,1\n3,7\n5,5\n".encode("cp1251"))
    text = starter_spec(path, data_path=path.name, options={"encoding": "windows-1251"})
    assert run(text, tmp_path)["n"] == 5


@pytest.mark.parametrize(
    ("columns", "keys", "message"),
    [
        ({"a": list("xyz")}, {}, "lack a column of numbers"),
        ({"y": [1.5, 2, 3]}, {}, "could be a regressor"),
        ({"yield": [1.5, 2, 3]}, {"dependent": "yeild"}, "did you mean 'yield'"),
        ({"a": list("xyz")}, {"dependent": "a"}, "cannot be the dependent"),
        ({"a": [1]}, {"procedure": "subsets"}, "did you mean 'subset'"),
    ],
)
def test_refusals(columns, keys, message):
    with pytest.raises(specreg.SpecregError, match=message):
        starter_spec(columns, **keys)
