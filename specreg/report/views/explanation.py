"""Why a set of terms won or lost."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from specreg.procedures.subset.criteria import LABELS
from specreg.procedures.subset.explain import Reasons, Verdict
from specreg.procedures.subset.gates.titles import title
from specreg.report.document import Block, Facts, Notes, Paragraph
from specreg.report.views.subset import failure


def explanation_blocks(reasons: Reasons, notes: Sequence[str]) -> list[Block]:
    terms = ", ".join(reasons.terms)
    if reasons.excluded:
        causes = [
            (f"Cluster {e.cluster}" if e.cluster else "Spec", e.reason) for e in reasons.excluded
        ]
        return [
            Paragraph(f"The model with {terms} is not a candidate.", strong=True),
            Facts(causes),
        ]
    caution = ["The search stopped early, so the ranks are not proven."] * (not reasons.proven)
    return [
        Paragraph(f"The model with {terms} {_headline(reasons)}.", strong=True),
        *(Facts(list(_verdict(reasons, verdict))) for verdict in reasons.verdicts),
        Notes([*caution, *notes]),
    ]


def _at(reasons: Reasons, power: float) -> str:
    return f" at λ = {power:.4g}" if len(reasons.verdicts) > 1 or power != 1 else ""


def _place(reasons: Reasons, verdict: Verdict) -> str:
    return (
        f"ranks {verdict.rank:,}" if verdict.rank else f"is not among the best {reasons.ranked:,}"
    )


def _headline(reasons: Reasons) -> str:
    passing = [verdict for verdict in reasons.verdicts if verdict.status == "passed"]
    if not passing:
        if any(verdict.failed for verdict in reasons.verdicts):
            return "fails a gate" + " at every λ" * (len(reasons.verdicts) > 1)
        return "cannot be judged"
    first = min(passing, key=lambda verdict: verdict.rank or reasons.ranked + 1)
    if first.rank == 1:
        return f"is the best model{_at(reasons, first.lambda_)}"
    return f"passes every gate{_at(reasons, first.lambda_)}, but {_place(reasons, first)}"


def _verdict(reasons: Reasons, verdict: Verdict) -> Iterator[tuple[str, str]]:
    label, best = f"At λ = {verdict.lambda_:.4g}", reasons.best
    if verdict.status not in ("passed", "failed"):
        cause = f": {', '.join(verdict.collinear)} are collinear" * bool(verdict.collinear)
        yield label, title(verdict.status) + cause
        return
    yield label, f"{LABELS[reasons.ranked_by]} {verdict.score:.4f}"
    for name, check in verdict.failed.items():
        yield "Fails", failure(name, check)
    if changes := dict.fromkeys(str(c) for check in verdict.failed.values() for c in check.admit):
        yield "To admit it", "; ".join(changes)
    if verdict.status == "passed":
        yield "Passes", _place(reasons, verdict)
        if best and verdict.rank != 1:
            winner = f"{', '.join(best.terms)}{_at(reasons, best.lambda_)}"
            yield "Behind", f"{winner} ({best.score:.4f}), by {abs(best.score - verdict.score):.4g}"
