"""Normal scores whose tail is pulled out, so that a sample holds the rare draws, each with its small weight."""

from functools import cache

import numpy as np
import scipy

from xlrisk.numerics.arrays import Floats, Integers
from xlrisk.numerics.scores import FARTHEST


@cache
def _onsets() -> Floats:
    """The n-th draw on a path is stretched with chance 1/(2n + 2), which keeps the product of many weights tame."""
    return -scipy.special.ndtri(0.5 / np.arange(2, 4098))


def stretched(normals: Floats, earlier: Integers | int, strength: float) -> tuple[Floats, Floats]:
    """Scores and their weights, for draws that have some earlier ones on their paths."""
    beyond = np.maximum(normals - _onsets().take(earlier, mode="clip"), 0)
    scores = normals + strength * beyond**2
    return np.minimum(scores, FARTHEST), np.exp((normals**2 - scores**2) / 2) * (1 + 2 * strength * beyond)
