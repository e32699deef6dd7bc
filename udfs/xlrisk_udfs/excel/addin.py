"""Builds xlrisk_addin.xlam from the registry, the templates and the installed xlwings."""

import io
from importlib.metadata import version
from xml.sax.saxutils import quoteattr

import xlsxwriter

from xlrisk.formulas.registry import functions
from xlrisk.version import __version__
from xlrisk.workbook.package import CONTENT_TYPES
from xlrisk.workbook.templates import templates
from xlrisk_udfs.excel import vba
from xlrisk_udfs.excel.macro_workbook import MACRO_TYPE, replace_in, with_macros

_RIBBON_PART = "customUI/customUI.xml"
_RIBBON_LINK = "http://schemas.microsoft.com/office/2006/relationships/ui/extensibility"
_ACTION = 'onAction="XlriskButton"'
_BUTTONS = (
    ("xlriskExplain", "Explain this cell", "TraceError", "The method, error and assumptions of the selected formula."),
    ("xlriskRepair", "Repair links", "FileLinksToFiles", "Makes this workbook's XR_ formulas use this add-in."),
    ("xlriskHelp", "Help", "Help", "Lists the functions and families, each with an example."),
)


def _ribbon() -> str:
    menu = "".join(
        f'<button id="xlriskNew_{name}" label="{name}" tag="{name}" supertip={quoteattr(template.summary)} {_ACTION}/>'
        for name, template in templates().items()
    )
    buttons = "".join(
        f'<button id="{name}" label="{label}" imageMso="{image}" supertip="{tip}" size="large" {_ACTION}/>'
        for name, label, image, tip in _BUTTONS
    )
    return (
        '<customUI xmlns="http://schemas.microsoft.com/office/2006/01/customui"><ribbon><tabs>'
        '<tab id="xlriskTab" label="xlrisk"><group id="xlriskGroup" label="xlrisk">'
        f'<menu id="xlriskNew" label="New from template" imageMso="FileNew" size="large">{menu}</menu>'
        f"{buttons}</group></tab></tabs></ribbon></customUI>"
    )


def _blank_workbook() -> bytes:
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        book.set_properties({"title": "xlrisk", "comments": "TVaR, capital allocation, discounted claims and ruin."})
        book.add_worksheet()
    return content.getvalue()


def build_addin(interpreter: str | None) -> bytes:
    """With no interpreter, the add-in uses the one that `xlrisk install` recorded, or else pythonw on the PATH."""
    settings = {
        **({"INTERPRETER_WIN": interpreter} if interpreter else {}),
        "XLRISK VERSION": __version__,
        "XLWINGS VERSION": version("xlwings"),
        "XLRISK FUNCTIONS": " ".join(functions()),
    }
    modules = {"xlrisk_links": vba.source("links.bas"), "xlrisk_buttons": vba.source("buttons.bas")}
    package = with_macros(_blank_workbook(), settings, modules, vba.source("events.bas"))
    replace_in(package, CONTENT_TYPES, MACRO_TYPE, "application/vnd.ms-excel.addin.macroEnabled.main+xml")
    package.write(_RIBBON_PART, _ribbon())
    link = f'<Relationship Id="xlriskRibbon" Type="{_RIBBON_LINK}" Target="{_RIBBON_PART}"/>'
    replace_in(package, "_rels/.rels", "</Relationships>", f"{link}</Relationships>")
    return package.to_bytes()
