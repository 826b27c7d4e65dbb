"""A small analysis, its record, and the edits that a dishonest author could make to it."""

import hashlib
import json
import os
import shutil

import pytest

import specreg

SPEC = """\
specreg: 1
procedure: subset
title: Timber in black cherry trees
data: trees.csv
dependent: log(Volume)
derive: {area: Girth^2}
regressors:
  - one_of: [+log(Girth), +area]
    why: Volume grows with the trunk's section.
  - any_of: [+log(Height)]
tests: {t: 0.05, jarque_bera: 0.01}
"""


class Forger:
    """Edits a record, then mends the manifest's hashes unless told not to."""

    def __init__(self, folder):
        self.folder = folder

    def replace(self, name, old, new, rehash=True):
        path = self.folder / name
        text = path.read_text(encoding="utf-8")
        assert old in text
        path.write_bytes(text.replace(old, new).encode())
        if rehash:
            self.rehash()

    def json(self, name, edit, rehash=True):
        path = self.folder / name
        content = json.loads(path.read_text(encoding="utf-8"))
        edit(content)
        path.write_text(json.dumps(content, indent=1) + "\n", encoding="utf-8")
        if rehash and name != "manifest.json":
            self.rehash()

    def rehash(self):
        def mend(manifest):
            for name in manifest["files"]:
                content = (self.folder / name).read_bytes()
                manifest["files"][name] = hashlib.sha256(content).hexdigest()
            if manifest["data"]["kind"] == "file" and manifest["data"]["file"]:
                manifest["data"]["sha256"] = manifest["files"][manifest["data"]["file"]]

        self.json("manifest.json", mend)

    def claim_another_release(self):
        self.json("manifest.json", lambda manifest: manifest["software"].update(specreg="0.0.9"))


@pytest.fixture(scope="session")
def project(specs, tmp_path_factory):
    """A folder with spec.yaml and its data. Tests only read it."""
    folder = tmp_path_factory.mktemp("project")
    shutil.copy(specs / "data" / "trees.csv", folder)
    (folder / "spec.yaml").write_text(SPEC, encoding="utf-8")
    return folder


@pytest.fixture(scope="session")
def result(project):
    return specreg.run(project / "spec.yaml")


@pytest.fixture(scope="session")
def original(result, tmp_path_factory):
    folder = tmp_path_factory.mktemp("original") / "record"
    result.save(folder)
    return folder


@pytest.fixture
def record(original, tmp_path):
    return shutil.copytree(original, tmp_path / "record")


@pytest.fixture
def forge(record):
    return Forger(record)


@pytest.fixture
def forger():
    return Forger


@pytest.fixture
def no_plots(monkeypatch):
    """Drawing is most of a record's cost, and many tests do not look at it."""
    monkeypatch.setattr("specreg.report.plots.available", lambda outcome: [])


@pytest.fixture
def contents():
    """Every file under a folder, with its bytes."""

    def read(folder):
        files = (path for path in sorted(folder.rglob("*")) if path.is_file())
        return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}

    return read


@pytest.fixture(scope="session")
def needed():
    """`needed(what, found)` skips a test that lacks a tool, except in CI, where it fails."""

    def check(what, found):
        if not found:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(
                f"{what}: run scripts/setup-report"
            )
        return found

    return check
