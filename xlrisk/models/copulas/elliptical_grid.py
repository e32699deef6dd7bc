"""The normal and Student copulas on a grid of two or three lines.

The density of the angles is elementary and analytic. So its values on a coarse, even grid determine it, and a
matrix of sine integrals for each line turns them into the copula on any grid (Stenger 1993).
"""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np
import scipy

from xlrisk.errors import Refusal
from xlrisk.models.copulas.elliptical_cdf import elliptical_cdf
from xlrisk.numerics import student
from xlrisk.numerics.arrays import Floats

_REACH = 7.3  # as a score; 1e-13 lies beyond
_RESOLUTIONS = ((_REACH, 20), (6.4, 13))  # the finer, and one for when it needs too many nodes
_MOST_DENSITIES = 2**24
_FEW_POINTS = {2: 400, 3: 8}
_MOST_POINTS = {2: 100_000, 3: 400}


def elliptical_grid(df: float, matrix: Floats, axes: Sequence[Floats]) -> Floats:
    """The copula to 1e-11, or to 1e-9 where that is too slow. Where both are, it is refused."""
    lines, count = len(axes), math.prod(axis.size for axis in axes)
    if lines == 2 and abs(matrix[0, 1]) == 1:
        first, second = axes
        if matrix[0, 1] == 1:
            return np.minimum.outer(scipy.special.ndtr(first), scipy.special.ndtr(second))
        return np.maximum(np.subtract.outer(scipy.special.ndtr(first), scipy.special.ndtr(-second)), 0)
    if count > _FEW_POINTS.get(lines, math.inf) and (nodes := _even_nodes(df, matrix)) is not None:
        result = _masses(df, matrix, nodes)
        # Short axes first keep the partial results small.
        for line in sorted(range(lines), key=lambda line: axes[line].size):
            result = np.moveaxis(_integrated(df, axes[line], nodes[line], np.moveaxis(result, line, 0)), 0, line)
        return np.clip(result, 0, 1)
    if count > _MOST_POINTS.get(lines, 1):
        raise Refusal("the correlations are too near their limit, or df too low, for a lattice. Use method=simulation.")
    return elliptical_cdf(df, matrix, np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)).value


def _even_nodes(df: float, matrix: Floats) -> list[Floats] | None:
    """Angles for each line, so close that the density's spectrum has died out at their frequency."""
    if np.linalg.eigvalsh(matrix)[0] < 1e-9:
        return None
    spreads = np.diag(np.linalg.inv(matrix)) ** -0.5
    for top_score, exponent in _RESOLUTIONS:
        reach = float(student.exact_angles(df, np.array(top_score)))
        # The spectrum falls as a normal curve for high df, and exponentially for low df, where the density has poles.
        counts = np.ceil(reach * math.sqrt(2.4 * exponent * df + exponent**2) / np.pi / spreads).astype(int)
        if math.prod((2 * counts + 1).tolist()) <= _MOST_DENSITIES:
            return [np.linspace(-reach, reach, 2 * count + 1) for count in counts]
    return None


def _masses(df: float, matrix: Floats, nodes: list[Floats]) -> Floats:
    inverse = np.linalg.inv(matrix)
    points = np.meshgrid(*map(np.sinh, nodes), indexing="ij", sparse=True)
    *others, last = points
    earlier = sum(inverse[i, j] * x * y for i, x in enumerate(others) for j, y in enumerate(others))
    result = inverse[-1, -1] * last + 2 * sum(inverse[-1, i] * x for i, x in enumerate(others))
    result *= last
    result += earlier
    np.log1p(result, out=result)
    result *= -(df + len(nodes)) / 2
    result += reduce(np.add, [np.log1p(x**2) / 2 for x in others])
    result += np.log1p(last**2) / 2
    np.exp(result, out=result)
    result /= result.sum()
    return result


def _integrated(df: float, scores: Floats, nodes: Floats, masses: Floats) -> Floats:
    """The integral along the first axis of some masses, up to each score."""
    positions = (student.angles_at(df, np.clip(scores, -_REACH, _REACH)) - nodes[0]) / (nodes[1] - nodes[0])
    flat, parts = masses.reshape(nodes.size, -1), []
    for start in range(0, scores.size, 1024):
        chunk = slice(start, start + 1024)
        shares = 0.5 + scipy.special.sici(np.pi * (positions[chunk, None] - np.arange(nodes.size)))[0] / np.pi
        shares[scores[chunk] <= -_REACH], shares[scores[chunk] >= _REACH] = 0, 1
        parts.append(shares @ flat)
    return np.concatenate(parts).reshape(scores.size, *masses.shape[1:])
