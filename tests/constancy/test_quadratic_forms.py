import mpmath
import numpy as np
import pytest
from scipy import special

from specreg.numerics.quadratic_forms import ratio_critical, ratio_tail, upper_critical, upper_tail

TAILS = np.array([0.999, 0.5, 0.05, 1e-4, 1e-12, 1e-40])


@pytest.mark.parametrize("df", [1, 2, 3.5, 40, 100_000])
def test_chi_square(df):
    assert upper_tail([1.0], special.chdtri(df, TAILS), df) == pytest.approx(TAILS, 1e-8, 0)
    low = 2 * special.gammaincinv(df / 2, TAILS)
    assert upper_tail([-1.0], -low, df) == pytest.approx(TAILS, 1e-8, 0)


@pytest.mark.parametrize("top", [1, 2, 7, 500])
@pytest.mark.parametrize("bottom", [1, 3, 50, 100_000])
def test_beta(top, bottom):
    ratio = special.betaincinv(top / 2, bottom / 2, TAILS)
    found = ratio_tail([1.0, 0.0], ratio, [top, bottom], lower=True)
    assert found == pytest.approx(TAILS, 1e-8, 0)


def exponential_sum_tail(weights, x):
    """Partial fractions give P(Q > x), x >= 0, for distinct weights with 2 df each."""
    with mpmath.workdps(150):
        w = [mpmath.mpf(float(value)) for value in weights]
        terms = (
            mpmath.exp(-x / (2 * a)) * mpmath.fprod(a / (a - b) for b in w if b != a)
            for a in w
            if a > 0
        )
        return float(mpmath.fsum(terms))


@pytest.mark.parametrize("seed", range(40))
def test_weights_of_both_signs_and_many_scales(seed):
    rng = np.random.default_rng(seed)
    size = rng.integers(2, 25)
    weights = rng.choice([-1, 1], size) * 10 ** rng.uniform(-rng.uniform(1, 9), 0, size)
    weights[0] = abs(weights[0])
    for x in (0.0, weights.max(), 55 * weights.max()):
        assert upper_tail(weights, x, 2) == pytest.approx(exponential_sum_tail(weights, x), 1e-7, 0)


def test_the_two_tails_of_any_form_add_to_one():
    rng = np.random.default_rng(1)
    weights = rng.normal(size=(2000, 5)) * 10 ** rng.uniform(-7, 0, (2000, 5))
    df = np.round(10 ** rng.uniform(0, rng.uniform(0, 6, (2000, 1)), (2000, 5)))
    spread = np.sqrt(2 * (df * weights**2).sum(axis=1))
    mean = (df * weights).sum(axis=1)
    # Either side of the mean a different tail is integrated, on a different contour.
    above, below = (upper_tail(weights, mean + side * 1e-10 * spread, df) for side in (1, -1))
    assert above == pytest.approx(below, abs=1e-7)


@pytest.mark.parametrize("scale", [1e-200, 1e-9, 1e9, 1e200])
def test_scale_free(scale):
    weights = np.array([3.0, 1.0, -0.5, -2.0])
    expected = exponential_sum_tail(weights, 150.0)
    assert upper_tail(scale * weights, scale * 150, 2) == pytest.approx(expected, 1e-8, 0)


def test_a_batch_gives_the_numbers_of_single_calls():
    weights = np.random.default_rng(2).normal(size=(30, 12))
    assert upper_tail(weights).tolist() == [float(upper_tail(row)) for row in weights]


def test_certain_and_impossible_events():
    assert upper_tail([[1, 2], [-1, -2], [0, 0], [0, 1]]).tolist() == [1, 0, 0, 1]
    assert upper_tail([1, -1], df=[0, 3]) == 0
    assert ratio_critical([2.0, 2.0], 0.05) == 2
    with pytest.raises(ValueError, match="finite"):
        upper_tail([1.0, np.nan])


@pytest.mark.parametrize("level", [0.9, 0.05, 1e-8])
@pytest.mark.parametrize(("top", "bottom"), [(1, 4), (3, 20), (2, 100_000), (400, 400)])
def test_critical_points_are_beta_quantiles(level, top, bottom):
    upper = ratio_critical([5.0, 1.0], level, [top, bottom])
    assert upper == pytest.approx(1 + 4 * special.betainccinv(top / 2, bottom / 2, level), 1e-8)
    lower = ratio_critical([5.0, 1.0], level, [bottom, top], lower=True)
    assert lower == pytest.approx(1 + 4 * special.betaincinv(bottom / 2, top / 2, level), 1e-8)


@pytest.mark.parametrize("level", [0.9, 0.05, 1e-12])
@pytest.mark.parametrize("df", [1, 6, 5000])
def test_critical_points_are_chi_square_quantiles(level, df):
    assert upper_critical([3.0], level, df) == pytest.approx(3 * special.chdtri(df, level), 1e-7)
