from pathlib import Path

import pytest

import specreg

EXAMPLES = sorted((Path(__file__).parents[2] / "specs").glob("*.yaml"))
# Some of the functions that must have had their say on an example.
PEERS = {
    "prefectures": {"lm", "AIC", "rstudent", "tseries::jarque.bera.test", "lm on all candidates"},
    "degree-cars": {"anova, poly", "predict.lm"},
    "constancy-nile": {"urca::ur.kpss", "strucchange::gefp", "mgcv::psum.chisq", "nlme::gls"},
    "prescreen-nile": {"strucchange::Fstats"},
    "prescreen-stagnant": {"segmented"},
    "prescreen-puromycin": {"nls"},
    "panel-price-levels": {"urca::ur.df", "p.adjust"},
}


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_r_agrees_with_every_example(bridge, path):
    found = specreg.crosscheck(path)
    assert found.mismatches == []
    assert found.passed
    assert PEERS.get(path.stem, set()) <= {check.function for check in found.checks}
    assert [item for item in found.unchecked if item.reason.startswith("R failed")] == []
