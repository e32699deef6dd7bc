"""The manual's commands run, and print what it says they do."""

import re
import shlex
import shutil
from pathlib import Path

from xlrisk.cli import main

ROOT = Path(__file__).parents[1]


def rounded(line):
    return re.sub(r"\d+\.\d+", lambda number: f"{float(number[0]):.2f}", " ".join(line.split()))


def test_the_walkthrough(tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    steps = re.findall(r"```console\n\$ xlrisk (.*?)\n(.*?)```", (ROOT / "docs" / "walkthrough.md").read_text(), re.S)
    assert steps
    for command, quoted in steps:
        assert main(shlex.split(command)) == 0
        printed = [rounded(line) for line in capsys.readouterr().out.splitlines()]
        for line in quoted.splitlines():
            assert rounded(line) in printed
