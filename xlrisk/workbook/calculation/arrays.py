"""Where array formulas put their values. The engine never spills: it is told every extent beforehand."""

from collections.abc import Mapping
from typing import Any

from xlrisk.workbook.addresses import Area, Place
from xlrisk.workbook.book import Workbook
from xlrisk.workbook.calculation.scope import Cell


def shape_of(value: Any) -> tuple[int, int]:
    return (len(value), len(value[0])) if isinstance(value, list) else (1, 1)


class Ground:
    """The cells of a workbook as they bar or admit spills. `stored` has the extents that the file records."""

    def __init__(self, book: Workbook, stored: Mapping[Cell, Area], tables: list[Place]) -> None:
        self.book, self.tables = book, tables
        self.spilt = [Place(sheet, area) for (sheet, _), area in stored.items() if area.size > 1]

    def obstacle(self, place: Place) -> str | None:
        """What stands in the way of a spill from the top left of these cells, other spills aside."""
        sheet, area = self.book.sheet(place.sheet), place.area
        if not area.is_on_sheet:
            return "the sheet's edge"
        tables = [table.area for table in self.tables if table.sheet == place.sheet]
        if barred := next((other for other in (*sheet.merged, *tables) if other.overlaps(area)), None):
            return f"the {'table' if barred in tables else 'merged cells'} {barred}"
        for position in sheet.formulas_in(area):
            formula = sheet.formulas[position]
            covered = formula.area if formula.area and not formula.spills else Area.at(position)
            if position != area.corner and covered.overlaps(area):
                return f"the formula in {covered}"
        former = [other.area for other in self.spilt if other.sheet == place.sheet]
        if any(other.corner == area.corner and other.holds((area.bottom, area.right)) for other in former):
            return None
        for position, _ in sheet.cells(area):
            if position != area.corner and not any(other.holds(position) for other in former):
                return f"the value in {Area.at(position)}"
        return None

    def lay_out(self, shapes: Mapping[Cell, tuple[int, int]]) -> tuple[dict[Cell, Area], dict[Cell, str]]:
        """The extent of each spill, and the reason for each that is blocked. An earlier one has right of way."""
        extents, blocked, taken = {}, {}, list[Place]()
        for cell, shape in shapes.items():
            place = Place(cell[0], Area.at(cell[1], *shape))
            if shape != (1, 1):
                rival = next((p for p in taken if p.overlaps(place)), None)
                if obstacle := f"the spill in {rival.area}" if rival else self.obstacle(place):
                    blocked[cell] = f"#SPILL! Its {shape[0]:,} by {shape[1]:,} values are blocked by {obstacle}."
                    place = Place(cell[0], Area.at(cell[1]))
                else:
                    taken.append(place)
            extents[cell] = place.area
        return extents, blocked
