"""Every name and text of the registry against the limits of Excel, VBA and LibreOffice Basic."""

import inspect
import re
import subprocess
import sys
from dataclasses import replace

import pytest

import xlrisk_udfs
from xlrisk.formulas.registry import Argument, functions
from xlrisk_udfs.declarations import category

# The reserved identifiers of [MS-VBAL] 3.3.5.2.
RESERVED = """
abs addressof and any array as attribute boolean byref byte byval call case cbool cbyte ccur cdate cdbl cdec cdecl cint
circle clng clnglng clngptr close const csng cstr currency cvar cverr date debug decimal declare defbool defbyte defcur
defdate defdbl defdec defint deflng deflnglng deflngptr defobj defsng defstr defvar dim do doevents double each else
elseif empty end endif enum eqv erase event exit false fix for friend function get global gosub goto if imp implements
in input inputb int integer is lbound len lenb let like lineinput lock long longlong longptr loop lset me mod new next
not nothing null on open option optional or paramarray preserve print private pset public put raiseevent redim rem
resume return rset scale seek select set sgn shared single spc static stop string sub tab then to true type typeof
ubound unlock until variant wend while with withevents write xor
"""
# What a wrapper uses itself, and the name under which xlwings passes the calling cell.
TAKEN = "app application argsarray caller cellvalue err failed failure k keptxlpy range thisworkbook"


def looks_like_a_cell(name):
    a1 = re.fullmatch(r"([A-Z]{1,3})(\d+)", name.upper())
    in_the_grid = a1 and (len(a1[1]), a1[1]) <= (3, "XFD") and 1 <= int(a1[2]) <= 2**20
    return bool(in_the_grid or re.fullmatch(r"R\d*(C\d*)?|C\d*", name.upper()))


def is_storable(text):
    return 0 < len(text) <= 255 and text.isprintable() and text.encode("cp1252", "replace").decode("cp1252") == text


def objections(function):
    names = [argument.name for argument in function.arguments]
    if not re.fullmatch(r"XR_[A-Z0-9_]{1,252}", function.name):
        yield f"{function.name} is no name for a function"
    for name in names:
        if not re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII) or looks_like_a_cell(name):
            yield f"{name} is no name for an argument"
        if name.lower() in (*RESERVED.split(), *TAKEN.split(), function.name.lower()):
            yield f"{name} is reserved in VBA"
    if len({name.lower() for name in names}) < len(names):
        yield "two arguments share a name"
    if len(",".join(names)) > 232 or len(names) > 29:
        yield "the arguments' names are too long together"
    repeated = [argument.repeated for argument in function.arguments]
    if any(repeated[:-1]) or (any(repeated) and any(argument.optional for argument in function.arguments)):
        yield "a repeated argument must come last, with no optional one before it"
    for text in (function.help, category(function), *(argument.help for argument in function.arguments)):
        if not is_storable(text):
            yield f"the wizard takes 1 to 255 letters of Windows-1252, not: {text}"
    literals = re.findall(r'"((?:[^"]|"")*)"', function.example_formula)
    if len(function.example_formula) > 8192 or any(len(text.replace('""', '"')) > 255 for text in literals):
        yield "the example can't be typed: text in a formula stops at 255 characters"


@pytest.mark.parametrize("name", functions())
def test_excel_and_vba_accept_every_name_and_text(name):
    assert list(objections(functions()[name])) == []


@pytest.mark.parametrize(
    "change",
    [
        {"name": "XR.VAR"},
        {"help": "x" * 256},
        {"help": "The level \N{GREEK SMALL LETTER KAPPA}."},
        {"example": ("x" * 256,)},
        *({"arguments": (Argument(name, "Help."),)} for name in ("scale", "Type", "k", "caller", "u1", "r", "_x")),
        {"arguments": (Argument("a", "Help."), Argument("A", "Help."))},
        {"arguments": (Argument("a" * 120, "Help."), Argument("b" * 120, "Help."))},
        {"arguments": (Argument("a", "Help.", optional=True), Argument("b", "Help.", repeated=True))},
    ],
)
def test_what_they_reject_is_found(change):
    assert list(objections(replace(functions()["XR_HELP"], **change)))


def test_the_module_offers_the_registry_as_plain_functions():
    assert xlrisk_udfs.__all__ == list(functions())
    assert list(inspect.signature(xlrisk_udfs.XR_PORTFOLIO).parameters) == ["lines", "dependence", "names"]
    assert xlrisk_udfs.XR_MODEL("exponential", "mean", 2.0) == "exponential(mean=2)"
    assert 'names=["Fire"]' in xlrisk_udfs.XR_PORTFOLIO("exponential(mean=2)", names="Fire")


def test_the_module_and_the_worker_load_no_heavy_library():
    code = "import sys, xlrisk_udfs.libreoffice.worker; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "xlrisk.formulas.registry" in loaded
    assert not {"xlwings", "pandas", "openpyxl", "scipy.stats", "scipy.optimize", "scipy.integrate"} & set(loaded)
