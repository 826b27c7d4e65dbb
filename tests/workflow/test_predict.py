"""New data are read with the meanings that the spec gave the fitted data."""

import numpy as np
import pandas as pd
import pytest

import specreg


def test_missing_codes_and_percentages_carry_over(subset, tmp_path):
    (tmp_path / "old.csv").write_text("y,rate,k\n3,1%,1\n5.1,2%,2\n6.9,3%,3\n-9,4%,4\n11,5%,5\n")
    (tmp_path / "new.csv").write_text("rate\n4%\n-99\n")
    options = {"percent": "fraction", "missing": {"y": -9, "rate": -99}, "text": "k"}
    result = specreg.run(subset(["rate"], data={"file": tmp_path / "old.csv", **options}))
    result.save(tmp_path / "record")
    line = np.polyfit([0.01, 0.02, 0.03, 0.05], [3, 5.1, 6.9, 11], 1)
    for source in (result, tmp_path / "record"):
        first, second = specreg.predict(source, tmp_path / "new.csv").median
        assert first == pytest.approx(np.polyval(line, 0.04))
        assert np.isnan(second)


def test_extrapolation_warns(subset, frame):
    result = specreg.run(subset(["a"]), frame)
    with pytest.warns(specreg.ExtrapolationWarning, match="a is outside the fitted range"):
        assert result.predict(pd.DataFrame({"a": [0, 99]})).extrapolated.tolist() == [False, True]
