"""Commands that use R."""

from __future__ import annotations

import argparse
from argparse import Namespace

import specreg
from specreg import engine
from specreg.commands import Commands, add, add_json, add_spec, add_workers, print_json
from specreg.executors import open_executor
from specreg.report import terminal


def add_commands(commands: Commands) -> None:
    parser = add(commands, "crosscheck", crosscheck)
    add_spec(parser)
    add_json(parser)
    add_workers(parser)
    parser.add_argument("--out", metavar="DIR", help="write the record, with the cross-check in it")
    parser.add_argument("--confidential", action="store_true", help="keep the data out of it")
    parser = add(commands, "r", r)
    parser.add_argument("script", metavar="SCRIPT", nargs="?", help="without it, an R session")
    parser.add_argument("rest", metavar="ARGUMENT", nargs=argparse.REMAINDER, help="for the script")
    add_json(add(commands, "doctor", doctor))


def crosscheck(arguments: Namespace) -> int:
    """Recompute a spec's analysis in R, and compare."""
    from specreg.audit.record import check_target
    from specreg.rbridge import embedded

    if arguments.confidential and arguments.out is None:
        raise specreg.SpecregError("--confidential applies to a record; add --out DIR")
    planned = specreg.plan(arguments.spec, arguments.data)
    if arguments.out is not None:
        check_target(arguments.out)
    embedded.start()
    with (
        open_executor(arguments.jobs, arguments.scheduler) as workers,
        terminal.progress_bar() as bar,
    ):
        result = engine.execute(planned, workers, bar)
    found = specreg.crosscheck(result, jobs=arguments.jobs, scheduler=arguments.scheduler)
    if arguments.json:
        print_json(found.to_dict())
    else:
        terminal.write(found.page())
    if arguments.out is not None:
        result.save(arguments.out, confidential=arguments.confidential, crosscheck=found)
    return 0 if found.passed else 1


def r(arguments: Namespace) -> int:
    """Run R, with the engine in the same process and library(specreg) attached."""
    from specreg.rbridge.host import host

    host(arguments.script, arguments.rest)


def doctor(arguments: Namespace) -> int:
    """Check the set-up of Python, R and rpy2, and say how to mend it."""
    from specreg.rbridge.doctor import examine

    findings = list(examine())
    if arguments.json:
        print_json([vars(finding) for finding in findings])
    else:
        for finding in findings:  # not a table, which would fold the commands to be copied
            print(terminal.printable(f"{finding.status:<7}{finding.part:<14}{finding.detail}"))
    return int(any(finding.status == "broken" for finding in findings))
