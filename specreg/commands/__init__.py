"""Groups of commands. Each module has `add_commands`, and imports what is heavy only when run."""

from __future__ import annotations

import argparse
import json
from collections.abc import Callable
from typing import Any, TypeAlias

Commands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"


def add(
    commands: Commands, name: str, command: Callable[[argparse.Namespace], int]
) -> argparse.ArgumentParser:
    """Add a command whose help is its function's docstring."""
    parser = commands.add_parser(name, help=command.__doc__, description=command.__doc__)
    parser.set_defaults(command=command)
    return parser


def add_spec(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("spec", metavar="SPEC", help="a YAML spec")
    parser.add_argument("--data", metavar="FILE", help="use this file in place of the spec's own")


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print only JSON on standard output")


def add_workers(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--jobs", type=int, metavar="N", help="use N workers on this machine")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="use this Dask scheduler's workers")


def print_json(data: Any) -> None:
    print(json.dumps(data, indent=1, allow_nan=False))
