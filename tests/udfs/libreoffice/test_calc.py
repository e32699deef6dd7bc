"""Formulas in a real LibreOffice."""

import math
import os
import signal
import sys
import time
import venv
from pathlib import Path

import openpyxl
import pytest
import xlsxwriter

from tests.udfs.libreoffice.session import office_python, running_calc
from xlrisk.formulas.registry import functions
from xlrisk_udfs.libreoffice import office

RISK = '"exponential(mean=2)"'


def shown(calc, formula, **cells):
    calc("open")
    calc("type", {**cells, "H1": formula})
    return calc("read", "H1")[0][0]


def test_every_example_in_an_xlsx_file_gives_what_a_direct_call_gives(calc, tmp_path):
    wanted = {}
    with xlsxwriter.Workbook(tmp_path / "examples.xlsx") as book:
        for number, function in enumerate(functions().values()):
            result = function(*function.example)
            rows = result if isinstance(result, list) else [[result]]
            area = xlsxwriter.utility.xl_range(0, 0, len(rows) - 1, len(rows[0]) - 1)
            book.add_worksheet(f"f{number}").write_array_formula(area, f"{{{function.example_formula}}}", None, -1)
            wanted[f"f{number}!{area}"] = function.name, rows
    calc("open", (tmp_path / "examples.xlsx").as_uri())
    calc("calculate_all")
    for address, (name, rows) in wanted.items():
        assert calc("read", address) == rows, name


def test_a_typed_formula_is_live_and_is_saved_under_the_name_that_excel_uses(calc, tmp_path):
    assert shown(calc, f"=xr_var({RISK};A1)", A1="0.5") == pytest.approx(2 * math.log(2))
    calc("type", {"A1": "90%", "B1:B2": f"=XR_VAR({RISK};{{0.5|0.9}})"})
    assert calc("read", "H1") == [[pytest.approx(2 * math.log(10))]]
    calc("save", (tmp_path / "saved.xlsx").as_uri())
    sheet = openpyxl.load_workbook(tmp_path / "saved.xlsx").active
    assert sheet["H1"].value.upper() == f"=XR_VAR({RISK},A1)".upper()
    assert sheet["B1"].value.text == f"=XR_VAR({RISK},{{0.5;0.9}})"


@pytest.mark.parametrize("blank", ["A1", "A1:A1", "INDEX(A1:A3;1)", "IF(1;A1;0)", "OFFSET(A2;-1;0)", "B1"])
def test_a_blank_cell_is_never_zero(calc, blank):
    assert shown(calc, f"=XR_CDF({RISK};{blank})", B1='=""').startswith("#XR! amount: it is blank")
    assert "mean is missing" in shown(calc, f'=XR_MODEL("normal";"sd";1;"mean";{blank})', B1='=""')


def test_a_zero_is_never_blank(calc):
    assert shown(calc, '=XR_MODEL("normal";"sd";1;"mean";A1)', A1="0") == "normal(mean=0, sd=1)"
    assert shown(calc, "=XR_VAR(A1:A4;0.5)", A1="5", A2="0", A3="0") == 0


def test_every_required_argument_refuses_a_blank_cell(calc):
    cases = [(f, a) for f in functions().values() for a in f.arguments if not (a.optional or a.repeated)]
    calc("open")
    for row, (function, argument) in enumerate(cases, 1):
        # The arguments before it are the example's, so that this one is the first to be refused.
        cells = []
        for value in function.example[: function.arguments.index(argument)]:
            rows = value if isinstance(value, list) else [[value]]
            top, left = 200 * row, 40 * len(cells)
            cells.append(xlsxwriter.utility.xl_range(top, left, top + len(rows) - 1, left + len(rows[0]) - 1))
            calc("fill", cells[-1], [["" if cell is None else cell for cell in cells] for cells in rows])
        calc("type", {f"B{row}": f"={function.name}({';'.join([*cells, 'A1'])})"})
    for (function, argument), [result] in zip(cases, calc("read", f"B1:B{len(cases)}"), strict=True):
        assert result.startswith(f"#XR! {argument.name}: it is blank"), function.name


@pytest.mark.parametrize("scenarios", ["A1:A3", "TRANSPOSE(TRANSPOSE(A1:A3))"])
def test_a_hole_in_a_range_is_refused_and_spare_rows_are_not(calc, scenarios):
    assert shown(calc, f"=XR_VAR({scenarios};0.5)", A1="1", A3="3").startswith("#XR!")
    assert shown(calc, f"=XR_VAR({scenarios};0.25)", A1="1", A2="3") == 1


def test_an_error_is_never_a_number(calc):
    assert shown(calc, "=XR_VAR(A1:A2;0.5)", A1="1", A2="=1/0") is None
    calc("type", {"B1:B2": "=XR_VAR(1/{1|0};0.5)"})
    result = calc("read", "B1")[0][0]
    assert result is None or "holds the error" in result


def test_accents_and_long_text_pass_both_ways(calc):
    assert 'names=["Santé €"]' in shown(calc, f'=XR_PORTFOLIO({RISK};;"Santé €")')
    calc("fill", "A1:B1000", [[value, 0.001] for value in range(1000)])
    calc("type", {"D1": '=XR_MODEL("discrete";"values";A1:A1000;"probabilities";B1:B1000)', "D2": "=XR_VAR(D1;0.5005)"})
    assert calc("read", "D2") == [[500]]


def workers(profile):
    """The processes whose error output is this profile's log."""
    found = []
    for link in Path("/proc").glob("[0-9]*/fd/2"):
        if os.path.realpath(link) == os.path.realpath(profile / "user/xlrisk/worker.log"):
            found.append(int(link.parts[2]))
    return found


@pytest.mark.skipif(sys.platform != "linux", reason="it looks for the worker in /proc")
def test_the_worker_starts_on_demand_returns_after_a_crash_and_ends_with_the_office(install):
    profile = install()
    with running_calc(profile) as calc:
        assert shown(calc, "=1+1") == 2
        assert workers(profile) == []
        assert shown(calc, '=XR_MODEL("independent")') == "independent()"
        [first] = workers(profile)
        assert not [link for link in Path(f"/proc/{first}/fd").iterdir() if "socket" in os.readlink(link)]
        os.kill(first, signal.SIGKILL)
        assert shown(calc, '=XR_MODEL("comonotonic")') == "comonotonic()"
        assert workers(profile) not in ([], [first])
    for _ in range(300):
        if not workers(profile):
            break
        time.sleep(0.1)
    assert workers(profile) == []


@pytest.mark.skipif(office_python() != "/usr/bin/python3", reason="only a distribution's LibreOffice shares its Python")
def test_an_office_started_inside_a_virtual_environment_says_so_and_does_not_crash(install, tmp_path, monkeypatch):
    profile = install()
    venv.create(tmp_path / "venv", symlinks=True)
    activated = {**os.environ, "PATH": f"{tmp_path}/venv/bin:{os.environ['PATH']}"}
    monkeypatch.setattr(office, "desktop_environment", lambda: activated)
    with running_calc(profile) as calc:
        assert "started inside a Python environment" in shown(calc, '=XR_MODEL("independent")')


def test_a_lone_value_or_refusal_serves_as_an_array_as_it_does_in_excel(calc):
    assert shown(calc, "=INDEX(XR_VAR(A1:A2;0.75);1;1)", A1="1", A2="3") == 3
    assert shown(calc, f"=INDEX(XR_ALLOCATE({RISK};99);1;1)").startswith("#XR!")
    assert shown(calc, f"=ROWS(XR_ALLOCATE({RISK};99))") == 1
