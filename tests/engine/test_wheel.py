"""The wheel holds all that a run needs."""

import os
import subprocess
import sys
import zipfile


def test_the_wheel_runs_the_demo_from_another_folder(specs, tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=specs.parent, check=True, capture_output=True)
    (wheel,) = tmp_path.glob("*.whl")
    zipfile.ZipFile(wheel).extractall(tmp_path / "site")
    code = "import sys, specreg.cli as c; print(c.__file__); sys.exit(c.main(sys.argv[1:]))"
    done = subprocess.run(
        [sys.executable, "-c", code, "run", specs / "prefectures.yaml", "--out", "record"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path / "site"), "PATH": ""},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith(str(tmp_path / "site"))
    assert "27.3575 + 0.00252144 X1 + 0.0001796585 X5 + 4.823529 X13" in done.stdout  # equation 42
