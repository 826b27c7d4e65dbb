"""A long or a wide file to the same sorted values."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from specreg.data.dataset import Dataset
from specreg.data.sample import Sample, Term
from specreg.data.times import parse_time_labels
from specreg.errors import SpecregError, listing, suggest
from specreg.numerics import Floats, Ints
from specreg.spec.expressions import (
    Apply,
    Expression,
    ExpressionError,
    Name,
    Number,
    names,
    parse,
    unparse,
)
from specreg.spec.node import Node

# In a wide file's `series`, this name stands for each cell.
VALUE = "value"
_TIME_NAMES = ("time", "date", "year", "quarter", "month", "week", "day", "period")


@dataclass(frozen=True)
class Values:
    """The values that are present, sorted by unit and period. A unit may have none."""

    sample: Sample
    layout: str
    names: tuple[str, ...]
    unit: Ints
    period: Ints
    value: Floats


def read_values(spec: Node, data: Dataset) -> Values:
    if "columns" not in spec and not isinstance(spec.value_of("series"), list):
        return _long(spec, data)
    if "columns" in spec and isinstance(spec.value_of("series"), list):
        raise spec["series"].error(
            f"with `columns`, `series` is one expression such as log({VALUE}); remove one list"
        )
    if "unit" not in spec:
        return _unit_columns(spec, data)
    if "time" in spec:
        raise (spec.get("columns") or spec["series"]).error(
            "a file with both `unit` and `time` is long, and has one `series` and no `columns`; "
            "if its columns are units remove `unit`, and if they are periods remove `time`"
        )
    return _period_columns(spec, data)


def _long(spec: Node, data: Dataset) -> Values:
    if lacking := [key for key in ("unit", "series") if key not in spec]:
        raise spec.error(
            f"the spec lacks {' and '.join(f'`{key}`' for key in lacking)}; for a long file give "
            "`unit`, `time` and `series`, and for a wide one give `columns`, such as `columns: all`"
        )
    series = data.variable(spec["series"])
    # Keeping the missing values keeps the units that have nothing else, so that they are listed.
    whole = data.sample(optional=[series])
    assert whole.unit is not None
    value = whole.column(series)
    sample = data.sample() if np.isnan(value).any() else whole
    if "time" not in spec:
        sample = _noted(sample, "There is no `time`, so each unit's rows are taken in file order.")
    return _sorted(sample, "long", whole.unit.levels, whole.unit.codes, whole.period, value)


def _unit_columns(spec: Node, data: Dataset) -> Values:
    others = [spec.value["time"]] if "time" in spec else []
    columns = _columns(spec, data, others)
    template = _template(spec, data)
    terms = cells = [data.variable(node, name) for name, node in columns.items()]
    if template != Name(VALUE):
        spec.check()
        terms = [data.variable(spec["series"], unparse(_fill(template, c.tree))) for c in cells]
    sample = data.sample(optional=[*cells, *terms])
    grid = _grid(sample, terms)
    if not isinstance(_selection(spec).value, list):
        _refuse_time_column(columns, grid, has_time="time" in spec)
    unit, row = np.divmod(np.arange(grid.size), sample.n)
    layout = "wide, with a column for each unit"
    return _sorted(sample, layout, list(columns), unit, sample.period[row], grid.ravel())


def _period_columns(spec: Node, data: Dataset) -> Values:
    columns, selection = _columns(spec, data, [spec.value["unit"]]), _selection(spec)
    headers, notes = list(columns), []
    in_order = isinstance(selection.value, list) or "from" in selection or "to" in selection
    if not in_order:
        headers = [header for header in headers if parse_time_labels([header])] or headers
        if ignored := [header for header in columns if header not in headers]:
            notes.append(f"Columns whose headers are not times are not used: {listing(ignored)}.")
    if (times := parse_time_labels(headers)) is not None:
        periods = times.period.astype(np.int64).tolist()
    elif not in_order:
        raise selection.error(
            f"the headers {listing(headers)} are not times such as 1999 or 1999Q1; give the "
            "periods in order, as a list or as `columns: {from: FIRST, to: LAST}`"
        )
    else:
        periods = list(range(len(headers)))
        notes.append("The headers are not times, so they are taken as consecutive periods.")
    cells = {p: data.variable(columns[h], h) for p, h in zip(periods, headers, strict=True)}
    if len(cells) < len(headers):
        same = [h for p, h in zip(periods, headers, strict=True) if periods.count(p) > 1]
        raise selection.error(f"{listing(same)} repeat a period; keep one column for each")
    spec.check()

    template, node = _template(spec, data), spec.get("series") or spec
    trees = {period: _fill_period(template, cells, period) for period in cells}
    terms = {p: data.variable(node, unparse(tree)) for p, tree in trees.items() if tree is not None}
    if not terms:
        raise node.error("the lags in `series` reach before every column; shorten them")
    sample = _noted(data.sample(optional=[*cells.values(), *terms.values()]), *notes)
    assert sample.unit is not None
    _refuse_repeated_units(spec, sample, sample.unit.codes)
    grid = _grid(sample, list(terms.values()))
    column, row = np.divmod(np.arange(grid.size), sample.n)
    unit, period = sample.unit.codes[row], np.array(list(terms))[column]
    layout = "wide, with a column for each period"
    return _sorted(sample, layout, sample.unit.levels, unit, period, grid.ravel())


def _selection(spec: Node) -> Node:
    return spec.get("columns") or spec["series"]


def _columns(spec: Node, data: Dataset, others: Sequence[str]) -> dict[str, Node]:
    """The columns that a wide file's spec picks, each with the place that picks it."""
    selection, table = _selection(spec), data.table
    if isinstance(selection.value, list):
        listed: dict[str, Node] = {}
        for node in selection:
            if listed.setdefault(table.find(node.value) or node.value, node) is not node:
                node.problem(f"'{node.value}' is listed twice; keep one")
            # A header such as 2030 that is not in the file would pass as the number.
            if not data.has(node.value) and ("unit" in spec or _is_constant(node.value)):
                raise _no_column(node, node.value, data)
        return listed

    def position(node: Node) -> int:
        if (header := table.find(node.value)) is None:
            raise _no_column(node, node.value, data)
        return table.names.index(header)

    start = position(selection["from"]) if "from" in selection else 0
    stop = position(selection["to"]) + 1 if "to" in selection else None
    skip = {table.names[position(node)] for node in selection.each("except")}
    skip |= {table.find(name) or name for name in others}
    if not (headers := [header for header in table.names[start:stop] if header not in skip]):
        raise selection.error("this picks no column; `from` must come before `to` in the file")
    return dict.fromkeys(headers, selection)


def _is_constant(text: str) -> bool:
    try:
        return not names(parse(text))
    except ExpressionError:  # reported when it is declared
        return False


def _no_column(node: Node, name: str, data: Dataset, offset: int = 0) -> SpecregError:
    mend = suggest(name, data.table.names)
    return node.error(f"{data.table.source} has no column '{name}'; {mend}", offset)


def _template(spec: Node, data: Dataset) -> Expression:
    """A wide file's `series`, as an expression in `value`."""
    node = spec.get("series")
    if node is None or isinstance(node.value, list):
        return Name(VALUE)
    try:
        tree = parse(node.value)
    except ExpressionError as error:
        raise node.error(error.message, error.offset) from None
    if Name(VALUE) not in names(tree):
        raise node.error(
            f"with `columns`, `series` is an expression in `{VALUE}`, which stands for each cell; "
            f"write one such as log({VALUE}), or remove it"
        )
    for name in names(tree):
        if name.name != VALUE and not data.has(name.name):
            raise _no_column(node, name.name, data, name.offset)
    return tree


def _fill(tree: Expression, cell: Expression) -> Expression:
    if isinstance(tree, Apply):
        return replace(tree, operands=tuple(_fill(part, cell) for part in tree.operands))
    return cell if tree == Name(VALUE) else tree


def _fill_period(tree: Expression, cells: dict[int, Term], period: int) -> Expression | None:
    """The template at one period, where a lag is an earlier column. None if that is not there."""
    if not isinstance(tree, Apply):
        if tree != Name(VALUE):
            return tree
        return cells[period].tree if period in cells else None
    order = tree.operands[-1]
    if tree.operator in ("lag", "diff") and isinstance(order, Number) and order.value % 1 == 0:
        before = _fill_period(tree.operands[0], cells, period - int(order.value))
        if tree.operator == "lag":
            return before
        operator, parts = "-", [_fill_period(tree.operands[0], cells, period), before]
    else:
        operator, parts = tree.operator, [_fill_period(p, cells, period) for p in tree.operands]
    known = tuple(part for part in parts if part is not None)
    return Apply(operator, known) if len(known) == len(parts) else None


def _grid(sample: Sample, terms: Sequence[Term]) -> Floats:
    return np.array([sample.column(term) for term in terms])


def _refuse_time_column(columns: dict[str, Node], grid: Floats, *, has_time: bool) -> None:
    """Else a file's own time column would be tested as one more unit."""
    for (name, node), steps in zip(columns.items(), np.diff(grid), strict=True):
        counts_up = not has_time and len(steps) > 3 and (steps == 1).all()
        if counts_up or name.casefold() in _TIME_NAMES:
            mend = f"columns: {{except: {name}}}" if has_time else f"time: {name}"
            raise node.error(
                f"'{name}' looks like a time, not a unit; write `{mend}`, or list the columns"
            )


def _refuse_repeated_units(spec: Node, sample: Sample, codes: Ints) -> None:
    if len(repeats := np.flatnonzero(np.diff(codes) == 0)):
        assert sample.unit is not None
        first = int(repeats[0])
        raise spec["unit"].error(
            f"{sample.unit.levels[codes[first]]} is repeated, on "
            f"{sample.name_rows([first, first + 1])}; with a column for each period a unit has "
            "one row, so pick one with `sample`"
        )


def _noted(sample: Sample, *notes: str) -> Sample:
    return replace(sample, notes=(*sample.notes, *notes))


def _sorted(
    sample: Sample, layout: str, labels: Sequence[str], unit: Ints, period: Ints, value: Floats
) -> Values:
    """Units go in the order of their names, which fixes the random numbers that each one gets."""
    # Padding puts the unit 2 before the unit 10.
    keys = [(label.zfill(20) if label.isdecimal() else label, label) for label in labels]
    ranked = sorted(range(len(labels)), key=keys.__getitem__)
    present = ~np.isnan(value)
    unit, period = np.argsort(ranked)[unit[present]], period[present]
    order = np.lexsort((period, unit))
    ordered = tuple(labels[i] for i in ranked)
    return Values(sample, layout, ordered, unit[order], period[order], value[present][order])
