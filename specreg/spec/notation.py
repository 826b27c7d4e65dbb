"""Onishi's (2001, section 4) functional form: `Y = F(X0, <1< +X1, (+X2, +X3) >1>, <0< X4, X5 >>)`.

`<P< ... >Q>` takes from P to Q of its units. `<P< ... >>` takes the first P or more, and
`<< ... >P>` the last P or more. Brackets make a group, and commas are optional (footnote 12).
"""

from __future__ import annotations

import re
from dataclasses import dataclass

from specreg.spec.expressions import FUNCTIONS, ExpressionError

_HEAD = re.compile(r"\s*(?P<dependent>(?:`[^`]*`|[^=`])*)=\s*[Ff]\s*\(")
_OPEN = re.compile(r"[<⟨]\s*([0-9]{0,9})\s*[<⟨]")
_CLOSE = re.compile(r"[>⟩]\s*([0-9]{0,9})\s*[>⟩]")
_SEPARATOR = re.compile(r"[\s,]*")
_SIGN = re.compile(r"[-+−]\s*")
_ATOM = re.compile(r"`(?:[^`]|``)+`|[\w.]+")
_JOIN = re.compile(r"\s*(?:\*\*|[*/^:])\s*")
_BRACKET = re.compile(r"""`[^`]*`|"[^"]*"|'[^']*'|[()]""")
_CONSTANT = ("X0", "X_0", "X₀")


@dataclass(frozen=True)
class Written:
    """A term, with any sign, and how far into the form it stands."""

    text: str
    offset: int


@dataclass(frozen=True)
class WrittenCluster:
    """The units as written. `direction` is 1 or -1 if they enter from the left or the right."""

    units: tuple[tuple[Written, ...], ...]
    least: int
    most: int
    direction: int = 0


@dataclass(frozen=True)
class Form:
    dependent: Written
    intercept: bool
    clusters: tuple[WrittenCluster, ...]


def parse_form(text: str) -> Form:
    """Raises ExpressionError. The terms are left as text."""
    head = _HEAD.match(text)
    if head is None or not head["dependent"].strip():
        raise ExpressionError("a form starts as `Y = F(`; name the dependent variable there")
    reader, intercept, clusters = _Reader(text, head.end()), False, []
    while not reader.closes(head.end() - 1):
        if opening := reader.match(_OPEN):
            clusters.append(reader.cluster(opening))
        elif reader.constant():
            intercept = True
        else:
            clusters.append(WrittenCluster((reader.unit(),), 1, 1))
    if text[reader.at :].strip() not in ("", "."):
        raise ExpressionError("the form goes on after its last bracket; check them", reader.at)
    if not clusters:
        raise ExpressionError("the form has no regressor; add a cluster such as <0< X1, X2 >2>")
    dependent = Written(head["dependent"].strip(), head.start("dependent"))
    return Form(dependent, intercept, tuple(clusters))


class _Reader:
    def __init__(self, text: str, at: int) -> None:
        self.text, self.at = text, at

    def match(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        if found := pattern.match(self.text, self.at):
            self.at = found.end()
        return found

    def sees(self, symbol: str) -> bool:
        return self.text.startswith(symbol, self.at)

    def closes(self, opening: int) -> bool:
        """Skip to the next item, and take it if it is the bracket that closes `opening`."""
        self.match(_SEPARATOR)
        if self.at == len(self.text):
            raise ExpressionError("this bracket is never closed; add `)`", opening)
        closed = self.sees(")")
        self.at += closed
        return closed

    def constant(self) -> bool:
        atom = _ATOM.match(self.text, self.at)
        return bool(atom and atom.group() in _CONSTANT and self.match(_ATOM))

    def cluster(self, opening: re.Match[str]) -> WrittenCluster:
        units = []
        while self.match(_SEPARATOR) and not (closing := self.match(_CLOSE)):
            if self.at == len(self.text) or self.sees(")") or _OPEN.match(self.text, self.at):
                message = "this cluster is never closed; end it with `>Q>` or `>>`"
                raise ExpressionError(message, opening.start())
            units.append(self.unit())
        assert closing is not None
        sizes = sorted(int(digits) for digits in (opening[1], closing[1]) if digits)
        fault = ""
        if not sizes:
            fault = "needs a number; write <P< ... >Q>, <P< ... >> or << ... >P>"
        elif not units or sizes == [0, 0]:
            fault = "can take no term; list some, and allow at least one"
        elif sizes[-1] > len(units):
            fault = f"asks for {sizes[-1]} but lists {len(units)}; a group in brackets counts once"
        if fault:
            raise ExpressionError(f"this cluster {fault}", opening.start())
        if len(sizes) == 2:
            return WrittenCluster(tuple(units), sizes[0], sizes[1])
        return WrittenCluster(tuple(units), sizes[0], len(units), 1 if opening[1] else -1)

    def unit(self) -> tuple[Written, ...]:
        if not self.sees("("):
            return (self.term(),)
        opening, group = self.at, []
        self.at += 1
        while not self.closes(opening):
            group.append(self.term())
        if not group:
            raise ExpressionError("this group is empty; list its terms, or remove it", opening)
        return tuple(group)

    def term(self) -> Written:
        start = self.at
        self.match(_SIGN)
        if self.constant():
            message = "X0 is the constant; write it outside every cluster, and without a sign"
            raise ExpressionError(message, start)
        self.atom()
        while self.match(_JOIN):
            if self.sees("("):
                self.brackets()
            else:
                self.match(_SIGN)
                self.atom()
        return Written(self.text[start : self.at], start)

    def atom(self) -> None:
        atom = self.match(_ATOM)
        if atom is None:
            found = repr(self.text[self.at]) if self.at < len(self.text) else "the end"
            message = f"a term should stand here, not {found}; name a longer one under `derive`"
            raise ExpressionError(message, self.at)
        if atom.group() in FUNCTIONS and self.sees("("):
            self.brackets()

    def brackets(self) -> None:
        depth = 0
        for piece in _BRACKET.finditer(self.text, self.at):
            depth += {"(": 1, ")": -1}.get(piece.group(), 0)
            if not depth:
                self.at = piece.end()
                return
        raise ExpressionError("this bracket is never closed; add `)`", self.at)
