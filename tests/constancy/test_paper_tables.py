"""Tables 1 to 3 of Nyblom and Mäkeläinen (1983), computed afresh."""

import numpy as np
import pandas as pd
import pytest
from scipy import special

import specreg
from specreg.numerics.quadratic_forms import upper_critical
from specreg.procedures.constancy.power import limiting_spectrum, pitman_rho

LEVELS = (0.10, 0.05, 0.025, 0.01)
TABLE_1 = {
    10: (0.401, 0.504, 0.598, 0.707),
    20: (0.375, 0.485, 0.594, 0.730),
    30: (0.366, 0.478, 0.590, 0.736),
    40: (0.361, 0.474, 0.588, 0.739),
    50: (0.358, 0.471, 0.587, 0.740),
    60: (0.357, 0.470, 0.586, 0.741),
    80: (0.354, 0.468, 0.585, 0.742),
    100: (0.353, 0.467, 0.584, 0.742),
}
# rho, LMPI, seven F_g and the envelope, as printed.
TABLE_2 = {
    20: """
     .05 .250 .243 .238 .214 .193 .176 .114 .076 .255
     .10 .365 .350 .363 .344 .320 .296 .186 .104 .384
     .15 .437 .416 .448 .437 .415 .388 .254 .134 .473
     .20 .486 .460 .509 .505 .486 .461 .316 .163 .538
     .25 .522 .492 .554 .557 .542 .519 .370 .192 .589
     .30 .551 .517 .589 .598 .587 .566 .414 .218 .629
     .35 .573 .536 .617 .631 .623 .605 .496 .244 .661
     .40 .592 .552 .640 .658 .653 .637 .491 .268 .689
     .45 .607 .566 .658 .680 .678 .665 .522 .290 .712
     .50 .621 .577 .674 .699 .699 .688 .551 .311 .732
     .60 .642 .594 .700 .730 .734 .726 .598 .350 .765
     .80 .672 .619 .734 .771 .781 .778 .670 .416 .811
    1.00 .692 .635 .757 .798 .812 .812 .720 .493 .841
    1.50 .722 .658 .789 .837 .855 .861 .796 .558 .885
    2.00 .739 .671 .807 .857 .878 .886 .838 .617 .909
    2.50 .750 .679 .818 .870 .892 .901 .864 .659 .924
    3.00 .754 .685 .825 .878 .901 .911 .882 .689 .934
    4.00 .767 .692 .835 .888 .912 .924 .904 .731 .946
    5.00 .774 .696 .840 .895 .919 .931 .918 .758 .953
    """,
    50: """
     .01 .301 .289 .291 .276 .259 .243 .230 .186 .311
     .02 .436 .411 .442 .436 .421 .403 .387 .326 .468
     .03 .518 .482 .538 .541 .532 .517 .502 .438 .570
     .04 .578 .531 .602 .615 .610 .599 .586 .525 .644
     .05 .618 .566 .650 .669 .669 .661 .650 .595 .698
     .10 .737 .659 .771 .807 .819 .822 .819 .790 .845
     .15 .793 .700 .822 .863 .880 .887 .888 .875 .907
     .20 .827 .725 .851 .894 .912 .920 .924 .918 .937
     .25 .849 .741 .869 .912 .931 .940 .944 .943 .957
     .30 .865 .752 .881 .924 .943 .952 .956 .958 .969
     .35 .877 .761 .890 .933 .952 .960 .965 .968 .976
    """,
}
# The last two F columns of panel b are headed 10 and 15, but hold g = 6 and g = 10.
GROUPS = {20: [1, 2, 3, 4, 5, 10, 15], 50: [1, 2, 3, 4, 5, 6, 10]}
MISPRINTS = {
    20: {(0.05, 2), (0.25, 10), (0.35, 10), (1.0, 15), (3.0, "LMPI")},
    50: {(0.04, "LMPI")},
}
TABLE_3 = {
    (0.05, 0.6): (0.807, 0.977, 1.000, 0.994, 0.980, 0.964, 0.949, 0.934, 0.919, 0.906, 0.935),
    (0.05, 0.8): (0.561, 0.883, 0.970, 0.995, 1.000, 0.995, 0.986, 0.977, 0.966, 0.957, 0.841),
    (0.01, 0.8): (0.520, 0.856, 0.956, 0.989, 1.000, 0.999, 0.993, 0.986, 0.784),
    # g = 2 is printed as .663, the square of what its own rho gives: sqrt(509.4 / 768.8) = .814.
    (0.0001, 0.8): (0.469, 0.814, 0.930, 0.975, 0.994, 1.000, 1.000, 0.997, None),
}


def level_model(n, **keys):
    frame = pd.DataFrame({"y": np.random.default_rng(n).normal(size=n)})
    return specreg.run({"specreg": 1, "procedure": "constancy", "dependent": "y", **keys}, frame)


@pytest.mark.parametrize("df", TABLE_1)
def test_table_1(df):
    found = [level_model(df + 1, level=level).lmpi.critical / df for level in LEVELS]
    assert np.round(found, 3) == pytest.approx(TABLE_1[df], abs=0.001 + 1e-12)


def test_r_sides_with_us_where_table_1_is_furthest_off(r):
    theirs = r(
        """
        sapply(c(40, 80), function(df) uniroot(function(c) {
          weights <- 1 / (2 - 2 * cos(pi * (1:df) / (df + 1))) / df - c
          mgcv::psum.chisq(0, weights, tol = 1e-9) - .01
        }, c(.7, .8), tol = 1e-9)$root)
        """
    )
    ours = [level_model(df + 1, level=0.01).lmpi.critical / df for df in (40, 80)]
    assert ours == pytest.approx(theirs, abs=1e-6)


def test_table_1_in_the_limit():
    limit = limiting_spectrum(np.ones(1))
    found = [upper_critical(limit.values, level, limit.counts) for level in LEVELS]
    # The third is printed as .584. Anderson and Darling's series, below, gives .581.
    assert found == pytest.approx([0.347, 0.461, 0.581, 0.743], abs=0.001)
    j, x = np.arange(20)[:, None], np.array(found)
    q = (4 * j + 1) ** 2 / (16 * x)
    terms = np.abs(special.binom(-0.5, j)) * np.sqrt(4 * j + 1) * np.exp(-q) * special.kv(0.25, q)
    assert 1 - terms.sum(axis=0) / (np.pi * np.sqrt(x)) == pytest.approx(LEVELS, 1e-6)


@pytest.mark.parametrize("df", TABLE_2)
def test_table_2_differs_only_at_its_misprints(df):
    printed = np.array(TABLE_2[df].split(), dtype=float).reshape(-1, 10)
    computed = {}
    for rhos in np.array_split(printed[:, 0], 2):
        for at in level_model(df + 1, g=GROUPS[df], rho=rhos.tolist()).power:
            computed[at.rho] = (at.lmpi, *at.lamotte_mcwhorter, at.envelope)
    differing = {
        (rho, test)
        for rho, *row in printed.tolist()
        for test, theirs, ours in zip(
            ["LMPI", *GROUPS[df], "envelope"], row, computed[rho], strict=True
        )
        if abs(theirs - ours) > 0.002
    }
    assert differing == MISPRINTS[df]


def test_simulation_sides_with_us_on_the_misprints():
    n, draws = 21, 100_000
    values = 1 / (2 - 2 * np.cos(np.pi * np.arange(1, n) / n))  # equation 3.3
    squares = np.random.default_rng(0).chisquare(1, (draws, n - 1))
    result = level_model(n, g=[10, 15], rho=[0.35, 1])
    for k, (test, rho, printed) in enumerate(
        zip(result.lamotte_mcwhorter, (0.35, 1), (0.496, 0.493), strict=True)
    ):
        parts = squares * (1 + rho * values)
        f = parts[:, : test.g].mean(axis=1) / parts[:, test.g :].mean(axis=1)  # equation 3.6
        ours = next(at.lamotte_mcwhorter[k] for at in result.power if at.rho == rho)
        assert (f > test.critical).mean() == pytest.approx(ours, abs=0.005)
        assert abs(printed - ours) > 0.02


@pytest.mark.parametrize(("level", "power"), TABLE_3)
def test_table_3(level, power):
    *printed, lmpi = TABLE_3[level, power]
    groups = list(range(1, len(printed) + 1))
    rho = pitman_rho(limiting_spectrum(np.ones(1)), groups, level, np.array([power]))[0]
    efficiency = np.sqrt(rho[:-1].min() / rho)
    assert efficiency[:-1] == pytest.approx(printed, abs=0.002)
    assert lmpi is None or efficiency[-1] == pytest.approx(lmpi, abs=0.002)


def test_a_long_level_model_has_table_3s_efficiencies():
    for at, best in zip(level_model(400).pitman, (3, 5), strict=True):
        found = [test.efficiency for test in (*at.lamotte_mcwhorter, at.lmpi)]
        assert found == pytest.approx(TABLE_3[0.05, at.power], abs=0.002)
        assert at.best_g == best
