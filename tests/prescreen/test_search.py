"""The searches against brute force: one least-squares fit at every value of γ."""

from itertools import combinations, pairwise, product

import numpy as np
import pytest
from scipy.optimize import minimize, minimize_scalar

from specreg.procedures.prescreen.model import Model
from specreg.procedures.prescreen.search import Search
from specreg.procedures.prescreen.transforms import (
    BoxCox,
    Break,
    Candidates,
    Decay,
    Formula,
    Motion,
    Parameter,
    Ramp,
)


def ssr(y, fixed, columns, weights=None):
    design = np.column_stack([fixed, *columns])
    roots = np.ones(len(y)) if weights is None else np.sqrt(weights)
    design = design * roots[:, None]
    lengths = np.linalg.norm(design, axis=0)
    if not lengths.all():
        return np.inf
    solution, _, rank, _ = np.linalg.lstsq(design / lengths, y * roots, rcond=1e-9)
    left = y * roots - design / lengths @ solution
    return left @ left if rank == design.shape[1] else np.inf


def solve(y, fixed, terms, weights=None):
    model = Model(fixed, terms, weights)
    response = model.partial(model.weigh(y.copy())[None])
    optimum = Search(model).optimum(response[0])
    return optimum.gamma, model.fit(optimum.gamma[None], response).ssr[0]


def least_between(function, nodes):
    best = min(function(node) for node in nodes)
    for low, high in pairwise(nodes):
        if np.isfinite(function((low + high) / 2)):
            found = minimize_scalar(function, bounds=(low, high), options={"xatol": 1e-9})
            best = min(best, found.fun)
    return best


def ramp(w, low, high, gap=2):
    return Ramp(w, Parameter("gamma", low, high, Motion.KINKED), gap, "ramp")


def step(w, shifting, low, high, gap=2):
    return Break(w, np.array(shifting), Parameter("gamma", low, high, Motion.JUMPING), gap, "break")


def design(seed, n=30):
    """Small data with ties in w, and by turns weights, no constant, or w among the regressors."""
    rng = np.random.default_rng(seed)
    w = np.round(rng.uniform(0, 10, n), seed % 2)
    x = rng.normal(size=n)
    fixed = [[np.ones(n)], [np.ones(n), w], [np.ones(n), x, w], [x], []][seed % 5]
    weights = rng.uniform(0.2, 3, n) if seed % 3 == 0 else None
    y = rng.normal(size=n) + rng.normal() * np.maximum(5 - w, 0)
    return y, w, x, np.array(fixed).reshape(-1, n).T, weights


@pytest.mark.parametrize("seed", range(30))
def test_a_break_equals_brute_force(seed):
    y, w, x, fixed, weights = design(seed)
    shifting = [[np.ones(len(y))], [np.ones(len(y)), w], [x], [np.ones(len(y)), x, w]][seed % 4]
    gamma, least = solve(y, fixed, [step(w, shifting, w.min(), w.max())], weights)
    brute = {g: ssr(y, fixed, [(w <= g) * v for v in shifting], weights) for g in np.unique(w)}
    assert least == pytest.approx(min(brute.values()), rel=1e-10)
    assert brute[gamma[0]] == pytest.approx(least, rel=1e-10)


@pytest.mark.parametrize("seed", range(20))
def test_a_ramp_equals_brute_force(seed):
    y, w, _, fixed, weights = design(seed)
    values = np.unique(w)
    low, high = (values[1], values[-2]) if seed % 4 else (2.37, 7.91)
    gamma, least = solve(y, fixed, [ramp(w, low, high)], weights)

    def at(g):
        return ssr(y, fixed, [np.maximum(g - w, 0)], weights)

    nodes = np.r_[low, values[(values > low) & (values < high)], high]
    assert least == pytest.approx(least_between(at, nodes), rel=1e-9)
    assert at(gamma[0]) == pytest.approx(least, rel=1e-10)


def test_a_knot_among_the_last_of_many_rows_is_found():
    w = np.arange(200_000.0)
    y = np.maximum(w - 199_990.4, 0) + 1e-4 * np.random.default_rng(1).normal(size=len(w))
    gamma, _ = solve(y, np.column_stack([np.ones(len(w)), w]), [ramp(w, 1, w[-2])])
    assert gamma[0] == pytest.approx(199_990.4, abs=1e-3)


@pytest.mark.parametrize("seed", range(10))
def test_two_breaks_equal_brute_force(seed):
    y, w, _, fixed, weights = design(seed)
    term = step(w, [np.ones(len(y))], 1, 9, gap=4)
    gamma, least = solve(y, fixed, [term, term], weights)
    brute = min(
        ssr(y, fixed, [w <= a, w <= b], weights)
        for a, b in combinations(np.unique(w[(w >= 1) & (w <= 9)]), 2)
        if np.sum((w > a) & (w <= b)) >= 4
    )
    assert least == pytest.approx(brute, rel=1e-10)
    assert gamma[0] < gamma[1]


def test_two_breaks_off_the_grid_equal_brute_force():
    rng = np.random.default_rng(3)
    n, w = 600, np.arange(600.0)
    y = rng.normal(size=n) + 0.2 * (w <= 200)
    term = step(w, [np.ones(n)], 29, 569, gap=30)
    gamma, _ = solve(y, np.ones((n, 1)), [term, term])
    sums = np.cumsum(y)
    a, b = np.array([(a, b) for a, b in combinations(range(29, 570), 2) if b - a >= 30]).T
    explained = (
        sums[a] ** 2 / (a + 1)
        + (sums[b] - sums[a]) ** 2 / (b - a)
        + (sums[-1] - sums[b]) ** 2 / (n - 1 - b)
    )
    assert gamma.tolist() == [a[explained.argmax()], b[explained.argmax()]]


def two_knots_by_enumeration(y, w, fixed, weights, nodes, gap):
    """Each knot rests on a node, or is the ratio of two free coefficients in one interval."""
    roots = np.ones(len(y)) if weights is None else np.sqrt(weights)
    places = [(t, t) for t in nodes] + list(pairwise(nodes))
    best = np.inf
    for pair in product(places, repeat=2):
        inside = w[(w >= pair[0][1]) & (w <= pair[1][0])]
        if len(inside) < gap or len(set(inside)) < 2:
            continue
        columns = [np.maximum(t - w, 0) for t, _ in pair] + [(w <= t) * (u > t) for t, u in pair]
        matrix = np.column_stack([fixed, *columns]) * roots[:, None]
        slopes, jumps = np.linalg.lstsq(matrix, y * roots)[0][-4:].reshape(2, 2)
        knots = [np.clip(t + d / b, t, u) for (t, u), b, d in zip(pair, slopes, jumps, strict=True)]
        best = min(best, ssr(y, fixed, [np.maximum(k - w, 0) for k in knots], weights))
    return best


@pytest.mark.parametrize("seed", range(12))
def test_two_knots_equal_enumeration(seed):
    y, w, _, fixed, weights = design(seed)
    nodes = np.unique(w)[1:-1]
    term = ramp(w, nodes[0], nodes[-1], gap=4)
    _, least = solve(y, fixed, [term, term], weights)
    assert least == pytest.approx(two_knots_by_enumeration(y, w, fixed, weights, nodes, 4), 1e-9)


@pytest.mark.parametrize("seed", range(10))
def test_smooth_transforms_reach_the_global_optimum(seed):
    y, w, _, fixed, weights = design(seed)
    w = w + 0.5
    power = BoxCox(w, Parameter("gamma", -3, 3, Motion.SMOOTH), 0.0, None)
    decay = Decay(w, Parameter("gamma", 0.01, 4, Motion.SMOOTH), None)
    for term, column, nodes in [
        (power, lambda g: (w**g - 1) / g, np.r_[-3, np.linspace(-2.6, 3, 12)]),
        (decay, lambda g: np.exp(-g * w), np.geomspace(0.01, 4, 14)),
    ]:
        brute = least_between(lambda g, z=column: ssr(y, fixed, [z(g)], weights), nodes)
        assert solve(y, fixed, [term], weights)[1] == pytest.approx(brute, rel=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_a_knot_and_a_decay_are_found_together(seed):
    y, w, x, fixed, weights = design(seed, n=24)
    y, v = y + 2 * np.exp(-np.abs(x)), np.abs(x)
    terms = [ramp(w, 2, 8), Decay(v, Parameter("rate", 0.1, 5, Motion.SMOOTH), None)]
    gamma, least = solve(y, fixed, terms, weights)

    def at(g):
        return ssr(y, fixed, [np.maximum(g[0] - w, 0), np.exp(-g[1] * v)], weights)

    start = min(product(np.linspace(2, 8, 61), np.geomspace(0.1, 5, 12)), key=at)
    brute = minimize(at, start, method="Nelder-Mead", bounds=[(2, 8), (0.1, 5)], tol=1e-10).fun
    assert at(gamma) == pytest.approx(least, rel=1e-10)
    assert least <= brute * (1 + 1e-10)


def test_the_best_of_many_local_optima_is_found():
    rng = np.random.default_rng(5)
    w = rng.uniform(0, 10, 80)
    y = 1 / (1 + ((w - 7.3) / 0.3) ** 2) + 0.9 / (1 + ((w - 2) / 0.3) ** 2)
    parameters = (Parameter("m", 0, 10, Motion.SMOOTH), Parameter("s", 0.1, 3, Motion.SMOOTH))
    term = Formula(lambda v: 1 / (1 + ((v["w"] - v["m"]) / v["s"]) ** 2), {"w": w}, parameters)
    ones = np.ones((80, 1))

    def at(g):
        return ssr(y, ones, [1 / (1 + ((w - g[0]) / g[1]) ** 2)])

    brute = min(minimize(at, [m, 0.3], method="Nelder-Mead", tol=1e-11).fun for m in (2, 7.3))
    assert solve(y, ones, [term])[1] == pytest.approx(brute, rel=1e-9)


@pytest.mark.parametrize("seed", range(5))
def test_candidate_groups_equal_brute_force(seed):
    y, _, _, fixed, weights = design(seed)
    groups = np.random.default_rng(seed).normal(size=(7, 2, len(y)))
    gamma, least = solve(y, fixed, [Candidates(groups, "gamma", None)], weights)
    brute = [ssr(y, fixed, group, weights) for group in groups]
    assert (gamma[0], least) == (np.argmin(brute) + 1, pytest.approx(min(brute)))
