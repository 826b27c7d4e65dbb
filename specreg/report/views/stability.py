"""How the selection of `subset` moved over resampled data."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from specreg.outcome import Outcome
from specreg.procedures.subset.results import Stability
from specreg.report.document import Block, Brief, Cell, Facts, Grid

_METHODS = {"residuals": "resampled residuals", "wild": "wild residuals", "rows": "resampled rows"}


def stability_blocks(outcome: Outcome[Any], found: Stability) -> Iterator[Block]:
    by_lambda = len(found.lambdas) > 1
    winner = f"{found.winner:.1%}"
    powers = ", ".join(f"{at.lambda_:.4g}: {at.share:.1%}" for at in found.lambdas)
    yield Facts(
        [
            ("Stability", f"{found.draws:,} whole searches on {_METHODS[found.resample]}"),
            (
                "Same winner",
                winner + f"; the same terms at any λ, {found.winner_terms:.1%}" * by_lambda,
            ),
            ("Nothing passes", f"{found.none_passes:.1%}"),
            *[("λ chosen", powers)] * by_lambda,
        ]
    )
    shares = {
        c: found.terms.get(t) for t, coding in outcome.data.terms.items() for c in coding.columns
    }
    rows = [
        (
            outcome.label(name),
            None if (share := shares.get(name)) is None else f"{share:.1%}",
            *map(Brief, (i.estimate, i.lower, i.upper, i.naive_lower, i.naive_upper)),
        )
        for name, i in found.intervals.items()
    ]
    header = ("term", "chosen", "estimate", "lower", "upper", "naive lower", "naive upper")
    title = f"{100 * found.level:g}% intervals that include the selection, beside the naive ones"
    yield Grid("stability", title, header, rows)
    models: list[list[Cell]] = [
        [f"{m.share:.1%}", *[Brief(m.lambda_)] * by_lambda, ", ".join(map(outcome.label, m.terms))]
        for m in found.models
    ]
    header_models = ("chosen", *["λ"] * by_lambda, "terms")
    yield Grid("stability_models", "The commonest winners", header_models, models, report_only=True)
