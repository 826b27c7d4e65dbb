"""Replace a folder or a file whole, so that a kill or a full disk leaves the earlier one."""

from __future__ import annotations

import ctypes
import glob
import os
import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

_HERE, _EXCHANGE = -100, 2  # AT_FDCWD; RENAME_EXCHANGE on Linux, and RENAME_SWAP on macOS


def _beside(target: Path, kind: str) -> Path:
    return target.with_name(f".{target.name}.{kind}-{secrets.token_hex(4)}")


def leftovers(target: Path, kind: str) -> list[Path]:
    """What killed writers left beside `target`: `partial` folders, or an `earlier` whole one."""
    return sorted(target.parent.glob(f".{glob.escape(target.name)}.{kind}-{'[0-9a-f]' * 8}"))


def write_file(target: Path, content: bytes) -> None:
    if target.exists() and not target.is_file():  # such as /dev/stdout, which cannot be replaced
        target.write_bytes(content)
        return
    target = target.resolve()
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = _beside(target, "partial")
    try:
        draft.write_bytes(content)
        _flush(draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def new_folder(target: Path) -> Iterator[Path]:
    """An empty folder to fill, which takes the place of `target` once all of it is on disk."""
    target.parent.mkdir(parents=True, exist_ok=True)
    for stale in leftovers(target, "partial"):
        with suppress(OSError), _held(stale):
            shutil.rmtree(stale)
    draft = _beside(target, "partial")
    draft.mkdir()
    try:
        with _held(draft):
            if target.exists():
                shutil.copymode(target, draft)
            yield draft
            for path in (*draft.rglob("*"), draft):
                _flush(path)
            _swap(draft, target)
            _flush(target.parent)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


@contextmanager
def _held(folder: Path) -> Iterator[None]:
    """Mark a folder as in use until this process ends. Raises if a living writer has it."""
    with ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            handle = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, handle)
            try:
                fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise
            except OSError:  # a network file system may have no locks
                pass
        yield


def _flush(path: Path) -> None:
    folder = path.is_dir()
    try:
        handle = os.open(path, os.O_RDONLY if folder else os.O_RDWR)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
    except OSError:
        if not folder:  # not every system can flush a folder
            raise


def _swap(draft: Path, target: Path) -> None:
    """Afterwards `target` is the new folder, and `draft`, if it exists, the earlier one."""
    if not target.exists():
        draft.rename(target)
    elif not _exchange(draft, target):
        earlier = target.rename(_beside(target, "earlier"))
        try:
            draft.rename(target)
        except BaseException:
            earlier.rename(target)
            raise
        earlier.rename(draft)


def _exchange(first: Path, second: Path) -> bool:
    """Swap two folders in one step, where the system can."""
    if sys.platform == "win32":
        return False
    system, a, b = ctypes.CDLL(None), os.fsencode(first), os.fsencode(second)
    if hasattr(system, "renameat2"):
        return system.renameat2(_HERE, a, _HERE, b, _EXCHANGE) == 0
    return hasattr(system, "renamex_np") and system.renamex_np(a, b, _EXCHANGE) == 0
