"""A `panel` spec to a frozen plan."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from specreg.data.dataset import Dataset
from specreg.data.sample import Sample
from specreg.errors import SpecregError, listing, suggest
from specreg.numerics import Floats
from specreg.procedures.panel import wording
from specreg.procedures.panel.analysis import Settings
from specreg.procedures.panel.fits import DETERMINISTIC_TERMS, Pairs, pairs_needed, screen
from specreg.procedures.panel.layout import Values, read_values
from specreg.procedures.panel.shrinkage import MIN_UNITS
from specreg.spec.node import Node

# With fewer residuals than this in the median unit, resampling them rejects too often.
FEW_RESIDUALS = 8
# An explosive series that grows past this has lost its errors to rounding.
MAX_GROWTH = 1e12
MAX_DATE_CELLS = 200_000_000


@dataclass(frozen=True)
class Truth:
    """What `simulate` draws from: the given `phi`, a random `share` at N(mu, tau²), or the fit."""

    errors: str = "normal"
    phi: Floats | None = None
    mu: float | None = None
    tau: float = 0
    share: float = 0.5


@dataclass(frozen=True)
class PanelPlan:
    sample: Sample
    layout: str
    names: tuple[str, ...]
    pairs: Pairs
    left_out: dict[str, str]
    settings: Settings
    statistic: str
    truth: Truth

    def describe(self) -> list[tuple[str, str]]:
        settings, counts = self.settings, self.pairs.counts
        lengths = wording.span(int(counts.min()), int(counts.max()))
        dates = ", the same dates for all units" * settings.common_dates
        return [
            ("File", self.layout),
            ("Units", f"{len(self.names):,} tested, {len(self.left_out):,} left out"),
            ("Fit", f"AR(1) with {wording.TERMS[settings.deterministic]}, on {lengths} periods"),
            ("Hypothesis", wording.hypothesis(settings.phi0, settings.alternative)),
            ("Statistic", f"{self.statistic} ({wording.STATISTICS[self.statistic]})"),
            ("Level", wording.control(settings.level, settings.control)),
            ("Bootstrap", f"{settings.method}, {settings.draws:,} draws of each unit{dates}"),
        ]


def make_plan(spec: Node, data: Dataset) -> PanelPlan:
    bootstrap = spec["bootstrap"]
    if bootstrap.value["dates"] == "common" and bootstrap.value_of("method") == "normal":
        bootstrap["dates"].problem(
            "the normal method resamples no dates; use `method: residual`, or remove `dates`"
        )
    values = read_values(spec, data)
    terms = DETERMINISTIC_TERMS[spec.value["deterministic"]]
    every = Pairs.from_rows(values.unit, values.period, values.value, len(values.names))
    pairs, reasons = screen(every, terms)
    left_out = {n: why for n, why in zip(values.names, reasons.tolist(), strict=True) if why}
    names = tuple(name for name in values.names if name not in left_out)
    if len(names) < MIN_UNITS:
        raise _too_few(spec, values, left_out, terms)

    settings = _settings(spec, pairs)
    _check_growth(spec["hypothesis"]["phi0"], pairs)
    _check_draws(bootstrap["draws"], settings, len(names))
    if settings.common_dates or spec.value_of("simulate", {}).get("errors") == "residual":
        _check_dates(bootstrap["dates"], pairs)
    truth = _truth(spec["simulate"], names, pairs, settings) if "simulate" in spec else Truth()
    spec.check()
    notes = (*values.sample.notes, *_data_notes(names, pairs, left_out, terms))
    sample = replace(values.sample, notes=notes)
    statistic = spec.value["statistic"]
    return PanelPlan(sample, values.layout, names, pairs, left_out, settings, statistic, truth)


def _settings(spec: Node, pairs: Pairs) -> Settings:
    hypothesis, bootstrap = spec["hypothesis"], spec["bootstrap"]
    phi0, common_dates = float(hypothesis.value["phi0"]), bootstrap.value["dates"] == "common"
    resample = common_dates or np.median(pairs.counts) >= FEW_RESIDUALS
    return Settings(
        phi0=phi0,
        alternative=hypothesis.settle("alternative", "less" if phi0 == 1 else "two_sided"),
        deterministic=spec.value["deterministic"],
        method=bootstrap.settle("method", "residual" if resample else "normal"),
        draws=bootstrap.value["draws"],
        level=spec.value["level"],
        control=spec.value["control"],
        common_dates=common_dates,
    )


def _too_few(spec: Node, values: Values, left_out: dict[str, str], terms: int) -> SpecregError:
    found = len(values.names)
    has = f"the data have {found} ({listing(values.names)})"
    mend = "add units, or test each series alone"
    if left_out:
        counts = Counter(left_out.values())
        causes = ", ".join(f"{counts[why]:,} {wording.REASONS[why]}" for why in sorted(counts))
        has = f"only {found - len(left_out)} of the {found:,} can be tested ({causes})"
        if "too_short" in counts:
            needed = pairs_needed(terms) + 1
            mend = f"a unit needs {needed} consecutive periods, so add periods or check `time`"
    node = spec.get("columns") or spec.get("unit") or spec["series"]
    return node.error(f"too few units to shrink: {MIN_UNITS} are needed, and {has}; {mend}")


def _check_growth(node: Node, pairs: Pairs) -> None:
    periods = int(pairs.elapsed.max())
    limit = MAX_GROWTH ** (1 / periods)
    if abs(node.value) > limit:
        node.problem(
            f"a series with φ = {node.value:g} explodes past what can be computed in {periods:,} "
            f"periods; keep φ within ±{math.floor(limit * 1e4) / 1e4:g}"
        )


def _check_draws(node: Node, settings: Settings, units: int) -> None:
    """The smallest p-value, 1 / (units × draws + 1), must be able to reject a single unit."""
    needed = math.ceil((1 / settings.smallest_level(units) - 1) / units - 1e-9)
    if settings.draws < needed:
        node.problem(
            f"{settings.draws:,} draws of {units:,} units give no p-value small enough for "
            f"{wording.control(settings.level, settings.control)}; use at least {needed:,}"
        )


def _check_dates(node: Node, pairs: Pairs) -> None:
    dates, units = len(np.unique(pairs.period)), len(pairs.counts)
    if dates * units > MAX_DATE_CELLS:
        node.problem(
            f"{dates:,} common dates for {units:,} units are past the limit of "
            f"{MAX_DATE_CELLS:,} values; draw each unit's own dates"
        )


def _truth(node: Node, names: tuple[str, ...], pairs: Pairs, settings: Settings) -> Truth:
    truth = Truth(node.value["errors"])
    for key in ("tau", "share"):
        if key in node and "mu" not in node:
            node[key].problem(
                f"`{key}` describes coefficients drawn around `mu`; add `mu`", key=True
            )
    if "mu" in node:
        if "phi" in node:
            node["phi"].problem("`phi` and `mu` each state the truth; keep one", key=True)
        mu, tau = float(node.value["mu"]), float(node.settle("tau", truth.tau))
        if not settings.is_alternative(np.array(mu)):
            stated = wording.hypothesis(settings.phi0, settings.alternative)
            mend = "choose one that is, or state any φ under `phi`"
            node["mu"].problem(f"μ = {mu:g} is not an alternative in {stated}; {mend}")
        _check_growth(node["mu"], pairs)
        return replace(truth, mu=mu, tau=tau, share=node.settle("share", truth.share))
    if "phi" not in node:
        return truth
    if not isinstance(node.value["phi"], dict):
        _check_growth(node["phi"], pairs)
        return replace(truth, phi=np.full(len(names), float(node.value["phi"])))
    phi = dict.fromkeys(names, settings.phi0)
    for name, value in node["phi"].items():
        if name not in phi:
            value.problem(f"'{name}' is not a tested unit; {suggest(name, names)}", key=True)
        _check_growth(value, pairs)
        phi[name] = value.value
    return replace(truth, phi=np.array(list(phi.values()), float))


def _data_notes(
    names: tuple[str, ...], pairs: Pairs, left_out: dict[str, str], terms: int
) -> list[str]:
    notes = []
    for reason, words in wording.REASONS.items():
        if units := [name for name, why in left_out.items() if why == reason]:
            need = f" (a unit needs {pairs_needed(terms)} values that follow another)"
            notes.append(f"Left out as {words}{need * (reason == 'too_short')}: {listing(units)}.")
    if len(gapped := np.flatnonzero(np.add.reduceat(pairs.skipped, pairs.first))):
        notes.append(
            f"There are gaps in {listing([names[unit] for unit in gapped])}. No value is "
            "regressed on one from before a gap, and the bootstrap has the same gaps."
        )
    if pairs.counts.max() >= 2 * pairs.counts.min():
        notes.append(
            f"Units have {pairs.counts.min():,} to {pairs.counts.max():,} usable periods and "
            "share one critical value, so the error rates of short and long ones differ."
        )
    return notes
