"""Commands that take a spec through the engine."""

from __future__ import annotations

import sys
from argparse import Namespace

import specreg
from specreg import engine
from specreg.commands import Commands, add, add_json, add_spec, add_workers, print_json
from specreg.executors import open_executor
from specreg.report import terminal, views


def add_commands(commands: Commands) -> None:
    add(commands, "validate", validate).add_argument("specs", metavar="SPEC", nargs="+")
    for name, command in {"plan": plan, "run": run, "simulate": simulate}.items():
        parser = add(commands, name, command)
        add_spec(parser)
        add_json(parser)
        if command is not plan:
            add_workers(parser)
        if command is simulate:
            parser.add_argument("--draws", type=int, metavar="N", help="how many data sets to draw")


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
    planned = specreg.plan(arguments.spec, arguments.data)
    with (
        open_executor(arguments.jobs, arguments.scheduler) as workers,
        terminal.progress_bar() as bar,
    ):
        result = engine.execute(planned, workers, bar)
    if arguments.json:
        sys.stdout.write(result.to_json())
    else:
        terminal.write(views.result_blocks(result))
    return 0 if result.succeeded else 1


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
