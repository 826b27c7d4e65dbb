"""What the cells of one column are taken to be."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from specreg import SpecregError
from specreg.data import delimited


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,234", "2,345.5"], [1234, 2345.5]),
        (["1,234", "2,345,678"], [1234, 2345678]),
        (["1,234", "2,5"], [1.234, 2.5]),
        (["1,234", "0,125"], [1.234, 0.125]),
        (["1.234", "2.345,5"], [1234, 2345.5]),
        (["1.234", "2.345.678"], [1234, 2345678]),
        (["1.234", "2.345"], [1.234, 2.345]),
        (["1.234", "2"], [1.234, 2]),
        (["1,23,456.5", "7"], [123456.5, 7]),
        (["1 234", "−.5", "+2.", "–3"], [1234, -0.5, 2, -3]),
        (["1,5E-3", "2"], [0.0015, 2]),
        (["5%", "0", "-0.5 %"], [5, 0, -0.5]),
        (["€5", "6 €", "7", "(€8)"], [5, 6, 7, -8]),
        (["TRUE", "false", "NA"], [1, 0, None]),
        (["1", "None", "null", ":", ".a", "NaN", "…"], [1, *[None] * 6]),
    ],
)
def test_numbers(cells, expected, column, plain):
    assert plain(column(cells).values("x")) == expected


@pytest.mark.parametrize(
    ("cell", "separator"), [("1,234", ","), ("1,234", ";"), ("1.234", ";"), ("1.234", "\t")]
)
def test_an_ambiguous_mark_is_refused_until_the_key_settles_it(cell, separator, column, plain):
    with pytest.raises(SpecregError, match=r"data.csv:3: .*ambiguous.*`decimal: "):
        column(["987", cell], separator).values("x")
    other = ",."[cell[1] == ","]
    assert plain(column(["987", cell], separator, decimal=cell[1]).values("x")) == [987, 1.234]
    assert plain(column(["987", cell], separator, decimal=other).values("x")) == [987, 1234]


def test_other_columns_settle_the_mark(read, plain):
    table = read("x;y\n1.234;2,5\n987;3\n")
    assert plain(table.values("x")) == [1234, 987]
    assert "Read 'x' with thousands separators." in table.inferred
    assert plain(read("x;y\n1.234;2.5\n987;3\n").values("x")) == [1.234, 987]
    assert plain(read('x,y\n"1,234",2.5\n987,3\n').values("x")) == [1234, 987]


def test_percent_as_a_fraction_is_rounded_once(column, plain):
    assert plain(column(["1.1%", "57%"], percent="fraction").values("x")) == [0.011, 0.57]


@pytest.mark.parametrize("at", [0, 1, 3, 5])
@pytest.mark.parametrize("word", ["oops", "12a", "1_000", "-", "<5", "12²", "1.2.3", "#DIV/0!"])
def test_a_stray_word_names_its_line(word, at, column):
    cells = ["1.5", "2", "3", "4", "5"]
    cells.insert(at, word)
    with pytest.raises(SpecregError) as caught:
        column(cells).values("x")
    assert caught.value.problems[0].place.line == at + 2
    assert f"'{word}' in column 'x', line {at + 2}, is not a number" in str(caught.value)


@pytest.mark.parametrize("at", range(4))
@pytest.mark.parametrize("beside", ["", "north,"])
def test_a_stray_word_in_the_only_numeric_column_is_no_title_or_note(at, beside, read):
    cells = ["1.5", "2", "3"]
    cells.insert(at, "oops")
    content = "\n".join(["Region name," * bool(beside) + "x", *(beside + cell for cell in cells)])
    with pytest.raises(SpecregError, match=f"line {at + 2}, is not a number"):
        read(content).values("x")


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        (["1", "2", "3", *["n.d."] * 9], {}, "'n.d.' .*`missing`"),
        (["1", "inf"], {}, "line 3, is infinite"),
        (["1", "1e999"], {}, "line 3, is too large"),
        (["1.5", "2.5", "3,5"], {}, "line 4, has a decimal comma"),
        (["1.5", "2"], {"decimal": ","}, "line 2, is no number with"),
        (["5%", "0.06"], {}, "not in the unit"),
        (["$5", "€6"], {}, "not in the unit"),
        (["-5", "(6)"], {}, "may not be negative"),
        (["1.5 kg", "2.5 kg", "3.1 kg", "4.2 kg"], {}, "number with text beside it"),
        (["1"], {"text": "y"}, "no column 'y'"),
    ],
)
def test_refusals(cells, options, message, column):
    with pytest.raises(SpecregError, match=message):
        column(cells, **options).values("x")


def test_the_missing_key(column, read, plain):
    cells = ["1", "-999", "-999.0", "n.d.", "-"]
    assert plain(column(cells, missing=[-999, "N.D.", "-"]).values("x")) == [1, *[None] * 4]
    assert plain(column(["a", "unknown"], missing="unknown").values("x")) == ["a", None]
    table = read("age,income\n99,99\n30,20\n", missing={"income": 99})
    assert (plain(table.values("age")), plain(table.values("income"))) == ([99, 30], [None, 20])


def test_words_are_categories_in_dictionary_order(column, plain):
    values = column(["b", " Émile ", "C", "NA", "a", "None", "E\u0301mile", "."]).values("x")
    assert values.levels == ("a", "b", "C", "Émile", "None")
    assert plain(values) == ["b", "Émile", "C", None, "a", "None", "Émile", None]
    assert column(["10mg", "20mg", "10mg"]).values("x").levels == ("10mg", "20mg")


def test_the_text_key_keeps_cells_as_written(column):
    assert column(["10", "1.10", "1.1"], text="x").values("x").levels == ("1.1", "1.10", "10")
    assert column(["1", "2", "3+"], text=["x"]).values("x").levels == ("1", "2", "3+")


def test_levels_that_differ_only_in_case_are_pointed_out(column):
    table = column(["north", "North"])
    assert table.values("x").levels == ("North", "north")
    assert "'North' and 'north' as different" in table.inferred[0]


def test_na_is_namibia(column, plain):
    assert plain(column(["Chad", "NA", ""]).labels("x")) == ["Chad", "NA", None]
    assert plain(column(["ZA", "NA", "BW", "AO"]).values("x")) == ["ZA", "NA", "BW", "AO"]
    assert plain(column(["ZA", "NA"], missing="NA").labels("x")) == ["ZA", None]
    assert plain(column(["7", "NA"]).labels("x")) == ["7", None]


def test_numeric_labels(column, plain):
    labels = column(["10", "2.0", "2", "007", "9007199254740993", "9007199254740992"]).labels("x")
    assert labels.levels == ("2", "007", "10", "9007199254740992", "9007199254740993")
    assert plain(labels)[1:3] == ["2", "2"]


@pytest.mark.parametrize("mark", ".,")
@pytest.mark.parametrize("arrow_bytes", [0, 10**9])
def test_decimal_text_is_correctly_rounded(arrow_bytes, mark, read, monkeypatch):
    """The hardest texts lie just beside the midpoint of two neighbouring doubles."""
    monkeypatch.setattr(delimited, "ARROW_BYTES", arrow_bytes)
    monkeypatch.setattr(delimited, "ARROW_LINES", 0)
    monkeypatch.setattr(delimited, "EDGE_BYTES", 500)
    rng = np.random.default_rng(0)
    lower = rng.uniform(1, 10, 500) * 10.0 ** rng.integers(-20, 20, 500)
    upper = np.nextafter(lower, np.inf)
    lines = ["below;above"]
    for low, high in zip(lower, upper, strict=True):
        middle = (Fraction(low) + Fraction(high)) / 2 * 10**130
        assert middle.denominator == 1
        texts = (f"{Decimal(f'{middle.numerator + step}e-130'):e}" for step in (-1, 1))
        lines.append(";".join(texts).replace(".", mark))
    table = read("\n".join(lines))
    assert (table.values("below") == lower).all()
    assert (table.values("above") == upper).all()
