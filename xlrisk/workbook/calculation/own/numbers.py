"""Rounding to a multiple, loans and random numbers."""

import math
import random
from collections.abc import Callable
from functools import partial
from typing import Any

from xlrisk.workbook.calculation.exchange import Cells
from xlrisk.workbook.calculation.own.coercion import on_numbers, require


def _digits(number: float) -> float:
    return number if number.is_integer() else float(f"{number:.15g}")


def _multiple(way: Callable[[float], int], number: float, step: float) -> float:
    """Rounded to 15 digits first, or CEILING(1000*(1-0.995),1) would be 6."""
    return _digits(way(_digits(number / step)) * step) if number and step else 0.0


def _signed_multiple(way: Callable[[float], int], number: float, step: float) -> float:
    require(step >= 0 or number <= 0)
    if way is math.floor and number and not step:
        raise ZeroDivisionError
    return _multiple(way, number, step)


def _plain_multiple(way: Callable[[float], int], number: float, step: Any = None, mirrored: Any = None) -> float:
    def rounded(number: float, step: float, mirrored: float) -> float:
        return _multiple(way, number, math.copysign(step, number if mirrored else 1))

    return on_numbers(rounded)(number, 1.0 if step is None else step, mirrored)


def _last_sum(first: float, second: float) -> float:
    """Excel takes a formula's last sum for 0 if only rounding is left of it, so that checks balance."""
    return 0.0 if abs(first + second) < abs(first) * 2**-49 else first + second


def _instalment(rate: float, period: float, count: float, present: float, future: float, early: float) -> list[float]:
    """The interest and the repayment in one level instalment."""
    require(1 <= period <= count)
    timing = 1 + rate if early else 1.0

    def accumulated(periods: float) -> float:
        return math.expm1(periods * math.log1p(rate)) / rate if rate else periods

    payment = -(present * (1 + rate) ** count + future) / (accumulated(count) * timing)
    owed = present * (1 + rate) ** (period - 1) + payment * timing * accumulated(period - 1)
    interest = 0.0 if early and period == 1 else -owed * rate / timing
    return [interest, payment - interest]


def _part_of_instalment(index: int, *given: float) -> float:
    return _instalment(*given, *[0.0] * (6 - len(given)))[index]


def _uniform(seed: Cells, like: Cells | None = None) -> Any:
    """Each RAND of each cell has a seed of its own, so that no change elsewhere moves it."""
    draw = random.Random(seed[0][0]).random
    return [[draw() for _ in row] for row in like] if like and len(like.flat) > 1 else draw()


def _between(least: float, most: float, uniform: float) -> float:
    require(math.ceil(least) <= most)
    return math.ceil(least) + math.floor(uniform * (math.floor(most) - math.ceil(least) + 1))


FUNCTIONS: dict[str, Callable[..., Any]] = {
    "CEILING": on_numbers(partial(_signed_multiple, math.ceil)),
    "FLOOR": on_numbers(partial(_signed_multiple, math.floor)),
    **dict.fromkeys(("CEILING.MATH", "CEILING.PRECISE", "ISO.CEILING"), partial(_plain_multiple, math.ceil)),
    **dict.fromkeys(("FLOOR.MATH", "FLOOR.PRECISE"), partial(_plain_multiple, math.floor)),
    "INT": on_numbers(lambda number: math.floor(_digits(number))),
    "IPMT": on_numbers(partial(_part_of_instalment, 0)),
    "PPMT": on_numbers(partial(_part_of_instalment, 1)),
    "N": lambda value: 0.0 if isinstance(value, str) else float(value or 0.0),
    "RAND": _uniform,
    "RANDBETWEEN": on_numbers(_between),
    "XLRISK.SUM": on_numbers(_last_sum),
}
