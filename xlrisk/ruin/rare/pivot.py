"""Estimates from paths on which one group of equal claims, the pivot, has no amount yet.

Each group has a weight, and a hazard -log(1 - chance of a larger amount). The group with the least hazard for its
weight is the culprit. Drawing the pivot by weight, and integrating over the amounts at which it would be the culprit,
extends the estimator of Asmussen and Kroese (2006) to unequal groups. Where no group stands out, the ranking is only
noise, and there the pivot's amount is integrated over without it.
"""

from collections.abc import Callable, Iterator
from typing import Literal

import numpy as np

from xlrisk.numerics.arrays import Floats, Integers, floats
from xlrisk.ruin.rare.claims import Claims, starts
from xlrisk.ruin.rare.stream import Stream

Measure = Literal["ruin", "time", "area"]

_STANDS_OUT = 0.2  # a hazard for its weight below this
_DATES = 24
_EVEN_WEIGHT = 0.15  # the part of the weights that ignores how dangerous a group looks


def _chances(stream: Stream, factors: Floats, amounts: Floats) -> Floats:
    if not stream.factors.count:
        return stream.claims.sf(amounts)
    return stream.factors.chances(factors, stream.claims.score(amounts))


def _amounts(stream: Stream, factors: Floats, chances: Floats) -> Floats:
    return stream.claims.draw(stream.factors.scores(factors, np.clip(chances, 1e-290, 1 - 2**-53)))


def _dangers(claims: Claims, capitals: Floats, margin: float) -> Iterator[Floats]:
    """For each capital, the chance that each group uses it up, with the `margin` on the premium up to its date."""
    last, sizes = claims.timeline.total.max(), np.arange(claims.sizes.max() + 1)[:, None]
    count = _DATES if margin else 1
    steps = (np.sqrt(claims.dates / (last or 1)) * (count - 1)).astype(np.intp)
    profits = margin * last * ((np.arange(count) + 0.5) / (_DATES - 1)) ** 2
    places = (claims.streams * sizes.size + claims.sizes) * count + steps
    for capital in capitals:
        table = floats([stream.claims.sf((capital + profits) / sizes) for stream in claims.layout.streams])
        yield table.take(places) + 1e-300


class Pivots:
    """Time and area in red are read at the end of each path. `capitals` are those that will be asked, in order."""

    def __init__(self, claims: Claims, measure: Measure, capitals: Floats) -> None:
        self.claims, self.layout, self.measure = claims, claims.layout, measure
        firsts, generator = starts(claims.paths), claims.dice.generator
        lengths, top = np.diff(firsts, append=claims.paths.size), float(capitals[-1])
        weights = claims.sizes * (_EVEN_WEIGHT / claims.counts).repeat(lengths)
        aims = np.unique(capitals[[0, -1]]) if measure == "ruin" else capitals[-1:]
        for dangers in _dangers(claims, aims, self.layout.margin if measure == "ruin" else 0):
            weights += dangers * ((1 - _EVEN_WEIGHT) / aims.size / np.add.reduceat(dangers, firsts)).repeat(lengths)
        marks = np.arange(firsts.size) + generator.random(firsts.size)
        pivots = np.clip(np.searchsorted(np.cumsum(weights), marks), firsts, firsts + lengths - 1)

        amounts, chances = claims.draw(claims.sizes, pivots)
        ranks = -np.log1p(-chances) / weights
        ranks[pivots] = np.inf
        rivals, self.weights, self.streams = np.minimum.reduceat(ranks, firsts), weights[pivots], claims.streams[pivots]
        # The pivot is the culprit at chances up to the first of these; above the second no group stands out.
        self.culprit = -np.expm1(-self.weights * np.minimum(rivals, _STANDS_OUT))
        self.ordinary = np.where(rivals > _STANDS_OUT, self.culprit, 1)
        if measure == "ruin":
            self._cut_runs(claims.deficits(amounts, top), pivots)
        else:
            self.sizes, self.spots = claims.sizes[pivots], 1 - generator.random(firsts.size)
            self.deficits = np.add.reduceat(amounts * claims.sizes, firsts) - claims.timeline.total[claims.active]

    def _cut_runs(self, deficits: Floats, pivots: Integers) -> None:
        """Cuts the paths at the pivot's claims, and keeps each run's worst deficit and number of those claims."""
        is_pivot = np.zeros(self.claims.sizes.size, dtype=bool)
        is_pivot[pivots] = True
        is_pivot = self.claims.by_claim(is_pivot)
        opens = is_pivot.copy()
        opens[self.claims.firsts] = True
        runs = np.flatnonzero(opens)
        self.first_runs, seen = np.searchsorted(runs, self.claims.firsts), np.cumsum(is_pivot[runs])
        self.deficits = np.maximum.reduceat(deficits, runs)
        self.sizes = seen - (seen - is_pivot[runs])[self.first_runs].repeat(np.diff(self.first_runs, append=runs.size))

    def _by_stream(self, compute: Callable[[Stream, Floats, Floats], Floats], values: Floats) -> Floats:
        """A function of each pivot's stream, its factors and a value."""
        result = np.empty(values.size)
        for place, stream in enumerate(self.layout.streams):
            own = self.claims.members(self.streams, place)
            result[own] = compute(stream, self.claims.factors[place][:, self.claims.active[own]], values[own])
        return result

    def values(self, capital: float) -> Floats:
        """The estimate of the measure on each path that has a claim, before its likelihood ratio."""
        thresholds = (capital - self.deficits) / self.sizes
        if self.measure == "ruin":
            thresholds = np.fmin.reduceat(thresholds, self.first_runs)
        fatal = self._by_stream(_chances, thresholds)
        large, ordinary = np.minimum(fatal, self.culprit), np.maximum(fatal - self.ordinary, 0)
        if self.measure == "area":

            def shortfall(chances: Floats) -> Floats:
                return np.maximum(self._by_stream(_amounts, chances) - thresholds, 0) * self.sizes

            # One point for each integral over the pivot's amount; the power tames a heavy tail.
            power = max(2, 1.3 / (1 - 1 / min(stream.claims.tail_index for stream in self.layout.streams)))
            large *= shortfall(large * self.spots**power) * power * self.spots ** (power - 1)
            ordinary *= shortfall(self.ordinary + ordinary * self.spots)
        return (large / self.weights + ordinary) * (1 if self.measure == "ruin" else self.layout.horizon)
