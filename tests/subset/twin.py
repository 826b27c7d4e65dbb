"""The search as the paper states it: list the subsets, fit one at a time, apply each formula.

It shares no code with the package. It reads the plain specs that `random_case` writes.
"""

import itertools
from collections import Counter

import numpy as np
import pandas as pd
from scipy import integrate, linalg, stats


def random_case(seed):
    """Data and a spec with random clusters, signs, bounds, hypotheses, constraints and gates."""
    rng = np.random.default_rng(seed)
    n, names = int(rng.integers(24, 50)), [f"x{i}" for i in range(6)]

    def chance(p):
        return bool(rng.random() < p)

    x = np.exp(0.3 * (rng.normal(size=(n, 6)) + rng.normal(size=(n, 1))))
    if chance(0.3):
        x[:, 2] = x[:, 0] + x[:, 1]
    if chance(0.3):
        x[:, 5] = np.arange(n) >= n - rng.integers(1, 4)
    truth = rng.choice([0, 0, 1.5, -1, 2], 6)
    y = x @ truth + 0.5 * rng.standard_t(8, n)
    data = pd.DataFrame(x, columns=names).assign(y=y - y.min() + 2, w=rng.uniform(0.5, 2, n))
    data["t"] = np.cumsum(1 + (rng.random(n) < 0.1 * chance(0.4)))
    signed = [
        rng.choice(["", "", "+" if b >= 0 else "-"]) + s for s, b in zip(names, truth, strict=True)
    ]
    spec = {
        "time": "t",
        "regressors": _random_clusters(rng, [str(term) for term in rng.permutation(signed)]),
        "intercept": chance(0.85),
        "rank": {
            "by": str(rng.choice(["adjusted_r2", "aic", "bic"])),
            "top": int(rng.integers(1, 7)),
        },
    }
    i, j, k = (str(name) for name in rng.permutation(names)[:3])
    side = {"apply_to": str(rng.choice(["regressors", "both"])), "terms": ["x3", "x4"]}
    optional = {
        "weights": (0.3, "w"),
        "box_cox": (
            0.6,
            {"lambda": [1, 0.5, 0, -0.5][: rng.integers(2, 5)]} | (side if chance(0.4) else {}),
        ),
        "bounds": (
            0.4,
            [
                {"condition": f"-1 < {i} + {j} * {k} <= 2"}
                | ({"lambda": [1]} if chance(0.5) else {})
            ],
        ),
        "hypotheses": (
            0.4,
            [
                {
                    "condition": f"{j} + 2 * {k} {rng.choice(['!=', '==', '>', '<'])} 0.5",
                    "level": 0.2,
                }
            ],
        ),
        "constraints": (0.25, [f"{i} + 2 * {k} == 1"]),
        "covariance": (0.2, "hc1"),
    }
    gates = {
        "jarque_bera": 0.1,
        "t": 0.3,
        "durbin_watson": {"level": 0.1, "lag": int(rng.choice([1, 4]))},
        "chow": {"level": 0.1, "first": "t <= 12"},
        "goldfeld_quandt": {"level": 0.1, "size": 10, "order_by": "w"},
        "outlier": 0.2,
        "standardized_residuals": {"limit": 2.2, "allow": 1},
        "turning_points": {"threshold": 0.2, "allow": 2},
        "breusch_godfrey": {"level": 0.1, "order": 2},
        "reset": 0.1,
    }
    spec["tests"] = {name: gate for name, gate in gates.items() if chance(0.35)}
    return data, spec | {key: value for key, (p, value) in optional.items() if chance(p)}


def _random_clusters(rng, terms):
    clusters = []
    while terms:
        units = []
        while terms and (not units or rng.random() < 0.7):
            size = 2 if rng.random() < 0.2 else 1
            units.append(terms[:size])
            terms = terms[size:]
        least = int(rng.integers(0, len(units) + 1))
        most = int(rng.integers(max(least, 1), len(units) + 1))
        kinds = [
            {"one_of": units},
            {"any_of": units},
            {"any_of": units},
            {"choose": {"min": least, "max": most, "of": units}},
            {"in_order": {"min": least, "of": units}},
        ]
        clusters.append(kinds[rng.integers(len(kinds))])
    return clusters


def choices(cluster):
    ((kind, body),) = cluster.items()
    units = body["of"] if isinstance(body, dict) else body
    if kind == "in_order":
        picks = [units[:size] for size in range(body["min"], len(units) + 1)]
    else:
        bounds = {"one_of": (1, 1), "any_of": (0, len(units))}.get(kind) or (
            body["min"],
            body["max"],
        )
        sizes = range(bounds[0], bounds[1] + 1)
        picks = [pick for size in sizes for pick in itertools.combinations(units, size)]
    return [[term for unit in pick for term in unit] for pick in picks]


def search(data, spec):
    """The funnel, and those that pass as (loss, terms, λ, coefficients), best first."""
    funnel, passed = Counter(), []
    for parts in itertools.product(*map(choices, spec["regressors"])):
        terms = [term for part in parts for term in part]
        for power in spec.get("box_cox", {}).get("lambda", [1]) if terms else ():
            model = Model(data, spec, terms, power)
            if stage := model.first_failure():
                funnel[stage] += 1
            else:
                passed.append(
                    (model.loss(), tuple(model.names[model.constant :]), power, model.beta)
                )
    return funnel, sorted(passed, key=lambda entry: entry[0])


def box_cox(values, power):
    return values if power == 1 else np.log(values) if power == 0 else (values**power - 1) / power


class Model:
    def __init__(self, data, spec, terms, power):
        self.data, self.spec, self.power, self.n = data, spec, power, len(data)
        self.constant = int(spec["intercept"])
        self.names = ["intercept"] * self.constant + [term.lstrip("+-") for term in terms]
        self.signs = np.array([0] * self.constant + [{"+": 1, "-": -1}.get(t[0], 0) for t in terms])
        transform = spec.get("box_cox", {})
        self.on_y = transform.get("apply_to") != "regressors"
        self.on_x = set(transform.get("terms", ())) & set(self.names)
        x = np.column_stack(
            [
                np.ones(self.n)
                if name == "intercept"
                else box_cox(data[name].to_numpy(), power if name in self.on_x else 1)
                for name in self.names
            ]
        )
        self.y = box_cox(data["y"].to_numpy(), power if self.on_y else 1)
        self.root = np.sqrt(data["w"].to_numpy()) if "weights" in spec else np.ones(self.n)
        self.basis, self.offset = np.eye(len(self.names)), np.zeros(len(self.names))
        for text in spec.get("constraints", ()):
            if (row := self.weights_in(text)).any():
                self.basis, self.offset = linalg.null_space(row[None]), row / (row @ row)
        self.x = x @ self.basis * self.root[:, None]
        self.z = (self.y - x @ self.offset) * self.root
        self.k = self.x.shape[1]
        self.df = self.n - self.k

    def weights_in(self, text):
        """For `a + 2 * b ...`."""
        first, _, _, _, second, *_ = text.split()
        return np.array([{first: 1.0, second: 2.0}.get(name, 0) for name in self.names])

    def first_failure(self):
        if not (self.on_y or self.on_x or self.power == 1):
            return "duplicate"
        if self.ssr_of(slice(None)) is None:
            return "singular"
        self.fit()
        if (self.beta * self.signs < 0).any():
            return "sign"
        for bound in self.spec.get("bounds", ()):
            _, _, i, _, j, _, k, _, _ = bound["condition"].split()
            b = Counter(dict(zip(self.names, self.beta, strict=True)))
            applies = {i, j, k} & set(self.names) and self.power in bound.get(
                "lambda", [self.power]
            )
            if applies and not -1 < b[i] + b[j] * b[k] <= 2 + 1e-12:
                return "bound"
        gates = list(self.spec["tests"].items())
        early = sum(name in ("jarque_bera", "t") for name, _ in gates)
        gates[early:early] = [("hypothesis", item) for item in self.spec.get("hypotheses", ())]
        return next((name for name, setting in gates if getattr(self, name)(setting)), None)

    def ssr_of(self, rows):
        x, z = self.x[rows], self.z[rows]
        if self.k and np.linalg.matrix_rank(x, tol=1e-9) < self.k:
            return None
        return np.sum((z - x @ np.linalg.lstsq(x, z)[0]) ** 2)

    def fit(self):
        solver = np.linalg.pinv(self.x)
        self.beta = self.offset + self.basis @ solver @ self.z
        self.hat = self.x @ solver
        self.e = self.z - self.hat @ self.z
        self.ssr = self.e @ self.e
        self.fitted = self.y - self.e / self.root
        variances = (
            self.e**2 * self.n / self.df if "covariance" in self.spec else self.ssr / self.df
        )
        self.covariance = self.basis @ (solver * variances) @ solver.T @ self.basis.T

    def loss(self):
        by, w = self.spec["rank"]["by"], self.root**2
        if by == "adjusted_r2":
            tss = w @ (self.y - self.constant * np.average(self.y, weights=w)) ** 2
            return self.ssr / self.df / (tss / (self.n - self.constant)) - 1
        deviance = self.n * (np.log(2 * np.pi * self.ssr / self.n) + 1) - np.log(w).sum()
        jacobian = self.on_y * (self.power - 1) * np.log(self.data["y"]).sum()
        return deviance - 2 * jacobian + (self.k + 1) * (2 if by == "aic" else np.log(self.n))

    # Each gate answers whether the model fails it.

    def jarque_bera(self, level):
        return stats.jarque_bera(self.e).pvalue < level

    def t(self, level):
        for j in range(self.constant, len(self.names)):
            if (variance := self.covariance[j, j]) > 1e-20:
                t, sign = self.beta[j] / np.sqrt(variance), self.signs[j]
                if (
                    stats.t.sf(sign * t, self.df) if sign else 2 * stats.t.sf(abs(t), self.df)
                ) >= level:
                    return True
        return False

    def hypothesis(self, item):
        g, relation = self.weights_in(item["condition"]), item["condition"].split()[-2]
        if (variance := g @ self.covariance @ g) < 1e-14:
            return False
        t = (g @ self.beta - 0.5) / np.sqrt(variance)
        if relation in "<>":
            return stats.t.sf(t if relation == ">" else -t, self.df) >= item["level"]
        return (2 * stats.t.sf(abs(t), self.df) < item["level"]) == (relation == "==")

    def shift(self, lag):
        t = self.data["t"].to_numpy()
        return (t[:, None] - lag == t).astype(float)

    def durbin_watson(self, setting):
        shift = self.shift(setting["lag"])
        steps = (np.eye(self.n) - shift)[shift.any(axis=1)]
        d = np.sum((steps @ self.e) ** 2) / self.ssr
        space = steps @ linalg.null_space(self.hat, rcond=1e-9)
        weights = np.linalg.eigvalsh(space.T @ space) - d

        def imhof(u):
            angle, size = np.arctan(weights * u).sum() / 2, np.log1p((weights * u) ** 2).sum() / 4
            return np.sin(angle) * np.exp(-size) / u

        upper = 0.5 + integrate.quad(imhof, 0, np.inf)[0] / np.pi
        below = d <= 2 * len(steps) / (self.n - setting["lag"])
        return (1 - upper if below else upper) < setting["level"]

    def chow(self, setting):
        first = self.data["t"].to_numpy() <= 12
        parts = self.ssr_of(first), self.ssr_of(~first)
        if None in parts or not self.k:
            return False
        f = (self.ssr / sum(parts) - 1) * (self.n - 2 * self.k) / self.k
        return stats.f.sf(f, self.k, self.n - 2 * self.k) < setting["level"]

    def goldfeld_quandt(self, setting):
        order, size = np.argsort(self.data["w"].to_numpy()), setting["size"]
        first, last = self.ssr_of(order[:size]), self.ssr_of(order[-size:])
        if first is None or last is None:
            return False
        return stats.f.sf(first / last, size - self.k, size - self.k) < setting["level"]

    def scaled(self):
        room = 1 - np.diag(self.hat)
        return np.abs(self.e[room > 1e-9]) / np.sqrt(room[room > 1e-9])

    def outlier(self, level):
        t = self.scaled() / np.sqrt((self.ssr - self.scaled() ** 2) / (self.df - 1))
        return t.max() > stats.t.isf(level / (2 * self.n), self.df - 1)

    def standardized_residuals(self, setting):
        return (
            np.sum(self.scaled() / np.sqrt(self.ssr / self.df) > setting["limit"])
            > setting["allow"]
        )

    def turning_points(self, setting):
        y, f, time, missed = self.y, self.fitted.round(10), self.data["t"].to_numpy(), 0
        for t in range(1, self.n - 1):
            if time[t + 1] - time[t - 1] != 2 or (y[t] - y[t - 1]) * (y[t + 1] - y[t]) >= 0:
                continue
            if min(abs(1 - y[t - 1] / y[t]), abs(1 - y[t + 1] / y[t])) >= setting["threshold"]:
                missed += not all((y[s + 1] - y[s]) * (f[s + 1] - f[s]) > 0 for s in (t - 1, t))
        return missed > setting["allow"]

    def ssr_with(self, extra):
        x = np.column_stack([self.x, *extra])
        x /= np.linalg.norm(x, axis=0)
        solution, _, rank, _ = np.linalg.lstsq(x, self.e, rcond=1e-11)
        return np.sum((self.e - x @ solution) ** 2) if rank == x.shape[1] else self.ssr

    def breusch_godfrey(self, setting):
        left = self.ssr_with([self.shift(lag) @ self.e for lag in (1, 2)])
        return stats.chi2.sf(self.n * (1 - left / self.ssr), 2) < setting["level"]

    def reset(self, level):
        fitted = self.fitted
        if self.constant and not self.offset.any():
            fitted = fitted - fitted.mean()
        left = self.ssr_with([fitted**power * self.root for power in (2, 3)])
        return stats.f.sf((self.ssr / left - 1) * (self.df - 2) / 2, 2, self.df - 2) < level
