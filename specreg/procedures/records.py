"""The pieces that every procedure's result is built from."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from specreg.fields import per_row
from specreg.numerics import Floats
from specreg.numerics.distributions import t_critical, t_two_sided
from specreg.numerics.least_squares import Fit


@dataclass(frozen=True)
class Coefficient:
    """`p_value` is two-sided. What cannot be estimated is NaN, and null in JSON."""

    estimate: float
    std_error: float
    t: float
    p_value: float


def coefficient_table(
    names: Sequence[str], estimates: Floats, covariance: Floats, df: float
) -> dict[str, Coefficient]:
    errors = np.sqrt(np.maximum(np.diagonal(covariance), 0))
    with np.errstate(divide="ignore", invalid="ignore"):
        t = estimates / errors
    rows = np.column_stack([estimates, errors, t, t_two_sided(t, df)]).tolist()
    return {name: Coefficient(*row) for name, row in zip(names, rows, strict=True)}


@dataclass(frozen=True, kw_only=True)
class Regression:
    """A fitted linear model. `fitted` and `residuals` follow the result's `data.rows`."""

    terms: tuple[str, ...]
    coefficients: dict[str, Coefficient]
    covariance: Floats = field(repr=False, compare=False)
    r2: float
    adjusted_r2: float
    sigma: float
    df: int
    aic: float
    bic: float
    fitted: Floats | None = per_row()
    residuals: Floats | None = per_row()

    @property
    def estimates(self) -> Floats:
        return np.array([coefficient.estimate for coefficient in self.coefficients.values()])


def regression_fields(terms: Sequence[str], names: Sequence[str], fit: Fit) -> dict[str, Any]:
    """The keywords that make a Regression, or a subclass of it, from a least-squares fit."""
    return {
        "terms": tuple(terms),
        "coefficients": coefficient_table(names, fit.coefficients, fit.covariance, fit.df),
        "covariance": fit.covariance,
        **{key: getattr(fit, key) for key in ("r2", "adjusted_r2", "sigma", "df", "aic", "bic")},
        "fitted": fit.fitted,
        "residuals": fit.residuals,
    }


def t_intervals(regression: Regression, level: float) -> dict[str, tuple[float, float]]:
    reach = float(t_critical((1 - level) / 2, regression.df))
    return {
        name: (c.estimate - reach * c.std_error, c.estimate + reach * c.std_error)
        for name, c in regression.coefficients.items()
    }


@dataclass(frozen=True)
class HypothesisTest:
    """One test in the shape of R's `htest`."""

    method: str
    statistic_name: str
    statistic: float
    p_value: float
    alternative: str = ""
    parameters: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class ChosenModel:
    """A chosen model as expressions, for the steps under `then`."""

    dependent: str
    regressors: tuple[str, ...]
    intercept: bool
    caveats: tuple[str, ...] = ()  # what does not carry over, such as constraints


@dataclass(frozen=True)
class ModelData:
    """Arrays on which R's `lm` gives a chosen model: y, less any offset, on the columns of x."""

    dependent: str
    y: Floats
    names: tuple[str, ...]
    x: Floats
    intercept: bool
    weights: Floats | None = None
    offset: Floats | None = None


@dataclass(frozen=True)
class Estimates:
    """Predictions on the dependent variable's own scale, one for each new row.

    `lower` and `upper` bound a new observation; the confidence limits bound the median.
    """

    median: Floats
    mean: Floats
    lower: Floats
    upper: Floats
    confidence_lower: Floats
    confidence_upper: Floats


def linear_estimates(
    regression: Regression,
    x: Floats,
    level: float,
    weights: Floats | None = None,
    centre: Floats | None = None,
) -> Estimates:
    """As R's predict.lm. For a nonlinear mean, give it as `centre` and its gradient as `x`."""
    centre = x @ regression.estimates if centre is None else centre
    variance = np.maximum(np.einsum("ij,jk,ik->i", x, regression.covariance, x), 0)
    reach = t_critical((1 - level) / 2, regression.df)
    mean = reach * np.sqrt(variance)
    new = reach * np.sqrt(variance + regression.sigma**2 / (1 if weights is None else weights))
    return Estimates(centre, centre, centre - new, centre + new, centre - mean, centre + mean)


@dataclass(frozen=True)
class Rate:
    """A simulated share: a recovery rate, a size, a power or a coverage."""

    estimate: float
    monte_carlo_error: float
    meaning: str


def rate(hits: Any, meaning: str) -> Rate:
    """From one value for each independent draw: true or false, or a share."""
    values = np.asarray(hits, dtype=float)
    if not len(values):
        return Rate(math.nan, math.nan, meaning)
    return Rate(float(values.mean()), float(values.std() / math.sqrt(len(values))), meaning)


@dataclass(frozen=True)
class Study:
    """What `simulate` found. `truth` says in words what the data were drawn from."""

    draws: int
    truth: str
    rates: dict[str, Rate]
