"""The normal and Student copulas for any matrix, by the separation of variables of Genz (1992) on Sobol points."""

import math

import numpy as np
import scipy

from xlrisk import limits
from xlrisk.answer import Answer
from xlrisk.errors import Refusal
from xlrisk.models.options import DEFAULT_SEED
from xlrisk.numerics import student
from xlrisk.numerics.arrays import Floats, Integers
from xlrisk.numerics.scores import FARTHEST

_REPLICATES = 16
_WORK = 2**23  # Sobol coordinates for all the points of a call
_FEWEST, _MOST = 2**9, 2**14  # Sobol points in a replicate


def sobol_cdf(df: float, matrix: Floats, scores: Floats) -> Answer[Floats]:
    """The copula at points of shape (..., lines), with standard errors. The seed is fixed."""
    lines = len(matrix)
    points = np.clip(scores.reshape(-1, lines), -FARTHEST, FARTHEST)
    if lines > limits.SIMULATED_LINES:
        raise Refusal(f"{lines} lines are too many for a general matrix. Use {limits.SIMULATED_LINES} or fewer.")
    if len(points) > (most := _WORK // (_REPLICATES * lines * _FEWEST)):
        raise Refusal(f"{len(points):,} points of this copula would take too long. Ask for {most:,} at a time.")
    size = min(_MOST, 2 ** int(math.log2(_WORK / (_REPLICATES * lines * len(points)))))
    generator = np.random.default_rng(DEFAULT_SEED)
    roots = [_ordered_root(matrix, point) for point in points]
    angles = student.angles_at(df, points)
    estimates = np.empty((_REPLICATES, len(points)))
    for replicate in estimates:
        uniforms = scipy.stats.qmc.Sobol(lines, rng=generator).random(size).T + 2.0**-31
        for place, (order, root) in enumerate(roots):
            replicate[place] = _estimate(df, root, points[place, order[0]], angles[place, order], uniforms)
    values, errors = estimates.mean(axis=0), estimates.std(axis=0, ddof=1) / math.sqrt(_REPLICATES)
    shape = scores.shape[:-1]
    values = np.minimum(values.reshape(shape), scipy.special.ndtr(scores.min(axis=-1)))
    method = "separation of variables on scrambled Sobol points"
    return Answer(values, method, errors.reshape(shape), _REPLICATES * size, DEFAULT_SEED)


def _ordered_root(matrix: Floats, point: Floats) -> tuple[Integers, Floats]:
    """An order of the lines with the most restrictive first (Gibson and others 1994), and its Cholesky root."""
    lines = len(matrix)
    root, means = np.zeros((lines, lines)), np.zeros(lines)
    order: list[int] = []
    for step in range(lines):
        variances = 1 - (root**2).sum(axis=1)
        bounds = np.where(variances > 1e-12, (point - root @ means) / np.sqrt(np.maximum(variances, 1e-12)), 1e300)
        bounds[order] = np.inf
        order.append(line := int(bounds.argmin()))
        if variances[line] > 1e-12:
            root[:, step] = (matrix[line] - root @ root[line]) / math.sqrt(variances[line])
            bound = np.clip(bounds[line], -FARTHEST, FARTHEST)
            means[step] = -math.exp(-(bound**2) / 2 - scipy.special.log_ndtr(bound)) / math.sqrt(2 * math.pi)
    return np.array(order), np.tril(root[order])


@np.errstate(divide="ignore", over="ignore")
def _estimate(df: float, root: Floats, first_score: float, angles: Floats, uniforms: Floats) -> float:
    """The first line is drawn below its bound, then the common scale given it, then each line given those before."""
    first_chance = scipy.special.ndtr(first_score)
    normals = np.zeros(uniforms.shape)
    normals[0] = scipy.special.ndtri(first_chance * uniforms[0])
    if df >= student.NORMAL_DF:
        bounds = angles[:, None] * math.sqrt(df)
    else:
        first = student.angles_at(df, normals[0])
        log_radii = student.log_gamma_table((df + 1) / 2)(scipy.special.ndtri(uniforms[1])) + math.log(df + 1)
        log_scales = np.logaddexp(first, -first) - math.log(2) - log_radii / 2
        bounds = student.scaled_sinh(angles[:, None], log_scales)
        normals[0] = student.scaled_sinh(first, log_scales)
    product = np.full(uniforms.shape[1], first_chance)
    spare = int(df < student.NORMAL_DF)
    for line in range(1, len(root)):
        gaps = bounds[line] - root[line, :line] @ normals[:line]
        chances = scipy.special.ndtr(gaps / root[line, line]) if root[line, line] else gaps >= -1e-9
        product *= chances
        if line + 1 < len(root):
            normals[line] = scipy.special.ndtri(np.maximum(chances * uniforms[line + spare], 1e-300))
    return float(product.mean())
