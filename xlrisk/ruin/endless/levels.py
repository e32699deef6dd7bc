"""The renewal equation that joins excursions, solved by collocation on a grid of levels of the surplus.

The answer from a level is what one excursion adds, plus the answer from the level and state in which it ends. The ends
of the grid are so far out that the limits hold there: one large claim at the top, and a steady climb at the bottom.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from xlrisk.numerics.arrays import Flags, Floats, Integers, floats
from xlrisk.numerics.sampling import REPLICATES
from xlrisk.ruin.arrivals import closed_sets, reaches
from xlrisk.ruin.drift import stationary
from xlrisk.ruin.endless.excursions import Excursions
from xlrisk.ruin.endless.grid import MARGIN, Grid, Landings

RUIN = -1
"""The order of ruin, beside 0 for time and 1 for area in red: each is the integral of the one before at the top."""

_TIE = 1e-10  # a surplus of exactly 0 is not ruin, whatever the rounding of its sums


def _above(masses: Floats) -> Floats:
    """The sums from each place on, along the last axis, with a 0 at the end."""
    return np.concatenate([np.cumsum(masses[..., ::-1], axis=-1)[..., ::-1], 0 * masses[..., :1]], axis=-1)


def transitions(samples: Sequence[Excursions]) -> Floats:
    """For each replicate, the probability that an excursion from each start ends in each."""
    return floats([[one.means(one.ends == end) for end in range(len(samples))] for one in samples]).transpose(2, 0, 1)


def seen_reach(samples: Sequence[Excursions]) -> Flags:
    """Which starts lead to which, as far as the sample shows."""
    return reaches(np.asarray(transitions(samples).any(axis=0)))


class LongRun(NamedTuple):
    """By replicate. `shares` of the excursions of each closed class start from each start, and `fates` are the chances
    that each start leads to each class. `gains` and `durations` are those of a class's average excursion.
    """

    shares: Floats
    fates: Floats
    gains: Floats
    durations: Floats


def long_run(samples: Sequence[Excursions]) -> LongRun:
    by_replicate = transitions(samples)
    moves = by_replicate.mean(axis=0)
    classes, count = closed_sets(np.abs(moves)), len(samples)
    shares = np.zeros((REPLICATES, len(classes), count))
    for replicate, own in enumerate(by_replicate):
        for place, members in enumerate(classes):
            square = np.ix_(members, members)
            shares[replicate, place, members] = stationary(np.maximum(own[square], 1e-3 * np.abs(moves[square])))
    passing = np.asarray(~classes.any(axis=0))
    fates = np.linalg.solve(np.eye(count) - moves * passing[:, None], classes.T.astype(float))
    gains = -floats([one.means(one.losses) for one in samples]).T
    durations = floats([one.means(one.durations) for one in samples]).T
    return LongRun(shares, fates, *(np.einsum("rcs,rs->rc", shares, part) for part in (gains, durations)))


class _Start:
    """The terms of one start's equation, from any replicates."""

    def __init__(self, sample: Excursions, grid: Grid, order: int) -> None:
        self.sample, self.grid, self.order = sample, grid, order
        self.slack = _TIE * grid.edges[grid.edges > 0][0]
        self.targets: list[int] = np.flatnonzero(np.bincount(sample.ends.ravel())).tolist()
        self.is_far: Flags = sample.losses > grid.edges[-1]
        places, shares = grid.share(np.clip(sample.losses - self.slack, *grid.edges[[0, -1]]).ravel())
        self.places, self.shares = places.reshape(3, REPLICATES, -1), shares.reshape(3, REPLICATES, -1)

    def table(self, rows: slice, target: int, landings: Landings) -> Floats:
        """The chance of a loss at each used point and an end in the target; for ruin, of surviving from each node."""
        own, width = (self.sample.ends[rows] == target) & ~self.is_far[rows], landings.used.size
        columns = landings.columns[self.places[:, rows][:, own]]
        masses = (self.shares[:, rows][:, own] * self.sample.chances_in(rows)[own]).ravel()
        if self.order != RUIN:
            return floats(np.bincount(columns.ravel(), masses, width))
        size = self.grid.nodes.size
        table = np.bincount((self._least_safe[rows][own] * width + columns).ravel(), masses, (size + 1) * width)
        return floats(table.reshape(-1, width)[:size].cumsum(axis=0))

    @cached_property
    def _least_safe(self) -> Integers:
        return np.searchsorted(self.grid.nodes, self.sample.worst_losses - self.slack)

    def within(self, rows: slice, slowness: Floats) -> Floats:
        """What the excursion adds from each node. A loss beyond the grid adds the climb back, at `slowness` by end."""
        sample, nodes = self.sample, self.grid.nodes
        chances = sample.chances_in(rows)
        if self.order == RUIN:
            return _above(floats(np.bincount(self._least_safe[rows].ravel(), chances.ravel(), nodes.size + 1)))[1:-1]
        far = self.is_far[rows]
        weights, losses = chances[far] * slowness[sample.ends[rows][far]], sample.losses[rows][far]
        mass, first, second = (weights @ losses**power for power in range(3))
        times = _above(sample.dwelling[rows].sum(axis=0))
        times *= (chances * sample.durations[rows]).sum() / times[0]
        time = np.interp(nodes, sample.levels, times)
        if not self.order:
            return time + first - nodes * mass
        areas, after = _above((times[:-1] + times[1:]) / 2 * np.diff(sample.levels)), sample.levels.searchsorted(nodes)
        area = areas[after] + (time + times[after]) / 2 * (sample.levels[after] - nodes)
        return floats(area + second / 2 - nodes * first + nodes**2 / 2 * mass)

    def tails(self, rows: slice) -> Floats:
        """For each node at the top, the moment of the losses beyond it on which the answer there rests."""
        losses = self.sample.worst_losses if self.order == RUIN else self.sample.losses
        is_far, power = losses[rows] > self.grid.nodes[-MARGIN], self.order + 2
        excesses = np.maximum(losses[rows][is_far, None] - self.grid.nodes[-MARGIN:], 0)
        return floats(self.sample.chances_in(rows)[is_far] @ excesses**power) / math.factorial(power)


class Equation:
    """For excursions from the fresh starts, and then any from time 0."""

    def __init__(self, samples: Sequence[Excursions], grid: Grid, order: int) -> None:
        self.grid, self.order, self.long_run = grid, order, long_run(samples)
        self.starts = [_Start(sample, grid, order) for sample in samples]
        counts = sum(np.bincount(start.places.ravel(), minlength=grid.points.size) for start in self.starts)
        self.landings = Landings(grid, np.flatnonzero(counts))
        self._ends = np.arange(-MARGIN, 0 if order == RUIN else MARGIN)
        self._kernels: dict[tuple[int, int], Floats] = {}
        self._sources = self._residuals(slice(None), None)
        reach = seen_reach(samples)
        groups = sorted(np.unique(reach & reach.T, axis=0), key=lambda members: reach[members].any(axis=0).sum())
        self._groups = [np.flatnonzero(members).tolist() for members in groups]
        self._factors = [scipy.linalg.lu_factor(self._matrix(group), check_finite=False) for group in self._groups]

    def _climb(self, levels: Floats) -> Floats:
        """The answer from far below 0, for a drift of 1."""
        return floats(np.maximum(-levels, 0) ** (self.order + 1) / (self.order + 1))

    def _limits(self, rows: slice) -> tuple[Floats, Floats]:
        """For each start, the time to gain a unit in the long run, and the answer at the top."""
        shares, fates, gains, durations = self.long_run
        whole = gains.mean(axis=0)[:, None]
        gains, durations = gains[rows].mean(axis=0)[:, None], durations[rows].mean(axis=0)[:, None]
        tails = shares[rows].mean(axis=0) @ [start.tails(rows) for start in self.starts]
        if self.order == RUIN:
            # One short replicate may show a loss by chance, and must not stand for sure ruin.
            return np.zeros(len(fates)), fates @ np.where(whole > 0, tails / (np.maximum(gains, whole / 4) + tails), 1)
        return fates @ (durations / gains)[:, 0], fates @ (tails * durations / gains**2)

    def _residuals(self, rows: slice, values: Floats | None) -> Floats:
        """Of some replicates' equation at the values. With no values it gives the known terms and keeps the kernels."""
        slowness, tops = self._limits(rows)
        result = floats([start.within(rows, slowness) for start in self.starts])
        for source, start in enumerate(self.starts):
            for target in start.targets:
                chances = self.landings.chances(start.table(rows, target, self.landings))
                if self.order != RUIN:
                    result[source] += slowness[target] * np.einsum("ij,ij->i", chances, self._below)
                if values is None:
                    self._kernels[source, target] = self.landings.kernel(chances)
                    self._kernels[source, target][self._ends] = 0
                else:
                    result[source] += np.einsum("ij,ij->i", chances, self._landed[target])
        result[:, -MARGIN:] = tops
        if self.order != RUIN:
            result[:, :MARGIN] = np.outer(slowness, self._climb(self.grid.nodes[:MARGIN]))
        return result if values is None else result - values

    @cached_property
    def _below(self) -> Floats:
        return self._climb(self.landings.levels) * self.landings.is_below

    @cached_property
    def _landed(self) -> dict[int, Floats]:
        return {target: self.landings.values(self.values[target]) for target in {pair[1] for pair in self._kernels}}

    def _matrix(self, group: list[int]) -> Floats:
        size = self.grid.nodes.size
        blocks = [[self._kernels.get((source, target), np.zeros((size, size))) for target in group] for source in group]
        return np.eye(size * len(group)) - np.block(blocks)

    def _solve(self, sources: Floats) -> Floats:
        values = np.zeros(sources.shape)
        for group, factors in zip(self._groups, self._factors, strict=True):
            known = sources + self._expected(values)
            solved = scipy.linalg.lu_solve(factors, known[group].ravel(), check_finite=False)
            values[group] = solved.reshape(len(group), -1)
        return values

    def _expected(self, values: Floats) -> Floats:
        result = np.zeros(values.shape)
        for (source, target), kernel in self._kernels.items():
            result[source] += kernel @ values[target]
        return result

    @cached_property
    def values(self) -> Floats:
        """By start and node. They span dozens of powers of ten, and refinement restores the digits of the small."""
        values = self._solve(self._sources)
        for _ in range(2):
            values += self._solve(self._sources + self._expected(values) - values)
        return values

    def deviations(self) -> Floats:
        """How far each replicate of each start alone would move the values, to first order."""
        residuals = (self._residuals(slice(row, row + 1), self.values) for row in range(REPLICATES))
        return floats([[self._solve(own * one[:, None]) for one in np.eye(len(own))] for own in residuals])
