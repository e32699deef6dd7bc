"""Exponential tilts that are worked out and not fitted, for the ways to ruin that a pilot tends to miss.

The total of a run has a long tail even if its claims have none. So ruin can come from one long run of large claims,
from many ordinary ones, or from anything between. A tilt that caps the loss from each run bounds the weight of every
ruin by runs within its cap. Likewise what claims share for ever can do any part of the work, and each level of it has
its own tilt.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy

from xlrisk.numerics.arrays import Floats, floats
from xlrisk.ruin.endless.cells import Outcomes
from xlrisk.ruin.endless.tilts import Tilt, Tilting, wait_masses
from xlrisk.ruin.rare.layout import Layout
from xlrisk.ruin.rare.proposal import BINS, Proposal, evenly_mixed
from xlrisk.ruin.rare.stream import Stream

_REACH = 2  # the expected profit by the end of a part's reach, over its cap
_MOST_HALVINGS = 10  # from the highest cap to the lowest
_LEVELS, _LEVEL_WIDTH = np.arange(0.8, 7, 0.8), 0.45  # normal scores
_MOST_LEVELS, _NEGLIGIBLE = 10, 7.0  # the second is the logarithm of a ratio of chances
_OTHER_CHOICES, _OTHER_BINS = 0.01, 0.005
_FLOOR = 1e-200  # keeps the logarithm of every ratio finite


def _outcomes(layout: Layout, stream: Stream, score: float) -> Outcomes:
    """Of a run, by class of length and then by bin of amount; or of a claim, with the largest pool's amount last.

    What is shared is at a normal score. Any other groups count as independent claims.
    """
    masses, values = layout.nominal[stream.sized[:1]], layout.typical_amounts(stream, score)
    if stream.pools:
        chance, amount = stream.largest_pool(score), stream.claims.draw(floats([score]))
        return Outcomes(np.append((1 - chance) * masses, chance), np.append(values, amount), np.ones(values.size + 1))
    copies = floats([stream.run_length])
    if stream.lengths is not None:
        least = stream.least_sizes
        copies = (least + np.append(least[1:] - 1, least[-1])) / 2
        masses = masses * layout.nominal[stream.lengths, : least.size, None]
    return Outcomes(masses.ravel(), np.tile(values, len(masses)), copies.repeat(values.size))


def _shared_tables(stream: Stream) -> list[int]:
    return [*stream.shared, *stream.sized[1:2]] if stream.pools else stream.shared


class _Case:
    """One stream in each state: that of the longest runs, or the `stressed` one with what it shares at a level."""

    def __init__(self, layout: Layout, stressed: Stream | None = None, level: float = 0) -> None:
        self.layout, self.stressed = layout, stressed
        self.score = level / math.sqrt(len(_shared_tables(stressed))) if stressed else 0
        self.streams = [
            max(layout.streams_in(state), key=lambda one: (one is stressed, one.run_length))
            for state in range(len(layout.states))
        ]
        outcomes = [_outcomes(layout, one, self.score * (one is stressed)) for one in self.streams]
        states = tuple(layout.states[one.state]._replace(dependence=one.run) for one in self.streams)
        self.tilting = Tilting(replace(layout.environment, states=states), outcomes)

    def tilt(self, cap: float) -> Tilt | None:
        """None if a loss of that size is not rare."""
        seen = self.tilting.chain.early
        rate = self.tilting.rate_for(cap, seen, self.layout.horizon)
        return self.tilting.at(rate, cap, seen) if rate else None

    def _claim_speed(self, tilt: Tilt, state: int) -> float:
        """The factor on the hazard rate of the waits that comes closest to their tilt."""
        if (waits := self.tilting.waits[state]) is None:
            return float(1 + tilt.speeds[state] / self.layout.rates[state])
        hazards = -np.log(waits.masses[::-1].cumsum()[::-1] - waits.masses / 2)
        return float(1 / np.average(hazards, weights=wait_masses(tilt, state, waits)))

    def _stressed_tables(self) -> Floats:
        layout, tables = self.layout, self.layout.nominal.copy()
        for state, stream in enumerate(self.streams):
            tables[layout.choices[state]] *= _OTHER_CHOICES
            tables[layout.choices[state], layout.streams_in(state).index(stream)] += 1
        if stressed := self.stressed:
            for table in _shared_tables(stressed):
                gaps = (scipy.special.ndtri(layout.middles(table)) + self.score) / _LEVEL_WIDTH
                near = (np.exp(-(gaps**2) / 2) + _OTHER_BINS) * (layout.nominal[table] > 0)
                # Pools have one table, and only one of them is to be large.
                tables[table] = near / near.sum() + max(stressed.pools - 1, 0) * tables[table]
        return tables

    def part(self, tilt: Tilt | None, reach: float = math.inf) -> Proposal:
        layout, tables = self.layout, self._stressed_tables()
        if tilt is None:
            return layout.part(tables)
        odds = np.ones(len(layout.streams))
        for state, stream in enumerate(self.streams):
            outcomes = self.tilting.amounts[state]
            masses = self.tilting.amount_masses(tilt, state, outcomes) + _FLOOR * outcomes.masses
            if not stream.pools:
                stream.set_masses(tables, masses.reshape(-1, BINS) + _FLOOR * layout.nominal[stream.sized])
            elif 0 < (chance := outcomes.masses[-1]) < 1:
                tables[stream.sized[0]] = masses[:-1]
                if stream.pools == 1:
                    odds[layout.streams.index(stream)] = masses[-1] / masses[:-1].sum() * (1 - chance) / chance
        sources, targets = layout.changes.T
        speeds = [self._claim_speed(tilt, state) for state in range(len(self.streams))]
        all_speeds = np.append(speeds, tilt.dangers[targets] / tilt.dangers[sources])
        return layout.part(tables, np.minimum(all_speeds, layout.top_speeds), odds, reach)


def _for_runs(layout: Layout, least: float, top: float) -> list[Proposal]:
    """With caps from the least capital to the top one plus the profit."""
    high = top + max(0, layout.best_profit)
    low = max(least, high / 2**_MOST_HALVINGS)
    case, caps = _Case(layout), np.unique(np.geomspace(low, high, 2 + int(math.log2(high / low))))
    reach = _REACH / layout.margin if layout.margin else math.inf
    return [case.part(tilt, reach * tilt.cap) for tilt in map(case.tilt, caps.tolist()) if tilt]


class _Level(NamedTuple):
    """`rarity` is about minus the logarithm of the chance of ruin at this level."""

    rarity: float
    part: Proposal


def _levels(layout: Layout, stream: Stream, capital: float) -> Iterator[_Level]:
    """Up to the first level at which ruin is not rare."""
    for level in _LEVELS.tolist():
        case = _Case(layout, stream, level)
        tilt = case.tilt(capital)
        yield _Level(level**2 / 2 + (tilt.rate * capital if tilt else 0), case.part(tilt))
        if tilt is None:
            return


def _for_shared(layout: Layout, capital: float) -> list[Proposal]:
    levels = [
        level for stream in layout.streams if _shared_tables(stream) for level in _levels(layout, stream, capital)
    ]
    levels.sort(key=lambda level: level.rarity)
    return [level.part for level in levels[:_MOST_LEVELS] if level.rarity < levels[0].rarity + _NEGLIGIBLE]


def guards(layout: Layout, capitals: Floats) -> Proposal | None:
    # A capital counts as at least the premium between claims, or its tilt would be far too strong.
    least, top = np.maximum(capitals[[0, -1]], layout.least_earned / (1 + layout.most_claims)).tolist()
    parts = (_for_runs(layout, least, top) if layout.has_runs else []) + _for_shared(layout, top)
    return evenly_mixed(parts) if parts else None
