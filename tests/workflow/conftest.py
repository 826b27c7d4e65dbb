import numpy as np
import pandas as pd
import pytest

from specreg.spec.load import load_file


@pytest.fixture
def prefectures(specs):
    """The example's spec as a dict, free to change."""
    spec = load_file(specs / "prefectures.yaml").values
    return spec | {"data": str(specs / "data" / "prefectures.csv")}


@pytest.fixture
def frame():
    """y rests on a and, weakly, on b."""
    rng = np.random.default_rng(5)
    frame = pd.DataFrame(rng.normal(size=(60, 4)), columns=[*"abcd"])
    return frame.assign(y=10 + frame.a + 0.25 * frame.b + rng.normal(size=60), t=range(60))


@pytest.fixture
def subset():
    def spec(regressors, **keys):
        top = {"specreg": 1, "procedure": "subset", "dependent": "y"}
        return top | {"regressors": regressors} | keys

    return spec
