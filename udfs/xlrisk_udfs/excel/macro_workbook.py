"""Gives a workbook the VBA, the settings and the wizard's help that its XR_ formulas need in Excel."""

import re
import tempfile
from collections.abc import Mapping
from pathlib import Path
from xml.sax.saxutils import escape, quoteattr

from pyopenvba import ExcelFile

from xlrisk.errors import Refusal
from xlrisk.formulas.registry import functions
from xlrisk.workbook.package import CONTENT_TYPES, Package
from xlrisk_udfs.declarations import MODULE, argument_help
from xlrisk_udfs.excel import vba, windows

SETTINGS_SHEET = "xlrisk.conf"
WORKBOOK = "xl/workbook.xml"
MACRO_TYPE = "application/vnd.ms-excel.sheet.macroEnabled.main+xml"
_SPREADSHEET_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
_RELATIONSHIPS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_X14 = "http://schemas.microsoft.com/office/spreadsheetml/2009/9/main"


def replace_in(package: Package, part: str, old: str, new: str) -> None:
    text = package.text(part)
    if old not in text:
        raise Refusal(f"{package.label} can't be given macros: {part} is not as in a plain .xlsx workbook.")
    package.write(part, new.join(text.rsplit(old, 1)))


def _add_settings(package: Package, settings: Mapping[str, str]) -> None:
    def cell(address: str, text: str) -> str:
        return f'<c r="{address}" t="inlineStr"><is><t>{escape(text)}</t></is></c>'

    rows = "".join(
        f'<row r="{row}">{cell(f"A{row}", key)}{cell(f"B{row}", value)}</row>'
        for row, (key, value) in enumerate(settings.items(), 1)
    )
    sheet = (
        f'<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n<worksheet xmlns="{_MAIN}">'
        f'<cols><col min="1" max="2" width="40" customWidth="1"/></cols><sheetData>{rows}</sheetData></worksheet>'
    )
    package.add(WORKBOOK, "worksheets/xlriskconf.xml", "worksheet", f"{_SPREADSHEET_TYPE}.worksheet+xml", sheet)
    number = max(map(int, re.findall(r'\bsheetId="(\d+)"', package.text(WORKBOOK))), default=0) + 1
    link = f'xmlns:r="{_RELATIONSHIPS}" r:id="xlriskworksheet"'
    entry = f'<sheet name="{SETTINGS_SHEET}" sheetId="{number}" state="hidden" {link}/>'
    replace_in(package, WORKBOOK, "</sheets>", f"{entry}</sheets>")


def _add_wizard_help(package: Package) -> None:
    groups = "".join(f"<functionGroup name={quoteattr(name)}/>" for name in vba.categories())
    groups = f'<functionGroups builtInGroupCount="{vba.BUILT_IN_CATEGORIES}">{groups}</functionGroups>'
    replace_in(package, WORKBOOK, "</sheets>", f"</sheets>{groups}")
    names = "".join(
        f'<x14:definedName name="{name}"><x14:argumentDescriptions count="{len(function.arguments)}">'
        + "".join(
            f'<x14:argumentDescription index="{index}">{escape(argument_help(argument))}</x14:argumentDescription>'
            for index, argument in enumerate(function.arguments)
        )
        + "</x14:argumentDescriptions></x14:definedName>"
        for name, function in functions().items()
        if function.arguments
    )
    extension = (
        f'<ext uri="{{8193D73E-4604-4355-AFF4-8A2333D13BE4}}" xmlns:x14="{_X14}">'
        f"<x14:definedNames>{names}</x14:definedNames></ext>"
    )
    if "</extLst>" not in package.text(WORKBOOK):
        replace_in(package, WORKBOOK, "</workbook>", "<extLst></extLst></workbook>")
    replace_in(package, WORKBOOK, "</extLst>", f"{extension}</extLst>")


def with_macros(
    workbook: bytes, settings: Mapping[str, str], modules: Mapping[str, str] | None = None, events: str = ""
) -> Package:
    """An .xlsx as an .xlsm. `settings` are xlwings', `modules` more VBA, and `events` the code of ThisWorkbook."""
    package = Package.open(workbook)
    replace_in(package, CONTENT_TYPES, f"{_SPREADSHEET_TYPE}.sheet.main+xml", MACRO_TYPE)
    # Python must import nothing from beside a workbook, which may be in a shared folder or on OneDrive.
    _add_settings(package, {"UDF MODULES": MODULE, "ADD_WORKBOOK_TO_PYTHONPATH": "false", **settings})
    _add_wizard_help(package)
    with tempfile.TemporaryDirectory() as folder:
        draft, finished = Path(folder, "draft.xlsm"), Path(folder, "finished.xlsm")
        draft.write_bytes(package.to_bytes())
        with ExcelFile(draft) as host:
            project = host.add_vba_project()
            for name, code in {"xlwings": vba.runtime(), "xlwings_udfs": vba.wrappers(), **(modules or {})}.items():
                project.add_module(name, code.replace("\n", "\r\n"))
            if events:
                host.set_module("ThisWorkbook", events.replace("\n", "\r\n"))
            host.save(finished)
        return Package.open(finished.read_bytes())


def macro_workbook(workbook: bytes) -> bytes:
    """An .xlsx workbook as an .xlsm that needs no add-in: only Excel for Windows, and a Python with xlrisk."""
    interpreter = windows.own_interpreter()
    # xlwings prefers INTERPRETER_WIN, which `xlrisk install` sets for the machine, so the file can travel.
    return with_macros(workbook, {"INTERPRETER": interpreter} if interpreter else {}).to_bytes()
