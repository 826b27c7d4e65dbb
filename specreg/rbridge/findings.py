"""What a cross-check found. It is plain data, and needs neither R nor rpy2 to be read or shown."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from specreg.fields import from_plain, to_plain
from specreg.outcome import FORMAT
from specreg.report.document import Block, Facts, Grid, Heading, Notes, Paragraph, show

Value = float | int | bool | str | None


@dataclass(frozen=True)
class Check:
    """One quantity, by its path in the result. Of `count` values, the worst is the one shown.

    `independent` is false where R has no implementation, and the R code is our own. A tolerance
    of 0 asks for equality.
    """

    section: str
    quantity: str
    count: int
    ours: Value
    theirs: Value
    function: str
    independent: bool
    difference: float
    tolerance: float
    passed: bool

    @property
    def path(self) -> str:
        dot = "." * bool(self.section and not self.quantity.startswith("["))
        return self.section + dot + self.quantity

    def row(self) -> tuple[str, ...]:
        numeric = self.tolerance > 0
        return (
            self.quantity + f" ({self.count:,})" * (self.count > 1),
            *(_shown(value, brief=self.passed) for value in (self.ours, self.theirs)),
            self.function if self.independent else f"ours: {self.function}",
            f"{self.difference:.1g}" if numeric else "",
            f"{self.tolerance:.1g}" if numeric else "exact",
            "ok" if self.passed else "DIFFERS",
        )


def _shown(value: Value, *, brief: bool) -> str:
    """Values that differ are shown in full."""
    text = "none" if value is None else show(value) if brief else str(value)
    return f"{text[:10]}…" if brief and isinstance(value, str) and len(text) > 11 else text


@dataclass(frozen=True)
class Unchecked:
    quantity: str
    reason: str


@dataclass(frozen=True, repr=False)
class CrossCheck:
    """`taken` says what R took from the engine, and so could not question."""

    procedure: str
    passed: bool
    r_version: str
    packages: dict[str, str]
    taken: tuple[str, ...]
    checks: tuple[Check, ...]
    unchecked: tuple[Unchecked, ...]

    @property
    def mismatches(self) -> list[Check]:
        return [check for check in self.checks if not check.passed]

    def to_dict(self) -> dict[str, Any]:
        return {"format": FORMAT, **to_plain(self)}

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> CrossCheck:
        return from_plain(cls, data)

    def without_rows(self) -> CrossCheck:
        """For a confidential record: the verdicts alone, since any value could be a row's own."""
        checks = [replace(check, ours="", theirs="") for check in self.checks]
        return replace(self, checks=tuple(checks))

    def conclusion(self) -> str:
        total, own = len(self.checks), sum(not check.independent for check in self.checks)
        left = f"{len(self.unchecked):,} left unchecked"
        if wrong := self.mismatches:
            first = wrong[0].path
            return f"R differs in {len(wrong):,} of {total:,} checks, first at {first}; {left}."
        return f"R agrees in all {total:,} checks, {own:,} of them by our own R code; {left}."

    def blocks(self) -> list[Block]:
        header = ("quantity", "ours", "R", "R function", "diff.", "tol.", "")
        blocks: list[Block] = []
        sections: dict[str, list[tuple[str, ...]]] = {}
        for check in self.checks:
            sections.setdefault(check.section, []).append(check.row())
        for section, rows in sections.items():
            blocks.append(Grid(f"crosscheck_{len(blocks) + 1}", section, header, rows))
        left = [(item.quantity, item.reason) for item in self.unchecked]
        blocks.append(Grid("unchecked", "Unchecked", ("quantity", "why"), left))
        versions = ", ".join(f"{name} {version}" for name, version in self.packages.items())
        legend = "A count in brackets marks a set of values, of which the worst is shown."
        blocks += [Notes((*self.taken, legend)), Facts([(f"R {self.r_version}", versions)])]
        if wrong := [(check.path, *check.row()[1:3]) for check in self.mismatches]:
            blocks.append(Grid("mismatches", "Mismatches", header[:3], wrong, most=20))
        return [*blocks, Paragraph(self.conclusion(), strong=True)]

    def page(self) -> list[Block]:
        return [Heading(f"Cross-check of {self.procedure} against R"), *self.blocks()]

    def summary(self) -> str:
        from specreg.report import terminal

        return terminal.as_text(self.page())

    def __str__(self) -> str:
        return self.summary()

    def __repr__(self) -> str:
        return f"<specreg cross-check: {self.conclusion()}>"
