import numpy as np
import pytest

from specreg.data.read import read_file
from specreg.data.table import Categories


@pytest.fixture
def read(tmp_path):
    """`read("x,y\\n1,2\\n", decimal=",")`: text or bytes as a file, read with these `data` keys."""

    def run(content, name="data.csv", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_file(path, options)

    return run


@pytest.fixture
def column(read):
    """`column(["1,5", "2"])`: a table whose column `x` holds these cells, beside a counter."""

    def run(cells, separator=",", **options):
        rows = [f'{number}{separator}"{cell}"' for number, cell in enumerate(cells)]
        return read("\n".join([f"n{separator}x", *rows]), **options)

    return run


@pytest.fixture
def plain():
    """Numbers or categories as a list, with None for missing."""

    def run(values):
        if isinstance(values, Categories):
            return [values.levels[code] if code >= 0 else None for code in values.codes]
        return [None if np.isnan(value) else value for value in values.tolist()]

    return run
