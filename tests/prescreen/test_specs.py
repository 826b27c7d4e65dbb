"""Specs as users write them: awkward data, refusals, notes, and what is shown."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import specreg
from specreg.outcome import Outcome
from specreg.procedures.prescreen import PROCEDURE, grid
from specreg.report import plots, views

BREAK = {"transform": "break", "variable": "w"}
RAMP = {"transform": "ramp", "variable": "w"}
POWER = {"transform": "box_cox", "variable": "w"}
DECAY = {"transform": "decay", "variable": "w"}
JUMP = {"expression": "w <= c", "parameters": {"c": [2, 9]}}
QUICK = {"bootstrap": {"draws": 39}}
EXAMPLES = sorted((Path(__file__).parents[2] / "specs").glob("prescreen-*.yaml"))


def sample(mean=lambda w: 4 / w, n=80, seed=0, noise=0.2):
    rng = np.random.default_rng(seed)
    w, x = np.round(rng.uniform(1, 10, n), 1), rng.normal(size=n)
    frame = pd.DataFrame({"t": np.arange(1901, 1901 + n), "w": w, "x": x, "twice": 2 * x})
    return frame.assign(y=mean(w) + noise * rng.normal(size=n), group=np.resize(list("abc"), n))


def gammas(result):
    return [p.estimate for p in result.parameters.values()]


@pytest.mark.parametrize("seed", range(8))
def test_ties_and_missing_rows_give_the_brute_force_break(seed, fit):
    frame, rng = sample(seed=seed, noise=2), np.random.default_rng(seed)
    for name in "wxy":
        frame.loc[rng.choice(80, 5), name] = np.nan
    search = BREAK | {"slopes": ["group"], "range": [3, 8]}
    result = fit(frame, search, regressors=["x", "group"], covariance="kernel", test=False)
    kept = frame.dropna()
    levels = pd.get_dummies(kept.group, dtype=float).to_numpy()

    def ssr(gamma):
        design = np.column_stack([kept.x, levels, levels * (kept[["w"]] <= gamma).to_numpy()])
        return np.linalg.lstsq(design, kept.y)[1].sum() or np.inf

    best = min(kept.w[kept.w.between(3, 8)], key=ssr)
    assert (gammas(result), result.ssr) == ([best], pytest.approx(ssr(best)))
    assert list(result.coefficients)[-3:] == ["z", "z:group[b]", "z:group[c]"]


@pytest.mark.parametrize("seed", range(4))
def test_missing_rows_give_the_brute_force_knot(seed, fit):
    frame = sample(seed=seed, noise=1)
    frame.loc[[1, 7], "w"] = frame.loc[[7, 30], "y"] = np.nan
    result, kept = fit(frame, RAMP | {"range": [2, 9]}, test=False), frame.dropna()
    knots = np.linspace(2, 9, 7001)
    z = np.maximum(knots[:, None] - kept.w.to_numpy(), 0)
    z, y = z - z.mean(axis=1, keepdims=True), (kept.y - kept.y.mean()).to_numpy()
    ssr = y @ y - (z @ y) ** 2 / (z * z).sum(axis=1)
    assert ssr.min() * (1 - 1e-6) <= result.ssr <= ssr.min() * (1 + 1e-12)
    assert gammas(result) == pytest.approx([knots[ssr.argmin()]], abs=1e-3)


@pytest.mark.parametrize(
    ("times", "label", "range_"),
    [
        ([f"{1990 + i // 4}Q{i % 4 + 1}" for i in range(80)], "1997Q3", ["1992Q1", "2005Q4"]),
        (pd.date_range("2020-01-01", periods=80), "2020-01-31", ["2020-01-10", "2020-03-01"]),
        (list(range(1901, 1981)), "1931", [1910, 1970]),
    ],
)
def test_a_break_is_dated_by_its_own_row(times, label, range_, fit):
    frame = sample(lambda w: 3.0 * (np.arange(80) <= 30)).assign(t=times)
    frame.loc[[2, 3, 10], "y"] = np.nan
    search = {"transform": "break", "range": range_}
    result = fit(frame.sample(frac=1, random_state=1), search, time="t", **QUICK)
    assert result.parameters["gamma"].label == label
    assert result.parameters["gamma"].interval_labels == (label, label)
    assert f"after t {label}" in result.summary()
    ours = result.predict(frame.iloc[[30, 31]])
    assert ours.mean == pytest.approx([frame.y[:31].mean(), frame.y[31:].mean()])


def test_a_break_may_lie_along_dates_that_repeat(fit):
    frame = sample(lambda w: 3.0 * (np.arange(80) % 20 < 7))
    frame["t"] = np.tile(pd.date_range("2020-01-01", periods=20), 4)
    search = {"transform": "break", "variable": "t", "range": ["2020-01-03", "2020-01-15"]}
    assert fit(frame, search, **QUICK).parameters["gamma"].label == "2020-01-07"


def test_a_knot_between_dates_names_both(fit):
    frame = sample(lambda w: np.maximum(30.5 - np.arange(80), 0))
    frame["t"] = [f"{1990 + i // 4}Q{i % 4 + 1}" for i in range(80)]
    assert "a knot between 1997Q3 and 1997Q4;" in repr(fit(frame, {"transform": "ramp"}, time="t"))


def test_a_break_in_file_order_is_reported_by_its_line(fit, tmp_path):
    frame = sample(lambda w: 3.0 * (np.arange(80) <= 30))
    frame.loc[[2, 3], "y"] = np.nan
    frame.to_csv(tmp_path / "d.csv", index=False)
    result = fit(tmp_path / "d.csv", {"transform": "break"}, **QUICK)
    assert result.parameters["gamma"].label == "line 32"
    with pytest.raises(specreg.SpecregError, match="give the spec a `time`"):
        result.predict(frame)


@pytest.mark.parametrize("factor", [1e9, 1e-9])
@pytest.mark.parametrize(
    ("search", "powers"),
    [
        (BREAK | {"slopes": ["x"]}, [1]),
        (RAMP, [1]),
        (POWER, [0]),
        (DECAY, [-1]),
        ([RAMP, RAMP], [1, 1]),
        ({"candidates": ["w", "1 / w", "t"]}, [0]),
    ],
)
def test_units_change_nothing(search, powers, factor, fit):
    frame, keys = sample(), {"regressors": ["x"], **QUICK}
    scaled = frame.assign(w=frame.w * factor, x=frame.x / factor, y=frame.y * factor)
    one, other = fit(frame, search, **keys), fit(scaled, search, **keys)
    assert gammas(other) == pytest.approx(gammas(one) * factor ** np.array(powers), 1e-6, 0)
    assert other.ssr == pytest.approx(one.ssr * factor**2, 1e-10, 0)
    assert other.coefficients["x"].t == pytest.approx(one.coefficients["x"].t, 1e-5)
    assert other.test.critical == pytest.approx(one.test.critical, 1e-5)
    assert other.predict(scaled).upper == pytest.approx(one.predict(frame).upper * factor, 1e-5, 0)


def test_shuffled_rows_give_the_same_result_when_time_is_set(fit):
    frame, keys = sample(), {"time": "t", **QUICK}
    one, other = fit(frame, BREAK, **keys), fit(frame.sample(frac=1, random_state=0), BREAK, **keys)
    assert one.to_dict()["result"] == other.to_dict()["result"]


def test_whole_weights_are_repeated_rows(fit):
    frame = sample().assign(v=np.resize([1, 2, 3], 80))
    search = [RAMP | {"range": [2, 9]}, {"candidates": ["x", "t"]}]
    one = fit(frame, search, weights="v", **QUICK)
    other = fit(frame.loc[frame.index.repeat(frame.v)].reset_index(), search, **QUICK)
    assert [*one.estimates, *gammas(one)] == pytest.approx([*other.estimates, *gammas(other)])


def test_a_grid_too_large_to_keep_gives_the_same_fit(fit, monkeypatch):
    frame = sample(n=9000)
    kept = fit(frame, POWER, weights="w")
    monkeypatch.setattr(grid, "_MOST_KEPT", 0)
    assert fit(frame, POWER, weights="w").to_json() == kept.to_json()


@pytest.mark.parametrize(
    ("expression", "search"),
    [("max(c - w, 0)", RAMP), ("w <= c", BREAK), ("exp(-c * w / 10)", None), ("w^(c - 4)", None)],
)
def test_an_expression_finds_what_its_transform_does(expression, search, fit):
    if search is None:
        search = (
            DECAY | {"range": [0.2, 0.9]} if "exp" in expression else POWER | {"range": [-2, 5]}
        )
    else:
        search = search | {"range": [2, 9]}
    ours = fit(sample(), {"expression": expression, "parameters": {"c": [2, 9]}}, **QUICK)
    assert ours.ssr == pytest.approx(fit(sample(), search, **QUICK).ssr, rel=1e-9)


def test_an_expression_may_hold_lags_and_text_comparisons(fit):
    frame = sample()
    frame["y"] = 2 * (frame.x + 0.4 * frame.x.shift() + 0.16 * (frame.group == "a"))
    search = {"expression": 'x + d * lag(x) + d^2 * (group == "a")', "parameters": {"d": [0, 1]}}
    result = fit(frame.fillna(0), search, time="t")
    assert (result.n, gammas(result)) == (79, pytest.approx([0.4]))
    assert any("exactly" in note for note in result.notes)


@pytest.mark.parametrize(
    "search", [BREAK | {"slopes": ["x"]}, RAMP, POWER, DECAY, {"candidates": ["log(w)", "w"]}]
)
def test_a_later_step_takes_the_chosen_model(search, fit):
    step = {"procedure": "prescreen", "search": {"candidates": ["t", "group == 'a'"]}, **QUICK}
    first = fit(sample(), search, then=[step], **QUICK)
    test = first.then[0].test
    assert first.then[0].ssr * (1 + test.statistic / test.df2) == pytest.approx(first.ssr)


REFUSALS = [
    (BREAK, {"covariance": "gauss_newton"}, "a break jumps.*use bootstrap, wild or kernel"),
    ([RAMP, BREAK], {"covariance": "robust"}, "no derivative"),
    ({"candidates": ["x", "w"]}, {"covariance": "gauss_newton"}, "list of candidates"),
    ({"candidates": ["x", "w"]}, {"covariance": "kernel"}, "smooths only a `break`"),
    (JUMP, {"covariance": "robust"}, "c stands in a comparison"),
    (RAMP, {"covariance": "kernel"}, "has none"),
    (BREAK, {"bandwidth": 1}, "`bandwidth` is for"),
    (BREAK, {"covariance": "bootstrap", "bootstrap": {"multipliers": "mammen"}}, "wild"),
    (BREAK, {"bootstrap": {"draws": 10**7}}, "1,000,000"),
    ({"variable": "w"}, {}, "does not say what to search"),
    ({"transform": "ramp"}, {}, "needs a `variable`"),
    ({"transform": "knot", "variable": "w"}, {}, "ramp"),
    (RAMP | {"slopes": ["x"]}, {}, "`slopes` is for break"),
    (RAMP | {"variable": "W2"}, {}, "no column 'W2'"),
    (RAMP | {"variable": "group"}, {}, "must be numeric"),
    (RAMP | {"variable": "y"}, {}, "cannot explain itself"),
    (RAMP | {"variable": "w * 0"}, {}, "does not vary"),
    (RAMP | {"variable": "w > 5"}, {}, "no place for a ramp.*2 distinct"),
    (RAMP | {"range": [5, 2]}, {}, "the lower first"),
    (RAMP | {"range": ["low", 2]}, {}, "'low' is not a number"),
    (BREAK | {"range": [20, 30]}, {}, "no place for a break.*from 1 to 10"),
    (BREAK | {"intercept": False}, {}, "shifts nothing"),
    (BREAK | {"slopes": ["x", "twice"]}, {}, "z:x, z:twice are collinear"),
    ([BREAK | {"trim": 0.4}] * 2, {}, "no room to keep 32 rows"),
    (BREAK | {"range": [5, 5.05]}, {"regressors": ["w <= 5"]}, "collinear"),
    (POWER | {"variable": "x"}, {}, "positive values.*x is zero or negative on"),
    (POWER | {"range": [-500, 500]}, {}, "too large"),
    (POWER | {"variable": "1 + (w > 5)"}, {}, "too few distinct values"),
    (DECAY | {"variable": "t"}, {}, "variable: t - 1901"),
    (RAMP, {"regressors": ["x", "twice"]}, "x, twice are collinear"),
    (RAMP, {"regressors": ["z"], "derive": {"z": "x"}}, "'z', which is taken"),
    (RAMP, {"dependent": "twice", "regressors": ["x"]}, "fit it exactly"),
    (RAMP, {"dependent": "0"}, "does not vary"),
    (RAMP, {"sample": "t < 1904"}, "need at least 4 rows"),
    ({"candidates": ["w", "twice"]}, {"regressors": ["x"]}, "x, twice are collinear"),
    ({"candidates": ["w", "group"]}, {}, "group has 2 and w has 1"),
    ({"candidates": ["w", "w"]}, {}, "listed twice"),
    ([{"candidates": [f"w^{p}" for p in range(1, 50)]}] * 3, {}, "past the limit of 100,000"),
    ({"expression": "w^c"}, {}, "lacks `parameters`"),
    (JUMP | {"expression": "w"}, {}, "does not use 'c'"),
    (JUMP | {"expression": "c"}, {}, "uses no column"),
    (JUMP | {"expression": "lag(w^c)"}, {}, "applies only to data"),
    (JUMP | {"expression": "open(c)"}, {}, "not a function"),
    (JUMP | {"expression": "c * w"}, {}, "cannot tell one value of c"),
    (JUMP | {"expression": "log(-w * c)"}, {}, "undefined in some row"),
    ({"expression": "w^x", "parameters": {"x": [1, 2]}}, {}, "also a column"),
    ([JUMP, JUMP], {}, "cannot share"),
    (RAMP, {"simulate": {"coefficients": {"zz": 1}}}, "did you mean 'z'"),
    (RAMP, {"simulate": {"parameters": {"gamma": 99}}}, "covers only"),
    ({"candidates": ["x", "w"]}, {"simulate": {"parameters": {"gamma": "t"}}}, "no candidate"),
]


@pytest.mark.parametrize(("search", "keys", "message"), REFUSALS)
def test_planning_refuses(search, keys, message, spec):
    with pytest.raises(specreg.SpecregError, match=message):
        specreg.plan(spec(search, **keys), sample())


def bump(w):
    return 1.0 * ((w > 4) & (w <= 7))


NOTES = [
    (sample(), POWER | {"range": [0, 2]}, {}, "gamma = 0 is on the edge"),
    (sample(), BREAK | {"range": [5, 9]}, {}, "on the edge"),
    (sample(lambda w: 3.0 * (w <= 5)), [RAMP, RAMP], {"regressors": "w"}, "as close as they may"),
    (sample(lambda w: 0 * w, seed=1), RAMP, {}, "too weak to identify gamma: allowing"),
    (sample(lambda w: 0 * w, seed=1), RAMP, {"test": False}, "even its largest F"),
    (sample(lambda w: np.abs(w - 5)), [RAMP, RAMP], {"regressors": "w"}, "as well without it"),
    (sample(lambda w: 0 * w, seed=1), POWER, {}, "is flat"),
    (sample(bump, seed=2), BREAK, {}, "close rival at"),
    (sample(), {"candidates": ["1 / w", "w^-1.01", "x"]}, {}, "has a close rival"),
    (sample(lambda w: 0 * w), {"candidates": ["w", "1000 * x"]}, {}, "differ in scale"),
    (sample(), RAMP | {"range": [-5, 50]}, {}, "only the rest is searched"),
    (sample(), JUMP, {}, "a grid can miss"),
    (sample(), BREAK, {"covariance": "wild"}, "tends to be too short"),
    (sample(), POWER | {"variable": "w * 1e6"}, {}, "With `variable: w * 1000000 / 4.8"),
    (sample(), JUMP | {"expression": "log(w + 6 - c)"}, {}, "passed over"),
    (sample(lambda w: 4 / w + np.sin(np.arange(80) / 4)), POWER, {"time": "t"}, "autocorrelated"),
    (sample(), POWER, {"regressors": ["lag(y)"]}, "lags of y fixed"),
    (sample(noise=1).eval("y = 4 / w + (y - 4 / w) / w"), POWER, {}, "covariance: robust"),
    (sample(), BREAK, {"bootstrap": {"draws": 9}}, "too few for 95%"),
    (sample(), RAMP, {"test": {"draws": 9}}, "cannot be as low as 0.05"),
]


@pytest.mark.parametrize(("frame", "search", "keys", "note"), NOTES)
def test_notes(frame, search, keys, note, fit):
    assert note in " ".join(fit(frame, search, **QUICK | keys).notes)


@pytest.mark.parametrize(
    ("mean", "search"),
    [(lambda w: 4 / w, POWER), (lambda w: 1.0 * (w <= 5), BREAK), (bump, [BREAK, BREAK])],
)
def test_a_clear_fit_has_no_notes(mean, search, fit):
    assert fit(sample(mean), search, time="t", **QUICK).notes == ()


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_an_example_reruns_reloads_and_draws(path):
    result = specreg.run(path)
    again = specreg.run(result.spec, result.plan.sources.data_file)
    assert again.to_dict()["result"] == result.to_dict()["result"]
    bare = Outcome.from_dict(json.loads(result.to_json(rows=False)))
    assert views.conclusion(bare) == views.conclusion(result)
    assert len(views.evidence(bare)) == len(views.evidence(result))
    assert [plot.name for plot in plots.available(bare)] == ["profile", "intervals"]
    for plot in plots.available(result):
        picture = io.StringIO()
        plots.render(plot, result).savefig(picture, format="svg")
        assert "mathdefault" not in picture.getvalue()
    assert list(result.to_frame().term) == [*result.coefficients, *result.parameters]
    assert PROCEDURE.tests(bare.result, 1)["search"].p_value == result.test.p_value
    assert "Search" in result.plan.summary()
