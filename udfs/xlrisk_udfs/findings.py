"""What `xlrisk doctor` reports, and the checks that both hosts share."""

import importlib.metadata
import json
import math
import os
import subprocess
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import openpyxl

from xlrisk.formulas.registry import functions
from xlrisk.version import __version__

_PROBE = """
import importlib.metadata, json, sys
import xlrisk_udfs
from xlrisk.version import __version__
for module in sys.argv[1:]:
    __import__(module)
print(json.dumps({"xlrisk": __version__, "xlwings": importlib.metadata.version("xlwings")}))
"""

_REINSTALL = "Install xlrisk again with pip, in a new virtual environment."
_EXPONENTIAL_TVAR = 2 + 2 * math.log(100)

# A1 is blank, A2 has more decimals than its currency format keeps, and A3 is an error.
_TWO_LINES = 'XR_PORTFOLIO({"exponential(mean=2)";"exponential(mean=3)"},"fgm(theta=0.8)")'
KNOWN_FORMULAS: tuple[tuple[str, float | str], ...] = (
    ('XR_MODEL("exponential","mean",A2)', "exponential(mean=1.23456789)"),
    ('XR_TVAR("exponential(mean=2)",0.99)', _EXPONENTIAL_TVAR),
    (f"XR_TVAR({_TWO_LINES},0.99)", 20.957255),
    (f"INDEX(XR_ALLOCATE({_TWO_LINES},0.99),2,1)", 14.857080),
    ("XR_VAR(A4:B7,0.75)", 33.0),
    ('LEFT(XR_CDF("exponential(mean=2)",A1),4)', "#XR!"),
    ('IFERROR(LEFT(XR_MODEL("gpd","xi",0.1,"scale",1,"location",A3),4),"#XR!")', "#XR!"),
)
KNOWN_RANGE = f"D1:D{len(KNOWN_FORMULAS)}"


@dataclass(frozen=True)
class Finding:
    """A check has failed if there is a remedy."""

    subject: str
    text: str
    remedy: str = ""


def own_findings() -> Iterator[Finding]:
    """The libraries of this Python, and an answer of its own."""
    for library in ("numpy", "scipy", "xlwings"):
        try:
            yield Finding(library, f"version {importlib.metadata.version(library)}.")
        except importlib.metadata.PackageNotFoundError:
            yield Finding(library, "it is missing.", _REINSTALL)
    result = functions()["XR_TVAR"]("exponential(mean=2)", 0.99)
    is_right = isinstance(result, float) and math.isclose(result, _EXPONENTIAL_TVAR)
    verdict = "which is right" if is_right else f"not {_EXPONENTIAL_TVAR}"
    yield Finding("Calculation", f"a known TVaR comes to {result}, {verdict}.", "" if is_right else _REINSTALL)


def probe(interpreter: str, *modules: str) -> dict[str, str] | Finding:
    """The versions in an interpreter, started as a spreadsheet starts it, or else why it is of no use."""
    if not Path(interpreter).is_file():
        return Finding("Python", f"{interpreter} is gone.", "It was moved or deleted. Run: xlrisk install")
    environment = {name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "PYTHONHOME")}
    try:
        done = subprocess.run(
            [interpreter, "-P", "-c", _PROBE, *modules], capture_output=True, env=environment, timeout=120, check=False
        )
        if not done.returncode:
            return dict(json.loads(done.stdout.splitlines()[-1]))
        cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
    except (OSError, subprocess.TimeoutExpired, ValueError, IndexError) as error:
        cause = f"it does not answer as Python does ({type(error).__name__})"
    remedy = "Install xlrisk into it with pip, or run `xlrisk install` from a Python 3.11 or later that has xlrisk."
    if "win32" in cause or "pythoncom" in cause or "pywintypes" in cause:
        remedy = f'Run: "{interpreter}" -m pip install --force-reinstall pywin32'
    return Finding("Python", f"{interpreter} can't load xlrisk: {cause}", remedy)


def version_finding(built_with: str, running: str, names: Collection[str]) -> Finding:
    if built_with != running:
        return Finding("Version", f"installed for xlrisk {built_with}, Python has {running}.", "Run: xlrisk install")
    if running != __version__:
        remedy = "Run `xlrisk install` to use this one, or run the other one's doctor."
        return Finding("Version", f"it uses xlrisk {running}, and this is {__version__}.", remedy)
    if differing := sorted(set(names) ^ functions().keys()):
        return Finding("Version", f"its functions differ from xlrisk's in {differing[0]}.", "Run: xlrisk install")
    return Finding("Version", f"xlrisk {running}, with {len(names)} functions.")


def write_known_formulas(path: Path) -> None:
    """A workbook of bare XR_ names with no stored results, so that the host must bind and calculate them."""
    book = openpyxl.Workbook()
    sheet = book.worksheets[0]
    sheet["A2"], sheet["A3"] = 1.23456789, "=1/0"
    sheet["A2"].number_format = '"$"#,##0.00'
    for row in range(1, 5):
        sheet[f"A{row + 3}"], sheet[f"B{row + 3}"] = row, 10 * row
    for row, (formula, _) in enumerate(KNOWN_FORMULAS, 1):
        sheet[f"D{row}"] = f"={formula}"
    book.save(path)


def known_formulas_finding(results: Sequence[Any], remedy: str) -> Finding:
    for (formula, wanted), result in zip(KNOWN_FORMULAS, results, strict=True):
        numbers = isinstance(wanted, float) and isinstance(result, float)
        if not (math.isclose(result, float(wanted), rel_tol=1e-7) if numbers else result == wanted):
            return Finding("Formulas", f"={formula} gave {result}, not {wanted}.", remedy)
    return Finding("Formulas", f"all {len(KNOWN_FORMULAS)} known formulas were calculated rightly.")
