"""The tests, their powers and the drift, for one plan."""

from __future__ import annotations

import math

import numpy as np

from specreg.numerics import Floats
from specreg.numerics.distributions import f_critical, f_tail, t_critical
from specreg.numerics.quadratic_forms import ratio_critical, ratio_tail, upper_critical, upper_tail
from specreg.procedures.constancy import drift, power, statistics
from specreg.procedures.constancy.plan import ConstancyPlan, weighted
from specreg.procedures.constancy.result import (
    Autoregression,
    ConstancyResult,
    Decision,
    Drift,
    Efficiency,
    FTest,
    Limiting,
    Path,
    Pitman,
    PointOptimal,
    Power,
)
from specreg.procedures.records import Regression, regression_fields

_PITMAN_POWERS = np.array([0.6, 0.8])  # those of Table 3


def analyse(plan: ConstancyPlan) -> ConstancyResult:
    residuals = plan.fit.weighted_residuals
    lmpi = _lmpi(plan, residuals)
    terms = [term.name for term in plan.regressors]
    return ConstancyResult(
        varying=plan.varying_names,
        G=plan.walk.root @ plan.walk.root.T,
        level=plan.level,
        periods=plan.periods,
        lmpi=lmpi,
        limiting=_limiting(plan, lmpi.statistic),
        lamotte_mcwhorter=tuple(_f_test(plan, g, residuals) for g in plan.groups),
        point_optimal=tuple(_point_optimal(plan, rho, residuals) for rho in plan.rhos),
        power=powers(plan, _rho_grid(plan), lmpi.critical),
        pitman=_pitman(plan),
        drift=_drift(plan, residuals),
        model=Regression(**regression_fields(terms, plan.design.names, plan.fit)),
    )


def _lmpi(plan: ConstancyPlan, residuals: Floats) -> Decision:
    values, counts = plan.spectrum.values, plan.spectrum.counts
    statistic = float(plan.walk.lmpi(residuals))
    p_value = float(ratio_tail(values, statistic, counts))
    critical = float(ratio_critical(values, plan.level, counts))
    return Decision(
        statistic=statistic, p_value=p_value, critical=critical, reject=p_value <= plan.level
    )


def _limiting(plan: ConstancyPlan, statistic: float) -> Limiting:
    """Theorem 1, with one Cramér-von Mises variable for each eigenvalue of G A'A / T."""
    loadings, spectrum = plan.walk.loadings, plan.spectrum
    limit = power.limiting_spectrum(np.linalg.svd(loadings, compute_uv=False) ** 2 / len(loadings))
    p_value = float(upper_tail(limit.values, statistic / plan.periods, limit.counts))
    critical = upper_critical(limit.values, plan.level, limit.counts)
    return Limiting(
        statistic=statistic / plan.periods,
        p_value=p_value,
        critical=critical,
        reject=p_value <= plan.level,
        size=float(ratio_tail(spectrum.values, critical * plan.periods, spectrum.counts)),
    )


def _f_test(plan: ConstancyPlan, g: int, residuals: Floats) -> FTest:
    top, bottom = power.f_degrees(plan.spectrum, g)
    with np.errstate(divide="ignore"):
        statistic = float(statistics.lamotte_mcwhorter(plan.spectrum, g, residuals))
    p_value = float(f_tail(statistic, top, bottom))
    return FTest(
        statistic=statistic,
        p_value=p_value,
        critical=float(f_critical(plan.level, top, bottom)),
        reject=p_value <= plan.level,
        g=g,
        df1=top,
        df2=bottom,
    )


def _point_optimal(plan: ConstancyPlan, rho: float, residuals: Floats) -> PointOptimal:
    shares, counts = power.explained(plan.spectrum, np.array([rho]))[0], plan.spectrum.counts
    statistic = float(statistics.point_optimal(plan.walk, rho, residuals)[0])
    p_value = float(ratio_tail(shares, 1 - 1 / statistic, counts))
    return PointOptimal(
        statistic=statistic,
        p_value=p_value,
        critical=1 / (1 - float(ratio_critical(shares, plan.level, counts))),
        reject=p_value <= plan.level,
        rho=rho,
    )


def _rho_grid(plan: ConstancyPlan) -> Floats:
    """Round values over the three decades in which power climbs, and the tests' own."""
    low, high = plan.middle_rho / 10, min(100 * plan.middle_rho, plan.walk.largest_rho)
    decade = math.floor(math.log10(low))
    steps = [float(f"{digit}e{decade + k}") for k in range(5) for digit in (1, 2, 5)]
    return np.unique([*(rho for rho in steps if 0.999 * low < rho < 1.001 * high), *plan.rhos])


def powers(plan: ConstancyPlan, rhos: Floats, lmpi_critical: float) -> tuple[Power, ...]:
    spectrum, level, split = plan.spectrum, plan.level, 1 + len(plan.groups)
    regions = np.vstack(
        [
            spectrum.values - lmpi_critical,
            *(power.f_region(spectrum, g, level) for g in plan.groups),
            power.point_optimal_region(spectrum, np.array(plan.rhos), level),
        ]
    )
    table = power.power(spectrum, regions, rhos[:, None]).tolist()
    envelope = power.envelope(spectrum, rhos, level).tolist()
    return tuple(
        Power(rho, row[0], tuple(row[1:split]), tuple(row[split:]), best)
        for rho, row, best in zip(rhos.tolist(), table, envelope, strict=True)
    )


def _pitman(plan: ConstancyPlan) -> tuple[Pitman, ...]:
    # The best g grows with the number of walks.
    most = min(plan.spectrum.resolved, 10 if plan.walk.loadings.shape[1] == 1 else 20)
    groups = sorted({*range(1, most + 1), *plan.groups})
    needed = power.pitman_rho(plan.spectrum, groups, plan.level, _PITMAN_POWERS)
    found = []
    for wanted, rhos in zip(_PITMAN_POWERS.tolist(), needed.tolist(), strict=True):
        least = min(rhos[:-1])
        tests = [
            Efficiency(g, rho, math.sqrt(least / rho))
            for g, rho in zip([*groups, None], rhos, strict=True)
        ]
        found.append(Pitman(wanted, groups[rhos.index(least)], tests[-1], tuple(tests[:-1])))
    return tuple(found)


def _drift(plan: ConstancyPlan, residuals: Floats) -> Drift:
    walk, varying = plan.walk, list(plan.varying)
    found = drift.estimate_rho(walk, residuals, plan.spectrum.values[0], plan.level)
    triangle = np.triu(walk.basis.T @ weighted(plan.design.x, plan.sample))
    to_varying = np.asarray(np.linalg.inv(triangle)[varying], dtype=float)
    shifts, errors, sigma = drift.smoothed_paths(walk, residuals, found.rho, to_varying)
    estimates = plan.fit.coefficients[varying] + shifts
    reach = t_critical(plan.level / 2, walk.df)
    steps = sigma * np.sqrt(found.rho) * np.linalg.norm(walk.root, axis=1)
    paths = {
        name: _path(step, path, error, reach)
        for name, step, path, error in zip(
            plan.varying_names, steps.tolist(), estimates.T, errors.T, strict=True
        )
    }
    return Drift(
        rho=found.rho,
        lower=found.low,
        upper=found.high if math.isfinite(found.high) else None,
        sigma=sigma,
        log_likelihood=found.log_likelihood,
        autoregression=Autoregression(*drift.autoregression(walk, residuals)),
        paths=paths,
    )


def _path(step_sd: float, path: Floats, error: Floats, reach: float) -> Path:
    lower, upper = path - reach * error, path + reach * error
    return Path(step_sd, float(path[0]), float(path[-1]), path, error, lower, upper)
