"""What a reader must know of how the candidates were searched."""

from __future__ import annotations

from collections.abc import Iterator

from specreg.errors import listing
from specreg.numerics.least_squares import collinear_columns
from specreg.procedures.subset.bound.settings import Search, count_in_words
from specreg.procedures.subset.bound.watch import TIME_LIMIT
from specreg.procedures.subset.criteria import LABELS
from specreg.procedures.subset.problem import Problem
from specreg.procedures.subset.tally import Tally


def on_the_search(problem: Problem, tally: Tally, search: Search) -> Iterator[str]:
    if not search.proven:
        yield _not_proven(problem, tally, search)
    if not tally.bounded:
        return
    if problem.gates:
        yield (
            "The gates' counts cover only the candidates that the bound did not rule out. Each of "
            "the others fits too poorly for a place, has no fit, or is certain to fail a "
            "condition on one coefficient, such as its sign or its t test."
        )
    if problem.constraints is None and len(problem.names) < problem.n:
        found = collinear_columns(
            problem.systems[0].x, problem.weights, intercept=problem.intercept
        )
        if names := [problem.names[column] for column in found if column or not problem.intercept]:
            fault = f"{listing(names)} are collinear" if names[1:] else f"{names[0]} does not vary"
            yield f"{fault}. Any singular candidate counts as ruled out by the bound."


def _not_proven(problem: Problem, tally: Tally, search: Search) -> str:
    cause = "reached its time limit" if search.stopped == TIME_LIMIT else "was interrupted"
    left = count_in_words(tally.unexplored)
    text = f"Not proven: the search {cause} with {left} candidates left."
    if search.bound is not None:
        text += f" None of them has a better {LABELS[problem.rank.by]} than {search.bound:.6g}"
        if search.gap == 0:
            text += ", so the first place is certain, but the later places are not"
        elif search.gap:
            text += f", which leaves a gap of {search.gap:.4g} to the best model found"
        text += "."
    if search.stopped == TIME_LIMIT:
        text += " Raise `search.time_limit`, or use more workers, to finish it."
    return text
