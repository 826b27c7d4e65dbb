"""Specs as users write them: refusals, conditions on factors, examples, views and predictions."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import specreg
from specreg.numerics import box_cox
from specreg.report import plots
from tests.subset.support import fallen, only, run, series, spec

AB = [{"any_of": ["a", "b"]}]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"regressors": [{"any_of": ["a", "b"]}, {"one_of": ["a", "c"]}]}, "'a' is listed twice"),
        ({"regressors": [{"one_of": [["a", "b"], ["b", "a"]]}]}, "alternative is listed twice"),
        ({"regressors": [{"one_of": ["+a", ["-a", "b"]]}]}, "another sign"),
        ({"regressors": [{"any_of": ["a"], "one_of": ["b"]}]}, "a cluster is of one kind"),
        ({"regressors": [{"why": "no terms"}]}, "lists no terms"),
        ({"regressors": [{"choose": {"max": 3, "of": ["a", ["b", "c"]]}}]}, "a group counts once"),
        ({"regressors": [{"choose": {"min": 2, "max": 1, "of": ["a", "b"]}}]}, "swap them"),
        ({"regressors": ["a", "y"]}, "'y' is the dependent variable"),
        ({"regressors": ["a", "b", "a + b"]}, "collinear"),
        ({"regressors": ["a * 1e60"]}, "rescale"),
        ({"sample": "t < 3", "regressors": ["a", "b"]}, "smallest model needs 4 rows"),
        ({"dependent": "t - t"}, "does not vary"),
        ({"form": "y = F(X0 <1< a, b >3>)"}, "asks for 3 but lists 2"),
        ({"form": "y = F(X0 <1< a, b)"}, "never closed"),
        ({"form": "y = F(<1< X0, b >1>)"}, "X0 is the constant"),
        ({"form": "y = F(X0, a)", "intercept": False}, "contradicts the form"),
        ({"form": "y = F(X0, a)", "dependent": "y"}, "takes the place of `dependent`"),
        ({"dependent": "c", "box_cox": {"M": 3}}, "positive values, but 'c'"),
        ({"regressors": ["c"], "box_cox": {"M": 3, "apply_to": "both"}}, "box_cox.terms"),
        ({"box_cox": {"M": 3, "lambda": [1]}}, "keep one"),
        ({"box_cox": {}}, "gives no λ"),
        ({"box_cox": {"M": 3, "terms": ["a"]}}, "apply_to: regressors"),
        ({"box_cox": {"M": 3, "apply_to": "both", "terms": ["c"]}}, "'c' is not a regressor"),
        (
            {"regressors": ["kind"], "box_cox": {"M": 3, "apply_to": "regressors"}},
            "changes nothing",
        ),
        ({"dependent": "y * 1e9", "box_cox": {"lambda": [-2]}}, "too few digits"),
        ({"bounds": ["aa > 0"]}, "did you mean 'a'?"),
        ({"bounds": ["a + b"]}, "true or false"),
        ({"bounds": ["a + b == 1"]}, "`constraints`"),
        ({"bounds": [{"condition": "a > 0", "lambda": 0.5}]}, "λ = 0.5 is not tried"),
        ({"regressors": ["kind"], "bounds": ["kind > 0"]}, "kind[q], kind[r]"),
        ({"regressors": ["a", "b", "a * b"], "bounds": ["2 * a * b > 0"]}, "(a * b)"),
        ({"hypotheses": ["a * b > 1"]}, "not linear"),
        ({"hypotheses": ["a >= 1"]}, "one comparison"),
        ({"hypotheses": ["a - a > 1"]}, "cancel"),
        ({"constraints": ["a < 1"]}, "one equality"),
        ({"constraints": ["a + b == 1", "2 * a + 2 * b == 3"]}, "contradicts"),
        ({"tests": {"chow": {"first": "t < 3"}}}, "the smaller group has 2 rows"),
        ({"tests": {"goldfeld_quandt": {"size": 41}}}, "40 or less"),
        ({"tests": {"durbin_watson": {"lag": 78}}}, "the sample has 2"),
        ({"tests": {"standardized_residuals": {"limit": 2, "allow": 80}}}, "every row"),
        ({"tests": {"stable_lags": True}}, "no regressor is a lag"),
        ({"tests": {"t": {"intercept": True}}, "intercept": False}, "no intercept to test"),
        ({"covariance": "cluster"}, "by: firm"),
        ({"covariance": {"type": "hc1", "lags": 2}}, "`type: hac`"),
        ({"rank": {"by": "aic", "min": 0.5}}, "its threshold is `max`"),
    ],
)
def test_refusals(keys, words):
    usual = {} if "form" in keys else {"regressors": AB}
    (problem,) = specreg.validate(spec(**usual | keys), series())
    assert words in problem.message


def test_faults_of_different_kinds_are_reported_together_at_their_own_columns(tmp_path):
    series().to_csv(tmp_path / "d.csv", index=False)
    lines = ["specreg: 1", "procedure: subset", "data: d.csv", "form: y = F(X0 <0< a, bb >2>)"]
    lines += ["bounds: [0 < a + cc]", "rank: {by: bic, min: 0.2}", "tests: {outliers: 0.05}"]
    (tmp_path / "s.yaml").write_text("\n".join(lines))
    places = [(p.place.line, p.place.column) for p in specreg.validate(tmp_path / "s.yaml")]
    assert places == [(4, 23), (5, 18), (6, 17), (7, 9)]


def test_conditions_name_expressions_levels_and_the_intercept():
    data, terms = series(), ["log(a)", "kind"]
    b = {name: c.estimate for name, c in only(data, terms).coefficients.items()}
    value = np.log(b["intercept"]) + b["log(a)"] * b["kind[q]"]
    text = "log(intercept) + log( a ) * kind[q]"
    assert run(data, regressors=terms, bounds=[f"{text} < {value + 1e-6}"]).succeeded
    (miss,) = run(data, regressors=terms, bounds=[f"{text} < {value - 1e-6}"]).nearest_misses
    assert miss.admit[0].value == pytest.approx(value)
    pooled = only(data, terms, constraints=["kind[q] == kind[r]"])
    merged = only(data, ["log(a)", 'kind != "p"'])
    assert pooled.estimates[:3] == pytest.approx(merged.estimates)
    assert pooled.factors["kind"].df == (1, 77)
    assert pooled.factors["kind"].p_value == pytest.approx(
        [*merged.coefficients.values()][2].p_value
    )


def test_constraints_can_rule_a_subset_out_or_make_it_estimable():
    data = series().assign(total=lambda d: d.a + d.b)
    result = run(data, regressors=AB, constraints=["a + b == 1", "a == 0.3"])
    assert fallen(result) == {"constraints": 1}
    assert only(data, ["a", "b", "total"], constraints=["a == 0"]).df == 77
    # A bound that a constraint sits on is met if it is closed, and not if it is open.
    for relation, passes in (("<=", True), ("<", False)):
        keys = {"constraints": ["0.1 * a + 0.7 * b == 0.3"], "regressors": ["a", "b"]}
        assert run(data, bounds=[f"0.1 * a + 0.7 * b {relation} 0.3"], **keys).succeeded == passes


def test_constraints_hold_whatever_the_scales():
    data = series()
    model = only(data.assign(a=data.a * 1e9), ["a", "b", "c"], constraints=["1e9 * a + b + c == 1"])
    plain = only(data, ["a", "b", "c"], constraints=["a + b + c == 1"])
    assert model.estimates * [1, 1e9, 1, 1] == pytest.approx(plain.estimates, rel=1e-10)


def test_the_t_gate_covers_the_intercept_only_when_asked():
    data = series().assign(y=lambda d: d.a + d.c - d.c.mean())
    assert run(data, regressors=["a"], tests={"t": 0.05}).succeeded
    gate = {"t": {"level": 0.05, "intercept": True}}
    (miss,) = run(data, regressors=["a"], tests=gate).nearest_misses
    assert miss.failed["t"].terms == ("intercept",)


@pytest.mark.parametrize("name", ["prefectures", "production", "consumption"])
def test_each_example_runs_round_trips_and_plots(specs, name):
    result = specreg.run(specs / f"{name}.yaml")
    assert result.succeeded and len(result.then) == 2 * (name == "consumption")
    copy = specreg.Result.from_dict(json.loads(result.to_json()))
    assert (copy.to_json(), copy.summary()) == (result.to_json(), result.summary())
    shown = plots.available(copy)
    assert len(shown) == (5 if name == "prefectures" else 4)
    assert all(plots.render(plot, copy).axes for plot in shown)


def test_a_step_under_then_gets_the_transformed_model():
    keys = {
        "regressors": ["a", "kind", "lag(y)"],
        "box_cox": {"lambda": [-0.5], "apply_to": "both"},
    }
    result = run(series(), then=[{"procedure": "constancy"}], **keys)
    step = specreg.procedures.find("constancy").regression(result.then[0].result, 1)
    assert step.estimates == pytest.approx(result.models[0].estimates, rel=1e-7)


def test_any_of_the_best_predicts_its_own_fit(specs):
    data = pd.read_csv(specs / "data" / "prefectures.csv")
    result = specreg.run(specs / "prefectures.yaml")
    for rank, model in enumerate(result.models, start=1):
        predicted = result.predict(data, model=rank)
        assert predicted.median == pytest.approx(model.fitted)
        assert (predicted.mean > predicted.median).all()
    with pytest.raises(specreg.SpecregError, match="models 1 to 3"):
        result.predict(data, model=4)


@pytest.mark.parametrize(
    ("centre", "sigma", "power"), [(-1.5, 2, 0.5), (3, 1, 0), (2, 3, 0.05), (9, 1, 2)]
)
def test_the_mean_on_the_original_scale(centre, sigma, power):
    def weighted(z):
        value = centre + sigma * z
        original = max(1 + power * value, 0) ** (1 / power) if power else np.exp(value)
        return original * stats.norm.pdf(z)

    expected = integrate.quad(weighted, -12, 20, limit=200)[0]
    assert box_cox.normal_mean(np.array([centre], float), sigma, power) == pytest.approx(
        expected, 1e-6
    )


def test_a_bound_can_spare_the_candidates_that_lack_a_term():
    result = run(series(), regressors=AB, bounds=["b == 0 or a > 99"])
    assert [model.terms for model in result.models] == [("a",)]
