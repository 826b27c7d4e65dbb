import pytest

import specreg


@pytest.fixture(scope="session")
def spec():
    """A prescreen spec for `y`, as a dict."""

    def make(search, **keys):
        return {"specreg": 1, "procedure": "prescreen", "dependent": "y", "search": search, **keys}

    return make


@pytest.fixture(scope="session")
def fit(spec):
    """`fit(frame, search, regressors=...)`: the result."""
    return lambda frame, search, **keys: specreg.run(spec(search, **keys), frame)
