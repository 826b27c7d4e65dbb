"""The test of β = 0 that allows for the search: the largest F, simulated under the null.

F (equation 5) rises with the share of y'My that Z(γ) explains, so shares are what is compared.
With normal errors their distribution depends on the design alone, and the test is exact.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from specreg.numerics import Floats
from specreg.numerics.distributions import f_tail
from specreg.numerics.streams import split_draws, stream
from specreg.procedures.base import Context
from specreg.procedures.prescreen.model import blocks
from specreg.procedures.prescreen.problem import Estimate, Problem
from specreg.procedures.prescreen.records import SearchTest
from specreg.procedures.prescreen.resampling import Errors, tasks
from specreg.procedures.prescreen.search import Search

# Rows times draws from which it pays to ask whether any draw could reach the observed F.
_COSTLY = 2_000_000
_NEGLIGIBLE = 1e-12


def largest_shares(search: Search, responses: Floats) -> Floats:
    """For each row, the largest share of y'My that the exact scan or the grid explains."""
    shares = []
    for some in blocks(len(responses), search.model.n):
        left = search.model.partial(responses[some])
        if search.only_scan:
            gains = search.only_scan.curve(left)[1].max(axis=1)
        else:
            gains = search.grid.largest(search.grid.scores(left))
        shares.append(gains / np.maximum(np.vecdot(left, left), np.finfo(float).tiny))
    return np.concatenate(shares)


@dataclass(frozen=True)
class _Null:
    search: Search
    errors: Errors
    seed: int
    root: Floats | None  # the square root of the grid's Gram matrix, to draw scores with


def _null_shares(null: _Null, task: tuple[int, int]) -> Floats:
    rng, count = stream(null.seed, "prescreen null", task[0]), task[1]
    if null.root is None:
        return largest_shares(null.search, null.errors.draw(rng, count))
    # Normal errors matter only through their part in the grid's span, and the length of the rest.
    model, size = null.search.model, len(null.root)
    inside = rng.standard_normal((count, size))
    total = np.vecdot(inside, inside) + rng.chisquare(model.n - model.p - size, count)
    return null.search.grid.largest(inside @ null.root) / total


def null_shares(problem: Problem, response: Floats, draws: int, context: Context) -> Floats:
    """Largest shares when β = 0, with errors like the residuals of the model without Z."""
    search, model = problem.search, problem.model
    left, df = model.partial(response), model.n - model.p
    errors = Errors.like(left, df, problem.test_errors, problem.multipliers)
    root, work = None, tasks(draws, model.n)
    if errors.kind == "normal" and not search.only_scan and search.grid.size < df:
        # The symmetric root is unique, so a seed draws the same scores on any machine.
        values, vectors = np.linalg.eigh(search.grid.gram)
        root = (vectors * np.sqrt(np.where(values > 1e-14 * values[-1], values, 0))) @ vectors.T
        work = split_draws(draws, 1000)
    null = _Null(search, errors, context.seed, root)
    return np.sort(np.concatenate(list(context.map(_null_shares, null, work, "Largest F"))))


def p_values(shares: Floats, null: Floats) -> Floats:
    """(count + 1) / (draws + 1), from the sorted null shares."""
    return (len(null) - np.searchsorted(null, shares * (1 - 1e-12)) + 1) / (len(null) + 1)


def _f(share: float, df1: int, df2: int) -> float:
    return math.inf if share >= 1 else share / (1 - share) * df2 / df1


def _out_of_reach(problem: Problem, share: float) -> bool:
    """Whether Bonferroni's bound over the scan's cells shows that no draw would be as large."""
    scan, model = problem.search.only_scan, problem.model
    if not scan or problem.test_errors != "normal" or model.n * problem.test_draws < _COSTLY:
        return False
    df1, df2 = scan.cell_width, model.n - model.p - scan.cell_width
    return problem.test_draws * scan.cells * f_tail(_f(share, df1, df2), df1, df2) < _NEGLIGIBLE


def naive_test(problem: Problem, response: Floats, estimate: Estimate) -> SearchTest:
    """The F test that takes γ as known."""
    df1, df2 = problem.model.q, problem.model.n - problem.k
    left = problem.model.partial(response)
    gain = max(float(left @ left) - estimate.ssr, 0)
    statistic = gain / df1 / (estimate.ssr / df2) if estimate.ssr else math.inf
    return SearchTest(
        statistic=statistic,
        df1=df1,
        df2=df2,
        naive_p_value=float(f_tail(statistic, df1, df2)),
        errors=problem.test_errors,
    )


def search_test(
    problem: Problem, response: Floats, estimate: Estimate, context: Context
) -> SearchTest:
    test, draws = naive_test(problem, response, estimate), problem.test_draws
    if not draws:
        return test
    share = largest_shares(problem.search, response[None])
    p_value, critical = 1 / (draws + 1), math.nan
    if not _out_of_reach(problem, float(share[0])):
        null = null_shares(problem, response, draws, context)
        p_value = float(p_values(share, null)[0])
        if rank := math.floor((draws + 1) * problem.level + 1e-9):
            critical = _f(float(null[-rank]), test.df1, test.df2)
    on_grid = not (problem.search.only_scan or problem.search.grid.exhaustive)
    return replace(
        test,
        draws=draws,
        p_value=p_value,
        monte_carlo_error=math.sqrt(p_value * (1 - p_value) / draws),
        critical=critical,
        reject=p_value <= problem.level,
        grid_statistic=_f(float(share[0]), test.df1, test.df2) if on_grid else math.nan,
    )
