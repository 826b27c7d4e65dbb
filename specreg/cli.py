"""The command line. Exit status: 0 done, 1 the answer is no, 2 bad spec, data or usage."""

from __future__ import annotations

import argparse
import codecs
import io
import os
import sys
from collections.abc import Sequence

from specreg import __version__
from specreg.commands import analysis, explain, r, records
from specreg.errors import SpecregError
from specreg.report.terminal import printable, spell


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        prog="specreg",
        description="Choose and test regression models from a YAML spec.",
        epilog="Exit status: 0 done; 1 it ran and the answer is no; 2 bad spec, data or usage.",
    )
    top.add_argument("--version", action="version", version=f"specreg {__version__}")
    commands = top.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for group in (analysis, explain, records, r):
        group.add_commands(commands)
    return top


def main(argv: Sequence[str] | None = None) -> int:
    codecs.register_error("specreg", spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="specreg")
    arguments = parser().parse_args(argv)
    try:
        status = arguments.command(arguments)
        sys.stdout.flush()
        return status
    except SpecregError as error:
        print(printable(str(error)), file=sys.stderr)
    except MemoryError:
        print("specreg ran out of memory; use fewer rows, terms or draws", file=sys.stderr)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        print(
            printable(f"{error.filename or 'specreg'}: {error.strerror or error}"), file=sys.stderr
        )
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130
    return 2
