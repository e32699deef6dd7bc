"""A mixture of tilted versions of a model's random choices, with its likelihood ratio and its refitting."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from xlrisk.numerics.arrays import Flags, Floats, Integers, floats
from xlrisk.numerics.logarithms import log_sum

BINS = 64
_PRIOR_PATHS = 4.0  # the weight, in paths, that a part's present parameters keep when it is refitted
_MOST_PARTS = 6
_LEAST_SHARE = 0.02
_EARLY_RUINS, _REACH = 0.95, 1.5  # a fitted reach is so many times the date by which this share of its ruins has come


class Evidence(NamedTuple):
    """All that the likelihood of some paths depends on, a row for each.

    A path `picks` each bin of each table some number of times; has `events` of each clock over some `exposure` (an
    integrated rate); and in each stream of claims has `ties` out of `trials`, each of probability `tie_chances`.
    `dates` are those of ruin where a path ends at it, and otherwise 0.
    """

    picks: "scipy.sparse.coo_array | scipy.sparse.csr_array"
    events: Floats
    exposure: Floats
    ties: Floats
    trials: Floats
    tie_chances: Floats
    dates: Floats

    def rows(self, kept: Integers) -> "Evidence":
        """They take far less room, as the picks of a bin are summed."""
        return Evidence._make([self.picks.tocsr()[kept], *(part[kept] for part in self[1:])])

    @staticmethod
    def stacked(pieces: Sequence["Evidence"]) -> "Evidence":
        picks, *rest = zip(*pieces, strict=True)
        return Evidence._make([scipy.sparse.vstack(picks), *map(np.concatenate, rest)])


def tilted_chance(chances: Floats, odds: Floats) -> Floats:
    return chances * odds / (1 + chances * (odds - 1))


def part_chances(log_ratios: Floats) -> Floats:
    """For each path, the chance that it came from each part."""
    return floats(np.exp(log_ratios - log_sum(log_ratios)[:, None]))


@dataclass(frozen=True, eq=False)
class Proposal:
    """Each part has its own probabilities in every table, and factors on the rates of clocks and the odds of ties.

    `nominal` holds the model's own tables. In those marked `rising`, later bins are the worse for the insurer.
    A path that ends at its ruin is followed in full only within its part's reach, a date in premium earned. Beyond
    that, the chance that it is still followed falls as the square of the date, and a late ruin weighs so much more.
    """

    nominal: Floats
    rising: Flags
    shares: Floats
    tables: Floats
    speeds: Floats
    odds: Floats
    reaches: Floats

    @cached_property
    def _tails(self) -> Floats:
        return np.cumsum(self.tables[..., ::-1], axis=-1)[..., ::-1].ravel()

    def pick(self, parts: Integers, tables: Integers | int, generator: np.random.Generator) -> Integers:
        """A bin for each of some parts from its table, as table * BINS + bin."""
        uniforms, offsets = 1 - generator.random(parts.size), parts * self.nominal.size
        cells, stride = offsets + tables * BINS, BINS // 2
        while stride:
            cells += stride * (self._tails[stride:].take(cells) >= uniforms)
            stride //= 2
        return cells - offsets

    def log_ratios(self, evidence: Evidence) -> Floats:
        """For each path and part, the logarithm of the part's share times its density over the model's."""
        logs = np.log(np.where(self.nominal > 0, self.tables / self.nominal, 1)).reshape(self.shares.size, -1)
        total = np.reshape(evidence.picks @ logs.T.copy(), (-1, self.shares.size)) + np.log(self.shares)
        total += evidence.events @ np.log(self.speeds).T - evidence.exposure @ (self.speeds - 1).T
        for stream in np.flatnonzero(evidence.trials.any(axis=0)):
            odds, own = self.odds[:, stream], np.s_[:, stream, None]
            total += evidence.ties[own] * np.log(odds)
            total -= evidence.trials[own] * np.log1p(evidence.tie_chances[own] * (odds - 1))
        return total - 2 * np.log(np.maximum(evidence.dates[:, None] / self.reaches, 1))

    def cuts(self, parts: Integers, generator: np.random.Generator) -> Floats:
        """The date up to which a path from each of some parts is followed."""
        return floats(self.reaches[parts] / np.sqrt(1 - generator.random(parts.size)))

    def followed(self, last: float) -> Floats:
        """For each part, the mean share of the dates up to the last for which a path is followed."""
        shares = np.minimum(self.reaches / last, 1)
        return floats(shares * (2 - shares))

    def reweighed(self, factors: Floats) -> "Proposal":
        return replace(self, shares=self.shares * factors / (self.shares @ factors))

    def joined(self, other: "Proposal", share: float) -> "Proposal":
        """A mixture in which the other has some share."""
        return _mixed([self, other], [1 - share, share])

    def blurred(self, tables: list[int], bins: float) -> "Proposal":
        """With some tables smeared over about so many bins."""
        kernel = np.exp(-np.abs(np.subtract.outer(np.arange(BINS), np.arange(BINS))) / bins)
        result = self.tables.copy()
        result[:, tables] = (result[:, tables] @ kernel) * (self.nominal[tables] > 0)
        return replace(self, tables=result / result.sum(axis=-1, keepdims=True))

    def _shrunk(self, counts: Floats) -> Floats:
        """Moved towards the model by the share of their departure from it that is mere noise (James and Stein)."""
        expected = counts.sum(axis=-1, keepdims=True) * self.nominal
        departure = ((counts - expected) ** 2 / (expected + 1e-300)).sum(axis=-1, keepdims=True)
        noise = np.minimum(expected, 1).sum(axis=-1, keepdims=True)
        return counts + np.minimum(noise / (departure + 1e-300), 1) * (expected - counts)

    def refitted(self, evidence: Evidence, log_ratios: Floats, weights: Floats) -> "Proposal":
        """One step of the EM algorithm towards paths of these weights. Only the weightiest parts are kept."""
        weights = weights[:, None] / weights.sum() * part_chances(log_ratios)
        shares = weights.sum(axis=0)
        kept = np.argsort(-shares)[: min(_MOST_PARTS, (shares >= _LEAST_SHARE).sum())]
        weights = weights[:, kept] / shares[kept]
        # The weights of a part now sum to the number of equally weighted paths that they are worth.
        weights /= (weights**2).sum(axis=0)
        prior = _PRIOR_PATHS / weights.sum(axis=0)[:, None]

        counts = np.reshape(evidence.picks.T @ weights, (-1, kept.size)).T.reshape(self.tables[kept].shape)
        counts = self._shrunk(counts)
        counts += self.tables[kept] * (prior[..., None] * counts.sum(axis=-1, keepdims=True) + 1)
        # No bin is starved because the pilot happened to miss it. But a rare low bin must not flood the common ones.
        peaks = np.maximum.accumulate(self.nominal[:, ::-1], axis=1)[:, ::-1]
        gains = np.where(self.nominal > 0, counts / peaks, 0)
        floors = np.where(self.rising[:, None], np.maximum.accumulate(gains, axis=-1) / 2, 0)
        tables = np.maximum(counts, self.nominal * floors)

        events, exposure = weights.T @ evidence.events, weights.T @ evidence.exposure
        steady = prior * exposure + 1 / self.speeds[kept]
        speeds = (events + steady * self.speeds[kept]) / (exposure + steady)

        odds = self.odds[kept]
        ties, trials = weights.T @ evidence.ties, weights.T @ evidence.trials
        chances = tilted_chance(evidence.tie_chances[:, None], odds)
        expected = np.einsum("pk,ps,pks->ks", weights, evidence.trials, chances)
        goal = (ties + prior * expected) / (1 + prior)
        odds = odds * (goal + 1) / (expected + 1) * (trials - expected + 1) / (trials - goal + 1)
        shares = np.sqrt(shares[kept])
        tables /= tables.sum(axis=-1, keepdims=True)
        reaches = _reaches(evidence.dates, weights)
        return Proposal(self.nominal, self.rising, shares / shares.sum(), tables, speeds, odds, reaches)


def _reaches(dates: Floats, weights: Floats) -> Floats:
    """For each column of weights."""
    order = np.argsort(dates, kind="stable")
    sums = weights[order].cumsum(axis=0)
    lasts = dates[order][(sums >= _EARLY_RUINS * sums[-1]).argmax(axis=0)]
    return np.where(lasts > 0, _REACH * lasts, np.inf)


def _mixed(proposals: Sequence[Proposal], shares: Sequence[float]) -> Proposal:
    rows = (
        (share * one.shares, one.tables, one.speeds, one.odds, one.reaches)
        for one, share in zip(proposals, shares, strict=True)
    )
    return Proposal(proposals[0].nominal, proposals[0].rising, *map(np.concatenate, zip(*rows, strict=True)))


def evenly_mixed(proposals: Sequence[Proposal]) -> Proposal:
    return _mixed(proposals, [1 / len(proposals)] * len(proposals))
