"""The expression grammar, and algebra on its trees."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from specreg.spec.algebra import evaluate, linear_form, require_arithmetic, substitute
from specreg.spec.expressions import ExpressionError, Name, parse, quote, unparse

VALUES = {"a": 2.0, "b": 3.0, "Solar.R": 5.0, "my col": 7.0, "人口": 11.0}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + a * b", 7),
        ("-a^2", -4),
        ("a^b^2", 512),
        ("a ** -1", 0.5),
        ("a - b - 1", -2),
        ("12 / a / b", 2),
        ("a:b", 6),
        ("1 < a < b", 1),
        ("1 < b < a", 0),
        ("(1 < b) < a", 1),
        ("not a > b and b = 3", 1),
        ("a > b or a != 2", 0),
        ("(a < b) + (a < b)", 2),
        ("min(a, b, 1) + max(a, b) + abs(-1)", 5),
        ("log(exp(a)) + sqrt(9)", 5),
        ("Solar.R + `my col` + 人口", 23),
        ("1e-1 * .5 − 1", -0.95),
    ],
)
def test_values(text, value):
    assert evaluate(parse(text), VALUES) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "offset", "words"),
    [
        ("", 0, "ends too soon"),
        ("a +", 3, "ends too soon"),
        ("a * (b + 1", 4, "never closed"),
        ("my col", 3, "backticks"),
        ("a & b", 2, "write `and`"),
        ("1 + ln(a)", 4, "write log"),
        ("sqr(a)", 0, "did you mean 'sqrt'"),
        ("log(a, 2)", 0, "takes one argument"),
        ("__import__('os')", 0, "not a function"),
        ("a.__class__()", 0, "not a function"),
        ("1e999", 0, "too large"),
        ("(" * 500 + "a" + ")" * 500, 151, "limit of 150"),
        ("a" + "+a" * 500, 301, "limit of 150"),
        ("a" * 30_000, 0, "limit of 20,000"),
        ("(1<" * 60 + "a" + "<2)" * 60, 0, "limit"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals(text, offset, words):
    with pytest.raises(ExpressionError) as error:
        parse(text)
    assert words in error.value.message
    assert error.value.offset == offset


PIECES = [*"ab12.+-*/^()<>=!,:`'\"[] ", "log(", "lag(", "max(", " and ", "not ", "1e", "1999Q1"]


@settings(max_examples=1000)
@given(st.one_of(st.text(max_size=20), st.lists(st.sampled_from(PIECES), max_size=14).map("".join)))
def test_any_text_gives_a_tree_or_our_error(text):
    try:
        tree = parse(text)
        assert parse(unparse(tree)) == tree
        require_arithmetic(tree)
    except ExpressionError as error:
        assert 0 <= error.offset <= len(text)


ARITHMETIC = st.recursive(
    st.sampled_from(["a", "b", "2.0", "0.5"]),
    lambda inner: st.one_of(
        st.tuples(inner, st.sampled_from([" + ", " - ", " * ", " / ", "^"]), inner).map("".join),
        inner.map("({})".format),
        inner.map("-{}".format),
    ),
    max_leaves=6,
)


@settings(max_examples=300)
@given(ARITHMETIC)
def test_precedence_is_pythons(text):
    tree = parse(text)
    assert parse(unparse(tree)) == tree
    try:
        expected = eval(text.replace("^", "**"), dict(VALUES))
    except ArithmeticError:
        return
    if isinstance(expected, float) and math.isfinite(expected):
        assert evaluate(tree, VALUES) == pytest.approx(expected)


@given(st.text(min_size=1))
def test_any_name_can_be_quoted(name):
    assert parse(quote(name)) == Name(name)


def test_a_term_stands_for_its_coefficient():
    tree = substitute(parse("2*log( w ) - (x - 1)/4"), {parse("log(w)"): "log(w)"})
    assert linear_form(tree) == ({"log(w)": 2, "x": -0.25}, 0.25)


@pytest.mark.parametrize("text", ["a * b", "1 / a", "log(a)", "a / 0", "lag(a)"])
def test_what_is_not_linear(text):
    with pytest.raises(ExpressionError):
        linear_form(parse(text))
