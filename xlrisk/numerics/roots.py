"""Bracketed root finding for many equations at once.

scipy.optimize would do, but importing it takes longer than a spreadsheet's whole first answer.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from xlrisk.numerics.arrays import EPSILON, Floats, floats


def solve_increasing(
    function: Callable[[Floats], Floats], target: ArrayLike, low: ArrayLike, high: ArrayLike, tolerance: float = 0.0
) -> Floats:
    """The least x in [low, high] with function(x) >= target, to a relative tolerance, or `high` if none.

    The function maps a vector elementwise. It may be flat, jump or be infinite (Chandrupatla 1997).
    """
    shape = np.broadcast_shapes(np.shape(target), np.shape(low), np.shape(high))
    goal, newest, other = (np.broadcast_to(floats(part), shape).flatten() for part in (target, low, high))
    gap_newest, gap_other = function(newest) - goal, function(other) - goal
    roots = np.where(gap_newest >= 0, newest, other)
    unsolved = np.flatnonzero((gap_newest < 0) & (gap_other >= 0))
    goal, newest, other, gap_newest, gap_other = (x[unsolved] for x in (goal, newest, other, gap_newest, gap_other))
    with np.errstate(all="ignore"):
        secant = gap_newest / (gap_newest - gap_other)
    fraction = np.where(np.isfinite(secant) & (secant > 0), np.clip(secant, 0.01, 0.99), 0.5)
    for _ in range(300):
        if not unsolved.size:
            break
        trial = newest + fraction * (other - newest)
        gap = function(trial) - goal
        same_side = (gap >= 0) == (gap_newest >= 0)
        dropped, gap_dropped = np.where(same_side, newest, other), np.where(same_side, gap_newest, gap_other)
        other, gap_other = np.where(same_side, other, newest), np.where(same_side, gap_other, gap_newest)
        newest, gap_newest = trial, gap
        roots[unsolved] = np.where(gap >= 0, newest, other)
        with np.errstate(all="ignore"):
            least = ((tolerance + 2 * EPSILON) * np.abs(newest) + 1e-300) / np.abs(other - newest)
            place, height = (newest - other) / (dropped - other), (gap - gap_other) / (gap_dropped - gap_other)
            fraction = gap / (gap_other - gap) * gap_dropped / (gap_other - gap_dropped) + (dropped - newest) / (
                other - newest
            ) * gap / (gap_dropped - gap) * gap_other / (gap_dropped - gap_other)
            smooth = (height**2 < place) & ((1 - height) ** 2 < 1 - place)
            fraction = np.minimum(np.maximum(np.where(smooth, fraction, 0.5), least), 1 - least)
        if not (going := least < 0.5).all():
            unsolved = unsolved[going]
            goal, newest, other, gap_newest, gap_other, fraction = (
                x[going] for x in (goal, newest, other, gap_newest, gap_other, fraction)
            )
    return roots.reshape(shape)


def solve_scalar(
    function: Callable[[float], float], target: float, low: float, high: float, tolerance: float = 0.0
) -> float:
    """`solve_increasing` for a function of one number."""
    return float(solve_increasing(lambda x: np.array([function(float(x[0]))]), target, low, high, tolerance))
