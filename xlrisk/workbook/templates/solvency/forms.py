"""Tables laid out with row and column codes, whose formulas refer to one another by those codes."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from xlrisk.solvency.terms import Code
from xlrisk.workbook.addresses import Area, Place
from xlrisk.workbook.kit import TEXT, Column, Pane
from xlrisk.workbook.kit.draft import Content, Draft

MONEY = '#,##0;-#,##0;"–"'
RATIO = "0%"
SIGMA = "0.00%"


class Heading(NamedTuple):
    label: str
    code: str
    format: str = MONEY


@dataclass(frozen=True)
class Line:
    """A formula for each column, or None where nothing is reported.

    In a formula {R0100} is that row of the same column, and {R0100/C0040} any cell of the same template.
    `names` names some cells by their column code.
    """

    code: str
    label: Content
    formulas: Sequence[str | None]
    names: Mapping[str, str] | None = None
    is_total: bool = False
    format: str | None = None


class FormCell(NamedTuple):
    place: Place
    formula: str
    role: str
    format: str

    @property
    def may_be_blank(self) -> bool:
        return ',""' in self.formula


class Forms:
    """Each sheet is named after its template."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self.cells: dict[Code, FormCell] = {}

    def table(self, pane: Pane, headings: Sequence[Heading], lines: Sequence[Line]) -> None:
        """Labels take the room that the code and the values leave."""
        table = pane.table(
            Column("", [line.label for line in lines], TEXT, span=len(pane.widths) - len(headings) - 1),
            Column("Row", [line.code for line in lines], TEXT),
            *(Column(f"{heading.label}\n{heading.code}", [], heading.format) for heading in headings),
        )
        top = table.columns[0].area.top
        for row, line in enumerate(lines, top):
            role = "key" if line.is_total else "body"
            if line.is_total:
                contents = {pane.left: line.label, table.columns[1].area.left: line.code}
                for column in range(pane.left, pane.left + len(pane.widths)):
                    self._draft.put(Place(pane.sheet, Area.at((row, column))), contents.get(column), role)
            for heading, cells, formula in zip(headings, table.columns[2:], line.formulas, strict=True):
                if formula is not None:
                    place = Place(pane.sheet, Area.at((row, cells.area.left)))
                    cell = FormCell(place, formula, role, line.format or heading.format)
                    self.cells[Code(pane.sheet, line.code, heading.code)] = cell
                    self._draft.define((line.names or {}).get(heading.code), place)

    def write_formulas(self) -> None:
        for code, cell in self.cells.items():

            def address(match: re.Match[str], own: Code = code) -> str:
                return str(self.cells[Code(own.template, match[1], match[2] or own.column)].place.area)

            formula = re.sub(r"\{(R\d{4})(?:/(C\d{4}))?\}", address, cell.formula)
            self._draft.put(cell.place, formula, cell.role, cell.format)
