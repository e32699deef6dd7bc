"""Importance sampling: normal inputs shifted towards the ways in which a total gets large.

A heavy tail is reached through one large line at a time, so the cross-entropy method (Rubinstein 1999) fits a shift
for each line that leads in a pilot sample. More shifts follow the routes to each line's own large losses, which a
pilot can miss, and a standard error would then miss too. Some scenarios stay unshifted, which bounds the weights.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy

from xlrisk.capital.routes import routes_of
from xlrisk.capital.score_grid import reach_of
from xlrisk.models.portfolios.base import JointRisk
from xlrisk.numerics.arrays import Floats, floats
from xlrisk.numerics.cache import cached
from xlrisk.numerics.scores import from_score, normal_density

_UNSHIFTED, _ROUTED = 0.125, 0.3125  # shares of the scenarios
_SHORTEST = 2.0  # unshifted scenarios reach this far anyway
_ELITE = 0.15
_RADIUS, _FARTHEST, _MOST_SHIFTS = 3.5, 26.0, 256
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


def _shrunk_mean(inputs: Floats, weights: Floats) -> Floats:
    """Noise in the many inputs that need no shift would cost more than the shift gains."""
    shares = weights / weights.sum()
    mean = inputs @ shares
    return mean * np.maximum(1 - 4 * (shares**2).sum() / np.maximum(mean**2, 1e-300), 0)


def _fitted(inputs: Floats, weights: Floats, leaders: Floats) -> Shifts:
    """A shift to the mean of the scenarios that each line leads, drawn towards the mean of all."""
    if not weights.size:
        return Shifts(np.empty(0), inputs)
    common = _shrunk_mean(inputs, weights)
    groups = [leaders == line for line in np.unique(leaders)]
    groups = [group for group in groups if group.sum() >= _FEWEST_PER_SHIFT]
    rest = ~np.any(groups, axis=0) if groups else np.ones(leaders.size, dtype=bool)
    groups += [rest] if rest.any() else []
    means = [common + _shrunk_mean(inputs[:, group] - common[:, None], weights[group]) for group in groups]
    return Shifts(np.sqrt([weights[group].sum() for group in groups]), floats(means).T)


class _Walks:
    """How the losses rise along each route."""

    def __init__(self, risk: JointRisk, tail: float) -> None:
        starts, steps, members = routes_of(risk, (_RADIUS,))
        self.starts, self.directions = starts, steps / _RADIUS
        self.distances = np.arange(0, 4 - scipy.special.ndtri(tail), 0.25)
        inputs = starts[:, :, None] + self.directions[:, :, None] * self.distances
        rises = risk.losses(inputs.reshape(len(inputs), -1)).reshape(len(members), -1, self.distances.size)
        rises -= rises[:, :, :1].copy()
        self.total_rises, self.own_rises = rises.sum(axis=0), np.einsum("lr,lrd->rd", members, rises).clip(min=0)

    def shifts(self, totals: Floats, reached: Floats, threshold: float) -> Shifts:
        """To where each route's lines add most to the tail, given a pilot's falling totals and their probability."""
        chances = np.append(0, reached)[np.searchsorted(-totals, self.total_rises - threshold)]
        sizes = self.own_rises / (self.own_rises + (threshold - totals[-1]) + 1e-300)
        gains = np.nan_to_num(normal_density(self.distances) * chances * sizes)
        lengths = gains @ self.distances / np.maximum(gains.sum(axis=1), 1e-300)
        means = self.starts + self.directions * lengths
        means = means[:, gains.any(axis=1) & (np.linalg.norm(means, axis=0) > _SHORTEST)]
        means = means[:, np.sort(np.unique(means.round(1) + 0.0, axis=1, return_index=True)[1])]
        return Shifts(np.ones(means.shape[1]), means)


def _blended(fitted: Shifts, routed: Shifts) -> Shifts:
    parts = ((_UNSHIFTED, no_shifts(len(fitted.means))), (1 - _UNSHIFTED - _ROUTED, fitted), (_ROUTED, routed))
    shares = np.concatenate([share * part.shares / part.shares.sum() for share, part in parts])
    return Shifts(shares / shares.sum(), np.hstack([part.means for _, part in parts]))


@cached
@np.errstate(invalid="ignore", over="ignore")
def shifts_towards(risk: JointRisk, tail: float, seed: int) -> Shifts:
    """Shifts for the event that the total is in its top `tail` of probability."""
    generator = np.random.default_rng([seed, 0])
    count = int(np.clip(400 * risk.input_count, 4096, 16_384))
    typical = floats([line.at_score(0.0) for line in risk.margins])[:, None]
    walks, shifts, rounds_at_target = _Walks(risk, tail), no_shifts(risk.input_count), 0
    for _ in range(6 + math.ceil(-math.log10(tail))):
        inputs, weights = shifts.apply(generator.standard_normal((risk.input_count + 1, count)))
        losses = risk.losses(inputs)
        totals = losses.sum(axis=0)
        order = np.argsort(-totals)
        reached = np.cumsum(weights[order]) / count
        target_rank = int(np.searchsorted(reached, tail))
        threshold = totals[order[min(max(target_rank, int(_ELITE * count)), count - 1)]]
        elite = totals > threshold
        if elite.sum() < _FEWEST_PER_SHIFT and (totals < threshold).any():
            elite = totals >= threshold
        fitted = _fitted(inputs[:, elite], weights[elite], (losses[:, elite] - typical).argmax(axis=0))
        shifts = _blended(fitted, walks.shifts(totals[order], reached, threshold))
        rounds_at_target += target_rank >= _ELITE * count or threshold == totals[order[min(target_rank, count - 1)]]
        if rounds_at_target == 2:
            break
    return shifts


def shifts_for_moment(risk: JointRisk, order: float) -> Shifts | None:
    """Shifts at intervals along the routes, as far as they add to a moment. None if that is too far."""
    if (reach := reach_of(risk.margins, order, 12)) > _FARTHEST:
        return None
    starts, steps, _ = routes_of(risk, tuple(np.arange(1.5, reach, 2).tolist()))
    means = starts + steps
    gaps = np.abs(risk.losses(means).sum(axis=0) - risk.losses(starts).sum(axis=0))
    gains = order * np.log(gaps + 1e-300) - (means**2).sum(axis=0) / 2
    kept = np.argsort(-gains)[:_MOST_SHIFTS]
    kept = kept[gains[kept] > gains.max() - 16]
    shares = np.exp((gains[kept] - gains.max()) / 2)
    return Shifts(np.append(shares.sum() / 2, shares) / (1.5 * shares.sum()), np.pad(means[:, kept], ((0, 0), (1, 0))))
