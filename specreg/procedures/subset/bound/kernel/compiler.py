"""How the kernel is compiled and cached."""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {
    "error_model": "numpy",
    # The kernel allocates nothing, and counting references to its arrays would double its time.
    "_nrt": False,
    "no_cfunc_wrapper": True,
}


def helper(function: Function) -> Function:
    """For a function that only compiled code calls."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """For a helper in the innermost loop."""
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


def entry_point(function: Function) -> Function:
    """For a function that threads call. It is cached on disk, if there is a place to write."""
    # numba renews its cache only when the entry point's own file changes. The cache is filed
    # under the function's name, so a digest in the name makes it depend on the helpers too.
    function.__qualname__ += f"_{_digest()}"
    try:
        compiled = numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:
        compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    return cast(Function, compiled)


def _digest() -> str:
    folder = Path(__file__).parent
    sources = [folder.parent / "arrays.py", *sorted(folder.glob("*.py"))]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]
