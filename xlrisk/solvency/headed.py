"""Small tables of volumes, read by their headers."""

import difflib
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from xlrisk.errors import Refusal, blame, shown
from xlrisk.models import readers
from xlrisk.models.tables.numbers import NumberStyle

Item = TypeVar("Item")

MOST_ROWS = 50_000
_TITLE_ROWS = 20
# A header with one of these words that was passed over would leave the result plausible and wrong.
_TELLING_WORDS = {"sigma", "σ", "deviation", "sd", "usp", "factor", "div", "region", "country"}


def words(text: object) -> str:
    """Text without its letter case and punctuation."""
    return " ".join(re.findall(r"[^\W_]+", re.sub("['’]", "", str(text).lower())))


def rows_of(table: Any) -> list[list[Any]]:
    """Rows of cells from a range, a list of rows or a pandas table, whose column names become the first row."""
    if hasattr(table, "columns"):
        frame = table.reset_index() if any(table.index.names) else table
        table = [list(frame.columns), *frame.astype(object).where(frame.notna(), None).values.tolist()]
    table = table.tolist() if hasattr(table, "tolist") else table
    rows = table if isinstance(table, list | tuple) else [table]
    return [
        [None if isinstance(cell, float) and math.isnan(cell) else cell for cell in row]
        if isinstance(row, list | tuple)
        else [row]
        for row in rows
    ]


@dataclass(frozen=True)
class Row:
    number: int
    cells: dict[str, Any]
    style: NumberStyle

    def read(self, column: str, read: readers.Reader[Item]) -> Item | None:
        """A cell's checked value, or None for a blank."""
        if readers.is_blank(cell := self.cells.get(column)):
            return None
        with blame(f"row {self.number}, {column}"):
            if doubt := self.style.doubt(cell):
                raise Refusal(f"it holds {doubt}")
            number = self.style.number(cell)
            return read(cell if number is None else number)


@dataclass(frozen=True)
class Headers:
    """Each column's name with its other spellings. The first names what a row is about."""

    spellings: Mapping[str, Iterable[str]]
    required: tuple[str, ...]

    def read(self, table: Any) -> tuple[list[Row], list[str]]:
        """The rows that hold something, and notes on the columns that were left out."""
        rows = [(number, row) for number, row in enumerate(rows_of(table), 1) if not all(map(readers.is_blank, row))]
        if len(rows) > MOST_ROWS:
            raise Refusal(f"there are {len(rows):,} rows. The limit is {MOST_ROWS:,}: add them up first.")
        known = {words(text): name for name, others in self.spellings.items() for text in (name, *others)}
        found = [{self._column(cell, known) for cell in row} & set(self.required) for _, row in rows[:_TITLE_ROWS]]
        start = max(range(len(found)), key=lambda place: len(found[place]), default=0)
        if missing := [name for name in self.required if not found or name not in found[start]]:
            raise Refusal(f"no column is headed {missing[0]}. Include a header row with {', '.join(self.required)}.")
        places, notes = self._places(rows[start][1], known)
        style = NumberStyle([row for _, row in rows[start:]])
        body = [
            Row(number, {name: row[place] for name, place in places.items() if place < len(row)}, style)
            for number, row in rows[start + 1 :]
        ]
        return [row for row in body if self._is_used(row)], notes

    def _is_used(self, row: Row) -> bool:
        subject = self.required[0]
        if all(readers.is_blank(cell) or cell == 0 for cell in row.cells.values()):
            return False
        if readers.is_blank(row.cells.get(subject)):
            raise Refusal(f"row {row.number} has no {subject}. Fill it in, or clear the row.")
        return True

    def _column(self, cell: Any, known: Mapping[str, str]) -> str | None:
        if not isinstance(cell, str):
            return None
        # Brackets hold a unit after an amount's header. After another they may change its meaning.
        without_unit = known.get(words(re.sub(r"[(\[].*", "", cell[:200])))
        return without_unit if without_unit in self.required else known.get(words(cell[:200]))

    def _places(self, header: list[Any], known: Mapping[str, str]) -> tuple[dict[str, int], list[str]]:
        places: dict[str, int] = {}
        notes = []
        for place, cell in enumerate(header):
            heading = "" if readers.is_blank(cell) else words(str(cell)[:200])
            if (column := self._column(cell, known)) in places:
                raise Refusal(f"two columns stand for {column}. Keep one.")
            if column:
                places[column] = place
            elif _TELLING_WORDS & set(heading.split()) or difflib.get_close_matches(heading, known, 1, 0.8):
                raise Refusal(f"the header {shown(cell)} is not known. Use {', '.join(self.spellings)}; or drop it.")
            elif heading:
                notes.append(f"The column {shown(cell)} is not used.")
        return places, notes
