"""A calculated workbook's results as lines of text."""

from collections.abc import Iterator

from xlrisk.workbook.addresses import Area, Place
from xlrisk.workbook.calculation import Calculation
from xlrisk.workbook.named import named_results
from xlrisk.workbook.values import shown_value

_UNNAMED = 40
_ROWS, _COLUMNS, _TEXT = 12, 10, 200


def _labelled(calculation: Calculation, place: Place) -> str:
    """An address, with the text to its left."""
    row, column = place.area.corner
    left = calculation.book.sheet(place.sheet).value(row, column - 1)
    is_label = isinstance(left, str) and (place.sheet, (row, column - 1)) not in calculation.fresh
    return f"{place}  {' '.join(str(left).split())[:30]}" if is_label else str(place)


def _rows(calculation: Calculation, place: Place) -> list[str]:
    height, width = place.area.shape
    part = Area.at(place.area.corner, min(height, 10 * _ROWS), min(width, _COLUMNS))
    rows = [[shown_value(value, 10)[:_TEXT] for value in row] for row in calculation.values(Place(place.sheet, part))]
    while rows and not any(rows[-1]):
        rows.pop()
    more = [f"... ({height:,} by {width:,} cells in all)"] if len(rows) > _ROWS or width > _COLUMNS else []
    rows = rows[:_ROWS]
    if width == 1 and sum(len(row[0]) for row in rows) < 160:
        return ["; ".join(row[0] for row in rows), *more]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)) for row in rows] + more or [""]


def result_lines(calculation: Calculation, *, everything: bool = False) -> Iterator[str]:
    """The named results, then the other XR_ formulas if they are few. With neither, the ordinary formulas."""
    book = calculation.book
    results = named_results(book)
    others = calculation.questions
    if everything or not (results or others):
        cells = [(sheet, position) for sheet in book.sheet_names for position in book.sheet(sheet).formulas]
        others = [Place(cell[0], calculation.extents.get(cell) or Area.at(cell[1])) for cell in cells]
    for label, (sheet, area) in results.items():
        spill = calculation.extents.get((sheet, area.corner)) if area.size == 1 else None
        results[label] = Place(sheet, spill or area)
    others = [o for o in others if not any(map(o.overlaps, results.values()))]
    listed = others if everything else [] if results and len(others) > _UNNAMED / 2 else others[:_UNNAMED]
    results |= {_labelled(calculation, place): place for place in listed}
    width = max(map(len, results), default=0)
    for label, place in results.items():
        for number, row in enumerate(_rows(calculation, place)):
            yield f"{'' if number else label:{width}}  {row}".rstrip()
    if len(listed) < len(others):
        yield f"({len(others) - len(listed):,} more formulas: --all prints them.)"
