"""Seeded studies of `prescreen`: McFadden's tables, the test's size and the intervals' coverage.

Prints the tables in docs/prescreen.md, and exits 1 if one of them misses its mark. Name some of
`tables`, `size` and `coverage` to run only those.
"""

import sys

import numpy as np
import pandas as pd
from scipy import stats

import specreg
from specreg.procedures.base import Context
from specreg.procedures.prescreen import inference, significance
from specreg.procedures.prescreen.transforms import Break

BREAK = {"transform": "break", "variable": "w"}
RAMP = {"transform": "ramp", "variable": "w"}
POWER = {"transform": "box_cox", "variable": "w"}
DECAY = {"transform": "decay", "variable": "w"}
LISTED = {"candidates": ["c1", "c2", "c3", "c4", "c5"]}
SATURATION = {"expression": "w / (h + w)", "parameters": {"h": [0.1, 50]}}

SIZES = (100, 400, 1600, 6400)
TABLES_1_AND_2 = {
    "mean c": (0.495, 0.496, 0.500, 0.500),
    "mean b": (1.023, 1.005, 1.001, 1.000),
    "mean s²": (1.004, 1.001, 1.001, 1.000),
    "n Var(c)": (0.293, 0.093, 0.027, 0.006),
    "n Var(b)": (2.823, 2.135, 2.024, 1.956),
    "n Cov(c, b)": (-0.469, -0.083, -0.023, -0.007),
    "P(F > n/2), less the noncentral F's": (0.036, 0.018, 0.006, 0.002),
    "bootstrap mean c": (0.499, 0.493, 0.500, 0.500),
    "bootstrap mean b": (1.062, 1.007, 0.999, 1.000),
    "bootstrap n Var(c)": (0.385, 0.090, 0.029, 0.006),
    "bootstrap n Var(b)": (2.893, 2.070, 2.014, 1.926),
}
TABLE_3 = {
    (0.0, 100): (0.097, 0.093, 0.070),
    (0.0, 1000): (0.097, 0.093, 0.070),
    (0.01, 100): (0.093, 0.093, 0.072),
    (0.01, 1000): (0.107, 0.104, 0.084),
    (0.1, 100): (0.208, 0.208, 0.200),
    (0.1, 1000): (0.890, 0.893, 0.899),
    (0.2, 100): (0.532, 0.539, 0.546),
    (0.2, 1000): (0.999, 0.999, 0.999),
}


def planned(frame, search, **keys):
    spec = {"specreg": 1, "procedure": "prescreen", "dependent": "y", "search": search}
    return specreg.plan(spec | keys, frame).details


def show(header, rows):
    for cells in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, cells)) + " |")
    print(flush=True)


def break_moments(n, rng):
    """The rows of Tables 1 and 2 for one draw of w."""
    w = rng.uniform(size=n)
    frame, search = pd.DataFrame({"w": w, "y": rng.normal(size=n)}), BREAK | {"range": [0, 1]}
    problem = planned(frame, search, intercept=False, bootstrap={"draws": 100}).problem
    known = 1.0 * (w <= 0.5)
    y = known + rng.normal(size=(250, n))
    b, c = problem.estimates(y).T
    gain, total = b**2 * np.searchsorted(np.sort(w), c, "right"), (y * y).sum(axis=1)
    # F at the true break is the noncentral one. From the same draws, the difference is precise.
    excess = [
        np.mean(g / (total - g) * (n - 1) > n / 2) for g in (gain, (y @ known) ** 2 / known.sum())
    ]
    draws = [
        inference.bootstrapped(
            problem, problem.estimate(y[i], c[[i]]), Context(int(seed))
        ).replicates
        for i, seed in enumerate(rng.integers(2**32, size=8))
    ]
    means, variances = np.mean(draws, axis=(0, 1)), n * np.var(draws, axis=1).mean(axis=0)
    (var_b, both), (_, var_c) = n * np.cov(b, c)
    exact = [c.mean(), b.mean(), np.mean(total - gain) / (n - 1), var_c, var_b, both]
    return [*exact, excess[0] - excess[1], *means[::-1], *variances[::-1]]


def tables_1_and_2():
    rng = np.random.default_rng(1)
    ours = np.array([np.mean([break_moments(n, rng) for _ in range(40)], 0) for n in SIZES]).T
    paper = np.array(list(TABLES_1_AND_2.values()))
    rows = [
        [name, *(f"{a:.3f} ({b:.3f})" for a, b in zip(*pair, strict=True))]
        for name, *pair in zip(TABLES_1_AND_2, ours, paper, strict=True)
    ]
    show(["", *(f"n = {n:,}" for n in SIZES)], rows)
    falling = (np.diff(ours[[3, 9]]) < 0).all() and (ours[[4, 10], 0] > ours[[4, 10], 1]).all()
    means = np.abs(ours - paper)[[0, 1, 7, 8]].max() < 0.03
    return means and falling and (ours[5] < 0).all() and (ours[6] >= 0).all()


def table_3():
    rng, rows, worst = np.random.default_rng(3), [], 0.0
    for (beta, n), printed in TABLE_3.items():
        critical, hits = stats.f.isf(0.05, 1, n - 1), np.zeros(3)
        frames = [
            pd.DataFrame({"a": 1.0, "b": np.where(np.arange(n) < n * (1 + rho) / 2, 1.0, -1.0)})
            for rho in (0, 0.45, 0.9)
        ]
        searches = [
            planned(f.assign(y=rng.normal(size=n)), {"candidates": ["a", "b"]}, intercept=False)
            for f in frames
        ]
        for _ in range(100):
            y = beta + rng.normal(size=(1000, n))
            shares = np.array([significance.largest_shares(s.problem.search, y) for s in searches])
            hits += np.mean(shares / (1 - shares) * (n - 1) > critical, axis=1) / 100
        worst = max(worst, np.abs(hits - printed).max())
        rows.append([beta, n, *(f"{a:.3f} ({b:.3f})" for a, b in zip(hits, printed, strict=True))])
    show(["β", "n", "ρ = 0", "ρ = 0.45", "ρ = 0.9"], rows)
    print(f"The largest difference from Table 3 is {worst:.4f}.\n")
    return worst <= 0.01


def design(n, rng):
    """w is uniform from 0.5 to 10, and the candidates have correlation 0.5."""
    frame = pd.DataFrame({"w": rng.uniform(0.5, 10, n), "x": rng.normal(size=n)})
    common = rng.normal(size=n)
    listed = {name: (common + rng.normal(size=n)) / 2**0.5 for name in LISTED["candidates"]}
    return frame.assign(y=rng.normal(size=n), **listed)


def noise(kind, frame, rng, draws):
    """Errors of variance 1, or of that on average."""
    shape = draws, len(frame)
    if kind == "skewed":
        return rng.exponential(size=shape) - 1
    scale = frame.w.to_numpy() if kind == "heteroskedastic" else np.ones(len(frame))
    return rng.normal(size=shape) * scale / np.sqrt(np.mean(scale**2))


def size():
    rng, rows, draws, held = np.random.default_rng(5), [], 2000, True
    frame = design(100, rng)
    for label, search, keys, errors in [
        ("box_cox", POWER, {}, "normal"),
        ("decay", DECAY, {}, "normal"),
        ("ramp", RAMP, {"regressors": ["x", "w"]}, "normal"),
        ("break", BREAK, {}, "normal"),
        ("break in level and slope", BREAK | {"slopes": ["x"]}, {}, "normal"),
        ("five candidates", LISTED, {}, "normal"),
        ("two knots", [RAMP, RAMP], {"regressors": ["x", "w"]}, "normal"),
        ("break", BREAK, {}, "skewed"),
        ("break", BREAK, {}, "heteroskedastic"),
        ("break, `wild`", BREAK, {"covariance": "wild"}, "heteroskedastic"),
        ("ramp, `robust`", RAMP, {"covariance": "robust"}, "heteroskedastic"),
    ]:
        problem = planned(
            frame, search, **{"regressors": ["x"], "test": {"draws": 199}} | keys
        ).problem
        y = noise(errors, frame, rng, draws)
        tests = [
            significance.search_test(problem, row, problem.estimate(row, gamma), Context(seed))
            for seed, (row, gamma) in enumerate(
                zip(y, problem.estimates(y)[:, problem.k :], strict=True)
            )
        ]
        ours, naive = np.mean([(test.reject, test.naive_p_value <= 0.05) for test in tests], axis=0)
        rows.append([label, errors, f"{100 * ours:.1f}", f"{100 * naive:.1f}"])
        if errors == "normal":
            held &= abs(ours - 0.05) < 3 * np.sqrt(0.05 * 0.95 / draws) and naive > ours
    show(["search", "errors", "adjusted", "naive"], rows)
    return held


def coverage():
    rng, rows, held = np.random.default_rng(7), [], True
    frame, line = design(400, rng), {"regressors": ["x", "w"]}
    for label, search, keys, beta, gamma, methods in [
        ("box_cox", POWER, {}, [2], [0.5], ["gauss_newton", "bootstrap", "robust"]),
        ("decay", DECAY, {}, [6], [0.4], ["gauss_newton", "bootstrap", "robust"]),
        ("ramp", RAMP, line, [1], [4], ["gauss_newton", "bootstrap", "robust", "wild"]),
        ("break", BREAK, {}, [1], [5], ["bootstrap", "kernel", "wild"]),
        ("five candidates", LISTED, {}, [0.3], [1], ["bootstrap", "wild"]),
        ("w / (h + w)", SATURATION, {}, [12], [2], ["gauss_newton"]),
        ("two knots", [RAMP, RAMP], line, [2, -2], [3.5, 7], ["gauss_newton"]),
    ]:
        for method in methods:
            own = {"bootstrap": {"draws": 199}} if method in ("bootstrap", "wild") else {}
            plan = planned(
                frame, search, **{"regressors": ["x"], "covariance": method} | keys | own
            )
            errors = "heteroskedastic" if method in ("robust", "wild") else "normal"
            naive, ours = covered(plan.problem, beta, gamma, noise(errors, frame, rng, 2000))
            p, k = plan.problem.model.p, plan.problem.k
            cells = [ours[p:k], naive[p:k], ours[:1], naive[:1], ours[k:][ours[k:] > 0]]
            rows.append([label, method, *(", ".join(f"{100 * v:.1f}" for v in c) for c in cells)])
            checked = ours[:k] if search in (BREAK, LISTED) else ours
            held &= bool(np.all(np.abs(checked - 0.95) <= 0.02))
    show(["search", "covariance", "β", "naive β", "intercept", "naive intercept", "γ"], rows)
    return held


def covered(problem, beta, gamma, errors):
    """How often the naive and the corrected intervals hold each true value."""
    model, term = problem.model, problem.model.terms[0]
    if isinstance(term, Break):
        gamma = [term.w[term.w <= gamma[0]].max()]
    truth = np.r_[np.ones(model.p), beta, gamma]
    columns = np.vstack([model.fixed, model.columns(truth[None, problem.k :])[0]])
    y, hits = problem.units.working(truth)[: problem.k] @ columns + errors, []
    for seed, (row, found) in enumerate(zip(y, problem.estimates(y), strict=True)):
        estimate = problem.estimate(row, found[problem.k :])
        both = (
            inference.naive(problem, estimate),
            inference.corrected(problem, estimate, Context(seed)),
        )
        low, high = np.vstack([each.intervals for each in both]).T
        values = np.r_[truth[: problem.k], truth]
        hits.append((low <= values) & (values <= high))
    return np.split(np.mean(hits, axis=0), [problem.k])


STUDIES = {"tables": [tables_1_and_2, table_3], "size": [size], "coverage": [coverage]}

if __name__ == "__main__":
    chosen = [study for name in sys.argv[1:] or STUDIES for study in STUDIES[name]]
    missed = [study.__name__ for study in chosen if not study()]
    sys.exit(f"Missed: {', '.join(missed)}" if missed else 0)
