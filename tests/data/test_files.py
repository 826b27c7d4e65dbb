"""Layouts, file formats and bad files."""

import contextlib
import gzip
import os
import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from specreg import SpecregError
from specreg.data import delimited
from specreg.data.read import read_file


def test_rows_keep_their_lines(read):
    table = read('Title\n\nx,memo\n1,a\n\n2,"two\nlines"\n3,c\n\nSource: Office\n')
    assert (list(table.row_ids), table.row_word, table.source) == ([4, 6, 8], "line", "data.csv")
    assert table.inferred[1:] == [
        "Skipped line 1 as text above the header: 'Title'.",
        "Skipped line 10 as notes below the table: 'Source: Office'.",
    ]


def test_a_plain_file_needs_no_inference(read):
    table = read("year,y,g\n2000,1.5,a\n2001,NA,b\n2002,3,a\n")
    table.times("year"), table.values("y"), table.values("g")
    assert table.inferred == []


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("x\n1\n\n3\n\n", {}, [1, None, 3]),
        ("x\n1,5\n2,25\n", {}, [1.5, 2.25]),
        ("Flow of the river\n\nx\n1\n2\n", {}, [1, 2]),
        ("Report, 2020\n\nname,x\na,1\nb,2\n", {}, [1, 2]),
        ("Annual report, first part\nname,x\na,1\nb,2\nc,3\n", {}, [1, 2, 3]),
        ("Unit:,euro\nname,x\na,1\nb,2\nc,3\n", {}, [1, 2, 3]),
        ("name,x\na,1\nb,2\nSource: Office, 2020\n", {}, [1, 2]),
        ("name,x\na,1\nb,2\n\nCompiled by the Office, 2020\n", {}, [1, 2]),
        ("n,x\n1,1\n2,2\nRounded to whole numbers, and provisional\n", {}, [1, 2]),
        ("name,x\na,1\nb,2\n\nc,3\nSaint Vincent and the Grenadines,4\n", {}, [1, 2, 3, 4]),
        ("name,x,z\na,1,1\nb,2,2\nc,,\n", {}, [1, 2, None]),
        ("state,x\nND,1\nOH,2\nSD,3\n", {}, [1, 2, 3]),
        ("year,x\n,$\n2000,1\n2001,2\n", {}, [1, 2]),
        ("z,x\nkg,m\n5,1\n6,2\n", {}, [1, 2]),
        ("# x,y\n1,2\n3,4\n", {}, [1, 3]),
        ("name,x\n#1,1\n#2,2\n*3,3\n", {}, [1, 2, 3]),
        ("year,x,z\n2000,1,1\n2001,2,2\n2002,,\n", {}, [1, 2, None]),
        ("name,x\nTotal,6\na,1\nb,2\nc,3\n", {}, [1, 2, 3]),
        ("name,x\nTotal,7\na,1\nb,2\nc,3\n", {}, [7, 1, 2, 3]),
        ("sex,x\nmen,1\nTotal,1\nmen,2\nTotal,4\n", {}, [1, 1, 2, 4]),
        ("x,memo\n1,a;b\n2,c;d\n", {}, [1, 2]),
        ("x,memo\n1,5\" disk\n2,3\" disk\n", {}, [1, 2]),
        ("x,,\n1,2,3\n4,5,6\n7,8,9\n", {}, [1, 4, 7]),
        ("x:y\n1:2\n3:4\n", {"separator": ":"}, [1, 3]),
        ("a,b\n9,9\nx,y\n1,2\n", {"header": 3}, [1]),
        ("x,y\nkg,7\n1,2\n3,4\n5,6\n", {"first_row": 3, "last_row": 4}, [1, 3]),
        ("1.5,2\n3,4\n", {"header": False, "names": {"2": "x"}}, [2, 4]),
        ("x,x\n1,2\n", {"names": {"1": "first"}}, [2]),
        ("X,x\n1,2\n", {}, [2]),
    ],
)  # fmt: skip
def test_layouts(content, options, expected, read, plain):
    assert plain(read(content, **options).values("x")) == expected


def test_a_wide_file_has_numbers_for_names(read):
    content = '"Data Source","Indicators",\n\nname,code,2000,2001,2002,\n'
    table = read(content + "Chad,TD,..,..,..,\nMali,ML,1,2,3,\nTogo,TG,4,5,6,\n")
    assert (table.names, table.n) == (("name", "code", "2000", "2001", "2002"), 3)


def test_names_match_but_for_case_and_spaces(read):
    table = read("Price  Level,GDP\n1,2\n")
    assert (table.find("price_level"), table.find("pricelevel")) == ("Price Level", None)
    assert table.inferred == ["Took 'price_level' to mean the column 'Price Level'."]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "data.csv: the file is empty"),
        (" \n,,\n", {}, "the file is empty"),
        ("x,y\n", {}, "data.csv:1: there are no rows"),
        ("1.5,2\n3,4\n", {}, "data.csv:1: .*`header: false`"),
        ("x,y,x\n1,2,3\n", {}, r"data.csv:1: .*columns 1, 3.*`names: \{3: new_name\}`"),
        ("X,y, X \n1,2,3\n", {}, "more than one column"),
        ("x,y,z\n1,2,3\n4,5\n7,8,9\n", {}, "data.csv:3: line 3 has 2 cells where the header has 3"),
        ("x,y,z\n1,2,3\n4,5,6\n7,8", {}, "line 4 has 2 cells"),
        ("x,y\n1,2\n1,234,5\n7,8\n", {}, "line 3 has 3 cells.*quotation marks"),
        ("x,y,z\n1,2,3\n1,234,5,\n7,8,\n", {}, "line 3 has 4 cells"),
        ("x,y,\n1,2,\n1,234,5,\n7,8,\n", {}, "line 3 has 4 cells"),
        ("x,y\n1,5,2,5\n3,5,4,5\n", {}, "line 2 has 4 cells"),
        ('x,y\n1,a\n2,"b\n3,c\n4,d\n', {}, "quotation mark on line 3"),
        ('x,y\n1,a\n2,"b\n3,c\n4,"d\n5,e\n', {}, "quotation mark on line 3"),
        ("g,x\na,1\nb,2\nc,3\nMean,2\n", {}, "`last_row: 4` to leave it out or `last_row: 5`"),
        ("g,x\na,1\nb,2\nc,3\n\nmean,2\nsd,1\n", {}, "line 6 is labelled 'mean'.*`last_row: 4`"),
        ("x,y\né,é\n".encode() + b"\xe9,1\n", {}, "line 3 is not UTF-8"),
        (b"x,y\n1,\xe9\n", {"encoding": "utf-8"}, "data.csv:2: line 2 is not valid utf-8"),
        ("x\n1\n", {"encoding": "zlib"}, "not an encoding"),
        ("x\n1\n", {"encoding": "rot13"}, "not an encoding"),
        ("x\n1\n".encode("utf-16"), {"encoding": "cp1252"}, "mark of UTF-16"),
        ("x\n1\n", {"separator": "ab"}, "one character"),
        ("x\n1\n", {"sheet": 1}, "`sheet` does not apply"),
        ("x\n1\n", {"header": 9}, "leave no rows"),
        ("x\n1\n", {"names": {"2": "y"}}, "from 1 to 1"),
        (bytes(range(256)) * 9, {}, "not a text file"),
        (gzip.compress(b"x\n1\n", mtime=0), {}, "compressed"),
        ("<!DOCTYPE html><p>Not found", {}, "web page"),
        ('[{"x": 1}]', {}, "JSON"),
    ],
)  # fmt: skip
def test_refusals(content, options, message, read):
    with pytest.raises(SpecregError, match=message):
        read(content, **options).values("x")


def test_only_regular_files_are_opened(tmp_path):
    os.mkfifo(tmp_path / "pipe.csv")
    (tmp_path / "sales.csv").touch()
    for name, message in [
        ("pipe.csv", "not a regular file"),
        (".", "a folder"),
        ("sale.csv", "did you mean 'sales.csv'"),
        ("https://example.invalid/a.csv", "not fetched"),
        ("a" * 5000, "cannot be read"),
        ("a\0b", "not a valid path"),
    ]:
        with pytest.raises(SpecregError, match=message):
            read_file(tmp_path / name, {})


@pytest.mark.parametrize("suffix", ["xlsx", "dta", "sav", "parquet"])
def test_a_file_that_was_cut_short(suffix, tmp_path, read):
    frame, path = pd.DataFrame({"x": np.sqrt(np.arange(900.0))}), tmp_path / f"whole.{suffix}"
    writers = {"xlsx": frame.to_excel, "dta": frame.to_stata, "parquet": frame.to_parquet}
    writers.get(suffix, lambda path: pyreadstat.write_sav(frame, path))(path)
    for size in (40, path.stat().st_size // 2):
        with pytest.raises(SpecregError, match="damaged"):
            read(path.read_bytes()[:size], name=f"cut.{suffix}")


def test_sheet_rows_merged_labels_and_stored_numbers(tmp_path, plain):
    book = openpyxl.Workbook()
    for row in [[], ["unit", "x", "y"], ["a", 1.234, 1], [None, "2,5", "oops"], ["b", 3, 3]]:
        book.active.append(row)
    book.active.merge_cells("A3:A4")
    book.save(tmp_path / "a.xlsx")
    table = read_file(tmp_path / "a.xlsx", {"decimal": ","})
    assert plain(table.labels("unit")) == ["a", "a", "b"]
    assert plain(table.values("x")) == [1.234, 2.5, 3]
    with pytest.raises(SpecregError, match=r"a.xlsx:4: 'oops' in column 'y', row 4"):
        table.values("y")


def test_text_with_a_point_among_stored_numbers_is_ambiguous(tmp_path):
    pd.DataFrame({"x": [5, "1.234", 7]}).to_excel(tmp_path / "a.xlsx")
    with pytest.raises(SpecregError, match="row 3, is ambiguous"):
        read_file(tmp_path / "a.xlsx", {}).values("x")


def test_a_stray_cell_in_the_far_corner_of_a_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "x", 1
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(SpecregError, match="delete the stray cells"):
        read_file(tmp_path / "a.xlsx", {})


@pytest.mark.parametrize("suffix", ["dta", "sav"])
def test_value_labels(suffix, tmp_path, plain):
    frame = pd.DataFrame(
        {"size": [3, 1, 2, 9], "age": [30, 99, 40, 50], "iso": ["NA", "", "ZA", "BW"]}
    )
    labels = {"size": {1: "small", 2: "medium", 3: "large", 9: "refused"}, "age": {99: "refused"}}
    path = tmp_path / f"a.{suffix}"
    getattr(pyreadstat, f"write_{suffix}")(frame, path, variable_value_labels=labels)
    table = read_file(path, {})
    assert table.values("size").levels == ("small", "medium", "large", "refused")
    assert plain(table.values("age")) == [30, 99, 40, 50]
    assert "only some of the values have labels" in table.inferred[0]
    assert plain(table.values("iso")) == ["NA", None, "ZA", "BW"]
    table = read_file(path, {"missing": "refused"})
    assert plain(table.values("size")) == ["large", "small", "medium", None]
    assert plain(table.values("age")) == [30, None, 40, 50]


@pytest.mark.parametrize(
    ("odd_line", "message"),
    [("1,oops", "line 502, is not a number"), ("1", "line 502 has 1 cell"), ('1,"2', "line 502")],
)
def test_a_fault_in_the_middle_of_a_long_file_names_its_line(odd_line, message, read, monkeypatch):
    monkeypatch.setattr(delimited, "ARROW_BYTES", 0)
    monkeypatch.setattr(delimited, "ARROW_LINES", 0)
    monkeypatch.setattr(delimited, "EDGE_BYTES", 100)
    with pytest.raises(SpecregError, match=message):
        read("n,x\n" + "1,2\n" * 499 + f"\n{odd_line}\n" + "3,4\n" * 500).values("x")


def test_a_small_file_loads_neither_pandas_nor_arrow(tmp_path):
    (tmp_path / "a.csv").write_text("t;x\n1999Q1;1,5\n1999Q2;2\n")
    code = (
        "import pathlib, sys; from specreg.data.read import read_file;"
        "table = read_file(pathlib.Path(sys.argv[1]), {}); table.values('x'); table.times('t');"
        "print({'pandas', 'pyarrow'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", code, tmp_path / "a.csv"]
    assert subprocess.run(command, capture_output=True, text=True).stdout == "set()\n"


PIECES = [*'\n\n\n\n,,,,;\t "#%.-()\r\0é', "x", "y", "Total", "NA", "1", "2.5", "1,234", "1e400"]
PIECES += ["1999Q1", "2000", "2020-01-31", "01/02/03", " 25:00", "Jan-99", "9" * 20, "Source:"]
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "decimal": st.sampled_from(".,"),
        "header": st.sampled_from([False, True, 2]),
        "dates": st.sampled_from(["dmy", "ymd"]),
        "frequency": st.sampled_from(["annual", "weekly", "business_daily", "consecutive"]),
        "missing": st.sampled_from([1, "x"]),
    },
)


@settings(max_examples=400)
@given(st.lists(st.sampled_from(PIECES), max_size=60).map("".join) | st.binary(), OPTIONS)
def test_any_file_gives_a_table_or_our_own_error(read, content, options):
    with contextlib.suppress(SpecregError):
        table = read(content, **options)
        for name in table.names:
            for ask, field in (
                (table.labels, "codes"),
                (table.times, "period"),
                (table.values, ""),
            ):
                with contextlib.suppress(SpecregError):
                    answer = ask(name)
                    assert len(getattr(answer, field or "codes", answer)) == table.n
