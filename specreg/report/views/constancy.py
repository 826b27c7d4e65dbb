"""A constancy result in words and tables."""

from __future__ import annotations

from specreg.data.sample import INTERCEPT
from specreg.errors import listing
from specreg.outcome import Outcome
from specreg.procedures.constancy.result import ConstancyResult, Decision, Efficiency
from specreg.report.document import Block, Brief, Cell, Grid, Paragraph, coefficient_grid


def conclusion(outcome: Outcome[ConstancyResult]) -> str:
    result = outcome.result
    slopes = [outcome.label(name) for name in result.varying if name != INTERCEPT]
    parts = ["the intercept"] if INTERCEPT in result.varying else []
    if slopes:
        parts.append(f"the coefficient{'s' * (len(slopes) > 1)} of {listing(slopes, most=5)}")
    subject = " and ".join(parts)
    p_value = f"p = {result.lmpi.p_value:.3g}" if result.lmpi.p_value else "p < 1e-300"
    return (
        f"In the model of {outcome.label(outcome.spec['dependent'])}, constancy of {subject} is "
        f"{'' if result.lmpi.reject else 'not '}rejected at the {100 * result.level:g}% level "
        f"(L = {result.lmpi.statistic:.5g}, {p_value})."
    )


def evidence(outcome: Outcome[ConstancyResult]) -> list[Block]:
    result = outcome.result
    labels = outcome.spec.get("labels", {})
    return [
        _tests(result),
        *(_drift(outcome) if result.lmpi.reject else [Paragraph(_rho(result))]),
        coefficient_grid(result.model.coefficients, labels, title="With constant coefficients"),
        _power(result),
        _pitman(result),
        Paragraph(_advice(result)),
    ]


def _tests(result: ConstancyResult) -> Grid:
    named: list[tuple[str, Decision]] = [
        ("LMPI: L", result.lmpi),
        ("LMPI: L / T, limiting", result.limiting),
        *((f"F_{f.g} ({f.df1}, {f.df2} df)", f) for f in result.lamotte_mcwhorter),
        *((f"point-optimal, rho = {test.rho:g}", test) for test in result.point_optimal),
    ]
    rows = [(name, t.statistic, t.critical, Brief(t.p_value), t.reject) for name, t in named]
    header = ("test", "statistic", "critical", "p-value", "rejects")
    return Grid("tests", "Tests against a random walk", header, rows)


def _rho(result: ConstancyResult) -> str:
    drift = result.drift
    upper = "no upper limit" if drift.upper is None else f"{drift.upper:.3g}"
    return (
        f"The ratio of step variance to error variance, rho, is estimated as {drift.rho:.4g} "
        f"({100 * (1 - result.level):g}% likelihood interval: {drift.lower:.3g} to {upper}), "
        f"and the errors' standard deviation as {drift.sigma:.4g}."
    )


def _drift(outcome: Outcome[ConstancyResult]) -> list[Block]:
    result = outcome.result
    rows = [
        (
            outcome.label(name),
            path.first,
            path.last,
            result.model.coefficients[name].estimate,
            path.step_sd,
        )
        for name, path in result.drift.paths.items()
    ]
    header = ("coefficient", "first period", "last period", "if constant", "s.d. of a step")
    return [Paragraph(_rho(result)), Grid("drift", "Smoothed coefficients", header, rows)]


def _power(result: ConstancyResult) -> Grid:
    header = (
        "rho",
        "LMPI",
        *(f"F_{test.g}" for test in result.lamotte_mcwhorter),
        *(f"optimal at {test.rho:g}" for test in result.point_optimal),
        "envelope",
    )
    rows = [
        [at.rho, *map(Brief, (at.lmpi, *at.lamotte_mcwhorter, *at.point_optimal, at.envelope))]
        for at in result.power
    ]
    return Grid("power", "Exact power on this design", header, rows)


def _pitman(result: ConstancyResult) -> Grid:
    shown = {None, *(test.g for test in result.lamotte_mcwhorter)}
    shown |= {at.best_g for at in result.pitman}

    def row(tests: tuple[Efficiency, ...]) -> list[Cell]:
        name = "LMPI" if tests[0].g is None else f"F_{tests[0].g}"
        return [name, *(Brief(test.efficiency) for test in tests)]

    by_test = zip(*((at.lmpi, *at.lamotte_mcwhorter) for at in result.pitman), strict=True)
    rows = [row(tests) for tests in by_test if tests[0].g in shown]
    header = ("test", *(f"at power {at.power:g}" for at in result.pitman))
    return Grid("pitman", "Pitman efficiency against the best F_g", header, rows)


def _advice(result: ConstancyResult) -> str:
    best = " and ".join(f"F_{at.best_g} at power {at.power:g}" for at in result.pitman)
    return (
        "Choose the test before seeing the results. Nyblom and Mäkeläinen advise the LMPI test "
        "for slight drift, F_3 to F_5 where the best power is 0.6 to 0.8, and a g above 5 for "
        f"strong drift in a long series. On this design the most efficient F_g is {best}."
    )
