"""Batches of weighted paths, and the work that they take."""

import sys
from typing import NamedTuple

import numpy as np

from xlrisk.numerics.arrays import Floats, floats
from xlrisk.numerics.logarithms import log_sum
from xlrisk.ruin.rare.claims import Claims
from xlrisk.ruin.rare.dice import Dice
from xlrisk.ruin.rare.layout import Layout
from xlrisk.ruin.rare.pivot import Measure, Pivots
from xlrisk.ruin.rare.proposal import Evidence, Proposal
from xlrisk.ruin.rare.timeline import Crowded, draw_timeline

_FEWEST_PATHS = 30


class Batch(NamedTuple):
    """`values` has a row for each capital. The evidence has a row for each path, or for each capital and path."""

    values: Floats
    evidence: Evidence
    log_ratios: Floats


def _ruin_dates(claims: Claims, amounts: Floats, capitals: Floats) -> Floats:
    """For each capital and path, the date of ruin, or -1 if there is none."""
    deficits = claims.deficits(amounts, float(capitals[-1]))
    late = np.flatnonzero(deficits > capitals[0])
    spacing = capitals.size + 1
    records = np.maximum.accumulate(claims.timeline.paths[late] * spacing + np.searchsorted(capitals, deficits[late]))
    paths = np.arange(claims.dice.count)
    places = np.searchsorted(records, paths * spacing + np.arange(1, spacing)[:, None])
    is_ruined = np.append(records // spacing, -1)[places] == paths
    return np.where(is_ruined, np.append(claims.timeline.earned[late], 0)[places], -1)


class Sampler:
    """With `stops`, ruin is counted plainly and a path's likelihood ratio ends at its ruin.

    That suits ruin that comes early in a long horizon, where the ratio of the rest of the path would be mere noise.
    But under a long tail it `can_miss` a late ruin by one large claim or group, and still look precise.
    `work` counts what has been drawn, in claims.
    """

    def __init__(self, layout: Layout, measure: Measure, capitals: Floats, stops: bool, seed: int) -> None:
        self.layout, self.measure, self.capitals, self.stops = layout, measure, capitals, stops
        self.can_miss, self._most_paths = stops and layout.has_long_tail, sys.maxsize
        self.generator, self.work = np.random.default_rng(seed), 0.0
        self._fixed_cost = 5 + len(layout.streams) + layout.clocks / 10
        has_factors = any(stream.factors.count for stream in layout.streams)
        self._capital_cost = (0.2 + 0.4 * has_factors) * (3 if measure == "area" else 1)

    def cost(self, capitals: int, share: float = 1) -> float:
        """Of one path, over a share of the horizon."""
        events = share * self.layout.expected_events
        return events + self._fixed_cost + capitals * (2 + events / 12 if self.stops else self._capital_cost)

    def costs(self, proposal: Proposal, capitals: int) -> Floats:
        return floats([self.cost(capitals, share) for share in proposal.followed(self.layout.least_earned)])

    def mean_cost(self, proposal: Proposal, capitals: int) -> float:
        return float(proposal.shares @ self.costs(proposal, capitals))

    def draw(self, proposal: Proposal, count: int, capitals: Floats) -> Batch:
        """Of fewer paths, if the proposal has been found to crowd them with claims."""
        while True:
            try:
                return self._draw(proposal, count := min(count, self._most_paths), capitals)
            except Crowded:
                if count <= _FEWEST_PATHS:
                    raise
                self._most_paths = count // 3

    def _draw(self, proposal: Proposal, count: int, capitals: Floats) -> Batch:
        dice, horizons = Dice(self.layout, proposal, count, self.generator), np.full(count, float(self.layout.horizon))
        if self.measure != "ruin":
            horizons *= 1 - dice.uniforms(np.arange(count), self.layout.date, np.zeros(count))
        elif self.stops:
            cuts = proposal.cuts(dice.parts, self.generator)
            horizons *= np.minimum(cuts / self.layout.least_earned, 1)
        timeline, share = draw_timeline(dice, horizons), horizons.mean() / self.layout.horizon if self.stops else 1
        overhead = self.cost(capitals.size, share) - share * self.layout.expected_claims
        self.work += timeline.paths.size + count * overhead
        values, dates = np.zeros((capitals.size, count)), None
        if timeline.paths.size and self.stops:
            claims = Claims(dice, timeline)
            # How a group is tilted may depend only on what is known at its first claim.
            amounts, chances = claims.draw(claims.known_sizes)
            dates = _ruin_dates(claims, amounts, capitals)
            dates[dates > cuts] = -1
            values[:] = [claims.credits(chances, own) * (own >= 0) for own in dates]
        elif timeline.paths.size:
            pivots = Pivots(Claims(dice, timeline), self.measure, self.capitals)
            values[:, pivots.claims.active] = [pivots.values(capital) for capital in capitals]
            values *= pivots.claims.credits()
        evidence = dice.evidence(dates)
        ratios = proposal.log_ratios(evidence)
        return Batch(values * np.exp(-log_sum(ratios)).reshape(-1, count), evidence, ratios)
