"""`panel` as a user meets it: specs, files, refusals, notes, views and plots."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import specreg
from specreg.errors import SpecregError
from specreg.report import plots
from specreg.result import Result
from tests.panel import plain

BASE = {"specreg": 1, "procedure": "panel", "hypothesis": {"phi0": 0}, "bootstrap": {"draws": 99}}
LONG = BASE | {"unit": "unit", "time": "year", "series": "y"}


def by_unit(y):
    """A column for each unit, and the years as the index."""
    years = pd.RangeIndex(1990, 1990 + len(y), name="year")
    return pd.DataFrame(y, years, [str(unit + 1) for unit in range(y.shape[1])])


def long(y):
    return by_unit(y).reset_index().melt("year", var_name="unit", value_name="y")


def mixed(periods=20, **options):
    return plain.make_panel(1, [0.7, 0] * 12, periods, **options)


def notes(result):
    return " ".join(result.notes)


@pytest.mark.parametrize(
    ("deterministic", "formula", "kind"),
    [("none", "0", "none"), ("mean", "1", "drift"), ("trend", "year", "trend")],
)
def test_price_levels_match_r(r, specs, deterministic, formula, kind):
    frame = pd.read_csv(specs / "data" / "price-levels.csv")
    spec = LONG | {"unit": "country", "series": "log(price_level)", "hypothesis": {"phi0": 1}}
    found = specreg.run(spec | {"deterministic": deterministic}, frame).to_frame()
    want = r(
        f"""unname(t(sapply(split(d, d$country), function(u) {{
          y <- log(u$price_level); year <- u$year[-1]
          fit <- summary(lm(y[-1] ~ y[-15] + {formula}))
          c(coef(fit)["y[-15]", 1:2], fit$sigma, urca::ur.df(y, "{kind}", lags = 0)@teststat[1])
        }})))""",
        d=frame,
    )
    assert_allclose(found[["phi", "std_error", "sigma", "t"]], want, rtol=1e-8)


@pytest.mark.parametrize("series", ["{0}", "diff(log(9 + abs({0})))", "{0} - lag({0}, 2) / 2"])
@pytest.mark.parametrize("dates", ["separate", "common"])
def test_neither_layout_nor_order_changes_the_result(tmp_path, series, dates):
    y = mixed(holes=0.08)
    y[:6, 3] = y[:, 5] = np.nan
    by_period = by_unit(y).T.rename_axis("unit").reset_index()
    wide = BASE | {"columns": "all", "series": series.format("value")}
    cases = [
        (LONG | {"series": series.format("y")}, long(y)),
        (wide | {"time": "year"}, by_unit(y).reset_index()),
        (wide | {"unit": "unit"}, by_period),
    ]
    results = []
    for spec, frame in cases:
        for seed in (1, 2):
            shuffled = frame.sample(frac=1, random_state=seed)
            shuffled.sample(frac=1, axis=1, random_state=seed).to_csv(
                tmp_path / "d.csv", index=False
            )
            chosen = spec | {"bootstrap": {"draws": 49, "dates": dates}}
            results.append(specreg.run(chosen, tmp_path / "d.csv").to_dict()["result"])
    assert results[0]["left_out"]["6"] == "too_short"
    assert list(results[0]["units"])[:3] == ["1", "2", "3"]
    assert len({json.dumps(result) for result in results}) == 1


def test_a_missing_row_is_a_gap_like_a_missing_value():
    frame = long(mixed(holes=0.1))
    blank, absent = specreg.run(LONG, frame), specreg.run(LONG, frame.dropna())
    assert blank.units == absent.units
    assert "There are gaps in" in notes(absent)


def test_ways_to_pick_columns():
    frame = by_unit(mixed()).add_prefix("u").reset_index()

    def units(**keys):
        return specreg.run(BASE | {"time": "year"} | keys, frame).units

    picked = units(columns={"from": "u2", "to": "u6", "except": "u4"})
    assert list(picked) == ["u2", "u3", "u5", "u6"]
    assert picked == units(columns=["u6", "u2", "u3", "u5"]) == units(series=list(picked))
    relative = units(columns=list(picked), series="value - u1")
    listed = units(series=[f"{name} - u1" for name in picked])
    assert list(relative.values()) == list(listed.values())
    frame.loc[3, "u2"] = np.nan  # a hole in one unit costs no other unit its row
    both = units(columns=[f"{name} - u1" for name in picked], series="2 * value")
    assert [unit.df for unit in both.values()] == [15, 17, 17, 17]


def test_period_columns_that_are_not_times():
    y = mixed(8)
    waves = pd.DataFrame(y.T, columns=list("hgfedcba")).assign(unit=range(1, 25))
    found = specreg.run(BASE | {"unit": "unit", "columns": {"from": "h", "to": "a"}}, waves)
    assert found.units == specreg.run(LONG, long(y)).units
    assert "consecutive periods" in notes(found)
    with pytest.raises(SpecregError, match="are not times"):
        specreg.plan(BASE | {"unit": "unit", "columns": "all"}, waves)


def test_other_columns_beside_the_periods_are_named():
    frame = by_unit(mixed()).T.rename_axis("unit").reset_index().assign(region="north")
    found = specreg.run(BASE | {"unit": "unit", "columns": "all"}, frame.rename(columns=str))
    assert "are not used: region" in notes(found)


def test_namibia_is_a_unit(tmp_path):
    frame = long(mixed(20)[:, :4]).replace({"unit": {"1": "NA", "2": "NE", "3": "NG", "4": "NO"}})
    frame.to_csv(tmp_path / "d.csv", index=False)
    assert "NA" in specreg.run(LONG, tmp_path / "d.csv").units


def test_units_that_cannot_be_tested_are_listed_and_change_nothing():
    y = mixed()
    extra = np.column_stack([np.full(20, 2.5), np.arange(20.0), y[:, 0], y[:, 0]])
    extra[4:, 2] = extra[::2, 3] = np.nan
    found = specreg.run(LONG, long(np.hstack([y, extra])))
    want = {"25": "constant", "26": "exact_fit", "27": "too_short", "28": "too_short"}
    assert found.left_out == want
    assert found.units == specreg.run(LONG, long(y)).units
    assert "Left out as too short (a unit needs 4 values that follow another): 27, 28" in notes(
        found
    )


@pytest.mark.parametrize("statistic", ["t", "sv", "sm", "ss"])
@pytest.mark.parametrize("alternative", ["two_sided", "less", "greater"])
def test_decisions_p_values_and_critical_values_agree(statistic, alternative):
    hypothesis = {"phi0": 0.3, "alternative": alternative}
    found = specreg.run(LONG | {"statistic": statistic, "hypothesis": hypothesis}, long(mixed(40)))
    table, critical = found.to_frame(), found.critical[statistic]
    values = table[statistic]
    beyond = {
        "below": values < critical,
        "above": values > critical,
        "both": abs(values) > critical,
    }
    assert 0 < table.reject.sum() == found.rejected[statistic] < 24
    assert table.reject.tolist() == beyond[found.side[statistic]].tolist()
    assert table.reject.tolist() == (table.p_value <= 0.05).tolist()


@pytest.mark.parametrize(("control", "method"), [("fdr", "bh"), ("fdr_dependent", "by")])
def test_false_discovery_control(control, method):
    table = specreg.run(LONG | {"control": control, "level": 0.1}, long(mixed(16))).to_frame()
    want = stats.false_discovery_control(table.p_value, method=method)
    assert_allclose(table.q_value, want)
    assert table.reject.tolist() == (want <= 0.1).tolist()
    assert 0 < table.reject.sum() < (table.p_value <= 0.1).sum()


def test_the_seed_and_not_the_workers_fixes_the_draws():
    spec, frame = LONG | {"bootstrap": {"draws": 12_000}}, long(mixed(10))
    alone = specreg.run(spec, frame, jobs=1)
    assert specreg.run(spec, frame, jobs=2).to_json() == alone.to_json()
    assert specreg.run(spec | {"seed": 2}, frame, jobs=1).critical != alone.critical


def test_defaults_that_depend_on_the_spec_or_data_are_recorded():
    spec = LONG | {"hypothesis": {"phi0": 1}, "simulate": {"mu": 0.5}}
    for periods, method in [(8, "normal"), (9, "residual")]:
        frame = long(mixed(periods))
        found = specreg.run(spec, frame)
        assert found.spec["hypothesis"]["alternative"] == "less"
        assert found.spec["bootstrap"]["method"] == method
        assert specreg.run(found.spec, frame).to_json() == found.to_json()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sample": "unit < 4"}, "too few units to shrink: 4 are needed, and the data have 3"),
        ({"sample": "year < 1994"}, "only 0 of the 24 can be tested (24 too short)"),
        ({"series": "0 * y"}, "(24 constant)"),
        ({"bootstrap": {"method": "normal", "dates": "common"}}, "resamples no dates"),
        ({"level": 1e-4}, "use at least 417"),
        ({"control": "fdr", "level": 0.005}, "use at least 200"),
        ({"hypothesis": {"phi0": 10}}, "explodes"),
        ({"columns": "all"}, "both `unit` and `time`"),
        ({"unit": None}, "lacks `unit`"),
        ({"weights": "y"}, "weights"),
        ({"simulate": {"share": 0.3}}, "add `mu`"),
        ({"simulate": {"mu": 0.3, "phi": 0.3}}, "keep one"),
        ({"simulate": {"mu": 0}}, "is not an alternative"),
        ({"simulate": {"phi": {"99": 0.5}}}, "'99' is not a tested unit"),
        ({"time": None, "series": None, "columns": ["year", "y"]}, "1 is repeated"),
        ({"time": None, "series": None, "columns": ["y", "2030"]}, "no column '2030'"),
    ],
)
def test_refusals(changes, message):
    spec = {key: value for key, value in (LONG | changes).items() if value is not None}
    with pytest.raises(SpecregError, match=re.escape(message)):
        specreg.plan(spec, long(mixed()))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"columns": "all"}, "write `time: year`"),
        ({"columns": "all", "series": "log(y)"}, "an expression in `value`"),
        ({"columns": "all", "series": "value / cpi"}, "no column 'cpi'"),
        ({"columns": "all", "series": "log(value)", "time": "year"}, "not positive"),
        ({"columns": ["1", "2", "3", "99"]}, "no column '99'"),
        ({"columns": ["1", "2", "3", "4", "1"]}, "listed twice"),
        ({"columns": {"from": "9", "to": "2"}}, "picks no column"),
    ],
)
def test_refusals_of_wide_files(changes, message):
    with pytest.raises(SpecregError, match=re.escape(message)):
        specreg.plan(BASE | changes, by_unit(mixed()).reset_index())


def test_broken_assumptions_are_noted_and_only_then():
    y = mixed(30, spread=0)
    shock = np.random.default_rng(2).normal(size=(30, 1))
    remarks = {
        "share shocks": y + shock,
        "one lag does not describe": y[1:] + y[:-1],
        "never change sign": y + 10,
    }
    spec = LONG | {"deterministic": "none"}
    sound = notes(specreg.run(spec, long(y)))
    assert "not each unit's" in sound
    for words, broken in remarks.items():
        assert words in notes(specreg.run(spec, long(broken)))
        assert words not in sound


@pytest.mark.parametrize("deterministic", ["none", "mean", "trend"])
@pytest.mark.parametrize(("phi", "periods"), [(0, 6), (0, 10), (1, 6), (1, 10), (0.6, 10)])
def test_short_series_alone_raise_no_alarm(deterministic, phi, periods):
    y = plain.make_panel(3, np.full(1000, phi), periods)
    spec = LONG | {"deterministic": deterministic, "bootstrap": {"draws": 2}}
    assert not re.search("share shocks|one lag", notes(specreg.run(spec, long(y))))


def test_a_unit_that_the_prior_hides_is_named():
    y = plain.make_panel(4, [0] + [0.3] * 150, 14, spread=0)
    y[:, 0] = 0.3 * y[:, 0] + (-1) ** np.arange(14)
    found = specreg.run(LONG | {"deterministic": "none", "bootstrap": {"draws": 999}}, long(y))
    assert found.prior["ss"].form == "point"
    assert "ss does not reject for 1, though t does" in notes(found)


@pytest.mark.parametrize("name", ["panel-price-levels", "panel-returns"])
def test_examples_print_plot_and_reopen(cli, specs, name):
    text, printed = (cli("run", specs / f"{name}.yaml", *flags) for flags in ([], ["--json"]))
    assert (text.status, printed.status) == (0, 0)
    result = Result.from_dict(json.loads(printed.out))
    assert result.summary() == text.out.rstrip("\n")
    assert f"for {result.rejected['ss']} of {len(result.units)} units" in text.out
    for plot in plots.available(result):
        kept, rejected = plots.render(plot, result).axes[0].collections[-3:][:2]
        assert len(kept.get_offsets()) + len(rejected.get_offsets()) == len(result.units)
        assert len(rejected.get_offsets()) == result.rejected["ss"]


@settings(max_examples=60)
@given(
    seed=st.integers(0, 10**6),
    shape=st.tuples(st.integers(4, 25), st.integers(4, 12)),
    holes=st.sampled_from([0, 0.2]),
    counts=st.booleans(),
    phi0=st.sampled_from([-1, 0, 0.5, 0.999999, 1, 1.2]),
    alternative=st.sampled_from(["two_sided", "less", "greater"]),
    deterministic=st.sampled_from(["none", "mean", "trend"]),
    bootstrap=st.sampled_from(
        [{"method": "normal"}, {"method": "residual"}, {"method": "paper"}, {"dates": "common"}]
    ),
)
def test_awkward_panels_give_finite_numbers_or_a_refusal(
    seed, shape, holes, counts, phi0, alternative, deterministic, bootstrap
):
    phi = np.random.default_rng(seed).choice([-1, 0, 0.5, 1, 2], shape[1])
    y = plain.make_panel(seed, phi, shape[0], spread=2, holes=holes)
    spec = LONG | {
        "hypothesis": {"phi0": phi0, "alternative": alternative},
        "deterministic": deterministic,
        "bootstrap": bootstrap | {"draws": 39},
    }
    frame = long(np.sign(y).clip(0) if counts else y)
    if problems := specreg.validate(spec, frame):
        assert "too few units" in problems[0].message
        return
    found = specreg.run(spec, frame)
    table = found.to_frame().drop(columns="unit").astype(float)
    assert np.isfinite([*table.to_numpy().flat, *found.critical.values()]).all()
    assert table.p_value.between(1 / (39 * len(table) + 1), 1).all()
    assert all(0 <= prior.theta1 <= 1 and prior.tau2 >= 0 for prior in found.prior.values())
    rates = specreg.simulate(spec, frame, draws=2).rates
    assert all(0 <= rate.estimate <= 1 for rate in rates.values())
