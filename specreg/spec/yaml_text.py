"""YAML as people mean it, read into plain values that remember their line and column.

`no`, `on` and `y` are names, `1e-3` is a number, and `[lag(y, 1)]` is one term. Values are built
from the parser's events, so no tag can construct an object.
"""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field
from typing import Any

import yaml

from specreg import limits
from specreg.errors import Place, Problem, SpecregError
from specreg.spec.node import Document, KeyPath, Mark

_INTEGER = re.compile(r"[-+]?[0-9]{1,30}")
_NUMBER = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_WORDS = {"true": True, "false": False, "null": None, "~": None, "": None}
_TEXT_TAG = "tag:yaml.org,2002:str"
_PIECE = re.compile(
    r"""`[^`\n]*` | (?<!\w)"[^"\n]*" | (?<!\w)'[^'\n]*' | (?<=[\w)`])\[[^][\n]*\]"""
    r"""| [ \t]\# | :(?=\s) | [(),\]}\n]""",
    re.VERBOSE,
)


def plain_number(value: float) -> int | float:
    """A whole number as an int, so that `1e3`, `1000.0` and R's `1000` are all one value."""
    return int(value) if value.is_integer() and abs(value) < 2**53 else value


class _Parser(yaml.SafeLoader):
    """Lets a plain scalar run on through brackets, quotes and backticks that close on its line."""

    _shielded_until = 0

    def check_plain(self) -> bool:
        return self.peek() == "`" or super().check_plain()

    def peek(self, index: int = 0) -> str:
        char = self.buffer[self.pointer + index]
        return "_" if self.pointer + index < self._shielded_until else char

    def scan_plain(self) -> Any:
        depth = 0
        for piece in _PIECE.finditer(self.buffer, self.pointer):
            text = piece.group()
            depth += (text == "(") - (text == ")" and depth > 0)
            if text[0] in "\n \t" or (not depth and text in (",]}:" if self.flow_level else ":")):
                break
            if not depth and text[0] in ")`\"'[":
                self._shielded_until = piece.end()
        return super().scan_plain()


@dataclass
class _Item:
    """A parsed value before aliases are expanded."""

    place: Place
    text: str | None = None
    quoted: bool = False
    children: list[_Item] | None = None
    entries: dict[str, tuple[Place, _Item]] = field(default_factory=dict)


class _Reader:
    def __init__(self, text: str, name: str) -> None:
        self.document = Document(name, text=text)
        self.parser: Any = _Parser(text)
        self.anchors: dict[str, _Item] = {}
        self.values = 0
        self.characters = 0

    def place(self, mark: Any) -> Place:
        return Place(self.document.name, mark.line + 1, mark.column + 1)

    def read(self) -> Document:
        self.parser.get_event()
        if self.parser.check_event(yaml.StreamEndEvent):
            raise SpecregError(
                "the spec is empty; `specreg init DATA` writes one to start from",
                Place(self.document.name, 1, 1),
            )
        self.parser.get_event()
        top = self.item(0)
        self.parser.get_event()
        if not self.parser.check_event(yaml.StreamEndEvent):
            place = self.place(self.parser.peek_event().start_mark)
            raise SpecregError("a second document starts here; keep one spec in a file", place)
        if not top.entries:
            message = "a spec is a list of `key: value` lines, starting with `specreg: 1`"
            raise SpecregError(message, top.place)
        self.values = 0
        self.document.values = self.expand(top, (), None)
        return self.document

    def count(self, depth: int, place: Place, values: int = 1) -> None:
        self.values += values
        if depth > limits.SPEC_DEPTH:
            message = f"the nesting is past the limit of {limits.SPEC_DEPTH} levels; flatten it"
            raise SpecregError(message, place)
        if self.values > limits.SPEC_VALUES or self.characters > limits.SPEC_BYTES:
            raise SpecregError(
                f"with its aliases expanded, the spec is past the limit of {limits.SPEC_VALUES:,} "
                f"values or {limits.SPEC_BYTES:,} characters; repeat less, or split it",
                place,
            )

    def item(self, depth: int) -> _Item:
        event = self.parser.get_event()
        item = _Item(self.place(event.start_mark))
        self.count(depth, item.place)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                message = f"no finished anchor `&{event.anchor}` comes before this alias"
                raise SpecregError(f"{message}; define it above, or quote the text", item.place)
            return self.anchors[event.anchor]
        if event.tag not in (None, _TEXT_TAG):
            message = f"a spec is data, so the YAML tag '{event.tag}' is not allowed"
            raise SpecregError(f"{message}; remove it, or quote the text", item.place)
        if isinstance(event, yaml.ScalarEvent):
            item.text = event.value.encode(errors="replace").decode()
            item.quoted = bool(event.style or event.tag)
        elif isinstance(event, yaml.SequenceStartEvent):
            item.children = []
            while not self.parser.check_event(yaml.SequenceEndEvent):
                item.children.append(self.item(depth + 1))
            self.parser.get_event()
        else:
            self.mapping(item, depth)
        if event.anchor:
            self.anchors[event.anchor] = item
        return item

    def mapping(self, item: _Item, depth: int) -> None:
        merged: list[_Item] = []
        while not self.parser.check_event(yaml.MappingEndEvent):
            key, value = self.item(depth + 1), self.item(depth + 1)
            if key.text is None:
                raise SpecregError("a key must be a name; quote it if it has brackets", key.place)
            if key.text == "<<" and not key.quoted:
                merged += value.children or [value]
            elif key.text in item.entries:
                first = item.entries[key.text][0].line
                message = f"the key '{key.text}' is repeated (first on line {first}); keep one"
                self.document.problems.append(Problem(message, key.place))
            else:
                item.entries[key.text] = (key.place, value)
        self.parser.get_event()
        for other in merged:
            if not other.entries:
                raise SpecregError("`<<` takes an alias of a mapping; give it one", other.place)
            self.count(depth, item.place, len(other.entries))
            for name, entry in other.entries.items():
                item.entries.setdefault(name, entry)

    def expand(self, item: _Item, path: KeyPath, key: Place | None) -> Any:
        self.characters += len(item.text or "")
        self.count(len(path), item.place)
        self.document.marks[path] = Mark(item.place, key, item.text, item.quoted)
        if item.text is not None:
            return item.text if item.quoted else _scalar(item.text)
        if item.children is not None:
            return [self.expand(child, (*path, i), None) for i, child in enumerate(item.children)]
        entries = item.entries.items()
        return {name: self.expand(value, (*path, name), place) for name, (place, value) in entries}


def _scalar(text: str) -> Any:
    number = text.replace("−", "-")
    if _INTEGER.fullmatch(number):
        return int(number)
    if _NUMBER.fullmatch(number) and math.isfinite(float(number)):
        return plain_number(float(number))
    return _WORDS.get(text.lower(), text)


def parse_yaml(text: str, name: str) -> Document:
    """Raises SpecregError for broken YAML. A repeated key is recorded in the document."""
    text = re.sub(r"\r\n?", "\n", text)
    try:
        return _Reader(text, name).read()
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        place = Place(name, mark.line + 1, mark.column + 1) if mark else Place(name)
        start = f" from line {error.context_mark.line + 1}" if error.context_mark else ""
        context = f" ({error.context}{start})" if error.context else ""
        mend = "check the indentation and brackets, and quote text that holds `:`, `#` or quotes"
        if "'\\t'" in (error.problem or ""):
            mend = "indent with spaces, not tabs"
        message = f"this is not valid YAML: {error.problem}{context}; {mend}"
        raise SpecregError(message, place) from None
    except yaml.reader.ReaderError as error:
        place = Place(name, text.count("\n", 0, error.position) + 1)
        raise SpecregError("the spec holds a control character; remove it", place) from None
    except (OverflowError, ValueError) as error:
        if isinstance(error, SpecregError):
            raise
        message = "an escape in quoted text is no character; put the text in single quotes"
        raise SpecregError(message, Place(name)) from None
