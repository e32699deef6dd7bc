"""What a calculation gives: fresh values, and the cells that failed."""

from dataclasses import dataclass, field
from typing import NamedTuple

from xlrisk.workbook.addresses import Area, Place
from xlrisk.workbook.book import Workbook
from xlrisk.workbook.calculation.scope import Cell
from xlrisk.workbook.values import Value

_CELLS_LISTED = 25


class Problem(NamedTuple):
    """`kind` is "refusal", "unsupported", "error" or "input"."""

    place: Place
    kind: str
    message: str

    def __str__(self) -> str:
        return f"{self.place}: {self.message}"


@dataclass
class Calculation:
    """`fresh` has every cell that a formula fills, and None for each that a spill has left."""

    book: Workbook
    fresh: dict[Cell, Value] = field(default_factory=dict)
    extents: dict[Cell, Area] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    questions: list[Place] = field(default_factory=list)  # the formulas that call an XR_ function

    def values(self, place: Place) -> list[list[Value]]:
        sheet, area = self.book.sheet(place.sheet), place.area
        return [
            [
                self.fresh[cell] if (cell := (sheet.name, (row, column))) in self.fresh else sheet.value(row, column)
                for column in range(area.left, area.right + 1)
            ]
            for row in range(area.top, area.bottom + 1)
        ]


def problem_lines(problems: list[Problem]) -> list[str]:
    """A line for each message, with the cells that show it. Causes come before the errors that follow from them."""
    places: dict[str, list[Place]] = {}
    for problem in sorted(
        problems, key=lambda problem: ("input", "unsupported", "refusal", "error").index(problem.kind)
    ):
        places.setdefault(problem.message, []).append(problem.place)
    return [
        ", ".join(map(str, cells[:_CELLS_LISTED]))
        + (f" and {len(cells) - _CELLS_LISTED:,} more" if len(cells) > _CELLS_LISTED else "")
        + f": {message}"
        for message, cells in places.items()
    ]
