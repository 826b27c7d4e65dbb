"""`dependent` and `regressors`, or `form`."""

from __future__ import annotations

from dataclasses import dataclass

from specreg.data.dataset import Dataset
from specreg.data.sample import Term
from specreg.errors import listing
from specreg.procedures.subset.space import Cluster, Space
from specreg.spec.expressions import Expression, ExpressionError
from specreg.spec.node import Node
from specreg.spec.notation import parse_form

_KINDS = ("always", "one_of", "any_of", "choose", "in_order")


@dataclass(frozen=True)
class Written:
    """A term as the spec has it."""

    node: Node
    text: str
    offset: int = 0

    def problem(self, message: str) -> None:
        self.node.problem(message, self.offset)


@dataclass(frozen=True)
class Declared:
    """The model's terms in the order of declaration, and the subsets that they may form."""

    dependent: Term
    dependent_at: Written
    intercept: bool
    terms: tuple[Term, ...]
    terms_at: tuple[Written, ...]
    space: Space


def read_model(spec: Node, data: Dataset) -> Declared:
    collector = _Collector(data)
    if "form" in spec:
        at, intercept = _read_form(spec, collector)
    else:
        for key in ("dependent", "regressors"):
            if key not in spec and not spec.document.problems:
                spec.problem(f"the spec lacks the key '{key}'; add it, or write a `form`")
        node = spec.get("dependent")
        at = Written(node, node.value) if node else Written(spec, "0")
        intercept = spec.settle("intercept", True)
        for item in spec.each("regressors"):
            _read_cluster(item, collector)
    dependent = data.variable(at.node, at.text, offset=at.offset)
    for term, written in zip(collector.terms, collector.places, strict=True):
        if term.tree == dependent.tree:
            written.problem(f"'{term.name}' is the dependent variable; remove it, or lag it")
    space = Space(tuple(collector.clusters), len(collector.terms))
    return Declared(
        dependent, at, intercept, tuple(collector.terms), tuple(collector.places), space
    )


def _read_form(spec: Node, collector: _Collector) -> tuple[Written, bool]:
    node = spec["form"]
    for key in ("dependent", "regressors"):
        if key in spec:
            spec[key].problem(f"`form` takes the place of `{key}`; keep one of them", key=True)
    try:
        form = parse_form(node.value)
    except ExpressionError as error:
        node.problem(error.message, error.offset)
        return Written(node, "0"), True
    if spec.settle("intercept", form.intercept) != form.intercept:
        mend = "remove `intercept`, and write X0 in the form if the model has a constant"
        spec["intercept"].problem(f"`intercept` contradicts the form; {mend}")
    for cluster in form.clusters:
        units = [[Written(node, term.text, term.offset) for term in unit] for unit in cluster.units]
        collector.add(units, cluster.least, cluster.most, cluster.direction)
    return Written(node, form.dependent.text, form.dependent.offset), form.intercept


def _read_cluster(item: Node, collector: _Collector) -> None:
    if isinstance(item.value, str):
        collector.add([[Written(item, item.value)]], 1, 1)
        return
    kinds = [key for key in item.value if key in _KINDS]
    if len(kinds) > 1:
        message = f"a cluster is of one kind, but this has {' and '.join(kinds)}"
        item[kinds[1]].problem(f"{message}; start a new item with `- `", key=True)
    elif not kinds and not item.document.problems:
        item.problem(f"this cluster lists no terms; add one of {listing(_KINDS)}")
    for kind in kinds:
        node = item[kind]
        listed = node.get("of") or node
        units = [[Written(term, term.value) for term in unit] for unit in listed]
        count = len(units)
        usual = {"always": (count, count), "one_of": (1, 1)}.get(kind, (0, count))
        least, most = int(node.value_of("min", usual[0])), int(node.value_of("max", usual[1]))
        if max(least, most) > count:
            key = "min" if least > count else "max"
            message = f"`{key}` is {node.value[key]}, but the cluster lists {count}"
            node[key].problem(f"{message} (a group counts once); lower it")
        elif least > most:
            node["min"].problem(f"`min` is above `max`, which is {most}; swap them")
        collector.add(units, least, min(most, count), int(kind == "in_order"))


class _Collector:
    def __init__(self, data: Dataset) -> None:
        self.data = data
        self.terms: list[Term] = []
        self.places: list[Written] = []
        self.clusters: list[Cluster] = []
        self._numbers: dict[Expression, int] = {}

    def add(self, units: list[list[Written]], least: int, most: int, direction: int = 0) -> None:
        # Alternatives may share a term, since no candidate holds two of them.
        shared_from = len(self.terms) if most == 1 and not direction else None
        numbered: dict[frozenset[int], tuple[int, ...]] = {}
        for unit in units:
            numbers: list[int] = []
            for written in unit:
                numbers.append(self._number(written, shared_from, numbers))
            if frozenset(numbers) in numbered and shared_from is not None:
                unit[0].problem("this alternative is listed twice; keep one")
            numbered[frozenset(numbers)] = tuple(numbers)
        in_order = tuple(numbered.values())[:: direction or 1]
        self.clusters.append(Cluster(in_order, least, most, bool(direction)))

    def _number(self, written: Written, shared_from: int | None, group: list[int]) -> int:
        term = self.data.term(written.node, written.text, signed=True, offset=written.offset)
        number = self._numbers.setdefault(term.tree, len(self.terms))
        if number == len(self.terms):
            self.terms.append(term)
            self.places.append(written)
        elif shared_from is None or number < shared_from or number in group:
            mend = "keep one, or write the alternatives as groups in one `one_of`"
            written.problem(f"'{term.name}' is listed twice; {mend}")
        elif term.sign != self.terms[number].sign:
            written.problem(f"'{term.name}' had another sign earlier; give it the same one")
        return number
