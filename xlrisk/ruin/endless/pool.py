"""Weighted draws of what claims share, from a mixture of normal laws that moves to where an answer comes from."""

from collections.abc import Iterator, Sequence

import numpy as np
import scipy

from xlrisk.numerics.arrays import Floats, Integers, floats
from xlrisk.numerics.sampling import sobol_normals
from xlrisk.numerics.scores import FARTHEST
from xlrisk.ruin.endless.variants import Traits, Variant

_CENTRES, _STRETCHED = 48, 16  # equal blocks of a sample: about each centre, and with the tails pulled out
BLOCKS = _CENTRES + _STRETCHED
_FEWEST = 50  # effective draws


def systematic(masses: Floats, count: int, fraction: float) -> Integers:
    """Places in proportion to their masses, at equal steps from a fraction of the first step."""
    sums = masses.cumsum()
    return np.searchsorted(sums[:-1], (np.arange(count) + fraction) / count * sums[-1], side="right")


def _tempered(stakes: Floats) -> Floats:
    """Shares in proportion to the stakes, or to a lower power if a few draws would have them all."""
    masses = stakes / stakes.max()
    for _ in range(20):
        if masses.sum() ** 2 > _FEWEST * (masses @ masses):
            break
        masses **= 0.85
    return masses / masses.sum()


class Pool:
    """At first its centres lie in the direction in which the load grows fastest."""

    def __init__(self, variant: Variant) -> None:
        self.variant, self.inputs = variant, variant.ranks.size
        # The n-th score is stretched with chance 1/(2n + 2), which keeps the product of many weights tame.
        self._onsets = -scipy.special.ndtri(0.5 / (variant.ranks[:, None] + 2))
        steps = 1.5 * np.eye(self.inputs)  # wide enough for atoms
        rises = variant.traits(steps).loads - variant.traits(-steps).loads
        self._steepest = rises / (np.linalg.norm(rises) or 1)
        self._centres = np.outer(self._steepest, np.linspace(0, 6, _CENTRES))

    def _weights(self, scores: Floats) -> Floats:
        rows, columns = np.nonzero(scores > self._onsets)
        far, onsets = scores[rows, columns], self._onsets[rows, 0]
        slopes = np.sqrt(1 + 4 * (far - onsets))
        logs = (far**2 - (onsets + (slopes - 1) / 2) ** 2) / 2 - np.log(slopes)
        stretched = np.exp(np.bincount(columns, logs, scores.shape[1]))
        shifted = np.exp(self._centres.T @ scores - np.square(self._centres).sum(axis=0)[:, None] / 2).sum(axis=0)
        return floats(BLOCKS / (_STRETCHED * stretched + shifted))

    def chunks(self, count: int, seed: Sequence[int]) -> Iterator[tuple[Floats, Traits]]:
        """Scores and traits of a multiple of `BLOCKS` draws. All their weights sum to about 1."""
        done = 0
        for scores in sobol_normals(self.inputs, count, seed):
            blocks = (done + np.arange(scores.shape[1])) * BLOCKS // count
            split, done = np.searchsorted(blocks, _CENTRES), done + blocks.size
            scores[:, :split] += self._centres[:, blocks[:split]]
            scores[:, split:] += np.maximum(scores[:, split:] - self._onsets, 0) ** 2
            weights = self._weights(scores) / count
            traits = self.variant.traits(np.clip(scores, -FARTHEST, FARTHEST, out=scores))
            yield scores, traits._replace(weights=weights * traits.weights)

    def sample(self, count: int, seed: Sequence[int]) -> tuple[Floats, Traits]:
        """In the order of their loads."""
        scores, parts = zip(*self.chunks(count, seed), strict=True)
        traits = Traits._make(map(np.concatenate, zip(*parts, strict=True)))
        order = np.argsort(traits.loads, kind="stable")
        order = order[traits.weights[order] > 1e-250]
        return np.hstack(scores)[:, order], Traits._make(part[order] for part in traits)

    def _centre(self, scores: Floats, masses: Floats, limits: Floats) -> Floats:
        """The scores' mean where it stands out from its noise, and elsewhere its part in the steepest direction."""
        mean, noise = scores @ masses, np.linalg.norm(masses)
        is_clear = np.abs(mean) > limits * noise
        for _ in range(2):
            others = self._steepest * ~is_clear
            smooth = self._steepest * (others @ mean) / (others @ others + 0.01)
            is_clear = np.abs(mean - smooth) > limits * noise
        return np.where(is_clear, mean, smooth)

    def aim(self, scores: Floats, stakes: Floats) -> None:
        """At the draws' stakes in up to four answers, with a row for each."""
        centres, limits = [], np.sqrt(2 * np.log(self.variant.ranks + 2)) + 0.3
        for row in stakes:
            masses = _tempered(row)
            centre = self._centre(scores, masses, limits)
            picks = scores[:, systematic(masses, _CENTRES // len(stakes), 0.5)].T
            centres.append(np.where(np.abs(picks - centre) > limits, picks, centre))
        self._centres = np.vstack(centres).T
