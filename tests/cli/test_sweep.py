import csv
import math
import socket
from pathlib import Path

import openpyxl
import pytest
import xlsxwriter

from xlrisk.cli import main
from xlrisk.workbook.sweep import runners
from xlrisk.workbook.sweep.job import Job

GRID = ["--vary", "mean=1:3:1", "--vary", "level=90%,99%"]
EXPECTED = [-mean * math.log(tail) for mean, tail in [(2, 0.01), *((m, t) for m in (1, 2, 3) for t in (0.1, 0.01))]]


@pytest.fixture(autouse=True)
def _book(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cells = {
        "mean": 2,
        "level": 0.99,
        "result": '=XR_VAR(XR_MODEL("exponential","mean",mean),level)',
        "_simulated": '=XR_TVAR(XR_MODEL("exponential","mean",mean),level,"method=simulation, scenarios=2000")',
        "_random": "=mean*RAND()",
        "_foreign": "=MYMACRO(mean)",
        "_hidden": "=SUM(A3:A3)",
    }
    with xlsxwriter.Workbook("book.xlsx") as book:
        sheet = book.add_worksheet("S")
        for row, (name, content) in enumerate(cells.items(), 1):
            sheet.write(f"A{row}", content)
            book.define_name(name, f"=S!$A${row}")


def sweep(*arguments):
    return main(["sweep", "book.xlsx", "-o", "out.csv", *arguments])


def column(name):
    with open("out.csv", encoding="utf-8-sig", newline="") as file:
        cells = [row[name] for row in csv.DictReader(file)]
    return cells if name in ("Scenario", "Status") else [float(cell) if cell else None for cell in cells]


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_a_grid_gives_the_closed_form_and_leaves_the_workbook_alone(jobs):
    before = Path("book.xlsx").read_bytes()
    assert sweep(*GRID, "--jobs", jobs) == 0
    assert column("result") == pytest.approx(EXPECTED)
    assert Path("book.xlsx").read_bytes() == before
    assert sorted(path.name for path in Path().iterdir()) == ["book.xlsx", "out.csv"]


def test_a_dask_cluster_gives_the_same():
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, **local) as cluster:
        assert sweep(*GRID, "--scheduler", cluster.scheduler_address) == 0
        assert cluster.scheduler.n_tasks > 6
    assert column("result") == pytest.approx(EXPECTED)


def test_an_absent_scheduler_is_named(monkeypatch, capsys):
    pytest.importorskip("distributed")
    monkeypatch.setattr(runners, "_PATIENCE", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        assert sweep(*GRID, "--scheduler", f"tcp://127.0.0.1:{silent.getsockname()[1]}") == 1
    assert "no Dask scheduler answers" in capsys.readouterr().err
    assert [path.name for path in Path().iterdir()] == ["book.xlsx"]


@pytest.mark.parametrize("output", ["_simulated", "_random"])
def test_scenarios_share_their_random_numbers(output):
    assert sweep("--vary", "mean=1,4", "--outputs", output) == 0
    base, *others = column(output)
    assert others == pytest.approx([base / 2, base * 2], rel=1e-12)


def test_a_refused_scenario_has_no_number_even_behind_a_sum(capsys):
    assert sweep("--vary", "level=0.9,99,0.5", "--outputs", "_hidden") == 1
    assert column("_hidden")[1:] == [pytest.approx(2 * math.log(10)), None, pytest.approx(2 * math.log(2))]
    assert "scenario 2: S!A3: #XR! level" in capsys.readouterr().err


def test_text_in_place_of_a_number_is_named_as_the_cause():
    Path("in.csv").write_text("Scenario,mean,Remarks\nOdd,n/a,ask\nGood,1,\n")
    assert sweep("--scenarios", "in.csv") == 1
    assert column("Status")[1:] == ['S!A1: "n/a" is text, and the cell held a number.', "OK"]


def test_a_misspelt_heading_is_not_passed_over(capsys):
    Path("in.csv").write_text("Scenario,mean,levle\nA,1,0.9\n")
    assert sweep("--scenarios", "in.csv") == 1
    assert "Did you mean level?" in capsys.readouterr().err


def test_an_interrupted_sweep_keeps_what_it_finished_and_goes_on(monkeypatch):
    run, done = Job.run, []

    def interrupted_once(job, changes):
        done.append(changes)
        if len(done) == 4:
            raise KeyboardInterrupt
        return run(job, changes)

    monkeypatch.setattr(Job, "run", interrupted_once)
    assert sweep(*GRID, "--jobs", "1") == 130
    assert column("result")[:3] == pytest.approx(EXPECTED[:3])
    assert column("Status")[-1] == "not run"
    assert sweep(*GRID, "--jobs", "1") == 0
    assert column("result") == pytest.approx(EXPECTED)
    assert len(done) == 6 + 1


@pytest.mark.parametrize(
    "content",
    [
        b"Scenario,mean,level\nDear,1500.5,\nMild,,0.9\n",
        'Stresses\n\nSCENARIO;Mean;Level;Notes\nDear;"1.500,5";;été\n\nMild;;90 %;\n'.encode("cp1252"),
        "No.\tName\tmean\tlevel\r\n1\tDear\t1,500.5\t\r\n2\tMild\t\t90%\r\n".encode("utf-16"),
    ],
)
def test_a_table_of_scenarios_as_people_save_it(content):
    Path("in.csv").write_bytes(content)
    assert sweep("--scenarios", "in.csv") == 0
    assert column("Scenario") == ["Base", "Dear", "Mild"]
    assert column("result")[1:] == pytest.approx([1500.5 * math.log(100), 2 * math.log(10)])


def test_the_workbook_has_a_tornado_and_lines():
    assert main(["sweep", "book.xlsx", "--vary", "mean=+-50%", "--vary", "level=0.9,0.999", "--one-at-a-time"]) == 0
    book = openpyxl.load_workbook("book_sweep.xlsx")
    assert [chart.tagname for chart in book["Charts"]._charts] == ["barChart", "lineChart", "lineChart"]
    bars = list(book["Chart data"].iter_rows(min_row=2, max_row=3, min_col=2, max_col=3, values_only=True))
    assert bars == [pytest.approx((-math.log(100), math.log(100)))] * 2


def test_names_that_look_like_formulas_stay_text():
    Path("in.csv").write_text("Scenario,mean\n=A1,1\n@risk,3\n")
    assert main(["sweep", "book.xlsx", "--scenarios", "in.csv"]) == sweep("--scenarios", "in.csv") == 0
    book = openpyxl.load_workbook("book_sweep.xlsx")
    assert book["Results"]["A3"].value == "=A1"
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"]
    assert column("Scenario")[1:] == ["'=A1", "'@risk"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "The inputs are mean, level"),
        (["--vary", "mean=1:2"], "FROM:TO:STEP"),
        (["--vary", "mean=0:1:1e-9"], "the limit is"),
        (["--vary", "level=0,9,0,99"], "put ; between values"),
        (["--vary", "mean=1,2", "--vary", "S!A1=3"], "the same input"),
        (["--vary", "result=1,2"], "is not an input"),
        (["--vary", "mean=1,2", "--outputs", "_foreign"], "does not have the function MYMACRO"),
        (["--vary", "mean=1,2", "-o", "book.xlsx"], "a file that the sweep reads"),
    ],
)
def test_refusals_write_nothing(capsys, arguments, message):
    assert sweep(*arguments) == 1
    assert message in capsys.readouterr().err
    assert [path.name for path in Path().iterdir()] == ["book.xlsx"]
