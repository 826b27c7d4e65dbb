"""A record says how far its result can be trusted: a search cut short, and R's opinion."""

import json
from dataclasses import replace

import numpy as np
import pytest

import specreg
from specreg.rbridge.findings import Check, CrossCheck

pytestmark = pytest.mark.usefixtures("no_plots")


def search(terms, time_limit):
    columns = np.random.default_rng(4).normal(size=(terms + 1, 60))
    data = {f"x{j}": column for j, column in enumerate(columns)}
    spec = {"specreg": 1, "procedure": "subset", "dependent": "x0"}
    spec["regressors"] = [{"any_of": list(data)[1:]}]
    return specreg.run(spec | {"search": {"method": "enumeration", "time_limit": time_limit}}, data)


def test_a_search_cut_short_never_passes_as_exact(tmp_path, cli, forger):
    record = tmp_path / "record"
    search(15, 1e-9).save(record)
    assert json.loads((record / "manifest.json").read_text())["proven"] is False
    assert '<p class="warning">Not proven' in (record / "report.html").read_text(encoding="utf-8")
    assert "Not proven" in cli("export", record).err
    assert "not proven" in cli("diff", record, record).out
    assert "not proven" in specreg.verify(record).failure
    forge = forger(record)
    forge.json("manifest.json", lambda manifest: manifest.update(proven=True))
    assert "not proven" in specreg.verify(record).failure
    exact = {"proven": True, "stopped": None, "bound": None, "gap": None}
    forge.json("result.json", lambda result: result["result"]["search"].update(exact))
    forge.claim_another_release()
    found = specreg.verify(record)
    assert found.result.proven and "on the rerun" in found.failure


def test_a_slower_machine_is_not_held_to_the_authors_time_limit(tmp_path, forger):
    search(13, 12345).save(tmp_path / "record")
    forge = forger(tmp_path / "record")
    for name in ("spec.yaml", "resolved.yaml"):
        forge.replace(name, "12345", "1.0e-09")
    forge.json("result.json", lambda result: result["spec"]["search"].update(time_limit=1e-9))
    forge.claim_another_release()
    assert specreg.verify(tmp_path / "record").passed


@pytest.mark.parametrize("agrees", [True, False])
def test_the_report_shows_the_cross_check(agrees, result, tmp_path):
    check = Check("model", "residuals", 31, 0.1234567, 0.1234567, "lm", True, 0, 1e-8, True)
    checks = (replace(check, passed=agrees),)
    crosscheck = CrossCheck("subset", agrees, "4.2.2", {"lmtest": "0.9"}, (), checks, ())
    result.save(tmp_path / "record", crosscheck=crosscheck)
    page = (tmp_path / "record" / "report.html").read_text(encoding="utf-8")
    assert "0.1234567" in page and "lmtest 0.9" in page
    assert ("R differs" in page.partition("</header>")[0]) != agrees
    found = specreg.verify(tmp_path / "record")
    assert found.passed and bool(found.cautions) != agrees
    result.save(tmp_path / "record", crosscheck=crosscheck, confidential=True)
    assert "0.1234567" not in (tmp_path / "record" / "crosscheck.json").read_text()
