"""The view of a `panel` result."""

from __future__ import annotations

from specreg.errors import listing
from specreg.outcome import Outcome
from specreg.procedures.panel import wording
from specreg.procedures.panel.result import PanelResult
from specreg.report.document import Block, Brief, Cell, Facts, Grid

_REGIONS = {"below": "below", "above": "above", "both": "beyond ±"}
_SHOWN = 20


def _ranked(result: PanelResult) -> list[str]:
    """Units from the strongest evidence against the null to the weakest."""
    return sorted(result.units, key=lambda name: result.units[name].p_value)


def conclusion(outcome: Outcome[PanelResult]) -> str:
    result, spec = outcome.result, outcome.spec
    names = [outcome.label(name) for name in _ranked(result) if result.units[name].reject]
    favoured = wording.alternative(result.phi0, result.alternative)
    if (result.phi0, result.alternative) == (1, "less"):
        favoured = f"stationarity{' around a trend' * (spec['deterministic'] == 'trend')}"
    null = wording.null(result.phi0)
    count = f"{len(names):,}" if names else "none"
    return (
        f"{null if null[0] == 'φ' else null.capitalize()} is rejected in favour of {favoured} for "
        f"{count} of {len(result.units):,} units, at "
        f"{wording.control(spec['level'], spec['control'])}{': ' * bool(names)}{listing(names)}."
    )


def evidence(outcome: Outcome[PanelResult]) -> list[Block]:
    result = outcome.result
    blocks = [_facts(outcome), _statistics(result), _priors(result), _units(outcome)]
    if result.left_out:
        rows = [(outcome.label(n), wording.REASONS[why]) for n, why in result.left_out.items()]
        blocks.append(Grid("left_out", "Left out", ("unit", "reason"), rows, most=_SHOWN))
    return blocks


def _facts(outcome: Outcome[PanelResult]) -> Block:
    result, bootstrap = outcome.result, outcome.spec["bootstrap"]
    dates = ", the same dates for all units" * (bootstrap["dates"] == "common")
    own = f"{result.variances.weight:.0%} from its own, the rest from the panel's"
    return Facts(
        [
            ("Model", f"AR(1) with {wording.TERMS[outcome.spec['deterministic']]} for each unit"),
            ("Hypothesis", wording.hypothesis(result.phi0, result.alternative)),
            ("Statistic", f"{result.statistic} ({wording.STATISTICS[result.statistic]})"),
            (
                "Bootstrap",
                f"{bootstrap['method']}, {bootstrap['draws']:,} draws of each unit{dates}",
            ),
            ("Shrunk log variance", own),
        ]
    )


def _statistics(result: PanelResult) -> Block:
    rows = [
        (
            name,
            words,
            _REGIONS[result.side[name]],
            Brief(result.critical[name]),
            result.rejected[name],
        )
        for name, words in wording.STATISTICS.items()
    ]
    header = ("statistic", "shrinkage", "rejects", "critical value", "units rejected")
    return Grid("critical", "Critical values, pooled over units", header, rows)


def _priors(result: PanelResult) -> Block:
    rows = [
        (name, p.form, Brief(p.mu), Brief(p.tau2), Brief(p.theta1))
        for name, p in result.prior.items()
    ]
    title = "Prior: a share θ₁ of the units have φ ~ N(μ, τ²)"
    return Grid("prior", title, ("statistic", "form", "μ", "τ²", "θ₁"), rows)


def _units(outcome: Outcome[PanelResult]) -> Block:
    result = outcome.result
    columns = {"phi": "φ", "shrunk_phi": "shrunk φ"} | {name: name for name in wording.STATISTICS}
    columns |= {"p_value": "p-value"}
    if outcome.spec["control"] != "average":
        columns |= {"q_value": "q-value"}
    rows: list[tuple[Cell, ...]] = [
        (outcome.label(name), *(Brief(getattr(unit, key)) for key in columns), unit.reject)
        for name in _ranked(result)
        for unit in [result.units[name]]
    ]
    most = min(max(result.rejected[result.statistic] + 5, _SHOWN), 3 * _SHOWN)
    header = ("unit", *columns.values(), "reject")
    return Grid("units", f"Units, by the p-value of {result.statistic}", header, rows, most=most)
