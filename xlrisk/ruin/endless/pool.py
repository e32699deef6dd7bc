"""Many weighted draws of what claims share, sorted by the load of claims that they bring."""

from collections.abc import Iterator

import numpy as np

from xlrisk.numerics.arrays import Floats, floats
from xlrisk.numerics.sampling import REPLICATES, sobol_normals
from xlrisk.numerics.scores import to_score
from xlrisk.ruin.endless.stretch import stretched
from xlrisk.ruin.endless.variants import Variant

_BINS = 2**10  # to a unit of position
_BANDS = 8  # likewise, for the local mean and spread of a trait
_NEIGHBOURS = 64
_SHIFTS = np.array([0, 0, 0, 0, 1, 2, 3, 4.0])  # on equal shares of the draws: many small excesses can make a high load


def _steepest(variant: Variant, sensitivities: Floats) -> Floats:
    """The direction among the scores in which the load grows fastest, over steps that are wide enough for atoms."""
    steps = 1.5 * np.eye(variant.ranks.size)
    rises = variant.features(steps, sensitivities)[0] - variant.features(-steps, sensitivities)[0]
    return rises / (np.linalg.norm(rises) or 1)


def _standardised(values: Floats, weights: Floats, positions: Floats) -> Floats:
    """Against the draws of about the same position, and kept from the extremes."""
    firsts = np.flatnonzero(np.diff(np.floor(positions * _BANDS), prepend=-np.inf))

    def local(amounts: Floats) -> Floats:
        masses, places, sums = (np.add.reduceat(weights * one, firsts) for one in (1, positions, amounts))
        return np.interp(positions, places / masses, sums / masses)

    gaps = values - local(values)
    return 4 * np.tanh(gaps / np.sqrt(local(gaps**2) + 1e-12) / 4)


class Pool:
    """Draws of nearly one load are in one bin, whose `position` is the normal score of that load.

    `sums` holds the weighted `terms` by replicate and bin. A bin `is_plain` if its draws are all alike.
    """

    def __init__(self, variant: Variant, sensitivities: Floats, count: int, seed: tuple[int, ...]) -> None:
        size, parts = count // REPLICATES, []
        self._scores = np.empty((variant.ranks.size, count), np.float32)
        direction = _steepest(variant, sensitivities)
        shifts = _SHIFTS if variant.ranks.size > 2 and direction.any() else np.zeros(1)
        for replicate in range(REPLICATES):
            normals = np.hstack(list(sobol_normals(variant.ranks.size, size, (*seed, replicate))))
            normals += np.outer(direction, shifts[np.arange(size) * shifts.size // size])
            logs = np.outer(shifts, direction @ normals) - shifts[:, None] ** 2 / 2
            scores, ratios = stretched(normals, variant.ranks[:, None], 1.0)
            weights = ratios.prod(axis=0) * np.exp(-np.logaddexp.reduce(logs))
            self._scores[:, replicate * size : (replicate + 1) * size] = scores
            parts.append((weights / weights.sum() / REPLICATES, variant.features(scores, sensitivities)))
        weights, features = map(np.hstack, zip(*parts, strict=True))
        order = np.argsort(features[0], kind="stable")
        self._order = order[weights[order] > 1e-280]
        self._weights, (loads, *traits) = weights[self._order], features[:, self._order]
        firsts = np.flatnonzero(np.diff(loads, prepend=-1))
        masses = np.add.reduceat(self._weights, firsts)
        positions = to_score(masses.cumsum() - masses / 2, masses[::-1].cumsum()[::-1] - masses / 2)
        kept = np.flatnonzero(np.diff(np.floor(np.maximum.accumulate(positions) * _BINS), prepend=-np.inf))
        self._edges, self.positions = np.append(firsts[kept], loads.size), positions[kept]
        self.is_plain = (loads[self._edges[:-1]] == loads[self._edges[1:] - 1]) & (not traits)
        bins = np.repeat(np.arange(kept.size), np.diff(self._edges))
        self._traits = floats([_standardised(trait, self._weights, self.positions[bins]) for trait in traits])
        self._trends = np.tanh(self.positions[bins] / 4)
        cells, shape = self._order // size * kept.size + bins, (REPLICATES, kept.size)
        sums = [np.bincount(cells, self._weights * term, np.prod(shape)) for term in self.terms(slice(None))]
        self.sums = floats(sums).reshape(-1, *shape)
        self.masses: Floats = self.sums[0].sum(axis=0)

    def terms(self, draws: int | slice) -> Iterator[Floats]:
        """A 1, and functions of the draws' traits with which their answers may vary."""
        trends = self._trends[draws]
        yield np.ones_like(trends)
        for trait in self._traits:
            yield from (trait[draws] * factor for factor in (1, trait[draws], trends, trends**2))

    def scores(self, draw: int) -> Floats:
        return floats(self._scores[:, self._order[draw]])

    def in_bin(self, place: int, fraction: float) -> int:
        """The draw at a fraction of a bin's mass."""
        sums = self._weights[self._edges[place] : self._edges[place + 1]].cumsum()
        return int(self._edges[place] + np.searchsorted(sums[:-1], fraction * sums[-1]))

    def typical(self, place: int) -> int:
        """A draw in or beside a bin, with nothing odd about it."""
        middle = self.in_bin(place, 0.5)
        if not self._traits.size:
            return middle
        reach = min(_NEIGHBOURS, middle // 20, (self._weights.size - 1 - middle) // 20)
        return middle - reach + int((self._traits[:, middle - reach : middle + reach + 1] ** 2).sum(axis=0).argmin())
