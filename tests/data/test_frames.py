import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest

from specreg import SpecregError
from specreg.data.read import read_frame


def test_a_declared_order_is_kept_and_unused_levels_go():
    order = ["low", "unused", "high"]
    for column in (
        pd.Categorical(["high", "low"], order),
        pl.Series(["high", "low"], dtype=pl.Enum(order)),
    ):
        assert read_frame({"x": column}, {}).values("x").levels == ("low", "high")


@pytest.mark.parametrize(
    ("column", "expected"),
    [
        (pd.array([1, None], "Int64"), [1, None]),
        (pd.array([True, None], "boolean"), [1, None]),
        (pd.array(["NA", None, "a"], "string"), ["NA", None, "a"]),
        (pd.Categorical([2, 1, None]), ["2", "1", None]),
        (pd.Series([1.5, pd.NA, "2.5"]), [1.5, None, 2.5]),
        (pl.Series([True, None]), [1, None]),
        (pl.Series([1.5, None, float("nan")]), [1.5, None, None]),
        (pl.Series([Decimal("0.1"), None]), [0.1, None]),
        (pl.Series([datetime.date(2000, 1, 1), None]), [2000, None]),
        (pd.array([datetime.date(2000, 1, 1), None], "date32[pyarrow]"), [2000, None]),
        (np.ma.masked_array([1, 2], [False, True]), [1, None]),
        ([datetime.date(2000, 1, 1), None], [2000, None]),
        (["a", float("nan"), pd.NA, pd.NaT], ["a", None, None, None]),
        (range(2), [0, 1]),
    ],
)
def test_dtypes(column, expected, plain):
    assert plain(read_frame({"x": column}, {}).values("x")) == expected


def test_long_integer_identifiers_stay_apart():
    labels = read_frame({"x": np.array([2**60 + 1, 2**60])}, {}).labels("x")
    assert labels.levels == (str(2**60), str(2**60 + 1))


def test_rows_keep_their_labels():
    frame = pd.DataFrame({"x": [1, "oops", 3]}, ["a", "b", "c"])
    with pytest.raises(SpecregError, match="data frame: 'oops' in column 'x', row b,"):
        read_frame(frame, {}).values("x")
    assert list(read_frame(frame.reset_index()[1:], {}).row_ids) == [1, 2]
    assert read_frame(frame.set_index("x", append=True), {}).row_ids[0] == "a, 1"


def test_the_frame_and_the_table_do_not_share_values(plain):
    array = np.array([1.0, -999.0])
    for data in (pd.DataFrame({"x": array}, copy=False), {"x": array}):
        array[0] = 1
        table = read_frame(data, {"missing": -999})
        array[0] = 5
        assert plain(table.values("x")) == [1, None]
        assert array[1] == -999


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (np.ones((2, 2)), "not ndarray"),
        (pd.DataFrame({"x": []}), "no rows"),
        ({}, "no columns"),
        ({"x": [1], "y": [1, 2]}, "'x' has 1 and 'y' has 2"),
        ({"x": 1}, "list or array"),
        ({"x": [1, np.inf]}, "row 1, is infinite"),
        ({"x": [[1], [2]]}, "type list"),
        (pd.DataFrame({"x": [1j]}), "complex"),
        (pd.DataFrame({"x": pd.to_timedelta([1], "D")}), "durations"),
        (pd.DataFrame([[1, 2]], columns=["x", "x"]), "`names: "),
    ],
)
def test_refusals(data, message):
    with pytest.raises(SpecregError, match=message):
        read_frame(data, {}).values("x")
