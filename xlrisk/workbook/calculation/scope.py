"""What the names and table references of a workbook's formulas stand for."""

import re
from collections.abc import Mapping
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from xlrisk import limits
from xlrisk.workbook import markup
from xlrisk.workbook.addresses import Area, Place, Position
from xlrisk.workbook.book import Workbook
from xlrisk.workbook.calculation.syntax import Unsupported
from xlrisk.workbook.references import shifted

Cell = tuple[str, Position]

KEEPERS = "xlrisk_kept_ranges"  # a sheet that only the engine's copy has
_WORTH_KEEPING = 100  # cells
_ITEM = re.compile(r"\[((?:[^\[\]']|'.)*)\]")


class Table(NamedTuple):
    place: Place
    columns: list[str]
    header_rows: int
    total_rows: int

    def part(self, brackets: str, row: int) -> Place | None:
        """The cells of a reference such as [[#This Row],[Motor]], or None if there are none."""
        inner = brackets[1:-1].strip()
        items = ["#this row"] if inner.startswith("@") else []
        inner = inner.removeprefix("@")
        items += [item.casefold() for item in (_ITEM.findall(inner) if inner.startswith("[") else [inner]) if item]
        top, left, bottom, right = self.place.area
        first, last = top + self.header_rows, bottom - self.total_rows
        bands = {
            "#all": (top, bottom),
            "#data": (first, last),
            "#headers": (top, first - 1),
            "#totals": (last + 1, bottom),
            "#this row": (max(row, first), min(row, last)),
        }
        rows = [bands[item] for item in items if item in bands] or [(first, last)]
        names = [re.sub("'(.)", r"\1", item) for item in items if item not in bands]
        if not set(names) <= set(self.columns):
            return None
        columns = [left + self.columns.index(name) for name in names] or [left, right]
        area = Area(min(band[0] for band in rows), min(columns), max(band[1] for band in rows), max(columns))
        return Place(self.place.sheet, area) if area.top <= area.bottom else None


def _tables(book: Workbook) -> dict[str, Table]:
    found = {}
    for sheet, part in book.sheet_parts.items():
        for link in book.package.links(part):
            for table, content in (
                markup.elements("table", book.package.text(link.part)) if link.kind == "table" else ()
            ):
                with book.reading(sheet):
                    found[table.get("displayName", "").casefold()] = Table(
                        Place(sheet, Area.parse(table.get("ref", ""))),
                        [
                            markup.read_text(markup.escape(column.get("name", ""))).casefold()
                            for column, _ in markup.elements("tableColumn", content)
                        ],
                        int(table.get("headerRowCount", 1)),
                        int(table.get("totalsRowCount", 0)),
                    )
    return found


class Scope:
    """`extents` holds the cells that each array formula is taken to cover."""

    def __init__(self, book: Workbook, extents: Mapping[Cell, Area]) -> None:
        self.book, self.extents = book, extents
        self.tables = _tables(book)
        self._names = {(name.sheet, name.name.casefold()): name.formula for name in book.names}
        self._fixed = {formula for formula in self._names.values() if shifted(formula, 1, 1) == formula}
        self.keepers: dict[Place, int] = {}
        self._read: set[Place] = set()
        self._room = limits.RANGE_CELLS

    def keeper(self, place: Place) -> str | None:
        """The cell that holds a large range for Python, from the second time that a formula asks for it."""
        if place not in self.keepers and place in self._read and _WORTH_KEEPING <= place.area.size <= self._room:
            self.keepers[place] = len(self.keepers) + 1
            self._room -= place.area.size
        self._read.add(place)
        return f"{KEEPERS}!A{self.keepers[place]}" if place in self.keepers else None

    def definition(self, name: str, sheet: str, position: Position) -> str | None:
        """What a name means in a cell. Its relative references are stored as seen from A1."""
        formula = self._names.get((sheet, name.casefold())) or self._names.get((None, name.casefold()))
        return formula if not formula or formula in self._fixed else shifted(formula, position[0] - 1, position[1] - 1)

    def table(self, name: str, cell: Cell) -> Table | None:
        """A table by its name, or with no name the one that holds the cell."""
        if name:
            return self.tables.get(name.casefold())
        return next((t for t in self.tables.values() if t.place.sheet == cell[0] and t.place.area.holds(cell[1])), None)

    def sheets(self, span: str) -> list[str]:
        """The sheets of "Name" or "First:Last"."""
        if found := self.book.find_sheet(span):
            return [found]
        names = self.book.sheet_names
        ends = [names.index(found) for name in span.split(":") if (found := self.book.find_sheet(name))]
        if len(ends) <= span.count(":"):
            raise Unsupported(f"it reads {span}, which is not a worksheet of this workbook")
        return names[min(ends) : max(ends) + 1]

    @cached_property
    def last_row(self) -> int:
        """The row below which every sheet is empty."""
        stored = (self.book.sheet(name).last_row for name in self.book.sheet_names)
        return max([*stored, *(area.bottom for area in self.extents.values())])

    @cached_property
    def has_hidden_rows(self) -> bool:
        return any(self.book.sheet(name).hidden_rows for name in self.book.sheet_names)

    def is_filtered(self, sheet: str) -> bool:
        package, part = self.book.package, self.book.sheet_parts[sheet]
        tables = [link.part for link in package.links(part) if link.kind == "table"]
        return any(b"filterColumn" in package.parts[name] for name in (part, *tables))

    def visible(self, place: Place) -> list[Place]:
        """The runs of rows that are not hidden."""
        sheet, area = place
        hidden = [row for row in self.book.sheet(sheet).hidden_rows if area.top <= row <= area.bottom]
        gaps = pairwise([area.top - 1, *hidden, area.bottom + 1])
        return [
            Place(sheet, area._replace(top=above + 1, bottom=below - 1)) for above, below in gaps if below > above + 1
        ]
