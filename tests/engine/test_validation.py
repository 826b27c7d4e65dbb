"""The validator: every problem at once, each with its place and its mend."""

import json
import subprocess
import sys

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from jsonschema import Draft7Validator
from referencing import Registry, Resource

import specreg
from specreg.spec.load import load_file
from specreg.spec.schema import SCHEMAS

EXAMPLES = sorted((SCHEMAS.parent / "specs").glob("*.yaml"))
HEAD = "specreg: 1\nprocedure: subset\ndata: cars.csv\n"
BODY = "dependent: dist\nregressors: [{any_of: [speed]}]\n"


@pytest.fixture
def problems(specs, tmp_path, monkeypatch):
    (tmp_path / "cars.csv").write_bytes((specs / "data" / "cars.csv").read_bytes())
    monkeypatch.chdir(tmp_path)

    def find(text):
        (tmp_path / "s.yaml").write_text(text)
        return [str(problem) for problem in specreg.validate("s.yaml")]

    return find


def test_every_problem_at_once(problems):
    found = problems(
        HEAD + "dependant: dust\n"
        "regressors:\n"
        "  - any_off: [speed]\n"
        "  - one_of: [log(sped), speed ^]\n"
        "tests: {jarque_berra: 0.05, t: 5}\n"
        "rank: {by: aicc}\n"
        "rank: {top: 1}\n"
    )
    expected = [
        ("4:1", "did you mean 'dependent'"),
        ("4:12", "did you mean 'dist'"),
        ("6:5", "did you mean 'any_of'"),
        ("7:18", "did you mean 'speed'"),
        ("7:32", "ends too soon"),
        ("8:9", "did you mean 'jarque_bera'"),
        ("8:32", "must be below 1"),
        ("9:12", "did you mean 'aic'"),
        ("10:1", "'rank' is repeated (first on line 9)"),
    ]
    assert len(found) == len(expected), found
    for line, (place, words) in zip(found, expected, strict=True):
        assert line.startswith(f"s.yaml:{place}: ") and words in line, line


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (HEAD.replace("subset", "subsets") + BODY, "s.yaml:2:12: there is no procedure 'subsets'"),
        (HEAD.replace("procedure", "procedur") + BODY, "did you mean 'procedure'"),
        (HEAD.replace("procedure: subset\n", "") + BODY, "lacks the key 'procedure'"),
        (HEAD.replace("specreg: 1\n", "") + BODY, "lacks the key 'specreg'"),
        (HEAD.replace("specreg: 1", "specreg: 2") + BODY, "must be 1"),
        (
            HEAD.replace("cars", "car") + BODY,
            "s.yaml:3:7: there is no data file 'car.csv'; did you",
        ),
        (HEAD.replace("data: cars.csv\n", "") + BODY, "names no data"),
        (HEAD + BODY + "intercept: no\n", "must be true or false, but is 'no'"),
        (HEAD + BODY + "seed:\n", "s.yaml:6:1: `seed` must be a whole number, but is empty"),
    ],
    ids=lambda value: value[-25:],
)
def test_one_mistake_gives_one_problem(problems, text, words):
    (problem,) = problems(text)
    assert words in problem


def test_a_number_where_text_is_wanted_stays_as_typed(problems):
    assert problems(HEAD + BODY + "title: 1.10\n") == []
    assert specreg.run("s.yaml").spec["title"] == "1.10"


def test_the_callers_dict_is_left_alone(specs):
    spec = {
        "specreg": 1,
        "procedure": "subset",
        "dependent": "dist",
        "regressors": [{"any_of": ["speed"]}],
    }
    before = json.dumps(spec)
    specreg.run(spec, pd.read_csv(specs / "data" / "cars.csv"))
    assert json.dumps(spec) == before


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_examples_fit_the_schema_as_an_editor_reads_it(example):
    schemas = {path.name: json.loads(path.read_text("utf-8")) for path in SCHEMAS.glob("*.json")}
    registry = Registry().with_resources((n, Resource.from_contents(s)) for n, s in schemas.items())
    validator = Draft7Validator(schemas["spec.schema.json"], registry=registry)
    values = load_file(example).values
    assert validator.is_valid(values)
    assert not validator.is_valid(values | {"unknown": 1})


JUNK = st.sampled_from(
    [None, True, 0, -1, 0.5, 3, 1e300, "", "x", "log(", "-", [], [[]], [0], ["x"], {}, {"x": 1}]
)


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
@settings(max_examples=25)
@given(data=st.data())
def test_any_damage_gives_a_plan_or_our_error(example, data):
    spec = load_file(example).values
    spec["data"] = str(example.parent / spec["data"])
    paths = [path for path in load_file(example).marks if path]
    *parents, key = data.draw(st.sampled_from(paths))
    holder = spec
    for parent in parents:
        holder = holder[parent]
    holder[key] = data.draw(JUNK)
    assert all(problem.message for problem in specreg.validate(spec))


WATCH = """
import sys, specreg
specreg.run(sys.argv[1])  # so that everything is imported
events = []
sys.addaudithook(lambda event, details: events.append((event, str(details[:1]))))
for spec in sys.argv[2:]:
    specreg.validate(spec)
risky = ("open", "exec", "compile", "import", "os.system", "subprocess.Popen", "socket.connect")
print(*{details for event, details in events if event in risky}, sep="\\n")
"""


def test_a_spec_opens_nothing_but_its_data(problems, tmp_path):
    attempts = [
        "__import__('os').getcwd()",
        "open('other.txt').read()",
        "eval('1') + speed",
        "speed.__class__.__mro__",
        "(lambda: speed)()",
        "[x for x in speed]",
        "{speed}",
    ]
    texts = [f"derive: {{x: {json.dumps(text)}}}\n" for text in attempts]
    texts += [f"bounds: [{json.dumps(text + ' > 0')}]\n" for text in attempts]
    texts += ["title: !!python/name:os.getcwd\n", "title: !include other.txt\n"]
    for number, text in enumerate(texts):
        assert problems(HEAD + BODY + text)
        (tmp_path / f"{number}.yaml").write_text(HEAD + BODY + text)
    problems(HEAD + BODY)
    names = [f"{number}.yaml" for number in range(len(texts))]
    done = subprocess.run(
        [sys.executable, "-c", WATCH, "s.yaml", *names], capture_output=True, text=True, check=True
    )
    assert set(done.stdout.split()) == {str((name,)) for name in [*names, "cars.csv"]}
