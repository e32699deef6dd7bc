"""Normal scores: a probability u held as z with Phi(z) = u, which keeps both tails to full precision."""

import math
import statistics

import numpy as np
import scipy
from numpy.typing import ArrayLike

from xlrisk.numerics.arrays import Floats, floats

FARTHEST = 37.0  # beyond it a tail probability underflows


def to_score(below: ArrayLike, above: ArrayLike) -> Floats:
    """The score of a probability given with its complement; the smaller of the two is the one used."""
    below, above = floats(below), floats(above)
    score = scipy.special.ndtri(np.maximum(np.minimum(below, above), 0))
    return np.where(below < above, score, -score)


def one_score(below: float, above: float) -> float:
    """`to_score` for one probability, within 40 of zero. It spares a first answer the import of scipy.special."""
    smaller = min(below, above)
    score = statistics.NormalDist().inv_cdf(smaller) if 0 < smaller < 1 else -40.0
    return score if below < above else -score


def from_score(scores: ArrayLike) -> tuple[Floats, Floats]:
    """The probabilities below and above a score."""
    scores = floats(scores)
    smaller = scipy.special.ndtr(-np.abs(scores))
    return np.where(scores < 0, smaller, 1 - smaller), np.where(scores < 0, 1 - smaller, smaller)


def normal_density(scores: ArrayLike) -> Floats:
    return np.exp(-0.5 * floats(scores) ** 2) / math.sqrt(2 * math.pi)
