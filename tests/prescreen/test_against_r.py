"""Estimates, errors and predictions against R."""

import numpy as np
import pandas as pd
import pytest

import specreg
from specreg.procedures.prescreen import PROCEDURE

SMOOTH = {
    "box_cox": ({"transform": "box_cox", "variable": "w"}, "(w^g - 1) / g", 0.5),
    "decay": ({"transform": "decay", "variable": "w"}, "exp(-g * w)", 0.3),
    "ramp": ({"transform": "ramp", "variable": "w"}, "pmax(g - w, 0)", 5),
    "expression": ({"expression": "w / (g + w)", "parameters": {"g": [0.1, 50]}}, "w / (g + w)", 3),
}


@pytest.fixture(scope="module")
def frame():
    rng = np.random.default_rng(11)
    w, x, v = rng.uniform(0.5, 10, 120), rng.normal(size=120), rng.uniform(0.5, 2, 120)
    group = rng.choice(list("abc"), 120)
    y = x + (group == "b") - 6 * np.exp(-0.3 * w) + 0.3 * rng.normal(size=120) / np.sqrt(v)
    return pd.DataFrame({"y": y, "x": x, "w": w, "v": v, "group": group})


def column(result, field):
    rows = [*result.coefficients.values(), *result.parameters.values()]
    return [getattr(row, field) for row in rows]


@pytest.mark.parametrize("name", SMOOTH)
def test_weighted_fits_and_both_gauss_newton_errors_match_nls(name, frame, fit, r):
    search, formula, start = SMOOTH[name]
    keys = {"regressors": ["x", "group"], "weights": "v", "test": False}
    plain, robust = fit(frame, search, **keys), fit(frame, search, covariance="robust", **keys)
    theirs = r(
        f"""
        d$gb <- d$group == "b"; d$gc <- d$group == "c"; g <- {start}
        start <- c(coef(lm(y ~ x + gb + gc + I({formula}), d)), g)
        m <- nls(y ~ a + b * x + c1 * gb + c2 * gc + z * ({formula}), d, weights = v,
                 start = setNames(start, c("a", "b", "c1", "c2", "z", "g")),
                 control = nls.control(tol = 1e-7, nDcentral = TRUE))
        auxiliary <- lm(m$m$resid() ~ m$m$gradient() - 1)
        g <- coef(m)[["g"]]
        known <- lm(y ~ x + group + I({formula}), d, weights = v)
        list(estimate = unname(coef(m)), error = unname(sqrt(diag(vcov(m)))), ssr = deviance(m),
             robust = unname(sqrt(diag(sandwich::vcovHC(auxiliary, "HC1")))), aic = AIC(m),
             bic = BIC(m), naive = unname(sqrt(diag(vcov(known)))), r2 = summary(known)$r.squared,
             f = anova(lm(y ~ x + group, d, weights = v), known)$F[2])
        """,
        d=frame,
    )
    assert column(plain, "estimate") == pytest.approx(theirs["estimate"], rel=1e-5)
    assert column(plain, "std_error") == pytest.approx(theirs["error"], rel=1e-5)
    assert column(robust, "std_error") == pytest.approx(theirs["robust"], rel=1e-5)
    naive = [c.std_error for c in plain.naive.coefficients.values()]
    assert naive == pytest.approx(theirs["naive"], rel=1e-5)
    ours = [plain.ssr, plain.aic, plain.bic, plain.r2, plain.test.statistic]
    assert ours == pytest.approx([theirs[key] for key in ("ssr", "aic", "bic", "r2", "f")], 1e-9)


def test_michaelis_menten_has_the_textbook_values(specs):
    # nls(rate ~ Vm * conc / (K + conc), Puromycin[1:12, ], c(Vm = 200, K = 0.05))
    result = specreg.run(specs / "prescreen-puromycin.yaml")
    assert column(result, "estimate") == pytest.approx([212.68, 0.06412], rel=1e-4)
    assert column(result, "std_error") == pytest.approx([6.947, 0.008281], rel=1e-4)


def test_two_knots_and_a_prediction_match_segmented(fit, r):
    rng = np.random.default_rng(2)
    w = rng.uniform(0, 10, 150)
    y = np.maximum(3 - w, 0) - np.maximum(7 - w, 0) + 0.1 * rng.normal(size=150)
    frame, knot = pd.DataFrame({"w": w, "y": y}), {"transform": "ramp", "variable": "w"}
    result = fit(frame, [knot, knot], regressors=["w"], test=False)
    theirs = r(
        """
        set.seed(1)
        s <- segmented::segmented(lm(y ~ w, d), ~w, psi = c(3, 7),
                                  control = segmented::seg.control(tol = 1e-12))
        new <- data.frame(w = c(1, 5, 9))
        list(knots = unname(s$psi[, 2]), errors = unname(s$psi[, 3]),
             mean = unname(predict(s, new, interval = "confidence")),
             new = unname(predict(s, new, interval = "prediction")))
        """,
        d=frame,
    )
    assert column(result, "estimate")[-2:] == pytest.approx(theirs["knots"], rel=1e-4)
    assert column(result, "std_error")[-2:] == pytest.approx(theirs["errors"], rel=1e-3)
    ours = result.predict(pd.DataFrame({"w": [1, 5, 9]}))
    mean = np.column_stack([ours.mean, ours.confidence_lower, ours.confidence_upper])
    assert mean == pytest.approx(np.array(theirs["mean"]), abs=1e-4)
    new = np.column_stack([ours.median, ours.lower, ours.upper])
    assert new == pytest.approx(np.array(theirs["new"]), abs=1e-4)


def test_breaks_in_level_and_slope_match_strucchange(fit, r):
    rng = np.random.default_rng(5)
    t, x = np.arange(1, 201), rng.normal(size=200)
    frame = pd.DataFrame({"t": t, "x": x, "y": x + 0.15 * x * (t <= 70) + rng.normal(size=200)})
    search = {"transform": "break", "slopes": ["x"]}
    keys = {"regressors": ["x"], "time": "t", "covariance": "kernel"}
    one = fit(frame, search, test={"draws": 9999}, **keys)
    two = fit(frame, [search, search], test=False, **keys)
    theirs = r(
        """
        library(strucchange)
        f <- Fstats(y ~ x, data = d)
        b <- breakpoints(y ~ x, data = d)
        list(wald = as.vector(f$Fstats), at = f$breakpoint, p = unname(sctest(f)$p.value),
             two = breakpoints(b, 2)$breakpoints, ssr = breakpoints(b, 2)$RSS)
        """,
        d=frame,
    )
    assert one.parameters["gamma"].estimate == theirs["at"]
    assert list(one.coefficients) == ["intercept", "x", "z", "z:x"]
    restricted = one.ssr * (1 + 2 * one.test.statistic / 196)
    assert (restricted / one.profile["gamma"].ssr - 1) * 196 == pytest.approx(theirs["wald"])
    assert 0.02 < theirs["p"] < 0.9
    # Theirs is for the largest F over a continuum of dates, so it is a little higher.
    assert theirs["p"] - 0.07 < one.test.p_value < theirs["p"]
    assert column(two, "estimate")[-2:] == theirs["two"]
    assert two.ssr == pytest.approx(theirs["ssr"])


def test_four_breaks_in_noise_match_the_dynamic_program(fit, r):
    frame = pd.DataFrame({"y": np.random.default_rng(6).normal(size=100)})
    result = fit(frame, [{"transform": "break", "trim": 0.1}] * 4, covariance="kernel", test=False)
    theirs = r(
        "library(strucchange); breakpoints(breakpoints(y ~ 1, 10, data = d), 4)[[1]]", d=frame
    )
    assert not result.exact
    assert column(result, "estimate")[-4:] == theirs


def test_kernel_errors_are_those_of_the_smoothed_regression(specs, fit, r):
    frame = pd.read_csv(specs / "data" / "nile.csv").rename(columns={"flow": "y"})
    result = fit(
        frame, {"transform": "break", "variable": "year"}, covariance="kernel", bandwidth=4
    )
    theirs = r(
        """
        sharp <- lm(y ~ I(year <= 1898), d)
        x <- with(d, cbind(1, pnorm(1898.5, year, 4), coef(sharp)[2] * dnorm(1898.5, year, 4)))
        sqrt(diag(solve(crossprod(x))) * deviance(sharp) / 97)
        """,
        d=frame,
    )
    assert column(result, "std_error") == pytest.approx(theirs)


def test_the_model_data_give_the_naive_fit_in_lm(frame, fit, r):
    result = fit(frame, SMOOTH["box_cox"][0], regressors=["x"], weights="v", test=False)
    data = PROCEDURE.model_data(result.plan.details, result.result, 1)
    table = pd.DataFrame(data.x, columns=data.names).assign(y=data.y, v=data.weights)
    theirs = r("unname(coef(summary(lm(y ~ x + z, d, weights = v))))", d=table)
    ours = [list(vars(c).values()) for c in result.naive.coefficients.values()]
    assert np.array(ours) == pytest.approx(np.array(theirs), rel=1e-8)
