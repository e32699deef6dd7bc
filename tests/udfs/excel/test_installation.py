"""The commands install, doctor and uninstall for Excel, with stand-ins for Windows' folders, Python and COM."""

import locale
import sys
from importlib.metadata import version
from types import SimpleNamespace
from unittest import mock

import pytest

from xlrisk.cli import main
from xlrisk.errors import Refusal
from xlrisk.version import __version__
from xlrisk_udfs import findings
from xlrisk_udfs.excel import installation, windows

RIGHT = [wanted for _, wanted in findings.KNOWN_FORMULAS]


@pytest.fixture
def machine(tmp_path, monkeypatch):
    python = tmp_path / "Zoé Müller/venv/Scripts/python.exe"
    python.parent.mkdir(parents=True)
    dlls = [python.parents[1] / f"xlwings{bits}-{version('xlwings')}.dll" for bits in (32, 64)]
    for path in (python, *dlls):
        path.touch()
    home = tmp_path / "home"
    (home / "roaming/Microsoft/Excel/XLSTART").mkdir(parents=True)
    com = mock.Mock()
    state = SimpleNamespace(python=python, dlls=dlls, home=home, excel=com.client.DispatchEx.return_value)
    state.versions = {"xlrisk": __version__, "xlwings": version("xlwings")}
    state.results = state.excel.Workbooks.Open.return_value.Worksheets.return_value.Range.return_value
    state.results.Value2 = [(result,) for result in RIGHT]
    monkeypatch.setenv("USERPROFILE", str(home))
    monkeypatch.setenv("APPDATA", str(home / "roaming"))
    monkeypatch.setattr(windows, "is_windows", lambda: True)
    monkeypatch.setattr(locale, "getencoding", lambda: "cp1252")
    monkeypatch.setattr(findings, "probe", lambda *_: state.versions)
    monkeypatch.setitem(sys.modules, "win32com", com)
    monkeypatch.setitem(sys.modules, "win32com.client", com.client)
    return state


@pytest.fixture
def installed(machine):
    assert main(["install", "excel", "--interpreter", str(machine.python)]) == 0
    return machine


def doctor(capsys):
    capsys.readouterr()
    return main(["doctor", "excel"]), capsys.readouterr().out


def test_install_points_excel_at_the_interpreter_and_uninstall_leaves_nothing(machine, capsys):
    before = set(machine.home.rglob("*"))
    assert doctor(capsys)[0] == 1
    assert main(["install", "excel", "--interpreter", str(machine.python)]) == 0
    assert (machine.home / "roaming/Microsoft/Excel/XLSTART/xlrisk_addin.xlam").exists()
    assert (machine.home / ".xlrisk/xlrisk.conf").read_text("cp1252") == f'"INTERPRETER_WIN","{machine.python}"\n'
    status, output = doctor(capsys)
    assert (status, str(machine.python) in output, "calculated rightly" in output) == (0, True, True)
    machine.excel.Quit.assert_called_once()
    assert main(["uninstall", "excel"]) == 0
    assert set(machine.home.rglob("*")) == before


def test_the_doctor_gives_the_remedy_for_each_usual_failure(installed, capsys):
    def fails_with(words):
        status, output = doctor(capsys)
        return status == 1 and words in output

    for first, words in [
        (-2146826259, "Trust Center"),
        ("#XR! Excel could not reach Python", "cmd.exe"),
        (1, "gave 1"),
    ]:
        installed.results.Value2 = [(first,), *installed.results.Value2[1:]]
        assert fails_with(words)
    installed.excel.CalculateFull.side_effect = OSError("Call was rejected")
    assert fails_with("answer any dialog")
    assert installed.excel.Quit.call_count == 4
    installed.dlls[1].unlink()
    assert fails_with("--force-reinstall xlwings==")
    installed.versions["xlwings"] = "0.99"
    assert fails_with("Python has 0.99")
    installed.versions["xlrisk"] = "9.9"
    assert fails_with("Python has 9.9")
    (stray := installation.InExcel().stray_copy).parent.mkdir()
    stray.touch()
    assert fails_with("two files of one name")
    installation.InExcel().place.write_text("damaged")
    assert fails_with("missing or damaged")


def test_a_path_outside_the_code_page_is_shortened_or_refused(machine, monkeypatch):
    assert windows.reachable_path(r"C:\Zoé\python.exe") == r"C:\Zoé\python.exe"
    monkeypatch.setitem(
        sys.modules, "win32api", SimpleNamespace(GetShortPathName=lambda p: p.replace("Łukasz", "UKA~1"))
    )
    assert windows.reachable_path(r"C:\Łukasz\python.exe") == r"C:\UKA~1\python.exe"
    with pytest.raises(Refusal, match="code page"):
        windows.reachable_path(r"C:\Дмитрий\python.exe")


def test_the_addin_is_built_to_a_file_on_any_system(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(windows, "is_windows", lambda: False)
    assert main(["install", "-o", str(tmp_path)]) == 0
    assert [path.name for path in tmp_path.iterdir()] == ["xlrisk_addin.xlam"]
    assert main(["install", "-o", str(tmp_path / "addin.xlsx")]) == 1
    assert main(["install", "excel"]) == 1
    assert "xlrisk install -o" in capsys.readouterr().err
