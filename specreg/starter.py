"""A commented first spec from the columns of a data file."""

from __future__ import annotations

import json
import re
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from specreg.data.read import read_file, read_frame
from specreg.data.survey import Variable, estimable, repeats, survey
from specreg.data.table import Table
from specreg.data.times import parse_time_labels
from specreg.errors import Place, SpecregError, listing, suggest
from specreg.plan import plan_loaded
from specreg.spec.expressions import quote
from specreg.spec.yaml_text import parse_yaml

# 4,095 candidates: a first run should come back at once.
_MOST_REGRESSORS = 12
_MOST_LISTED = 60
_PLAIN = re.compile(r"(?!(?i:true|false|null|inf|nan)$)[^\W\d][\w./-]*|\.{0,2}/[\w./-]+")


def starter_spec(
    data: object,
    *,
    dependent: str | None = None,
    procedure: str = "subset",
    data_path: str | None = None,
    options: Mapping[str, Any] | None = None,
) -> str:
    """The text of a spec that runs as it stands on `data`, a path or a frame.

    `data_path` is the path as the spec should give it. `options` holds other keys of `data`.
    """
    if procedure not in _BODIES:
        raise SpecregError(f"there is no procedure '{procedure}'; {suggest(procedure, _BODIES)}")
    options = dict(options or {})
    if isinstance(data, str | Path):
        table, data_path = read_file(Path(data), options), data_path or Path(data).as_posix()
    else:
        table = read_frame(data, options)
    columns = _Columns(table, survey(table), dependent)
    lines = [
        *_overview(columns),
        "specreg: 1",
        f"procedure: {procedure}",
        *_data_key(data_path, options),
        *_BODIES[procedure](columns),
    ]
    text = "\n".join(lines) + "\n"
    try:
        plan_loaded(parse_yaml(text, "spec").root, data)
    except SpecregError as error:
        raise columns.lacks(f"what `{procedure}` needs: {error.problems[0].message}") from None
    return text


@dataclass(frozen=True)
class _Columns:
    table: Table
    all: list[Variable]
    wanted: str | None

    def of(self, *kinds: str) -> list[Variable]:
        return [variable for variable in self.all if variable.kind in kinds]

    def lacks(self, what: str) -> SpecregError:
        return SpecregError(f"the data lack {what}", Place(self.table.source))

    def dependent(self) -> Variable:
        if self.wanted is not None:
            self.table.values(self.wanted)
            variable = next(v for v in self.all if v.name == self.table.find(self.wanted))
            if variable.kind == "unusable" or variable.about.startswith("text"):
                raise SpecregError(
                    f"'{variable.name}' cannot be the dependent variable ({variable.about}); "
                    "choose a column of numbers",
                    Place(self.table.source),
                )
            return variable
        if not (numbers := self.of("number")):
            faults = [variable.about for variable in self.of("unusable") if "'" in variable.about]
            raise self.lacks(": ".join(["a column of numbers that vary", *faults[:1]]))
        return min(numbers, key=lambda v: (v.name.lower() != "y", v.distinct < 3))

    def time(self) -> Variable | None:
        others = (v for v in self.of("time") if v is not self.dependent())
        return next((v for v in others if v.present.mean() > 0.9 and not repeats(v)), None)

    def regressors(self, most: int) -> list[Variable]:
        """Times stand in only where there is nothing else."""
        dependent = self.dependent()
        candidates = [v for v in self.of("number", "factor") if v is not dependent]
        times = [v for v in self.of("time") if v is not dependent]
        return estimable(dependent, candidates, most) or estimable(dependent, times, 1)

    def continuous(self) -> Variable:
        others = [v for v in (*self.of("number"), *self.of("time")) if v is not self.dependent()]
        usable = (v for v in others if v.distinct > 3 and estimable(self.dependent(), [v], 1))
        if (variable := min(usable, key=lambda v: v.distinct < 10, default=None)) is None:
            raise self.lacks("a second column of numbers with enough different values")
        return variable


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def _scalar(text: str) -> str:
    if _PLAIN.fullmatch(text):
        return text
    return '"' + _printable(text.replace("\\", "\\\\").replace('"', '\\"')) + '"'


def _term(variable: Variable) -> str:
    return _scalar(quote(variable.name))


def _terms(key: str, variables: list[Variable]) -> list[str]:
    line = f"{key}: [{', '.join(map(_term, variables))}]"
    indent = " " * (len(key) - len(key.lstrip(" -")) + 2)
    return (
        [line] if len(line) <= 100 else [f"{key}:", *(f"{indent}- {_term(v)}" for v in variables)]
    )


def _overview(columns: _Columns) -> list[str]:
    table, shown = columns.table, columns.all[:_MOST_LISTED]
    names = [_printable(variable.name) for variable in shown]
    width = min(max(map(len, names)), 30)
    lines = [f"# A first spec for {_printable(table.source)}, which has {table.n:,} rows.", "#"]
    for name, variable in zip(names, shown, strict=True):
        start = f"#   {name:{width}}  {variable.kind:10}  "
        lines += textwrap.wrap(
            _printable(variable.about),
            max(100, len(start) + 40),
            initial_indent=start,
            subsequent_indent="#".ljust(width + 18),
        )
    if len(columns.all) > len(shown):
        lines.append(f"#   and {len(columns.all) - len(shown):,} more columns")
    return [*lines, ""]


def _data_key(path: str | None, options: dict[str, Any]) -> list[str]:
    if not options:
        return [f"data: {_scalar(path)}" if path else "# There is no `data` key: pass the frame."]
    keys = {"file": path} if path else {}
    return ["data:", *(f"  {key}: {json.dumps(value)}" for key, value in (keys | options).items())]


def _shared(columns: _Columns) -> list[str]:
    dependent, time = columns.dependent(), columns.time()
    guessed = [] if columns.wanted else ["# The variable to explain. This one is only a guess."]
    return [
        f"time: {_term(time)}" if time else "# time: COLUMN  # orders the rows; else file order",
        f"# sample: {_scalar(quote(dependent.name) + ' > 0')}  # picks rows",
        "",
        *guessed,
        f"dependent: {_term(dependent)}",
        "",
    ]


def _subset(columns: _Columns) -> list[str]:
    if not (regressors := columns.regressors(_MOST_REGRESSORS)):
        raise columns.lacks("a column that could be a regressor, or the rows to estimate it")
    used = {variable.name for variable in (columns.dependent(), *regressors)}
    left = [_printable(v.name) for v in columns.of("number", "factor") if v.name not in used]
    why = (
        f"past the first {_MOST_REGRESSORS}" if len(regressors) == _MOST_REGRESSORS else "collinear"
    )
    return [
        *_shared(columns),
        "# Sort these into clusters by what you know: `always`, `one_of` or `any_of`. A leading",
        "# + or - is the sign that a coefficient must have. A term may be an expression: log(x).",
        *([f"# Left out as {why}, or for want of rows: {listing(left)}."] if left else []),
        "regressors:",
        *_terms("  - any_of", regressors),
        "",
        "# Gates that a model must pass. A bare number is the significance level.",
        "# tests: {t: 0.05, jarque_bera: 0.05}",
        "",
        "rank: {by: adjusted_r2, top: 5}  # or aic, or bic",
    ]


def _degree(columns: _Columns) -> list[str]:
    variable = columns.continuous()
    rows = int((variable.present & columns.dependent().present).sum())
    return [
        *_shared(columns),
        "# The variable whose powers are tested. Put controls under `regressors`.",
        f"variable: {_term(variable)}",
        "",
        "# The degree is known to be at least m and at most q.",
        f"degree: {{m: 0, q: {max(min(4, variable.distinct - 2, rows // 3), 1)}}}",
        "level: 0.05",
    ]


def _constancy(columns: _Columns) -> list[str]:
    regressors = [v for v in columns.regressors(3) if v.kind == "number"]
    return [
        *_shared(columns),
        *(_terms("regressors", regressors) if regressors else ["# regressors: [COLUMN]"]),
        "",
        "# The coefficients that may drift; without this key, all of them.",
        "# varying: [intercept]",
        "level: 0.05",
    ]


def _prescreen(columns: _Columns) -> list[str]:
    variable = columns.continuous()
    return [
        *_shared(columns),
        *_terms("regressors", [variable]),
        "",
        "# Look for the point where the slope changes. Add `range: [LOW, HIGH]` if you know it.",
        "search:",
        "  transform: ramp",
        f"  variable: {_term(variable)}",
    ]


def _panel(columns: _Columns) -> list[str]:
    return [
        *_panel_layout(columns),
        "",
        "# Each unit's null: a unit root. For white noise, write {phi0: 0}.",
        "hypothesis: {phi0: 1, alternative: less}",
        "deterministic: mean  # or none, or trend",
        "level: 0.05",
    ]


def _panel_layout(columns: _Columns) -> list[str]:
    units = columns.of("identifier", "factor")
    periods = [v for v in columns.all if parse_time_labels([v.name])]
    if len(periods) > 3 and (unit := next((v for v in units if not repeats(v)), None)):
        return [f"unit: {_term(unit)}", "columns: all  # one for each period"]
    whole = [v for v in columns.of("number") if not (v.values[v.present] % 1).any()]
    for time in columns.of("time"):
        for unit in (*units, *whole):
            if repeats(time) and repeats(unit) and not repeats(unit, time):
                others = [v for v in columns.all if v is not unit]
                series = _Columns(columns.table, others, columns.wanted).dependent()
                return [f"unit: {_term(unit)}", f"time: {_term(time)}", f"series: {_term(series)}"]
    order = columns.time()
    return [
        *([f"time: {_term(order)}"] if order else []),
        "# One column for each unit.",
        *_terms("series", columns.of("number")),
    ]


_BODIES: dict[str, Callable[[_Columns], list[str]]] = {
    "subset": _subset,
    "degree": _degree,
    "constancy": _constancy,
    "prescreen": _prescreen,
    "panel": _panel,
}
