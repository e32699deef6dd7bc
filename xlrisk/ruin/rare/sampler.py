"""Batches of weighted paths, and the pilot rounds that fit a proposal to an event."""

import sys
from typing import NamedTuple

import numpy as np

from xlrisk.numerics.arrays import Floats
from xlrisk.numerics.logarithms import log_sum
from xlrisk.numerics.roots import solve_scalar
from xlrisk.ruin.accuracy import UNRESOLVED
from xlrisk.ruin.rare.claims import Claims
from xlrisk.ruin.rare.dice import Dice
from xlrisk.ruin.rare.explorers import explorers, lone_claim, with_early_dates
from xlrisk.ruin.rare.layout import Layout
from xlrisk.ruin.rare.pivot import Measure, Pivots
from xlrisk.ruin.rare.proposal import Evidence, Proposal
from xlrisk.ruin.rare.timeline import Crowded, draw_timeline

_EXPLORING, _BLURRED, _REDATED, _LONE = 0.1, 0.12, 0.25, 0.2  # shares of the mixture
_FACTOR_BLUR, _DATE_BLUR = 3.5, 1.0  # bins
_ANCHORS, _FEWEST_PATHS = 5, 30


class Batch(NamedTuple):
    """`values` has a row for each capital. The evidence has a row for each path, or for each capital and path."""

    values: Floats
    evidence: Evidence
    log_ratios: Floats


def _ruin_dates(claims: Claims, capitals: Floats) -> Floats:
    """For each capital and path, the date of ruin, or -1 if there is none."""
    # How a group is tilted may depend only on what is known at its first claim.
    deficits = claims.deficits(claims.draw(claims.known_sizes)[0], float(capitals[-1]))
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
        self.explorers = explorers(layout, float(capitals[-1]), stops)
        if measure != "ruin":
            self.explorers = with_early_dates(layout, float(capitals[-1]), self.explorers)
        self._fixed_cost = 5 + len(layout.streams) + layout.clocks / 10
        has_factors = any(stream.factors.count for stream in layout.streams)
        self._capital_cost = (0.2 + 0.4 * has_factors) * (3 if measure == "area" else 1)
        if stops:
            self._capital_cost = 2 + layout.expected_events / 12

    def cost(self, capitals: int) -> float:
        """Of one path."""
        return self.layout.expected_events + self._fixed_cost + self._capital_cost * capitals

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
        dice, horizons = Dice(self.layout, proposal, count, self.generator), np.full(count, self.layout.horizon)
        if self.measure != "ruin":
            horizons *= 1 - dice.uniforms(np.arange(count), self.layout.date, np.zeros(count))
        timeline = draw_timeline(dice, horizons)
        self.work += timeline.paths.size + count * (self.cost(capitals.size) - self.layout.expected_claims)
        values, dates = np.zeros((capitals.size, count)), None
        if timeline.paths.size and self.stops:
            dates = _ruin_dates(Claims(dice, timeline, foresight=True), capitals)
            values[dates >= 0] = 1
        elif timeline.paths.size:
            pivots = Pivots(Claims(dice, timeline), self.measure, self.capitals)
            values[:, pivots.claims.active] = [pivots.values(capital) for capital in capitals]
        evidence = dice.evidence(dates)
        ratios = proposal.log_ratios(evidence)
        return Batch(values * np.exp(-log_sum(ratios)).reshape(-1, count), evidence, ratios)

    def fit(self, most_paths: int, work: float) -> Proposal:
        anchors = self.capitals[np.unique(np.linspace(0, self.capitals.size - 1, _ANCHORS).round().astype(int))]
        count = int(np.clip(work / 8 / self.cost(anchors.size), 250, most_paths))
        proposal, good_rounds = self.explorers, 0
        for rounds in range(1, 13):
            values, evidence, ratios = self.draw(proposal, count, anchors)
            means = values.mean(axis=1, keepdims=True)
            if not means.any():
                break
            # Each anchor pulls alike, but for those too small to matter beside the others.
            weights = values / np.maximum(means, min(UNRESOLVED, means.max()))
            weights, power = _tempered(weights.reshape(-1, len(ratios)).sum(axis=0), max(40, values.shape[1] / 25))
            proposal = proposal.refitted(evidence, ratios, weights)
            if self.layout.shared:
                proposal = proposal.joined(proposal.blurred(self.layout.shared, _FACTOR_BLUR), _BLURRED)
            if self.measure != "ruin":
                # A pilot can miss the late dates, which add little each and much in all.
                proposal = proposal.joined(proposal.blurred([self.layout.date], _DATE_BLUR), _REDATED)
            proposal = proposal.joined(self.explorers, _EXPLORING)
            good_rounds += power == 1
            if good_rounds == 3 or (self.work > work and rounds >= 6):
                break
        self.work = 0
        # The fit follows early ruin, and would hardly ever draw a large claim after many ordinary ones.
        return proposal.joined(lone_claim(self.layout), _LONE) if self.can_miss else proposal


def _tempered(weights: Floats, wanted: float) -> tuple[Floats, float]:
    """The weights to the greatest power up to 1 at which they are worth the wanted number of paths."""
    weights = weights / weights.max()
    wanted = min(wanted, np.count_nonzero(weights) / 3 + 1)

    def concentration(power: float) -> float:
        powers = weights**power
        return float((powers**2).sum() / powers.sum() ** 2)

    power = solve_scalar(concentration, 1 / wanted, 0.01, 1, 0.05)
    return weights**power, power
