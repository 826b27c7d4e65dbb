"""The procedure against R, exact arithmetic and enumeration."""

import itertools
import json

import mpmath
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import specreg
from specreg import procedures
from specreg.prediction import ExtrapolationWarning
from specreg.report import plots
from specreg.result import Result

BASE = {"specreg": 1, "procedure": "degree", "dependent": "y"}
CUBIC = {"variable": "x", "degree": {"q": 5}}
DEGREE = procedures.find("degree")


def data(n=90, seed=0):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"t": np.cumsum(rng.geometric(0.93, n)), "w": rng.uniform(0.5, 2, n)})
    frame["x"], frame["z"] = rng.uniform(-1, 3, (2, n))
    frame["kind"] = rng.choice(list("abc"), n)
    frame["y"] = (
        frame.x**3 / 2 - frame.x**2 + frame.z + 2 * (frame.kind == "b") + rng.normal(size=n)
    )
    return frame


def run(frame, **keys):
    return specreg.run(BASE | keys, frame)


def column(result, field):
    return [getattr(term, field) for term in result.terms]


def assert_same_model(model, theirs):
    table = np.array([list(vars(c).values()) for c in model.coefficients.values()])
    assert table == pytest.approx(np.array(theirs["table"]), 1e-7)
    assert [model.r2, model.adjusted_r2, model.aic, model.bic] == pytest.approx(theirs["fit"], 1e-9)


SUMMARY = """
report <- function(model, ...) list(table = coef(summary(model)), ..., fit = c(
  summary(model)$r.squared, summary(model)$adj.r.squared, AIC(model), BIC(model)))
"""


@pytest.mark.parametrize("intercept", [True, False])
def test_controls_weights_and_predictions_agree_with_r(r, intercept):
    frame, new = data(), data(6, seed=1).assign(x=np.linspace(0, 2, 6), z=1.0)
    theirs = r(
        SUMMARY
        + f"""
        at <- function(k)
          lm(y ~ {int(intercept)} + z + kind + poly(x, k, raw = TRUE), d, weights = w)
        full <- at(5)
        last <- sapply(1:5, function(k) tail(coef(summary(at(k)))[, 3], 1))
        report(at(3), last = unname(last), raw = unname(tail(coef(summary(full))[, 3], 5)),
          orthogonal = unname(last * sapply(1:5, function(k) sigma(at(k))) / sigma(full)),
          aic = sapply(1:5, function(k) AIC(at(k))), bic = sapply(1:5, function(k) BIC(at(k))),
          new = predict(at(3), new, interval = "prediction", weights = new$w, level = .9),
          mean = predict(at(3), new, interval = "confidence", level = .9))
        """,
        d=frame,
        new=new,
    )
    keys = CUBIC | {"regressors": ["z", "kind"], "weights": "w", "intercept": intercept}
    ours = run(frame, **keys)
    assert column(ours, "t") == pytest.approx(theirs["orthogonal"], 1e-8)
    assert column(run(frame, **keys, basis="power"), "t") == pytest.approx(theirs["raw"], 1e-8)
    assert_same_model(ours.model, theirs)
    for name in ("aic", "bic"):
        assert [getattr(fit, name) for fit in ours.fits[1:]] == pytest.approx(theirs[name])
        assert ours.criteria[name].degree == 1 + np.argmin(theirs[name])
    stages = run(frame, **keys, method="anderson").stages
    own = [2 * stats.t.sf(abs(theirs["last"][k - 1]), 90 - 4 - k) for k in (5, 4, 3)]
    assert [stage.p_value for stage in stages] == pytest.approx(own, 1e-7, 0)
    found = Result.from_dict(ours.to_dict(rows=False)).predict(new, level=0.9)
    assert np.c_[found.mean, found.lower, found.upper] == pytest.approx(np.array(theirs["new"]))
    assert found.confidence_upper == pytest.approx(np.array(theirs["mean"])[:, 2])


def exact_fit(x, y, degree):
    """Raw-power coefficients and their t-ratios, with 150 digits."""
    with mpmath.workdps(150):
        design = mpmath.matrix([[mpmath.mpf(v) ** k for k in range(degree + 1)] for v in x])
        inverse = (design.T * design) ** -1
        b = inverse * (design.T * mpmath.matrix(list(y)))
        e = mpmath.matrix(list(y)) - design * b
        s2 = (e.T * e)[0] / (len(x) - degree - 1)
        t = [float(b[k] / mpmath.sqrt(s2 * inverse[k, k])) for k in range(degree + 1)]
        return [float(v) for v in b], t, [float(v) for v in design * b]


@pytest.mark.parametrize(
    "x",
    [np.arange(1950.0, 2021), np.exp(np.random.default_rng(0).normal(0, 2, 71))],
    ids=["years", "skewed"],
)
def test_degree_ten_keeps_its_digits(x):
    y = 50 + np.random.default_rng(1).normal(size=len(x))
    frame = pd.DataFrame({"x": x, "y": y})
    estimates, t, fitted = exact_fit(x, y, 10)
    result = run(frame, variable="x", degree={"m": 10, "q": 11})
    assert result.degree == 10
    assert result.model.estimates == pytest.approx(estimates, 1e-8, 0)
    assert result.model.fitted == pytest.approx(fitted, 1e-9)
    assert result.predict(frame).mean == pytest.approx(fitted, 1e-8)
    powers = run(frame, variable="x", degree={"q": 10}, basis="power")
    assert column(powers, "t") == pytest.approx(t[1:], 1e-8)


def test_centred_powers_stand_in_for_collinear_raw_ones(specs):
    result = specreg.run(specs / "degree-nile.yaml")
    nile = pd.read_csv(specs / "data" / "nile.csv")
    estimates, _, fitted = exact_fit(nile.year - 1920.0, nile.flow.astype(float), 4)
    assert [c.estimate for c in result.polynomial.centred.values()] == pytest.approx(
        estimates, 1e-9
    )
    arrays = DEGREE.model_data(result.plan.details, result.result, 1)
    assert arrays.names[2] == "(year - 1920)^2"
    assert arrays.x @ estimates == pytest.approx(fitted)


@pytest.mark.parametrize("basis", ["orthogonal", "power"])
def test_lags_share_one_sample_and_never_bridge_a_gap(r, basis):
    frame = data(150)
    frame["y"] += 3 * frame.x.shift(2).fillna(0)
    lagged = run(
        frame,
        family="distributed_lag",
        variable="x",
        time="t",
        degree={"m": 1, "q": 4},
        basis=basis,
    )
    own = run(frame, family="autoregressive", time="t", degree={"q": 4}, basis=basis)
    theirs = r(
        SUMMARY
        + f"""
        lags <- function(v, ks) sapply(ks, function(k) v[match(d$t - k, d$t)])
        X <- lags(d$x, 0:4); Y <- lags(d$y, 1:4); keep <- complete.cases(X); y <- d$y[keep]
        f <- function(Z) {{
          fit <- lm(y ~ ., data.frame(Z[keep, ]))
          list(orthogonal = anova(fit)$F[1:ncol(Z)], power = drop1(fit, test = "F")$F[-1])${basis}
        }}
        report(lm(y ~ X[keep, 1:3]), n = sum(keep), x = f(X)[-(1:2)], y = f(Y))
        """,
        d=frame,
    )
    assert lagged.n == own.n == theirs["n"] < 146
    assert column(lagged, "f") == pytest.approx(theirs["x"], 1e-8)
    assert column(own, "f") == pytest.approx(theirs["y"], 1e-8)
    assert lagged.model.terms == ("x", "lag(x, 1)", "lag(x, 2)")
    assert_same_model(lagged.model, theirs)
    inside = frame[frame.t < 60].assign(x=lambda d: d.x.clip(0, 2))
    x = inside.set_index("t").x
    by_hand = np.c_[np.ones(len(x)), x, x.reindex(x.index - 1), x.reindex(x.index - 2)]
    assert lagged.predict(inside).mean == pytest.approx(
        by_hand @ lagged.model.estimates, nan_ok=True
    )


def test_a_trend_surface_agrees_with_r(r):
    frame = data().assign(y=lambda d: d.x * d.z - d.z**2 + np.random.default_rng(5).normal(size=90))
    theirs = r(
        SUMMARY
        + """
        of <- function(k) outer(d$x, k:0, "^") * outer(d$z, 0:k, "^")
        full <- lm(y ~ of(1) + of(2) + of(3) + of(4), d, weights = w)
        report(lm(y ~ of(1) + of(2), d, weights = w), p = anova(full)$P[1:4],
               raw = drop1(full, test = "F")$F[-1])
        """,
        d=frame,
    )
    keys = {"family": "trend_surface", "variable": ["x", "z"], "degree": {"q": 4}, "weights": "w"}
    ours = run(frame, **keys)
    assert column(ours, "p_value") == pytest.approx(theirs["p"], 1e-7, 0)
    assert column(run(frame, **keys, basis="power"), "f") == pytest.approx(theirs["raw"], 1e-7)
    assert ours.model.terms == ("x", "z", "x^2", "x * z", "z^2")
    assert_same_model(ours.model, theirs)
    assert ours.predict(frame).mean == pytest.approx(ours.model.fitted)


def test_unordered_candidates_agree_with_r(r):
    frame = data()
    theirs = r(
        SUMMARY + "report(lm(y ~ z + kind + I(x^3), d), "
        "F = drop1(lm(y ~ z + w + kind + t + I(x^3), d), test = 'F')$F[-(1:2)])",
        d=frame,
    )
    ours = run(frame, family="unordered", regressors="z", candidates=["w", "kind", "t", "x^3"])
    assert column(ours, "f") == pytest.approx(theirs["F"], 1e-8)
    assert (ours.degree, ours.selected, ours.limit) == (None, ("kind", "x^3"), 90**0.25)
    assert_same_model(ours.model, theirs)


@pytest.mark.parametrize("seed", range(6))
def test_aic_and_bic_search_every_subset(seed):
    rng, names = np.random.default_rng(seed), list("abcdefg")
    frame = pd.DataFrame(rng.normal(size=(30, 7)) + 2 * rng.normal(size=(30, 1)), columns=names)
    frame["y"] = frame[names] @ rng.normal(0, 0.3, 7) + rng.normal(size=30)
    subsets = [s for k in range(8) for s in itertools.combinations(names, k)]
    ssr = [np.linalg.lstsq(np.c_[np.ones(30), frame[list(s)]], frame.y)[1][0] for s in subsets]
    result = run(frame, family="unordered", candidates=names)
    for name, penalty in (("aic", 2), ("bic", np.log(30))):
        best = np.argmin(30 * np.log(ssr) + penalty * np.array([len(s) for s in subsets]))
        assert result.criteria[name].selected == subsets[best]


@pytest.mark.parametrize("basis", ["orthogonal", "power"])
@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_units_and_row_order_do_not_matter(basis, scale):
    frame, keys = data(), {"variable": "x", "degree": {"q": 10}, "regressors": "z", "basis": basis}
    other = frame.assign(x=frame.x * scale, z=frame.z / scale).sample(frac=1, random_state=0)
    assert column(run(other, **keys), "t") == pytest.approx(column(run(frame, **keys), "t"), 1e-7)


def test_terms_are_ordered_when_their_p_values_underflow():
    x = np.linspace(-1, 1, 5000)
    y = x + 30 * x**2 + np.random.default_rng(0).normal(0, 1e-3, 5000)
    result = run(pd.DataFrame({"x": x, "y": y}), **CUBIC)
    assert column(result, "p_value")[:2] == [0, 0]
    assert (result.stages[0].degree, result.degree) == (2, 2)
    assert "e-1" in result.summary()


def test_an_empty_model_can_be_chosen():
    frame = data().assign(y=np.random.default_rng(2).normal(size=90))
    result = run(frame, **CUBIC, intercept=False)
    assert (result.degree, result.model.coefficients) == (0, {})
    assert result.model.sigma == pytest.approx(np.sqrt((frame.y**2).mean()))
    assert Result.from_dict(json.loads(result.to_json())).predict(frame).mean.tolist() == [0] * 90


def test_predictions_flag_extrapolation_and_missing_values():
    with pytest.warns(ExtrapolationWarning):
        found = run(data(), **CUBIC).predict(pd.DataFrame({"x": [1.0, np.nan, 9.0]}))
    assert found.extrapolated.tolist() == [False, False, True]
    assert np.isnan(found.mean).tolist() == [False, True, False]


def test_then_carries_the_polynomial_on_and_takes_it_back():
    steps = [{"procedure": "constancy"}, {"procedure": "degree", **CUBIC, "method": "anderson"}]
    result = run(data(), **CUBIC, regressors="z", time="t", then=steps)
    assert result.then[0].model.estimates == pytest.approx(result.model.estimates)
    assert column(result.then[1], "t") == pytest.approx(column(result, "t"))


def test_simulated_power_is_the_noncentral_t():
    frame = data()
    truth = {"coefficients": {"x": 5, "x ^ 2": 0.3}, "sigma": 2}
    spec = BASE | {
        "variable": "x",
        "degree": {"m": 1, "q": 2},
        "simulate": truth,
        "directions": True,
    }
    rates = specreg.simulate(spec, frame, draws=4000).rates
    spread = np.sqrt(np.polyfit(frame.x, frame.x**2, 1, full=True)[1][0])
    power = stats.ncf.sf(stats.f.isf(0.05, 1, 87), 1, 87, (0.3 * spread / 2) ** 2)
    assert rates["recovery"].estimate == pytest.approx(
        power, abs=3.5 * rates["recovery"].monte_carlo_error
    )
    assert rates["overshoot"].estimate == 0
    assert rates["wrong_direction"].estimate < 0.003


def test_anderson_overshoots_at_exactly_its_level():
    spec = BASE | CUBIC | {"method": "anderson", "level": 0.2, "simulate": {"degree": 0}}
    rate = specreg.simulate(spec, data(12), draws=4000).rates["overshoot"]
    assert rate.estimate == pytest.approx(0.2, abs=3.5 * rate.monte_carlo_error)


def test_an_autoregression_is_simulated_recursively():
    spec = BASE | {"family": "autoregressive", "time": "t", "degree": {"q": 3}}
    truth = {"coefficients": {"lag(y, 1)": 0.3, "lag(y, 2)": 0.5}}
    rates = specreg.simulate(spec | {"simulate": truth}, data(400), draws=800).rates
    assert rates["undershoot"].estimate == 0
    assert rates["overshoot"].estimate == pytest.approx(0.05, abs=0.025)
    with pytest.raises(specreg.SpecregError, match="explodes"):
        specreg.simulate(spec | {"simulate": {"coefficients": {"lag(y, 1)": 30}}}, data(400))


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda d: d.assign(y=np.sin(d.t / 2) + d.y / 100), "Adjacent residuals are correlated"),
        (lambda d: d.assign(y=(d.x + 1) * (d.w + 5)), "spread grows"),
        (lambda d: d.assign(y=d.x**7 + d.w), "largest allowed"),
    ],
)
def test_notes(change, said):
    assert any(said in note for note in run(change(data()), **CUBIC, time="t").notes)
    assert not any(said in note for note in run(data(seed=1), **CUBIC, time="t").notes)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        (
            {"variable": "few"},
            "needs 6 distinct values of 'few', and the rows used have 4; use a q up to 3",
        ),
        ({"variable": "few", "intercept": False}, "non-zero values .* have 3"),
        ({"variable": "few + x * 1e-13"}, "cannot be told from"),
        ({"variable": "x * 1e60"}, "overflow"),
        ({"variable": "kind"}, "must be numeric"),
        ({"variable": ["x", "z"]}, "family: trend_surface"),
        ({"variable": ["x", "few"], "family": "trend_surface"}, "distinct values of 'few'"),
        ({"variable": ["x", "x^2"], "family": "trend_surface"}, "x\\^2 cannot be told"),
        (
            {"variable": ["x", "z"], "family": "trend_surface", "directions": True},
            "no one direction",
        ),
        (
            {"regressors": ["z", "x^2"]},
            "x\\^2 and the polynomial's terms up to x\\^2 are collinear",
        ),
        ({"regressors": ["z", "2 * z"]}, "z, 2 \\* z are collinear"),
        ({"regressors": "lag(x, 2)", "family": "distributed_lag"}, "lag\\(x, 2\\) are collinear"),
        ({"degree": {"m": 5, "q": 5}}, "nothing to test"),
        ({"degree": {"q": 89}}, "need 91 rows"),
        ({"degree": {"q": 90}, "family": "distributed_lag"}, "leave none"),
        ({"importance": [1, 2]}, "give 5, for degrees 1 to 5"),
        ({"limit": {"c": 2}}, "does not use `limit`"),
        ({"method": "consistent", "level": 0.1}, "does not use `level`"),
        ({"family": "autoregressive"}, "does not use `variable`"),
        ({"family": "unordered"}, "needs `candidates`"),
        ({"dependent": "1 + x^2"}, "exactly"),
        ({"simulate": {"degree": 6}}, "from m = 0 to q = 5"),
        ({"simulate": {"coefficients": {"x^9": 1}}}, "no coefficient 'x\\^9'"),
    ],
)
def test_refusals_come_when_planning(keys, said):
    with pytest.raises(specreg.SpecregError, match=said):
        specreg.plan(BASE | CUBIC | keys, data().assign(few=np.arange(90) % 4))


@pytest.mark.parametrize(
    ("name", "picture"),
    [
        ("cars", "curve"),
        ("nile", "curve"),
        ("sales", "lags"),
        ("lynx", "lags"),
        ("topography", "surface"),
        ("ozone", "stages"),
    ],
)
def test_examples_repeat_and_show_from_a_record(specs, name, picture):
    result = specreg.run(specs / f"degree-{name}.yaml")
    assert specreg.run(result.spec, result.plan.sources.data_file).to_json() == result.to_json()
    bare = Result.from_dict(json.loads(result.to_json(rows=False)))
    assert bare.summary() == result.summary()
    assert plots.available(bare)[0].name == picture
    assert all(plots.render(plot, bare).axes[0].has_data() for plot in plots.available(bare))
    arrays = DEGREE.model_data(result.plan.details, result.result, 1)
    assert arrays.x @ np.linalg.lstsq(arrays.x, arrays.y)[0] == pytest.approx(result.model.fitted)


@pytest.mark.parametrize(
    "far", [[1e4], [1e4] * 3, [-300, -300, 500, 500, 501]], ids=["one", "tied", "several"]
)
def test_isolated_values_do_not_corrupt_the_tests(far):
    rng = np.random.default_rng(3)
    x = np.append(rng.uniform(0, 1, 40), far)
    copies = rng.integers(1, 4, len(x))
    frame = pd.DataFrame({"x": x, "y": rng.normal(size=len(x)), "w": copies})
    # Whole weights give the fit of repeated rows, but for the residual degrees of freedom.
    t = exact_fit(np.repeat(x, copies), np.repeat(frame.y.to_numpy(), copies), 10)[1][1:]
    expected = np.array(t) * np.sqrt((len(x) - 11) / (copies.sum() - 11))
    keys = {"variable": "x", "weights": "w", "basis": "power"}
    assert column(run(frame, **keys, degree={"q": 10}), "t") == pytest.approx(expected, 1e-6)
    assert any("unreliable" in note for note in run(frame, **keys, degree={"m": 9, "q": 10}).notes)


def test_a_surface_that_rounding_would_corrupt_is_refused():
    frame = data(300)
    frame.loc[:1, "x"] = 1e4
    with pytest.raises(specreg.SpecregError, match="cannot carry degree 8; use a q below"):
        run(frame, family="trend_surface", variable=["x", "z"], degree={"q": 8})


def test_a_factors_levels_serve_as_the_constant():
    frame, keys = data().assign(x=lambda d: 1990 + 10 * d.x), {"variable": "x", "degree": {"q": 10}}
    usual = run(frame, **keys, regressors=["z", "kind"])
    levels = run(frame, **keys, regressors=["z", "kind"], intercept=False)
    assert column(levels, "t") == pytest.approx(column(usual, "t"), 1e-8)
    ours, theirs = levels.polynomial.centred, usual.polynomial.centred
    assert ours["kind[b]"].estimate == pytest.approx(
        theirs["intercept"].estimate + theirs["kind[b]"].estimate
    )
    assert levels.predict(frame).lower == pytest.approx(usual.predict(frame).lower)


@pytest.mark.parametrize("keys", [CUBIC, {"family": "trend_surface", "variable": ["x", "z"]}])
@pytest.mark.parametrize("controls", [[], ["w"]])
def test_a_polynomial_through_the_origin(keys, controls):
    frame = data()
    result = run(frame, **keys | {"degree": {"m": 3, "q": 4}}, regressors=controls, intercept=False)
    x = np.column_stack([frame.eval(term.replace("^", "**")) for term in result.model.terms])
    assert result.model.estimates == pytest.approx(np.linalg.lstsq(x, frame.y)[0], 1e-8)
    assert result.predict(frame).mean == pytest.approx(x @ result.model.estimates)
