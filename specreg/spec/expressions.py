"""The grammar of expressions: text to a tree. Nothing here, or anywhere, runs text as code."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from specreg import limits
from specreg.errors import suggest


class ExpressionError(ValueError):
    """A fault `offset` characters into an expression. Report it with `node.problem`."""

    def __init__(self, message: str, offset: int = 0) -> None:
        super().__init__(message, offset)
        self.message, self.offset = message, offset


@dataclass(frozen=True)
class Number:
    value: float
    offset: int = field(default=0, compare=False)


@dataclass(frozen=True)
class Text:
    value: str
    offset: int = field(default=0, compare=False)


@dataclass(frozen=True)
class Name:
    name: str
    offset: int = field(default=0, compare=False)


@dataclass(frozen=True)
class Apply:
    """An operator or a function. Unary minus is `neg`; `a < b < c` is `a < b and b < c`."""

    operator: str
    operands: tuple[Expression, ...]
    offset: int = field(default=0, compare=False)
    depth: int = field(default=1, compare=False)


Expression = Number | Text | Name | Apply

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
# The fewest and the most arguments of each function.
FUNCTIONS = {
    "log": (1, 1),
    "exp": (1, 1),
    "sqrt": (1, 1),
    "abs": (1, 1),
    "min": (2, 1000),
    "max": (2, 1000),
    "lag": (1, 2),
    "diff": (1, 2),
    "factor": (1, 1),
}
_NOT, _COMPARISON, _SIGN = 3, 4, 7
_BINDING = {"or": 1, "and": 2, "+": 5, "-": 5, "*": 6, "/": 6, "^": 8}
_BINDING |= dict.fromkeys(COMPARISONS, _COMPARISON)
_SPELLINGS = {"=": "==", "**": "^", ":": "*", "−": "-", "≤": "<=", "≥": ">=", "≠": "!="}
_MENDS = {
    "&": "write `and`",
    "|": "write `or`",
    "!": "write `not`",
    **dict.fromkeys("`\"'", "close the quote"),
}
_TOKEN = re.compile(
    r"""(?P<time>[0-9]{4}(?:[QqMm][0-9]{1,2}|-(?:0[1-9]|1[0-2])(?:-[0-9]{2})?)(?![\w.]))
      | (?P<number>(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
      | (?P<name>[^\W\d][\w.]*(?:\[[^][]*\])?)
      | (?P<quoted>`(?:[^`]|``)+`)
      | (?P<text>"[^"]*"|'[^']*')
      | (?P<symbol>\*\*|[<>=!]=|[-+*/^<>=(),:−≤≥≠])
      | (?P<space>\s+)""",
    re.VERBOSE,
)
_PLAIN_NAME = re.compile(r"[^\W\d][\w.]*")
_WORDS = ("and", "or", "not")


@dataclass(frozen=True)
class _Token:
    kind: str
    text: str
    offset: int


def _tokens(text: str) -> Iterator[_Token]:
    at = 0
    while at < len(text):
        match = _TOKEN.match(text, at)
        if match is None:
            mend = _MENDS.get(text[at], "remove it, or put the column's name in backticks")
            raise ExpressionError(f"{text[at]!r} is not part of an expression; {mend}", at)
        kind, piece = str(match.lastgroup), match.group()
        if kind == "symbol" or piece in _WORDS:
            yield _Token("symbol", _SPELLINGS.get(piece, piece), at)
        elif kind != "space":
            yield _Token(kind, piece, at)
        at = match.end()
    yield _Token("end", "", len(text))


def _too_deep(offset: int) -> ExpressionError:
    message = f"the expression's depth is past the limit of {limits.EXPRESSION_DEPTH}"
    return ExpressionError(f"{message}; name its parts under `derive`", offset)


def _apply(operator: str, operands: tuple[Expression, ...], offset: int) -> Apply:
    depth = 1 + max(operand.depth if isinstance(operand, Apply) else 0 for operand in operands)
    if depth > limits.EXPRESSION_DEPTH:
        raise _too_deep(offset)
    return Apply(operator, operands, offset, depth)


class _Parser:
    def __init__(self, text: str) -> None:
        self.tokens = _tokens(text)
        self.next = next(self.tokens)

    def take(self) -> _Token:
        token, self.next = self.next, next(self.tokens, self.next)
        return token

    def sees(self, *symbols: str) -> bool:
        return self.next.kind == "symbol" and self.next.text in symbols

    def close(self, opening: _Token) -> None:
        if self.next.kind == "end":
            raise ExpressionError("this bracket is never closed; add `)`", opening.offset)
        if not self.sees(")"):
            raise self.unexpected()
        self.take()

    def unexpected(self) -> ExpressionError:
        mend = "add an operator before it, or put a name that has spaces in backticks"
        if self.next.kind == "symbol":
            mend = "remove it, or check the brackets"
        return ExpressionError(f"'{self.next.text}' is out of place; {mend}", self.next.offset)

    def expression(self, floor: int, depth: int) -> Expression:
        if depth > limits.EXPRESSION_DEPTH:
            raise _too_deep(self.next.offset)
        left = self.operand(depth)
        compared: Expression | None = None
        while self.sees(*_BINDING) and _BINDING[self.next.text] > floor:
            token = self.take()
            binding = _BINDING[token.text]
            right = self.expression(binding - (token.text == "^"), depth + 1)
            if binding == _COMPARISON and compared is not None:
                link = _apply(token.text, (compared, right), token.offset)
                left = _apply("and", (left, link), token.offset)
            else:
                left = _apply(token.text, (left, right), token.offset)
            compared = right if binding == _COMPARISON else None
        return left

    def operand(self, depth: int) -> Expression:
        if self.next.kind == "end":
            raise ExpressionError("the expression ends too soon; finish it", self.next.offset)
        if self.next.kind == "symbol" and not self.sees("(", "-", "+", "not"):
            raise self.unexpected()
        token = self.take()
        if token.kind != "symbol":
            called = token.kind == "name" and self.sees("(")
            return self.call(token, depth) if called else _leaf(token)
        if token.text == "(":
            inner = self.expression(0, depth + 1)
            self.close(token)
            return inner
        inner = self.expression(_NOT if token.text == "not" else _SIGN, depth + 1)
        if token.text == "+":
            return inner
        return _apply("neg" if token.text == "-" else "not", (inner,), token.offset)

    def call(self, name: _Token, depth: int) -> Expression:
        if name.text not in FUNCTIONS:
            mend = {"ln": "write log", "I": "plain brackets will do"}.get(name.text)
            message = f"'{name.text}' is not a function; {mend or suggest(name.text, FUNCTIONS)}"
            raise ExpressionError(message, name.offset)
        opening = self.take()
        operands = [self.expression(0, depth + 1)]
        while self.sees(","):
            self.take()
            operands.append(self.expression(0, depth + 1))
        self.close(opening)
        fewest, most = FUNCTIONS[name.text]
        if not fewest <= len(operands) <= most:
            wanted = {1: "one argument", 2: "one or two arguments"}.get(most, "two or more")
            raise ExpressionError(f"{name.text}() takes {wanted}, not {len(operands)}", name.offset)
        if most == 2 and len(operands) == 1:
            operands.append(Number(1.0, name.offset))
        return _apply(name.text, tuple(operands), name.offset)


def _leaf(token: _Token) -> Expression:
    if token.kind == "number":
        if not math.isfinite(float(token.text)):
            raise ExpressionError("this number is too large; use a smaller one", token.offset)
        return Number(float(token.text), token.offset)
    if token.kind == "name":
        return Name(token.text, token.offset)
    if token.kind == "quoted":
        return Name(token.text[1:-1].replace("``", "`"), token.offset)
    return Text(token.text if token.kind == "time" else token.text[1:-1], token.offset)


def parse(text: str) -> Expression:
    """The tree of `text`. Trees compare equal whatever their spacing. Raises ExpressionError."""
    if len(text) > limits.EXPRESSION_LENGTH:
        message = f"the expression is past the limit of {limits.EXPRESSION_LENGTH:,} characters"
        raise ExpressionError(f"{message}; name its parts under `derive`")
    parser = _Parser(text)
    tree = parser.expression(0, 0)
    if parser.next.kind != "end":
        raise parser.unexpected()
    if sum(1 for _, _ in zip(walk(tree), range(limits.EXPRESSION_LENGTH + 1), strict=False)) > (
        limits.EXPRESSION_LENGTH
    ):  # nested chains of comparisons repeat their middle operand
        raise _too_deep(0)
    return tree


def walk(tree: Expression) -> Iterator[Expression]:
    """Every part of the tree, each before its operands, from left to right."""
    stack = [tree]
    while stack:
        yield (part := stack.pop())
        if isinstance(part, Apply):
            stack += part.operands[::-1]


def names(tree: Expression) -> list[Name]:
    """The distinct names in the tree, in order."""
    return list(dict.fromkeys(part for part in walk(tree) if isinstance(part, Name)))


def quote(name: str) -> str:
    """A column's name as an expression."""
    if _PLAIN_NAME.fullmatch(name) and name not in _WORDS:
        return name
    return "`" + name.replace("`", "``") + "`"


def unparse(tree: Expression, floor: int = 0) -> str:
    """Text that parses back to the tree."""
    if isinstance(tree, Number):
        return repr(tree.value).removesuffix(".0")
    if isinstance(tree, Name):
        return quote(tree.name)
    if isinstance(tree, Text):
        return f"'{tree.value}'" if '"' in tree.value else f'"{tree.value}"'
    if tree.operator in FUNCTIONS:
        return f"{tree.operator}({', '.join([unparse(part) for part in tree.operands])})"
    if len(tree.operands) == 1:
        binding, word = (_SIGN, "-") if tree.operator == "neg" else (_NOT, "not ")
        text = word + unparse(tree.operands[0], binding)
    else:
        binding = _BINDING[tree.operator]
        to_right = tree.operator == "^"
        left = unparse(tree.operands[0], binding + (to_right or binding == _COMPARISON))
        right = unparse(tree.operands[1], binding + (not to_right))
        text = f"{left}^{right}" if to_right else f"{left} {tree.operator} {right}"
    return f"({text})" if binding < floor else text
