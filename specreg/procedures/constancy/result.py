"""What `constancy` returns."""

from __future__ import annotations

from dataclasses import dataclass, field

from specreg.fields import per_row
from specreg.numerics import Floats
from specreg.procedures.records import Regression


@dataclass(frozen=True, kw_only=True)
class Decision:
    """A test that rejects for large values."""

    statistic: float
    p_value: float
    critical: float
    reject: bool


@dataclass(frozen=True, kw_only=True)
class Limiting(Decision):
    """L over the periods spanned, on its limiting distribution.

    `size` is the exact chance, on this design, that constant coefficients exceed `critical`.
    """

    size: float


@dataclass(frozen=True, kw_only=True)
class FTest(Decision):
    g: int
    df1: int
    df2: int


@dataclass(frozen=True, kw_only=True)
class PointOptimal(Decision):
    rho: float


@dataclass(frozen=True)
class Power:
    """Exact powers at one rho. The tuples follow the result's lists of the same names."""

    rho: float
    lmpi: float
    lamotte_mcwhorter: tuple[float, ...]
    point_optimal: tuple[float, ...]
    envelope: float


@dataclass(frozen=True)
class Efficiency:
    """The rho that a test needs, and its efficiency against the best F_g. LMPI has no `g`."""

    g: int | None
    rho: float
    efficiency: float


@dataclass(frozen=True)
class Pitman:
    power: float
    best_g: int
    lmpi: Efficiency
    lamotte_mcwhorter: tuple[Efficiency, ...]


@dataclass(frozen=True)
class Path:
    """One coefficient given all the data. `step_sd` is that of its change in one period."""

    step_sd: float
    first: float
    last: float
    estimate: Floats | None = per_row()
    std_error: Floats | None = per_row()
    lower: Floats | None = per_row()
    upper: Floats | None = per_row()


@dataclass(frozen=True)
class Autoregression:
    """Constant coefficients with AR(1) errors: the other account of the same evidence."""

    phi: float
    log_likelihood: float


@dataclass(frozen=True)
class Drift:
    """Log likelihoods are restricted ones, less that of constant coefficients.

    `upper` is None where the data put no upper limit on rho.
    """

    rho: float
    lower: float
    upper: float | None
    sigma: float
    log_likelihood: float
    autoregression: Autoregression
    paths: dict[str, Path]


@dataclass(frozen=True)
class ConstancyResult:
    """`model` is the regression with constant coefficients."""

    varying: tuple[str, ...]
    G: Floats = field(repr=False, compare=False)
    level: float
    periods: int
    lmpi: Decision
    limiting: Limiting
    lamotte_mcwhorter: tuple[FTest, ...]
    point_optimal: tuple[PointOptimal, ...]
    power: tuple[Power, ...]
    pitman: tuple[Pitman, ...]
    drift: Drift
    model: Regression
