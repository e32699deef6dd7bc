"""Cell values on their way in and out. Hosts hand over a scalar or a list of rows, with errors as their text."""

import math
from collections.abc import Iterator
from itertools import chain
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from xlrisk import limits
from xlrisk.errors import Refusal
from xlrisk.models.model import Model
from xlrisk.models.readers import is_blank

Scalar: TypeAlias = float | str | bool
CellResult: TypeAlias = Scalar | list[list[Scalar]]

REFUSAL = "#XR!"
TEXT_LIMIT = 255  # of a refusal, and of any text inside an array that xlwings returns

_ERROR_NAMES = {
    2000: "#NULL!",
    2007: "#DIV/0!",
    2015: "#VALUE!",
    2023: "#REF!",
    2029: "#NAME?",
    2036: "#NUM!",
    2042: "#N/A",
    2043: "#GETTING_DATA",
    2045: "#SPILL!",
    2046: "#CONNECT!",
    2047: "#BLOCKED!",
    2048: "#UNKNOWN!",
    2049: "#FIELD!",
    2050: "#CALC!",
    2051: "#BUSY!",
}
ERROR_TEXTS = frozenset(_ERROR_NAMES.values())
# COM hands an error over as this int plus its number. A sheet's numbers are never ints.
_COM_ERROR_BASE = -2146828288


def is_refusal(value: object) -> bool:
    return isinstance(value, str) and value.startswith(REFUSAL)


def clipped(text: str) -> str:
    return text if len(text) <= TEXT_LIMIT else text[: TEXT_LIMIT - 3] + "..."


def refusal_text(reason: object) -> str:
    """One line that fits a cell. The way into a nested model is shortened first, since the remedy comes last."""
    text = "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in " ".join(str(reason).split()))
    steps = text.split(": ")
    text = f"{REFUSAL} {text}"
    while len(text) > TEXT_LIMIT and len(steps) > 4 and len(steps[1]) < 25:
        del steps[1]
        text = f"{REFUSAL} {steps[0]}: ...: {': '.join(steps[1:])}"
    return clipped(text)


def normalised(value: Any) -> Any:
    """A lone cell as a scalar, and anything larger as a list of rows. A flat list is a column."""
    if hasattr(value, "columns"):  # a pandas table, whose default labels 0, 1, ... are no header
        header = list(value.columns)
        value = [header] * all(isinstance(name, str) for name in header) + value.to_numpy(object).tolist()
    elif hasattr(value, "tolist"):
        value = value.tolist()
    if not isinstance(value, list | tuple):
        return value
    rows = [row if isinstance(row, list) else list(row) if isinstance(row, tuple) else [row] for row in value]
    widths = set(map(len, rows))
    if not any(widths):
        return None
    if len(widths) > 1:
        width = max(widths)
        rows = [row + [None] * (width - len(row)) for row in rows]
    return rows[0][0] if len(rows) == 1 and len(rows[0]) == 1 else rows


def _suspects(value: Any) -> Iterator[tuple[Any, str]]:
    if not isinstance(value, list):
        yield value, "the cell"
        return
    if set(map(type, chain.from_iterable(value[1:]))) <= {float, type(None)}:
        value = value[:1]  # a quick way past a long table of numbers
    for row_number, row in enumerate(value, 1):
        for column_number, cell in enumerate(row, 1):
            if type(cell) is not float and cell is not None:
                yield cell, f"row {row_number}, column {column_number}"


def earlier_refusal(value: Any) -> str | None:
    """The first refusal among some normalised cells. An error cell is refused, with its position."""
    for cell, place in _suspects(value):
        if is_refusal(cell):
            return cell
        error = cell
        if type(cell) is int and 2000 <= cell - _COM_ERROR_BASE < 2100:  # each new Excel adds some
            error = _ERROR_NAMES.get(cell - _COM_ERROR_BASE, "#UNKNOWN!")
        if isinstance(error, str) and error in ERROR_TEXTS:
            raise Refusal(f"{place} holds the error {error}. Mend that cell first.")
    return None


def all_blank(value: Any) -> bool:
    return all(is_blank(cell) for row in value for cell in row) if isinstance(value, list) else is_blank(value)


def _scalar(value: Any) -> Scalar:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if not isinstance(value, Real):
        return "" if value is None else str(value)
    if not math.isfinite(value):
        raise Refusal("the result is not a finite number. Check the size of the parameters, or change the units.")
    return float(value) + 0.0


def to_cells(value: Any) -> CellResult:
    """A result as a host takes it: a scalar, or rows of equal length. A vector becomes a column."""
    if isinstance(value, Model) and len(value.text) > limits.MODEL_TEXT:
        raise Refusal(f"the model's text has {len(value.text):,} characters, and a cell holds {limits.MODEL_TEXT:,}.")
    value = value.tolist() if isinstance(value, np.ndarray) else value
    if not isinstance(value, list | tuple):
        return _scalar(value)
    rows = [row if isinstance(row, list | tuple) else [row] for row in value]
    if not (width := max(map(len, rows), default=0)):
        raise Refusal("there is nothing to show for these arguments. Check them against XR_HELP.")
    return [
        [clipped(cell) if isinstance(cell, str) else cell for cell in map(_scalar, row)] + [""] * (width - len(row))
        for row in rows
    ]
