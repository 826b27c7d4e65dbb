"""Specs and data that the subset tests share."""

import copy
import re

import numpy as np
import pandas as pd

import specreg

PAPER_GATES = {
    "t": 0.10,
    "jarque_bera": 0.05,
    "outlier": 0.05,
    "standardized_residuals": {"limit": 2.5, "allow": 2},
    "chow": {"level": 0.05, "first": "no <= 23"},
    "goldfeld_quandt": {"level": 0.05, "size": 15},
}


def spec(**keys):
    return (
        {"specreg": 1, "procedure": "subset"}
        | ({} if "form" in keys else {"dependent": "y"})
        | keys
    )


def run(data, **keys):
    return specreg.run(spec(**keys), data=data)


def only(data, terms, **keys):
    """The one model that holds these terms."""
    return run(data, regressors=[{"always": terms}], **keys).models[0]


def fallen(result):
    return {stage.stage: stage.dropped for stage in result.funnel if stage.dropped}


def series(n=80, seed=3):
    """A positive y with uneven variance, correlated regressors, a factor, weights and clusters."""
    rng = np.random.default_rng(seed)
    a = rng.lognormal(1, 0.4, n)
    b = 0.5 * a + rng.lognormal(0, 0.5, n)
    c = rng.normal(size=n)
    kind = rng.choice(["p", "q", "r"], n)
    shocks = 8 + 0.7 * a + 0.4 * b + 0.6 * (kind == "q") + rng.normal(size=n) * 0.3 * a
    y = np.empty(n)
    for t in range(n):
        y[t] = shocks[t] + 0.4 * (y[t - 1] if t else 18)
    columns = {"t": np.arange(n) + 1, "y": y, "a": a, "b": b, "c": c, "kind": kind}
    return pd.DataFrame(columns | {"w": rng.uniform(0.3, 3, n), "firm": rng.integers(12, size=n)})


def amended(keys, changes):
    """The spec's keys after the edits that a near miss proposes."""
    keys = copy.deepcopy(keys)
    for change in changes:
        if change.action == "drop_sign":
            keys["regressors"] = _unsigned(keys["regressors"], change.key)
            continue
        *parents, last = (int(p) if p.isdigit() else p for p in re.findall(r"\w+", change.key))
        node = keys
        for part in parents:
            if not isinstance(node[part], dict | list):
                node[part] = {"condition": node[part]} if isinstance(part, int) else {}
            node = node[part]
        node[last] = change.value if change.action == "set" else None
    return _without_none(keys)


def _unsigned(value, name):
    if isinstance(value, dict):
        return {key: _unsigned(item, name) for key, item in value.items()}
    if isinstance(value, list):
        return [_unsigned(item, name) for item in value]
    return name if value in (f"+{name}", f"-{name}") else value


def _without_none(value):
    if isinstance(value, dict):
        return {key: _without_none(item) for key, item in value.items() if item is not None}
    if isinstance(value, list):
        return [_without_none(item) for item in value if item is not None]
    return value
