"""What `panel` returns."""

from __future__ import annotations

from dataclasses import dataclass, field


@dataclass(frozen=True)
class UnitResult:
    """`p_value`, `q_value` and `reject` are those of the chosen statistic.

    `sigma` is s and `shrunk_sigma` is s_E. `shrunk_phi` is φ* of `sm` if that is chosen, and else
    of `ss`: the estimate of φ given that the unit breaks the null.
    """

    phi: float
    std_error: float
    shrunk_phi: float
    sigma: float
    shrunk_sigma: float
    df: int
    t: float
    sv: float
    sm: float
    ss: float
    p_value: float
    q_value: float
    reject: bool


@dataclass(frozen=True)
class PriorEstimate:
    """A share `theta1` of the units have φ ~ N(mu, tau2).

    `form` is `normal`, `truncated`, `point` (τ² = 0) or `flat` (coefficients are not shrunk).
    """

    mu: float
    tau2: float
    theta1: float
    form: str
    iterations: int
    settled: bool


@dataclass(frozen=True)
class VarianceShrinkage:
    """log s²_E = centre + c (X − centre); `weight` is the mean of c over units."""

    centre: float
    weight: float


@dataclass(frozen=True)
class Diagnostics:
    """`null_phi` is the mean φ̂ of the `null_series` that the bootstrap drew."""

    null_series: int
    null_phi: float
    cross_correlation: float
    serial_correlation: float


@dataclass(frozen=True)
class PanelResult:
    """`critical`, `side` and `rejected` have an entry for each statistic, `prior` for sm and ss.

    A statistic rejects `below` or `above` its critical value, or beyond ± it on `both` sides.
    """

    phi0: float
    alternative: str
    statistic: str
    units: dict[str, UnitResult] = field(repr=False)
    left_out: dict[str, str]
    prior: dict[str, PriorEstimate]
    variances: VarianceShrinkage
    critical: dict[str, float]
    side: dict[str, str]
    rejected: dict[str, int]
    diagnostics: Diagnostics

    @property
    def chosen_prior(self) -> PriorEstimate:
        return self.prior["sm" if self.statistic == "sm" else "ss"]
