"""The procedure against R, and against dense linear algebra on awkward designs."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from scipy.linalg import null_space
from scipy.optimize import minimize_scalar

import specreg
from specreg.report import plots
from specreg.result import Result

BASE = {"specreg": 1, "procedure": "constancy", "dependent": "y", "time": "t"}
AWKWARD = {"regressors": ["x", "z", "kind"], "varying": ["x", "intercept"], "weights": "w"}
G = np.array([[2.0, 0.5], [0.5, 1.0]])


def series(n=60, seed=0):
    """Drifting coefficients, with a factor, weights and gaps in time."""
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"t": np.cumsum(rng.geometric(0.8, n)), "w": rng.uniform(0.5, 2, n)})
    frame["x"], frame["z"] = rng.normal(1, 1, (2, n))
    frame["kind"] = rng.choice(list("abc"), n)
    walks = rng.normal(size=(2, n)).cumsum(axis=1) * 4 / n**0.75
    frame["y"] = walks[0] + walks[1] * frame.x + frame.z + rng.normal(size=n) / np.sqrt(frame.w)
    return frame


def run(frame, **keys):
    return specreg.run(BASE | keys, frame)


class Dense:
    """The model of AWKWARD with T-by-T matrices."""

    def __init__(self, frame, g_matrix):
        root = np.sqrt(frame.w.to_numpy())
        columns = [np.ones(len(frame)), frame.x, frame.z, frame.kind == "b", frame.kind == "c"]
        self.x, self.y = np.column_stack(columns) * root[:, None], frame.y.to_numpy() * root
        self.a, self.g_matrix, self.t = self.x[:, [1, 0]], g_matrix, frame.t.to_numpy()
        self.v = np.minimum.outer(self.t, self.t) * (self.a @ g_matrix @ self.a.T)
        z = null_space(self.x.T)
        self.values, vectors = np.linalg.eigh(z.T @ self.v @ z)
        self.parts = (vectors.T @ z.T @ self.y) ** 2

    def log_likelihood(self, rho):
        scales = 1 + rho * self.values
        ratio = (self.parts / scales).sum() / self.parts.sum()
        return -(np.log(scales).sum() + len(scales) * np.log(ratio)) / 2

    def path(self, rho, k):
        """The best linear unbiased predictor of varying coefficient k, and its error variance."""
        inverse = np.linalg.inv(np.eye(len(self.y)) + rho * self.v)
        gls = np.linalg.inv(self.x.T @ inverse @ self.x)
        b = gls @ self.x.T @ inverse @ self.y
        cross = rho * np.minimum.outer(self.t, self.t) * (self.a @ self.g_matrix)[:, k]
        left = np.eye(5)[1 - k] - cross @ inverse @ self.x
        variance = rho * self.t * self.g_matrix[k, k] - ((cross @ inverse) * cross).sum(axis=1)
        variance += ((left @ gls) * left).sum(axis=1)
        e = self.y - self.x @ b
        return b[1 - k] + cross @ inverse @ e, variance * (e @ inverse @ e) / len(self.parts)


def test_tests_agree_with_r(r):
    frame = series()
    theirs = r(
        """
        fit <- lm(y ~ x + z + kind, d, weights = w)
        X <- model.matrix(fit) * sqrt(d$w); A <- X[, 2:1]; e <- weighted.residuals(fit)
        V <- outer(d$t, d$t, pmin) * (A %*% matrix(c(2, .5, .5, 1), 2) %*% t(A))
        Z <- qr.Q(qr(X), complete = TRUE)[, -(1:5)]; s <- eigen(t(Z) %*% V %*% Z, TRUE)
        u <- drop(t(s$vectors) %*% t(Z) %*% e)^2; L <- drop(e %*% V %*% e) / sum(e^2)
        best <- sum(u) / sum(u / (1 + .02 * s$values))
        above <- function(w) mgcv::psum.chisq(0, w / max(abs(w)), tol = 1e-10, nlim = 1e6)
        list(L = L, p = above(s$values - L), f = mean(u[1:4]) / mean(u[-(1:4)]), best = best,
             best_p = above(1 - best / (1 + .02 * s$values)), b = unname(coef(fit)))
        """,
        d=frame,
    )
    ours = run(frame, **AWKWARD, G=G.tolist(), g=4, rho=0.02)
    assert ours.lmpi.statistic == pytest.approx(theirs["L"], 1e-10)
    assert ours.lmpi.p_value == pytest.approx(theirs["p"], 1e-5, 0)
    assert ours.lamotte_mcwhorter[0].statistic == pytest.approx(theirs["f"], 1e-9)
    assert ours.point_optimal[0].statistic == pytest.approx(theirs["best"], 1e-10)
    assert ours.point_optimal[0].p_value == pytest.approx(theirs["best_p"], 1e-4, 0)
    assert ours.model.estimates == pytest.approx(theirs["b"], 1e-10)


def test_the_nile_agrees_with_kpss_structts_and_gls(r, specs):
    theirs = r(
        """
        level <- StructTS(Nile, "level"); y <- c(Nile)
        ar <- nlme::gls(y ~ 1, correlation = nlme::corAR1())
        list(kpss = urca::ur.kpss(Nile, use.lag = 0)@teststat, variances = unname(level$coef),
             path = c(tsSmooth(level)), gain = c(logLik(ar) - logLik(nlme::gls(y ~ 1))),
             phi = unname(coef(ar$modelStruct$corStruct, FALSE)))
        """
    )
    ours = specreg.run(specs / "constancy-nile.yaml")
    drift, path = ours.drift, ours.drift.paths["intercept"]
    assert ours.limiting.statistic == pytest.approx(theirs["kpss"], 1e-10)
    assert [path.step_sd**2, drift.sigma**2] == pytest.approx(theirs["variances"], 1e-3)
    assert path.estimate == pytest.approx(theirs["path"], 1e-4)
    assert drift.autoregression.phi == pytest.approx(theirs["phi"], 1e-4)
    assert drift.autoregression.log_likelihood == pytest.approx(theirs["gain"], 1e-7)


@pytest.mark.parametrize("n", [60, 520])
@pytest.mark.parametrize("g_matrix", [G, np.array([[1.0, -2], [-2, 4]]), np.diag([3.0, 0])])
def test_the_drift_agrees_with_dense_algebra(n, g_matrix):
    frame = series(n)
    dense, ours = Dense(frame, g_matrix), run(frame, **AWKWARD, G=g_matrix.tolist(), g=2)
    drift = ours.drift
    best = minimize_scalar(lambda x: -dense.log_likelihood(np.exp(x)), (-8, -6), tol=1e-10)
    assert drift.rho == pytest.approx(np.exp(best.x), 1e-5)
    assert drift.log_likelihood == pytest.approx(-best.fun, 1e-8)
    for end in (drift.lower, drift.upper):
        fall = 2 * (drift.log_likelihood - dense.log_likelihood(end))
        assert fall == pytest.approx(3.841459, 1e-5) if end else fall < 3.841459
    f = dense.parts[-2:].mean() / dense.parts[:-2].mean()
    assert ours.lamotte_mcwhorter[0].statistic == pytest.approx(f, 1e-8)
    for k, path in enumerate(drift.paths.values()):
        estimate, variance = dense.path(drift.rho, k)
        assert path.estimate == pytest.approx(estimate, abs=1e-8)
        assert path.std_error**2 == pytest.approx(variance, 1e-7)


def test_the_default_g_is_the_inverse_second_moment():
    frame = series()
    a = Dense(frame, G).a
    expected = np.linalg.inv(a.T @ a / len(a))
    default, stated = run(frame, **AWKWARD), run(frame, **AWKWARD, G=expected.tolist())
    assert pytest.approx(expected) == default.G
    assert default.lmpi.p_value == pytest.approx(stated.lmpi.p_value, 1e-7, 0)


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_units_and_row_order_do_not_matter(scale):
    frame = series()
    plain = run(frame, **AWKWARD)
    other = frame.assign(x=frame.x * scale, y=frame.y / scale, w=frame.w * scale)
    scaled = run(other.sample(frac=1, random_state=0), **AWKWARD)
    assert scaled.to_frame().p_value.tolist() == pytest.approx(
        plain.to_frame().p_value.tolist(), 1e-6, 0
    )
    assert scaled.drift.paths["x"].last * scale**2 == pytest.approx(
        plain.drift.paths["x"].last, 1e-5
    )


def test_g_may_mix_very_different_units():
    frame = series()
    plain = run(frame, **AWKWARD, G=[2, 1])
    scaled = run(frame.assign(x=frame.x * 1e9), **AWKWARD, G=[2e-18, 1])
    assert scaled.lmpi.statistic == pytest.approx(plain.lmpi.statistic, 1e-10)


def test_the_walk_steps_through_dropped_rows():
    frame = series().assign(t=np.arange(60))
    kept = frame.drop(range(20, 35))
    frame.loc[20:34, "y"] = np.nan
    e = (kept.y - kept.y.mean()).to_numpy()
    expected = e @ np.minimum.outer(kept.index, kept.index.to_numpy()) @ e / (e @ e)
    untimed = specreg.run({key: BASE[key] for key in BASE if key != "time"}, frame)
    for result in (run(frame), run(kept), untimed):
        assert result.lmpi.statistic == pytest.approx(expected)
        assert any("15 of 60 periods" in note for note in result.notes)


def test_repeated_eigenvalues_enter_f_together():
    frame = series(48).assign(t=np.arange(48), kind=list("abcd") * 12)
    result = run(frame, regressors="kind", intercept=False, g=2)
    seasons = frame.y.to_numpy().reshape(12, 4)
    cosines = np.sqrt(2 / 12) * np.cos(np.pi * np.outer([1, 2], np.arange(12) + 0.5) / 12)
    top = ((cosines @ seasons) ** 2).sum()
    f = (top / 8) / ((12 * seasons.var(axis=0).sum() - top) / 36)
    test = result.lamotte_mcwhorter[0]
    assert (test.df1, test.df2) == (8, 36)
    assert [test.statistic, test.p_value] == pytest.approx([f, stats.f.sf(f, 8, 36)])


def test_the_limit_for_two_walks_is_a_theta_series():
    result = run(series(seed=3), regressors="x")
    k = np.arange(1, 50)
    tail = (
        2 * ((-1.0) ** (k + 1) * np.exp(-((np.pi * k) ** 2) * result.limiting.statistic / 2)).sum()
    )
    assert result.limiting.p_value == pytest.approx(tail, 1e-6, 0)
    critical = special.kolmogi(0.05) ** 2 * 4 / np.pi**2
    assert result.limiting.critical == pytest.approx(critical, 1e-6)


def test_simulated_rates_are_the_exact_ones():
    spec = BASE | AWKWARD | {"rho": 0.01, "g": 3, "simulate": {"rho": 0.01}}
    exact = next(at for at in specreg.run(spec, series()).power if at.rho == 0.01)
    rates = specreg.simulate(spec, series(), draws=20_000).rates
    expected = [0.05] * 3 + [exact.lmpi, *exact.lamotte_mcwhorter, exact.envelope]
    for rate, value in zip(rates.values(), expected, strict=True):
        assert rate.estimate == pytest.approx(value, abs=3.5 * rate.monte_carlo_error)


def test_autocorrelation_alone_rejects_and_is_noticed():
    rng, y = np.random.default_rng(2), np.zeros(300)
    for t in range(1, 300):
        y[t] = 0.6 * y[t - 1] + rng.normal()
    frame = pd.DataFrame({"t": np.arange(300), "y": y})
    assert any("fit better than the drift" in note for note in run(frame).notes)
    rates = specreg.simulate(BASE | {"simulate": {"rho": 0, "phi": 0.6}}, frame).rates
    # The limit is (1 + phi) / (1 - phi) = 4 times Cramér-von Mises, whose median is .119.
    assert rates["size_lmpi"].estimate == pytest.approx(0.5, abs=0.06)


@pytest.mark.parametrize("lag", ["lag(y)", "before"])
def test_a_lagged_dependent_variable_is_noticed(lag):
    frame = series().assign(t=np.arange(60), before=lambda d: d.y.shift())
    assert any("approximate" in note for note in run(frame, regressors=lag).notes)
    assert not any("approximate" in note for note in run(frame, regressors="lag(x)").notes)


def test_a_pure_random_walk_has_no_upper_limit():
    y = np.random.default_rng(0).normal(size=80).cumsum().cumsum()
    result = run(pd.DataFrame({"t": np.arange(80), "y": y}))
    assert result.drift.upper is None
    assert result.drift.paths["intercept"].estimate == pytest.approx(y, abs=1e-3)
    assert any("top of its range" in note for note in result.notes)


@pytest.mark.parametrize("seed", range(12))
def test_tiny_samples_at_any_level(seed):
    n, level = 3 + seed % 4, (1e-12, 0.001, 0.4)[seed % 3]
    result = run(series(n, seed), level=level)
    assert all(at.envelope > max(at.lmpi, *at.lamotte_mcwhorter) - 1e-7 for at in result.power)
    assert result.lmpi.reject == (result.lmpi.statistic > result.lmpi.critical)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"regressors": "x", "varying": "z"}, "'z' is not a coefficient"),
        ({"regressors": "kind", "varying": ["kind", "kind[b]"]}, "listed twice"),
        ({"regressors": "x", "intercept": False, "varying": "intercept"}, "intercept: false"),
        ({"intercept": False}, "no coefficient"),
        ({"regressors": ["x", "z", "x + z"]}, "x, z, x \\+ z are collinear"),
        ({"regressors": "x", "G": [[1, 2], [2, 1]]}, "not positive semi-definite"),
        ({"regressors": "x", "G": [[0, 1], [1, 1]]}, "not positive semi-definite"),
        ({"regressors": "x", "G": [[1, 0.5], [0, 1]]}, "symmetric"),
        ({"regressors": "x", "G": [1, 2, 3]}, "2 by 2, for intercept, x"),
        ({"regressors": "x", "G": [0, 0]}, "largest entry"),
        ({"g": 59}, "use a g up to 58"),
        ({"rho": 1e9}, "use a rho below"),
        ({"rho": 1e-20}, "is the LMPI test"),
        ({"regressors": "(x == max(x, 2.8))", "varying": "(x == max(x, 2.8))"}, "single row"),
        ({"dependent": "2 * x", "regressors": "x"}, "exactly"),
        ({"dependent": "0"}, "exactly"),
        ({"sample": "x > 2.8"}, "needs 3 rows"),
    ],
)
def test_refusals_come_when_planning(keys, said):
    frame = series()
    frame["x"] = frame.x.clip(upper=2.5).mask(frame.index == 7, 3.0)
    with pytest.raises(specreg.SpecregError, match=said):
        specreg.plan(BASE | keys, frame)


@pytest.mark.parametrize("name", ["nile", "seatbelts", "returns"])
def test_examples_repeat_and_show_from_a_record(specs, name):
    result = specreg.run(specs / f"constancy-{name}.yaml")
    again = specreg.run(result.spec, specs / "data" / f"{name}.csv")
    assert again.to_json() == result.to_json()
    bare = Result.from_dict(json.loads(result.to_json(rows=False)))
    assert bare.summary() == result.summary()
    assert [plot.name for plot in plots.available(bare)] == ["power"]
    figure = plots.render(plots.available(result)[0], result)
    assert len(figure.axes) == len(result.varying)


def test_the_interval_is_found_around_a_sharp_peak():
    t = np.arange(800)
    y = 10 * np.cos(np.pi * t / 800) + np.random.default_rng(0).normal(0, 0.3, 800)
    drift = run(pd.DataFrame({"t": t, "y": y})).drift
    assert drift.rho / 2 < drift.lower < drift.rho < drift.upper < 2 * drift.rho
