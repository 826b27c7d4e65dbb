"""Each estimator and gate against R."""

import numpy as np
import pandas as pd
import pytest

import specreg
from specreg import procedures
from tests.subset.support import only, run, series, spec

TINY = 1e-40  # a level at which every model passes, so that its statistics are reported
LIBRARIES = "suppressMessages({library(lmtest); library(sandwich); library(car); library(tseries)})"
HELPERS = f"""{LIBRARIES}
both <- function(test) unname(c(test$statistic, test$p.value))
"""


def near(expected, rel=1e-8):
    return pytest.approx(np.array(expected, dtype=float), rel=rel)


def both(check):
    return np.array([check.statistic, check.p_value])


def errors(model):
    return np.array([coefficient.std_error for coefficient in model.coefficients.values()])


@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("weighted", [False, True])
def test_the_fit_and_every_residual_gate(r, intercept, weighted):
    """With weights, R's tests are run on the weighted variables, whose errors are even."""
    gates = ["jarque_bera", "durbin_watson", "outlier", "reset", "breusch_pagan"]
    tests = dict.fromkeys(gates, TINY) | {
        "chow": {"level": TINY, "first": "t <= 30"},
        "goldfeld_quandt": {"level": TINY, "size": 30, "order_by": "-a"},
        "breusch_godfrey": {"level": TINY, "order": 3},
        "standardized_residuals": {"limit": 9, "allow": 1},
    }
    data = series() if weighted else series().assign(w=1.0)
    data["y"] -= 0 if intercept else 14
    keys = {"weights": "w"} if weighted else {}
    model = only(data, ["a", "b", "c"], tests=tests, intercept=intercept, **keys)
    want = r(
        f"""{HELPERS}
        fit <- lm(y ~ a + b + c {"" if intercept else "- 1"}, d, weights = w); s <- summary(fit)
        X <- model.matrix(fit) * sqrt(d$w); z <- d$y * sqrt(d$w); even <- lm(z ~ X - 1)
        compare <- function(wider) unname(unlist(anova(even, wider)[2, c("F", "Pr(>F)")]))
        side <- if (dwtest(even)$statistic < 2) "greater" else "less"
        first <- d$t <= 30; powers <- outer(fitted(fit), 2:3, "^") * sqrt(d$w)
        worst <- outlierTest(fit, cutoff = Inf, n.max = 1)
        list(table = unname(coef(s)), fitted = unname(fitted(fit)),
          fit = c(s$r.squared, s$adj.r.squared, s$sigma, AIC(fit), BIC(fit)),
          standardized = unname(sort(abs(rstandard(fit)), decreasing = TRUE)[2]),
          tests = list(jarque_bera = both(jarque.bera.test(resid(even))),
            durbin_watson = both(dwtest(even, alternative = side, exact = TRUE, iterations = 200)),
            outlier = unname(c(abs(worst$rstudent), min(1, worst$bonf.p))),
            reset = compare(lm(z ~ X + powers - 1)),
            breusch_pagan = both(bptest(even, ~ a + b + c, data = d)),
            chow = compare(lm(z ~ X + I(X * first) - 1)),
            goldfeld_quandt = both(gqtest(even, fraction = 20, order.by = d$a)),
            breusch_godfrey = both(bgtest(even, order = 3))))""",
        d=data,
    )
    assert np.array([[*vars(c).values()] for c in model.coefficients.values()]) == near(
        want["table"]
    )
    assert [model.r2, model.adjusted_r2, model.sigma, model.aic, model.bic] == near(want["fit"])
    assert model.fitted == near(want["fitted"])
    assert model.tests["standardized_residuals"].statistic == near(want["standardized"])
    for name, values in want["tests"].items():
        assert both(model.tests[name]) == near(values, 1e-6), name


def test_factors_in_the_t_gate_reset_and_vif(r):
    data, tests = series(), {"t": 0.999, "vif": 100, "reset": TINY}
    model = only(data, ["a", "b", "kind"], tests=tests)
    want = r(
        f"""{HELPERS}
        fit <- lm(y ~ a + b + kind, d); both_factors <- lm(y ~ kind + factor(firm), d)
        list(f = unname(unlist(drop1(fit, test = "F")["kind", 5:6])), vif = max(vif(fit)[, 3])^2,
          weakest = max(drop1(fit, test = "F")[-1, 6]), reset = both(resettest(fit)),
          gvif = max(vif(both_factors)[, 3])^2)""",
        d=data,
    )
    assert both(model.factors["kind"]) == near(want["f"])
    assert model.tests["t"].p_value == near(want["weakest"])
    assert model.tests["vif"].statistic == near(want["vif"])
    assert both(model.tests["reset"]) == near(want["reset"], 1e-6)
    factors = only(data, ["kind", "factor(firm)"], tests={"vif": 100})
    assert factors.tests["vif"].statistic == near(want["gvif"])
    alone = only(data, ["kind"]).factors["kind"].p_value
    for level, passes in ((alone * 1.01, True), (alone * 0.99, False)):
        assert run(data, regressors=["kind"], tests={"t": level}).succeeded == passes


@pytest.mark.parametrize("weights", [None, "w"])
def test_robust_errors_feed_the_table_the_f_test_and_the_hypotheses(r, weights):
    estimators = {
        **{f"vcovHC(fit, 'HC{i}')": f"hc{i}" for i in range(4)},
        "NeweyWest(fit, lag = 5, prewhite = FALSE)": {"type": "hac", "lags": 5},
        "NeweyWest(fit, lag = 3, prewhite = FALSE)": "hac",
        "vcovCL(fit, ~ firm)": {"type": "cluster", "by": "firm"},
    }
    data = series()
    wanted = r(
        f"""{HELPERS}
        fit <- lm(y ~ a + b + kind, d, weights = {weights or "NULL"})
        f <- function(v, h) linearHypothesis(fit, h, vcov. = v)$F[2]
        lapply(list({", ".join(estimators)}), function(v) list(v = unname(v),
          kind = f(v, c("kindq", "kindr")), sum = f(v, "a + 2 * b = 1")))""",
        d=data,
    )
    for covariance, want in zip(estimators.values(), wanted, strict=True):
        keys = {"covariance": covariance} | ({"weights": weights} if weights else {})
        hypotheses = [{"condition": "a + 2 * b == 1", "level": TINY}]
        model = only(data, ["a", "b", "kind"], hypotheses=hypotheses, tests={"t": 0.999}, **keys)
        assert model.covariance == near(want["v"])
        assert model.factors["kind"].statistic == near(want["kind"])
        assert model.tests["hypothesis: a + 2 * b == 1"].statistic ** 2 == near(want["sum"])
        p_values = [model.coefficients[name].p_value for name in "ab"]
        assert model.tests["t"].p_value == near(max(*p_values, model.factors["kind"].p_value))
    assert model.inference_df == 11


def test_constraints_against_a_reparametrized_lm(r):
    data = series()
    keys = spec(
        regressors=["a", "b", "c", "w"],
        constraints=["a + 2 * b == 1", "w == 0.25"],
        tests=dict.fromkeys(["durbin_watson", "outlier"], TINY) | {"t": 0.999},
    )
    result = specreg.run(keys, data=data)
    model = result.models[0]
    want = r(
        f"""{HELPERS}
        fit <- lm(I(y - a - w / 4) ~ I(b - 2 * a) + c, d)
        list(beta = unname(coef(fit)), se = unname(sqrt(diag(vcov(fit)))), df = fit$df.residual,
          fit = c(sigma(fit), AIC(fit), BIC(fit)), outlier = max(abs(rstudent(fit))),
          dw = both(dwtest(fit, exact = TRUE, iterations = 200)))""",
        d=data,
    )
    (constant, b, c), (se_constant, se_b, se_c) = want["beta"], want["se"]
    assert model.estimates == near([constant, 1 - 2 * b, b, c, 0.25])
    assert errors(model) == near([se_constant, 2 * se_b, se_b, se_c, 0])
    assert np.isnan(model.coefficients["w"].t) and model.df == want["df"]
    assert [model.sigma, model.aic, model.bic] == near(want["fit"])
    assert model.tests["outlier"].statistic == near(want["outlier"])
    assert both(model.tests["durbin_watson"]) == near(want["dw"], 1e-6)
    arrays = procedures.find("subset").model_data(result.plan.details, result.result, 1)
    solution = np.linalg.lstsq(arrays.x, arrays.y - arrays.offset)[0]
    assert solution == near([model.coefficients[name].estimate for name in arrays.names])


@pytest.mark.parametrize(
    ("box_cox", "formula", "jacobian"),
    [
        ({"apply_to": "regressors"}, "y ~ bc(a) + bc(b) + kind", 0),
        ({"apply_to": "both"}, "bc(y) ~ bc(a) + bc(b) + kind", 1),
        ({"apply_to": "both", "terms": ["b"]}, "bc(y) ~ a + bc(b) + kind", 1),
    ],
)
def test_box_cox_on_regressors_and_predictions(r, box_cox, formula, jacobian):
    data, new = series(), series(6, seed=8)
    keys = {"box_cox": {"lambda": [0.3]} | box_cox, "weights": "w"}
    result = run(data, regressors=["a", "b", "kind"], **keys)
    want = r(
        f"""bc <- function(x) (x^0.3 - 1) / 0.3
        back <- function(z) if ({jacobian}) pmax(1 + 0.3 * z, 0)^(1 / 0.3) else z
        fit <- lm({formula}, d, weights = w)
        single <- predict(fit, new, interval = "prediction", level = 0.9, weights = new$w)
        centre <- predict(fit, new, interval = "confidence", level = 0.9)
        average <- mapply(function(m, s) integrate(function(z) back(m + s * z) * dnorm(z), -12, 12,
          rel.tol = 1e-11)$value, single[, 1], sigma(fit) / sqrt(new$w))
        list(beta = unname(coef(fit)), aic = AIC(fit) + {jacobian} * 1.4 * sum(log(d$y)),
          fitted = unname(back(fitted(fit))), mean = unname(average),
          limits = matrix(back(cbind(single, centre[, 2:3])), 6))""",
        d=data,
        new=new,
    )
    model = result.models[0]
    assert model.estimates == near(want["beta"])
    assert model.aic == near(want["aic"]) and model.fitted == near(want["fitted"])
    predicted = result.predict(new, level=0.9).to_frame()
    limits = ["median", "lower", "upper", "confidence_lower", "confidence_upper"]
    assert predicted[limits].to_numpy() == near(want["limits"])
    assert predicted["mean"].to_numpy() == near(want["mean"])


def test_lagged_dependent_variables(r):
    data = series(400)
    terms = ["lag(y)", "lag(y, 2)", "a", "lag(a, 2)"]
    tests = {"durbin_watson": TINY, "stable_lags": True, "dynamic_simulation": 99}
    model = only(data, terms, tests=tests, box_cox={"lambda": [0]})
    second = only(data, terms[1:], tests=tests, box_cox={"lambda": [0]})
    want = r(
        f"""{HELPERS}
        z <- log(d$y); n <- 398; e <- data.frame(z = z[3:400], z1 = z[2:399], z2 = z[1:398],
          a = d$a[3:400], a1 = d$a[1:398])
        fit <- lm(z ~ z1 + z2 + a + a1, e); b <- coef(fit)
        h <- (1 - dwtest(fit)$statistic / 2) * sqrt(n / (1 - n * vcov(fit)[2, 2]))
        path <- exp(stats::filter(b[1] + b[4] * e$a + b[5] * e$a1, b[2:3], "r", init = z[2:1]))
        list(beta = unname(b), h = unname(h), root = 1 / min(Mod(polyroot(c(1, -b[2:3])))),
          long = unname(unlist(deltaMethod(fit, "(a + a1) / (1 - z1 - z2)")[1:2])),
          errors = c(sqrt(mean((path - d$y[3:400])^2)), 100 * mean(abs(path / d$y[3:400] - 1))),
          alternative = both(bgtest(lm(z ~ z2 + a + a1, e), type = "F")))""",
        d=data,
    )
    assert model.estimates == near(want["beta"]) and "durbin_watson" not in model.tests
    h, alternative = model.tests["durbin_h"], second.tests["durbin_h"]
    assert (h.method, h.statistic) == ("h", near(want["h"]))
    assert alternative.method == "alternative"
    assert [alternative.statistic**2, 2 * alternative.p_value] == near(want["alternative"])
    dynamics, effect = model.dynamics, model.dynamics.long_run["a"]
    assert [dynamics.largest_root, model.tests["stable_lags"].statistic] == near([want["root"]] * 2)
    assert [effect.estimate, effect.std_error] == near(want["long"])
    assert [dynamics.simulation_rmse, dynamics.simulation_mape] == near(want["errors"])
    assert model.tests["dynamic_simulation"].statistic == near(want["errors"][0])


def test_durbins_alternative_test_stands_in_where_h_is_undefined(r):
    data = series().assign(y1=lambda d: d.y.shift(), near=lambda d: d.y.shift() + 0.1 * d.c)
    model = only(data, ["y1", "near"], tests={"durbin_watson": TINY})
    assert 79 * model.coefficients["y1"].std_error ** 2 > 1
    want = r(f'{HELPERS}\nboth(bgtest(lm(y ~ y1 + near, d[-1, ]), type = "F"))', d=data)
    check = model.tests["durbin_h"]
    assert check.method == "alternative"
    assert [check.statistic**2, 2 * check.p_value] == near(want)


def test_the_constancy_gate_is_the_constancy_procedure():
    data = series().drop(index=[20, 21])
    keys = {"time": "t", "weights": "w", "regressors": ["a", "b"]}
    check = run(data, tests={"constancy": 0.001}, **keys).models[0].tests["constancy"]
    lmpi = specreg.run(spec(**keys, level=0.001) | {"procedure": "constancy"}, data=data).lmpi
    assert [*both(check), check.critical] == near([*both(lmpi), lmpi.critical], 1e-6)
    assert not run(data, tests={"constancy": lmpi.p_value * 1.01}, **keys).succeeded


def test_longley_agrees_with_the_certified_values():
    """NIST's Statistical Reference Datasets, linear regression, Longley."""
    from statsmodels.datasets import longley

    data = pd.DataFrame(longley.load_pandas().data)
    result = run(
        data, dependent="TOTEMP", regressors=[{"any_of": list(data.columns[1:])}], rank={"top": 63}
    )
    model = next(model for model in result.models if len(model.terms) == 6)
    estimates = [-3482258.63459582, 15.0618722713733, -0.358191792925910e-1, -2.02022980381683]
    estimates += [-1.03322686717359, -0.511041056535807e-1, 1829.15146461355]
    deviations = [890420.383607373, 84.9149257747669, 0.334910077722432e-1, 0.488399681651699]
    deviations += [0.214274163161675, 0.226073200069370, 455.478499142212]
    assert model.estimates == near(estimates, 1e-12)
    assert errors(model) == near(deviations, 1e-12)
    assert [model.sigma, model.r2] == near([304.854073561965, 0.995479004577296], 1e-12)
