"""The bytes of a text file as UTF-8, by what the file itself shows."""

from __future__ import annotations

import codecs
import re
from contextlib import suppress

from specreg.data.cells import quoted
from specreg.errors import Place, SpecregError

_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
)
# Windows writes these supersets under the names that people know.
_WINDOWS = {"shift_jis": "cp932", "gb2312": "gbk", "euc_kr": "cp949"}
_OTHERS = ("windows-1252", "windows-1250", "windows-1251", "shift-jis", "gbk", "euc-kr")
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19]")
_RUN = re.compile(r"[^\x00-\x7f]+")
_WESTERN_RUN = re.compile(r"[À-ÖØ-öø-ÿŒœŠšŽžºªµ€£¥¢°±²³§©®™·×«»¡¿¼½¾‘’“”„–—…•‰´\xa0]{1,3}")
_SAMPLE_RUNS = 2_000


def as_utf8(data: bytes, stated: str | None, file: str) -> tuple[bytes, list[str]]:
    """The text with LF line ends and no byte-order mark, and a sentence if it was not UTF-8."""
    # A byte-order mark is proof, whatever the spec says.
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if data.startswith(codecs.BOM_UTF8):
        data, marked = data[len(codecs.BOM_UTF8) :], "UTF-8"
    if stated and marked and not _codec(stated, file).startswith(marked.lower()):
        raise SpecregError(
            f"the file starts with the mark of {marked}, but the spec says `encoding: {stated}`; "
            "remove that key",
            Place(file),
        )
    name = marked or stated or _detect(data, file)
    codec = _codec(name, file)
    if not (codec == "utf-8" and data.isascii()):
        data = _decode(data, codec, name, file).encode(errors="replace")
    _refuse_binary(data, file)
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    inferred = [] if stated or name == "UTF-8" else [f"Read the file as {name} text."]
    return data.removesuffix(b"\x1a"), inferred


def _codec(name: str, file: str) -> str:
    with suppress(LookupError, ValueError):
        codec = codecs.lookup(name).name
        # Only true encodings of text, not such codecs as zlib or unicode_escape.
        if "a,\\".encode(codec).decode(codec) == "a,\\" and not re.search(
            "escape|idna|puny", codec
        ):
            return _WINDOWS.get(codec, codec)
    raise SpecregError(
        f"'{name}' is not an encoding; use one such as utf-8, windows-1252 or shift-jis",
        Place(file),
    )


def _decode(data: bytes, codec: str, name: str, file: str) -> str:
    try:
        return data.decode(codec)
    except UnicodeError as error:
        before = data[: getattr(error, "start", 0)].decode("latin-1")
        line = max(before.count("\n"), before.count("\r")) + 1
        raise SpecregError(
            f"line {line} is not valid {name} text; save the file as UTF-8, or give its "
            "`encoding` under `data`",
            Place(file, line),
        ) from None


def _refuse_binary(data: bytes, file: str) -> None:
    head = data[:8192]
    if len(_CONTROL.findall(head)) > 0.02 * len(head) or head.count(0) > len(head) / 2:
        raise SpecregError(
            "this is not a text file, nor an Excel, Stata, SPSS or Parquet file; "
            "save the data in one of those formats",
            Place(file),
        )


def _detect(data: bytes, file: str) -> str:
    even, odd = data[0:4096:2], data[1:4096:2]
    for zeros, others, name in ((odd, even, "UTF-16LE"), (even, odd, "UTF-16BE")):
        if zeros.count(0) > len(zeros) / 2 and others.count(0) < len(others) / 20:
            return name
    if data.isascii():
        return "UTF-8"
    try:
        data.decode()
    except UnicodeDecodeError as error:
        _refuse_binary(data, file)
        return _code_page(data, error.start, file)
    return "UTF-8"


def _code_page(data: bytes, first_bad: int, file: str) -> str:
    lenient = data.decode(errors="replace")
    valid = sum(len(run.replace("\ufffd", "")) for run in _runs_of(lenient))
    broken = sum(run.count("\ufffd") for run in _runs_of(lenient))
    western, japanese = _looks_western(data), _japanese_run(data)
    if valid <= broken or japanese > 2:
        if japanese > 1 or (japanese and not western):
            return "Shift-JIS"
        if western and not japanese:
            return "Windows-1252"
    line = max(data.count(b"\n", 0, first_bad), data.count(b"\r", 0, first_bad)) + 1
    if valid > broken:
        raise SpecregError(
            f"line {line} is not UTF-8, although other text in the file is; retype that line, "
            "or give the file's `encoding` under `data`",
            Place(file, line),
        )
    cells = re.split(rb'[\r\n,;\t"]', data[max(first_bad - 40, 0) : first_bad + 40])
    cell = next(cell for cell in cells if not cell.isascii())
    readings = []
    for name in _OTHERS:
        with suppress(UnicodeError):
            readings.append(f"{quoted(cell.decode(_codec(name, file)))} in {name}")
    raise SpecregError(
        f"the file is not UTF-8 and does not show its encoding; set `encoding` under `data`, or "
        f"save it as UTF-8. Line {line} reads {', '.join(readings) or 'in no usual encoding'}",
        Place(file, line),
    )


def _matches(text: str) -> list[re.Match[str]]:
    return [match for match, _ in zip(_RUN.finditer(text), range(_SAMPLE_RUNS), strict=False)]


def _runs_of(text: str) -> list[str]:
    return [match[0] for match in _matches(text)]


def _looks_western(data: bytes) -> bool:
    """Western text has an accent here and there, inside words of plain letters."""
    try:
        text = data.decode("cp1252")
    except UnicodeDecodeError:
        return False

    def fits(match: re.Match[str]) -> bool:
        before, after = text[match.start() - 1 : match.start()], text[match.end() : match.end() + 1]
        if not _WESTERN_RUN.fullmatch(match[0]) or (match[0] in "’”" and before in '\n,;\t"'):
            return False
        # ¹, ³ and the like inside a word are Polish or Czech letters in another code page.
        if before.isalpha() and after.isalpha() and re.search("[£¥±²³¼½¾¿©®]", match[0]):
            return False
        return sum(map(str.isalpha, match[0])) < 2 or before.isalpha() or after.isalpha()

    matches = _matches(text)
    return sum(map(fits, matches)) >= 0.9 * len(matches)


def _japanese_run(data: bytes) -> int:
    """The longest run of Japanese if Shift-JIS gives mostly kana and everyday kanji, else 0."""
    try:
        text = data.decode("cp932")
    except UnicodeDecodeError:
        return 0
    matches = _matches(text)
    encoded = [character.encode("cp932") for match in matches for character in match[0]]
    everyday = sum(len(pair) == 2 and pair[0] <= 0x98 for pair in encoded)
    # The apostrophe of "don’t" and its t also make a kanji.
    in_words = all(len(m[0]) == 1 and text[m.start() - 1 : m.start()].isalpha() for m in matches)
    return max(len(m[0]) for m in matches) if everyday >= 0.6 * len(encoded) and not in_words else 0
