"""Answers the R package: bytes in, bytes out, whether R is hosted here or started this process.

As a child of R it runs as `python -m specreg.rbridge.serve REQUEST ANSWER`, with two files.
"""

from __future__ import annotations

import json
import sys
import traceback
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import specreg
from specreg import engine, procedures
from specreg.errors import SpecregError
from specreg.executors import open_executor
from specreg.rbridge import fits, inputs, wire
from specreg.report import terminal
from specreg.result import Result

# Raise it, here and in r-bridge/R/transport.R, when either side can no longer read the other.
PROTOCOL = 1
PLOT_DPI = 200


def answer(request: bytes) -> bytes:
    """Never raises: an exception inside a callback would reach R as NULL, so errors are data."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", specreg.ExtrapolationWarning)
            value = _dispatch(wire.loads(request))
        said = [str(w.message) for w in caught if issubclass(w.category, UserWarning)]
        return wire.dumps({"value": value, "warnings": said})
    except SpecregError as error:
        return _failure("specreg_invalid", str(error), _problems(list(error.problems)))
    except OSError as error:
        return _failure("specreg_invalid", f"{error.filename or 'specreg'}: {error.strerror}")
    except MemoryError:
        return _failure("specreg_failure", "specreg ran out of memory; use fewer rows or draws")
    except KeyboardInterrupt:
        return _failure("specreg_interrupt", "interrupted")
    except Exception:
        return _failure("specreg_failure", f"a fault in specreg:\n{traceback.format_exc()}")


def _failure(kind: str, message: str, problems: Any = None) -> bytes:
    error = {"class": kind, "message": terminal.printable(message), "problems": problems}
    return wire.dumps({"error": error})


def _dispatch(request: dict[str, Any]) -> Any:
    if wire.plain(request["protocol"]) != PROTOCOL:
        raise SpecregError(
            f"the R package does not match specreg {specreg.__version__} in {sys.executable}; "
            "install both from the same release"
        )
    readers: dict[str, Callable[[Any], Any]] = {
        "spec": inputs.as_spec,
        "data": inputs.as_data,
        "state": _result,
    }
    arguments = dict(request["arguments"] or {})
    return _ACTIONS[wire.plain(request["action"])](
        **{key: readers.get(key, _setting)(value) for key, value in arguments.items()}
    )


def _result(state: bytes) -> Result:
    return Result.from_dict(json.loads(state))


def _setting(sent: Any) -> Any:
    """R writes 2 for a count, and means a double."""
    value = wire.plain(sent)
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _problems(problems: list[specreg.Problem]) -> dict[str, list[Any]]:
    keys = ("file", "line", "column", "key")
    places = {key: [getattr(p.place, key, None) for p in problems] for key in keys}
    return places | {"message": [problem.message for problem in problems]}


def _about() -> dict[str, str]:
    return {"version": specreg.__version__, "python": sys.executable}


def _validate(spec: Any, data: object = None) -> dict[str, list[Any]]:
    return _problems(specreg.validate(spec, data))


def _plan(spec: Any, data: object = None) -> dict[str, Any]:
    planned = specreg.plan(spec, data)
    return _report(planned) | {"facts": dict(planned.facts())}


def _run(
    spec: Any,
    data: object = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | None = None,
    confidential: bool = False,
) -> dict[str, Any]:
    planned = specreg.plan(spec, data)
    with open_executor(jobs, scheduler) as workers, terminal.progress_bar() as bar:
        result = engine.execute(planned, workers, bar)
    if out is not None:
        result.save(out, confidential=confidential)
    return fits.describe(result)


def _simulate(spec: Any, data: object = None, **options: Any) -> dict[str, Any]:
    found = specreg.simulate(spec, data, **options)
    rates = fits.as_columns([{"rate": name, **vars(rate)} for name, rate in found.rates.items()])
    return _report(found) | {"rates": rates}


def _intervals(state: Result, model: int, level: float) -> dict[str, Any]:
    return procedures.find(state.procedure).intervals(state.result, model, level)


def _predict(
    state: Result, model: int, level: float, data: object = None, sample: bytes = b""
) -> dict[str, Any]:
    if data is None:
        return {"columns": fits.own_rows(sample, state.n).predict(state, model, level)}
    found = state.predict(data, model=model, level=level)
    notes = [terminal.printable(n) for n in found.notes if not n.startswith("Extrapolation")]
    return {"columns": found.columns(), "rows": found.rows, "notes": notes}


def _draw(state: Result, which: Any = None) -> dict[str, Any]:
    """Each plot as R's `nativeRaster` holds it: four bytes for each pixel, row by row."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    from specreg.report import plots

    known = [plot.name for plot in plots.available(state)]
    by_key = dict(enumerate(known, start=1)) | {name: name for name in known}
    wanted = known if which is None else which if isinstance(which, list) else [which]
    if not known:
        raise SpecregError("this result has nothing to plot")
    if not all(key in by_key for key in wanted):
        raise SpecregError(f"`which` must be among {', '.join(known)}, by name or by position")
    images = {}
    for name in map(by_key.__getitem__, wanted):
        figure = state.plot(name)
        figure.set_dpi(PLOT_DPI)
        pixels, size = FigureCanvasAgg(figure).print_to_buffer()  # type: ignore[no-untyped-call]
        images[name] = {"pixels": bytes(pixels), "dim": size[::-1]}
    return images


def _load(record: str) -> dict[str, Any]:
    return fits.describe(specreg.load(record))


def _verify(record: str, data: object = None) -> dict[str, Any]:
    return _report(specreg.verify(record, data))


def _diff(record: str, other: str) -> dict[str, Any]:
    return _report(specreg.diff(record, other))


def _report(found: Any) -> dict[str, Any]:
    return found.to_dict() | {"text": found.summary()}


def _crosscheck(spec: Any, data: object = None, **options: Any) -> dict[str, Any]:
    from specreg.rbridge.crosscheck import crosscheck

    found = crosscheck(spec, data, **options)
    fields = found.to_dict()
    for check in fields["checks"]:
        check |= {key: str(check[key]) for key in ("ours", "theirs")}
    tables = {key: fits.as_columns(fields[key]) for key in ("checks", "unchecked")}
    return fields | tables | {"text": found.summary()}


_ACTIONS: dict[str, Callable[..., Any]] = {
    "about": _about,
    "validate": _validate,
    "plan": _plan,
    "run": _run,
    "simulate": _simulate,
    "intervals": _intervals,
    "predict": _predict,
    "draw": _draw,
    "load": _load,
    "verify": _verify,
    "diff": _diff,
    "crosscheck": _crosscheck,
}

if __name__ == "__main__":
    Path(sys.argv[2]).write_bytes(answer(Path(sys.argv[1]).read_bytes()))
