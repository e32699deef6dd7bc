"""Shares a capital so that one more unit is worth the same in every line that gets any.

Whether the group is solvent does not depend on the allocation, so an indicator is a sum of convex functions of one
amount each. A line's *level* is the logarithm of what one more unit saves there, and it falls as the amount grows.
The levels are known at knots, the problem is solved exactly on the lines through the knots, and knots are added
beside the solution until it is pinned down. Jumps, flat stretches and corners need no cases of their own.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xlrisk.numerics.arrays import EPSILON, Floats

Curves = Callable[[Floats], Floats]
"""Maps amounts, a row for each group of lines, to an array of the same shape."""

_BOTTOM = 1e300  # stands for an infinite level
_NEAR_END = np.array([0, 1e-6, 1e-4, 0.003, 0.015, 0.04, 0.1, 0.18, 0.28, 0.39])
_FIRST_KNOTS = np.concatenate([_NEAR_END, [0.5], 1 - _NEAR_END[::-1]])
_STENCIL = np.array([1e-6, 3e-5, 1e-3, 0.02, 0.15, 0.55])
_PINNED = 1e-11
_PINNED_IF_SMOOTH = 1e-8  # between knots so close, a line is exact but for a kink


class Split(NamedTuple):
    """For each group: its amount, the range of a line's amounts over all minimisers, and the amount's error.

    `least` is the least amount at which a line's own level is down to the common one.
    """

    amounts: Floats
    lows: Floats
    highs: Floats
    errors: Floats
    least: Floats
    level: float


class Band(NamedTuple):
    """Each group is at the common level from `least` to `most`, give or take `gaps`. The knots around them are not."""

    level: float
    before: Floats
    least: Floats
    most: Floats
    after: Floats
    gaps: Floats


@dataclass(frozen=True)
class Knots:
    """Increasing amounts and their `depths`, the levels negated, with a row for each group of `sizes` lines."""

    amounts: Floats
    depths: Floats
    sizes: Floats
    capital: float

    @classmethod
    def of(cls, amounts: Floats, levels: Floats, sizes: Floats, capital: float) -> "Knots":
        order = np.arange(len(amounts))[:, None], np.argsort(amounts, axis=1, kind="stable")
        depths = np.maximum.accumulate(np.minimum(np.maximum(-levels[order], -_BOTTOM), _BOTTOM), axis=1)
        return cls(amounts[order], depths, sizes, capital)

    def _most(self, depths: Floats | float) -> Floats:
        return np.array([np.interp(depths, *row) for row in zip(self.depths, self.amounts, strict=True)])

    def _least(self, depth: float) -> Floats:
        rows = zip(-self.depths[:, ::-1], self.amounts[:, ::-1], strict=True)
        return np.array([np.interp(-depth, *row) for row in rows])

    @cached_property
    def common_depth(self) -> float:
        candidates = np.sort(self.depths, axis=None)
        while candidates.size > 600:
            stride = candidates.size // 24
            place = int(np.searchsorted(self.sizes @ self._most(candidates[::stride]), self.capital))
            candidates = candidates[max(place - 1, 0) * stride : place * stride + 1]
        totals = self.sizes @ self._most(candidates)
        place = min(int(np.searchsorted(totals, self.capital)), candidates.size - 1)
        depth = float(candidates[place])
        if not place or (reached := self.sizes @ self._least(depth)) <= self.capital:
            return depth
        before = float(candidates[place - 1])
        return before + (depth - before) * float((self.capital - totals[place - 1]) / (reached - totals[place - 1]))

    def band(self, noise: float) -> Band:
        depth = self.common_depth
        noise += 8 * EPSILON * abs(depth)
        least, most = self._least(depth - noise), self._most(depth + noise)
        rows, last = np.arange(len(least)), self.amounts.shape[1] - 1
        before = self.amounts[rows, np.maximum((self.depths < depth - noise).sum(axis=1) - 1, 0)]
        after = self.amounts[rows, np.minimum((self.depths <= depth + noise).sum(axis=1), last)]
        # An end that the other lines' amounts rule out needs no closer look.
        left = np.where(least < after - (self.sizes @ after - self.capital), 0, least - before)
        right = np.where(most > before + (self.capital - self.sizes @ before), 0, after - most)
        return Band(-depth, before, least, most, after, np.maximum(left, right))

    def split(self, noise: float) -> Split:
        """The centre of the minimisers: every group stands at the same fraction of its range."""
        level, _, least, most, after, gaps = self.band(noise)
        spare = max(self.capital - float(self.sizes @ least), 0.0)
        excess = max(float(self.sizes @ most) - self.capital, 0.0)
        lows, highs = np.maximum(least, most - excess), np.minimum(most, least + spare)
        widths = np.maximum(highs - lows, 0)
        room = self.sizes @ widths
        amounts = lows + widths * (min(max((self.capital - self.sizes @ lows) / room, 0), 1) if room else 0)
        # An amount on a jump must be that very number. The largest of the others takes up the rounding.
        on_jump = (np.abs(amounts - after) <= 4 * EPSILON * np.abs(after)) & (after > self.amounts[:, 0])
        amounts = np.where(on_jump, after, amounts)
        largest = np.argmax(self.sizes * (amounts - self.amounts[:, 0]) * np.where(on_jump, 1e-9, 1))
        amounts[largest] = 0
        amounts[largest] = max(self.capital - self.sizes @ amounts, 0) / self.sizes[largest]
        return Split(amounts, lows, np.maximum(highs, lows), gaps, least, level)


def equalise(
    levels: Curves, floors: Floats, sizes: Floats, capital: float, noise: float, next_jumps: Curves | None = None
) -> Knots:
    """Knots that pin down the minimiser with each amount at or above its floor, and all adding up to the capital.

    Levels within `noise` count as equal. `next_jumps` gives, for each amount, the nearest one at or above it where
    the level may jump.
    """
    free = capital - sizes @ floors
    amounts = floors[:, None] + free * _FIRST_KNOTS
    found, pinned = levels(amounts), _PINNED if next_jumps else _PINNED_IF_SMOOTH
    for rounds_left in range(50, -1, -1):
        knots = Knots.of(amounts, found, sizes, capital)
        _, before, least, most, after, gaps = knots.band(noise)
        if not rounds_left or (gaps <= pinned * (most - floors) + 4 * EPSILON * abs(capital)).all():
            break
        fresh = [end[:, None] + (knot - end)[:, None] * _STENCIL for end, knot in ((least, before), (most, after))]
        if next_jumps:
            jumps = next_jumps(np.column_stack([*fresh, np.nextafter(before, np.inf), np.nextafter(most, np.inf)]))
            jumps = np.minimum(jumps, floors[:, None] + free)
            fresh += [jumps, np.maximum(np.nextafter(jumps, -np.inf), floors[:, None])]
        added = np.hstack(fresh)
        amounts, found = np.hstack([amounts, added]), np.hstack([found, levels(added)])
    return knots
