"""One pass over a sample, which keeps the scenarios near the VaR and only sums of the rest."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from xlrisk.capital.samples import Chunk, Sample
from xlrisk.capital.total import OutOfReach
from xlrisk.numerics.arrays import Flags, Floats, Integers, floats
from xlrisk.numerics.cache import cached
from xlrisk.numerics.sampling import REPLICATES
from xlrisk.numerics.units import SAME

_KEPT_VALUES = 2**21
_FEWEST_BEYOND = 10


@dataclass(frozen=True)
class Window:
    """Scenarios near the VaR in falling order of their total, with weights that are probabilities in a replicate.

    Tied scenarios may be merged into one, and `sizes` counts them. `outer` has a row for each replicate:
    E[X; S above the window] for each line X, then that event's probability.
    """

    totals: Floats
    weights: Floats
    losses: Floats
    replicates: Integers
    sizes: Integers
    outer: Floats
    reached: Floats
    """The pooled probability of each scenario and all larger ones."""

    def total_at(self, tail: float) -> float:
        """The least total that is exceeded with no more than this probability."""
        return float(self.totals.take(np.searchsorted(self.reached, tail * (1 + 1e-12), side="right"), mode="clip"))

    def sums(self, rows: Flags) -> Floats:
        """Like `outer`, for some of the window's scenarios."""
        by_replicate = (self.replicates[rows] == np.arange(REPLICATES)[:, None]) * self.weights[rows]
        return np.column_stack([by_replicate @ self.losses[:, rows].T, by_replicate.sum(axis=1)])


@cached
def _ranked(sample: Sample, is_whole: bool) -> tuple[Floats, Floats]:
    """Falling totals and their cumulated probability: of the whole sample, or of one replicate."""
    chunks = itertools.takewhile(lambda chunk: is_whole or not chunk.replicate, sample.chunks())
    totals, weights = np.hstack([(chunk.totals, chunk.weights) for chunk in chunks])
    order = np.argsort(-totals)
    return totals[order], np.cumsum(weights[order]) / totals.size


def _limits(sample: Sample, level: float, is_whole: bool) -> tuple[float, float]:
    totals, reached = _ranked(sample, is_whole)
    tail, near = 1 - level, min(level, 1 - level)
    first, centre, last = np.searchsorted(reached, [tail - 0.35 * near, tail, tail + 0.5 * near])
    if min(centre, totals.size - centre) * sample.count < _FEWEST_BEYOND * totals.size:
        if centre < _FEWEST_BEYOND and totals[0] >= sum(line.support[1] for line in sample.risk.margins):
            return totals[0], totals[0]
        raise OutOfReach("level: too few scenarios lie beyond it. Use a less extreme level, or more scenarios.")
    widest = max(
        int(_KEPT_VALUES / len(sample.risk.margins) * totals.size / sample.count / 2), 4 * math.isqrt(totals.size)
    )
    least = 8 if is_whole else 4 * math.isqrt(centre)
    first, last = centre - np.clip(centre - first, least, widest), centre + np.clip(last - centre, least, widest)
    return totals[min(last, totals.size - 1)], totals[max(first, 0)]


def _merged(chunk: Chunk, rows: Flags) -> tuple[Floats, Floats, Floats, Integers]:
    weights = chunk.weights[rows]
    mean = chunk.losses[:, rows] @ weights / weights.sum()
    return chunk.totals[rows][:1], weights.sum(keepdims=True), mean[:, None], np.array([weights.size])


def _exact_part(sample: Sample, high: float) -> tuple[Floats | None, Floats]:
    """Caps on the losses above an amount, and the means of what they cut off; or no caps, and the lines' means.

    A plain sample meets no rare losses, so its tail is the exact mean less the body.
    """
    if sample.aim == 1 and not sample.by_claims:
        return None, floats([line.mean if line.tail_index > 1 else math.nan for line in sample.risk.margins])
    return sample.caps(high)


def _between(sample: Sample, low: float, high: float) -> Window:
    caps, known = _exact_part(sample, high)
    outer = np.zeros((REPLICATES, known.size + 1))
    kept, replicates = [], []
    for chunk in sample.chunks():
        above, inner = chunk.totals > high + SAME * abs(high), chunk.totals >= low - SAME * abs(low)
        weights = chunk.weights * above
        summed = chunk.losses @ (weights - 1) if caps is None else np.minimum(chunk.losses, caps[:, None]) @ weights
        outer[chunk.replicate] += np.append(summed, weights.sum())
        inner &= ~above
        # An atom at either end can hold most of the sample.
        for edge in (low, high):
            if (tied := inner & (np.abs(chunk.totals - edge) <= SAME * abs(edge))).any():
                kept.append(_merged(chunk, tied))
                replicates.append(np.full(1, chunk.replicate))
                inner &= ~tied
        kept.append(
            (chunk.totals[inner], chunk.weights[inner], chunk.losses[:, inner], np.ones(inner.sum(), dtype=int))
        )
        replicates.append(np.full(inner.sum(), chunk.replicate))
    totals, weights, losses, sizes = (np.concatenate(field, axis=-1) for field in zip(*kept, strict=True))
    order, share = np.argsort(-totals), REPLICATES / sample.count
    outer = outer * share + np.append(known, 0)
    reached = outer[:, -1].mean() + np.cumsum(weights[order]) / sample.count
    replicate_of = np.concatenate(replicates)[order]
    return Window(
        totals[order], weights[order] * share, losses[:, order], replicate_of, sizes[order], outer, floats(reached)
    )


def window(sample: Sample, level: float) -> Window:
    # A streamed sample is placed by its first replicate, and takes another pass only if that one misleads.
    for is_whole in dict.fromkeys((sample.is_held, True)):
        near = _between(sample, *_limits(sample, level, is_whole))
        if near.outer[:, -1].mean() <= (1 - level) * (1 + 1e-12) <= near.reached[-1] * (1 + 1e-9):
            return near
    raise OutOfReach("level: the scenarios are too uneven around it. Use another seed, or a less extreme level.")
