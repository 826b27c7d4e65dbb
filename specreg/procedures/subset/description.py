"""A problem in words, for the plan."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence

from specreg.errors import listing
from specreg.procedures.subset.criteria import LABELS
from specreg.procedures.subset.gates.base import Gate
from specreg.procedures.subset.problem import Covariance, Problem
from specreg.procedures.subset.space import Cluster

_SIGNS = {1: "+", -1: "-", 0: ""}
_MOST_LISTED = 30


def total_level(gates: Iterable[Gate]) -> float:
    """φ = 1 − Π(1 − level) of section 3.5. The t tests share β, which counts once."""
    levels = {
        ("t" if gate.key == "hypothesis" else gate.key, level)
        for gate in gates
        if (level := getattr(gate, "level", None))
    }
    return 1 - math.prod(sorted(1 - level for _, level in levels))


def errors_in_words(covariance: Covariance) -> str:
    words = {
        "classical": "classical",
        "hac": f"Newey-West (HAC), up to lag {covariance.lags}",
        "cluster": "clustered",
    }
    return words.get(covariance.kind, f"robust to heteroskedasticity ({covariance.kind.upper()})")


def describe(problem: Problem, dependent: str, constraints: Sequence[str]) -> list[tuple[str, str]]:
    lambdas, rank = len(problem.box_cox.lambdas), problem.rank
    lines = [("Dependent", dependent + ("" if problem.intercept else ", with no intercept"))]
    for number, cluster in enumerate(problem.space.clusters, start=1):
        lines.append((f"Cluster {number}", _cluster(problem, cluster)))
    lines += _transformations(problem, dependent)
    lines += [("Constraint", text) for text in constraints]
    product = f" = {problem.space.count:,} subsets × {lambdas} values of λ" if lambdas > 1 else ""
    lines.append(("Candidates", f"{problem.candidates:,}{product}"))
    if problem.covariance.kind != "classical":
        lines.append(("Standard errors", errors_in_words(problem.covariance)))
    for number, gate in enumerate(problem.gates, start=1):
        lines.append((f"Gate {number}", f"{gate.name}: {gate.describe()}"))
    if level := total_level(problem.gates):
        lines.append(("Total level", f"{level:.5g}, when every test applies"))
    return [*lines, ("Ranking", f"the best {rank.top} by {LABELS[rank.by]}")]


def _cluster(problem: Problem, cluster: Cluster) -> str:
    def unit(numbers: tuple[int, ...]) -> str:
        terms = ", ".join(_SIGNS[problem.terms[i].sign] + problem.terms[i].name for i in numbers)
        return f"({terms})" if len(numbers) > 1 else terms

    least, most, count = cluster.least, cluster.most, len(cluster.units)
    units = listing([unit(numbers) for numbers in cluster.units], _MOST_LISTED)
    if least == count:
        return f"always {units}"
    if cluster.ordered:
        rule = f"the first {least} or more of"
    elif (least, most) == (0, count):
        rule = "any of"
    else:
        rule = f"{least} of" if least == most else f"{least} to {most} of"
    return f"{rule} {units}: {cluster.count:,} choices"


def _transformations(problem: Problem, dependent: str) -> Iterator[tuple[str, str]]:
    box_cox, names = problem.box_cox, problem.names
    if changed := [dependent] * box_cox.dependent + [names[c] for c in box_cox.columns]:
        powers = listing([f"{power:.4g}" for power in box_cox.lambdas], _MOST_LISTED)
        yield "Box-Cox", f"λ = {powers}, on {listing(changed, _MOST_LISTED)}"
    if problem.own_lags:
        lags = listing([names[column] for column in problem.own_lags], _MOST_LISTED)
        serial = any(gate.key == "durbin_watson" for gate in problem.gates)
        yield "Lagged dependent", lags + "; with one, Durbin's h replaces Durbin-Watson" * serial
