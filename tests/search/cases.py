"""Random specs that are small enough to enumerate, and one that is far too large."""

from pathlib import Path

import numpy as np
import pandas as pd

DATA = Path(__file__).parents[2] / "benchmarks" / "data"
DESIGNS = ("plain", "correlated", "collinear", "nearly_collinear", "powers", "wide", "tight")


def spec(regressors, **keys):
    return {"specreg": 1, "procedure": "subset", "dependent": "y", "regressors": regressors} | keys


def simulated(columns, rows=200, seed=0):
    """AR(1) regressors with correlation 0.5, five coefficients of 1, and noise of s.d. 2."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(rows, columns))
    for j in range(1, columns):
        x[:, j] = 0.5 * x[:, j - 1] + np.sqrt(0.75) * x[:, j]
    y = (
        30
        + x[:, np.linspace(0, columns - 1, 5).astype(int)].sum(axis=1)
        + 2 * rng.normal(size=rows)
    )
    names = [f"x{j + 1}" for j in range(columns)]
    return pd.DataFrame(x, columns=names).assign(y=y), names


def random_case(seed, columns=10):
    """Data and a spec with random clusters, signs, gates and λ, on each kind of design in turn."""
    rng = np.random.default_rng(seed)
    design = DESIGNS[seed % len(DESIGNS)]

    def chance(p):
        return bool(rng.random() < p)

    x = _regressors(rng, design, columns)
    n, names = len(x), [f"x{j}" for j in range(columns)]
    truth = rng.choice([0, 0, 0, 0.3, 1, -1], columns) / x.std(axis=0)
    noise = 10.0 ** rng.uniform(-9, -3) if design == "tight" else rng.uniform(0.2, 2)
    y = x @ truth + noise * rng.standard_t(8, n)
    data = pd.DataFrame(x, columns=names).assign(y=y - y.min() + 1, w=rng.uniform(0.5, 2, n))
    data["kind"] = rng.permutation(np.resize(["p", "q", "r"], n))
    signs = (
        rng.choice(["", "+", "-"], columns, p=[0.6, 0.25, 0.15]) if chance(0.6) else [""] * columns
    )
    terms = [f"{sign}{name}" for sign, name in zip(signs, names, strict=True)]
    terms += ["kind"] * chance(0.3)
    i, j, k = rng.permutation(columns)[:3]
    forced = [terms[i], terms[j]] * chance(0.3)
    optional = [str(term) for term in rng.permutation(terms) if term not in forced]
    sides = {"apply_to": str(rng.choice(["regressors", "both"])), "terms": names[-2:]}
    relation, size = rng.choice(["<", ">", "!=", "=="]), 0.5 / x[:, k].std()
    intercept = chance(0.85)
    ties = [f"x{i} + 2 * x{j} == {truth[i] + 2 * truth[j]}", f"x{j} - x{k} == 0"]
    ties += [f"intercept + x{i} + x{k} == 3"] * intercept
    settings = {
        "weights": (0.3, "w"),
        "box_cox": (
            0.4,
            {"lambda": [1, 0.5, 0][: rng.integers(2, 4)]} | (sides if chance(0.4) else {}),
        ),
        "bounds": (
            0.25,
            [f"{-size} < -2 * x{k} < {size}", f"x{i} * x{j} < 5"][: rng.integers(1, 3)],
        ),
        "hypotheses": (0.2, [{"condition": f"-x{k} {relation} {size}", "level": 0.3}]),
        "constraints": (0.3, [str(text) for text in rng.permutation(ties)[: rng.integers(1, 3)]]),
        "covariance": (0.15, "hc1"),
    }
    gates = {
        "t": float(rng.choice([0.05, 0.3, 0.7])),
        "jarque_bera": 0.2,
        "outlier": 0.3,
        "vif": 20,
    }
    rank = {
        "by": str(rng.choice(["adjusted_r2", "aic", "bic"])),
        "top": int(rng.choice([1, 3, 12])),
    }
    if rank["by"] == "adjusted_r2" and chance(0.3):
        rank["min"] = 0.7
    return data, spec(
        [{"always": forced}] * bool(forced)
        + (_clusters if columns < 20 else _tight_clusters)(rng, optional),
        tests={name: gate for name, gate in gates.items() if chance(0.5 if name == "t" else 0.2)},
        rank=rank,
        intercept=intercept,
        **{key: value for key, (p, value) in settings.items() if chance(p)},
    )


def _regressors(rng, design, columns):
    rows = int(rng.integers(7, columns + 2) if design == "wide" else rng.integers(25, 70) + columns)
    common = 10 ** rng.uniform(0, 3) if design == "correlated" else 0.7
    x = rng.normal(size=(rows, columns)) + common * rng.normal(size=(rows, 1))
    x = np.exp(0.4 * x / x.std())
    if design == "powers":
        x[:, :6] = (np.linspace(1, 2, rows) + rng.choice([0, 5, 30]))[:, None] ** np.arange(1, 7)
    if design in ("collinear", "nearly_collinear"):
        for total, parts in ((0, [1, 2]), (3, [2, 4, 5]), (6, [7])):
            blur = 10.0 ** rng.uniform(-9, -3) * (design == "nearly_collinear")
            x[:, total] = x[:, parts].sum(axis=1) + blur * rng.normal(size=rows)
    return x * 10.0 ** rng.integers(-3, 4, columns)


def _clusters(rng, terms):
    clusters, staying = [], rng.choice([0.6, 0.85, 1])
    while terms:
        units = []
        while terms and (not units or rng.random() < staying):
            size = 2 if rng.random() < 0.12 else 1
            units.append(terms[:size])
            terms = terms[size:]
        least = int(rng.integers(0, len(units) // 2 + 1))
        most = int(rng.integers(max(least, 1), len(units) + 1))
        overlapping = [units[0], *(units[0] + unit for unit in units[1:2]), *units[2:]]
        kinds = [
            *[{"any_of": units}] * 4,
            *[{"choose": {"min": least, "max": most, "of": units}}] * 2,
            {"one_of": overlapping if rng.random() < 0.5 else units},
            {"in_order": {"min": least, "of": units}},
        ]
        clusters.append(kinds[rng.integers(len(kinds))])
    return clusters


def _tight_clusters(rng, terms):
    """Many terms and few candidates, so that rows of the kernel span several vectors."""
    cut = int(rng.integers(8, len(terms) - 8))
    first, rest = terms[:cut], terms[cut:]
    kinds = [
        [{"choose": {"max": 2, "of": terms}}],
        [{"choose": {"max": 1, "of": first}}, {"in_order": {"min": 0, "of": rest}}],
        [{"one_of": first}, {"in_order": {"min": 2, "of": rest}}],
        [{"choose": {"min": len(first) - 1, "max": len(first), "of": first}}, {"one_of": rest}],
    ]
    return kinds[rng.integers(len(kinds))]
