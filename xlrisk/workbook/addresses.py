"""Cell addresses. Rows and columns count from 1."""

import re
from collections.abc import Iterator
from functools import cache, lru_cache
from typing import NamedTuple, TypeAlias

LAST_ROW = 1_048_576
LAST_COLUMN = 16_384

Position: TypeAlias = tuple[int, int]  # row, column

_CORNER = re.compile(r"\$?([A-Za-z]{1,3})?\$?([0-9]{1,7})?")
_PLAIN_SHEET = re.compile(r"(?![A-Za-z]{1,3}[0-9]+$|[RrCc][0-9Cc]*$)[A-Za-z_][A-Za-z0-9_]*")


@cache
def column_letters(column: int) -> str:
    leading, last = divmod(column - 1, 26)
    return (column_letters(leading) if leading else "") + chr(ord("A") + last)


@cache
def column_number(letters: str) -> int:
    return (column_number(letters[:-1]) * 26 if letters[:-1] else 0) + ord(letters[-1].upper()) - ord("A") + 1


def address(row: int, column: int) -> str:
    return f"{column_letters(column)}{row}"


@lru_cache(maxsize=1024)
def quoted(sheet: str) -> str:
    """A sheet's name as formulas write it."""
    return sheet if _PLAIN_SHEET.fullmatch(sheet) else "'" + sheet.replace("'", "''") + "'"


class Area(NamedTuple):
    """A rectangle of cells, both ends included."""

    top: int
    left: int
    bottom: int
    right: int

    @classmethod
    @lru_cache(maxsize=4096)
    def parse(cls, text: str) -> "Area":
        """From "B2", "$B$2:$C$9", "B:C" or "2:9". Other text raises ValueError."""
        corners = [match for part in text.split(":") if (match := _CORNER.fullmatch(part))]
        kinds = {(bool(corner[1]), bool(corner[2])) for corner in corners}
        allowed = [{(True, True)}, {(True, False)}, {(False, True)}][: 3 if len(corners) == 2 else 1]
        if len(corners) != text.count(":") + 1 or len(corners) > 2 or kinds not in allowed:
            raise ValueError(f"{text!r} is not a cell or range")
        rows = [int(corner[2]) for corner in corners if corner[2]] or [1, LAST_ROW]
        columns = [column_number(corner[1]) for corner in corners if corner[1]] or [1, LAST_COLUMN]
        area = cls(min(rows), min(columns), max(rows), max(columns))
        if not area.is_on_sheet:
            raise ValueError(f"{text!r} is beyond the sheet's edge")
        return area

    @classmethod
    def at(cls, position: Position, height: int = 1, width: int = 1) -> "Area":
        return cls(*position, position[0] + height - 1, position[1] + width - 1)

    @property
    def corner(self) -> Position:
        return self.top, self.left

    @property
    def shape(self) -> tuple[int, int]:
        return self.bottom - self.top + 1, self.right - self.left + 1

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def is_on_sheet(self) -> bool:
        return self.top >= 1 and self.left >= 1 and self.bottom <= LAST_ROW and self.right <= LAST_COLUMN

    def positions(self) -> Iterator[Position]:
        return ((r, c) for r in range(self.top, self.bottom + 1) for c in range(self.left, self.right + 1))

    def holds(self, position: Position) -> bool:
        return self.top <= position[0] <= self.bottom and self.left <= position[1] <= self.right

    def overlaps(self, other: "Area") -> bool:
        return (
            self.top <= other.bottom
            and other.top <= self.bottom
            and self.left <= other.right
            and other.left <= self.right
        )

    @property
    def absolute(self) -> str:
        return re.sub(r"([A-Z]+|[0-9]+)", r"$\1", str(self))

    def __str__(self) -> str:
        first = address(self.top, self.left)
        return first if self.size == 1 else f"{first}:{address(self.bottom, self.right)}"


class Place(NamedTuple):
    """Cells of a named sheet."""

    sheet: str
    area: Area

    @classmethod
    def parse(cls, text: str) -> "Place":
        """From "Inputs!B2" or "'My sheet'!$B$2:$B$9". Other text raises ValueError."""
        match = re.fullmatch(r"(?:'((?:[^']|'')+)'|([^'!(),\[\]]+))!([^!]+)", text.strip())
        if not match:
            raise ValueError(f"{text!r} is not a sheet and a range")
        return cls(match[2] or match[1].replace("''", "'"), Area.parse(match[3]))

    def overlaps(self, other: "Place") -> bool:
        return self.sheet == other.sheet and self.area.overlaps(other.area)

    def __str__(self) -> str:
        return f"{quoted(self.sheet)}!{self.area}"
