"""`simulate`, and a small version of the study of size and power."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import specreg
from benchmarks.studies.panel import Design, study
from specreg.procedures.panel.analysis import Settings, estimate, panel_model
from specreg.procedures.panel.draws import draw_pairs
from tests.panel import plain
from tests.panel.test_procedure import LONG, long, mixed, notes


@pytest.mark.parametrize(("unit_root", "gain"), [(False, 1.6), (True, 1.2)])
def test_ss_keeps_its_level_and_gains_on_t(unit_root, gain):
    rates = study(Design(unit_root), ["residual", "normal", "paper"], 200)
    for method in ("residual", "normal"):
        size, power = rates[method].mean(axis=0)
        assert 0.04 <= size[3] <= 0.06
        assert power[3] >= gain * power[0]
    assert not 0.04 <= rates["paper"][:, 0, 3].mean() <= 0.06


@pytest.mark.parametrize("unit_root", [False, True])
@pytest.mark.parametrize(
    "changes",
    [
        {"deterministic": "mean", "coefficients": "uniform"},
        {"deterministic": "trend", "errors": "GARCH"},
        {"coefficients": "fixed", "units": 1000},
        {"factors": True, "common_dates": True},
    ],
)
def test_the_level_holds_in_other_designs(unit_root, changes):
    design = replace(Design(unit_root), **changes)
    sizes = study(design, ["residual"], 8000 // design.units)["residual"][:, 0, 3]
    assert abs(sizes.mean() - 0.05) < 0.01 + 2 * stats.sem(sizes)


def test_a_drawn_panel_has_the_users_periods_first_values_and_variances():
    pairs = plain.pairs_of(plain.make_panel(1, np.zeros(5), 3000, holes=0.1))
    settings, phi = Settings(0, "less", "none", "normal", 9), np.linspace(-0.8, 1, 5)
    fitted = estimate(pairs, settings)
    drawn = draw_pairs(panel_model(pairs, fitted, phi, settings), pairs, np.random.default_rng(2))
    found = estimate(drawn, settings).fits
    assert drawn.lagged[drawn.first] == pytest.approx(pairs.lagged[pairs.first])
    assert found.phi == pytest.approx(phi, abs=0.06)
    assert found.log_s2 == pytest.approx(fitted.shrunk.log_s2, abs=0.1)


def test_simulated_rates_match_the_large_sample_ones():
    spec = LONG | {"statistic": "t", "simulate": {"mu": 0.15, "share": 0.25}}
    rates = specreg.simulate(spec, long(mixed(200)), draws=200).rates
    # φ̂ is near N(φ − (1 + 3φ) / n, (1 − φ²) / n).
    shift = (0.15 - 1.45 / 199) * (199 / (1 - 0.15**2)) ** 0.5
    for name, want in [("size", 0.05), ("power", stats.norm.sf(1.96 - shift))]:
        assert abs(rates[name].estimate - want) < 3 * rates[name].monte_carlo_error
    assert rates["size"].monte_carlo_error == pytest.approx((0.0475 / 18 / 200) ** 0.5, rel=0.2)


def test_the_false_discovery_rate_is_the_level_times_the_share_of_nulls():
    spec = LONG | {"control": "fdr", "level": 0.2, "simulate": {"mu": 0.6, "tau": 0.1}}
    found = specreg.simulate(spec, long(mixed(30)), draws=200).rates["false_discovery_rate"]
    assert abs(found.estimate - 0.1) < 3 * found.monte_carlo_error


def test_the_fitted_truth_is_the_rejected_units():
    frame = long(mixed(60))
    found, rejected = (
        specreg.simulate(LONG, frame, draws=20),
        specreg.run(LONG, frame).rejected["ss"],
    )
    assert found.truth.startswith(f"{rejected} rejected units")
    assert found.rates["power"].estimate > 0.8
    assert "flatters" in notes(found)


def test_a_stated_truth_has_only_the_rates_that_it_defines():
    def rates(phi, **keys):
        spec = LONG | {"hypothesis": {"phi0": 0, "alternative": "greater"}}
        spec |= {"simulate": {"phi": phi, **keys}}
        return specreg.simulate(spec, long(mixed(60)), draws=10).rates

    assert "power" not in rates(0)
    assert "size" not in rates(0.5)
    assert rates(-0.5)["size"].estimate == 0
    assert rates({"3": 0.9}, errors="residual")["power"].estimate == 1


def test_simulation_does_not_depend_on_the_workers():
    alone, shared = (specreg.simulate(LONG, long(mixed()), draws=45, jobs=jobs) for jobs in (1, 2))
    assert alone == shared
