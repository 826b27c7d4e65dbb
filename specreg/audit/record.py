"""Open a record as a stranger's: nothing is read but plain files inside its folder."""

from __future__ import annotations

import dataclasses
import json
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jsonschema import Draft7Validator

from specreg.audit import atomic
from specreg.audit.manifest import (
    CROSSCHECK,
    KIND,
    MANIFEST,
    REPORT,
    RESOLVED,
    RESULT,
    WRITTEN,
    Manifest,
    file_sha256,
    sha256,
)
from specreg.errors import Place, SpecregError, listing
from specreg.fields import from_plain
from specreg.outcome import FORMAT
from specreg.prediction import Prediction, predict_from
from specreg.report import views
from specreg.result import Result
from specreg.spec.load import load_file
from specreg.spec.node import Document, dotted
from specreg.spec.schema import load_schema

if TYPE_CHECKING:
    from specreg.rbridge.findings import CrossCheck

Folder = str | os.PathLike[str]

ATTRIBUTES = ".gitattributes"
_LITTER = {ATTRIBUTES, ".DS_Store", "Thumbs.db", "desktop.ini"}
_SCALARS = {"float": int | float, "int": int | float, "bool": int, "str": str}
_MANIFEST_BYTES = 20_000_000


class DamagedError(SpecregError):
    """A record whose files are not what its manifest says."""


@dataclass(frozen=True)
class Record:
    """`digest` is the SHA-256 of the manifest, and so stands for every file."""

    folder: Path
    manifest: Manifest
    digest: str

    def path(self, name: str) -> Path:
        return _inside(self.folder, name)

    def json(self, name: str) -> Any:
        return _strict_json(self.path(name))

    def spec(self, name: str) -> Document:
        try:
            return load_file(self.path(name))
        except SpecregError as error:
            raise DamagedError(error.problems) from None

    def altered(self) -> list[str]:
        """The files whose bytes do not have their recorded hash."""
        files = self.manifest.files.items()
        return [name for name, digest in files if file_sha256(self.path(name)) != digest]

    def strays(self) -> list[str]:
        """What the folder holds that the manifest does not list."""
        known = {MANIFEST, *self.manifest.files}
        found = [entry.name for entry in self.folder.iterdir()]
        if "data" in found and _kind(self.folder / "data") == stat.S_IFDIR:
            found.remove("data")
            found += [f"data/{entry.name}" for entry in (self.folder / "data").iterdir()]
        return sorted(n for n in found if n not in known and n.split("/")[-1] not in _LITTER)

    def result(self) -> Result:
        plain = self.json(RESULT)
        with malformed(self.folder / RESULT):
            result = Result.from_dict(plain)
            _check_types(result)
            views.result_blocks(result)
        return result

    def crosscheck(self) -> CrossCheck | None:
        """The check in R that the record's author ran, if any."""
        if CROSSCHECK not in self.manifest.files:
            return None
        from specreg.rbridge.findings import CrossCheck

        plain = self.json(CROSSCHECK)
        with malformed(self.folder / CROSSCHECK):
            crosscheck = CrossCheck.from_dict(plain)
            crosscheck.blocks()
        return crosscheck

    def intact(self) -> Record:
        """This record, for uses that take its word without running it again."""
        if altered := self.altered():
            message = f"{listing(altered)} changed after the record was written"
            raise DamagedError(f"{message}; `specreg verify` says how", Place(str(self.folder)))
        return self


def _check_types(value: Any) -> None:
    """`from_plain` takes a scalar as it comes, so text could stand where a number belongs."""
    if dataclasses.is_dataclass(value):
        for field in dataclasses.fields(value):
            own = getattr(value, field.name)
            if not isinstance(own, _SCALARS.get(str(field.type), object)):
                raise TypeError(f"{field.name} is not of type {field.type}")
            _check_types(own)
    elif isinstance(value, dict | tuple | list):
        for item in value.values() if isinstance(value, dict) else value:
            _check_types(item)
    elif isinstance(value, int):
        float(value)  # raises for a number that no double holds


@contextmanager
def malformed(path: Path) -> Iterator[None]:
    """Refuse JSON whose shape makes the code inside fail."""
    try:
        yield
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        message = f"this is not as specreg writes it ({error}); ask for the record again"
        raise DamagedError(message, Place(str(path))) from None


def open_record(folder: Folder) -> Record:
    if not isinstance(folder, str | os.PathLike):
        raise SpecregError(f"a record is a folder's path, not a {type(folder).__name__}")
    folder = Path(folder)
    place = Place(str(folder))
    if _kind(folder / MANIFEST) is None:
        raise SpecregError(_not_a_record(folder), place)
    path = _inside(folder, MANIFEST)
    plain = _strict_json(path) if path.stat().st_size < _MANIFEST_BYTES else None
    if not isinstance(plain, dict) or plain.get("kind") != KIND:
        raise SpecregError(f"its {MANIFEST} is not that of a specreg record", place)
    if plain.get("format") != FORMAT:
        message = f"the record has format {plain.get('format')}, and this release reads {FORMAT}"
        raise SpecregError(f"{message}; upgrade specreg", place)
    for error in Draft7Validator(load_schema("manifest.schema.json")).iter_errors(plain):
        where = dotted(tuple(error.absolute_path))
        raise DamagedError(error.message[:200], Place(str(path), key=where or None))
    manifest = from_plain(Manifest, plain)
    _check_names(manifest, Place(str(path)))
    return Record(folder, manifest, sha256(path.read_bytes()))


def load(record: Folder) -> Result:
    """The result in a record. Its hashes are checked, but it is not run again: `verify` does."""
    return open_record(record).intact().result()


def predict(
    source: Result | Folder, data: object, *, model: int = 1, level: float = 0.95
) -> Prediction:
    """Predict for a frame or a file, from a result or a record. Warns on extrapolation."""
    result = source if isinstance(source, Result) else load(source)
    prediction = predict_from(result, data, model, level)
    prediction.warn()
    return prediction


def _not_a_record(folder: Path) -> str:
    if os.path.isfile(folder):  # noqa: PTH113 (Path.is_file raises on an overlong name)
        return "this is a file; give the folder that `specreg run SPEC --out DIR` wrote"
    if os.path.isdir(folder):  # noqa: PTH112
        return f"this is not a record, for it has no {MANIFEST}; `run --out DIR` writes one"
    if earlier := atomic.leftovers(folder, "earlier"):
        return f"a run was killed while it replaced this record; rename {earlier[0]} to get it back"
    return "there is no such record; check the path"


def plain_name(name: str) -> bool:
    """Whether a name stays in its folder on every system."""
    return name.strip(". ") != "" and not set(name) & set("/\\:\0") and len(name) < 256


def _check_names(manifest: Manifest, place: Place) -> None:
    data = manifest.data
    for name in manifest.files:
        if not plain_name(name.removeprefix("data/")):
            raise DamagedError(f"the path '{name}' leads out of the record; it is not read", place)
    if not plain_name(data.name) or (data.file is None) != manifest.confidential:
        raise DamagedError("`data` does not name a file as specreg does; it is not read", place)
    for name in (WRITTEN, RESOLVED, RESULT, REPORT, *([] if data.file is None else [data.file])):
        if name not in manifest.files:
            raise DamagedError(f"'{name}' is not among the record's files; it is not read", place)


def _kind(path: Path) -> int | None:
    try:
        return stat.S_IFMT(path.lstat().st_mode)
    except (OSError, ValueError):
        return None


def _inside(folder: Path, name: str) -> Path:
    *parents, last = name.split("/")
    path = folder
    for part, wanted in [*((parent, stat.S_IFDIR) for parent in parents), (last, stat.S_IFREG)]:
        path = path / part
        if (kind := _kind(path)) is None:
            raise DamagedError("this is missing from the record", Place(str(path)))
        # Resolving also finds Windows's junctions, which are not symbolic links.
        if kind != wanted or not path.resolve().is_relative_to(folder.resolve()):
            what = "a symbolic link" if kind == stat.S_IFLNK else "not a plain file or folder"
            raise DamagedError(f"this is {what}, so it is not read", Place(str(path)))
    return path


def _strict_json(path: Path) -> Any:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        # With a key twice, a person could read one value and a program the other.
        if len(values := dict(pairs)) < len(pairs):
            raise ValueError("a key is repeated")
        return values

    def refuse(word: str) -> None:
        raise ValueError(f"{word} is not a number")

    try:
        return json.loads(path.read_bytes(), object_pairs_hook=unique, parse_constant=refuse)
    except (ValueError, RecursionError) as error:
        raise DamagedError(f"this is not strict JSON ({error})", Place(str(path))) from None


def check_target(folder: Folder, inputs: tuple[Path | None, ...] = ()) -> Path:
    """Where a record may be written: a new or empty folder, or one that holds only a record."""
    place, target = Place(str(folder)), Path(os.path.realpath(Path(folder).expanduser()))
    if not target.exists():
        nearest = next(parent for parent in target.parents if parent.exists())
        if not nearest.is_dir() or not os.access(nearest, os.W_OK):
            raise SpecregError(f"no folder can be made in {nearest}; choose another place", place)
        outside_records(Path(folder).expanduser())
        return target
    if not target.is_dir():
        raise SpecregError("this is a file, and a record is a folder; choose another name", place)
    for path in filter(None, (*inputs, Path.cwd())):
        if path.resolve().is_relative_to(target):
            what = (
                f"holds {path.name}, which this run reads"
                if path.is_file()
                else "is, or holds, the current folder"
            )
            raise SpecregError(f"this {what}; choose a new folder for the record", place)
    if all(entry.name in _LITTER - {ATTRIBUTES} for entry in target.iterdir()):
        return target
    try:
        record = open_record(target)
    except SpecregError:
        message = "this folder is not a record, so it is not overwritten"
        raise SpecregError(f"{message}; choose a new or empty one", place) from None
    if strays := record.strays():
        message = f"replacing this record would delete {listing(strays)}"
        raise SpecregError(f"{message}; move what is yours, or choose another folder", place)
    return target


def outside_records(path: Path) -> Path:
    """Nothing is written into a record, whose files must stay those of its manifest."""
    for folder in (path.resolve(), *path.resolve().parents):
        try:
            open_record(folder)
        except (SpecregError, OSError):
            continue
        raise SpecregError("this is inside a record; choose a place outside it", Place(str(path)))
    return path
