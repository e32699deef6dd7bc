"""The wheel, built from the source archive as a release is, and used away from the checkout."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from xlrisk.workbook.templates import templates

ROOT = Path(__file__).resolve().parent.parent
MAIN_JOB = """
import xlrisk, xlrisk_udfs
from xlrisk.cli import main
print(xlrisk.__file__, xlrisk_udfs.__file__, sep="\\n")
for command in ("new", "new fgm", "calc fgm.xlsx --set theta=0.8 --set level=0.99", "install -o ."):
    assert main(command.split()) == 0
"""


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    subprocess.run([sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT], check=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as archive:
        yield archive


def test_the_wheel_holds_both_packages_whole_and_nothing_else(wheel):
    sources = {
        path.relative_to(package.parent).as_posix()
        for package in (ROOT / "xlrisk", ROOT / "udfs/xlrisk_udfs")
        for path in package.rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    }
    assert {name for name in wheel.namelist() if ".dist-info/" not in name} == sources
    assert any(name.endswith("/LICENSE") for name in wheel.namelist())
    (entry_points,) = (name for name in wheel.namelist() if name.endswith("entry_points.txt"))
    assert b"xlrisk = xlrisk.cli:main" in wheel.read(entry_points)


def test_the_wheel_has_its_templates_and_runs_the_main_job(wheel, tmp_path):
    wheel.extractall(site := tmp_path / "site")
    environment = os.environ | {"PYTHONPATH": str(site)}
    done = subprocess.run(
        [sys.executable, "-c", MAIN_JOB], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    lines = done.stdout.splitlines()
    assert all(Path(line).is_relative_to(site) for line in lines[:2])
    assert templates().keys() <= {line.partition(" ")[0] for line in lines}
    assert "20.957" in done.stdout
    assert (tmp_path / "xlrisk_addin.xlam").exists()
