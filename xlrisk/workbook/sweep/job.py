"""The calculation of one scenario, in a form that can be sent to another process or machine."""

import hashlib
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from xlrisk import limits
from xlrisk.errors import Refusal
from xlrisk.version import __version__
from xlrisk.workbook.addresses import Area, Place
from xlrisk.workbook.book import Workbook
from xlrisk.workbook.calculation import Calculation, calculate
from xlrisk.workbook.calculation.precedents import Precedents
from xlrisk.workbook.calculation.scope import Cell
from xlrisk.workbook.named import set_inputs
from xlrisk.workbook.sweep.plan import Changes
from xlrisk.workbook.values import CellError

_OWN_REFUSAL = re.compile(r'"#XR! [^"]')  # how a template's checks complain


class Outcome(NamedTuple):
    """A scenario's values by column, without those that a problem touches, and the first problem if there is one."""

    values: dict[str, float | str | bool]
    problem: str = ""


@dataclass(frozen=True)
class Job:
    """`content` is the workbook without the formulas that no output needs. `sources` has those that each does."""

    content: bytes
    outputs: Mapping[str, Place]
    sources: Mapping[str, frozenset[Cell]]
    version: str = __version__

    @classmethod
    def prepare(cls, book: Workbook, outputs: Mapping[str, Place]) -> "Job":
        if (size := sum(place.area.size for place in outputs.values())) > limits.SWEEP_OUTPUTS:
            raise Refusal(f"the outputs have {size:,} cells, and the limit is {limits.SWEEP_OUTPUTS:,}. Choose fewer.")
        precedents = Precedents(book)
        checks = _places(cell for cell, formula in precedents.formulas.items() if _OWN_REFUSAL.search(formula.text))
        sources = {label: precedents.of([place, *checks]) for label, place in outputs.items()}
        for label, cells in sources.items():
            if unsupported := next((cell for cell in precedents.unsupported if cell in cells), None):
                where, reason = _places([unsupported])[0], precedents.unsupported[unsupported].rstrip(".")
                raise Refusal(f"{label} needs {where}, which can't be calculated: {reason}.")
        return cls(precedents.keeping(frozenset().union(*sources.values())).to_bytes(), outputs, sources)

    @property
    def fingerprint(self) -> str:
        return hashlib.sha256(self.content + repr((self.outputs, self.version)).encode()).hexdigest()

    def run(self, changes: Changes) -> Outcome:
        """Each run starts from the same file and the same seeds, so scenarios share their random numbers."""
        if self.version != __version__:
            raise Refusal(f"a worker has xlrisk {__version__}, and this machine has {self.version}. Install the same.")
        book = Workbook(self.content)
        try:
            for place, message in set_inputs(book, changes).items():
                raise Refusal(f"{place}: {message}")
            calculation = calculate(book)
        except Refusal as refusal:
            return Outcome({}, str(refusal))
        values: dict[str, float | str | bool] = {}
        problems = []
        for label, place in self.outputs.items():
            own = [p for p in calculation.problems if (p.place.sheet, p.place.area.corner) in self.sources[label]]
            problems += own
            values |= {} if own else _columns(label, place, calculation)
        return Outcome(values, str(min(problems, key=lambda problem: problem.kind == "error", default="")))


def _places(cells: Iterable[Cell]) -> list[Place]:
    return [Place(sheet, Area.at(position)) for sheet, position in cells]


def _columns(label: str, place: Place, calculation: Calculation) -> dict[str, float | str | bool]:
    """An output's cells, each named as --set would take it. The first cell of a spill stands for all of it."""
    area = calculation.extents.get((place.sheet, place.area.corner), place.area) if place.area.size == 1 else place.area
    height, width = area.shape
    area = Area.at(area.corner, min(height, max(limits.SWEEP_OUTPUTS // width, 1)), min(width, limits.SWEEP_OUTPUTS))

    def named(row: int, column: int) -> str:
        if min(height, width) > 1:
            return f"{label}[{row},{column}]"
        return f"{label}[{row * column}]" if height * width > 1 else label

    return {
        named(row, column): str(value) if isinstance(value, CellError) else value
        for row, cells in enumerate(calculation.values(Place(place.sheet, area)), 1)
        for column, value in enumerate(cells, 1)
        if value is not None and value != ""
    }
