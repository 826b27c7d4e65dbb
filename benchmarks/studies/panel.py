"""Size and power of `panel` in the designs of Hu and Hwang's section 7, and a few harder ones.

    python benchmarks/studies/panel.py [SCALE]

prints the tables of docs/panel.md. SCALE multiplies the number of panels.
"""

from __future__ import annotations

import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from specreg.numerics.streams import stream
from specreg.procedures.panel.analysis import Settings, decide, estimate
from specreg.procedures.panel.fits import Pairs

METHODS = ("residual", "normal", "paper")
TAU = 0.05
LOG_VARIANCE_SD = 0.2
# Null series drawn for each panel. The Monte Carlo test keeps its level with few.
NULL_SERIES = 2000


@dataclass(frozen=True)
class Design:
    unit_root: bool
    deterministic: str = "none"
    coefficients: str = "normal"
    errors: str = "normal"
    factors: bool = False
    common_dates: bool = False
    units: int = 80
    periods: int = 10
    share: float = 0.5

    @property
    def alternatives(self) -> int:
        return int(self.share * self.units)

    @property
    def label(self) -> str:
        parts = [
            f"{self.coefficients} φ" * (self.coefficients != "normal"),
            f"{self.errors} errors" * (self.errors != "normal"),
            "two factors" * self.factors,
            "common dates" * self.common_dates,
            f"N = {self.units:,}" * (self.units != 80),
            f"T = {self.periods}" * (self.periods != 10),
            "all null" * (not self.share),
        ]
        return ", ".join(filter(None, parts)) or "base"


def draw_parameters(design: Design, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Each unit's φ and σ, by equations 61, 63 and 64. The alternatives come first."""
    mu, count = 0.7 if design.unit_root else 0.3, design.alternatives
    phi = np.full(design.units, float(design.unit_root))
    if design.coefficients == "normal":
        # Truncation at 1, six τ above μ, would change one draw in a billion.
        phi[:count] = random.normal(mu, TAU, count)
        spread = random.standard_normal(design.units)
    elif design.coefficients == "uniform":
        phi[:count] = random.uniform(mu - 2 * TAU, mu + 2 * TAU, count)
        spread = random.uniform(-(3**0.5), 3**0.5, design.units)
    else:
        phi[:count] = np.where(np.arange(count) < count / 2, mu - 2 * TAU, mu + 2 * TAU)
        spread = np.zeros(design.units)
    return phi, np.exp((2 + LOG_VARIANCE_SD * spread) / 2)


def garch(shape: tuple[int, int], random: np.random.Generator) -> np.ndarray:
    """Equation 65, after 50 periods that let the variances drift apart."""
    errors = random.standard_normal((50 + shape[0], shape[1]))
    variance = np.full(shape[1], 1 / (1 - 0.8 - 0.15))
    for row in errors:
        row *= np.sqrt(variance)
        variance = 1 + 0.8 * variance + 0.15 * row**2
    return errors[50:]


def draw_panel(design: Design, random: np.random.Generator) -> Pairs:
    phi, sigma = draw_parameters(design, random)
    periods, units = shape = (design.periods, design.units)
    y = {
        "normal": lambda: sigma * random.standard_normal(shape),
        "GARCH": lambda: garch(shape, random),
        "t(5)": lambda: sigma * random.standard_t(5, shape) * 0.6**0.5,
        "exponential": lambda: sigma * (random.exponential(size=shape) - 1),
    }[design.errors]()
    if design.factors:
        y += random.standard_normal((periods, 2)) @ random.uniform(0, [[1], [2]], (2, units))
    for t in range(1, periods):
        y[t] += phi * y[t - 1]
    if design.deterministic != "none":
        y += random.normal(0, 10, units)
    if design.deterministic == "trend":
        y += np.outer(np.arange(periods), random.normal(0, 1, units))
    unit, period = np.divmod(np.arange(y.size), periods)
    return Pairs.from_rows(unit, period, y.T.ravel(), units)


def study(design: Design, methods: Sequence[str], panels: int) -> dict[str, np.ndarray]:
    """For each method, the rejection rates by panel, group (null, alternative) and statistic."""
    phi0, alternative = (1, "less") if design.unit_root else (0, "two_sided")
    draws = max(NULL_SERIES // design.units, 10)
    settings = Settings(phi0, alternative, design.deterministic, methods[0], draws)
    rates = {method: np.full((panels, 2, 4), np.nan) for method in methods}
    for panel in range(panels):
        random = stream(1, f"{design.unit_root} {design.deterministic} {design.label}", panel)
        pairs = draw_panel(design, random)
        estimates, seed = estimate(pairs, settings), int(random.integers(2**62))
        for method in methods:
            chosen = replace(settings, method=method, common_dates=design.common_dates)
            reject = decide(pairs, estimates, chosen, seed).reject
            rates[method][panel, 0] = reject[:, design.alternatives :].mean(axis=1)
            if design.alternatives:
                rates[method][panel, 1] = reject[:, : design.alternatives].mean(axis=1)
    return rates


def designs(unit_root: bool) -> list[Design]:
    """Section 7's designs, and then harder ones."""
    variants = [
        {},
        {"coefficients": "uniform"},
        {"coefficients": "fixed"},
        {"errors": "GARCH"},
        {"units": 1000},
        {"factors": True},
        {"factors": True, "common_dates": True},
        {"factors": True, "errors": "GARCH"},
        {"errors": "t(5)"},
        {"errors": "exponential"},
        {"share": 0.0},
        {"periods": 6},
    ]
    settings = ("none", "mean", "trend")
    return [Design(unit_root, setting, **changes) for setting in settings for changes in variants]


def percent(rates: np.ndarray) -> str:
    return " ".join(f"{100 * rate:.1f}" for rate in np.atleast_1d(rates) if not np.isnan(rate))


def main(scale: float) -> None:
    for unit_root in (False, True):
        print(f"\n{'Unit root' if unit_root else 'White noise'}\n")
        header = "terms | design | size of t, sv, sm, ss | power of t, sv, sm, ss | ss / t"
        print(f"| {header} | `normal` | `paper` |\n|{'---|' * 7}")
        errors = []
        for design in designs(unit_root):
            panels = max(2, round(scale * 40_000 / design.units))
            rates = study(design, METHODS[: 1 if design.common_dates else 3], panels)
            size, power = rates["residual"].mean(axis=0)
            errors.append(rates["residual"][:, 0, 3].std() / panels**0.5)
            others = [percent(rates[m][:, 0, 3].mean()) if m in rates else "" for m in METHODS[1:]]
            gain = f"{power[3] / power[0]:.2f}" if design.alternatives else ""
            cells = [design.deterministic, design.label, percent(size), percent(power), gain]
            print(f"| {' | '.join(cells + others)} |", flush=True)
        print(f"\nMonte Carlo error of a size of ss: {100 * min(errors):.2f} to", end=" ")
        print(f"{100 * max(errors):.2f}")


if __name__ == "__main__":
    main(float(sys.argv[1]) if sys.argv[1:] else 1)
