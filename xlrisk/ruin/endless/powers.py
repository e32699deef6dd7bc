"""Power means of a claim, which sum up its law for the guess. The high orders tell of its largest amounts."""

import numpy as np

from xlrisk.numerics.arrays import Floats, floats

ORDERS = floats([1, 2, 3, 6, 12])[:, None]
_HIGHEST_CUBE = 1e70  # so that its fourth power is a number


def scaled_moments(amounts: Floats, shares: Floats, scale: float) -> Floats:
    """Of amounts over the scale: a row for each order, from a row for each group."""
    first = amounts / scale
    second = first * first
    third = second * first
    sixth = np.square(np.minimum(third, _HIGHEST_CUBE))
    return floats([(shares * powers).sum(axis=0) for powers in (first, second, third, sixth, sixth * sixth)])


def power_means(moments: Floats, scale: float = 1) -> Floats:
    """From the first few rows of scaled moments."""
    return floats(scale * moments ** (1 / ORDERS[: len(moments)]))
