"""Tables as CSV, Markdown and LaTeX, and predictions from a record."""

import csv
import io
import json
import re
import shutil
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st
from markdown_it import MarkdownIt

import specreg
from specreg.cli import main
from specreg.report import exports
from specreg.report.document import Grid, StdError

HOSTILE = [
    "<script>alert(1)</script>",
    "![x](x.png) **bold** `code` a|b &amp; _x_",
    r"\input{secret} $x^2$ 50% & #1 ~ [2cm]",
    '=HYPERLINK("x")',
    "@SUM(A1)",
    "\t+1+1",
    "a;=1+1",
    "two\nlines\\",
]
texts = st.sampled_from(HOSTILE) | st.text(
    st.sampled_from('ab1 \n\\|*_`<>&[]()!#~=+-@;,"$:.'), max_size=12
)


def grid(text):
    return Grid("t", text, (text, "n"), [(text, -1.5)])


@given(texts)
def test_markdown_renders_as_the_text_itself(text):
    tokens = MarkdownIt().enable(["table", "strikethrough"]).parse(exports.as_markdown(grid(text)))
    cells = [token.children for token in tokens if token.type == "inline"][-4:]
    assert {child.type for cell in cells for child in cell} == {"text"}
    plain = " ".join(text.split())
    assert ["".join(c.content for c in cell) for cell in cells] == [plain, "n", plain, "-1.5"]


@given(texts, st.sampled_from(",;\t"))
def test_no_csv_cell_starts_a_formula(text, separator):
    for row in csv.reader(
        io.StringIO(exports.as_csv(Grid("t", "", (text,), [(text,)]))), delimiter=separator
    ):
        for cell in row:
            assert not cell.lstrip().startswith(tuple("=+-@")) or float(cell) is not None


@given(texts)
def test_latex_holds_no_command_of_the_users(text):
    row = exports.as_latex(grid(text)).splitlines()[5].removesuffix(r" & $-1.5$ \\")
    escapes = r"\\[&%$#_{}]|\\text(backslash|ascii\w+|less|greater|bar)\{\}|"
    escapes += r"\{[][*`]?\}|\\texttt\{\\char34\}"
    assert not re.search(r"[][\\&%$#_{}~^<>|*]", re.sub(escapes, "", row))


def test_latex_compiles(result, tmp_path, needed):
    needed("no LaTeX", shutil.which("pdflatex"))
    tables = result.export("latex") + "\n".join(exports.as_latex(grid(text)) for text in HOSTILE)
    document = rf"\documentclass{{article}}\begin{{document}}{tables}\end{{document}}"
    (tmp_path / "paper.tex").write_text(document, encoding="utf-8")
    command = ["pdflatex", "-halt-on-error", "-no-shell-escape", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, stdin=subprocess.DEVNULL)
    assert done.returncode == 0, done.stdout[-1000:]


def test_numbers_suit_each_format():
    table = Grid("t", "λ", ("", "a"), [("x", -1 / 3e7), ("", StdError(0.25)), ("n", 1200)])
    assert exports.as_csv(table) == f",a\nx,{-1 / 3e7!r}\nx (std. error),0.25\nn,1200\n"
    lines = exports.as_latex(table).splitlines()
    assert lines[0] == r"% $\lambda$"
    assert lines[5:8] == [
        r"x & $-3.333333\times10^{-8}$ \\",
        r" & $(0.25)$ \\",
        r"n & $1{,}200$ \\",
    ]


def test_the_top_models_stand_side_by_side(original, cli):
    # R: summary(lm(log(Volume) ~ log(Girth) + log(Height), trees)), and without log(Height)
    rows = {
        row[0]: row[1:]
        for row in csv.reader(io.StringIO(cli("export", original, "--table", "models").out))
    }
    assert rows[""][:2] == ["model 1", "model 2"]
    assert [float(cell) for cell in rows["log(Girth)"][:2]] == pytest.approx(
        [1.98265, 2.19997], 1e-5
    )
    assert float(rows["log(Height) (std. error)"][0]) == pytest.approx(0.20444, 1e-4)
    assert rows["log(Height)"][1] == ""


def test_each_table_gets_a_file_outside_the_record(original, result, cli, tmp_path):
    assert cli("export", original, "--format", "latex", "--out", tmp_path).status == 0
    assert (tmp_path / "models.tex").read_text(encoding="utf-8") == result.export("latex", "models")
    assert cli("export", original, "--out", tmp_path).status == 0
    assert (tmp_path / "models.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    assert "inside a record" in cli("export", original, "--out", original / "tables").err
    assert "did you mean 'models'" in cli("export", original, "--table", "model").err
    with pytest.raises(specreg.SpecregError, match="csv, markdown, latex"):
        result.export("docx")


def test_a_record_predicts_as_r_does(original, cli, tmp_path, r):
    new = tmp_path / "new.csv"
    new.write_text("Girth,Height\n12,75\n30,80\n")
    expected = r(
        "unname(predict(lm(log(Volume) ~ log(Girth), trees), data.frame(Girth = c(12, 30)),"
        ' interval = "prediction", level = 0.9))'
    )
    done = cli("predict", original, new, "--model", 2, "--level", 0.9, "--csv")
    rows = list(csv.DictReader(io.StringIO(done.out)))
    for row, wanted in zip(rows, expected, strict=True):
        assert [float(row[key]) for key in ("median", "lower", "upper")] == pytest.approx(wanted)
    assert [row["extrapolated"] for row in rows] == ["FALSE", "TRUE"]
    assert "Extrapolation" in done.err
    assert json.loads(cli("predict", original, new, "--json").out)["extrapolated"] == [False, True]
    assert cli("predict", original, new, "--model", 9).status == 2
    with pytest.warns(specreg.ExtrapolationWarning):
        specreg.predict(original, new)


def test_an_ascii_terminal_gets_words_for_symbols_but_a_file_stays_whole(original, monkeypatch):
    def output(*arguments):
        monkeypatch.setattr("sys.stdout", stream := io.TextIOWrapper(io.BytesIO(), "ascii"))
        assert main([str(argument) for argument in arguments]) == 0
        return stream.buffer.getvalue().decode()

    text = output("run", original / "resolved.yaml")
    assert "R^2" in text and "-----" in text and "\\u" not in text
    assert "R²" in output("export", original, "--table", "models")
