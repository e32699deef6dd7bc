"""The doctor's checks of Excel for Windows."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from xlrisk_udfs import findings
from xlrisk_udfs.findings import Finding

INSTALL_AGAIN = "Close Excel, then run: xlrisk install excel"
_BLOCKED = (
    "Look in File > Options > Trust Center: macros must not be turned off by policy, and XLSTART must be a trusted "
    "location. In Add-ins > Disabled Items, enable xlrisk_addin.xlam if it is listed."
)
_NO_SERVER = (
    "Excel starts Python through cmd.exe, which a virus scanner or a rule against Office's child processes may forbid: "
    "ask for an exception. Run Excel as an ordinary user, not as an administrator."
)
_NAME_ERROR = -2146826259


def _interpreter_findings(interpreter: Path, xlwings_version: str) -> Iterator[Finding]:
    if "windowsapps" in str(interpreter).lower():
        remedy = "Make a virtual environment (python -m venv), and install xlrisk there."
        yield Finding("Python", "it is the Microsoft Store's, beside which xlwings' DLL can't be put.", remedy)
    # Excel's bitness picks the DLL, and xlwings looks for it in these two folders.
    names = [f"xlwings{bits}-{xlwings_version}.dll" for bits in (32, 64)]
    missing = [name for name in names if not any((folder / name).is_file() for folder in interpreter.parents[:2])]
    if missing:
        remedy = f'Without --user, run: "{interpreter}" -m pip install --force-reinstall xlwings=={xlwings_version}'
        yield Finding("xlwings", f"{missing[0]} is not in {interpreter.parent} or the folder above.", remedy)
    else:
        yield Finding("xlwings", f"version {xlwings_version}, with its DLLs in place.")


def _results_in_excel(addin: Path, workbook: Path) -> list[Any]:
    import win32com.client

    excel = win32com.client.DispatchEx("Excel.Application")  # a new Excel, so the user's workbooks are left alone
    try:
        excel.Visible = True  # or a dialog would wait unseen
        excel.DisplayAlerts = False
        excel.Workbooks.Open(str(addin), ReadOnly=True)  # an Excel that a program starts skips XLSTART
        book = excel.Workbooks.Open(str(workbook))
        excel.CalculateFull()
        results = [row[0] for row in book.Worksheets(1).Range(findings.KNOWN_RANGE).Value2]
        book.Close(False)
        return results
    finally:
        excel.Quit()


def _calculated(addin: Path) -> Finding:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        known = Path(folder, "known.xlsx")
        findings.write_known_formulas(known)
        try:
            results = _results_in_excel(addin, known)
        except Exception as error:  # COM raises its own errors, and AttributeError while Excel is busy
            remedy = f"Start Excel, answer any dialog, close it and try again. {_BLOCKED}"
            return Finding("Formulas", f"Excel did not open the add-in and a workbook: {error}", remedy)
    if results[0] == _NAME_ERROR:
        return Finding("Formulas", "Excel does not know the functions (#NAME?).", _BLOCKED)
    unreached = "could not reach Python" in str(results[0])
    return findings.known_formulas_finding(results, _NO_SERVER if unreached else "Please report this output.")


def check_addin(addin: Path, settings: dict[str, str]) -> Iterator[Finding]:
    if not (interpreter := settings.get("INTERPRETER_WIN")):
        yield Finding("Python", "the add-in was built without an interpreter.", INSTALL_AGAIN)
        return
    if isinstance(versions := findings.probe(interpreter, "pythoncom", "win32com.client"), Finding):
        yield versions
        return
    yield Finding("Python", f"{interpreter} loads xlrisk and pywin32.")
    names = settings.get("XLRISK FUNCTIONS", "").split()
    yield findings.version_finding(settings.get("XLRISK VERSION", "unknown"), versions["xlrisk"], names)
    if (built_with := settings.get("XLWINGS VERSION")) != versions["xlwings"]:
        yield Finding("xlwings", f"the add-in is for {built_with}, Python has {versions['xlwings']}.", INSTALL_AGAIN)
        return
    yield from _interpreter_findings(Path(interpreter), versions["xlwings"])
    yield _calculated(addin)
