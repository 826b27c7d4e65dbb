"""A record's manifest: the hash of each file, and where the run came from."""

from __future__ import annotations

import hashlib
import platform
import subprocess
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Literal

from specreg.report.document import Cell
from specreg.spec.schema import SCHEMAS

KIND = "specreg record"
MANIFEST, WRITTEN, RESOLVED = "manifest.json", "spec.yaml", "resolved.yaml"
RESULT, REPORT, CROSSCHECK = "result.json", "report.html", "crosscheck.json"

_LIBRARIES = ("numpy", "scipy", "numba", "pandas", "matplotlib")


@dataclass(frozen=True)
class Commit:
    """The commit that was checked out. `modified` says that the spec is not the one in it."""

    commit: str
    path: str
    modified: bool


@dataclass(frozen=True)
class SpecOrigin:
    """`name` is null for a spec given as a dict or a list, and `git` outside a repository."""

    name: str | None
    git: Commit | None


@dataclass(frozen=True)
class DataOrigin:
    """`sha256` is of a file's bytes, or of a frame's columns without their row labels.

    `file` is the record's copy, and `columns` holds a checksum of each column that can locate an
    edited cell. A confidential record has neither. A frame's rows count from `first_row` there.
    """

    name: str
    kind: Literal["file", "frame"]
    sha256: str
    rows: int
    file: str | None
    columns: dict[str, str]
    first_row: int | None


@dataclass(frozen=True)
class Software:
    """`source_sha256` tells apart two states of specreg's source that bear one version."""

    specreg: str
    source_sha256: str
    python: str
    platform: str
    libraries: dict[str, str]

    def same_release(self, other: Software) -> bool:
        return (self.specreg, self.source_sha256) == (other.specreg, other.source_sha256)

    def release(self) -> str:
        return f"specreg {self.specreg} (source {self.source_sha256[:12]})"


@dataclass(frozen=True, kw_only=True)
class Manifest:
    """`files` has the SHA-256 of each file. `proven` is false if a search was stopped early."""

    kind: Literal["specreg record"]
    format: int
    procedure: str
    seed: int
    proven: bool
    confidential: bool
    spec: SpecOrigin
    data: DataOrigin
    software: Software
    files: dict[str, str] = field(repr=False)

    def facts(self) -> list[tuple[str, Cell]]:
        """The provenance, for the report."""
        git, data, software = self.spec.git, self.data, self.software
        commit = "none: the spec was not in a git repository"
        if git:
            state = "differs from this commit" if git.modified else "is as committed"
            commit = f"{git.commit}; {git.path} {state}"
        kept = "confidential: the record holds only its hash" if self.confidential else data.file
        libraries = "".join(f", {name} {version}" for name, version in software.libraries.items())
        return [
            ("Spec", self.spec.name or "given in code"),
            ("Git commit", commit),
            ("Data", f"{data.name}, {data.rows:,} rows ({kept})"),
            ("Seed", str(self.seed)),
            ("Software", software.release()),
            ("Platform", f"{software.platform}, Python {software.python}{libraries}"),
            ("Spec SHA-256", self.files[WRITTEN]),
            ("Data SHA-256", data.sha256),
            ("Result SHA-256", self.files[RESULT]),
        ]


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def file_sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@cache
def this_software() -> Software:
    from specreg import __version__

    package = Path(__file__).resolve().parent.parent
    sources = [*package.rglob("*.py"), *package.glob("report/templates/*"), *SCHEMAS.glob("*.json")]
    digests = sorted(sha256(path.read_bytes().replace(b"\r\n", b"\n")) for path in sources)
    libraries = {}
    for name in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            libraries[name] = metadata.version(name)
    return Software(
        specreg=__version__,
        source_sha256=sha256("".join(digests).encode()),
        python=platform.python_version(),
        platform=f"{platform.system()} {platform.machine()}",
        libraries=libraries,
    )


def spec_origin(file: Path | None, text: str) -> SpecOrigin:
    if file is None:
        return SpecOrigin(None, None)
    file = file.resolve()
    head = _git(file.parent, "rev-parse", "--show-prefix", "HEAD")
    if head is None:
        return SpecOrigin(file.name, None)
    folder, _, commit = head.removesuffix("\n").rpartition("\n")
    committed = _git(file.parent, "cat-file", "blob", f"{commit}:./{file.name}")
    return SpecOrigin(file.name, Commit(commit, folder + file.name, committed != text))


def _git(folder: Path, *arguments: str) -> str | None:
    """None without git, a repository or the thing asked for."""
    try:
        return subprocess.run(
            ["git", "-C", folder, *arguments],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            check=True,
            timeout=30,
            encoding="utf-8-sig",
            errors="replace",
        ).stdout
    except (OSError, subprocess.SubprocessError):
        return None
