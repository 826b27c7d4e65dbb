"""One table, saved in each way that people save it, gives the clean file's result."""

import codecs
import csv
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyreadstat
import pytest

import specreg
from specreg.data import delimited

HEADER = ["year", "region", "sales", "price", "change"]
SPEC = {
    "specreg": 1,
    "procedure": "subset",
    "time": "year",
    "dependent": "sales",
    "regressors": [{"always": ["region", "price", "change"]}],
}


def make_rows(names=("north", "south", "west")):
    rng = np.random.default_rng(3)
    rows = [
        [1990 + i, names[i % 3], *np.round(rng.normal((5000, 5, 0), (2000, 1, 3)), 2).tolist()]
        for i in range(18)
    ]
    rows[4][3] = None
    return rows


ROWS = make_rows()


def text(rows=ROWS, header=HEADER, number=str, missing="", **dialect):
    def cell(value):
        return missing if value is None else number(value) if type(value) is float else value

    out = io.StringIO()
    cells = [header, *([cell(value) for value in row] for row in rows)]
    csv.writer(out, **{"lineterminator": "\n", **dialect}).writerows(cells)
    return out.getvalue()


def comma(value, thousands=""):
    return f"{value:,}".translate({ord(","): thousands, ord("."): ","})


def each_line(change, content=None):
    return "".join(change(line) + "\n" for line in (content or text()).splitlines())


def with_line(at, line):
    lines = text().splitlines()
    return "\n".join([*lines[:at], line, *lines[at:]]) + "\n"


def fit(data, **options):
    spec = SPEC | ({"data": options} if options else {})
    model = specreg.run(spec, data=data).to_dict()["result"]["models"][0]
    return {name: own["estimate"] for name, own in model["coefficients"].items()}, model["sigma"]


@pytest.fixture
def saved(tmp_path):
    def run(content, name="data.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return run


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    path = tmp_path_factory.mktemp("clean") / "data.csv"
    path.write_text(text())
    return fit(path)


def test_the_clean_file_gives_the_least_squares_fit(clean):
    rows = [row for row in ROWS if None not in row]
    design = [[1, row[1] == "south", row[1] == "west", *row[3:]] for row in rows]
    expected = np.linalg.lstsq(np.array(design, float), [row[2] for row in rows])[0]
    assert list(clean[0].values()) == pytest.approx(expected, rel=1e-10)


TOTALS = "Total,," + ",".join(f"{sum(row[j] or 0 for row in ROWS):.2f}" for j in (2, 3, 4))
FORMS = {
    "UTF-8 mark": codecs.BOM_UTF8 + text().encode(),
    "UTF-16": text().encode("utf-16"),
    "UTF-16 big-endian": codecs.BOM_UTF16_BE + text().encode("utf-16-be"),
    "UTF-16 unmarked": text().encode("utf-16-le"),
    "UTF-32": text().encode("utf-32"),
    "Excel's Unicode text": text(delimiter="\t", lineterminator="\r\n").encode("utf-16"),
    "CRLF": text(lineterminator="\r\n"),
    "CR": text(lineterminator="\r"),
    "CR CR LF": text(lineterminator="\r\r\n"),
    "mixed line ends": text().replace("\n", "\r\n", 5),
    "no last line end": text().rstrip(),
    "DOS end mark": text() + "\x1a",
    "tabs": text(delimiter="\t"),
    "bars": text(delimiter="|"),
    "aligned with spaces": text(delimiter=" ", missing="NA").replace(" ", "   "),
    "semicolons": text(delimiter=";"),
    "sep= line": "sep=;\n" + text(delimiter=";"),
    "decimal commas": text(delimiter=";", number=comma),
    "quoted decimal commas": text(number=comma),
    "thousands commas": text(number="{:,}".format),
    "thousands points": text(delimiter=";", number=lambda v: comma(v, ".")),
    "thousands spaces": text(delimiter=";", number=lambda v: comma(v, "\u202f")),
    "thousands apostrophes": text(number=lambda v: f"{v:,}".replace(",", "’")),
    "Unicode minus": text().replace("-", "−"),
    "bracketed negatives": text(number=lambda v: f"({-v})" if v < 0 else v),
    "trailing minus": text(number=lambda v: f"{-v}-" if v < 0 else v),
    "percent": text(number="{}%".format),
    "percent after a space": text(delimiter=";", number=lambda v: comma(v) + "\xa0%"),
    "dollars": text(number=lambda v: f"{'-' * (v < 0)}${abs(v):,}"),
    "exponents": text(number="{:.8E}".format),
    "full-width digits": text().translate({48 + digit: 0xFF10 + digit for digit in range(10)}),
    "all quoted": text(quoting=csv.QUOTE_ALL),
    "spaces around cells": text().replace(",", " , "),
    "spaces before quotes": text(quoting=csv.QUOTE_ALL).replace(",", ", "),
    "empty rows": "\n\n" + with_line(7, "") + "\n\n",
    "a row of spaces": with_line(3, "   "),
    "rows of separators": with_line(7, ",,,,") + ",,,,\n,,,,\n",
    "empty columns": each_line(lambda line: "," + line.replace(",", ",,", 1) + ",,"),
    "a separator after each row of data": each_line(lambda line: line + "," * line[0].isdigit()),
    "a title": "Sales by region\n\n" + text(),
    "a padded title": "Sales by region,,,,\n,,,,\n" + text(),
    "a title with commas": "Sales, prices, and changes, 1990 to 2007\n" + text(),
    "a title, with semicolons": "Umsatz, 2020\n" + text(delimiter=";", number=comma),
    "export details": "# Exported: 2024-01-31\nSource:,Office\nUnit:,euro\n" + text(),
    "group names": "when,where,money,money,money\n" + text(),
    "a row of units": with_line(1, ",,EUR,EUR/kg,%"),
    "a comment": with_line(9, "# revised from here on"),
    "notes": text() + "\nSource: Statistical Office, 2020\n* provisional\nPrices include tax.\n",
    "a note right below": text() + "Figures for 2007 are provisional,,,,\n",
    "totals": text() + TOTALS + "\n",
    "unlabelled totals": text() + TOTALS.removeprefix("Total") + "\n",
    "totals and notes": text() + TOTALS + "\n\nNote: rounded\n",
    "a code fence": "```csv\n" + text() + "```\n",
    "header in capitals": text(header=[name.upper() for name in HEADER]),
    "header with spaces": text(header=[f" {name.title()}\xa0" for name in HEADER]),
    "pandas's index": pd.DataFrame(ROWS, columns=HEADER).to_csv(),
    "R's row names": text(
        [[f"r{i}", *row] for i, row in enumerate(ROWS)], delimiter="\t", missing="NA"
    ),
    "junk in an unused column": text([[*row, "1?" * row[0]] for row in ROWS], [*HEADER, "memo"]),
    "an unused name twice": text([[*row, 1, 2] for row in ROWS], [*HEADER, "z", "z"]),
    "reversed rows": text(ROWS[::-1]),
    "reversed columns": text([row[::-1] for row in ROWS], HEADER[::-1]),
    **{f"missing as {mark}": text(missing=mark) for mark in ["NA", ".", "..", "#N/A", " ", "n.a."]},
}


@pytest.mark.parametrize("form", FORMS)
def test_text_file(form, saved, clean):
    assert fit(saved(FORMS[form])) == clean


@pytest.mark.parametrize("form", FORMS)
def test_the_reader_of_long_files_agrees(form, read, plain, monkeypatch):
    def contents():
        table = read(FORMS[form])
        return [plain(table.values(name)) for name in HEADER], list(table.row_ids), table.inferred

    short = contents()
    monkeypatch.setattr(delimited, "ARROW_BYTES", 0)
    monkeypatch.setattr(delimited, "ARROW_LINES", 0)
    monkeypatch.setattr(delimited, "EDGE_BYTES", 130)
    assert contents() == short


@pytest.mark.parametrize(
    ("encoding", "names", "said"),
    [
        ("cp1252", ("Genève", "São Paulo", "Zürich"), "Windows-1252"),
        ("cp1252", ("Côte d’Ivoire", "Côte d’Or", "O’Hare"), "Windows-1252"),
        ("cp932", ("北海道", "東京", "沖縄"), "Shift-JIS"),
        ("cp932", ("あきた", "カナガワ", "髙知"), "Shift-JIS"),
    ],
)
def test_code_page(encoding, names, said, saved):
    expected = fit(saved(text(make_rows(names))))
    assert f"region[{names[2]}]" in expected[0]
    path = saved(text(make_rows(names)).encode(encoding))
    assert fit(path) == expected
    assert said in str(specreg.plan(SPEC, data=path))
    assert any(said in note for note in specreg.run(SPEC, data=path).to_dict()["notes"])


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("windows-1251", ("Казань", "Москва", "Омск")),
        ("windows-1250", ("Białystok", "Wrocław", "Łódź")),
        ("gbk", ("上海", "北京", "广州")),
        ("euc-kr", ("대구", "부산", "서울")),
    ],
)
def test_another_code_page_needs_the_key(encoding, names, saved):
    expected = fit(saved(text(make_rows(names))))
    path = saved(text(make_rows(names)).encode(encoding))
    with pytest.raises(specreg.SpecregError, match=f"`encoding`.*in {encoding}"):
        fit(path)
    assert fit(path, encoding=encoding) == expected


def workbook(path, *sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for number, rows in enumerate(sheets):
        sheet = book.create_sheet(f"Sheet {number + 1}")
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


TABLE = [HEADER, *ROWS]
SHEETS = {
    "plain": [TABLE],
    "offset": [[[], *([None, *row] for row in TABLE)]],
    "title and notes": [[["Sales"], [], *TABLE, [], ["Source: Office"]]],
    "a sheet of notes first": [[["Read me"], ["Updated", 2024]], TABLE],
    "numbers as text": [[[None if cell is None else str(cell) for cell in row] for row in TABLE]],
    "some as text": [
        [*TABLE[:5], *([comma(c) if type(c) is float else c for c in row] for row in TABLE[5:])]
    ],
    "#N/A": [[["#N/A" if cell is None else cell for cell in row] for row in TABLE]],
}


@pytest.mark.parametrize("form", SHEETS)
def test_workbook(form, tmp_path, clean):
    assert fit(workbook(tmp_path / "data.xlsx", *SHEETS[form])) == clean


def test_opendocument(tmp_path, clean):
    def cell(value):
        if isinstance(value, int | float):
            return f'<table:table-cell office:value-type="float" office:value="{value}"/>'
        words = f"<text:p>{value or ''}</text:p>"
        return f'<table:table-cell office:value-type="string">{words}</table:table-cell>'

    rows = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in TABLE)
    with zipfile.ZipFile(tmp_path / "data.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="a">{rows}</table:table>')
    assert fit(tmp_path / "data.ods") == clean


def test_two_sheets_with_tables_need_the_key(tmp_path, clean):
    path = workbook(tmp_path / "data.xlsx", TABLE[:12], TABLE)
    with pytest.raises(specreg.SpecregError, match=r"'Sheet 1', 'Sheet 2'.*`sheet: "):
        fit(path)
    assert fit(path, sheet="sheet 2") == fit(path, sheet=2) == clean
    with pytest.raises(specreg.SpecregError, match="no sheet 'Shet 2'; did you mean 'Sheet 2'"):
        fit(path, sheet="Shet 2")


WRITERS = {
    "data.dta": lambda frame, path: frame.to_stata(path, write_index=False, version=118),
    "old.dta": lambda frame, path: frame.to_stata(path, write_index=False, version=114),
    "labelled.dta": lambda frame, path: frame.astype({"region": "category"}).to_stata(path),
    "data.sav": pyreadstat.write_sav,
    "data.zsav": lambda frame, path: pyreadstat.write_sav(frame, path, compress=True),
    "data.parquet": lambda frame, path: frame.to_parquet(path),
    "indexed.parquet": lambda frame, path: frame.set_index("year").to_parquet(path),
    "parquet.csv": lambda frame, path: frame.to_parquet(path),
    "text.xls": lambda frame, path: frame.to_csv(path, sep="\t"),
}


@pytest.mark.parametrize("name", WRITERS)
def test_other_format(name, tmp_path, clean):
    WRITERS[name](pd.DataFrame(ROWS, columns=HEADER), tmp_path / name)
    assert fit(tmp_path / name) == clean


FRAMES = {
    "pandas": lambda frame: frame,
    "nullable": lambda frame: frame.convert_dtypes(),
    "Arrow dtypes": lambda frame: frame.convert_dtypes(dtype_backend="pyarrow"),
    "objects": lambda frame: frame.astype(object),
    "sparse": lambda frame: frame.astype({"price": pd.SparseDtype(float)}),
    "categorical": lambda frame: frame.astype({"region": "category"}),
    "named index": lambda frame: frame.set_index("year"),
    "two indexes": lambda frame: frame.set_index(["region", "year"]),
    "polars": pl.from_pandas,
    "lazy polars": lambda frame: pl.from_pandas(frame).lazy(),
    "polars categorical": lambda f: pl.from_pandas(f[::-1]).cast({"region": pl.Categorical}),
    "Arrow": lambda frame: pl.from_pandas(frame).to_arrow(),
    "lists": lambda frame: dict(zip(HEADER, map(list, zip(*ROWS, strict=True)), strict=True)),
    "arrays": lambda frame: {name: frame[name].to_numpy() for name in frame},
    "series": dict,
}


@pytest.mark.parametrize("form", FRAMES)
def test_frame(form, clean):
    assert fit(FRAMES[form](pd.DataFrame(ROWS, columns=HEADER))) == clean
