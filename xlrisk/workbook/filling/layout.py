"""Where a sheet's row and column codes cross."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby

from xlrisk.solvency.headed import words
from xlrisk.workbook.addresses import LAST_COLUMN, Area, Place, Position
from xlrisk.workbook.filling.codes import axis_code, axis_of, is_within, template_in, without_template
from xlrisk.workbook.sheet import Sheet
from xlrisk.workbook.values import Value, shown_value

Texts = dict[Position, Value]


@dataclass(frozen=True, eq=False)
class Crossing:
    """A cell that codes point to. `table` is the template code it stands under, or "".

    `heading` holds what stands between the table before and this one's column codes; `stub` is its row's labels.
    """

    sheet: Sheet
    position: Position
    table: str
    heading: Texts
    stub: tuple[Value, ...] = ()

    @property
    def place(self) -> Place:
        return Place(self.sheet.name, Area.at(self.position))

    def own_labels(self) -> set[str]:
        """Those above its column and before its row."""
        column = self.position[1]
        spanning = {area.corner for area in self.sheet.merged if area.left <= column <= area.right}
        above = [text for position, text in self.heading.items() if position[1] == column or position in spanning]
        return _labels([*above, *self.stub])

    def table_labels(self) -> set[str]:
        return _labels([*self.heading.values(), self.sheet.name])


def _labels(texts: Iterable[Value]) -> set[str]:
    """Whole texts, and their clauses: "Line: Motor" answers to Motor, but "Other motor" does not."""
    plain = [without_template(shown_value(text)) for text in texts]
    return {words(part) for text in plain for part in (text, *re.split(r"\s[-–—]\s|[:;,()\[\]|]", text))} - {""}


@dataclass(frozen=True)
class _Header:
    columns: dict[int, str]
    heading: Texts


def _title(texts: Iterable[Value], of_sheet: str, current: str) -> str:
    """The code of a title among a row's texts. One inside a sentence counts only where nothing else names the table."""
    strings = [text for text in texts if isinstance(text, str)]
    leading = next(filter(None, (template_in(text, leading=True) for text in strings)), "")
    inner = next(filter(None, map(template_in, strings)), "")
    found = leading or (inner if not of_sheet or is_within(inner, of_sheet) else "")
    # A title such as S.25.01 on the sheet S.25.01.21 adds nothing.
    return of_sheet if found and is_within(of_sheet, found) else found or current


def crossings(sheet: Sheet) -> dict[tuple[str, str], list[Crossing]]:
    """The cells of each row and column code, in reading order. A Z code has the column "".

    A row code owns the columns up to the next one in its row, under the nearest column codes above them.
    """
    found: dict[tuple[str, str], list[Crossing]] = defaultdict(list)
    table = of_sheet = template_in(sheet.name)
    headers: list[_Header] = []
    heading: Texts = {}
    for row, cells in groupby(sheet.cells(), lambda cell: cell[0][0]):
        values = {position[1]: value for position, value in cells}
        codes: dict[str, dict[int, str]] = defaultdict(dict)
        for column, value in values.items():
            if code := axis_code(value):
                codes[axis_of(code)][column] = code
        starts = list(codes["R"])
        if starts:
            for before, start, end in zip([0, *starts], starts, [*starts[1:], LAST_COLUMN + 1], strict=False):
                header = next((h for h in reversed(headers) if any(start < c < end for c in h.columns)), None)
                stub = tuple(value for c, value in values.items() if before < c < start and isinstance(value, str))
                for column, code in header.columns.items() if header else ():
                    if header and start < column < end and column not in codes["C"]:
                        crossing = Crossing(sheet, (row, column), table, header.heading, stub)
                        found[codes["R"][start], code].append(crossing)
            heading = {}
        else:
            if (title := _title(values.values(), of_sheet, table)) != table:
                table, headers = title, []
            heading.update({(row, column): value for column, value in values.items() if column not in codes["C"]})
        if codes["C"]:
            headers.append(_Header(codes["C"], heading))
        for column, code in codes["Z"].items():
            last = next((area.right for area in sheet.merged if area.holds((row, column))), column)
            found[code, ""].append(Crossing(sheet, (row, last + 1), table, heading))
    return found
