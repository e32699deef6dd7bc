"""The claims of a batch of paths, sorted into independent groups. A claim that stands alone is a group of one."""

from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from xlrisk.numerics.arrays import Floats, Integers
from xlrisk.ruin.rare.dice import Dice
from xlrisk.ruin.rare.sticks import Pooled, leaders_with_pool
from xlrisk.ruin.rare.timeline import Timeline

_BY_SIZE, _BY_AMOUNT = 3.0, 0.1  # boosts that leave the credits of ordinary paths near 1


def starts(labels: Integers) -> Integers:
    """Where each run of equal labels starts, among increasing labels of 0 or more."""
    return np.flatnonzero(np.append(labels[:1] >= 0, labels[1:] != labels[:-1]))


class Claims:
    """`active` are the paths with a claim, and `firsts` and `counts` locate their claims.

    `paths`, `streams`, `dates`, `sizes` and `known_sizes` have an item for each group. The last is what is known at
    its first claim, which includes the length of a run of repeats.
    """

    def __init__(self, dice: Dice, timeline: Timeline) -> None:
        self.dice, self.layout, self.timeline = dice, dice.layout, timeline
        count = timeline.paths.size
        self.firsts = starts(timeline.paths)
        self.active, self.counts = timeline.paths[self.firsts], np.diff(self.firsts, append=count)
        choices = np.array([dice.choose(table) for table in self.layout.choices]).T + self.layout.first_streams
        self.streams = choices.take(timeline.paths * len(self.layout.states) + timeline.states)
        self.paths, self.dates, self.sizes = timeline.paths, timeline.earned, np.ones(count, np.intp)
        self.known_sizes, self._leaders, self._groups = np.ones(count, np.intp), np.arange(count), None
        self._pooled = list[Pooled]()
        self.factors = [self._share(place) for place in range(len(self.layout.streams))]
        if (leads := np.flatnonzero(self._leaders == np.arange(count))).size < count:
            numbers = np.empty(count, np.intp)
            numbers[leads] = np.arange(leads.size)
            self._groups = numbers[self._leaders]
            self.paths, self.streams, self.dates = self.paths[leads], self.streams[leads], self.dates[leads]
            self.sizes, self.known_sizes = np.bincount(self._groups), self.known_sizes[leads]

    def members(self, streams: Integers, place: int) -> Integers | slice:
        return np.flatnonzero(streams == place) if len(self.layout.streams) > 1 else slice(None)

    def _share(self, place: int) -> Floats:
        """Draws what a stream's claims share: their ties, and the factors of each path, which it returns."""
        dice, stream = self.dice, self.layout.streams[place]
        normals = np.zeros((len(stream.shared), dice.count))
        if not (stream.shared or stream.grouping):
            return normals
        members = self.members(self.streams, place)
        paths, dates = self.paths[members], self.dates[members]
        for row, table in zip(normals, stream.shared, strict=True):
            firsts = starts(paths)
            row[paths[firsts]] = -scipy.special.ndtri(dice.uniforms(paths[firsts], table, dates[firsts]))
        if stream.lengths is not None:
            opens, lengths = dice.runs(paths, stream.lengths, stream.repeat, dates)
            leaders = self._leaders[members][opens]
            self._leaders[members] = leaders.repeat(np.diff(opens, append=paths.size))
            self.known_sizes[leaders] = lengths
        elif stream.grouping is not None:
            tied = dice.ties(paths, place, stream.tie_chances(normals.sum(axis=0)), dates)
            if stream.concentration:
                leaders = leaders_with_pool(stream.grouping, paths, tied, dice.generator)
                self._pooled.append(
                    Pooled(stream.concentration, np.arange(self.paths.size)[members], paths, tied, leaders)
                )
            else:
                leaders = stream.grouping.leaders(paths, tied, dice.generator)
            self._leaders[members] = self._leaders[members][leaders]
            self.known_sizes[members] = 1 + tied
        return stream.factors.values(normals)

    def credits(self, chances: Floats | None = None, dates: Floats | None = None) -> Floats:
        """For each path, from the sizes of its groups; or from those up to its date, and their amounts' `chances`."""
        credits, (paths, _, earned, _) = np.ones(self.dice.count), self.timeline
        for pooled in self._pooled:
            is_seen = np.ones(paths.size, dtype=bool) if dates is None else earned <= dates[paths]
            boosts = _BY_SIZE * (self.sizes > 1) if chances is None else _BY_AMOUNT / np.maximum(chances, 1e-100)
            credits *= pooled.credits(is_seen, self.by_claim(boosts), credits.size)
        return credits

    def by_claim(self, values: NDArray[Any]) -> NDArray[Any]:
        """From a value for each group."""
        return values if self._groups is None else values[self._groups]

    def draw(self, sizes: Integers, skipped: Integers | None = None) -> tuple[Floats, Floats]:
        """Each group's amount, and its chance of a larger one; both are 0 for those skipped.

        A group is tilted like the others of its stream in the same class of `sizes`.
        """
        tables = self.layout.tables_by_size
        tables = tables.take(self.streams * tables.shape[1] + np.minimum(sizes, tables.shape[1] - 1))
        drawn, chances, amounts = np.ones(sizes.size, dtype=bool), np.full(sizes.size, 0.5), np.empty(sizes.size)
        if skipped is not None:
            drawn[skipped] = False
        chances[drawn] = self.dice.uniforms(self.paths[drawn], tables[drawn], self.dates[drawn])
        for place, stream in enumerate(self.layout.streams):
            members = self.members(self.streams, place)
            scores = stream.factors.scores(self.factors[place].take(self.paths[members], axis=1), chances[members])
            amounts[members] = stream.claims.draw(scores)
        if skipped is not None:
            amounts[skipped] = chances[skipped] = 0
        return amounts, chances

    def deficits(self, amounts: Floats, top: float) -> Floats:
        """Claims less premium after each claim, from the groups' amounts. It is true up to a deficit of `top`."""
        # A claim that ruins at any time needs no more size, and would swamp the running sum.
        amounts = self.by_claim(np.minimum(amounts, 2 * (top + self.timeline.total.max())))
        sums = np.cumsum(amounts)
        earlier = (sums[self.firsts] - amounts[self.firsts]).repeat(self.counts)
        # Rounding must not turn a surplus of exactly 0 into ruin.
        return sums - earlier - self.timeline.earned * (1 + 1e-9)
