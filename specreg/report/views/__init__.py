"""A view for each procedure: a module with `conclusion(outcome)` and `evidence(outcome)`.

`conclusion` is one sentence, and `evidence` a list of blocks. The terminal, the HTML report and
the exported tables all show those same blocks. A view reads only the outcome, so it works on a
record too; per-row fields may then be None.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from importlib import import_module
from typing import Any

from specreg.outcome import Outcome
from specreg.report.document import Block, Facts, Heading, Notes, Paragraph


def conclusion(outcome: Outcome[Any]) -> str:
    return import_module(f"{__name__}.{outcome.procedure}").conclusion(outcome)


def evidence(outcome: Outcome[Any]) -> list[Block]:
    return import_module(f"{__name__}.{outcome.procedure}").evidence(outcome)


def result_blocks(outcome: Outcome[Any], prefix: str = "") -> list[Block]:
    title = outcome.spec.get("title") or outcome.procedure
    blocks = [
        Heading(f"{prefix}{title} ({outcome.n:,} rows)"),
        Paragraph(conclusion(outcome), strong=True),
        *evidence(outcome),
        Notes(outcome.notes),
    ]
    return blocks + [block for step in outcome.then for block in result_blocks(step, "Then: ")]


def plan_blocks(
    spec: Mapping[str, Any], facts: Sequence[tuple[str, str]], notes: Sequence[str]
) -> list[Block]:
    title = f"Plan: {spec['title']}" if spec.get("title") else "Plan"
    return [Heading(title), Facts(facts), Notes(notes)]
