"""What the data layer promises holds in every procedure."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import specreg

GATES = ["jarque_bera", "durbin_watson", "breusch_godfrey", "breusch_pagan", "reset", "outlier"]
FEW = {"bootstrap": {"draws": 99}, "test": {"draws": 99}}
SPECS = {
    "subset": {
        "procedure": "subset",
        "regressors": [{"always": ["+x"]}, {"any_of": ["u", "v", "sector", "lag(x)"]}],
        "tests": {"t": 0.1, **dict.fromkeys(GATES, 0.001)},
    },
    "degree": {
        "procedure": "degree",
        "variable": "x",
        "regressors": ["u", "sector"],
        "degree": {"m": 0, "q": 4},
    },
    "lags": {
        "procedure": "degree",
        "family": "distributed_lag",
        "variable": "x",
        "regressors": ["u", "sector"],
        "degree": {"m": 0, "q": 2},
    },
    "constancy": {
        "procedure": "constancy",
        "regressors": ["x", "u", "sector"],
        "varying": ["x"],
        "g": [3],
    },
    "knot": {
        "procedure": "prescreen",
        "regressors": ["x", "u", "sector"],
        "search": {"transform": "ramp", "variable": "x"},
        **FEW,
    },
    "break": {
        "procedure": "prescreen",
        "regressors": ["x", "u", "sector"],
        "search": {"transform": "break", "variable": "quarter"},
        **FEW,
    },
}
PANEL = {
    "specreg": 1,
    "procedure": "panel",
    "unit": "country",
    "time": "year",
    "series": "price",
    "deterministic": "mean",
    "hypothesis": {"phi0": 1, "alternative": "less"},
    "bootstrap": {"draws": 99},
}
FREE_OF_UNITS = {"t", "f", "p_value", "r2", "df", "degree", "terms", "reject", "status", "phi"}
each_procedure = pytest.mark.parametrize("name", SPECS)


def make_data(shift=0.0):
    """Quarters with a gap after 1994Q4, and a missing value in 1998Q2."""
    rng = np.random.default_rng(5)
    quarters = pd.period_range("1990Q1", periods=64, freq="Q").delete([20, 21])
    frame = pd.DataFrame(rng.normal(size=(62, 3)), columns=["x", "u", "v"])
    frame = frame.assign(quarter=quarters.astype(str), sector=rng.choice(list("abc"), 62))
    frame["w"] = rng.uniform(0.5, 2, 62)
    frame["y"] = 2 * frame.x + frame.u + 2 * (frame.sector == "c") + rng.normal(size=62)
    frame["y"] += shift * (frame.quarter > "2001Q2")
    frame.loc[frame.quarter == "1998Q2", "u"] = np.nan
    return frame.set_axis([f"r{row}" for row in range(62)])


DATA = make_data()


def run(name, data=DATA, **keys):
    spec = {"specreg": 1, "time": "quarter", "dependent": "y", **SPECS[name], **keys}
    return specreg.run(spec, data=data).to_dict()


def findings(part, path=""):
    """The decisions and statistics that no change of units may move."""
    if isinstance(part, list):
        part = dict(enumerate(part))
    if not isinstance(part, dict):
        keys = [key for key in path.split("/") if not key.isdigit()]
        return {path: part} if keys[-1] in FREE_OF_UNITS else {}
    return {p: v for key, own in part.items() for p, v in findings(own, f"{path}/{key}").items()}


def assert_same_findings(one, other, skip=()):
    one, other = findings(one["result"]), findings(other["result"])
    paths = [path for path in one | other if not any(part in path for part in skip)]
    assert len(paths) > 10
    for path in paths:
        expected = other.get(path)
        if isinstance(expected, float):
            expected = pytest.approx(expected, rel=1e-5, abs=1e-9)
        assert one.get(path) == expected, path


@pytest.fixture(scope="module")
def base():
    return {name: run(name) for name in SPECS}


@each_procedure
def test_the_order_of_rows_and_columns_changes_nothing(name, base):
    shuffled = DATA.sample(frac=1, random_state=1).iloc[:, ::-1]
    assert run(name, shuffled)["result"] == base[name]["result"]


@each_procedure
@pytest.mark.parametrize(("column", "factor"), [("x", 1e9), ("x", 1e-9), ("u", 1e9), ("y", 1e-9)])
def test_units_change_no_finding(name, column, factor, base):
    scaled = run(name, DATA.assign(**{column: DATA[column] * factor}))
    # A centred power has its centre in its name.
    assert_same_findings(scaled, base[name], skip=["centred"])


@each_procedure
def test_a_distant_origin_moves_only_the_intercept(name, base):
    assert_same_findings(run(name, DATA.assign(u=DATA.u + 1e6)), base[name], skip=["intercept"])


@each_procedure
def test_the_spelling_of_time_changes_no_finding(name, base):
    ends = pd.PeriodIndex(DATA.quarter, freq="Q").end_time.strftime("%d/%m/%Y")
    assert_same_findings(run(name, DATA.assign(quarter=ends)), base[name])


@each_procedure
def test_the_base_level_of_a_factor_changes_no_other_finding(name, base):
    other = run(name, DATA.assign(sector=pd.Categorical(DATA.sector, list("cba"))))
    assert "sector[a]" in str(other["result"])
    assert_same_findings(other, base[name], skip=["sector[", "intercept"])


@each_procedure
def test_a_row_of_missing_values_is_a_gap_under_its_own_label(name):
    blank = DATA.copy()
    blank.loc["r40", ["x", "y"]] = np.nan
    blanked = run(name, blank.sample(frac=1, random_state=2))
    assert blanked["result"] == run(name, DATA.drop("r40"))["result"]
    assert {"r31", "r40"} <= set(blanked["data"]["dropped"])


@each_procedure
def test_a_repeated_time_is_refused(name):
    with pytest.raises(specreg.SpecregError, match="1990Q3 is repeated, on rows r2, r9"):
        run(name, DATA.replace({"quarter": {"1992Q2": "1990Q3"}}))


@pytest.mark.parametrize("name", [name for name in SPECS if name != "subset"])
def test_a_collinear_column_is_refused_by_name(name):
    regressors = [*SPECS[name]["regressors"], "twin"]
    with pytest.raises(specreg.SpecregError, match="twin"):
        run(name, DATA.assign(twin=3 - 2e6 * DATA.u), regressors=regressors)


def test_subset_fits_no_candidate_that_holds_collinear_columns():
    data = DATA.assign(total=DATA.x + DATA.u).dropna()
    keys = {"regressors": [{"any_of": ["x", "u", "total", "v"]}], "tests": {}, "rank": {"top": 20}}
    models = run("subset", data, **keys)["result"]["models"]
    assert len(models) == 13
    for model in models:
        expected = smf.ols("y ~ " + " + ".join(model["terms"]), data).fit().params
        ours = [own["estimate"] for own in model["coefficients"].values()]
        assert ours == pytest.approx(list(expected))


@pytest.mark.parametrize("name", ["subset", "degree", "constancy", "knot"])
def test_weights_are_those_of_weighted_least_squares(name):
    keys = {"regressors": [{"always": ["x", "u", "sector"]}]} if name == "subset" else {}
    whole = run(name, weights="w", **keys)
    result = whole["result"]
    model = result["models"][0] if name == "subset" else result.get("naive") or result["model"]
    formula = "y ~ x + u + sector"
    if name == "knot":
        formula += f" + np.maximum(x - {result['parameters']['gamma']['estimate']!r}, 0)"
    data = DATA.dropna()
    expected = smf.wls(formula, data, weights=data.w).fit()
    for ours, theirs in (("u", "u"), ("sector[c]", "sector[T.c]")):
        assert model["coefficients"][ours]["estimate"] == pytest.approx(expected.params[theirs])
        assert model["coefficients"][ours]["std_error"] == pytest.approx(expected.bse[theirs])
    assert_same_findings(run(name, DATA.assign(w=DATA.w * 1e6), weights="w", **keys), whole)


def test_lags_and_serial_tests_stop_at_gaps():
    keys = {"regressors": [{"always": ["x", "u", "lag(x)"]}], "tests": {"durbin_watson": 0.001}}
    model = run("subset", **keys)["result"]["models"][0]
    full = DATA.set_index(pd.PeriodIndex(DATA.quarter, freq="Q")).resample("Q").asfreq()
    expected = smf.ols("y ~ x + u + earlier", full.assign(earlier=full.x.shift())).fit()
    residuals = expected.resid.reindex(full.index)
    assert model["coefficients"]["lag(x)"]["estimate"] == pytest.approx(expected.params["earlier"])
    statistic = (residuals.diff() ** 2).sum() / expected.ssr
    assert model["tests"]["durbin_watson"]["statistic"] == pytest.approx(statistic)


def test_a_break_keeps_its_date_when_earlier_rows_are_dropped():
    data = make_data(shift=20)
    data.loc[["r3", "r4", "r11"], "y"] = np.nan
    gamma = run("break", data, sample="quarter >= 1990Q3")["result"]["parameters"]["gamma"]
    assert (gamma["label"], gamma["estimate"]) == ("2001Q2", 2001.25)


@pytest.mark.parametrize("form", ["%Y%m", "%Y%m%d", "%b %Y", "%Y-%m-%d"])
@pytest.mark.parametrize("dtype", [str, "category"])
def test_a_sample_by_time_picks_the_same_rows_however_time_is_written(form, dtype):
    months = pd.date_range("2000-01-01", periods=62, freq="MS").strftime(form).astype(dtype)
    data = DATA.assign(quarter=months).fillna({"u": 0})
    assert run("degree", data, sample="quarter >= 2001M01")["n"] == 50


@pytest.fixture(scope="module")
def prices():
    rng = np.random.default_rng(2)
    index = pd.MultiIndex.from_product([["AO", "BW", "NA", "ZA", "ZM", "ZW"], range(2000, 2015)])
    frame = pd.DataFrame({"price": rng.normal(size=90)}, index.set_names(["country", "year"]))
    return frame.drop(("BW", 2007)).reset_index()


def panel(data, **keys):
    spec = {key: value for key, value in (PANEL | keys).items() if value is not None}
    return specreg.run(spec, data=data).to_dict()


def test_a_panel_from_a_file_keeps_namibia_and_stops_at_gaps(prices, tmp_path):
    prices.sample(frac=1, random_state=0).iloc[:, ::-1].to_csv(tmp_path / "a.csv", index=False)
    result = panel(tmp_path / "a.csv")["result"]
    assert result == panel(prices)["result"]
    for unit in ("NA", "BW"):
        series = prices.set_index("year").query("country == @unit").price.reindex(range(2000, 2015))
        pairs = pd.DataFrame({"now": series, "before": series.shift()})
        expected = smf.ols("now ~ before", pairs).fit()
        assert result["units"][unit]["phi"] == pytest.approx(expected.params["before"])


def test_a_wide_panel_file_gives_the_same_result(prices, tmp_path):
    wide = prices.pivot(index="country", columns="year", values="price").iloc[:, ::-1]
    wide.to_csv(tmp_path / "a.csv", na_rep="..")
    keys = {"time": None, "series": None, "columns": "all"}
    assert panel(tmp_path / "a.csv", **keys)["result"] == panel(prices)["result"]


@pytest.mark.parametrize("factor", [1e9, 1e-9])
def test_units_change_no_finding_in_a_panel(factor, prices):
    assert_same_findings(panel(prices.assign(price=prices.price * factor)), panel(prices))
