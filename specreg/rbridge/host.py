"""`specreg r`: R's own read-eval-print loop, with the engine in the same process."""

from __future__ import annotations

import hashlib
import os
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from specreg.errors import Place, SpecregError
from specreg.rbridge import embedded, environment, serve

_HERE = Path(__file__).resolve().parent
# The wheel ships the R package inside this one; a clone keeps it at its root.
R_PACKAGE = _HERE / "r-bridge" if (_HERE / "r-bridge").is_dir() else _HERE.parents[1] / "r-bridge"

_ATTACH = """function(engine, library) {
  .libPaths(c(library, .libPaths()))
  options(specreg.engine = engine)
  library("specreg", lib.loc = library)
}"""


def host(script: str | None, arguments: Sequence[str]) -> NoReturn:
    """Run a script as Rscript would, or else a session. R ends the process, with its own status."""
    if script is not None and not Path(script).is_file():
        raise SpecregError("there is no such R script; check the path", Place(script))
    if fault := environment.missing_piece():
        raise SpecregError(fault)
    library = private_library()
    interactive = script is None and sys.stdin.isatty()
    options = ["--no-save", "--no-restore", "--quiet" if interactive else "--no-echo"]
    if script is not None:
        options += [f"--file={script}", "--args", *arguments]
    rinterface = embedded.start(options, console=True)
    r, ffi = rinterface.openrlib.rlib, rinterface.openrlib.ffi
    r.R_Interactive = interactive
    r.R_Outputfile, r.R_Consolefile = (ffi.cast("FILE *", f) for f in (sys.stdout, sys.stderr))
    _pass_interrupts(r)
    engine = embedded.as_r_function(_answer)
    attach = rinterface.baseenv["eval"](rinterface.parse(_ATTACH), rinterface.baseenv)
    attach(engine, str(library))
    if interactive:
        print(f"R {environment.r_version()} with library(specreg) attached. Type q() to leave.")
    sys.stdout.flush()
    r.run_Rmainloop()
    raise AssertionError("R's loop ends the process")


def _answer(request: bytes) -> bytes:
    signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        return serve.answer(request)
    finally:
        signal.signal(signal.SIGINT, _leave_to_r)


def _leave_to_r(number: int, frame: object) -> None:
    """While R is at work, Ctrl-C is R's to handle."""


def _pass_interrupts(r: Any) -> None:
    """Python's handlers wait while R computes, so a thread tells R of Ctrl-C."""
    listener, alarm = socket.socketpair()
    alarm.setblocking(False)
    signal.set_wakeup_fd(alarm.detach())
    signal.signal(signal.SIGINT, _leave_to_r)

    def listen() -> None:
        while received := listener.recv(64):
            if signal.SIGINT in received:
                r.R_interrupts_pending = 1

    threading.Thread(target=listen, daemon=True).start()


def private_library() -> Path:
    """An R library in the user's cache that holds this release's R package, installed once."""
    parts = ("DESCRIPTION", "NAMESPACE", "R/*", "man/*")
    files = sorted(file for part in parts for file in R_PACKAGE.glob(part))
    contents = [f"{environment.r_version()} {R_PACKAGE}".encode(), *map(Path.read_bytes, files)]
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "specreg")
    library = cache / f"r-{hashlib.sha256(b''.join(contents)).hexdigest()[:16]}"
    if not library.is_dir():
        cache.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cache) as folder:
            staged = Path(folder, "library")
            _install(staged)
            try:
                staged.rename(library)
            except OSError:
                if not library.is_dir():  # else another process has just done the same
                    raise
    return library


def _install(library: Path) -> None:
    if environment.ask_r("cat(requireNamespace('generics', quietly = TRUE))") != "TRUE":
        mend = environment.packages_mend(["generics"])
        raise SpecregError(f"the R package needs generics, which is not installed; {mend}")
    library.mkdir()
    command = [str(environment.program("R")), "CMD", "INSTALL", "--no-test-load", "-l"]
    done = subprocess.run([*command, str(library), str(R_PACKAGE)], capture_output=True, text=True)
    if done.returncode:
        raise SpecregError(f"R could not install the specreg package:\n{done.stderr.strip()}")
