"""Cross-check random specs on random data. A mismatch is a fault on one side, or a false alarm.

Usage: crosscheck.py [SPECS_PER_PROCEDURE [FIRST_SEED [PROCEDURE ...]]]
"""

from __future__ import annotations

import random
import sys
from typing import Any

import numpy as np
import pandas as pd

import specreg

Spec = dict[str, Any]


def series(rng: random.Random) -> pd.DataFrame:
    """Awkward in turn: gaps, missing values, a large mean, small units, a dummy for one row."""
    numbers, n = np.random.default_rng(rng.getrandbits(32)), rng.choice([25, 40, 70, 120])
    a, b, c = np.exp(numbers.normal(size=(3, n)) / 2)
    level = np.zeros(n)
    for t in range(1, n):
        level[t] = 0.4 * level[t - 1] + numbers.normal()
    group = numbers.choice(["north", "south", "west"], n)
    frame = pd.DataFrame({"t": 1900 + np.arange(n), "a": a, "b": b * 1e-4, "c": c + 1000})
    frame["y"] = 12 + 2 * a + b + (group == "west") + np.maximum(c - 1, 0) + level
    frame["group"], frame["w"] = group, numbers.uniform(0.3, 3, n)
    frame["firm"], frame["once"] = np.arange(n) % rng.choice([3, 8]), np.arange(n) == n // 3
    if rng.random() < 0.3:
        frame.loc[rng.sample(range(n), 2), "a"] = np.nan
    return frame.sample(frac=rng.choice([1, 1, 0.9]), random_state=1)


def some(rng: random.Random, share: float, **options: list[Any]) -> Spec:
    return {key: rng.choice(values) for key, values in options.items() if rng.random() < share}


def shared(rng: random.Random) -> Spec:
    keys = some(rng, 0.2, weights=["w"], intercept=[False], sample=["t > 1902 and t != 1910"])
    return {"dependent": "y", "time": "t", **keys}


def subset(rng: random.Random) -> Spec:
    low, dynamic = rng.choice([0.001, 0.05]), rng.random() < 0.3
    extras = [{"in_order": {"min": 0, "of": ["lag(y, 1)", "lag(y, 2)"]}}] * dynamic
    others = rng.sample(["c", "group", "once", "log(b)", "a * group", "-t", "diff(y)"], 2)
    tests = some(
        rng,
        0.3,
        t=[0.3, {"level": 0.5, "intercept": True}],
        durbin_watson=[low, *({"level": low, "method": m} for m in ("upper", "lower"))],
        chow=[low, {"level": low, "first": "t < 1912"}],
        goldfeld_quandt=[low, {"level": low, "order_by": "a"}],
        standardized_residuals=[{"limit": 2.5, "allow": 1}],
        turning_points=[{"threshold": 0.1, "allow": 8}],
        breusch_godfrey=[{"level": low, "order": 2}],
        vif=[{"max": 20}],
        **{key: [low] for key in ("jarque_bera", "outlier", "breusch_pagan", "reset", "constancy")},
        **({"stable_lags": [True], "dynamic_simulation": [{"max": 3}]} if dynamic else {}),
    )
    errors = ["hc0", "hc1", "hc2", "hc3", "hac", {"type": "cluster", "by": "firm"}]
    powers = [
        {"M": 3},
        *({"lambda": [1, 0, -0.5], "apply_to": to} for to in ("both", "regressors")),
    ]
    return {
        **shared(rng),
        "regressors": [{"one_of": ["+a", ["sqrt(a)", "w"]]}, {"any_of": ["b", *others]}, *extras],
        "tests": tests,
        "rank": {"by": rng.choice(["adjusted_r2", "aic", "bic"]), "top": 3},
        **some(rng, 0.35, covariance=errors, box_cox=powers),
        **some(
            rng, 0.2, constraints=[["a + b / 10000 == 3"], ["a == 2"]], bounds=[["0 < a + w <= 9"]]
        ),
        **some(rng, 0.15, hypotheses=[["a > 0.1"], ["a == 2"]], simulate=[{"draws": 300}]),
        **some(
            rng,
            0.15,
            stability=[{"draws": 300, "resample": r} for r in ("residuals", "wild", "rows")],
        ),
    }


def degree(rng: random.Random) -> Spec:
    family = rng.choice(
        [
            {"variable": rng.choice(["a", "c", "t"]), "degree": {"m": rng.choice([0, 1]), "q": 4}},
            {"family": "distributed_lag", "variable": "a", "degree": {"q": 3}},
            {"family": "autoregressive", "degree": {"q": 3}},
            {"family": "trend_surface", "variable": ["a", "c"], "degree": {"q": 3}},
            {"family": "unordered", "candidates": ["a", "c", "factor(firm)"]},
        ]
    )
    methods = (
        {"method": ["anderson", "consistent"], "basis": ["power"]} if "degree" in family else {}
    )
    return {
        **shared(rng),
        **family,
        **some(rng, 0.35, regressors=[["b"], ["group", "w"]], **methods),
        **some(rng, 0.15, directions=[True], simulate=[{"draws": 500}]),
    }


def constancy(rng: random.Random) -> Spec:
    model = rng.choice(
        [
            {},
            {"regressors": ["a", "group"], "varying": ["a"]},
            {"regressors": ["a", "b"], "varying": ["a", "b"], "G": [[1, 1e3], [1e3, 1e8]]},
            {"regressors": ["a", "c"]},
            {"regressors": ["t", "once"], "varying": ["intercept"]},
        ]
    )
    return {**shared(rng), **model, **some(rng, 0.2, level=[0.01, 0.1], simulate=[{"rho": 0.05}])}


def prescreen(rng: random.Random) -> Spec:
    ramp, step = ({"transform": name, "variable": "c"} for name in ("ramp", "break"))
    search, regressors = rng.choice(
        [
            (ramp, ["a", "c"]),
            ([ramp, ramp], ["c"]),
            (step, ["a"]),
            ([step, step], []),
            ({"transform": "break", "variable": "t", "slopes": ["a"]}, ["a"]),
            ({"transform": "box_cox", "variable": rng.choice(["a", "b"])}, ["group"]),
            (
                [
                    {"transform": "decay", "variable": "a"},
                    {"transform": "box_cox", "variable": "b"},
                ],
                [],
            ),
            ({"candidates": ["a", "log(a)", "sqrt(a)", "w"]}, ["b"]),
            ({"expression": "a / (k + a)", "parameters": {"k": [0.05, 30]}}, ["b"]),
        ]
    )
    return {
        **shared(rng),
        "search": search,
        **({"regressors": regressors} if regressors else {}),
        **some(rng, 0.4, covariance=["robust", "kernel", "bootstrap", "wild"]),
        **some(rng, 0.3, test=[{"errors": "residual"}, {"errors": "wild"}]),
    }


def panel(rng: random.Random) -> tuple[Spec, pd.DataFrame]:
    numbers, phi0 = np.random.default_rng(rng.getrandbits(32)), rng.choice([0, 0.5, 1])
    units, periods = rng.choice([6, 25]), rng.choice([9, 30])
    phi = np.where(numbers.random(units) < 0.5, phi0, numbers.normal(0.5, 0.15, units))
    y = numbers.normal(size=(periods, units)) * np.exp(numbers.normal(size=units) / 2)
    for t in range(1, periods):
        y[t] += phi * y[t - 1]
    unit, time = np.meshgrid(np.arange(units), np.arange(periods))
    frame = pd.DataFrame({"id": unit.ravel(), "t": time.ravel(), "y": y.ravel()})
    draws = [{"method": "normal"}, {"method": "paper"}, {"dates": "common"}]
    spec = {
        "unit": "id",
        "time": "t",
        "series": "y",
        "hypothesis": {"phi0": phi0, "alternative": rng.choice(["two_sided", "less", "greater"])},
        "deterministic": rng.choice(["none", "mean", "trend"]),
        **some(rng, 0.5, statistic=["t", "sv", "sm"], control=["fdr"], bootstrap=draws),
    }
    return spec, frame.sample(frac=rng.choice([1, 0.9]), random_state=1)


def case(procedure: str, seed: int) -> tuple[Spec, pd.DataFrame]:
    rng = random.Random(f"{procedure} {seed}")
    makers = {"subset": subset, "degree": degree, "constancy": constancy, "prescreen": prescreen}
    spec, frame = panel(rng) if procedure == "panel" else (makers[procedure](rng), series(rng))
    return {"specreg": 1, "procedure": procedure, "seed": seed, **spec}, frame


def study(procedure: str, seeds: range) -> None:
    ran = checks = differ = 0
    for seed in seeds:
        if specreg.validate(*case(procedure, seed)):
            continue
        try:
            found = specreg.crosscheck(*case(procedure, seed))
        except specreg.SpecregError as error:
            print(f"  {procedure} {seed}: {error}")
            continue
        ran, checks, differ = ran + 1, checks + len(found.checks), differ + (not found.passed)
        for check in found.mismatches[:3]:
            print(f"  {procedure} {seed}: {check.path}: {check.ours} against {check.theirs}")
        for item in found.unchecked:
            if item.reason.startswith(("R failed", "no check")):
                print(f"  {procedure} {seed}: {item.quantity} is unchecked: {item.reason}")
    print(
        f"{procedure}: {ran} specs, {checks:,} checks, {differ} specs with a mismatch", flush=True
    )


if __name__ == "__main__":
    count, first = map(int, [*sys.argv[1:3], *["60", "0"][len(sys.argv) - 1 :]])
    for name in sys.argv[3:] or ("subset", "degree", "constancy", "prescreen", "panel"):
        study(name, range(first, first + count))
