"""Calculates every formula of a workbook.

The extents of spills are first taken to be those stored. If the results need others, the calculation runs again.
"""

import gc
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any

from xlrisk import limits
from xlrisk.errors import Refusal
from xlrisk.formulas.cells import is_refusal
from xlrisk.workbook import markup
from xlrisk.workbook.addresses import Area, Place, Position, address
from xlrisk.workbook.book import Workbook
from xlrisk.workbook.calculation.arrays import Ground, shape_of
from xlrisk.workbook.calculation.evaluation import Evaluation
from xlrisk.workbook.calculation.exchange import (
    BLOCKED,
    CIRCULAR,
    NOT_AVAILABLE,
    NOT_EVALUATED,
    from_engine,
    stretched,
    to_engine,
)
from xlrisk.workbook.calculation.outcome import Calculation, Problem
from xlrisk.workbook.calculation.scope import KEEPERS, Cell, Scope
from xlrisk.workbook.calculation.syntax import Unsupported
from xlrisk.workbook.calculation.translate import Translation, translate
from xlrisk.workbook.sheet import Edit
from xlrisk.workbook.values import CellError, Formula, Value

_MOST_PASSES = 30
# Each cell of a smaller array is a formula. Those of a larger one are constants, which are quicker even with a rerun.
_LARGE_ARRAY = 5_000
_GUARDS = frozenset({"IF", "IFERROR", "IFS", "ISERR", "ISERROR", "ISNUMBER", "ISTEXT"})


def all_formulas(book: Workbook) -> dict[Cell, Formula]:
    found = {}
    for name in book.sheet_names:
        with book.reading(name):
            found.update({(name, position): formula for position, formula in book.sheet(name).formulas.items()})
    if (count := sum(formula.area.size for formula in found.values() if formula.area)) > limits.RANGE_CELLS:
        raise Refusal(f"{book.package.label}: its arrays cover {count:,} cells. The limit is {limits.RANGE_CELLS:,}.")
    return found


def is_as_typed(book: Workbook, cell: Cell) -> bool:
    """Whether a program wrote this plain formula and nothing has calculated it. It then spills, as if typed."""
    sheet, is_generated = book.sheet(cell[0]), markup.is_true(book.settings("calcPr").get("fullCalcOnLoad"))
    return is_generated and not sheet.value(*cell[1]) and not sheet.is_shared(cell[1])


@contextmanager
def _rare_collection() -> Iterator[None]:
    """Arrays come and go as millions of small lists, and each wave would set off a search of the whole heap."""
    thresholds = gc.get_threshold()
    gc.set_threshold(max(thresholds[0], 1_000_000), *thresholds[1:])
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


def calculate(book: Workbook) -> Calculation:
    """The value of every formula. The workbook is not changed."""
    if book.settings("calcPr").get("fullPrecision") in ("0", "false"):
        raise Refusal(
            f'{book.package.label} has "precision as displayed" set, which xlrisk does not follow. '
            "Turn it off, or calculate the workbook in a spreadsheet."
        )
    calculator = _Calculator(book)
    for _ in range(_MOST_PASSES):
        with _rare_collection():
            if calculator.run():
                return calculator.outcome()
    raise Refusal(f"{book.package.label} can't be calculated: an array's size or values depend on that array itself.")


class _Calculator:
    def __init__(self, book: Workbook) -> None:
        self.book, self.now = book, datetime.now(UTC)
        self.formulas = all_formulas(book)
        self.cells = list(self.formulas)
        self.stored = {cell: formula.area for cell, formula in self.formulas.items() if formula.area}
        self.extents = dict(self.stored)
        self.spilling = {cell for cell, formula in self.formulas.items() if formula.spills}
        self.blocked: dict[Cell, str] = {}
        self.constants: dict[Cell, list[list[Value]]] = {}
        self.translations: dict[Cell, Translation] = {}
        self.unsupported: dict[Cell, str] = {}
        self.ground = Ground(book, self.stored, [table.place for table in Scope(book, {}).tables.values()])

    def run(self) -> bool:
        """Evaluate once, and say whether all that was assumed of the arrays held."""
        self.evaluation = Evaluation(self.model(), self.now, self.fitted)
        results = {cell: self.evaluation.held.get(number) for number, cell in enumerate(self.cells)}
        extents, blocked = self.ground.lay_out({c: shape_of(r) for c, r in results.items() if c in self.spilling})
        held = blocked == self.blocked and all(self.extents[cell] == area for cell, area in extents.items())
        self.extents.update(extents)
        self.blocked, assumed = blocked, self.constants
        self.constants = {
            cell: [
                list(map(from_engine, row))
                for row in self.fitted(number, self.evaluation.held.get(number, to_engine(self.evaluation.value(cell))))
            ]
            for number, cell in enumerate(self.cells)
            if cell in self.extents and self.extents[cell].size >= _LARGE_ARRAY
        }
        return held and self.constants == assumed

    def fitted(self, number: int, result: Any) -> list[list[Any]]:
        cell = self.cells[number]
        rows = stretched(to_engine(BLOCKED) if cell in self.blocked else result, *self.extents[cell].shape)
        return [[0.0 if value is None else value for value in row] for row in rows]

    def model(self) -> Workbook:
        """A copy with translated formulas, and none of their stored values."""
        edits: dict[str, dict[Position, Edit]] = defaultdict(dict)
        self.scope = Scope(self.book, self.extents)
        for (sheet, _), stored in self.stored.items():
            edits[sheet].update(dict.fromkeys(stored.positions()))
        for number, cell in enumerate(self.cells):
            sheet, anchor = cell
            text = self.translated(number, cell)
            if area := self.extents.get(cell):
                text = f"XLRISK_HOLD({number},{text})"
                for row, column in area.positions():
                    down, across = row - area.top, column - area.left
                    if area.size < _LARGE_ARRAY:
                        edits[sheet][row, column] = Formula(f"XLRISK_PICK({number},{address(*anchor)},{down},{across})")
                    elif cell in self.constants:
                        edits[sheet][row, column] = storable(self.constants[cell][down][across])
            edits[sheet][anchor] = Formula(text)
        for place, row in self.scope.keepers.items():
            edits[KEEPERS][row, 1] = Formula(f"XLRISK_KEEP({place})")
        model = self.book.with_sheet(KEEPERS)
        for sheet, changes in edits.items():
            model.edit(sheet, changes)
        return model

    def translated(self, number: int, cell: Cell) -> str:
        formula = self.formulas[cell]
        try:
            translation = translate(formula, cell, number, self.scope)
        except Unsupported as reason:
            self.unsupported[cell] = str(reason)
            return "NA()"
        self.translations[cell] = translation
        if formula.area or not translation.size:
            return translation.text
        if cell in self.spilling or is_as_typed(self.book, cell):
            self.spilling.add(cell)
            self.extents.setdefault(cell, Area.at(cell[1]))
            return translation.text
        return f"@{translation.text}"

    def covered(self, cell: Cell) -> list[Cell]:
        return [(cell[0], position) for position in self.extents[cell].positions()] if cell in self.extents else [cell]

    def outcome(self) -> Calculation:
        outcome = Calculation(self.book, extents=self.extents)
        for (sheet, _), area in self.stored.items():
            outcome.fresh.update({(sheet, position): None for position in area.positions()})
        self.unsupported |= {self.cells[number]: reason for number, reason in self.evaluation.unsupported.items()}
        # IFERROR or COUNT would otherwise make a plausible number of a cell that was not calculated.
        tainted = self.evaluation.dependents(part for cell in self.unsupported for part in self.covered(cell))
        for number, cell in enumerate(self.cells):
            parts, place = self.covered(cell), Place(cell[0], self.extents.get(cell) or Area.at(cell[1]))
            if cell in self.unsupported or cell in tainted:
                values: list[Value] = [NOT_AVAILABLE] * len(parts)
                reason = self.unsupported.get(cell, "it depends on a formula that was not")
                problem: tuple[str, str] | None = (
                    "unsupported",
                    f"not calculated: {reason}{'' if reason[-1] == '?' else '.'}",
                )
            else:
                constants = self.constants.get(cell)
                values = [v for row in constants for v in row] if constants else list(map(self.evaluation.value, parts))
                problem = self.problem(number, cell, values)
            outcome.fresh.update(zip(parts, values, strict=True))
            outcome.problems += [Problem(place, *problem)] if problem else []
            if cell in self.translations and any(name.startswith("XR_") for name in self.translations[cell].calls):
                outcome.questions.append(place)
        if not self.evaluation.settled:
            outcome.notes.append("A circular reference was still changing after the workbook's last iteration.")
        return outcome

    def problem(self, number: int, cell: Cell, values: list[Value]) -> tuple[str, str] | None:
        calls, errors = self.translations[cell].calls, [value for value in values if isinstance(value, CellError)]
        if shown := next((value for value in values if is_refusal(value)), None):
            return "refusal", str(shown)
        # #N/A is how a formula leaves a gap in a chart.
        faults = [error for error in errors if error != NOT_AVAILABLE or "NA" not in calls]
        # SUM skips a refusal inside it. A formula that tests for one is trusted to have dealt with it.
        if (inner := self.evaluation.refusals.get(number)) and (faults or calls.isdisjoint(_GUARDS)):
            return "refusal", inner
        if cell in self.blocked:
            return "error", self.blocked[cell]
        if CIRCULAR in errors:
            return "error", "it is part of a circular reference, or depends on one."
        if NOT_EVALUATED in errors:
            return "unsupported", "not calculated: the formula engine can't evaluate it."
        # #N/A also fills a range larger than its array.
        result = self.evaluation.held.get(number)
        is_padded = isinstance(result, list) and not any(isinstance(value, dict) for row in result for value in row)
        error = next((error for error in faults if error != NOT_AVAILABLE or not is_padded), None)
        return ("error", f"it gives {error}.".replace("!.", "!").replace("?.", "?")) if error else None


def storable(value: Value) -> Value:
    """Files hold only the seven oldest errors. Excel too stores the others as #VALUE!."""
    oldest = ("#NULL!", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#N/A")
    return CellError("#VALUE!") if isinstance(value, CellError) and value.text not in oldest else value
