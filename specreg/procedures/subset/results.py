"""What `subset` returns."""

from __future__ import annotations

from dataclasses import dataclass

from specreg.fields import per_row
from specreg.numerics import Floats
from specreg.procedures.records import Coefficient, Regression
from specreg.procedures.subset.bound import Search
from specreg.procedures.subset.gates.base import Change, Check
from specreg.procedures.subset.problem import Covariance


@dataclass(frozen=True)
class FactorTest:
    """The F test for dropping a factor whole."""

    statistic: float
    df: tuple[int, ...]
    p_value: float


@dataclass(frozen=True)
class Dynamics:
    """For a model that holds lags of the dependent variable. Errors are on its own scale."""

    largest_root: float
    stable: bool
    long_run: dict[str, Coefficient]  # empty unless the model is stable
    simulation_rmse: float
    simulation_mape: float  # in percent; NaN unless the dependent variable is positive


@dataclass(frozen=True, kw_only=True)
class Model(Regression):
    """`fitted` is on the dependent variable's own scale; `residuals`, like the coefficients and
    `sigma`, are on the transformed one."""

    lambda_: float
    total_level: float
    tests: dict[str, Check]
    inference_df: int  # of its t and F tests; `df`, unless errors are clustered
    factors: dict[str, FactorTest]
    dynamics: Dynamics | None


@dataclass(frozen=True)
class Miss:
    """A candidate that did not pass, and the changes to the spec that together would admit it."""

    terms: tuple[str, ...]
    lambda_: float
    score: float
    failed: dict[str, Check]
    admit: tuple[Change, ...]


@dataclass(frozen=True)
class Stage:
    stage: str
    dropped: int
    remaining: int


@dataclass(frozen=True)
class Collinear:
    columns: tuple[str, ...]
    candidates: int


@dataclass(frozen=True)
class AtLambda:
    """The best model's terms under one transformation."""

    lambda_: float
    adjusted_r2: float
    aic: float
    bic: float
    failed: tuple[str, ...]


@dataclass(frozen=True)
class Transformed:
    """What λ applies to."""

    dependent: bool
    terms: tuple[str, ...]


@dataclass(frozen=True)
class LambdaShare:
    lambda_: float
    share: float


@dataclass(frozen=True)
class ModelShare:
    terms: tuple[str, ...]
    lambda_: float
    share: float


@dataclass(frozen=True)
class SelectionInterval:
    """At the best model's λ. A term that it lacks has estimate 0 and no naive limits."""

    estimate: float
    std_error: float
    lower: float
    upper: float
    naive_lower: float
    naive_upper: float


@dataclass(frozen=True)
class Stability:
    """Shares are of all the draws."""

    draws: int
    resample: str
    source: str  # the model drawn from: all_terms, top_models or best_model
    level: float
    none_passes: float
    winner: float
    winner_terms: float  # the best model's terms, at any λ
    terms: dict[str, float]
    lambdas: tuple[LambdaShare, ...]
    models: tuple[ModelShare, ...]
    intervals: dict[str, SelectionInterval]


@dataclass(frozen=True, kw_only=True)
class SubsetResult:
    dependent: str
    candidates: int
    passed: int
    ranked_by: str
    search: Search
    transformed: Transformed
    standard_errors: Covariance
    funnel: tuple[Stage, ...]
    models: tuple[Model, ...]
    nearest_misses: tuple[Miss, ...]  # when none passed
    collinear: tuple[Collinear, ...]
    lambda_profile: tuple[AtLambda, ...]
    stability: Stability | None = None
    observed: Floats | None = per_row()
