"""One run of formualizer over a stand-in for the workbook, in which no formula has a stored value."""

import pickle
import secrets
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from datetime import UTC, datetime
from functools import partial
from typing import Any

import formualizer

from xlrisk import limits
from xlrisk.errors import Refusal
from xlrisk.formulas.cells import is_refusal
from xlrisk.formulas.registry import functions
from xlrisk.workbook import markup
from xlrisk.workbook.addresses import Area, Place
from xlrisk.workbook.book import Workbook
from xlrisk.workbook.calculation import built_in, own
from xlrisk.workbook.calculation.exchange import Cells, error, from_engine
from xlrisk.workbook.calculation.own.operators import OPERATORS
from xlrisk.workbook.calculation.scope import Cell
from xlrisk.workbook.calculation.syntax import Unsupported
from xlrisk.workbook.values import Value

_EVERY = 2**31 - 1


def _as_cells(value: Any) -> Any:
    """An argument as hosts hand it to a function, with errors as their text."""
    if isinstance(value, list):
        return [[cell if type(cell) is float else _as_cells(cell) for cell in row] for row in value]
    return str(from_engine(value)) if isinstance(value, dict) else from_engine(value)


class Evaluation:
    """Formulas know their cells by number. `held` has the whole result of each array formula that ran."""

    def __init__(self, model: Workbook, now: datetime, fit: Callable[[int, Any], list[list[Any]]]) -> None:
        self.held: dict[int, Any] = {}
        self.refusals: dict[int, str] = {}
        self.unsupported: dict[int, str] = {}
        self._kept: dict[str, Cells] = {}
        self._fit, self._fitted = fit, dict[int, list[list[Any]]]()
        self._functions, self._recent = functions(), deque[tuple[bytes, Any]](maxlen=6)
        self._interruption: BaseException | None = None
        from_1904 = markup.is_true(model.settings("workbookPr").get("date1904"))
        size = 4 * limits.WORKBOOK_BYTES
        try:
            self._engine = formualizer.Workbook.from_bytes(
                model.package.to_bytes(compressed=False),
                config=built_in.configuration(from_1904=from_1904),
                load_limits=dict.fromkeys(
                    ("max_input_bytes", "max_expanded_bytes", "max_part_bytes", "max_entries"), size
                ),
            )
        except Exception as failure:
            raise model.package.damaged(f"the formula engine can't load it ({str(failure)[:120]})") from None
        self._engine.set_temporal_egress("serial")
        self._engine.set_deterministic_clock(now.astimezone(UTC), now.astimezone().isoformat()[-6:])
        stateful = {
            "CALL": self._call,
            "HOLD": self._hold,
            "KEEP": self._keep,
            "OWN": self._own,
            "PICK": self._pick,
            "EACH": partial(built_in.each, from_1904=from_1904),
        }
        callbacks: Mapping[str, Any] = OPERATORS | stateful
        for name, function in callbacks.items():
            self._engine.register_function(f"XLRISK_{name}", partial(self._guarded, function))
        try:
            self._engine.evaluate_all()
        except Exception as failure:
            if not self._interruption:
                raise Refusal(f"{model.package.label} can't be calculated: {str(failure)[:200]}") from None
        if self._interruption:
            raise self._interruption

    def _guarded(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """The engine turns whatever a function raises into #VALUE!, even Ctrl+C."""
        try:
            given = [
                self._kept.get(argument, argument) if type(argument) is str else argument for argument in arguments
            ]
            return None if self._interruption else function(*given)
        except (KeyboardInterrupt, SystemExit, MemoryError, Refusal) as interruption:
            self._interruption = interruption
            self._engine.cancel()
            return None

    def _call(self, number: float, name: str, *arguments: Any) -> Any:
        # Once pickled, TRUE is not 1. A kept range lasts as long as this object, so its identity stands for it.
        question = pickle.dumps([name, *((id(a),) if isinstance(a, Cells) else a for a in arguments)])
        # Each cell of a column may ask the same of one table, and comparing that is quicker than reading it again.
        result = next((known for asked, known in self._recent if asked == question), None)
        if result is None:
            result = self._functions[name](*map(_as_cells, arguments))
            if any(isinstance(argument, list) for argument in arguments):
                self._recent.appendleft((question, result))
        if is_refusal(result):
            self.refusals.setdefault(int(number), str(result))
        return result

    def _keep(self, rows: Any) -> str:
        """Hold a range, and give a word that stands for it and that no cell will have."""
        self._kept[word := secrets.token_hex()] = Cells.of(rows)
        return word

    def _own(self, number: float, *call: Any) -> Any:
        try:
            return own.apply(*call)
        except Unsupported as reason:
            self.unsupported[int(number)] = str(reason)
            return error("#N/A")

    def _hold(self, number: float, result: Any) -> Any:
        self.held[int(number)] = result
        self._fitted[int(number)] = self._fit(int(number), result)
        return self._fitted[int(number)][0][0]

    def _pick(self, number: float, anchor: Any, row: float, column: float) -> Any:
        """An element of an array. Its top left cell is an argument, so that the engine calculates that first."""
        return self._fitted[int(number)][int(row)][int(column)] if int(number) in self._fitted else anchor

    def value(self, cell: Cell) -> Value:
        value = from_engine(self._engine.get_value(cell[0], *cell[1]))
        return 0.0 if value is None else value

    def dependents(self, cells: Iterable[Cell]) -> set[Cell]:
        """Every formula that reads these cells, however indirectly."""
        found, waiting = set(), list(cells)
        while waiting:
            sheet, position = waiting.pop()
            report = self._engine.dependents(str(Place(sheet, Area.at(position))), max_results=_EVERY, max_work=_EVERY)
            for place in (Place.parse(dependent.cell) for dependent in report.dependents):
                if (cell := (place.sheet, place.area.corner)) not in found:
                    found.add(cell)
                    waiting.append(cell)
        return found

    @property
    def settled(self) -> bool:
        """Whether every loop came to rest, in a workbook that asks for iteration."""
        return not self._engine.last_cycle_telemetry().capped_sccs
