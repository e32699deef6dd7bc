"""Values as formualizer hands them to Python and takes them back: an array is a list of rows, an error a dict."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, TypeAlias

from xlrisk import limits
from xlrisk.errors import Refusal
from xlrisk.workbook.values import CellError, Value

Key: TypeAlias = tuple[int, Any]

_ERROR_KINDS = {
    "#NULL!": "Null",
    "#DIV/0!": "Div",
    "#VALUE!": "Value",
    "#REF!": "Ref",
    "#NAME?": "Name",
    "#NUM!": "Num",
    "#N/A": "Na",
    "#SPILL!": "Spill",
    "#CALC!": "Calc",
    "#CIRC!": "Circ",
}
_ERROR_TEXTS = {kind: text for text, kind in _ERROR_KINDS.items()}
CIRCULAR, BLOCKED, NOT_AVAILABLE = CellError("#CIRC!"), CellError("#SPILL!"), CellError("#N/A")
NOT_EVALUATED = CellError("#ERROR!")


def from_engine(value: Any) -> Value:
    if isinstance(value, dict):
        return CellError(_ERROR_TEXTS.get(value.get("kind", ""), NOT_EVALUATED.text))
    if isinstance(value, float) and not math.isfinite(value):
        return CellError("#NUM!")
    return float(value) if type(value) is int else value


def error(text: str) -> dict[str, str]:
    return {"type": "Error", "kind": _ERROR_KINDS.get(text, "Value")}


def to_engine(value: Value) -> Any:
    return error(value.text) if isinstance(value, CellError) else value


class Failure(Exception):
    """A function's result is the error of this text."""


def order_key(value: Any) -> Key | None:
    """Numbers come before text, and text before truth values. Letter case is ignored. Blanks and errors have no key."""
    if value is None or isinstance(value, dict):
        return None
    return (1, value.lower()) if isinstance(value, str) else (2 if isinstance(value, bool) else 0, value)


def rounded_key(value: Any) -> Key | None:
    """Excel's operators compare 15 digits, so that 0.1+0.2 equals 0.3."""
    return (0, float(f"{value:.15g}")) if isinstance(value, float) else order_key(value)


class Cells(list[list[Any]]):
    """An array's rows. What is worked out from them is kept, for the other formulas that read the same range."""

    @classmethod
    def of(cls, value: Any) -> "Cells":
        return value if isinstance(value, cls) else cls(value if isinstance(value, list) else [[value]])

    @cached_property
    def flat(self) -> list[Any]:
        return [cell for row in self for cell in row]

    @cached_property
    def transposed(self) -> "Cells":
        return Cells(map(list, zip(*self, strict=True)))

    @cached_property
    def first_column(self) -> "Cells":
        return Cells(row[:1] for row in self)

    @cached_property
    def checked(self) -> list[Any]:
        """The cells, unless one is an error."""
        if failed := next((cell for cell in self.flat if isinstance(cell, dict)), None):
            raise Failure(str(from_engine(failed)))
        return self.flat

    @cached_property
    def numbers(self) -> list[float]:
        return [cell for cell in self.checked if type(cell) in (int, float)]

    @cached_property
    def ascending(self) -> list[float]:
        return sorted(self.numbers)

    @cached_property
    def rounded_keys(self) -> list[list[Key | None]]:
        return [list(map(rounded_key, row)) for row in self]

    @cached_property
    def places(self) -> dict[Key, list[int]]:
        """Where each value stands."""
        found: dict[Key, list[int]] = {}
        for index, cell in enumerate(self.flat):
            if key := order_key(cell):
                found.setdefault(key, []).append(index)
        return found

    @cached_property
    def _by_type(self) -> list[tuple[Key, int]]:
        keyed = ((key, index) for index, cell in enumerate(self.flat) if (key := order_key(cell)))
        return sorted(keyed, key=_type_of)

    def of_type(self, key: Key) -> tuple[list[tuple[Key, int]], int, int]:
        """Keys with their places, and the stretch of that list which has those of this key's type, in their order."""
        start, end = (bisect_left(self._by_type, key[0] + step, key=_type_of) for step in (0, 1))
        return self._by_type, start, end


def _type_of(entry: tuple[Key, int]) -> int:
    return entry[0][0]


def stretched(value: Any, height: int, width: int) -> list[list[Any]]:
    """A value or array at another size: a lone row or column repeats, and anything else is cut or padded."""
    rows, padding = value if isinstance(value, list) else [[value]], [error("#N/A")] * width
    if (len(rows), len(rows[0])) == (height, width):
        return rows
    fitted = [row * width if len(row) == 1 else (row + padding)[:width] for row in rows[:height]]
    return fitted * height if len(rows) == 1 else fitted + [padding] * (height - len(fitted))


def aligned(values: Sequence[Any]) -> list[list[tuple[Any, ...]]]:
    """For each element of the largest array, what each value has in that place."""
    arrays = [value for value in values if isinstance(value, list)] or [[[None]]]
    height, width = max(map(len, arrays)), max(len(array[0]) for array in arrays)
    if height * width > limits.RANGE_CELLS:
        raise Refusal(
            f"a formula makes an array of {height:,} by {width:,}. The limit is {limits.RANGE_CELLS:,} cells."
        )
    return [list(zip(*rows, strict=True)) for rows in zip(*(stretched(v, height, width) for v in values), strict=True)]


def elementwise(function: Callable[..., Any], *values: Any) -> Any:
    if not any(isinstance(value, list) for value in values):
        return function(*values)
    return [[function(*cell) for cell in row] for row in aligned(values)]
