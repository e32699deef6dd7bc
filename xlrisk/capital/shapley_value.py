"""The Shapley value of a game whose worths are costly: over all groups, or else over random orders."""

import math
from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np

from xlrisk.numerics.arrays import Floats, Integers, floats
from xlrisk.numerics.sampling import REPLICATES, mean_and_error

_FEWEST_ORDERS, _MOST_ORDERS = 32, 512
_CHEAP_ORDERS = 12_000

Worth = Callable[[Floats], Floats]
"""The worth of a group by replicate, from a vector with 1 for each member."""


class Shares(NamedTuple):
    """A row for each replicate; the standard errors from the choice of orders; their number, or 0 if all were used."""

    values: Floats
    errors: Floats
    orders: int


def fewest_groups(lines: int) -> int:
    return min(2**lines, _FEWEST_ORDERS * lines + math.comb(lines + 1, 2))


def over_all_groups(worth: Worth, lines: int) -> Floats:
    members = floats(np.arange(1, 2**lines)[:, None] >> np.arange(lines) & 1)
    sizes = members.sum(axis=1).astype(int)
    chances = floats([1 / (lines * math.comb(lines - 1, others)) for others in range(lines)] + [0])
    signed = np.where(members > 0, chances[sizes - 1, None], -chances[sizes, None])
    return floats([worth(group) for group in members]).T @ signed


def _square_root_formula(worth: Worth, means: Floats) -> Floats:
    """The matrix Q for which the mean plus sqrt(m'Qm) is about the worth of a group m: of one, two or all lines."""
    alone = np.eye(means.size)
    matrix = np.diag([(worth(line).mean() - line @ means) ** 2 for line in alone])
    for first, second in combinations(range(means.size), 2):
        both = alone[first] + alone[second]
        square = (worth(both).mean() - both @ means) ** 2
        matrix[first, second] = matrix[second, first] = (square - matrix[first, first] - matrix[second, second]) / 2
    pairs = np.sqrt(np.outer(np.diag(matrix), np.diag(matrix))) * (1 - alone)
    missing = (worth(np.ones(means.size)).mean() - means.sum()) ** 2 - matrix.sum()
    return matrix + missing * pairs / (pairs.sum() or 1)


def _formula_gains(matrix: Floats, places: Integers) -> Floats:
    """Each line's mean gain under the square-root formula, over rows that give each line's place in an order."""
    rises = np.diag(matrix) + 2 * ((places[:, None, :] < places[:, :, None]) * matrix).sum(axis=2)
    roots = np.sqrt(np.take_along_axis(rises, places.argsort(axis=1), 1).cumsum(axis=1).clip(min=0))
    return np.take_along_axis(np.diff(roots, prepend=0), places, 1).mean(axis=0)


def _gains(worth: Worth, places: Integers) -> Floats:
    worths = floats([worth(floats(places <= last)) for last in range(places.size)])
    return np.diff(worths, axis=0, prepend=0)[places].T


def _over_some_orders(worth: Worth, means: Floats, orders: int, seed: int) -> Shares:
    """Random orders and their reverses. The square-root formula, cheap over far more orders, is a control variate."""
    lines, generator = means.size, np.random.default_rng([seed, REPLICATES + 1])
    matrix = _square_root_formula(worth, means)
    pairs = [np.array([places := generator.permutation(lines), lines - 1 - places]) for _ in range(orders // 2)]
    gains = floats([(_gains(worth, first) + _gains(worth, second)) / 2 for first, second in pairs])
    controls = floats([_formula_gains(matrix, pair) for pair in pairs])
    # Turning an order round puts each line in each place once.
    turns = ((generator.permutation(lines) + np.arange(lines)[:, None]) % lines for _ in range(_CHEAP_ORDERS // lines))
    known, known_errors = mean_and_error(floats([_formula_gains(matrix, places) for places in turns]))
    centred = controls - controls.mean(axis=0)
    slope = float(np.clip((centred * gains.mean(axis=1)).sum() / ((centred**2).sum() or 1), 0, 2))
    gains -= slope * (controls - known)[:, None]
    return Shares(gains.mean(axis=0), np.hypot(mean_and_error(gains.mean(axis=1))[1], slope * known_errors), orders)


def shapley_value(worth: Worth, means: Floats, groups: int, seed: int) -> Shares:
    """From about `groups` worths, which are risk measures of lines with these means."""
    lines = means.size
    if 2**lines <= max(groups, fewest_groups(lines)):
        return Shares(over_all_groups(worth, lines), np.zeros(lines), 0)
    orders = (groups - math.comb(lines + 1, 2)) // lines // 2 * 2
    return _over_some_orders(worth, means, min(max(orders, _FEWEST_ORDERS), _MOST_ORDERS), seed)
