import math
import zipfile

import openpyxl
import pytest

from xlrisk.cli import main
from xlrisk.workbook.templates import templates


def stored(path, name):
    book = openpyxl.load_workbook(path, data_only=True)
    ((sheet, cell),) = book.defined_names[name].destinations
    return book[sheet][cell].value


@pytest.fixture
def own(tmp_path):
    """A user's workbook, as a script writes it."""
    book = openpyxl.Workbook()
    for row in (["Mean", 2], ["Level", 0.99], ["VaR", '=XR_VAR(XR_MODEL("exponential","mean",B1),level)']):
        book.active.append(row)
    for name, cell in {"mean": "$B$1", "level": "$B$2", "result": "$B$3"}.items():
        book.defined_names[name] = openpyxl.workbook.defined_name.DefinedName(name, attr_text=f"Sheet!{cell}")
    book.save(tmp_path / "own.xlsx")
    return tmp_path / "own.xlsx"


def test_new_lists_every_template(capsys):
    assert main(["new"]) == 0
    assert [line.split()[0] for line in capsys.readouterr().out.splitlines()] == list(templates())


def test_new_then_calc_is_the_main_job(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["new", "FGM"]) == 0
    assert stored("fgm.xlsx", "tvar") == pytest.approx(20.957255)
    assert main(["calc", "fgm.xlsx", "--set", "theta=0"]) == 0
    assert stored("fgm.xlsx", "tvar") == pytest.approx(20.03204)
    assert "20.03203953" in capsys.readouterr().out
    assert main(["new", "fgm"]) == 1
    assert "exists already" in capsys.readouterr().err
    assert stored("fgm.xlsx", "theta") == 0


def test_a_macro_workbook_keeps_its_vba(tmp_path, capsys):
    first, second = tmp_path / "a.xlsm", tmp_path / "b.xlsm"
    assert main(["new", "fgm", "--macro", "-o", str(first)]) == 0
    assert main(["calc", str(first), "--set", "theta=0", "-o", str(second)]) == 0
    assert stored(second, "tvar") == pytest.approx(20.03204)
    with zipfile.ZipFile(first) as before, zipfile.ZipFile(second) as after:
        assert before.namelist() == after.namelist()
        assert before.read("xl/vbaProject.bin") == after.read("xl/vbaProject.bin")
    assert main(["calc", str(first), "-o", str(tmp_path / "c.xlsx")]) == 1
    assert "ends in .xlsm" in capsys.readouterr().err


def test_another_output_leaves_the_source_alone(own):
    before, output = own.read_bytes(), own.with_stem("out")
    assert main(["calc", str(own), "--set", "level=99,5%", "--set", "Sheet!B1=3", "-o", str(output)]) == 0
    assert stored(output, "result") == pytest.approx(3 * math.log(200))
    assert own.read_bytes() == before


def test_a_refusal_is_stored_listed_and_fails_the_command(own, capsys):
    assert main(["calc", str(own)]) == 0
    assert main(["calc", str(own), "--set", "level=99"]) == 1
    assert "Sheet!B3: #XR! level: 99 is not between 0 and 1" in capsys.readouterr().err
    assert stored(own, "result").startswith("#XR! level")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--set", "level"], "is not NAME=VALUE"),
        (["--set", "level=0.9", "--set", "LEVEL=0.8"], "given twice"),
        (["--set", "levle=0.9"], "Did you mean level"),
        (["-o", "no/such/folder.xlsx"], "folder does not exist"),
    ],
)
def test_bad_arguments_change_nothing(own, capsys, arguments, message):
    before = own.read_bytes()
    assert main(["calc", str(own), *arguments]) == 1
    assert message in capsys.readouterr().err
    assert own.read_bytes() == before


def test_an_open_workbook_is_not_overwritten(own, capsys):
    own.with_name(f"~${own.name}").touch()
    assert main(["calc", str(own)]) == 1
    assert "is open in Excel" in capsys.readouterr().err


def test_a_failed_write_leaves_the_old_file_and_no_draft(own, monkeypatch, capsys):
    def full(_):
        raise OSError(28, "No space left on device")

    before = own.read_bytes()
    monkeypatch.setattr("os.fsync", full)
    assert main(["calc", str(own)]) == 1
    assert "No space left" in capsys.readouterr().err
    assert [path.read_bytes() for path in own.parent.iterdir()] == [before]
