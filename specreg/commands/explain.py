"""`specreg explain`."""

from __future__ import annotations

from argparse import Namespace

import specreg
from specreg.commands import Commands, add, add_json, add_spec, add_workers, print_json
from specreg.executors import open_executor
from specreg.explanation import explain_plan
from specreg.report import terminal


def add_commands(commands: Commands) -> None:
    parser = add(commands, "explain", explain)
    add_spec(parser)
    parser.add_argument("--terms", required=True, metavar="A,B", help="the model's terms")
    parser.add_argument("--lambda", dest="power", type=float, metavar="L", help="only at this λ")
    add_json(parser)
    add_workers(parser)


def explain(arguments: Namespace) -> int:
    """Say why a candidate of `subset` lost."""
    planned = specreg.plan(arguments.spec, arguments.data)
    with (
        open_executor(arguments.jobs, arguments.scheduler) as workers,
        terminal.progress_bar() as bar,
    ):
        explanation = explain_plan(planned, arguments.terms, arguments.power, workers, bar)
    if arguments.json:
        print_json(explanation.to_dict())
    else:
        terminal.write(explanation.blocks())
    return 0
