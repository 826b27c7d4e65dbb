"""Commands that take a record."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path

import specreg
from specreg.commands import Commands, add, add_json, add_workers, print_json
from specreg.errors import Place, SpecregError
from specreg.executors import open_executor
from specreg.prediction import predict_from
from specreg.report import exports, parts, terminal

_RECORD = "a folder that `specreg run SPEC --out DIR` wrote"


def add_commands(commands: Commands) -> None:
    parser = add(commands, "verify", verify)
    parser.add_argument("record", metavar="DIR", help=_RECORD)
    parser.add_argument(
        "--data", metavar="FILE", help="your copy of the data; a confidential record needs it"
    )
    parser.add_argument("--report", metavar="FILE", help="write a fresh report from the rerun")
    parser.add_argument("--strict", action="store_true", help="fail on a caution too")
    add_json(parser)
    add_workers(parser)

    parser = add(commands, "diff", diff)
    parser.add_argument("before", metavar="A", help=_RECORD)
    parser.add_argument("after", metavar="B", help="another one")
    add_json(parser)

    parser = add(commands, "export", export)
    parser.add_argument("record", metavar="DIR", help=_RECORD)
    parser.add_argument("--format", choices=exports.FORMATS, default="csv", help="csv by default")
    parser.add_argument("--table", metavar="NAME", help="only this table, such as models")
    parser.add_argument("--out", metavar="FOLDER", help="write a file for each table there")

    parser = add(commands, "predict", predict)
    parser.add_argument("record", metavar="DIR", help=_RECORD)
    parser.add_argument("data", metavar="NEWDATA", help="a file with the model's regressors")
    parser.add_argument("--model", type=int, default=1, metavar="K", help="use the K-th best model")
    parser.add_argument(
        "--level",
        type=float,
        default=0.95,
        metavar="L",
        help="the intervals' coverage; 0.95 by default",
    )
    formats = parser.add_mutually_exclusive_group()
    formats.add_argument("--json", action="store_true", help="print only JSON on standard output")
    formats.add_argument("--csv", action="store_true", help="print only CSV on standard output")


def verify(arguments: Namespace) -> int:
    """Check a record's hashes, run it again, and compare."""
    from specreg.audit import atomic, record, verification

    if arguments.report and not arguments.report.lower().endswith((".html", ".htm")):
        raise SpecregError(
            "the report is a web page; end its name in .html", Place(arguments.report)
        )
    report = record.outside_records(Path(arguments.report)) if arguments.report else None
    with (
        open_executor(arguments.jobs, arguments.scheduler) as workers,
        terminal.progress_bar() as bar,
    ):
        found = verification.examine(
            arguments.record, arguments.data, arguments.strict, workers, bar
        )
    if arguments.json:
        print_json(found.to_dict())
    else:
        terminal.write(found.blocks())
    if report and found.result:
        atomic.write_file(report, found.report().encode(errors="replace"))
        terminal.tell(f"The rerun's report is {report}")
    elif report:
        terminal.tell("No report is written, since the record failed before the rerun.")
    return 0 if found.passed else 1


def diff(arguments: Namespace) -> int:
    """Say what changed between two records. The exit status is 1 if anything did."""
    found = specreg.diff(arguments.before, arguments.after)
    if arguments.json:
        print_json(found.to_dict())
    else:
        terminal.write(found.blocks())
    return int(found.changed)


def export(arguments: Namespace) -> int:
    """Give a record's tables as CSV, Markdown or LaTeX."""
    from specreg.audit import atomic, record

    result = specreg.load(arguments.record)
    if arguments.out is None:
        terminal.write_exactly(result.export(arguments.format, arguments.table))
    else:
        folder, kind = record.outside_records(Path(arguments.out)), exports.find(arguments.format)
        for name, grid in parts.tables(result, arguments.table).items():
            text = kind.render(grid)
            # Without this mark, Excel reads a CSV file in the system's own encoding.
            marked = arguments.format == "csv" and not text.isascii()
            file = folder / f"{name}{kind.suffix}"
            atomic.write_file(file, text.encode("utf-8-sig" if marked else "utf-8", "replace"))
            print(terminal.printable(str(file)))
    if not result.proven:
        terminal.tell(parts.NOT_PROVEN)
    return 0


def predict(arguments: Namespace) -> int:
    """Predict for new data from a record."""
    result = specreg.load(arguments.record)
    prediction = predict_from(result, arguments.data, arguments.model, arguments.level)
    if arguments.json:
        print_json(prediction.to_dict())
    elif arguments.csv:
        terminal.write_exactly(exports.as_csv(prediction.grid()))
        for note in prediction.notes:
            terminal.tell(note)
    else:
        terminal.write(prediction.blocks())
    return 0
