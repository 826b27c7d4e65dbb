"""The report, the plots and the notebook display, with labels that try to be more than text."""

import base64
import html
import io
import json
import os
import re
import shutil
import subprocess
import warnings
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import specreg

SCRIPT = '</title><script>top.hit=1</script><img src=x onerror="top.hit=1">'
MATH = r"$\nocommand{$ 50%"
JAPANESE = "公務員数"
NAMES = {"y": JAPANESE, "x": f"<b>{MATH}", "z": "=1+1", "noise": "_hidden"}
SPECS = {
    "subset": {
        "regressors": [{"always": ["+" + NAMES["z"]], "why": SCRIPT}, {"any_of": [NAMES["x"]]}]
    },
    "degree": {"variable": NAMES["x"], "degree": {"q": 2}},
    "constancy": {"regressors": [NAMES["x"]]},
    "prescreen": {"search": {"transform": "ramp", "variable": NAMES["x"]}},
    "panel": {"columns": list(NAMES.values()), "hypothesis": {"phi0": 0}},
}


def hostile(procedure, **more):
    random = np.random.default_rng(2)
    x, z, noise = random.normal(size=(3, 40))
    frame = pd.DataFrame({"y": 2 * x + z + noise, "x": x, "z": z, "noise": noise}).rename(
        columns=NAMES
    )
    dependent = {} if procedure == "panel" else {"dependent": JAPANESE}
    spec = {"specreg": 1, "procedure": procedure, "title": SCRIPT, "why": SCRIPT, **dependent}
    return specreg.run(spec | SPECS[procedure] | more, frame)


def plot_texts(page):
    pictures = [base64.b64decode(found) for found in re.findall(r'base64,([^"]*)', page)]
    return " ".join(text for svg in pictures for text in ElementTree.fromstring(svg).itertext())


@pytest.mark.parametrize("procedure", SPECS)
def test_users_text_stays_text_in_each_report(procedure):
    result = hostile(procedure)
    page = result.to_html()
    assert not re.search("<script|<b>|<img src=x|could not be drawn", page)
    assert SCRIPT in html.unescape(page) and JAPANESE in page
    assert JAPANESE in plot_texts(page) or MATH in plot_texts(page)
    assert not re.search(r"(?m)(^|,)=", result.export("csv"))
    assert "<b>" not in result.export("markdown")
    assert r"\nocommand" not in result.export("latex")


def test_the_report_runs_from_the_conclusion_to_the_provenance(original):
    page = html.unescape((original / "report.html").read_text(encoding="utf-8"))
    order = [
        "4 candidates",
        "exactly one of: log(Girth) (positive); area (positive)",
        "Volume grows with the trunk's section.",
        ">Evidence<",
        "<img",
        ">Notes<",
        ">Provenance<",
        json.loads((original / "manifest.json").read_text())["data"]["sha256"],
    ]
    places = [page.index(text) for text in order]
    assert places == sorted(places)
    assert all(
        link.startswith(("#", "data:")) for link in re.findall(r'(?:src|href)="([^"]*)', page)
    )


def test_steps_share_the_record_and_say_that_they_are_conditional(tmp_path, forger):
    result = hostile("subset", then=[{"procedure": "constancy"}])
    result.save(tmp_path / "record")
    page = (tmp_path / "record" / "report.html").read_text(encoding="utf-8")
    assert "conditional on that selection" in page.partition("</header>")[0]
    assert "Then, step 1: constancy" in page
    with pytest.raises(specreg.SpecregError, match="save the whole result"):
        result.then[0].save(tmp_path / "step")
    assert "LMPI" in result.export("csv", "then1_tests")
    forger(tmp_path / "record").json(
        "result.json", lambda r: r["then"][0]["result"]["lmpi"].update(p_value=0.5)
    )
    assert "then[0].result.lmpi.p_value" in specreg.verify(tmp_path / "record").failure


def test_the_report_python_and_a_notebook_have_the_same_plots(original, result):
    def names(page):
        return re.findall(r'<img alt="(\w+)"', page)

    figures = result.plot()
    assert "funnel" in figures
    assert names((original / "report.html").read_text(encoding="utf-8")) == list(figures)
    assert names(result._repr_html_()) == names(figures._repr_html_()) == list(figures)
    assert result.plot("funnel")._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(specreg.SpecregError, match="did you mean 'funnel'"):
        result.plot("funel")


def test_a_users_own_style_does_not_reach_the_report(result, original):
    import matplotlib

    with matplotlib.rc_context({"text.usetex": True, "axes.grid": True, "savefig.bbox": "tight"}):
        page = result.to_html()
    recorded = (original / "report.html").read_text(encoding="utf-8")
    assert re.findall("<img.*", page) == re.findall("<img.*", recorded)


def test_japanese_labels_have_glyphs(needed):
    needed(
        "no Japanese font",
        shutil.which("fc-list") and subprocess.check_output(["fc-list", ":lang=ja"]),
    )
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for figure in hostile("degree").plot().values():
            figure.savefig(io.BytesIO(), format="png")


INSPECTOR = """<iframe src="record/report.html" style="width: 700px" onload="
  const page = this.contentDocument, root = page.documentElement;
  document.querySelector('pre').textContent = JSON.stringify({
    hit: Boolean(top.hit), scripts: page.scripts.length, title: page.querySelector('h1').innerText,
    drawn: [...page.images].map(image => image.naturalWidth > 0), text: page.body.innerText,
    overflow: root.scrollWidth > root.clientWidth,
    requests: this.contentWindow.performance.getEntriesByType('resource').length,
  })"></iframe><pre></pre>"""


def test_a_browser_shows_the_report_and_prints_it(tmp_path, needed):
    names = (os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    browser = needed("no Chromium", next(filter(None, map(shutil.which, names)), None))
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--disable-background-networking", "--disable-component-update"]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)

    def chromium(page, *more):
        command = [browser, *flags, f"--user-data-dir={tmp_path / 'profile'}", *more, page.as_uri()]
        return subprocess.run(command, capture_output=True, check=True, timeout=180).stdout.decode()

    result = hostile("subset")
    result.save(tmp_path / "record")
    (tmp_path / "inspector.html").write_text(INSPECTOR)
    dom = chromium(tmp_path / "inspector.html", "--allow-file-access-from-files", "--dump-dom")
    seen = json.loads(html.unescape(re.search("<pre>(.*)</pre>", dom, re.DOTALL)[1]))
    assert JAPANESE in seen["text"] and MATH in seen.pop("text")
    drawn = [True] * len(result.plot())
    assert seen == {
        "hit": False,
        "scripts": 0,
        "title": SCRIPT,
        "drawn": drawn,
        "overflow": False,
        "requests": 0,
    }
    chromium(tmp_path / "record" / "report.html", f"--print-to-pdf={tmp_path / 'report.pdf'}")
    assert 2 <= len(re.findall(rb"/Type /Page\b", (tmp_path / "report.pdf").read_bytes())) <= 6
