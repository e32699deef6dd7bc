"""Exponential tilts for claims in runs, as parts of a proposal.

The total of a run has a long tail even if its claims have none. So ruin can come from one long run of large claims,
from many ordinary ones, or from anything between, and a pilot misses some of these. A tilt that caps the loss from each
run bounds the weight of every ruin by runs within its cap.
"""

import math
from dataclasses import replace

import numpy as np
import scipy

from xlrisk.numerics.arrays import Floats, floats
from xlrisk.ruin.endless.cells import Outcomes
from xlrisk.ruin.endless.tilts import Tilt, Tilting, wait_masses
from xlrisk.ruin.rare.layout import Layout, Stream
from xlrisk.ruin.rare.proposal import Proposal, evenly_mixed

_REACH = 2  # the expected profit by the end of a part's reach, over its cap
_MOST_HALVINGS = 10  # from the highest cap to the lowest
_OTHER_CHOICES = 0.01
_FLOOR = 1e-200  # keeps the logarithm of every ratio finite


def _outcomes(layout: Layout, stream: Stream) -> Outcomes:
    """Of a run, by class of size and then by bin of amount. Claims that are not in runs count as independent."""
    masses = layout.nominal[stream.sized]
    values = np.maximum(stream.claims.draw(-scipy.special.ndtri(layout.middles(stream.sized[0]))), 0)
    copies = np.full(len(masses), float(stream.run_length))
    if stream.lengths is not None:
        least = stream.least_sizes
        copies = (least + np.append(least[1:] - 1, least[-1])) / 2
        masses = masses * layout.nominal[stream.lengths, : least.size, None]
    return Outcomes(masses.ravel(), np.tile(values, len(masses)), copies.repeat(values.size))


def _claim_speed(tilting: Tilting, tilt: Tilt, state: int) -> float:
    """The factor on the hazard rate of the waits that comes closest to their tilt."""
    if (waits := tilting.waits[state]) is None:
        return float(1 + tilt.speeds[state] / tilting.chain.frequencies[state])
    hazards = -np.log(waits.masses[::-1].cumsum()[::-1] - waits.masses / 2)
    return float(1 / np.average(hazards, weights=wait_masses(tilt, state, waits)))


def _part(layout: Layout, places: list[int], tilting: Tilting, tilt: Tilt) -> Proposal:
    tables = layout.nominal.copy()
    for state, place in enumerate(places):
        stream = layout.streams[place]
        masses = tilting.amount_masses(tilt, state, _outcomes(layout, stream)).reshape(len(stream.sized), -1)
        stream.set_masses(tables, masses + _FLOOR * layout.nominal[stream.sized])
        tables[layout.choices[state]] *= _OTHER_CHOICES
        tables[layout.choices[state], place - layout.first_streams[state]] += 1
    sources, targets = layout.changes.T
    speeds = [_claim_speed(tilting, tilt, state) for state in range(len(places))]
    reach = _REACH * tilt.cap / layout.margin if layout.margin else math.inf
    return layout.part(tables, np.append(speeds, tilt.dangers[targets] / tilt.dangers[sources]), reach=reach)


def _ladder(layout: Layout, places: list[int], caps: Floats) -> list[Proposal]:
    """For one stream from each state."""
    runs = (layout.streams[place].run for place in places)
    states = tuple(state._replace(dependence=run) for state, run in zip(layout.states, runs, strict=True))
    tilting = Tilting(replace(layout.environment, states=states))
    seen = tilting.chain.early
    rates = ((tilting.rate_for(cap, seen, layout.horizon), cap) for cap in caps.tolist())
    return [_part(layout, places, tilting, tilting.at(rate, cap, seen)) for rate, cap in rates if rate]


def capped_tilts(layout: Layout, capitals: Floats) -> Proposal | None:
    """With caps from the least capital to the greatest plus the profit. None if no large loss is rare."""
    high = max(float(capitals[-1]) + max(layout.best_profit, 0), layout.least_earned / (1 + layout.most_claims))
    low = max(float(capitals[0]), high / 2**_MOST_HALVINGS)
    caps = np.unique(np.geomspace(low, high, 2 + int(math.log2(high / low))))
    # A state with a mixture of runs takes the longest, whose tail is the worst.
    lengths = floats([stream.run_length for stream in layout.streams])
    owners = np.array([stream.state for stream in layout.streams])
    places = [int(np.where(owners == state, lengths, -1).argmax()) for state in range(len(layout.states))]
    return evenly_mixed(parts) if (parts := _ladder(layout, places, caps)) else None
