"""The VBA of the add-in and of macro workbooks: xlwings' own module, and wrappers from xlwings' generator."""

import atexit
import importlib
import io
import re
import sys
from importlib.resources import files
from types import ModuleType, SimpleNamespace
from unittest import mock

from xlrisk.errors import Refusal
from xlrisk.formulas.cells import clipped
from xlrisk.formulas.registry import Function, functions
from xlrisk_udfs.declarations import MODULE, category, worksheet_callables

BUILT_IN_CATEGORIES = 19
_IN_WIZARD = "#XR! not calculated while the function wizard is open."


def source(name: str, package: str = "xlrisk_udfs.excel") -> str:
    return files(package).joinpath(name).read_text(encoding="utf-8")


def categories() -> list[str]:
    """The function wizard's categories, in the order of their numbers."""
    return sorted({category(function) for function in functions().values()})


def _xlwings_udfs() -> ModuleType:
    importlib.import_module("xlwings")
    if windows := sys.modules.get("xlwings._xlwindows"):
        atexit.unregister(windows.cleanup)  # it would kill any Excel of the user's that has no window
    if loaded := sys.modules.get("xlwings.udfs"):
        return loaded
    # The decorators and the generator make no use of pywin32, but their module imports it.
    with mock.patch.dict(sys.modules, dict.fromkeys(("pythoncom", "pywintypes", "win32com.client"), mock.Mock())):
        return importlib.import_module("xlwings.udfs")


def _amended(code: str, pattern: str, replacement: str) -> str:
    amended, count = re.subn(pattern, replacement, code, flags=re.MULTILINE)
    if not count:
        raise Refusal("this version of xlwings writes VBA that xlrisk does not know. Install xlrisk again with pip.")
    return amended


def runtime() -> str:
    """xlwings' module in its standalone form, which takes no setting from whichever workbook is active."""
    _xlwings_udfs()
    code = _amended(source("xlwings.bas", "xlwings"), r'(PROJECT_NAME As String = )"xlwings"', r'\1"xlrisk"')
    code = _amended(code, r"(?s)^Function sql\(.*?^End Function\n", "")
    code = _amended(code, r"In Range\(sht\.", "In sht.Range(sht.")  # so that it works with no workbook open
    return _amended(code, r'^Attribute VB_Name = "xlwings"\n', r"\g<0>Option Private Module\n")


def _wrapper(generated: str, function: Function) -> str:
    name = function.name
    code = _amended(generated, r"Then Exit Function$", f'Then {name} = "{_IN_WIZARD}": Exit Function')
    code = _amended(code, r"= Err\.Description$", "= Failure(Err.Description)")
    code = _amended(code, r"= XLPy\.", "= KeptXLPy.")
    header, _, body = code.partition("\n")
    for argument in function.arguments:
        place = rf"(?<=\) = ){argument.name}\(k\)$" if argument.repeated else rf"\b{argument.name}\b(?=[,)])"
        body = _amended(body, place, r"CellValue(\g<0>)")
    description = clipped(function.help).replace('"', '""')
    number = BUILT_IN_CATEGORIES + 1 + categories().index(category(function))
    return (
        f'{header}\nAttribute {name}.VB_Description = "{description}"\n'
        f'Attribute {name}.VB_ProcData.VB_Invoke_Func = " \\n{number}"\n{body}'
    )


def wrappers() -> str:
    """A VBA function for each worksheet function, with its help for the wizard."""
    udfs = _xlwings_udfs()
    code = source("calls.bas")
    for name, declared in worksheet_callables(SimpleNamespace(arg=udfs.xlarg, func=udfs.xlfunc)).items():
        generated = io.StringIO()
        udfs.generate_vba_wrapper(MODULE, SimpleNamespace(udf=declared), generated, SimpleNamespace(Name=""))
        code += _wrapper(generated.getvalue(), functions()[name])
    return code
