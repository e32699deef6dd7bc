"""Sets up a private environment beside this file, then runs an xlrisk command in it.

python run.py new fgm -o fgm.xlsx     any xlrisk command
python run.py test [PYTEST OPTIONS]   the test suite
python run.py lint                    ruff and mypy
python run.py bench [TOPIC ...]       the benchmarks, beside their peers
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def install(extra: str) -> None:
    """Install the project, unless this pyproject.toml has been installed here already."""
    stamp = ENVIRONMENT / f"installed{extra}"
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    if stamp.exists() and stamp.read_text() == wanted:
        return
    print(f"Installing xlrisk into {ENVIRONMENT} (first run only)", file=sys.stderr)
    if not PYTHON.exists():
        venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    if subprocess.call([PYTHON, "-m", "pip", "install", "--quiet", "--editable", f".{extra}"], cwd=ROOT):
        sys.exit("The installation failed: pip's message is above.")
    stamp.write_text(wanted)


def module(*arguments: str, folder: Path | None = ROOT) -> int:
    return subprocess.call([PYTHON, "-m", *arguments], cwd=folder)


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 (this file runs before pip can check the version)
        sys.exit("xlrisk needs Python 3.11 or later.")
    command = arguments[0] if arguments else ""
    install({"test": "[dev]", "lint": "[dev]", "bench": "[bench]"}.get(command, ""))
    if command == "test":
        return module("pytest", "-n", "auto", *arguments[1:])
    if command == "lint":
        return module("ruff", "check", ".") or module("ruff", "format", "--check", ".") or module("mypy")
    if command == "bench":
        return module("benchmarks", *arguments[1:])
    return module("xlrisk", *arguments, folder=None)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
