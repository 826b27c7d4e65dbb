"""Tables as CSV, Markdown and LaTeX. In each of them, users' text stays text."""

from __future__ import annotations

import csv
import io
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from specreg.errors import SpecregError, suggest
from specreg.report.document import Cell, Grid, StdError, show
from specreg.report.terminal import printable

_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?")
# Where a spreadsheet would start a formula, whichever of the usual separators it splits at.
_FORMULA = re.compile(r'(^|;)(?=[\s"]*[-=+@＝＋－＠])')
_MARKDOWN = re.compile(r"[\\`*_\[\]|~$#@^]|:(?=\S)|(?<=www)\.")
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})
_LATEX = {
    **{mark: f"\\{mark}" for mark in "&%$#_{}"},
    **{mark: f"{{{mark}}}" for mark in "[]*`"},  # after \\ or ?, these would be commands
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "−": "$-$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "≠": r"$\neq$",
    "≈": r"$\approx$",
    "∞": r"$\infty$",
    "→": r"$\rightarrow$",
    "√": r"$\surd$",
    "′": "$'$",
    **{mark: f"$_{digit}$" for digit, mark in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    **{mark: f"$^{digit}$" for digit, mark in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    **{
        letter: "$\\"
        + unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
        + "$"
        for letter in "αβγδεζηθικλμνξπρστυφχψω"
    },
    **{
        letter: "$\\"
        + unicodedata.name(letter).split()[-1].title().replace("Lamda", "Lambda")
        + "$"
        for letter in "ΓΔΘΛΞΠΣΦΨΩ"
    },
}


def _one_line(cell: Cell) -> str:
    return " ".join(printable(show(cell)).split())


def _csv_cell(cell: Cell) -> str:
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, float):
        return "" if math.isnan(cell) else repr(float(cell))
    if isinstance(cell, int):
        return str(cell)
    text = _one_line(cell)
    return text if _NUMBER.fullmatch(text) else _FORMULA.sub(r"\1'", text)


def csv_rows(rows: Iterable[Sequence[Cell]]) -> str:
    """Every digit is kept. Text that a spreadsheet would run gets a leading apostrophe."""
    file = io.StringIO()
    csv.writer(file, lineterminator="\n").writerows(map(_csv_cell, row) for row in rows)
    return file.getvalue()


def as_csv(grid: Grid) -> str:
    rows = [grid.header]
    for label, *cells in grid.rows:
        if not label and any(isinstance(cell, StdError) for cell in cells):
            label = f"{rows[-1][0]} (std. error)"
        rows.append((label, *cells))  # type: ignore[arg-type]
    return csv_rows(rows)


def _markdown(cell: Cell) -> str:
    return _MARKDOWN.sub(r"\\\g<0>", _one_line(cell)).translate(_ENTITIES)


def as_markdown(grid: Grid) -> str:
    header, *body = ([_markdown(cell) for cell in row] for row in (grid.header, *grid.rows))
    rule = ["---:" if numeric else ":---" for numeric in grid.numeric()]
    lines = [f"| {' | '.join(row)} |\n" for row in (header, rule, *body)]
    return (f"**{_markdown(grid.title)}**\n\n" if grid.title else "") + "".join(lines)


def _latex(cell: Cell) -> str:
    text = "".join(_LATEX.get(letter, letter) for letter in _one_line(cell))
    if isinstance(cell, str):
        return text.replace("--", "-{}-")
    text = re.sub(r"e\+?(-?)0*([0-9]+)", r"\\times10^{\1\2}", text).replace("inf", r"\infty")
    return f"${text.replace(',', '{,}')}$" if text and not isinstance(cell, bool) else text


def as_latex(grid: Grid) -> str:
    """A bare `tabular` that needs no package, to go inside the user's own `table`."""
    header, *body = (" & ".join(map(_latex, row)) + r" \\" for row in (grid.header, *grid.rows))
    columns = "".join("r" if numeric else "l" for numeric in grid.numeric())
    lines = [f"% {_latex(grid.title or grid.name)}", rf"\begin{{tabular}}{{{columns}}}", r"\hline"]
    return "\n".join([*lines, header, r"\hline", *body, r"\hline", r"\end{tabular}", ""])


@dataclass(frozen=True)
class Format:
    suffix: str
    render: Callable[[Grid], str]


FORMATS = {
    "csv": Format(".csv", as_csv),
    "markdown": Format(".md", as_markdown),
    "latex": Format(".tex", as_latex),
}


def find(name: str) -> Format:
    if name not in FORMATS:
        raise SpecregError(f"there is no table format '{name}'; {suggest(str(name), FORMATS)}")
    return FORMATS[name]
