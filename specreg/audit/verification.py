"""Check a record's hashes, run it again, and compare all that a reviewer would read."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from specreg import engine
from specreg.audit import cells, prose
from specreg.audit.changes import changes
from specreg.audit.compare import Absent, Comparison, tolerance_for
from specreg.audit.confidential import blurred, stored
from specreg.audit.manifest import CROSSCHECK, REPORT, RESOLVED, RESULT, WRITTEN, this_software
from specreg.audit.record import DamagedError, Folder, Record, malformed, open_record
from specreg.audit.supply import data_for
from specreg.audit.write import data_options
from specreg.errors import SpecregError, listing
from specreg.executors import Executor, open_executor
from specreg.outcome import FORMAT, Outcome
from specreg.plan import Plan, plan_loaded, plan_on
from specreg.procedures.base import Progress, no_progress
from specreg.report import views
from specreg.report.document import Block, Facts, Heading, Notes, Paragraph, Summarized
from specreg.result import Result
from specreg.spec.load import load_mapping
from specreg.spec.node import KeyPath, Node, dotted
from specreg.spec.schema import conform, load_schema

_NOT_PROVEN = (
    "its search was stopped early, so the result is not proven and no rerun can confirm it; "
    "ask for the record of a search that ran to its end"
)
_FRESH = "`specreg verify DIR --report FILE` draws one from the rerun"


@dataclass(frozen=True)
class Verification(Summarized):
    """`failure` is the first thing that differs, and `cautions` what could not be vouched for.

    `result` is the rerun, if it came to one.
    """

    failure: str | None
    cautions: tuple[str, ...] = ()
    checked: tuple[tuple[str, str], ...] = ()
    digest: str | None = None
    result: Result | None = field(default=None, repr=False)

    @property
    def passed(self) -> bool:
        return self.failure is None

    def __bool__(self) -> bool:
        return self.passed

    def to_dict(self) -> dict[str, Any]:
        steps = () if self.result is None else (self.result, *self.result.then)
        return {
            "format": FORMAT,
            "passed": self.passed,
            "failure": self.failure,
            "cautions": list(self.cautions),
            "digest": self.digest,
            "conclusions": [views.conclusion(step) for step in steps],
            "notes": [note for step in steps for note in step.notes],
        }

    def blocks(self) -> list[Block]:
        if self.failure is not None:
            verdict = f"NOT VERIFIED: {self.failure.removesuffix('.')}."
        elif self.cautions:
            verdict = "The numbers and decisions are verified, but heed the cautions."
        else:
            verdict = "Verified: the spec and the data give this result and this report."
        cautions = [("Caution", text) for text in self.cautions]
        digest = [("Digest", self.digest)] if self.digest else []
        blocks: list[Block] = [
            Paragraph(verdict, strong=True),
            Facts([*cautions, *self.checked, *digest]),
        ]
        if self.result is not None and self.result.proven:
            rerun = self.to_dict()
            blocks += [Heading("The rerun's own conclusion"), *map(Paragraph, rerun["conclusions"])]
            blocks.append(Notes(list(dict.fromkeys(rerun["notes"]))))
        return blocks

    def report(self) -> str:
        """A page like the record's report, but drawn from the rerun, and so safe to read."""
        from specreg.report import html

        if self.result is None:
            raise SpecregError(f"there was no rerun to report on, since {self.failure}")
        facts = [
            ("This report", f"drawn from a rerun by {this_software().release()}"),
            ("The record", f"digest {self.digest}"),
            ("Verification", "passed" if self.passed else f"FAILED: {self.failure}"),
            *(("Caution", text) for text in self.cautions),
        ]
        return html.page(self.result, facts)


def verify(
    record: Folder,
    data: object = None,
    *,
    strict: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Verification:
    """Check a record's hashes, run it again, and compare. A confidential one needs its `data`.

    With `strict`, a caution fails too. Raises SpecregError for a folder that is no record.
    """
    with open_executor(jobs, scheduler) as executor:
        return examine(record, data, strict, executor)


def examine(
    folder: Folder, data: object, strict: bool, executor: Executor, progress: Progress = no_progress
) -> Verification:
    try:
        record = open_record(folder)
        altered = record.altered()
    except DamagedError as error:
        return Verification(str(error))
    review = _Review(record, data, executor, progress)
    try:
        failure = next(review.failures(), None)
    except DamagedError as error:
        failure = str(error)
    except SpecregError:
        if not altered:
            raise
        failure = None
    if altered:
        # The later checks ran all the same, since they can say what the edit was.
        hashes = f"{listing(altered)} changed after the record was written, by the manifest's hash"
        failure = f"{hashes}: {failure}" if failure else hashes
        review.checked.clear()
    if strict and review.cautions and failure is None:
        failure = "a strict check allows no caution"
    return Verification(
        failure, tuple(review.cautions), tuple(review.checked), record.digest, review.rerun
    )


class _Review:
    """Each check yields its failures, and is reached only if those before it had none."""

    def __init__(
        self, record: Record, data: object, executor: Executor, progress: Progress
    ) -> None:
        self.record, self.data, self.executor, self.progress = record, data, executor, progress
        self.manifest = record.manifest
        self.same_release = self.manifest.software.same_release(this_software())
        self.comparison = Comparison(across_releases=not self.same_release)
        self.cautions: list[str] = []
        self.checked = [("Hashes", f"{len(self.manifest.files)} files are as the manifest says")]
        self.rerun: Result | None = None

    def failures(self) -> Iterator[str]:
        if strays := self.record.strays():
            self.cautions.append(f"The manifest does not list {listing(strays)}: not checked.")
        recorded, plain = self.record.result(), self.record.json(RESULT)
        if not (recorded.proven and self.manifest.proven):
            yield _NOT_PROVEN
        resolved = self.record.spec(RESOLVED).root
        with tempfile.TemporaryDirectory() as scratch:
            file = data_for(self.record, self.data, _reading(resolved), Path(scratch))
            yield from self._resolved(resolved.value, recorded)
            planned = _planned(resolved, file)
            written = _planned(self.record.spec(WRITTEN).root, file)
        yield from self._specs(written, planned)
        if self.same_release and self.manifest.data.file is not None:
            edits = cells.edits(self.manifest.data, planned.table)
            yield from (f"the data are not those in the manifest: {edit}" for edit in edits)
        self.rerun = self._run(planned)
        if not self.rerun.proven:
            yield "the rerun was stopped before its search ended, so it confirms nothing"
        expected = stored(self.rerun, self.manifest.confidential)
        typed = blurred(self.rerun) if self.manifest.confidential else self.rerun
        with malformed(self.record.folder / RESULT):
            yield from self._outcome(typed, expected, plain)
        self._describe_comparison()
        if (self.manifest.procedure, self.manifest.seed) != (recorded.procedure, recorded.seed):
            yield "the manifest names another procedure or seed than the result"
        yield from self._report(recorded)

    def _run(self, planned: Plan) -> Result:
        """Without the spec's time limit, which the author met and a slower machine may not."""
        spec, search = planned.spec.value, planned.spec.value_of("search")
        if not (isinstance(search, dict) and "time_limit" in search):
            return engine.execute(planned, self.executor, self.progress)
        unlimited = load_mapping(spec).root
        del unlimited.value["search"]["time_limit"]
        done = engine.execute(
            plan_on(unlimited, planned.table, planned.sources), self.executor, self.progress
        )
        return replace(done, spec=_without_data(spec))

    def _resolved(self, spec: dict[str, Any], recorded: Result) -> Iterator[str]:
        for change in changes(recorded.spec, _without_data(spec)):
            yield f"{RESOLVED} is not the spec that the result came from: {change}"
        named = spec["data"].get("file") if isinstance(spec.get("data"), dict) else spec.get("data")
        if named != self.manifest.data.file:
            yield f"{RESOLVED} names other data than the manifest: {named}"

    def _specs(self, written: Plan, resolved: Plan) -> Iterator[str]:
        sides = [p.spec.value | {"data": data_options(p.spec.value)} for p in (resolved, written)]
        defaulted = written.spec.document.defaulted
        for change in changes(*sides):
            default = any(change.path[: len(path)] == path for path in defaulted)
            if default and change.is_rounding():
                continue
            if default and not self.same_release:
                self.cautions.append(f"This release gives {WRITTEN} another default: {change}.")
            else:
                yield f"{WRITTEN} is not the spec that the result came from: {change}"
        self.checked.append(("Spec", f"{WRITTEN} resolves to the spec that was run"))

    def _outcome(
        self,
        rerun: Outcome[Any],
        expected: dict[str, Any],
        recorded: dict[str, Any],
        path: KeyPath = (),
    ) -> Iterator[str]:
        self.comparison.tolerance = tolerance_for(rerun.result)
        apart = ("notes", "spec", "then")
        new, old = (
            {k: v for k, v in side.items() if k not in apart} for side in (expected, recorded)
        )
        yield from map(str, self.comparison.differences(rerun, new, old, path))
        for change in changes(recorded["spec"], expected["spec"], (*path, "spec")):
            if change.before is Absent and not self.same_release:
                self.comparison.newer.append(change.path)
            elif not change.is_rounding():
                yield f"{dotted(change.path)} is not what the spec gives"
        steps = recorded.get("then", [])
        if len(steps) != len(rerun.then):
            yield f"the record has {len(steps)} steps under `then`, and the rerun {len(rerun.then)}"
        for i, step in enumerate(rerun.then):
            yield from self._outcome(step, expected["then"][i], steps[i], (*path, "then", i))
        yield from self._notes(recorded["notes"], expected["notes"])

    def _notes(self, recorded: list[str], rerun: list[str]) -> Iterator[str]:
        rounding = len(recorded) == len(rerun) and all(map(prose.rounds_alike, recorded, rerun))
        if found := "; ".join(prose.note_differences(recorded, rerun)):
            if self.same_release and not rounding:
                yield found
            self.cautions.append(f"Trust the rerun's notes, not the record's: {found}.")

    def _describe_comparison(self) -> None:
        done = self.comparison
        numbers = f"{done.numbers:,} numbers are identical"
        if done.largest:
            numbers = f"{done.numbers:,} numbers agree to {done.largest:.1e} of their size"
        self.checked.append(("Rerun", f"every decision is the same, and {numbers}"))
        if not self.same_release:
            releases = f"{self.manifest.software.release()}; rerun by {this_software().release()}"
            self.checked.append(("Release", f"recorded as {releases}"))
        for paths, words in (
            (done.newer, "The record lacks fields that this release gives"),
            (done.unknown, "This release does not give these fields, so they are not checked"),
        ):
            if paths:
                names = dict.fromkeys(
                    dotted(tuple(k for k in p if isinstance(k, str))) for p in paths
                )
                self.cautions.append(f"{words}: {listing(list(names))}.")

    def _report(self, recorded: Result) -> Iterator[str]:
        from specreg.report import html

        crosscheck = self.record.crosscheck()
        if crosscheck is not None:
            self.checked.append(
                ("R", f"{CROSSCHECK} is the author's word; `specreg crosscheck` runs it")
            )
            if not crosscheck.passed or crosscheck.mismatches:
                self.cautions.append(f"The author's cross-check failed. {crosscheck.conclusion()}")
        fresh = html.page(recorded, self.manifest.facts(), crosscheck)
        shown = self.record.path(REPORT).read_bytes().decode(errors="replace")
        if prose.without_plots(shown) != prose.without_plots(fresh):
            passage = prose.first_passage(shown, fresh)
            if self.same_release:
                yield f"{REPORT} is not the report of this result: {passage}"
            self.cautions.append(
                f"Do not rely on {REPORT}, which is not as this release writes it: "
                f"{passage}. {_FRESH}."
            )
        elif names := prose.redrawn_plots(shown, fresh):
            self.cautions.append(
                f"The text of {REPORT} is verified, but not its plots ({listing(names)}), which "
                f"come out otherwise here, as they do with other fonts or libraries. {_FRESH}."
            )
        else:
            self.checked.append(("Report", f"{REPORT} shows this result, in its text and plots"))


def _without_data(spec: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in spec.items() if key != "data"}


def _reading(spec: Node) -> dict[str, Any]:
    """How the resolved spec reads its data, once that part of it is known to be sound."""
    if "data" in spec:
        conform(spec["data"], load_schema("data.schema.json"))
    if spec.document.problems:
        raise DamagedError(spec.document.problems)
    return data_options(spec.value)


def _planned(spec: Node, file: Path) -> Plan:
    """With the data given, a path in the spec is never followed."""
    try:
        return plan_loaded(spec, file)
    except SpecregError as error:
        raise DamagedError(f"the record's spec does not run: {error}") from None
