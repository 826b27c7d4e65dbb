"""What a run returns, as plain typed data: the envelope around a procedure's own result."""

from __future__ import annotations

import io
import json
from dataclasses import dataclass, field, fields, replace
from typing import Any, Generic, Self, TypeVar

from specreg import procedures
from specreg.data.coding import Coding
from specreg.data.sample import Sample
from specreg.fields import from_plain, per_row, to_plain
from specreg.numerics import Floats

FORMAT = 1
# Past this many rows, JSON leaves out fitted values and residuals unless it is asked for them.
ROWS_IN_JSON = 50_000
# The `data` keys that say what a value means, and so hold for new data too.
MEANINGS = ("missing", "text", "percent", "dates", "frequency")

R = TypeVar("R")


@dataclass(frozen=True)
class DataUsed:
    """Rows go by their line in the file, or their label in the frame, as `row_word` says."""

    rows_read: int
    row_word: str
    dropped: tuple[int | str, ...]
    terms: dict[str, Coding]
    meanings: dict[str, Any] = field(default_factory=dict)  # those of the spec's `data` keys
    rows: tuple[int | str, ...] | None = per_row()
    time: Floats | None = per_row()  # Sample.time

    @classmethod
    def of(cls, sample: Sample, options: dict[str, Any]) -> DataUsed:
        return cls(
            rows_read=len(sample.table_rows.ids),
            row_word=sample.table_rows.word,
            dropped=sample.table_rows.at(sample.dropped),
            terms=sample.codings,
            meanings={key: options[key] for key in MEANINGS if key in options},
            rows=sample.table_rows.at(sample.rows),
            time=sample.time,
        )


@dataclass(frozen=True, kw_only=True)
class Outcome(Generic[R]):
    """`spec` is the spec with every default filled in, less its `data` key."""

    format: int = FORMAT
    procedure: str
    n: int
    seed: int
    notes: tuple[str, ...]
    succeeded: bool
    result: R = field(repr=False)
    then: tuple[Any, ...] = field(default=(), repr=False)  # outcomes of the same class
    data: DataUsed = field(repr=False)
    spec: dict[str, Any] = field(repr=False)

    @property
    def proven(self) -> bool:
        """False when a search stopped early, so that a better model may exist."""
        own = procedures.find(self.procedure).proven(self.result)
        return own and all(step.proven for step in self.then)

    def label(self, name: str) -> str:
        """The user's label for a variable, or its name."""
        return self.spec.get("labels", {}).get(name, name)

    def to_dict(self, *, rows: bool | None = None) -> dict[str, Any]:
        """Strict JSON data. `rows` keeps per-row values; by default, up to 50,000 rows do."""
        keep = self.n <= ROWS_IN_JSON if rows is None else rows
        own = {f.name: getattr(self, f.name) for f in fields(Outcome)}
        steps = [step.to_dict(rows=rows) for step in self.then]
        return {k: steps if k == "then" else to_plain(v, rows=keep) for k, v in own.items()}

    def to_json(self, *, rows: bool | None = None) -> str:
        """Full precision, and the same bytes for the same run."""
        text = io.StringIO()  # json.dumps would hold every small piece in a list
        json.dump(self.to_dict(rows=rows), text, indent=1, allow_nan=False)
        return text.getvalue() + "\n"

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        plain = from_plain(Outcome, data)
        typed = replace(
            plain,
            result=from_plain(procedures.find(plain.procedure).result_type, plain.result),
            then=tuple(map(cls.from_dict, plain.then)),
        )
        return cls(**vars(typed))
