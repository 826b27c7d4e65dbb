"""A spec and its data to a frozen plan. Every check that needs no fitting happens here."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from specreg import chain, procedures
from specreg.data.dataset import Dataset
from specreg.data.read import read_table
from specreg.data.table import Table
from specreg.errors import Problem, SpecregError, closest, suggest
from specreg.numerics import Ints
from specreg.spec.load import load_file, load_mapping, suggest_file
from specreg.spec.node import Node
from specreg.spec.schema import conform, load_schema

SpecSource = str | os.PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True)
class Sources:
    """Where a plan came from, for its record."""

    spec_file: Path | None
    data_file: Path | None
    frame: object = field(repr=False)
    given: dict[str, Any] = field(repr=False)  # the spec before its defaults were filled in


@dataclass(frozen=True)
class Plan:
    """What a run would do. Print it, or pass it to `specreg.run`."""

    procedure: str
    details: Any = field(repr=False)  # the procedure's own plan
    spec: Node = field(repr=False)
    table: Table = field(repr=False)
    sources: Sources = field(repr=False)

    @property
    def n(self) -> int:
        return self.details.sample.n

    @property
    def notes(self) -> tuple[str, ...]:
        return self.details.sample.notes

    def facts(self) -> list[tuple[str, str]]:
        steps = ", ".join(step.value["procedure"] for step in self.spec.each("then"))
        return [
            ("Procedure", self.procedure),
            ("Rows", f"{self.n:,} used, of {self.table.n:,} in {self.table.source}"),
            *self.details.describe(),
            *([("Then", f"{steps}, on the chosen model")] if steps else []),
            ("Seed", str(self.spec.value["seed"])),
        ]

    def to_dict(self) -> dict[str, Any]:
        return {
            "procedure": self.procedure,
            "n": self.n,
            **procedures.find(self.procedure).counts(self.details),
            "facts": [list(fact) for fact in self.facts()],
            "notes": list(self.notes),
        }

    def summary(self) -> str:
        from specreg.report import terminal, views

        return terminal.as_text(views.plan_blocks(self.spec.value, self.facts(), self.notes))

    def __str__(self) -> str:
        return self.summary()


def plan(spec: SpecSource, data: object = None) -> Plan:
    """Check a spec (a path or a dict) against its data. Raises SpecregError with every problem.

    `data` is a pandas or polars frame, or a path, and takes the place of the spec's file.
    """
    if isinstance(spec, Mapping):
        return plan_loaded(load_mapping(spec).root, data)
    if not isinstance(spec, str | os.PathLike):
        raise SpecregError(f"a spec is a path or a dict, not a {type(spec).__name__}")
    return plan_loaded(load_file(Path(spec)).root, data, Path(spec))


def validate(spec: SpecSource, data: object = None) -> list[Problem]:
    """Every problem in the spec and its data. An empty list means that it can run."""
    try:
        plan(spec, data)
    except SpecregError as error:
        return list(error.problems)
    return []


def plan_loaded(spec: Node, data: object = None, spec_file: Path | None = None) -> Plan:
    given = load_mapping(spec.value).values
    _conform(spec)
    try:
        if isinstance(data, str | os.PathLike):
            sources = Sources(spec_file, Path(data), None, given)
        else:
            sources = Sources(spec_file, _data_file(spec, data, spec_file), data, given)
        table = read_table(sources.data_file or data, data_options(spec))
    except SpecregError as error:
        spec.document.problems.extend(error.problems)
        spec.check()
        raise
    chain.check_steps(spec, table)
    return plan_on(spec, table, sources)


def plan_on(spec: Node, table: Table, sources: Sources, within: Ints | None = None) -> Plan:
    """Plan a spec that fits its schema."""
    name = spec.value["procedure"]
    try:
        details = procedures.find(name).plan(spec, Dataset(spec, table, within))
    except SpecregError as error:
        spec.document.problems.extend(error.problems)
    spec.check()
    return Plan(name, details, spec, table, sources)


def data_options(spec: Node) -> dict[str, Any]:
    return spec.value["data"] if isinstance(spec.value_of("data"), dict) else {}


def _conform(spec: Node) -> None:
    key = closest("procedure", spec.value) if "procedure" not in spec else "procedure"
    name = spec.value.get(key)
    if name not in procedures.NAMES:
        mend = suggest(str(name or ""), procedures.NAMES)
        if "procedure" not in spec:
            raise spec.error(f"the spec lacks the key 'procedure'; add it, and {mend}")
        message = f"there is no procedure '{name}'; {mend}"
        if (name := closest(str(name), procedures.NAMES)) is None:
            raise spec["procedure"].error(message)
        spec["procedure"].problem(message)
        spec.value["procedure"] = name
    if not conform(spec, load_schema(f"{name}.schema.json")):
        spec.check()


def _data_file(spec: Node, frame: object, spec_file: Path | None) -> Path | None:
    if frame is not None:
        return None
    node = spec.get("data") or spec
    file = node.value_of("file") if isinstance(node.value, dict) else node.value
    if node is spec or file is None:
        raise node.error("the spec names no data; add `data: FILE`, or pass a frame as `data=`")
    path = (spec_file.parent if spec_file else Path()) / file
    if not os.path.exists(path):  # noqa: PTH110 (Path.exists raises on an overlong name)
        mend = suggest_file(path) or "give its path relative to the spec"
        raise node.error(f"there is no data file '{file}'; {mend}")
    return path
