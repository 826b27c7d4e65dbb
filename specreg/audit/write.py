"""Write the record of a run."""

from __future__ import annotations

import json
import re
import shutil
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml

from specreg import engine
from specreg.audit import atomic, cells
from specreg.audit.confidential import stored
from specreg.audit.manifest import (
    CROSSCHECK,
    MANIFEST,
    REPORT,
    RESOLVED,
    RESULT,
    WRITTEN,
    DataOrigin,
    Manifest,
    file_sha256,
    sha256,
    spec_origin,
    this_software,
)
from specreg.audit.record import ATTRIBUTES, Folder, check_target
from specreg.data.frames import FRAME
from specreg.data.snapshot import Named, columns_json, frame_json
from specreg.data.table import Origin, Table
from specreg.errors import Place, SpecregError
from specreg.fields import to_plain
from specreg.outcome import FORMAT
from specreg.plan import Plan, plan_on
from specreg.result import Result
from specreg.spec.load import load_mapping

if TYPE_CHECKING:
    from specreg.rbridge.findings import CrossCheck

_BARE = re.compile(r"(?!(?i:true|false|null)$)[A-Za-z_][\w.]*( [\w.]+)*", re.ASCII)


def save(result: Result, folder: Folder, confidential: bool, crosscheck: CrossCheck | None) -> str:
    """Returns the record's digest."""
    planned = result.plan
    if planned is None:
        raise SpecregError("this result was read from a record; copy that folder, or run it again")
    if "then" in planned.sources.given and "then" not in planned.spec:
        raise SpecregError("this is one step under `then`; save the whole result, which holds it")
    target = check_target(folder, (planned.sources.spec_file, planned.sources.data_file))
    if confidential:
        result = _without_row_labels(result, planned)
    try:
        with atomic.new_folder(target) as draft:
            digest = _fill(draft, result, confidential, crosscheck)
            check_target(folder)  # the folder may have gained files meanwhile
    except OSError as error:
        message = f"the record cannot be written ({error.strerror or error})"
        raise SpecregError(f"{message}; any earlier one is kept", Place(str(folder))) from None
    return digest


def _fill(draft: Path, result: Result, confidential: bool, crosscheck: CrossCheck | None) -> str:
    from specreg.report import html

    planned = result.plan
    assert planned is not None
    data = _keep_data(draft, planned, confidential)
    text = planned.spec.document.text or as_yaml(planned.sources.given)
    options = data_options(planned.spec.value) | ({"file": data.file} if data.file else {})
    contents = {
        WRITTEN: text,
        RESOLVED: as_yaml(result.spec | ({"data": options} if options else {})),
        RESULT: _as_json(stored(result, confidential)),
    }
    if crosscheck is not None:
        crosscheck = crosscheck.without_rows() if confidential else crosscheck
        contents[CROSSCHECK] = _as_json(crosscheck.to_dict())
    for name, content in contents.items():
        (draft / name).write_bytes(content.encode(errors="replace"))
    names = [*contents, *filter(None, [data.file])]
    manifest = Manifest(
        kind="specreg record",
        format=FORMAT,
        procedure=result.procedure,
        seed=result.seed,
        proven=result.proven,
        confidential=confidential,
        spec=spec_origin(planned.sources.spec_file, text),
        data=data,
        software=this_software(),
        files={name: file_sha256(draft / name) for name in names},
    )
    # The report is made from what was stored, so it can show nothing that the record withholds.
    kept = Result.from_dict(json.loads(contents[RESULT]))
    report = html.page(kept, manifest.facts(), crosscheck).encode(errors="replace")
    (draft / REPORT).write_bytes(report)
    listed = _as_json(to_plain(replace(manifest, files=manifest.files | {REPORT: sha256(report)})))
    (draft / MANIFEST).write_bytes(listed.encode())
    (draft / ATTRIBUTES).write_bytes(b"# Converting line ends would change the hashes.\n* -text\n")
    return sha256(listed.encode())


def data_options(spec: dict[str, Any]) -> dict[str, Any]:
    """How a spec reads its data, whichever file it names."""
    data = spec.get("data")
    return {k: v for k, v in data.items() if k != "file"} if isinstance(data, dict) else {}


def frame_columns(table: Table) -> Named:
    return [(name, table.raw(j)) for j, name in enumerate(table.names)]


def data_sha256(table: Table) -> str | None:
    """As a manifest has it."""
    return sha256(columns_json(frame_columns(table))) if table.source == FRAME else table.sha256


def numbered_frame(columns: Named, first: int, n: int, options: dict[str, Any]) -> Table:
    return Table(Origin(FRAME, FRAME, "row"), columns, range(first, first + n), options)


def _first_row(table: Table) -> int | None:
    """0 or 1, if the rows' labels merely count from there."""
    labels = list(table.row_ids)
    return next((first for first in (0, 1) if labels == [*range(first, first + table.n)]), None)


def _without_row_labels(result: Result, planned: Plan) -> Result:
    """Notes name rows by a frame's labels, which may be people. So run again on numbered rows."""
    table = planned.table
    if table.source != FRAME or _first_row(table) is not None:
        return result
    numbered = numbered_frame(frame_columns(table), 1, table.n, data_options(planned.spec.value))
    return engine.run(plan_on(planned.spec, numbered, planned.sources))


def _keep_data(draft: Path, planned: Plan, confidential: bool) -> DataOrigin:
    table, source = planned.table, planned.sources.data_file
    frame = table.source == FRAME
    name = "frame.json" if frame else re.sub(r"[\\:]", "_", table.source)
    copy = draft / "data" / name
    if not confidential:
        copy.parent.mkdir()
    if frame:
        columns = columns_json(frame_columns(table))
        digest = sha256(columns)
        if not confidential:
            copy.write_bytes(frame_json(columns, table.row_ids))
    else:
        assert source is not None and table.sha256 is not None
        digest = table.sha256
        if not confidential and not _copied(source, copy, digest):
            message = "this file changed or moved after it was read; run the spec again"
            raise SpecregError(message, Place(str(source)))
    return DataOrigin(
        name=FRAME if frame else name,
        kind="frame" if frame else "file",
        sha256=digest,
        rows=table.n,
        file=None if confidential else f"data/{name}",
        columns={} if confidential else cells.checksums(table),
        first_row=_first_row(table) if frame and confidential else None,
    )


def _copied(source: Path, copy: Path, digest: str) -> bool:
    return source.is_file() and file_sha256(shutil.copyfile(source, copy)) == digest


def _as_json(plain: Any) -> str:
    return json.dumps(plain, indent=1, allow_nan=False) + "\n"


class _Dumper(yaml.SafeDumper):
    """Quotes all text but plain words, since a spec's YAML reads more as numbers than YAML 1.1."""

    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_text(self, text: str) -> yaml.Node:
        style = None if _BARE.fullmatch(text) else '"'
        return self.represent_scalar("tag:yaml.org,2002:str", text, style)


_Dumper.add_representer(str, _Dumper.represent_text)


def as_yaml(spec: dict[str, Any]) -> str:
    return yaml.dump(
        load_mapping(spec).values,
        Dumper=_Dumper,
        sort_keys=False,
        allow_unicode=True,
        default_flow_style=None,
        width=1_000_000,
    )
