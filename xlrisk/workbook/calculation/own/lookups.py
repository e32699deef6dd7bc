"""Look-ups. formualizer's give up on a range with blanks or out of order, and take tiny numbers for equal."""

import re
from bisect import bisect_right
from collections.abc import Callable
from fnmatch import fnmatchcase
from typing import Any

from xlrisk.workbook.calculation.exchange import Cells, Failure, Key, order_key
from xlrisk.workbook.calculation.own.coercion import as_number

_WILDCARD = re.compile(r"~([*?~])|(\[)")


def _equal(key: Key, cells: Cells, *, wild: bool) -> list[int]:
    if not (wild and key[0] == 1 and set("*?~") & set(key[1])):
        return cells.places.get(key, [])
    pattern = _WILDCARD.sub(lambda match: f"[{match[1] or match[2]}]", key[1])
    return sorted(
        i for (kind, text), at in cells.places.items() if kind == 1 and fnmatchcase(text, pattern) for i in at
    )


def _bisected(key: Key, cells: Cells, *, descending: bool) -> list[int]:
    """The last place that is not past the key, among the values of its type, which are trusted to be in order."""
    entries, start, end = cells.of_type(key)
    past = bisect_right(entries, False, start, end, key=lambda entry: entry[0] < key if descending else entry[0] > key)
    return [entries[past - 1][1]] if past > start else []


def _match(value: Any, cells: Cells, order: Any = 1.0) -> int:
    key, order = order_key(value), as_number(order)
    if key and min(len(cells), len(cells[0])) == 1:
        for index in _bisected(key, cells, descending=order < 0) if order else _equal(key, cells, wild=True):
            return index + 1
    if value is None and order:
        return _match(0.0, cells, order)
    raise Failure("#N/A")


def _vlookup(value: Any, table: Cells, column: Any, is_sorted: Any = True) -> Any:
    if not 1 <= (column := int(as_number(column))) <= len(table[0]):
        raise Failure("#VALUE!" if column < 1 else "#REF!")
    is_sorted = is_sorted.upper() == "TRUE" if isinstance(is_sorted, str) else bool(is_sorted)
    return table[_match(value, table.first_column, is_sorted) - 1][column - 1]


def _lookup(value: Any, keys: Cells, results: Cells | None = None) -> Any:
    table = keys.transposed if len(keys[0]) > len(keys) else keys
    index = _match(value, table.first_column) - 1
    if results and index >= len(results.flat):
        raise Failure("#N/A")
    return results.flat[index] if results else table[index][-1]


def _xmatch(value: Any, cells: Cells, mode: Any = None, direction: Any = None) -> int:
    key, mode = order_key(value), as_number(mode)
    if min(len(cells), len(cells[0])) > 1 or mode not in (-1, 0, 1, 2):
        raise Failure("#VALUE!")
    found = _equal(key, cells, wild=mode == 2) if key else [i for i, cell in enumerate(cells.flat) if cell is None]
    if not found and abs(mode) == 1:
        key = key or (0, 0.0)
        beyond = [
            other for other in cells.places if other[0] == key[0] and (other >= key if mode > 0 else other <= key)
        ]
        found = cells.places[(min if mode > 0 else max)(beyond)] if beyond else []
    if not found:
        raise Failure("#N/A")
    return found[-1 if as_number(direction) == -1 else 0] + 1


def _xlookup(value: Any, keys: Cells, results: Cells, otherwise: Cells | None = None, *modes: Any) -> Any:
    is_across = len(keys[0]) > 1
    lines = results.transposed if is_across else results
    if len(lines) != len(keys.flat):
        raise Failure("#VALUE!")
    try:
        line = lines[_xmatch(value, keys, *modes) - 1]
    except Failure as failure:
        if not otherwise or str(failure) != "#N/A":
            raise
        return list(otherwise) if len(otherwise.flat) > 1 else otherwise[0][0]
    return line[0] if len(line) == 1 else [[cell] for cell in line] if is_across else [line]


FUNCTIONS: dict[str, Callable[..., Any]] = {
    "HLOOKUP": lambda value, table, *rest: _vlookup(value, table.transposed, *rest),
    "LOOKUP": _lookup,
    "MATCH": _match,
    "VLOOKUP": _vlookup,
    "XLOOKUP": _xlookup,
    "XMATCH": _xmatch,
}
