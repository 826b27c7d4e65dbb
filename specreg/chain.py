"""`then`: the specs of further procedures, built on the model that the first one chose."""

from __future__ import annotations

import copy

from specreg import procedures
from specreg.data.dataset import Dataset
from specreg.data.table import Table
from specreg.errors import SpecregError, TermProblem
from specreg.procedures.records import ChosenModel
from specreg.spec.node import Document, Node
from specreg.spec.schema import conform, load_schema

INHERITED = ("specreg", "data", "derive", "sample", "time", "weights", "seed", "labels")


def step_spec(spec: Node, step: Node, model: ChosenModel) -> Node:
    """A whole spec for one step. Its problems point at the step's own lines."""
    name = step.value["procedure"]
    shared = {key: spec.value[key] for key in INHERITED if key in spec}
    values = copy.deepcopy(shared | procedures.find(name).adopt(model, step) | step.value)
    depth, marks = len(step.path), spec.document.marks
    own = {path[depth:]: mark for path, mark in marks.items() if path[:depth] == step.path}
    inherited = {path: mark for path, mark in marks.items() if path and path[0] in shared}
    root = Document(spec.document.name, values, marks=inherited | own).root
    for key in ("data", "derive", "sample", "time", "weights", "then", "simulate"):
        if key in step:
            root[key].problem(f"`{key}` belongs to the whole spec; move it to the top", key=True)
    if not conform(root, load_schema(f"{name}.schema.json")):
        root.check()
    return root


def check_steps(spec: Node, table: Table) -> None:
    """Record the problems in each step that hold whichever model is chosen."""
    stand_in = ChosenModel("0", (), intercept=True)
    for step in spec.each("then"):
        try:
            root = step_spec(spec, step, stand_in)
        except SpecregError as error:
            spec.document.problems.extend(error.problems)
            continue
        spec.document.problems.extend(root.document.problems)
        try:
            procedures.find(step.value["procedure"]).plan(root, Dataset(root, table))
        except SpecregError as error:
            root.document.problems.extend(error.problems)
        spec.document.problems += [p for p in root.document.problems if isinstance(p, TermProblem)]
