"""What the ribbon's buttons ask of Python. Cells and sheets are Excel's own COM objects."""

import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from openpyxl.formula.tokenizer import Token, Tokenizer

from xlrisk.files import write_atomically
from xlrisk.formulas.help import overview
from xlrisk.formulas.registry import functions
from xlrisk.workbook.templates import find_template

_EVALUATE_LIMIT = 255
_MESSAGE_LIMIT = 1000


def _calls(formula: str) -> Iterator[tuple[str, list[str]]]:
    """The name and argument texts of each XR_ call that is not inside another."""
    name, depth = "", 0
    arguments: list[str] = []
    for token in Tokenizer(formula).items:
        if not depth:
            name = re.split(r"[!.@]", token.value)[-1].upper().removesuffix("(")
            if token.type == Token.FUNC and name in functions():
                depth, arguments = 1, [""]
            continue
        depth += {Token.OPEN: 1, Token.CLOSE: -1}.get(token.subtype, 0)
        if not depth:
            yield name, [argument.strip() for argument in arguments]
        elif depth == 1 and token.type == Token.SEP:
            arguments.append("")
        else:
            arguments[-1] += token.value


def _value(text: str, sheet: Any) -> Any:
    if not text:
        return None
    if re.fullmatch(r'"(?:[^"]|"")*"', text):
        return text[1:-1].replace('""', '"')
    if len(text) > _EVALUATE_LIMIT:
        return "#XR! an argument is too long for this button. Put it in a cell of its own, or use XR_EXPLAIN."
    result = sheet.Evaluate(text)
    result = getattr(result, "Value2", result)
    return [result] if isinstance(result, tuple) and not isinstance(result[0], tuple) else result


def explanation(cell: Any) -> str:
    """What XR_EXPLAIN says of the calls in a cell's formula."""
    if getattr(cell, "HasSpill", False):
        cell = cell.SpillParent
    paragraphs = []
    for name, arguments in _calls(cell.Formula if cell.HasFormula else ""):
        rows = functions()["XR_EXPLAIN"](name, *(_value(text, cell.Worksheet) for text in arguments))
        if isinstance(rows, list):
            rows = "\n".join(f"{label}: {f'{item:.10g}' if isinstance(item, float) else item}" for label, item in rows)
        paragraphs.append(str(rows))
    text = "\n\n".join(paragraphs) or "Select a cell whose formula has an XR_ function."
    return text if len(text) <= _MESSAGE_LIMIT else text[: _MESSAGE_LIMIT - 35] + "... XR_EXPLAIN gives the whole."


def write_help(sheet: Any) -> None:
    rows = overview()
    table = sheet.Range(f"A1:D{len(rows)}")
    for row_number, row in enumerate(rows, 1):
        for column, text in zip("ABCD", row, strict=True):
            sheet.Range(f"{column}{row_number}").Value = text  # singly: text in an array stops at 255 characters
    for column, width in zip("ABCD", (50, 13, 70, 60), strict=True):
        sheet.Range(f"{column}1").ColumnWidth = width
    table.WrapText = True
    sheet.Range("A1:D1").Font.Bold = True
    sheet.Parent.Saved = True


def template_file(name: str) -> str:
    """The path of a fresh copy, from which Excel makes an unsaved workbook before deleting it."""
    template = find_template(name)
    path = Path(tempfile.gettempdir(), f"xlrisk_{template.name}.xlsx")
    write_atomically(path, template.build())
    return str(path)
