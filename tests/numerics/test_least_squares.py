import numpy as np
import pandas as pd
import pytest

from specreg.numerics.least_squares import CollinearError, collinear_columns, least_squares


@pytest.fixture
def frame():
    rng = np.random.default_rng(2)
    frame = pd.DataFrame(rng.normal(3, 1, size=(30, 3)), columns=[*"yab"])
    return frame.assign(one=1.0, w=rng.uniform(0.5, 2, 30))


@pytest.mark.parametrize("intercept", [True, False])
def test_a_weighted_fit_is_rs(r, frame, intercept):
    expected = r(
        f"m <- lm(y ~ {int(intercept)} + a + b, d, weights = w); s <- summary(m)\n"
        "lapply(list(coefficients = coef(m), covariance = vcov(m), residuals = resid(m),"
        " leverage = hatvalues(m), r2 = s$r.squared, adjusted_r2 = s$adj.r.squared,"
        " sigma = s$sigma, aic = AIC(m), bic = BIC(m)), unname)",
        d=frame,
    )
    x = frame[["one"] * intercept + ["a", "b"]].to_numpy()
    fit = least_squares(x, frame.y.to_numpy(), frame.w.to_numpy(), intercept=intercept)
    for name, value in expected.items():
        np.testing.assert_allclose(getattr(fit, name), value, rtol=1e-10, err_msg=name)


@pytest.mark.parametrize("scale", [1e-150, 1e-9, 1e9, 1e150])
def test_units_do_not_matter(frame, scale):
    x, y = frame[["one", "a", "b"]].to_numpy(), frame.y.to_numpy()
    scaled = least_squares(x * [1, scale, 1], y, intercept=True).coefficients
    np.testing.assert_allclose(scaled * [1, scale, 1], np.linalg.lstsq(x, y)[0], rtol=1e-10)


def test_collinear_columns_are_named(frame):
    one, a, b, y = frame[["one", "a", "b", "y"]].to_numpy().T
    assert collinear_columns(np.c_[one, a, b + 1e9], intercept=True) == ()
    assert collinear_columns(np.c_[one, a, 0.1 * one], intercept=True) == (2,)
    with pytest.raises(CollinearError) as error:
        least_squares(np.c_[one, a, y, b, 1e9 * (a - b + 1)], y, intercept=True)
    assert error.value.columns == (1, 3, 4)
