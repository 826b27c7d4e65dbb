"""What changed between two records: in the spec, in the data, and in the conclusion."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from specreg.audit import cells
from specreg.audit.changes import changes
from specreg.audit.findings import finding_changes
from specreg.audit.manifest import RESOLVED
from specreg.audit.record import Folder, Record, open_record
from specreg.audit.write import data_options, data_sha256
from specreg.data.read import read_file
from specreg.data.table import Table
from specreg.errors import SpecregError
from specreg.fields import to_plain
from specreg.outcome import FORMAT
from specreg.report import views
from specreg.report.document import Block, Facts, Heading, Paragraph, Summarized
from specreg.result import Result


@dataclass(frozen=True)
class Diff(Summarized):
    """Sentences on what changed from the first to the second. `context` counts as no change."""

    spec: tuple[str, ...]
    data: tuple[str, ...]
    conclusion: tuple[str, ...]
    before: str
    after: str
    context: tuple[str, ...]

    @property
    def changed(self) -> bool:
        return bool(self.spec or self.data or self.conclusion)

    def to_dict(self) -> dict[str, Any]:
        return {"format": FORMAT, "changed": self.changed, **to_plain(self)}

    def blocks(self) -> list[Block]:
        context = map(Paragraph, self.context)
        if not self.changed:
            same = "No change in the spec, the data or the conclusion."
            return [Paragraph(same, strong=True), Paragraph(self.after), *context]
        sides = [("Before", self.before), ("After", self.after)]
        return [
            *(Heading("Spec"), _bullets(self.spec), Heading("Data"), _bullets(self.data)),
            Heading("Conclusion"),
            Facts(sides if self.before != self.after else [("Still", self.after)]),
            _bullets(self.conclusion),
            *context,
        ]


def _bullets(items: tuple[str, ...]) -> Block:
    return Facts([("-", item) for item in items]) if items else Paragraph("No change.")


@dataclass(frozen=True)
class _Side:
    result: Result
    options: dict[str, Any]
    record: Record | None = None

    @classmethod
    def of(cls, source: Folder | Result) -> _Side:
        if isinstance(source, Result):
            return cls(source, data_options(source.plan.spec.value) if source.plan else {})
        record = open_record(source).intact()
        return cls(record.result(), data_options(record.spec(RESOLVED).values), record)

    def table(self) -> Table | None:
        if self.record is not None and self.record.manifest.data.file is not None:
            with suppress(SpecregError):
                return read_file(self.record.path(self.record.manifest.data.file), self.options)
        return self.result.plan.table if self.result.plan else None

    def sha256(self) -> str | None:
        if self.record is not None:
            return self.record.manifest.data.sha256
        return data_sha256(self.result.plan.table) if self.result.plan else None


def diff(before: Folder | Result, after: Folder | Result) -> Diff:
    """Compare two records, or results. Neither is run again, and rounding counts as no change."""
    old, new = _Side.of(before), _Side.of(after)
    first, second = (side.result.spec | {"data": side.options} for side in (old, new))
    return Diff(
        spec=_sentences(
            str(change) for change in changes(first, second) if not change.is_rounding()
        ),
        data=_sentences(_data_changes(old, new)),
        conclusion=_sentences(finding_changes(old.result, new.result)),
        before=views.conclusion(old.result),
        after=views.conclusion(new.result),
        context=tuple(_context(old, new)),
    )


def _sentences(clauses: Iterator[str]) -> tuple[str, ...]:
    """A clause may start with a term's name, whose case must stay."""
    starters = ("the ", "in ", "cluster ", "bound ", "step ", "there ", "column ", "a ")
    return tuple(
        f"{c[0].upper() + c[1:] if c.startswith(starters) else c}{'.' * (not c.endswith('.”'))}"
        for c in clauses
    )


def _data_changes(old: _Side, new: _Side) -> Iterator[str]:
    if None in (old.sha256(), new.sha256()) or old.sha256() == new.sha256():
        return
    before, after = old.table(), new.table()
    if before is None or after is None:
        yield "the data's hash changed; a record without its data cannot say where"
        if (a := old.result.data.rows_read) != (b := new.result.data.rows_read):
            yield f"the rows read went from {a:,} to {b:,}"
    else:
        yield from cells.table_changes(before, after)


def _context(old: _Side, new: _Side) -> Iterator[str]:
    for name, side in (("first", old), ("second", new)):
        if not side.result.proven:
            yield f"The {name} result is not proven: its search was stopped early."
        if side.sha256() is None:
            yield f"The {name} result has no data with it, so the data were not compared."
    if old.record is None or new.record is None:
        return
    a, b = old.record.manifest, new.record.manifest
    if not a.software.same_release(b.software):
        yield f"They were written by {a.software.release()} and by {b.software.release()}."
    if a.spec.git and b.spec.git and a.spec.git.commit != b.spec.git.commit:
        yield f"The spec's commit went from {a.spec.git.commit[:12]} to {b.spec.git.commit[:12]}."
    if a.data.sha256 != b.data.sha256:
        yield f"The data's SHA-256 went from {a.data.sha256[:12]} to {b.data.sha256[:12]}."
