"""What `degree` returns. For lags, a degree is a lag; unordered candidates have none."""

from __future__ import annotations

from dataclasses import dataclass, field

from specreg.fields import per_row
from specreg.numerics import Floats
from specreg.procedures.records import Coefficient, Regression


@dataclass(frozen=True)
class TermTest:
    """From the full fit, two-sided. A term with several `df` has an F and no t."""

    degree: int | None
    name: str
    t: float
    f: float
    df: int
    p_value: float
    log_p_value: float


@dataclass(frozen=True)
class Stage:
    """The p-value of `degree` against its threshold, with degrees from `lowest` still open."""

    lowest: int
    degree: int
    p_value: float
    log_p_value: float
    threshold: float
    reject: bool


@dataclass(frozen=True)
class Direction:
    """`sign` is 1 or -1, or 0 for no conclusion. `threshold` is for the two-sided p-value."""

    name: str
    sign: int
    threshold: float


@dataclass(frozen=True)
class Choice:
    degree: int | None
    selected: tuple[str, ...]


@dataclass(frozen=True)
class NestedFit:
    degree: int
    sigma: float
    adjusted_r2: float
    aic: float
    bic: float


@dataclass(frozen=True)
class Curve:
    """The chosen polynomial on a grid, with the controls at their means and a 95% pointwise band.

    `x` has a column for each variable. `data_y` is the curve plus the residual, at `data_x`.
    """

    x: Floats
    fit: Floats
    lower: Floats
    upper: Floats
    data_x: Floats | None = per_row()
    data_y: Floats | None = per_row()


@dataclass(frozen=True)
class Polynomial:
    """The chosen polynomial in forms that keep their digits.

    `centred` holds the coefficients on powers of the variables less `origin`. The last five fields
    give the model on the orthonormal polynomials, for predictions.
    """

    variables: tuple[str, ...]
    controls: tuple[str, ...]
    origin: tuple[float, ...]
    centred: dict[str, Coefficient]
    raw_powers_collinear: bool
    centre: Floats = field(repr=False, compare=False)
    scale: Floats = field(repr=False, compare=False)
    recurrence: Floats = field(repr=False, compare=False)
    estimates: Floats = field(repr=False, compare=False)
    covariance: Floats = field(repr=False, compare=False)


@dataclass(frozen=True)
class DegreeResult:
    """`selected` names the tested terms that the model takes, and `df` is the full fit's.

    `limit` is c n^gamma, for the consistent rule. `criteria` holds the choices of `aic` and `bic`.
    """

    degree: int | None
    selected: tuple[str, ...]
    family: str
    method: str
    df: int
    terms: tuple[TermTest, ...]
    stages: tuple[Stage, ...]
    limit: float | None
    directions: tuple[Direction, ...]
    criteria: dict[str, Choice]
    fits: tuple[NestedFit, ...]
    model: Regression
    polynomial: Polynomial | None
    curve: Curve | None = field(repr=False, compare=False)
