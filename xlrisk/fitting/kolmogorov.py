"""The exact law of the Kolmogorov-Smirnov distance.

scipy.stats has it, but takes longer to import than a whole workbook's fits, so it serves only large samples.
"""

import math

import numpy as np
import scipy

_MOST_LOSSES = 2_500


def distance_survival(distance: float, count: int) -> float:
    """The chance that a sample of this size lies at least so far from its own continuous law."""
    if count > _MOST_LOSSES:
        return float(scipy.stats.kstwo.sf(distance, count))
    if distance >= 0.5 or count * distance**2 > 4:  # crossing both bounds is then impossible, or all but so
        return min(2 * float(scipy.special.smirnov(count, distance)), 1.0)
    if count * distance <= 0.5:
        return 1.0
    # Durbin's matrix, over e so that its powers stay in range.
    middle = math.ceil(count * distance)
    size, excess = 2 * middle - 1, middle - count * distance
    steps = np.subtract.outer(np.arange(size), np.arange(size)) + 1
    matrix, powers = (steps >= 0) * 1.0, excess ** np.arange(1, size + 1)
    matrix[:, 0] -= powers
    matrix[-1] -= powers[::-1]
    matrix[-1, 0] += max(2 * excess - 1, 0) ** size
    matrix *= np.exp(-1 - scipy.special.gammaln(np.maximum(steps, 0) + 1))
    within = np.linalg.matrix_power(matrix, count)[middle - 1, middle - 1]
    return float(np.clip(1 - within * math.exp(math.lgamma(count + 1) + count - count * math.log(count)), 0, 1))
