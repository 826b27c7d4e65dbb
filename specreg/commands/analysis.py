"""Commands that take a spec through the engine."""

from __future__ import annotations

import os
import shlex
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

import specreg
from specreg import engine, procedures
from specreg.commands import Commands, add, add_json, add_spec, add_workers, print_json
from specreg.errors import Place, SpecregError
from specreg.executors import open_executor
from specreg.report import terminal, views
from specreg.result import Result


def add_commands(commands: Commands) -> None:
    parser = add(commands, "init", init)
    parser.add_argument("data", metavar="DATA", help="a data file")
    parser.add_argument("--procedure", choices=procedures.NAMES, default="subset")
    parser.add_argument("--dependent", metavar="COLUMN", help="the variable to explain")
    parser.add_argument("--sheet", help="the sheet of a workbook, by name or by position from 1")
    parser.add_argument("--encoding", help="the file's text encoding, such as shift-jis")
    parser.add_argument("--out", metavar="FILE", help="write the spec there; never overwrites")
    add(commands, "validate", validate).add_argument("specs", metavar="SPEC", nargs="+")
    for name, command in {"plan": plan, "run": run, "simulate": simulate}.items():
        parser = add(commands, name, command)
        add_spec(parser)
        add_json(parser)
        if command is not plan:
            add_workers(parser)
        if command is run:
            _add_record_options(parser)
        if command is simulate:
            parser.add_argument("--draws", type=int, metavar="N", help="how many data sets to draw")


def _add_record_options(parser: ArgumentParser) -> None:
    parser.add_argument("--out", metavar="DIR", help="write a record there, with its report")
    parser.add_argument(
        "--confidential",
        action="store_true",
        help="keep the data and all per-row values out of the record",
    )
    parser.add_argument(
        "--crosscheck", action="store_true", help="check the numbers in R, and record that too"
    )


def init(arguments: Namespace) -> int:
    """Print a commented starter spec for a data file."""
    from specreg.starter import starter_spec

    data, out = Path(arguments.data), arguments.out and Path(arguments.out)
    if out and os.path.lexists(out):
        raise SpecregError(
            "this exists, and is not overwritten; choose another name", Place(str(out))
        )
    options = {key: value for key in ("sheet", "encoding") if (value := getattr(arguments, key))}
    if _is_position(options.get("sheet", "")):
        options["sheet"] = int(options["sheet"])
    text = starter_spec(
        data,
        dependent=arguments.dependent,
        procedure=arguments.procedure,
        data_path=_seen_from(out, data) if out else None,
        options=options,
    )
    if not out:
        terminal.write_exactly(text)
        return 0
    out.parent.mkdir(parents=True, exist_ok=True)
    with out.open("x", encoding="utf-8") as file:
        file.write(text)
    terminal.tell(f"Wrote {out}; edit it, then: specreg run {shlex.quote(str(out))}")
    return 0


def _is_position(sheet: str) -> bool:
    """A longer number, such as 2020, is a sheet's name."""
    return sheet.isdecimal() and len(sheet) < 3


def _seen_from(spec: Path, data: Path) -> str:
    try:
        return Path(
            os.path.relpath(data.parent.resolve() / data.name, spec.resolve().parent)
        ).as_posix()
    except ValueError:  # another drive, on Windows
        return data.resolve().as_posix()


def validate(arguments: Namespace) -> int:
    """Report every problem in each spec and its data."""
    status = 0
    for spec in arguments.specs:
        if problems := specreg.validate(spec):
            print(terminal.printable("\n".join(map(str, problems))), file=sys.stderr)
            status = 2
        else:
            print(f"{spec}: valid")
    return status


def plan(arguments: Namespace) -> int:
    """Say what would run, without running it."""
    planned = specreg.plan(arguments.spec, arguments.data)
    if arguments.json:
        print_json(planned.to_dict())
    else:
        terminal.write(views.plan_blocks(planned.spec.value, planned.facts(), planned.notes))
    return 0


def run(arguments: Namespace) -> int:
    """Run a spec."""
    for flag in ("confidential", "crosscheck"):
        if getattr(arguments, flag) and arguments.out is None:
            raise SpecregError(f"--{flag} shapes a record; add --out DIR")
    planned = specreg.plan(arguments.spec, arguments.data)
    if arguments.out is not None:
        from specreg.audit.record import check_target

        check_target(arguments.out, (planned.sources.spec_file, planned.sources.data_file))
    if arguments.crosscheck:
        from specreg.rbridge import embedded

        embedded.start()  # a missing R should not cost a long run
    with (
        open_executor(arguments.jobs, arguments.scheduler) as workers,
        terminal.progress_bar() as bar,
    ):
        result = engine.execute(planned, workers, bar)
    # The record comes first, since a closed pipe ends the command; but a refusal loses no result.
    try:
        agreed, remarks = (True, []) if arguments.out is None else _record(result, arguments)
    finally:
        if arguments.json:
            sys.stdout.write(result.to_json())
        else:
            terminal.write(views.result_blocks(result))
    for remark in remarks:
        terminal.tell(remark)
    return 0 if result.succeeded and agreed else 1


def _record(result: Result, arguments: Namespace) -> tuple[bool, list[str]]:
    """Write the record. Says whether R, if it was asked, agrees, and what to tell the user."""
    checked = specreg.crosscheck(result) if arguments.crosscheck else None
    digest = result.save(arguments.out, confidential=arguments.confidential, crosscheck=checked)
    report = Path(arguments.out) / "report.html"
    remarks = [f"Wrote the record; its report is {report}", f"Digest: {digest}"]
    return (
        (True, remarks) if checked is None else (checked.passed, [checked.conclusion(), *remarks])
    )


def simulate(arguments: Namespace) -> int:
    """Measure recovery, size or power on the spec's own design."""
    planned = specreg.plan(arguments.spec, arguments.data)
    with (
        open_executor(arguments.jobs, arguments.scheduler) as workers,
        terminal.progress_bar() as bar,
    ):
        simulation = engine.study(planned, arguments.draws, workers, bar)
    if arguments.json:
        print_json(simulation.to_dict())
    else:
        terminal.write(simulation.blocks())
    return 0
