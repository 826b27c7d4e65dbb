"""`specreg.explain`: why a given set of terms is, or is not, the model that `subset` chose."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from specreg.data.sample import INTERCEPT
from specreg.data.scope import Scope
from specreg.engine import as_plan
from specreg.errors import SpecregError, listing, suggest
from specreg.executors import Executor
from specreg.fields import to_plain
from specreg.outcome import FORMAT
from specreg.plan import Plan, SpecSource
from specreg.procedures.base import Context, Progress, no_progress
from specreg.report.document import Block, Summarized
from specreg.spec.expressions import ExpressionError, Name, parse

if TYPE_CHECKING:
    from specreg.procedures.subset.explain import Reasons

_PIECE = re.compile(r"""`[^`]*`|"[^"]*"|'[^']*'|.""", re.DOTALL)


@dataclass(frozen=True)
class Explanation(Summarized):
    """The fields of `reasons` can be read here too: `excluded`, `verdicts` and `best`."""

    reasons: Reasons
    notes: tuple[str, ...]

    def __getattr__(self, name: str) -> Any:
        return getattr(object.__getattribute__(self, "reasons"), name)

    def to_dict(self) -> dict[str, Any]:
        return {"format": FORMAT, **to_plain(self.reasons), "notes": list(self.notes)}

    def blocks(self) -> list[Block]:
        from specreg.report.views.explanation import explanation_blocks

        return explanation_blocks(self.reasons, self.notes)


def explain(
    spec: SpecSource | Plan,
    terms: str | Sequence[str],
    data: object = None,
    *,
    lambda_: float | None = None,
) -> Explanation:
    """Say which cluster excludes these terms, which gates they fail, or where they rank.

    `terms` is a list, or text with commas between them. Every λ is tried unless one is given.
    """
    return explain_plan(as_plan(spec, data), terms, lambda_, Executor())


def explain_plan(
    planned: Plan,
    terms: str | Sequence[str],
    lambda_: float | None,
    executor: Executor,
    progress: Progress = no_progress,
) -> Explanation:
    if planned.procedure != "subset":
        message = f"explain compares the candidates of `subset`, and this is {planned.procedure}"
        raise planned.spec["procedure"].error(f"{message}; `specreg run` shows its whole reasoning")
    from specreg.procedures.subset import explain as subset

    texts = _split(terms) if isinstance(terms, str) else terms
    names = [_name(planned, text.strip()) for text in texts if text.strip() not in ("", INTERCEPT)]
    if not names:
        raise SpecregError("the empty subset is no candidate; name at least one term")
    powers = planned.details.problem.box_cox.lambdas
    places = list(range(len(powers)))
    if lambda_ is not None:
        places = [min(places, key=lambda place: abs(powers[place] - lambda_))]
        if not abs(powers[places[0]] - lambda_) < 1e-3:
            tried = listing([f"{power:.4g}" for power in powers], most=20)
            raise SpecregError(f"the spec does not try λ = {lambda_:g}; use one of {tried}")
    context = Context(planned.spec.value["seed"], executor, progress)
    reasons = subset.explain(planned.details, list(dict.fromkeys(names)), places, context)
    return Explanation(reasons, planned.notes)


def _split(text: str) -> Iterator[str]:
    """At each comma outside brackets and quotes."""
    depth, start = 0, 0
    for piece in _PIECE.finditer(text):
        depth += (piece.group() == "(") - (piece.group() == ")")
        if piece.group() == "," and not depth:
            yield text[start : piece.start()]
            start = piece.end()
    yield text[start:]


def _name(planned: Plan, text: str) -> str:
    """The spec's name for a term, however it is spaced or signed; or else the text itself."""
    declared = {
        term.name: planned.details.sources[term.name] for term in planned.details.problem.terms
    }
    if text in declared:
        return text
    scope, text = Scope(planned.spec, planned.table), text.lstrip("+-− ")
    try:
        tree = scope.parse(text)
    except ExpressionError as error:
        raise SpecregError(f"cannot read the term '{text}': {error.message}") from None
    if isinstance(tree, Name) and tree.name not in scope.derive:
        tree = Name(planned.table.find(tree.name) or tree.name)
    known = next((name for name, source in declared.items() if parse(source) == tree), None)
    if known is None and not scope.can_evaluate(tree):
        raise SpecregError(
            f"'{text}' is in neither the spec nor the data; {suggest(text, declared)}"
        )
    return known or text
