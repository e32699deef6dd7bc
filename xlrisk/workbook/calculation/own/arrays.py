"""Functions of whole arrays."""

import math
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from xlrisk import limits
from xlrisk.workbook.calculation.exchange import Cells, Failure, order_key
from xlrisk.workbook.calculation.own.coercion import as_number, require


def _matrix(cells: Cells, *, square: bool = False) -> Any:
    if len(cells.numbers) < len(cells.flat) or (square and len(cells) != len(cells[0])):
        raise Failure("#VALUE!")
    return np.array(cells, dtype=float)


def _product(left: Cells, right: Cells) -> Any:
    if len(left[0]) != len(right) or len(left) * len(right[0]) > limits.RANGE_CELLS:
        raise Failure("#VALUE!")
    return (_matrix(left) @ _matrix(right)).tolist()


def _identity(size: Any) -> Any:
    require(1 <= as_number(size) <= math.isqrt(limits.RANGE_CELLS))
    return np.eye(int(as_number(size))).tolist()


def _modes(*arrays: Cells) -> list[list[float]]:
    """In the order in which they first appear."""
    counts = Counter(number for cells in arrays for number in cells.numbers)
    if (most := max(counts.values(), default=0)) < 2:
        raise Failure("#N/A")
    return [[number] for number, count in counts.items() if count == most]


def _ranks(value: Any, cells: Cells, ascending: Any = None) -> tuple[int, int]:
    """The first and the last rank of the numbers that tie with a value."""
    numbers = cells.ascending
    below, through = bisect_left(numbers, as_number(value)), bisect_right(numbers, as_number(value))
    if below == through:
        raise Failure("#N/A")
    return (below + 1, through) if as_number(ascending) else (len(numbers) - through + 1, len(numbers) - below)


def _frequency(data: Cells, bins: Cells) -> list[list[int]]:
    """The bins may come in any order, and a repeated one is empty."""
    edges = [-math.inf, *sorted(set(bins.numbers)), math.inf]
    counts = {
        high: bisect_right(data.ascending, high) - bisect_right(data.ascending, low) for low, high in pairwise(edges)
    }
    return [[counts.pop(edge, 0)] for edge in (*bins.numbers, math.inf)]


def _unique(cells: Cells, by_column: Cells | None = None, once: Cells | None = None) -> Any:
    if by_column and by_column[0][0]:
        return list(Cells(_unique(cells.transposed, None, once)).transposed)
    groups: dict[Any, list[list[Any]]] = {}
    for row in cells:
        groups.setdefault(tuple(order_key(cell) or str(cell) for cell in row), []).append(row)
    if rows := [group[0] for group in groups.values() if len(group) == 1 or not (once and once[0][0])]:
        return rows
    raise Failure("#CALC!")


def _take(cells: Cells, rows: Cells | None, columns: Cells | None = None) -> list[list[Any]]:
    def ends(count: Cells | None) -> slice:
        if not count:
            return slice(None)
        if not (number := int(as_number(count.checked[0]))):
            raise Failure("#CALC!")
        return slice(number) if number > 0 else slice(number, None)

    across = ends(columns)
    return [row[across] for row in cells[ends(rows)]]


def _paired_sum(term: Callable[[float, float], float], first: Cells, second: Cells) -> float:
    """A sum over the pairs in which both are numbers."""
    if len(first.checked) != len(second.checked):
        raise Failure("#N/A")
    pairs = zip(first.flat, second.flat, strict=True)
    return math.fsum(term(*pair) for pair in pairs if set(map(type, pair)) <= {int, float})


def _numbers_or_zero(cells: Cells) -> list[list[Any]]:
    return [[cell if type(cell) in (int, float, dict) else 0.0 for cell in row] for row in cells]


def _column_of(numbers: list[float]) -> list[list[float]]:
    require(bool(numbers))
    return [[number] for number in numbers]


FUNCTIONS: dict[str, Callable[..., Any]] = {
    "FREQUENCY": _frequency,
    "MDETERM": lambda cells: float(np.linalg.det(_matrix(cells, square=True))),
    "MINVERSE": lambda cells: np.linalg.inv(_matrix(cells, square=True)).tolist(),
    "MMULT": _product,
    **dict.fromkeys(("MODE", "MODE.SNGL"), lambda *arrays: _modes(*arrays)[0][0]),
    "MODE.MULT": _modes,
    "MUNIT": _identity,
    **dict.fromkeys(("RANK", "RANK.EQ"), lambda *given: _ranks(*given)[0]),
    "RANK.AVG": lambda *given: sum(_ranks(*given)) / 2,
    "SUMX2MY2": partial(_paired_sum, lambda x, y: x * x - y * y),
    "SUMX2PY2": partial(_paired_sum, lambda x, y: x * x + y * y),
    "SUMXMY2": partial(_paired_sum, lambda x, y: (x - y) ** 2),
    "TAKE": _take,
    "TRANSPOSE": lambda cells: list(cells.transposed),
    "UNIQUE": _unique,
    "XLRISK.NUMBERS": lambda cells: _column_of(cells.numbers),
    "XLRISK.SOUND": lambda cells: _column_of([cell for cell in cells.flat if type(cell) in (int, float)]),
    "XLRISK.ZEROED": _numbers_or_zero,
}
