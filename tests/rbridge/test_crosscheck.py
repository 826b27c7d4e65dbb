import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import specreg
from specreg import engine
from specreg.rbridge import environment, opinion
from specreg.rbridge.briefs import brief, on_trial
from specreg.rbridge.compare import compare
from specreg.spec import algebra


@pytest.fixture(scope="module")
def frame():
    random = np.random.default_rng(7)
    a, b, c, w = np.exp(random.normal(size=(4, 60)) / 2)
    group = random.choice(["north", "south", "west"], 60)
    y = 9 + 2 * a + b + (group == "west") + random.normal(size=60)
    columns = {"y": y, "a": a, "b": b, "c": c, "w": w, "group": group}
    return pd.DataFrame(columns | {"t": range(60), "firm": np.arange(60) % 6})


def subset(**keys):
    clusters = [{"always": ["+a"]}, {"any_of": ["b", "c", "group"]}]
    return {"specreg": 1, "procedure": "subset", "dependent": "y", "regressors": clusters, **keys}


LAGS = [{"always": ["a", "lag(y, 1)"]}, {"any_of": ["lag(a, 1)", "lag(y, 2)"]}]
GAPS = {"time": "t", "sample": "t != 20 and t != 41"}
SERIAL = {"durbin_watson": 0.001, "breusch_godfrey": {"level": 0.001, "order": 2}}
FEATURES = [
    ({"tests": SERIAL}, {"lmtest::dwtest", "lmtest::bgtest", "mgcv::psum.chisq"}),
    ({"tests": SERIAL, "covariance": "hac", "weights": "w", **GAPS}, {"Newey-West"}),
    (
        {"tests": {"chow": 0.001, "goldfeld_quandt": 0.001}},
        {"strucchange::sctest", "lmtest::gqtest"},
    ),
    ({"tests": {"breusch_pagan": 0.001, "reset": 0.001}}, {"lmtest::bptest", "lmtest::resettest"}),
    ({"tests": {"vif": {"max": 9}, "constancy": 0.001}}, {"car::vif", "strucchange::gefp"}),
    ({"tests": {"t": 0.2}, "covariance": "hc3"}, {"sandwich::vcovHC", "car::linearHypothesis"}),
    ({"covariance": "hac", "hypotheses": ["a > 1"]}, {"sandwich::NeweyWest"}),
    ({"covariance": {"type": "cluster", "by": "firm"}}, {"sandwich::vcovCL"}),
    ({"constraints": ["a + b == 3"], "bounds": ["0 < a <= 3"]}, {"lm, MASS::Null"}),
    ({"box_cox": {"lambda": [0.5, 0.25], "apply_to": "both"}}, {"integrate", "predict.lm"}),
    ({"regressors": LAGS, "tests": SERIAL, "time": "t"}, {"car::deltaMethod", "polyroot"}),
    ({"stability": {"draws": 200}, "simulate": {"draws": 200}}, {"new draws"}),
    ({"regressors": [{"always": ["-a"]}]}, {"lm on all candidates"}),
]


@pytest.mark.parametrize(("keys", "peers"), FEATURES)
def test_each_estimator_and_gate_is_checked_by_its_package(bridge, frame, keys, peers):
    found = specreg.crosscheck(subset(**keys), frame)
    assert found.mismatches == []
    assert peers <= {check.function for check in found.checks}
    assert not [u for u in found.unchecked if u.reason.startswith(("R failed", "no check"))]


def test_leaps_checks_a_selection_too_large_to_enumerate(bridge):
    random = np.random.default_rng(3)
    data = pd.DataFrame(random.normal(size=(80, 20))).add_prefix("x")
    data["y"] = data.x0 + data.x1 + random.normal(size=80)
    result = specreg.run(subset(regressors=[{"any_of": list(data)[:20]}], rank={"by": "bic"}), data)
    assert specreg.crosscheck(result).passed
    second_best = replace(result, result=replace(result.result, models=result.models[1:]))
    assert "leaps::regsubsets" in {c.function for c in specreg.crosscheck(second_best).mismatches}


def test_a_perturbed_number_fails_the_command(bridge, cli, specs, monkeypatch):
    execute = engine.execute

    def perturbed(*arguments):
        result = execute(*arguments)
        table = result.model.coefficients
        table["speed"] = replace(table["speed"], estimate=table["speed"].estimate * (1 + 1e-6))
        return result

    assert cli("crosscheck", specs / "degree-cars.yaml").status == 0
    monkeypatch.setattr(engine, "execute", perturbed)
    done = cli("crosscheck", specs / "degree-cars.yaml")
    assert done.status == 1
    assert "first at result.model.coefficients.speed.estimate" in " ".join(done.out.split())


def test_a_fault_in_building_a_term_is_found(bridge, frame, monkeypatch):
    monkeypatch.setitem(algebra.OPERATIONS, "log", np.log10)
    found = specreg.crosscheck(subset(regressors=[{"always": ["log(a)"]}]), frame)
    assert "result.models[0].coefficients.log(a).estimate" in [c.path for c in found.mismatches]


def leaves(value, path=""):
    """Each number, flag or text, as its container, its key and its path."""
    for key, item in value.items() if isinstance(value, dict) else enumerate(value[:2]):
        own = f"{path}[{key}]" if isinstance(key, int) else f"{path}.{key}".lstrip(".")
        if isinstance(item, dict | list):
            yield from leaves(item, own)
        elif item is not None:
            yield value, key, own


@pytest.mark.parametrize(
    "example", ["production", "degree-cars", "prescreen-puromycin", "panel-returns"]
)
def test_whatever_is_changed_either_fails_or_is_listed_as_unchecked(bridge, specs, example):
    result = specreg.run(specs / f"{example}.yaml")
    claims = list(map(opinion._claim, opinion._ask(brief(result))["claims"]))
    fields = on_trial(result)
    fields["result"]["added_later"] = 1.5
    unchecked = tuple(item.quantity for item in compare(fields, claims)[1])
    assert "result.added_later" in unchecked
    unnoticed = []
    for parent, key, path in leaves({"result": fields["result"]}):
        before = parent[key]
        parent[key] = "other" if isinstance(before, str) else 3 * abs(before) + 7
        own = [c for c in claims if any(path.startswith(opinion_name(p)) for p in c.paths())]
        if all(check.passed for check in compare(fields, own)[0]):
            unnoticed.append(path)
        parent[key] = before
    assert [path for path in unnoticed if not path.startswith(unchecked)] == []


def opinion_name(path):
    return "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in path)[1:]


def test_names_are_never_run_as_r_code(bridge, frame, tmp_path):
    flag = tmp_path / "ran"
    names = {
        "y": "stop('y')",
        "a": f"x`); file.create('{flag}'); (`",
        "b": 'two "quoted" words\\',
        "group": "地域",
        "w": "value",
    }
    data = frame.assign(group=frame.group + "'); q() # é").rename(columns=names)
    terms = [names[column] for column in ("a", "b", "group", "w")]
    spec = subset(dependent=names["y"], regressors=[{"always": terms}], tests={"vif": {"max": 9}})
    found = specreg.crosscheck(spec, data)
    assert found.passed
    assert {f"{name}.estimate" for name in terms[:2]} <= {c.quantity for c in found.checks}
    assert not flag.exists()


def test_the_record_holds_the_cross_check_as_json_prints_it(bridge, cli, specs, tmp_path):
    done = cli("crosscheck", specs / "degree-cars.yaml", "--json", "--out", tmp_path / "record")
    found = specreg.CrossCheck.from_dict(json.loads(done.out))
    assert found.conclusion() in (tmp_path / "record" / "report.html").read_text(encoding="utf-8")
    assert {(c.ours, c.theirs) for c in found.without_rows().checks} == {("", "")}


def test_a_missing_package_is_named_with_its_mend(bridge, cli, specs, monkeypatch):
    monkeypatch.setattr(environment, "CHECKING", ("MASS", "absent"))
    done = cli("crosscheck", specs / "degree-cars.yaml")
    assert (done.status, done.out) == (2, "")
    assert 'install.packages(c("absent"))' in done.err
