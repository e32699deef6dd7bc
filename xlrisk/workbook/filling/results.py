"""The table of results, from a CSV file or from a workbook calculated afresh."""

import re
import zipfile
from collections.abc import Mapping
from pathlib import Path

from xlrisk.errors import Refusal
from xlrisk.workbook.book import Workbook
from xlrisk.workbook.table_files import TableFile, read_table, sheet_table

_USUAL_SHEET = "Report"
_FORMULA = re.compile(rb"<(?!xm:)(?:\w+:)?f[ >]")  # xm:f is a drop-down list's source


def has_formulas(book: Workbook) -> bool:
    return any(_FORMULA.search(book.package.parts.get(part, b"")) for part in book.sheet_parts.values())


def _recalculate(book: Workbook, inputs: Mapping[str, str]) -> list[str]:
    """A refusal on any sheet is a problem, since a sum passes over one in silence."""
    from xlrisk.workbook.calculation import Problem, recalculate
    from xlrisk.workbook.calculation.outcome import problem_lines
    from xlrisk.workbook.named import set_inputs

    problems = [Problem(place, "input", message) for place, message in set_inputs(book, inputs).items()]
    problems += [problem for problem in recalculate(book).problems if problem.kind != "error"]
    return [f"{book.package.label}: {line}" for line in problem_lines(problems)]


def read_results(
    path: Path, inputs: Mapping[str, str], reading: Mapping[str, str | None]
) -> tuple[TableFile, list[str]]:
    """The table, and the problems that its calculation met. `reading` holds the keywords of `read_table`."""
    if not (path.is_file() and zipfile.is_zipfile(path)):
        table = read_table(path, usual_sheet=_USUAL_SHEET, **reading)
        if inputs:
            raise Refusal(f"--set: {path} is a text file, which has no inputs. Leave --set out.")
        return table, []
    book = Workbook(path)
    problems = _recalculate(book, inputs) if inputs or has_formulas(book) else []
    decimal = {"point": ".", "comma": ","}.get(reading.get("decimal") or "", reading.get("decimal"))
    if decimal not in (None, ".", ","):
        raise Refusal('--decimal: give "." or ",".')
    return sheet_table(book, reading.get("sheet"), _USUAL_SHEET, decimal), problems
