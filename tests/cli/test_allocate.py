import csv
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from xlrisk.cli import main

EXAMPLE = Path(__file__).parents[2] / "examples" / "scenarios.csv"


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "run.csv"
    path.write_text('Sim,=A1,"Fire, gross"\n1,1,2\n2,10,0\n3,4,16\n4,0,1\n')
    return str(path)


def test_the_example_is_allocated_as_the_mean_of_its_worst_rows(capsys):
    assert main(["allocate", str(EXAMPLE), "--level", "99%"]) == 0
    printed = capsys.readouterr()
    losses = np.loadtxt(EXAMPLE, delimiter=",", skiprows=1)[:, 1:]
    expected = losses[np.argsort(losses.sum(axis=1))[-20:]].mean(axis=0)
    figures = np.array([line.split()[1:4] for line in printed.out.splitlines()[3:]], dtype=float)
    np.testing.assert_allclose(figures[:, 2], [*expected, expected.sum()], atol=1e-3)
    np.testing.assert_allclose(figures[:-1, 1], np.sort(losses, axis=0)[-20:].mean(axis=0), atol=1e-3)
    assert "column 1 (Scenario)" in printed.err


def test_names_stay_text_in_both_kinds_of_output(table, tmp_path):
    for name in ("out.csv", "out.xlsx"):
        assert main(["allocate", table, "--level", "0,5", "-o", str(tmp_path / name)]) == 0
    rows = list(csv.reader((tmp_path / "out.csv").read_text("utf-8-sig").splitlines()))
    assert [(row[0], float(row[3])) for row in rows[1:]] == [("'=A1", 7), ("Fire, gross", 8), ("Total", 15)]
    sheet = openpyxl.load_workbook(tmp_path / "out.xlsx").active
    assert (sheet["A4"].value, sheet["A4"].data_type, sheet["D4"].value) == ("=A1", "s", 7)


@pytest.mark.parametrize("principle", ["cte", "var", "covariance", "proportional", "shapley"])
def test_one_column_takes_all_under_any_principle(table, capsys, principle):
    assert main(["allocate", table, "--level", "0.5", "--columns", '"fire, gross"', "--principle", principle]) == 0
    assert float(capsys.readouterr().out.split()[-2]) == (1 if principle == "var" else 9)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--level", "99"], "--level: 99 is not between 0 and 1"),
        (["--level", "0.5", "--columns", "Motor"], 'no column "Motor"'),
        (["--level", "0.5", "-o", "out.txt"], "must end in"),
        (["--level", "0.5", "-o", "run.csv"], "table of scenarios itself"),
    ],
)
def test_refusals(table, tmp_path, monkeypatch, capsys, flags, message):
    monkeypatch.chdir(tmp_path)
    assert main(["allocate", table, *flags]) == 1
    assert message in capsys.readouterr().err
