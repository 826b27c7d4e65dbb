"""Terms on a table: their columns against R's model.matrix, and the one sample."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import specreg
from specreg import SpecregError
from specreg.data.dataset import Dataset
from specreg.data.new_data import NewData
from specreg.data.read import read_frame
from specreg.spec.load import load_mapping

NAN = np.nan


def draw(frame, terms, intercept=True, **keys):
    spec = load_mapping({"regressors": terms, **keys}).root
    data = Dataset(spec, read_frame(pd.DataFrame(frame), {}))
    declared = data.terms(spec["regressors"])
    sample = data.sample(intercept=intercept)
    return sample, sample.design(declared, intercept=intercept)


def refusal(frame, terms, **keys):
    with pytest.raises(SpecregError) as error:
        draw(frame, terms, **keys)
    return str(error.value)


@pytest.fixture(scope="module")
def firms():
    rng = np.random.default_rng(1)
    columns = {"x": rng.normal(size=60), "k": rng.integers(8, 12, 60)}
    return pd.DataFrame(columns | {"f": rng.choice([*"abc"], 60), "g": rng.choice([*"uv"], 60)})


def test_columns_are_rs(r, firms):
    cases = {
        "x + f": (["x", "f"], True),
        "factor(k)": (["factor(k)"], True),
        "x + f + x:f": (["x", "f", "x * f"], True),
        "x:f": (["x:f"], True),
        "f + g + f:g": (["f", "g", "g:f"], True),
        "x + factor(k) + x:factor(k)": (["x", "factor(k)", "x:factor(k)"], True),
        "0 + f + g": (["f", "g"], False),
        'I(f == "b") + I(x^2)': (['f == "b"', "x^2"], True),
    }
    matrices = r(f"list({', '.join(f'model.matrix(~ {case}, d)' for case in cases)})", d=firms)
    for (terms, intercept), matrix in zip(cases.values(), matrices, strict=True):
        np.testing.assert_allclose(draw(firms, terms, intercept)[1].x, matrix, rtol=1e-14)


def test_a_factors_names_and_levels_follow_the_sample(firms):
    design = draw(firms, ["f", "x", "x:f"], sample='f != "a"')[1]
    assert design.names == ("intercept", "f[c]", "x", "x:f[c]")


def test_only_a_regressor_is_an_interactions_main_effect(firms):
    design = draw(firms, ["k:f"], weights="k")[1]
    assert design.names == ("intercept", "k:f[a]", "k:f[b]", "k:f[c]")


@pytest.mark.parametrize(
    ("intercept", "terms", "words"),
    [(True, ["x", "x:f"], "Without x, x:f fixes"), (False, ["f", "g"], "Without f, g fixes")],
)
def test_a_model_that_rests_on_the_first_level_is_flagged(firms, intercept, terms, words):
    spec = {"specreg": 1, "procedure": "subset", "dependent": "k", "intercept": intercept}
    for cluster, flagged in (("any_of", True), ("in_order", False)):
        notes = specreg.run(spec | {"regressors": [{cluster: terms}]}, firms).notes
        assert any(words in note for note in notes) == flagged


def test_lags_stop_at_a_gap_and_reach_outside_the_sample():
    frame = {"year": [2005, 2001, 2002, 2003, 2006, 2000], "y": [32.0, 2, 4, 8, 64, 1]}
    sample, design = draw(frame, ["lag(y, 1)", "diff(y)"], time="year", sample="year > 2000")
    assert sample.time.tolist() == [2001, 2002, 2003, 2006]
    assert design.x[:, 1:].tolist() == [[1, 1], [2, 2], [4, 4], [32, 32]]
    assert sample.adjacent.tolist() == [True, True, False]
    assert sample.dropped.tolist() == [0]


@settings(max_examples=40)
@given(st.sets(st.tuples(st.sampled_from("pq"), st.integers(0, 9)), min_size=4), st.integers(0, 3))
def test_lags_equal_a_lookup(cells, k):
    cells = sorted(cells | {("p", t) for t in range(4)}, key=lambda cell: -cell[1])
    frame = pd.DataFrame(cells, columns=["id", "t"]).assign(y=range(len(cells)))
    sample, design = draw(frame, [f"lag(y, {k})"], time="t", unit="id")
    expected = [cells.index((u, t - k)) for u, t in sorted(cells) if (u, t - k) in cells]
    assert design.x[:, 1].tolist() == expected
    assert sample.n + len(sample.dropped) == len(cells)


def test_a_repeated_time_is_refused_unless_the_sample_picks_one_series():
    frame = {"id": [*"ppqq"], "t": [1, 2, 1, 2], "y": [1.0, 2, 3, 4]}
    assert "the time 1 is repeated" in refusal(frame, ["y"], time="t")
    assert draw(frame, ["lag(y)"], time="t", sample='id == "q"')[1].x.tolist() == [[1, 3]]


@pytest.mark.parametrize("condition", ['q >= "2000Q1"', "q >= 2000Q1", '"1999Q4" < q'])
def test_times_compare_with_their_labels(condition):
    frame = {"q": ["1999Q3", "1999Q4", "2000Q1", "2000Q2"], "y": [1.0, 2, 3, 4]}
    assert draw(frame, ["y"], time="q", sample=condition)[1].x[:, 1].tolist() == [3, 4]


def test_a_month_written_as_a_number_compares_as_a_time():
    frame = {"ym": [199911, 199912, 200001, 200002], "y": [1.0, 2, 3, 4]}
    assert draw(frame, ["y"], time="ym", sample="ym > 1999M12")[1].x[:, 1].tolist() == [3, 4]


def test_one_sample_and_its_rows_own_labels():
    frame = pd.DataFrame({"a": [1, NAN, 3, 4], "b": [1, 2, NAN, 5], "c": NAN}, index=[*"wxyz"])
    sample, _ = draw(frame, ["a", "b"], derive={"unused": "c + 1"})
    assert sample.rows.tolist() == [0, 3]
    assert "(a in 1, b in 1): rows x, y" in sample.notes[-1]


def test_derive_in_any_order_and_to_any_length():
    derive = {f"d{i}": f"d{i + 1} + 1" for i in range(2000)} | {"d2000": "x"}
    assert draw({"x": [1.0, 2]}, ["d0"], derive=derive)[1].x[:, 1].tolist() == [2001, 2002]


SMALL = pd.DataFrame({"x": [0.0, 1, 2, -1], "w": [1, 0, 2, -1], "f": [*"abab"]}, index=[*"pqrs"])


@pytest.mark.parametrize(
    ("terms", "keys", "words"),
    [
        (["log(x)"], {}, "'log(x)' meets the log of a number that is not positive on rows p, s"),
        (["1 / x > 0"], {}, "a division by zero on row p"),
        (["min(1 / x, 5)"], {}, "a division by zero on row p"),
        (["lag(d)"], {"derive": {"d": "1 / x"}}, "a division by zero on row q"),
        (["x"], {"sample": "sqrt(x) > 1"}, "square root of a negative number on row s"),
        (["x"], {"sample": "x + 1"}, "true or false"),
        (["x"], {"sample": "x > 5"}, "no rows are left"),
        (["x"], {"sample": 'f == "bb"'}, "did you mean 'b'"),
        (["x"], {"weights": "w"}, "negative on row s"),
        (["x"], {"derive": {"x": "x + 1"}}, "already has a column 'x'"),
        (["a"], {"derive": {"a": "b", "b": "a"}}, "derived from itself"),
        (["log(f)"], {}, "f is a factor"),
        (["f"], {"sample": 'f == "a"'}, "f is 'a' in every row"),
        (["lag(x, -1)"], {}, "whole number of periods"),
        (["x", "(x)"], {}, "listed twice"),
        (["+x"], {}, "cannot be used here"),
    ],
)
def test_refusals(terms, keys, words):
    assert words in refusal(SMALL, terms, **keys)


def test_what_the_sample_leaves_out_may_be_undefined():
    assert draw(SMALL, ["log(x)"], sample="x > 0 and log(x) < 9")[0].rows.tolist() == [1, 2]


def test_zero_weights_leave_rows_out():
    sample, _ = draw(SMALL, ["x"], weights="abs(w)")
    assert sample.weights.tolist() == [1, 2, 1]
    assert "Zero weight leaves out row q." in sample.notes


PIECES = [*"xwf01+-*/^()<,:", "log(", "lag(", "diff(", "factor(", "max(", '=="a"', " or ", "not "]


@settings(max_examples=500)
@given(st.lists(st.sampled_from(PIECES), min_size=1, max_size=8).map("".join))
def test_any_term_gives_finite_columns_or_our_error(text):
    try:
        assert np.isfinite(draw(SMALL, [text])[1].x).all()
    except SpecregError as error:
        assert str(error).startswith("spec")


def new_data(frame, codings, **keys):
    return NewData(load_mapping(keys).root, read_frame(pd.DataFrame(frame), {}), codings)


def test_new_rows_keep_the_fitted_levels(firms):
    keys = {"derive": {"z": "2 * x", "unused": "k"}}
    sample, _ = draw(firms, ["z", "f"], **keys)
    new = new_data({"x": [0.5, 100, NAN], "f": [*"ccb"]}, sample.codings, **keys)
    expected = [[1, 1, 0, 1], [1, 200, 0, 1], [1, NAN, 1, 0]]
    np.testing.assert_array_equal(new.design(["z", "f"], intercept=True), expected)
    assert new.extrapolated.tolist() == [False, True, False]
    with pytest.raises(SpecregError, match="the level 'd' on row 0 was not in the fit"):
        new_data({"f": ["d"]}, sample.codings).column("f")
