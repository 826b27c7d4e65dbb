"""How the selection moves when the whole search is repeated on resampled data.

Errors are resampled about the model that holds every candidate term, as in Efron (2014, JASA 109,
991-1007). Drawing from the winner would take its selection as true, and flatter it.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from specreg.numerics import Floats, Ints
from specreg.numerics.covariance import FULL_LEVERAGE
from specreg.numerics.least_squares import TOLERANCE, standardize
from specreg.numerics.streams import split_draws, stream
from specreg.procedures.base import Context
from specreg.procedures.records import t_intervals
from specreg.procedures.subset.plan import SubsetPlan
from specreg.procedures.subset.problem import Problem
from specreg.procedures.subset.resampling import (
    Choices,
    Truth,
    cautions,
    choose,
    draws_per_task,
    posed,
)
from specreg.procedures.subset.results import (
    LambdaShare,
    Model,
    ModelShare,
    SelectionInterval,
    Stability,
    SubsetResult,
)

_SPARE_ROWS = 10  # the fewest residual degrees of freedom worth resampling
_MODELS_LISTED = 10
_TAIL_DRAWS = 5  # an interval's limit needs this many draws beyond it


@dataclass(frozen=True)
class _Work:
    problem: Problem
    resample: str
    seed: int
    truth: Truth
    residuals: Floats  # weighted, and scaled to have the errors' variance
    informative: Ints  # rows that the model does not fit exactly


def stability(plan: SubsetPlan, result: SubsetResult, context: Context) -> Stability | None:
    problem, settings = plan.problem, plan.stability
    if settings is None:
        return None
    if not result.search.proven:
        context.notes.append("`stability` did not run, since the search was stopped.")
        return None
    if not (result.models and result.search.proven):
        cause = "no model passed" if result.search.proven else "the search was stopped early"
        context.notes.append(f"`stability` did not run, since {cause}.")
        return None
    best = result.models[0]
    source, work = _source(problem, result.models, settings.resample, context.seed)
    tasks = split_draws(settings.draws, draws_per_task(problem))
    parts, redrawn = zip(*context.map(_repeat, work, tasks, "Repeating the search"), strict=True)
    choices = Choices.join(parts)
    names = [term.name for term in problem.terms]
    same_terms = (choices.terms == np.isin(names, best.terms)).all(axis=1)
    found = Stability(
        draws=settings.draws,
        resample=settings.resample,
        source=source,
        level=settings.level,
        none_passes=float((~choices.passed).mean()),
        winner=float((same_terms & (choices.lam == work.truth.lam)).mean()),
        winner_terms=float(same_terms.mean()),
        terms=dict(zip(names, choices.terms.mean(axis=0).tolist(), strict=True)),
        lambdas=tuple(
            LambdaShare(power, float((choices.lam == place).mean()))
            for place, power in enumerate(problem.box_cox.lambdas)
        ),
        models=tuple(_commonest(problem, choices)),
        intervals=dict(_intervals(problem, best, choices, settings.level)),
    )
    if settings.resample != "rows":
        context.notes.extend(cautions(problem, sum(redrawn), settings.draws))
    context.notes.extend(_notes(found, int(choices.passed.sum())))
    return found


def _source(
    problem: Problem, models: tuple[Model, ...], resample: str, seed: int
) -> tuple[str, _Work]:
    """The widest model that leaves enough residuals to resample."""
    lam = problem.box_cox.lambdas.index(models[0].lambda_)
    x, y = problem.box_cox.design(problem.x, lam), problem.responses[0, lam]
    root = np.sqrt(problem.weights)
    options = {
        "all_terms": problem.names,
        "top_models": [name for model in models for name in model.coefficients],
        "best_model": list(models[0].coefficients),
    }
    for source, names in options.items():
        held = np.isin(problem.names, names)
        z, means, lengths = standardize(x[:, held], problem.weights, intercept=problem.intercept)
        u, singular, vt = np.linalg.svd(z, full_matrices=False)
        rank = int((singular > TOLERANCE).sum())
        if problem.n - rank >= _SPARE_ROWS or source == "best_model":
            break
    u, effects = u[:, :rank], u[:, :rank].T @ (root * y)
    coefficients = np.zeros(len(held))
    coefficients[held] = (effects / singular[:rank]) @ vt[:rank] / lengths
    coefficients[0] -= means @ coefficients[held]  # the means are zero without an intercept
    residuals, room = root * y - u @ effects, 1 - np.einsum("ij,ij->i", u, u)
    informative = room > FULL_LEVERAGE
    sigma = np.sqrt(residuals @ residuals / max(problem.n - rank, 1))
    scaled = np.where(informative, residuals / np.sqrt(np.maximum(room, FULL_LEVERAGE)), sigma)
    truth = Truth(lam, coefficients)
    return source, _Work(problem, resample, seed, truth, scaled, np.flatnonzero(informative))


def _repeat(work: _Work, task: tuple[int, int]) -> tuple[Choices, int]:
    (number, draws), problem = task, work.problem
    rng, redrawn = stream(work.seed, "stability", number), 0
    if work.resample == "rows":
        problems: Iterator[Problem] = (_rows(problem, rng) for _ in range(draws))
    else:
        y, redrawn = work.truth.responses(problem, lambda: _errors(work, draws, rng))
        problems = posed(problem, y)
    return Choices.join(choose(each, work.truth.lam) for each in problems), redrawn


def _errors(work: _Work, draws: int, rng: np.random.Generator) -> Floats:
    problem = work.problem
    if work.resample == "residuals":
        pool = work.residuals[work.informative if len(work.informative) else slice(None)]
        errors = rng.choice(pool - pool.mean(), size=(draws, problem.n))
    else:
        # One sign for each cluster, or each run of rows that Newey and West's window spans.
        span = problem.covariance.lags + 1
        runs = (np.arange(problem.n) + rng.integers(span, size=(draws, 1))) // span
        blocks = np.broadcast_to(problem.marks.get("cluster", runs), runs.shape)
        signs = rng.choice([-1.0, 1.0], size=(draws, blocks.max() + 1))
        errors = work.residuals * np.take_along_axis(signs, blocks, axis=1)
    return errors / np.sqrt(problem.weights)


def _rows(problem: Problem, rng: np.random.Generator) -> Problem:
    """Rows, or whole clusters, with replacement. They keep their order, which some gates use."""
    codes = problem.marks.get("cluster", np.arange(problem.n))
    groups = int(codes.max()) + 1
    copies = np.bincount(rng.integers(groups, size=groups), minlength=groups)[codes]
    rows = np.repeat(np.arange(problem.n), copies)
    drawn = problem.on_rows(rows)
    if "cluster" not in problem.marks:
        return drawn
    copy = np.arange(len(rows)) - np.repeat(np.cumsum(copies) - copies, copies)
    fresh = np.unique(codes[rows] + groups * copy, return_inverse=True)[1]
    return replace(drawn, marks={**drawn.marks, "cluster": fresh})


def _commonest(problem: Problem, choices: Choices) -> Iterator[ModelShare]:
    chosen = zip(choices.terms[choices.passed], choices.lam[choices.passed], strict=True)
    counts = Counter((tuple(np.flatnonzero(terms)), lam) for terms, lam in chosen)
    for (terms, lam), count in counts.most_common(_MODELS_LISTED):
        names = tuple(problem.terms[term].name for term in terms)
        yield ModelShare(names, problem.box_cox.lambdas[lam], count / len(choices.lam))


def _intervals(
    problem: Problem, best: Model, choices: Choices, level: float
) -> Iterator[tuple[str, SelectionInterval]]:
    """Percentiles over the draws in which a model passed; an absent term counts as zero."""
    naive = t_intervals(replace(best, df=best.inference_df), level)
    drawn = choices.estimates[~np.isnan(choices.estimates[:, 0])]
    if len(drawn) < 2:
        drawn = np.full((2, len(problem.names)), np.nan)
    lower, upper = np.quantile(drawn, [(1 - level) / 2, (1 + level) / 2], axis=0).tolist()
    spread = drawn.std(axis=0, ddof=1).tolist()
    for column, name in enumerate(problem.names):
        estimate = best.coefficients[name].estimate if name in naive else 0.0
        limits = naive.get(name, (np.nan, np.nan))
        yield (
            name,
            SelectionInterval(estimate, spread[column], lower[column], upper[column], *limits),
        )


def _notes(found: Stability, passed: int) -> Iterator[str]:
    if found.source != "all_terms" and found.resample != "rows":
        terms = "the best model's" if found.source == "best_model" else "the top models'"
        yield (
            f"The rows are too few to fit every term at once, so `stability` draws from {terms} "
            "terms. That favours them: their shares are too high, and the intervals too narrow."
        )
    if passed * (1 - found.level) / 2 < _TAIL_DRAWS:
        yield (
            f"The selection intervals rest on the {passed:,} draws in which a model passed, too "
            "few to place their limits well; raise `stability.draws`."
        )
