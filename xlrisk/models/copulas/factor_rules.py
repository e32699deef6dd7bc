"""Trapezoid rules over a common factor. Their integrands are analytic, so halving the step squares the error."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from xlrisk.numerics.arrays import Floats

MOST_NODES = 400
LOG_FAR_TAIL = math.log(1e-11)  # the part of a heavy tail that is gathered in one node

_SWITCH = 16  # about where a rule over the whole numbers starts to skip some


class Rule(NamedTuple):
    nodes: Floats
    weights: Floats
    rough_weights: Floats


def trapezoid_step(extent: float, width: float, most: int, skewed: bool = True) -> float | None:
    """The step for features of some width; stretched to fit `most` nodes, or None if that would cost digits.

    `skewed` features have the shape exp(x - exp(x)), which allows no long step however wide they are.
    """
    best, longest = (min(0.55 * width, 0.25), min(0.9 * width, 0.42)) if skewed else (0.55 * width, 0.9 * width)
    step = max(best, extent / most)
    return step if step <= longest else None


def trapezoid_rule(nodes: Floats, masses: Floats, thinning: Floats | float = 1.0) -> Rule:
    """The rule for masses in any unit. The last node takes those that would follow it, as a geometric series.

    The rough rule drops every other node, to the extent `thinning`.
    """
    rough = masses * (1 - thinning * (-1.0) ** np.arange(masses.size)[::-1])
    masses = masses.copy()
    if 0 < masses[-1] < masses[-2]:
        ratio = masses[-1] / masses[-2]
        masses[-1] /= 1 - ratio
        rough[-1] = 2 * masses[-1] * ratio / (1 + ratio)
    return Rule(nodes, masses / masses.sum(), rough / rough.sum())


def counting_rule(log_mass: Callable[[Floats], Floats], log_reach: float, lines: int, most: int) -> Rule | None:
    """A rule in log(V) for a law on 1, 2, 3... whose masses extend to a smooth function of log(V).

    The nodes start on the whole numbers, and spread smoothly into a geometric series. By Poisson's summation
    formula the sum is the same.
    """
    if log_reach < math.log(2 * _SWITCH):
        nodes = np.log(np.arange(1.0, math.exp(log_reach) + 2))
        masses = np.exp(log_mass(nodes))
        return Rule(nodes, masses / masses.sum(), masses / masses.sum())
    step = trapezoid_step(log_reach, lines**-0.5, most - _SWITCH)
    if step is None:
        return None
    counts = np.arange(1.0, _SWITCH + 4 + log_reach / step)
    delay = np.exp((_SWITCH - counts) / 3)
    log_skipped = step * (counts - _SWITCH) - delay
    nodes = np.logaddexp(np.log(counts), log_skipped)
    log_slopes = np.logaddexp(0, log_skipped + np.log(step + delay / 3))
    return trapezoid_rule(nodes, np.exp(log_mass(nodes) + log_slopes), scipy.special.ndtr((counts - 14) / 2))
