"""The random levels of loss at which tilts end. A tilt serves a capital best if it ends just below it."""

from collections.abc import Sequence

import numpy as np

from xlrisk.numerics.arrays import Floats, Integers, floats
from xlrisk.ruin.endless.tilts import Tilt

_NEAR, _BELOW = 0.7, 0.82  # the chance of ending near a capital, and the share of it at which that begins
_UNSUITED = 0.4  # the weight of a capital that another cap suits better
_COMMON, _RARE = 0.3, 6.0  # bounds on a rate times a capital, by which the capital is weighed


class Stops:
    """Each tilt has a row of `chances` of having ended by each of the `levels`."""

    def __init__(self, tilts: Sequence[Tilt], capitals: Floats, unit: float, top: float) -> None:
        lows, highs = np.maximum(_BELOW * (capitals + unit) - unit, 0), capitals + 1e-9 * unit
        self.levels = np.unique(np.concatenate([[0, top], lows, highs]))
        rates, caps = floats([(tilt.rate, tilt.cap) for tilt in tilts]).reshape(-1, 2).T[:, :, None]
        best = np.where(caps >= capitals, caps, np.inf).min(axis=0, initial=np.inf)
        weights = np.where(caps == best, 1, _UNSUITED * np.minimum((caps + unit) / (capitals + unit), 1))
        weights *= np.where(caps == capitals, _RARE, np.clip(rates * capitals, _COMMON, _RARE))
        near = weights @ np.clip((self.levels[:, None] - lows) / (highs - lows), 0, 1).T / weights.sum(axis=1)[:, None]
        anywhere = np.minimum(self.levels / np.minimum(3 * (caps + unit), top), 1)
        self.chances: Floats = _NEAR * near + (1 - _NEAR) * anywhere

    def draw(self, tilts: Integers, uniforms: Floats) -> Floats:
        """A level for each path by the place of its tilt, or 0 where that is negative."""
        levels = np.zeros(tilts.size)
        for place, chances in enumerate(self.chances):
            levels[tilts == place] = np.interp(uniforms[tilts == place], chances, self.levels)
        return levels

    def lasting(self, losses: Floats) -> Floats:
        """The chance that each tilt goes on beyond a loss, with a row for each loss."""
        ended = floats([np.interp(losses, self.levels, chances) for chances in self.chances])
        return 1 - ended.reshape(len(self.chances), losses.size).T
