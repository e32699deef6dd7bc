"""The add-in's VBA, read from the built file and run by pyOpenVBA's interpreter over its model of Excel.

That model lacks links, the function wizard and xlwings' DLL, so they are stand-ins here.
"""

import math
import re
from dataclasses import replace
from types import SimpleNamespace

import pytest
from pyopenvba import ExcelFile
from pyopenvba.apps.excel import ExcelApplication
from pyopenvba.interpreter import EMPTY, VBAArray, VBAErrorValue, VBAObject, VBARuntimeError, parse_module
from pyopenvba.interpreter._objects import MemberSpec

import xlrisk_udfs

XLWINGS = """
Public Server As Object, Starts As Long
Function XLPy()
    Starts = Starts + 1
    Set XLPy = Server
End Function
Function GetConfig(key)
    GetConfig = "XR_TVAR XR_VAR"
End Function
Function has_dynamic_array()
    has_dynamic_array = True
End Function
Sub Connect(python)
    Set Server = python
End Sub
"""


def members(**functions):
    return {name.lower(): MemberSpec(name, "method", call, varargs=True) for name, call in functions.items()}


def stand_in(**functions):
    kind = type("StandIn", (VBAObject,), {})
    kind._vba_members = members(**functions)
    return kind()


def from_vba(value):
    if isinstance(value, VBAErrorValue):
        return -2146828288 + value.number
    if isinstance(value, VBAArray) and value.dimensions == 2:
        rows, columns = (range(low, high + 1) for low, high in value.bounds)
        return [[from_vba(value.get([row, column])) for column in columns] for row in rows]
    return None if value is EMPTY else value


@pytest.fixture(scope="module")
def modules(addin):
    with ExcelFile(addin) as file:
        # The interpreter reads no attributes, no WithEvents and no comment after a directive.
        unread = re.compile(r"^Attribute .*|WithEvents |(?<=Then|cel\") +'.*", re.MULTILINE)
        return {name: unread.sub("", code.replace("\r", "")) for name, code in file.vba_modules().items()}


@pytest.fixture
def excel(modules, monkeypatch):
    app = ExcelApplication()
    book = app.add_workbook()
    state = SimpleNamespace(app=app, sheet=app.sheet(1), wizard=False, calls=[], links=EMPTY, changes=[], error=None)

    def call_udf(_, module, name, arguments, *context):
        if state.error:
            raise VBARuntimeError(1000, state.error)
        state.calls.append((module, name))
        return getattr(xlrisk_udfs, name)(*map(from_vba, arguments.elements()))

    def add(target, **functions):
        monkeypatch.setattr(type(target), "_vba_members", type(target)._vba_members | members(**functions))

    toolbar = stand_in(Controls=lambda *_: stand_in(Enabled=lambda _: not state.wizard))
    add(app.application, CommandBars=lambda *_: toolbar, Caller=lambda _: app.application.vba_get("Range", ["Z1"]))
    add(book, LinkSources=lambda *_: state.links, ChangeLink=lambda _, *change: state.changes.append(change[:2]))
    app.add_module(XLWINGS, name="xlwings")
    for name in ("xlwings_udfs", "xlrisk_links"):
        app.add_module(modules[name], name=name)
    app.run("Connect", stand_in(CallUDF=call_udf))
    return state


def test_every_module_parses(modules):
    assert {"ThisWorkbook", "xlwings", "xlwings_udfs", "xlrisk_links", "xlrisk_buttons"} <= modules.keys()
    for code in modules.values():
        parse_module(code)


def test_a_wrapper_reaches_python_and_starts_it_once(excel):
    for _ in range(2):
        assert excel.app.evaluate('XR_TVAR("exponential(mean=2)", 0.99)') == pytest.approx(2 + 2 * math.log(100))
    assert excel.calls == [("xlrisk_udfs", "XR_TVAR")] * 2
    assert excel.app.evaluate("Starts") == 1


@pytest.mark.parametrize("number_format", ["$#,##0.00", "yyyy-mm-dd"])
def test_a_number_format_does_not_change_an_argument(excel, number_format):
    excel.sheet.set_value("A1", 61.23456789)
    excel.app.application.vba_get("Range", ["A1"]).vba_set("NumberFormat", number_format)
    assert excel.app.evaluate('TypeName(Range("A1").Value)') in ("Currency", "Date")
    assert excel.app.evaluate('XR_MODEL("exponential", "mean", Range("A1"))') == "exponential(mean=61.23456789)"
    assert excel.app.evaluate('XR_VAR(Range("A1:A2"), 0.5)') == 61.23456789


def test_blanks_errors_and_joined_ranges_are_refused(excel):
    excel.sheet.set_value("A1:A4", 1)
    excel.sheet.set_value("B1", "=1/0")
    assert excel.app.evaluate('XR_VAR(Range("A1:A4"), Range("C1"))').startswith("#XR! level: it is blank")
    assert excel.app.evaluate('XR_VAR(Range("A1:A4"))').startswith("#XR! level: it is blank")
    assert "#DIV/0!" in excel.app.evaluate('XR_MODEL("exponential", "mean", Range("B1"))')
    assert "several ranges" in excel.app.evaluate('XR_VAR(Range("A1:A2,A4"), 0.5)')


def test_nothing_is_computed_in_the_wizard_and_no_zero_is_shown(excel):
    excel.wizard = True
    assert excel.app.evaluate('XR_TVAR("exponential(mean=2)", 0.99)').startswith("#XR!")
    assert not excel.calls


def test_a_lost_server_gives_a_refusal_and_is_started_again(excel):
    excel.error = "Automation error " + "x" * 400
    refusal = excel.app.evaluate('XR_MODEL("independent")')
    assert refusal.startswith("#XR! Excel could not reach Python (Automation error")
    assert len(refusal) <= 255
    excel.error = None
    assert excel.app.evaluate('XR_MODEL("independent")') == "independent()"
    assert excel.app.evaluate("Starts") == 2


def test_only_links_to_another_copy_of_the_addin_are_changed(excel):
    assert not excel.app.evaluate("RedirectLinks(ActiveWorkbook)")
    foreign = r"C:\Users\other\XLSTART\XLRISK_ADDIN.xlam"
    excel.links = VBAArray([(1, 2)], items=[r"C:\data\losses.xlsx", foreign])
    assert excel.app.evaluate("RedirectLinks(ActiveWorkbook)")
    assert excel.changes == [(foreign, excel.app.evaluate("ThisWorkbook.FullName"))]


def test_formulas_are_entered_again_unchanged(excel):
    formulas = {"A1": "=xr_tvar(D1,0.99)", "A2": "=XR_USD*2", "A3": "'XR_VAR( is text"}
    for address, formula in formulas.items():
        excel.sheet.set_value(address, formula)
    excel.app.application.vba_get("Range", ["B1:B2"]).vba_set("FormulaArray", "=XR_VAR(D1,E1:E2)")
    before = excel.app.evaluate('Range("A1:B3").Formula'), excel.app.evaluate("Application.Calculation")
    assert excel.app.evaluate("EnterAgain(ActiveWorkbook)") == 0
    assert excel.app.evaluate('Range("B2").CurrentArray.Address') == "$B$1:$B$2"
    assert (excel.app.evaluate('Range("A1:B3").Formula'), excel.app.evaluate("Application.Calculation")) == before


def test_formulas_that_cant_be_entered_are_counted_and_calculation_is_left_as_it_was(excel, monkeypatch):
    for address, formula in {"A1": "=xr_tvar(D1,0.99)", "A2": "=XR_USD*2", "A3": "=1+XR_VAR(D1,0.5)"}.items():
        excel.sheet.set_value(address, formula)

    def protected(*_):
        raise VBARuntimeError(1004, "The sheet is protected.")

    cells = type(excel.app.application.vba_get("Range", ["A1"]))
    monkeypatch.setitem(cells._vba_members, "formula2", replace(cells._vba_members["formula2"], setter=protected))
    assert excel.app.evaluate("EnterAgain(ActiveWorkbook)") == 2
    assert excel.app.evaluate("Application.Calculation = xlCalculationAutomatic")


def test_xlwings_finds_the_settings_and_starts_the_interpreter(addin, modules, interpreter):
    app = ExcelApplication.open(addin, with_vba=False)
    code = modules["xlwings"]
    for unsupported, instead in {
        "WScript.ExpandEnvironmentStrings(": "CStr(",
        "Environ(": "CStr(",
        "= FileExistsOnWindows(FileSpec)": "= False",
        'GetConfig("SHOW CONSOLE", False) = True': "False",
    }.items():
        code = code.replace(unsupported, instead)
    app.add_module(code, name="xlwings")
    command = app.evaluate("XLPyCommand()")
    assert command.startswith(f'cmd.exe  /K ""{interpreter}" -B -c ')
    assert r"prepare_sys_path(\"false;" in command
    assert app.evaluate('GetConfig("XLRISK FUNCTIONS")').split() == xlrisk_udfs.__all__
