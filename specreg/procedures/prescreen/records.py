"""The result of `prescreen`."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from specreg.fields import per_row
from specreg.numerics import Floats
from specreg.procedures.records import Coefficient, Regression

# The variable of a break in the order of the rows, when the spec has no `time`.
ROW = "(row)"


@dataclass(frozen=True, kw_only=True)
class SearchedTerm:
    """A searched term as declared. `columns` names its coefficients.

    `variables` are the terms of the sample that w stands for, or that `expression` names.
    """

    name: str
    transform: str
    variables: tuple[str, ...] = ()
    parameters: tuple[str, ...]
    columns: tuple[str, ...] = ()
    slopes: tuple[str, ...] = ()
    intercept: bool = True  # whether a break shifts the level
    candidates: tuple[tuple[str, ...], ...] = ()
    expression: str = ""
    gap: int = 0  # the fewest rows between this knot or break and another like it


@dataclass(frozen=True, kw_only=True)
class ParameterEstimate:
    """One element of γ. For a list of candidates it counts them from 1, and has no error.

    The labels give the estimate and the interval as the data do: `1999Q1`, or a candidate's name.
    """

    estimate: float
    std_error: float
    interval: tuple[float, float]
    label: str
    interval_labels: tuple[str, str]
    interval_method: str = "t"  # or profile, or percentile
    range: tuple[float, float]
    on_edge: bool


@dataclass(frozen=True)
class Naive:
    """What least squares reports when it takes the chosen γ as known."""

    coefficients: dict[str, Coefficient]
    intervals: dict[str, tuple[float, float]]
    sigma: float
    df: int


@dataclass(frozen=True, kw_only=True)
class SearchTest:
    """The F statistic for β = 0 (equation 5), with and without allowing for the search.

    Where the search starts from a grid, the simulated and the observed F that are compared are
    both the largest on that grid. The observed one is then `grid_statistic`.
    """

    statistic: float
    df1: int
    df2: int
    naive_p_value: float
    errors: str
    draws: int = 0
    p_value: float = math.nan
    monte_carlo_error: float = math.nan
    critical: float = math.nan
    reject: bool | None = None
    grid_statistic: float = math.nan


@dataclass(frozen=True)
class Resampled:
    """One coefficient or parameter over the bootstrap's draws."""

    mean: float
    bias_corrected: float
    std_error: float
    interval: tuple[float, float]


@dataclass(frozen=True)
class Bootstrap:
    """`errors` is residual or wild. `shares` tells how often each candidate won, by parameter."""

    draws: int
    errors: str
    coefficients: dict[str, Resampled]
    parameters: dict[str, Resampled]
    shares: dict[str, dict[str, float]]


@dataclass(frozen=True)
class Kernel:
    """A break smoothed to Φ((middle − w) / bandwidth)."""

    middle: float
    bandwidth: float


@dataclass(frozen=True)
class Profile:
    """The least sum of squares with one parameter held at each value.

    A likelihood-ratio test at the spec's level rejects the values above `cutoff`.
    """

    values: Floats = field(compare=False)
    ssr: Floats = field(compare=False)
    cutoff: float


@dataclass(frozen=True)
class Shape:
    """The fitted mean along one searched variable, with every other term at its mean."""

    values: Floats = field(compare=False)
    mean: Floats = field(compare=False)
    observed: Floats | None = per_row()  # the variable in each row


@dataclass(frozen=True)
class Centring:
    """How the columns that were fitted differ from those reported.

    `means` were taken off the fixed regressors. Where those give a constant, as X·`constant`, the
    w of each Box-Cox term was divided by exp(centre).
    """

    means: Floats = field(compare=False)
    constant: Floats = field(compare=False)
    centres: tuple[float, ...]  # one for each searched term


@dataclass(frozen=True)
class Working:
    """Coefficients and then parameters on the centred columns, where predictions lose no digits."""

    centring: Centring
    estimates: Floats = field(compare=False)
    covariance: Floats = field(compare=False)
    replicates: Floats | None = field(default=None, compare=False)  # a row for each draw


@dataclass(frozen=True, kw_only=True)
class PrescreenResult(Regression):
    """Errors, intervals, `df`, `aic` and `bic` all allow for the search.

    `terms` are the fixed ones. `joint_covariance` covers the coefficients, then the parameters.
    """

    ssr: float
    intercept: bool
    searched: tuple[SearchedTerm, ...]
    parameters: dict[str, ParameterEstimate]
    exact: bool  # whether the optimum is proven to be the global one
    covariance_method: str
    kernels: dict[str, Kernel]
    level: float
    intervals: dict[str, tuple[float, float]]
    joint_covariance: Floats = field(repr=False, compare=False)
    naive: Naive
    test: SearchTest
    bootstrap: Bootstrap | None
    profile: dict[str, Profile] = field(repr=False)
    shapes: dict[str, Shape] = field(repr=False)
    working: Working = field(repr=False)
