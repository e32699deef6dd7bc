"""The pilot rounds that fit a proposal to an event."""

import bisect
from typing import NamedTuple

import numpy as np

from xlrisk.numerics.arrays import Floats
from xlrisk.ruin.accuracy import UNRESOLVED
from xlrisk.ruin.rare.explorers import explorers, lone_claims, with_early_dates
from xlrisk.ruin.rare.guards import guards
from xlrisk.ruin.rare.proposal import Evidence, Proposal, part_chances
from xlrisk.ruin.rare.sampler import Sampler

_EXPLORING, _BLURRED, _REDATED, _LONE, _GUARDING = 0.1, 0.12, 0.25, 0.2, 0.4  # shares of the mixture
_FACTOR_BLUR, _DATE_BLUR = 3.5, 1.0  # bins
_ANCHORS = 5
_BATCH_WORK, _TUNED_WORK = 6e5, 1e7  # only a long pilot sees enough to tune the shares
_KEPT = 0.3


class _Hits(NamedTuple):
    """The paths of a round on which the event happened, or with stops, each such pair of a path and a capital."""

    weights: Floats
    evidence: Evidence
    log_ratios: Floats


def _round(sampler: Sampler, proposal: Proposal, count: int, anchors: Floats) -> _Hits | None:
    size, pieces = max(int(_BATCH_WORK / sampler.mean_cost(proposal, anchors.size)), 30), []
    left = count
    while left:
        values, evidence, ratios = sampler.draw(proposal, min(size, left), anchors)
        left -= values.shape[1]
        if sampler.stops:
            values = (np.eye(anchors.size)[:, :, None] * values).reshape(anchors.size, -1)
        kept = np.flatnonzero(values.any(axis=0))
        if kept.size:
            pieces.append((values[:, kept], evidence.rows(kept), ratios[kept]))
    if not any(values.max() / count for values, *_ in pieces):
        return None
    all_values, all_evidence, all_ratios = zip(*pieces, strict=True)
    means = (values := np.hstack(all_values)).sum(axis=1, keepdims=True) / count
    # Each anchor pulls alike, but for those too small to matter beside the others.
    weights = (values / np.maximum(means, min(UNRESOLVED, means.max()))).sum(axis=0)
    return _Hits(weights, Evidence.stacked(all_evidence), np.concatenate(all_ratios))


def _worth(weights: Floats) -> float:
    """In equally weighted paths."""
    return float(weights.sum() ** 2 / (weights @ weights))


def _clipped(weights: Floats, wanted: float) -> tuple[Floats, bool]:
    """The weights, capped so that they are worth the wanted number of paths; and whether they needed no cap."""
    falling = np.sort(weights[weights > 0])[::-1]
    wanted = min(wanted, falling.size / 3 + 1)
    place = bisect.bisect_left(falling[:-1], wanted, key=lambda cap: _worth(np.minimum(falling / cap, 1)))
    return np.minimum(weights / falling[place], 1), place == 0


def _tuned(proposal: Proposal, hits: _Hits, costs: Floats) -> Proposal:
    """With shares that lower the variance for the work. Each part keeps some of its own, for what was not seen."""
    blames = part_chances(hits.log_ratios)
    squares, factors = (hits.weights / hits.weights.max()) ** 2, np.ones(costs.size)
    for _ in range(20):
        gains = (squares / (blames @ (factors + _KEPT)) ** 2) @ blames / (proposal.shares * costs)
        factors *= np.sqrt(gains / gains.max())
        factors *= (proposal.shares @ costs) / (proposal.shares * factors @ costs)
    return proposal.reweighed(factors + _KEPT)


class Pilot:
    """Fitted parts follow the paths that were seen. `explorers` and `guards` stay in the mixture for all others."""

    def __init__(self, sampler: Sampler) -> None:
        self.sampler, layout, top = sampler, sampler.layout, float(sampler.capitals[-1])
        self.explorers = explorers(layout, top, sampler.stops)
        if sampler.measure != "ruin":
            self.explorers = with_early_dates(layout, top, self.explorers)
        self.guards = guards(layout, sampler.capitals) if sampler.stops else None

    def _hedged(self, fitted: Proposal) -> Proposal:
        layout, proposal = self.sampler.layout, fitted
        if layout.shared:
            proposal = proposal.joined(proposal.blurred(layout.shared, _FACTOR_BLUR), _BLURRED)
        if self.sampler.measure != "ruin":
            # A pilot can miss the late dates, which add little each and much in all.
            proposal = proposal.joined(proposal.blurred([layout.date], _DATE_BLUR), _REDATED)
        return proposal.joined(self.explorers, _EXPLORING)

    def _completed(self, proposal: Proposal) -> Proposal:
        """With the guards, and with more paths from the parts whose paths are short."""
        if self.guards:
            proposal = proposal.joined(self.guards, _GUARDING)
        return proposal.reweighed(self.sampler.costs(proposal, 1) ** -0.5)

    def fit(self, most_paths: int, work: float) -> Proposal:
        """From about that work. The sampler's own count of work then starts anew."""
        sampler, capitals = self.sampler, self.sampler.capitals
        anchors = capitals[np.unique(np.linspace(0, capitals.size - 1, _ANCHORS).round().astype(int))]
        proposal, good_rounds = self.explorers, 0
        for rounds in range(1, 13):
            drawn = self._completed(proposal)
            count = int(np.clip(work / 8 / sampler.mean_cost(drawn, anchors.size), 250, most_paths))
            if (hits := _round(sampler, drawn, count, anchors)) is None:
                break
            weights, is_good = _clipped(hits.weights, max(40, count / 25))
            proposal = self._hedged(drawn.refitted(hits.evidence, hits.log_ratios, weights))
            good_rounds += is_good
            if good_rounds == 3 or (sampler.work > work and rounds >= 6):
                break
        # The fit follows early ruin, and would hardly ever draw a large claim after many ordinary ones.
        final = self._completed(proposal.joined(lone_claims(sampler.layout), _LONE) if sampler.can_miss else proposal)
        if work >= _TUNED_WORK and (hits := _round(sampler, final, 2 * count, anchors)):
            final = _tuned(final, hits, sampler.costs(final, anchors.size))
        sampler.work = 0
        return final
