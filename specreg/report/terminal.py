"""Blocks as terminal text, and the progress bar."""

from __future__ import annotations

import io
import re
import sys
import time
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import IO, Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from specreg.procedures.base import Progress, no_progress
from specreg.report.document import Block, Facts, Grid, Heading, Notes, Paragraph, show

WIDTH = 100
PATIENCE = 0.5  # seconds before a progress bar appears
_SPELLINGS = {"─": "-", "−": "-", "²": "^2", "≤": "<=", "≥": ">=", "≠": "!=", "±": "+-", "×": "x"}
_SPELLINGS |= {"“": '"', "”": '"', "…": "...", "√": "sqrt", "∞": "inf"}
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """Users' text cannot move the cursor or recolour the screen."""
    return _CONTROL.sub(" ", text)


def spell(error: UnicodeError) -> tuple[str, int]:
    """An error handler for a stream that lacks a character: λ is `lambda`, and a rule is dashes."""
    assert isinstance(error, UnicodeEncodeError)
    letter = error.object[error.start]
    name = unicodedata.name(letter, "")
    if name.startswith("GREEK SMALL LETTER"):
        return name.split()[-1].lower().replace("lamda", "lambda"), error.start + 1
    plain = _SPELLINGS.get(letter) or unicodedata.normalize("NFKD", letter)[0]
    return plain if plain.isascii() else ascii(letter)[1:-1], error.start + 1


def write_exactly(text: str) -> None:
    """A file's contents on standard output, in UTF-8 whatever the locale."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="replace")
    sys.stdout.write(text)


def _text(cell: Any, style: str = "") -> Text:
    return Text(printable(show(cell)), style=style)


def _grid(grid: Grid) -> Iterator[Text | Table]:
    if grid.title:
        yield _text(grid.title, "bold")
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
    for name, numeric in zip(grid.header, grid.numeric(), strict=True):
        # A long cell folds: an ellipsis would hide digits.
        table.add_column(_text(name), justify="right" if numeric else "left", overflow="fold")
    shown = grid.rows[: grid.most]
    for row in shown:
        table.add_row(*map(_text, row))
    yield table
    if hidden := len(grid.rows) - len(shown):
        yield Text(f"... and {hidden:,} more; --json has them all.", style="dim")


def _pairs(pairs: Sequence[tuple[Any, Any]], gap: int) -> Table:
    table = Table.grid(padding=(0, gap))
    table.add_column(overflow="fold")
    table.add_column(overflow="fold")
    for label, value in pairs:
        table.add_row(_text(label, "dim"), _text(value))
    return table


def _render(block: Block) -> Iterator[Text | Table]:
    if isinstance(block, Heading):
        yield _text(block.text, "bold underline")
    elif isinstance(block, Paragraph):
        yield _text(block.text, "bold" if block.strong else "")
    elif isinstance(block, Facts):
        yield _pairs(block.items, 2)
    elif isinstance(block, Grid) and not block.report_only:
        yield from _grid(block)
    elif isinstance(block, Notes) and block.items:
        yield Text("Notes", style="bold")
        yield _pairs([("-", note) for note in block.items], 1)


def _print(blocks: Sequence[Block], console: Console) -> None:
    for number, parts in enumerate(filter(None, (list(_render(block)) for block in blocks))):
        if number:
            console.line()
        for part in parts:
            console.print(part)


def as_text(blocks: Sequence[Block]) -> str:
    file = io.StringIO()
    _print(blocks, Console(file=file, width=WIDTH, force_jupyter=False, force_terminal=False))
    return "\n".join(line.rstrip() for line in file.getvalue().splitlines())


def write(blocks: Sequence[Block], file: IO[str] | None = None) -> None:
    file = file or sys.stdout
    if file.isatty():
        _print(blocks, Console(file=file))
    else:
        print(as_text(blocks), file=file)


def tell(message: str) -> None:
    """A remark on standard error, after whatever was printed."""
    sys.stdout.flush()
    print(printable(message), file=sys.stderr)


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar on stderr, on a terminal only, once a run has gone on for a while."""
    if not sys.stderr.isatty():
        yield no_progress
        return
    from rich.progress import Progress as Bar

    bar, started = Bar(console=Console(stderr=True), transient=True), time.monotonic()
    task = bar.add_task("")
    with ExitStack() as stack:

        def advance(label: str, done: float, total: float) -> None:
            bar.update(task, description=label, completed=done, total=total)
            if not bar.live.is_started and time.monotonic() - started > PATIENCE:
                stack.enter_context(bar)

        yield advance
