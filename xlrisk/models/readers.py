"""Checks for single parameters. Each takes a value from model text, cells or Python, and returns it clean."""

import math
import sys
from collections.abc import Callable
from decimal import Decimal
from numbers import Real
from typing import Any, TypeVar

import numpy as np

from xlrisk import limits
from xlrisk.errors import Refusal, blame, shown, suggestion
from xlrisk.models.numerals import read_numeral, write_numeral
from xlrisk.models.record import Label
from xlrisk.models.syntax import read_value
from xlrisk.numerics.arrays import Floats

Item = TypeVar("Item")
Reader = Callable[[Any], Item]

_INFINITY = ("inf", "infinity", "infinite", "unlimited", "∞")


def is_blank(value: object) -> bool:
    return value is None or (isinstance(value, str) and not value.strip())


def _flushed(value: float) -> float:
    """As in a spreadsheet, a number too small to have all its digits is 0."""
    return value if abs(value) >= sys.float_info.min else 0.0


def number_or_infinity(value: object) -> float:
    """A number, or "inf"."""
    if isinstance(value, np.ndarray) and not value.ndim:
        value = value.item()
    if isinstance(value, str):
        if value.strip().lower() in _INFINITY:
            return math.inf
        if (numeral := read_numeral(value)) is not None:
            return _flushed(numeral)
    elif isinstance(value, Real | Decimal) and not isinstance(value, bool) and not math.isnan(value):
        return _flushed(float(value))
    raise Refusal(f"{shown(value)} is not a number. Type one, such as 2.5.")


def number(value: object) -> float:
    if math.isinf(result := number_or_infinity(value)):
        raise Refusal("infinity is not allowed here. Give a finite number.")
    return result


def bounded(wanted: str, holds: Callable[[float], bool], read: Reader[float] = number) -> Reader[float]:
    """A reader of numbers for which `holds` is true; `wanted` says so in words."""

    def read_bounded(value: object) -> float:
        if not holds(result := read(value)):
            raise Refusal(f"{shown(result)} is out of range. It must be {wanted}.")
        return result

    return read_bounded


def between(low: float, high: float) -> Reader[float]:
    return bounded(f"from {low:g} to {high:g}", lambda x: low <= x <= high)


def _workable(read: Reader[float]) -> Reader[float]:
    """Keeps a scale or a rate where its products with others can't overflow."""
    wanted = f"from {1 / limits.MAGNITUDE:g} to {limits.MAGNITUDE:g}: change the units"
    return bounded(wanted, lambda x: 1 / limits.MAGNITUDE <= x <= limits.MAGNITUDE or x == math.inf, read)


positive = _workable(bounded("above 0", lambda x: x > 0))
positive_or_infinity = _workable(bounded('above 0, or "inf"', lambda x: x > 0, number_or_infinity))
non_negative = bounded("0 or more", lambda x: x >= 0)
non_negative_or_infinity = bounded('0 or more, or "inf"', lambda x: x >= 0, number_or_infinity)
probability = between(0, 1)


def level(value: object) -> float:
    """A probability strictly between 0 and 1."""
    if is_blank(value):
        raise Refusal("it is blank. Type a fraction such as 0.99, or 99%.")
    if not 0 < (result := number(value)) < 1:
        percent = result if 1 < result < 100 else 99.0
        raise Refusal(
            f"{shown(result)} is not between 0 and 1. For {percent:.10g}% type {percent / 100:.12g} or {percent:.10g}%."
        )
    return result


def whole(low: int, high: int) -> Reader[int]:
    read = bounded(f"a whole number from {low:,} to {high:,}", lambda x: low <= x <= high and x == int(x))
    return lambda value: int(read(value))


def flag(value: object) -> bool:
    # LibreOffice hands TRUE over as 1.
    word = str(value).strip().lower().removesuffix(".0")
    if word not in ("true", "yes", "1", "false", "no", "0"):
        raise Refusal(f"{shown(value)} is neither true nor false. Give one of those words, or 1 or 0.")
    return word in ("true", "yes", "1")


def choice(*words: str, **aliases: str) -> Reader[str]:
    """A reader of one of some words, in any letter case. `aliases` map other spellings to them."""
    known = {word.lower(): word for word in words} | {alias.lower(): word for alias, word in aliases.items()}

    def read_choice(value: object) -> str:
        word = str(value).strip().lower()
        if word not in known:
            raise Refusal(f"{shown(value)} is not known here. {suggestion(word, words)}")
        return known[word]

    return read_choice


def label(value: object) -> str:
    if is_blank(value) or not isinstance(value, str | Real):
        raise Refusal(f"{shown(value)} is not a name. Put names in quotes.")
    return Label(value.strip() if isinstance(value, str) else write_numeral(number(value)))


def _listed(value: Any) -> list[Any]:
    if isinstance(value, str) and value.lstrip().startswith("["):
        value = read_value(value)
    value = value.tolist() if hasattr(value, "tolist") else value
    return list(value) if isinstance(value, list | tuple | range) else [value]


def _trimmed(items: list[Any], is_spare: Callable[[Any], bool]) -> list[Any]:
    while items and is_spare(items[-1]):
        items.pop()
    if not items:
        raise Refusal("the list is empty. Give at least one item.")
    return items


def flat(value: object) -> list[Any]:
    """The items of a list, a row, a column or a lone value, blanks included."""
    items = _listed(value)
    if items and all(isinstance(item, list | tuple) for item in items):
        if len(items) > 1 and any(len(item) != 1 for item in items):
            raise Refusal("a table was given where a list is wanted. Give one row or one column.")
        return [item for row in items for item in row]
    return items


def vector(read: Reader[Item], most: int | None = None) -> Reader[tuple[Item, ...]]:
    """A reader of a list, a row or a column. Blanks at the end are spare cells; a blank before an item is refused."""

    def read_vector(value: object) -> tuple[Item, ...]:
        items = _trimmed(flat(value), is_blank)
        if most is not None and len(items) > most:
            raise Refusal(f"there are {len(items):,} items. The limit is {most:,}.")
        results = []
        try:
            for item in items:
                if is_blank(item):
                    raise Refusal("it is blank, but later ones are not. Fill it or close the gap.")
                results.append(read(item))
        except Refusal as refusal:
            raise Refusal(f"item {len(results) + 1}: {refusal}") from None
        return tuple(results)

    return read_vector


def rows(read: Reader[Item]) -> Reader[tuple[tuple[Item, ...], ...]]:
    """A reader of a list of lists or a range, whose rows may differ in length."""

    def read_rows(value: object) -> tuple[tuple[Item, ...], ...]:
        items = _listed(value)
        items = items if any(isinstance(item, list | tuple | np.ndarray) for item in items) else [items]
        results = []
        for place, row in enumerate(_trimmed(items, lambda row: all(map(is_blank, _listed(row)))), 1):
            with blame(f"row {place}"):
                results.append(vector(read)(row))
        return tuple(results)

    return read_rows


def square_matrix(value: object) -> tuple[tuple[float, ...], ...]:
    matrix = rows(number)(value)
    for place, row in enumerate(matrix, 1):
        if len(row) != len(matrix):
            raise Refusal(
                f"row {place} has {len(row)} numbers, and there are {len(matrix)} rows. Give a square matrix."
            )
    return matrix


def weights(value: object) -> tuple[float, ...]:
    """Shares of 1. A sum within 0.001 of 1 is rescaled."""
    shares = vector(non_negative)(value)
    total = math.fsum(shares)
    if abs(total - 1) > 0.001 + 1e-12:
        raise Refusal(f"they sum to {total:.6g}, not 1. Make them sum to 1 within 0.001.")
    # Leaving a sum that is 1 up to rounding alone keeps the canonical text stable when read again.
    return shares if abs(total - 1) < 1e-15 else tuple(share / total for share in shares)


def each(read: Reader[float], value: object) -> Floats:
    """A number or an array of them, such as levels or capitals, with its shape kept."""
    items = np.asarray(value, dtype=object)
    if not 0 < items.size <= limits.QUESTIONS:
        raise Refusal(f"there are {items.size:,} values. Give from 1 to {limits.QUESTIONS:,}.")
    if items.size == 1:
        return np.full(items.shape, read(items.item()), dtype=float)
    results = np.empty(items.size)
    for place, item in enumerate(items.flat):
        with blame(f"item {place + 1}"):
            results[place] = read(item)
    return results.reshape(items.shape)
