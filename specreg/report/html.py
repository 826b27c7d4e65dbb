"""The report as one HTML file, with no script and no network, and the notebook display."""

from __future__ import annotations

import base64
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any

from specreg.chain import INHERITED
from specreg.outcome import ROWS_IN_JSON, Outcome
from specreg.report import knowledge, plots, views
from specreg.report.document import Block, Cell, Facts, Grid, Paragraph, StdError, show
from specreg.report.parts import NOT_PROVEN
from specreg.report.terminal import printable

if TYPE_CHECKING:
    from jinja2 import Environment
    from matplotlib.figure import Figure

    from specreg.rbridge.findings import CrossCheck

CONDITIONAL = (
    "Each later step uses the model that was chosen on the same rows. Its p-values are conditional "
    "on that selection, and do not allow for it."
)
_MOST_ROWS = 2_000
_SHORT_ROWS = 30
_ALIGNED_WIDTH = 13
_WHOLE_PART = re.compile(r"[-(0-9,]*")


@dataclass(frozen=True)
class _Picture:
    name: str
    caption: str
    source: str


@dataclass(frozen=True)
class _Section:
    """The first procedure, or one step under `then`."""

    procedure: str
    title: str
    n: int
    conclusion: str
    declared: Sequence[Block]
    evidence: Sequence[Block]
    pictures: Sequence[_Picture]
    details: Sequence[Block]
    notes: Sequence[str]
    without_rows: bool


@cache
def _templates() -> Environment:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["show"] = lambda cell: printable(show(cell))
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters["decimal_gaps"] = _decimal_gaps
    environment.tests["std_error"] = lambda cell: isinstance(cell, StdError)
    return environment


def _decimal_gaps(grid: Grid, most: int) -> list[tuple[float, ...]]:
    """The space after each number, in digits, that lines up its column's decimal points."""
    columns = []
    # A table with standard errors under its estimates mixes too many kinds of number to gain.
    plain = not any(isinstance(cell, StdError) for row in grid.rows[:most] for cell in row)
    for cells in zip(*grid.rows[:most], strict=True):
        texts = [show(cell) if isinstance(cell, float | int) else "" for cell in cells]
        heads = [len(_WHOLE_PART.findall(text)[0]) for text in texts]
        # A point or a minus is half as wide as a digit.
        tails = [
            len(t) - head - (t.count(".") + t.count("e-")) / 2
            for t, head in zip(texts, heads, strict=True)
        ]
        fits = (
            any(isinstance(c, float) for c in cells) and max(heads) + max(tails) <= _ALIGNED_WIDTH
        )
        columns.append(
            [
                max(tails) - tail if plain and fits and t else 0
                for t, tail in zip(texts, tails, strict=True)
            ]
        )
    return list(zip(*columns, strict=True))


def _picture(name: str, caption: str, figure: Figure) -> _Picture:
    # As an image, a plot's text cannot become part of the page.
    encoded = base64.b64encode(plots.as_svg(figure).encode()).decode()
    return _Picture(name, caption, f"data:image/svg+xml;base64,{encoded}")


def _drawn(plot: plots.Plot, outcome: Outcome[Any]) -> _Picture:
    try:
        return _picture(plot.name, plot.caption, plots.render(plot, outcome))
    except (ArithmeticError, AssertionError, LookupError, TypeError, ValueError) as error:
        # Degenerate numbers can defeat matplotlib, and a picture is not worth losing the record.
        return _Picture(plot.name, f"The plot “{plot.name}” could not be drawn: {error!r}", "")


def _is_detail(block: Block) -> bool:
    """Such tables come after the plots."""
    return isinstance(block, Grid) and (block.report_only or len(block.rows) > _SHORT_ROWS)


def _section(outcome: Outcome[Any], inherited: Sequence[str] = ()) -> _Section:
    evidence = views.evidence(outcome)
    return _Section(
        procedure=outcome.procedure,
        title=outcome.spec.get("title", ""),
        n=outcome.n,
        conclusion=views.conclusion(outcome),
        declared=knowledge.declared(outcome.spec, inherited),
        evidence=[block for block in evidence if not _is_detail(block)],
        pictures=[_drawn(plot, outcome) for plot in plots.available(outcome)],
        details=[block for block in evidence if _is_detail(block)],
        notes=outcome.notes,
        without_rows=outcome.data.rows is None,
    )


def _render(template: str, outcome: Outcome[Any], **more: Any) -> str:
    return (
        _templates()
        .get_template(template)
        .render(
            first=_section(outcome),
            steps=[_section(step, INHERITED) for step in outcome.then],
            warning="" if outcome.proven else NOT_PROVEN,
            conditional=CONDITIONAL,
            **more,
        )
    )


def page(
    outcome: Outcome[Any],
    provenance: Sequence[tuple[str, Cell]],
    crosscheck: CrossCheck | None = None,
) -> str:
    blocks = crosscheck.blocks() if crosscheck else []
    checks = [b for b in blocks if isinstance(b, Grid) and b.name.startswith("crosscheck")]
    rest = [block for block in blocks if block not in checks]
    return _render(
        "report.html",
        outcome,
        provenance=Facts(
            [*provenance, *[("R cross-check", "none was run")] * (crosscheck is None)]
        ),
        crosscheck=crosscheck,
        opinion=sorted(rest, key=lambda block: not isinstance(block, Paragraph)),
        checks=checks,
        most=_MOST_ROWS,
        rows_kept=ROWS_IN_JSON,
    )


def fragment(outcome: Outcome[Any]) -> str:
    """For a notebook: the conclusion, the main tables, the plots and the notes."""
    return _render("notebook.html", outcome, most=_SHORT_ROWS)


def gallery(figures: Mapping[str, Figure]) -> str:
    pictures = [_picture(name, name, figure) for name, figure in figures.items()]
    return _templates().get_template("gallery.html").render(pictures=pictures)
