"""Which formulas some cells need, so that a sweep calculates no others."""

from collections import defaultdict

from xlrisk.workbook.addresses import Area, Place, Position
from xlrisk.workbook.book import Workbook
from xlrisk.workbook.calculation.engine import all_formulas, is_as_typed
from xlrisk.workbook.calculation.scope import Cell, Scope
from xlrisk.workbook.calculation.syntax import Unsupported
from xlrisk.workbook.calculation.translate import Translation, translate

# These can read cells that their formula does not name.
_ROAMING = frozenset({":", "AVERAGEIF", "INDIRECT", "LOOKUP", "OFFSET", "SUMIF"})


class Precedents:
    def __init__(self, book: Workbook) -> None:
        self.book, self.formulas = book, all_formulas(book)
        self.unsupported: dict[Cell, str] = {}
        self._translations: dict[Cell, Translation] = defaultdict(Translation)
        scope = Scope(book, {cell: formula.area for cell, formula in self.formulas.items() if formula.area})
        for cell, formula in self.formulas.items():
            try:
                self._translations[cell] = translate(formula, cell, 0, scope)
            except Unsupported as reason:
                self.unsupported[cell] = str(reason)
        self._spilling = [
            cell
            for cell, formula in self.formulas.items()
            if self._translations[cell].size and (formula.spills or (not formula.area and is_as_typed(book, cell)))
        ]

    def _may_spill_into(self, cell: Cell, place: Place) -> bool:
        """Whether it could grow that far. Another formula in the way would always block it."""
        (top, left), area = cell[1], place.area
        if cell[0] != place.sheet or top > area.bottom or left > area.right:
            return False
        way = Area(top, left, max(top, area.top), max(left, area.left))
        nearest = ((way.bottom, way.right), (top + 1, left), (top, left + 1))
        return not any(at != cell[1] and way.holds(at) and (cell[0], at) in self.formulas for at in nearest)

    def of(self, places: list[Place]) -> frozenset[Cell]:
        """The formulas in these cells, and all that those read."""
        needed: set[Cell] = set()
        waiting, done = list(places), set()
        while waiting:
            if (place := waiting.pop()) in done:
                continue
            done.add(place)
            found = {(place.sheet, position) for position in self.book.sheet(place.sheet).formulas_in(place.area)}
            for cell in found.union(cell for cell in self._spilling if self._may_spill_into(cell, place)) - needed:
                if self._translations[cell].calls & _ROAMING:
                    return frozenset(self.formulas)
                needed.add(cell)
                waiting += self._translations[cell].places
        return frozenset(needed)

    def keeping(self, needed: frozenset[Cell]) -> Workbook:
        """A copy in which every other formula is a constant, which blocks a spill as the formula did."""
        edits: dict[str, dict[Position, float | None]] = defaultdict(dict)
        for (sheet, position), formula in self.formulas.items():
            if (sheet, position) not in needed:
                covered = formula.area.positions() if formula.area else ()
                edits[sheet] |= dict.fromkeys(covered, None if formula.spills else 0.0) | {position: 0.0}
        pruned = self.book.copy()
        for sheet, changes in edits.items():
            pruned.edit(sheet, changes)
        return pruned
