import math
import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from specreg.rbridge import embedded, inputs, serve, wire


def ask(code, value=None):
    """The value of R code, in which `x` is `value`."""
    function = f"function(raw) {{ x <- unserialize(raw); serialize({code}, NULL, version = 2) }}"
    return wire.loads(embedded.call(function, wire.dumps(value)))


@given(st.lists(st.floats(allow_nan=False), min_size=1))
def test_r_holds_the_same_bits(bridge, numbers):
    held = ask('writeBin(x, raw(), endian = "little")', numbers)
    assert held == struct.pack(f"<{len(numbers)}d", *numbers)
    assert ask("x", numbers).values.tobytes() == np.array(numbers).tobytes()


@given(st.text(st.characters(codec="utf-8", min_codepoint=1, max_codepoint=0xFFFD)))
def test_r_reads_text_as_the_same_code_points(bridge, text):
    assert ask("utf8ToInt(names(x))", {text: 1}).items() == list(map(ord, text))
    assert list(ask("x", {text: 1})) == [text]


def test_each_type_of_na_stays_na(bridge):
    sent = ask('list(c(1L, NA), c(TRUE, NA), c("NA", NA), c(1.5, NA))')
    assert [vector.items() for vector in sent[:3]] == [[1, None], [True, None], ["NA", None]]
    assert math.isnan(sent[3].values[1])
    values = [[1.5, None], [True, None], ["NA", None], [1.5, math.nan]]
    assert all(ask("vapply(x, function(v) is.na(v[2]) && !is.nan(v[2]), NA)", values).items())


def test_a_matrix_keeps_its_rows_and_a_large_integer_its_value(bridge):
    assert ask("x[1, ]", np.arange(6.0).reshape(2, 3)).items() == [0, 1, 2]
    assert ask("x", [2**31, 2**53, -(2**31)]).items() == [2**31, 2**53, -(2**31)]


def test_code_cannot_cross(bridge):
    with pytest.raises(ValueError, match="not plain data"):
        ask("list(quote(f(x)))")


def test_one_value_is_a_list_only_where_the_schema_needs_one():
    step = {"procedure": "degree", "importance": 2, "variable": "x"}
    spec = {"procedure": "subset", "bounds": "a > 0", "labels": [], "title": "a", "then": step}
    assert inputs.as_spec(spec) == spec | {
        "bounds": ["a > 0"],
        "labels": {},
        "then": [step | {"importance": [2]}],
    }


@pytest.mark.parametrize(
    ("request_", "kind", "words"),
    [
        ({"protocol": 0}, "specreg_invalid", "install both from the same release"),
        ({"protocol": serve.PROTOCOL}, "specreg_failure", "KeyError"),
    ],
)
def test_errors_reach_r_as_data(request_, kind, words):
    error = wire.plain(wire.loads(serve.answer(wire.dumps(request_))))["error"]
    assert error["class"] == kind
    assert words in error["message"]
