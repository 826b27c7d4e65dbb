"""R inside this process. The only module that imports rpy2."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

from specreg.errors import SpecregError
from specreg.rbridge import environment

_QUIET = ("--vanilla", "--no-echo")


class _Argument(str):
    """rpy2 encodes R's command line as ASCII, which a user's paths need not be."""

    def encode(self, encoding: str = "", errors: str = "") -> bytes:
        return os.fsencode(str(self))


@cache
def _rinterface() -> Any:
    if fault := environment.missing_piece():
        raise SpecregError(fault)
    try:
        from rpy2 import rinterface
    except Exception as error:  # an rpy2 built for another R fails in many ways
        raise SpecregError(environment.explain_mismatch(str(error))) from None
    return rinterface


def start(arguments: Sequence[str] = _QUIET, *, console: bool = False) -> Any:
    """rpy2's low-level interface, with R running. With `console`, R does its own input and output.

    An R that is running already, the user's own perhaps, is left as it is.
    """
    rinterface = _rinterface()
    if rinterface.embedded.isinitialized():
        return rinterface
    rinterface.embedded.set_initoptions(tuple(map(_Argument, ("R", *arguments))))
    before = os.environ.get("LD_LIBRARY_PATH")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # rpy2 reports each variable that R's front end sets
        if console:
            # A limit of 0 keeps R's own check, so that endless recursion is an error, not a crash.
            rinterface.initr(interactive=False, _want_setcallbacks=False, _c_stack_limit=0)
        else:
            rinterface.initr(interactive=False)
    # R's library path is too late for this process, and would give workers the wrong libpython.
    os.environ.pop("LD_LIBRARY_PATH", None)
    if before is not None:
        os.environ["LD_LIBRARY_PATH"] = before
    return rinterface


def _memory(vector: Any) -> Any:
    """A raw vector's own bytes. rpy2 would copy them one at a time."""
    library = start().openrlib
    return library.ffi.buffer(library.RAW(vector.__sexp__._cdata), len(vector))


def to_raw(raw: bytes) -> Any:
    vector = start().baseenv["raw"](len(raw))
    _memory(vector)[:] = raw
    return vector


def from_raw(vector: Any) -> bytes:
    return bytes(_memory(vector))


def as_r_function(function: Callable[[bytes], bytes]) -> Any:
    """An R function from a raw vector to a raw vector. Keep a reference to it while R has one."""
    return start().rternalize(lambda raw: to_raw(function(from_raw(raw))))


def call(code: str, raw: bytes) -> bytes:
    """Call the R function that our own `code` defines. Users' text travels only in `raw`."""
    rinterface = start()
    function = rinterface.baseenv["eval"](rinterface.parse(code), rinterface.baseenv)
    return from_raw(function(to_raw(raw)))
