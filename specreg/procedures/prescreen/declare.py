"""The items under `search`, read into searched terms. Nothing here needs the sample yet."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from specreg.data.dataset import Dataset
from specreg.data.scope import reporting
from specreg.errors import listing
from specreg.procedures.prescreen.records import ROW, SearchedTerm
from specreg.spec.algebra import require_arithmetic, substitute
from specreg.spec.expressions import (
    Apply,
    Expression,
    ExpressionError,
    Name,
    names,
    parse,
    unparse,
    walk,
)
from specreg.spec.node import Node

MOST_PARAMETERS = 6
_KEYS = {
    "box_cox": ("variable", "range"),
    "decay": ("variable", "range"),
    "ramp": ("variable", "range", "trim"),
    "break": ("variable", "range", "trim", "slopes", "intercept"),
    "candidates": ("candidates",),
    "expression": ("expression", "parameters"),
}


def declare(spec: Node, data: Dataset) -> list[SearchedTerm]:
    """One term for each item, or fewer when problems have been recorded."""
    items = spec.each("search")
    found = [
        _declare(item, str(number) if items[1:] else "", data)
        for number, item in enumerate(items, start=1)
    ]
    terms = [term for term in found if term is not None]
    parameters = [name for term in terms for name in term.parameters]
    if repeated := sorted({name for name in parameters if parameters.count(name) > 1}):
        message = f"more than one searched term has a parameter named {listing(repeated)}"
        spec["search"].problem(f"{message}; terms cannot share one, so rename it in an expression")
    if len(parameters) > MOST_PARAMETERS:
        message = f"{len(parameters)} searched parameters are past the limit of {MOST_PARAMETERS}"
        spec["search"].problem(f"{message}; fix some of them, and list those terms as regressors")
    return terms


def _declare(item: Node, number: str, data: Dataset) -> SearchedTerm | None:
    implied = next((key for key in ("candidates", "expression") if key in item), None)
    if "transform" not in item and implied is None:
        mend = "add `transform` (box_cox, ramp, break or decay), `candidates` or `expression`"
        item.problem(f"this does not say what to search; {mend}")
        return None
    kind = item.settle("transform", implied)
    for key in item.value:
        if key not in (*_KEYS[kind], "transform", "name"):
            owners = listing([name for name, keys in _KEYS.items() if key in keys])
            item[key].problem(f"`{key}` is for {owners}, not for {kind}; remove it", key=True)
    name = item.settle("name", f"z{number}")
    term = SearchedTerm(name=name, transform=kind, parameters=(f"gamma{number}",))
    if kind not in ("candidates", "expression"):
        return _on_variable(item, term, data)
    if lacking := [key for key in _KEYS[kind] if key not in item]:
        example = {
            "candidates": "candidates: [k5, k10]",
            "expression": "expression: w / (h + w), parameters: {h: [0.1, 50]}",
        }[kind]
        item.problem(f"this lacks `{lacking[0]}`; write it as {{{example}}}")
        return None
    return _candidates(item, term, data) if kind == "candidates" else _expression(item, term, data)


def _on_variable(item: Node, term: SearchedTerm, data: Dataset) -> SearchedTerm | None:
    if node := item.get("variable") or data.spec.get("time"):
        term = replace(term, variables=(data.variable(node).name,))
    elif term.transform == "break" and "then" not in data.spec:
        term = replace(term, variables=(ROW,))
    else:
        item.problem(f"this {term.transform} needs a `variable`; name a numeric column")
        return None
    if term.transform != "break":
        return term
    slopes = tuple(slope.name for slope in data.terms(item.each("slopes")))
    if not item.settle("intercept", True) and not slopes:
        item["intercept"].problem("this break shifts nothing; add `slopes`, or remove `intercept`")
    return replace(term, slopes=slopes, intercept=item.value["intercept"])


def _candidates(item: Node, term: SearchedTerm, data: Dataset) -> SearchedTerm:
    groups: dict[frozenset[Expression], tuple[str, ...]] = {}
    for node in item["candidates"]:
        members = data.terms(node)
        trees = frozenset(member.tree for member in members)
        if trees in groups:
            node.problem(f"the candidate {listing(groups[trees])} is listed twice; keep one")
        groups[trees] = tuple(member.name for member in members)
    return replace(term, candidates=tuple(groups.values()))


def _data_parts(tree: Expression, parameters: set[Name]) -> Iterator[Expression]:
    """The largest parts that hold data and no parameter. They are computed once, as terms."""
    used = set(names(tree))
    if used and not used & parameters:
        yield tree
    elif isinstance(tree, Apply):
        for operand in tree.operands:
            yield from _data_parts(operand, parameters)


def _expression(item: Node, term: SearchedTerm, data: Dataset) -> SearchedTerm | None:
    node, declared = item["expression"], item["parameters"]
    parameters = set(map(Name, declared.value))
    with reporting(node):
        tree = parse(node.value)
        for name, own in declared.items():
            if Name(name) not in names(tree):
                own.problem(f"the expression does not use '{name}'; remove it", key=True)
            elif name in data.table.names or name in data.spec.value_of("derive", {}):
                own.problem(f"'{name}' is also a column; give the parameter another name", key=True)
        inputs = {
            part: data.variable(node, unparse(part), offset=min(p.offset for p in walk(part))).name
            for part in _data_parts(tree, parameters)
        }
        if not inputs:
            raise ExpressionError("the expression uses no column, so it is a constant; add one")
        tree = substitute(tree, inputs)
        require_arithmetic(tree)
        return replace(
            term,
            variables=tuple(inputs.values()),
            parameters=tuple(declared.value),
            expression=unparse(tree),
        )
    return None
