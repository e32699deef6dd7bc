"""Amounts that are multiples of one unit, and amounts that are equal but for rounding."""

import math
from fractions import Fraction

import numpy as np

from xlrisk.numerics.arrays import Floats, Integers

SAME = 1e-13
"""Computed amounts this close, relatively, are one amount: 0.1 + 0.2 is 0.3."""


def common_unit(amounts: Floats, most: int = 2**22) -> float | None:
    """The largest unit of which all are multiples, if the largest amount is at most `most` of it."""
    sizes = np.abs(amounts[amounts != 0])
    if not sizes.size:
        return None
    ratios, parts = sizes / sizes.max(), 1
    while (misfits := np.abs(ratios * parts - np.round(ratios * parts)) > 1e-14 * parts).any():
        finer = math.lcm(parts, Fraction(ratios[misfits][0]).limit_denominator(most).denominator)
        if not parts < finer <= most:
            return None
        parts = finer
    return float(sizes.max() / parts)


def aligned_step(step: float, unit: float | None) -> float:
    """The unit times a power of two, within a factor of 1.42 of the step."""
    return step if unit is None else unit * 2.0 ** round(math.log2(step / unit))


def grouped(amounts: Floats) -> tuple[Floats, Integers]:
    """The distinct amounts in increasing order, and the place of each given one among them."""
    order = np.argsort(amounts, kind="stable")
    ordered = amounts[order]
    sizes = np.maximum(np.abs(ordered[1:]), -ordered[:1])
    is_first = np.append(True, np.diff(ordered) > SAME * sizes)[: amounts.size]
    places = np.empty(amounts.size, dtype=np.intp)
    places[order] = np.cumsum(is_first) - 1
    return ordered[is_first], places
