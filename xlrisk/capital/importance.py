"""Importance sampling: normal inputs shifted towards the ways in which a total gets large.

A heavy tail is reached through one large line at a time, so there is a shift for each line that leads. The shifts
are found by the cross-entropy method (Rubinstein 1999). Some scenarios stay unshifted, which bounds the weights.
"""

import math
from typing import NamedTuple

import numpy as np

from xlrisk.models.portfolios.base import JointRisk
from xlrisk.numerics.arrays import Floats, floats
from xlrisk.numerics.cache import cached
from xlrisk.numerics.scores import from_score

_UNSHIFTED = 0.125
_ELITE = 0.15
_FEWEST_PER_SHIFT = 12


class Shifts(NamedTuple):
    """A mixture of normal laws: `means` has a column for each, and the first is zero."""

    shares: Floats
    means: Floats

    def apply(self, normals: Floats) -> tuple[Floats, Floats]:
        """Shifted inputs and their weights, from normal numbers with one row more, which picks the shift."""
        if self.shares.size == 1:
            return normals[:-1], np.ones(normals.shape[1])
        picks = np.searchsorted(np.cumsum(self.shares[:-1]), from_score(normals[0])[0])
        inputs = normals[1:] + self.means.take(picks, axis=1)
        exponents = self.means.T @ inputs
        exponents -= 0.5 * (self.means**2).sum(axis=0)[:, None]
        return inputs, 1 / (self.shares @ np.exp(np.minimum(exponents, 700, out=exponents), out=exponents))


def no_shifts(inputs: int) -> Shifts:
    return Shifts(np.ones(1), np.zeros((inputs, 1)))


def _fitted(inputs: Floats, weights: Floats, leaders: Floats) -> Shifts:
    groups = [leaders == line for line in np.unique(leaders)]
    groups = [group for group in groups if group.sum() >= _FEWEST_PER_SHIFT]
    rest = ~np.any(groups, axis=0) if groups else np.ones(leaders.size, dtype=bool)
    groups += [rest] if rest.any() else []
    means = [np.zeros(len(inputs))]
    for group in groups:
        shares = weights[group] / weights[group].sum()
        mean = inputs[:, group] @ shares
        # Noise in the many inputs that need no shift would cost more than the shift gains.
        means.append(mean * np.maximum(1 - 2.5 * (shares**2).sum() / np.maximum(mean**2, 1e-300), 0))
    sizes = np.sqrt([weights[group].sum() for group in groups])
    return Shifts(np.append(_UNSHIFTED, (1 - _UNSHIFTED) * sizes / sizes.sum()), floats(means).T)


@cached
def shifts_towards(risk: JointRisk, tail: float, seed: int) -> Shifts:
    """Shifts for the event that the total is in its top `tail` of probability."""
    generator = np.random.default_rng([seed, 0])
    count = int(np.clip(400 * risk.input_count, 4096, 24_576))
    typical = floats([line.at_score(0.0) for line in risk.margins])[:, None]
    shifts, rounds_at_target = no_shifts(risk.input_count), 0
    for _ in range(6 + math.ceil(-math.log10(tail))):
        inputs, weights = shifts.apply(generator.standard_normal((risk.input_count + 1, count)))
        losses = risk.losses(inputs)
        totals = losses.sum(axis=0)
        order = np.argsort(-totals)
        target_rank = int(np.searchsorted(np.cumsum(weights[order]), tail * count))
        threshold = totals[order[min(max(target_rank, int(_ELITE * count)), count - 1)]]
        elite = totals > threshold
        if elite.sum() < _FEWEST_PER_SHIFT:
            elite = totals >= threshold if (totals < threshold).any() else elite
        if not elite.any():
            # A loss so rare that the pilot saw none: look further out.
            shifts = Shifts(floats([_UNSHIFTED, 1 - _UNSHIFTED]), shifts.means[:, [0, -1]] + [0, len(inputs) ** -0.5])
            continue
        shifts = _fitted(inputs[:, elite], weights[elite], (losses[:, elite] - typical).argmax(axis=0))
        rounds_at_target += target_rank >= _ELITE * count
        if rounds_at_target == 2:
            break
    return shifts
