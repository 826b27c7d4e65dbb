"""YAML as people mean it, and its limits."""

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from specreg import SpecregError
from specreg.spec.load import load_file, load_mapping
from specreg.spec.yaml_text import parse_yaml


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("[no, on, y, N, off, yes]", ["no", "on", "y", "N", "off", "yes"]),
        ("[1e-3, 1E3, .5, 010, −2, 1_000]", [0.001, 1000, 0.5, 10, -2, "1_000"]),
        ("[true, False, null, '1', .nan]", [True, False, None, "1", ".nan"]),
        ("2001-03-31", "2001-03-31"),
        ("12:30", "12:30"),
        ("[lag(y, 1), -max(a, lag(b,  2)), x]", ["lag(y, 1)", "-max(a, lag(b,  2))", "x"]),
        ("{first: max(a, b) <= 2, level: 0.05}", {"first": "max(a, b) <= 2", "level": 0.05}),
        ("[`a, b: #c`, `d]` + 1]", ["`a, b: #c`", "`d]` + 1"]),
        ('[region == "a, b", x]', ['region == "a, b"', "x"]),
        ("[sector[retail] > 0, a:b]", ["sector[retail] > 0", "a:b"]),
        ("[+X1, [+X2, -X3]]  # (a comment, here)", ["+X1", ["+X2", "-X3"]]),
        ("it's (so # isn't it)", "it's (so"),
    ],
)
def test_values(text, value):
    assert parse_yaml(f"key: {text}\n", "s").values == {"key": value}


def test_aliases_and_merges():
    text = "a: &base {x: 1, y: 2}\nb: {<<: *base, y: 3}\nc: *base\n"
    assert parse_yaml(text, "s").values == yaml.safe_load(text)


def test_places():
    root = parse_yaml("a: 1\nb:\n  - [x, 'log(z)']\n", "s.yaml").root
    assert str(root["b"][0][0].place()) == "s.yaml:3:6"
    assert str(root["b"][0][1].place(4)) == "s.yaml:3:14"
    assert str(root["b"].place(key=True)) == "s.yaml:2:1"
    assert str(load_mapping({"b": [["x"]]}).root["b"][0][0].place()) == "spec: b[0][0]"


BOMB = "a0: &a0 [x, x]\n" + "".join(
    f"a{i}: &a{i} [{', '.join([f'*a{i - 1}'] * 9)}]\n" for i in range(1, 20)
)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "s:1:1: the spec is empty"),
        ("- a\n", "s:1:1: a spec is a list of `key: value`"),
        ("a: 1\n---\nb: 2\n", "s:2:1: a second document"),
        ("a:\n\t- b\n", "indent with spaces"),
        ("a: [1, 2\nb: 3\n", "s:2:2: this is not valid YAML"),
        ("a: !!python/object/apply:os.getcwd []\n", "s:1:4: a spec is data"),
        ("a: &x [*x]\n", "no finished anchor"),
        ("[a]: 1\n", "a key must be a name"),
        ("a: \x00\n", "control character"),
        ('a: "\\UFFFFFFFF"\n', "no character"),
        ("a: " + "[" * 5000 + "]" * 5000, "limit of 30 levels"),
        (BOMB, "aliases expanded"),
        ("a: &a " + "x" * 100_000 + "\nb: [" + "*a, " * 50 + "]", "aliases expanded"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals(text, words):
    with pytest.raises(SpecregError) as error:
        parse_yaml(text, "s")
    assert words in str(error.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_files_as_editors_save_them(tmp_path, encoding):
    (tmp_path / "s.yaml").write_bytes("title: 県\r\nb: [x]\r\n".encode(encoding))
    assert load_file(tmp_path / "s.yaml").values == {"title": "県", "b": ["x"]}


def test_an_oversized_file(tmp_path):
    (tmp_path / "s.yaml").write_text("# " + "x" * 1_000_000)
    with pytest.raises(SpecregError, match="limit of 1,000,000 bytes"):
        load_file(tmp_path / "s.yaml")


def test_a_dict_that_holds_itself():
    spec = {}
    spec["a"] = spec
    with pytest.raises(SpecregError, match="levels of nesting"):
        load_mapping(spec)


@given(st.text("ab1:-[]{},()`'\"#&*!|>?%<\\ \n\t", max_size=40))
def test_any_text_gives_a_mapping_or_our_error(text):
    try:
        assert isinstance(parse_yaml(f"k: {text}", "s").values, dict)
    except SpecregError as error:
        assert str(error).startswith("s")
