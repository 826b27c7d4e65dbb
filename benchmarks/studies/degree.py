"""Seeded studies of `degree`: its level, its power beside Holm's, and the consistent rule.

Prints the tables in docs/degree.md, and exits 1 if a claim made there fails.
"""

from __future__ import annotations

import sys

import numpy as np
import pandas as pd

import specreg
from specreg.procedures.degree.ladder import project
from specreg.procedures.degree.rules import holm
from specreg.procedures.degree.run import criteria, evidence

LEVEL, Q, ROWS, DRAWS = 0.05, 6, 40, 20_000
BASE = {"specreg": 1, "procedure": "degree", "dependent": "y", "variable": "x", "degree": {"q": Q}}
RULES = {
    "stagewise": {},
    "power basis": {"basis": "power"},
    "weighted": {"importance": [6, 5, 4, 3, 2, 1]},
    "Anderson": {"method": "anderson"},
}


def design(n: int) -> pd.DataFrame:
    return pd.DataFrame({"x": np.linspace(-1, 1, n), "y": np.random.default_rng(0).normal(size=n)})


def line(*cells: object) -> None:
    print("| " + " | ".join(f"{c:.3f}" if isinstance(c, float) else str(c) for c in cells) + " |")


def head(*cells: str) -> None:
    print()
    line(*cells)
    print("|---" * len(cells) + "|")


def chosen_degrees(strengths: list[float], names: list[str]) -> dict[str, np.ndarray]:
    """Each rule's choices when the first orthogonal terms have these expected t-ratios."""
    plans = {name: specreg.plan(BASE | RULES[name], design(ROWS)).details for name in names}
    basis, random = plans["stagewise"].columns.basis, np.random.default_rng(len(strengths))
    mean = basis[:, 1 : len(strengths) + 1] @ np.array(strengths, dtype=float)
    effects, residuals = project(basis, mean[:, None] + random.normal(size=(ROWS, DRAWS)))
    chosen: dict[str, list[int]] = {name: [] for name in (*names, "Holm", "AIC", "BIC")}
    for own, ssr in zip(effects.T, (residuals**2).sum(axis=0), strict=True):
        for name, plan in plans.items():
            tests, log_p = evidence(plan.ladder, plan.rule, own, ssr)
            chosen[name].append(plan.rule.decide(tests.f, log_p)[0].sum())
            if name == "stagewise":
                chosen["Holm"].append((np.flatnonzero(holm(log_p, LEVEL)[0]) + 1).max(initial=0))
                for criterion, terms in criteria(plan.ladder, plan.rule, own, ssr).items():
                    chosen[criterion.upper()].append(terms.sum())
    return {name: np.array(values) for name, values in chosen.items()}


def level_study() -> bool:
    """Strong true terms are the hardest case: all of the level is left for the needless ones."""
    head("true degree", *RULES, "Holm", "AIC", "BIC")
    worst = 0.0
    for degree in range(Q):
        found = chosen_degrees([8] * degree, list(RULES))
        rates = {name: (degrees > degree).mean() for name, degrees in found.items()}
        line(degree, *rates.values())
        worst = max(worst, *(rates[name] for name in RULES))
    return worst <= LEVEL + 3 * np.sqrt(LEVEL * (1 - LEVEL) / DRAWS)


def power_study() -> bool:
    head("expected t-ratios", "stagewise", "Holm", "gain", "its Monte Carlo error")
    skipping = [[0] * zeros + [5, 2.5] for zeros in range(1, Q - 1)]
    better = []
    for strengths in ([2.5] * 4, [2.5] * 6, *skipping):
        found = chosen_degrees(strengths, ["stagewise"])
        ours, theirs = found["stagewise"] >= len(strengths), found["Holm"] >= len(strengths)
        gain = ours.astype(float) - theirs
        error = gain.std() / np.sqrt(DRAWS)
        line(", ".join(map(str, strengths)), ours.mean(), theirs.mean(), gain.mean(), error)
        better.append(gain.min() >= 0 and gain.mean() > 3 * error)
    return all(better)


def consistency_study() -> bool:
    truth = {"simulate": {"coefficients": {"x": 1, "x^2": 1}, "sigma": 1}}
    unordered = {key: BASE[key] for key in ("specreg", "procedure", "dependent")}
    unordered |= {"family": "unordered", "candidates": ["x", "x^2", "abs(x - 0.5)", "(x > 0)"]}
    specs = [BASE | {"method": "consistent"}, unordered, BASE]
    head("rows", "consistent rule", "the same, unordered", "stagewise at 5%")
    for n in (25, 100, 400, 1600, 6400, 25_600, 102_400):
        found = [specreg.simulate(spec | truth, design(n), draws=2000) for spec in specs]
        rates = [study.rates["recovery"].estimate for study in found]
        line(f"{n:,}", *rates)
    return min(rates[:2]) > 0.999


if __name__ == "__main__":
    sys.exit(not all([level_study(), power_study(), consistency_study()]))
