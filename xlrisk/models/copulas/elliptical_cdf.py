"""The normal and Student copulas at single points. See `numerics.student` for the angles."""

import math
from functools import partial

import numpy as np
import scipy

from xlrisk.answer import Answer
from xlrisk.errors import Refusal
from xlrisk.models.copulas.correlation import loadings
from xlrisk.models.copulas.elliptical_sobol import sobol_cdf
from xlrisk.numerics import student
from xlrisk.numerics.arrays import Floats
from xlrisk.numerics.quadrature import integrate
from xlrisk.numerics.scores import FARTHEST, normal_density

_TOLERANCE = 1e-11
_SHARP = 0.05  # a line's own spread beside the common factor
_CHUNK = 256
_MOST_WORK = 400  # in points of a three-line copula


def elliptical_cdf(df: float, matrix: Floats, scores: Floats) -> Answer[Floats]:
    """The copula at points of shape (..., lines)."""
    lines, shape = len(matrix), scores.shape[:-1]
    points = scores.reshape(-1, lines)
    factor = loadings(matrix)
    if factor is not None and df < student.NORMAL_DF and 1 - (factor**2).max() < _SHARP**2:
        factor = None
    if lines == 2:
        angles = student.angles_at(df, np.clip(points, -FARTHEST, FARTHEST))
        values, errors = two_line_cdf(df, matrix[0, 1], angles)
        method = "quadrature over the correlation"
    elif lines == 3 or factor is not None:
        if factor is not None and (lines > 3 or df >= student.NORMAL_DF):
            method, at_point = "quadrature over the common factor", partial(_one_factor, df, factor)
            cost = (0.2 + lines / 100) * (1 if df >= student.NORMAL_DF else 40)
        else:
            method, at_point, cost = "quadrature over one line", partial(_three_lines, df, matrix), 1
        if len(points) > (most := max(int(_MOST_WORK / cost), 1)):
            raise Refusal(f"{len(points):,} points of this copula would take too long. Ask for {most:,} at a time.")
        values, errors = np.transpose([at_point(point) for point in np.clip(points, -FARTHEST, FARTHEST)])
    else:
        return sobol_cdf(df, matrix, scores)
    values = np.clip(values, 0, scipy.special.ndtr(points.min(axis=1)))
    return Answer(values.reshape(shape), method, (errors + 1e-13 * values).reshape(shape))


def two_line_cdf(df: float, rho: float, angles: Floats) -> Floats:
    """Two rows, values and errors, for points of shape (n, 2).

    The slope in rho is elementary (Plackett 1954). Starting from rho = -1, nothing cancels in the tails.
    """
    low, high = student.scores_at(df, np.sort(angles, axis=1).T)
    result = np.zeros((2, len(angles)))
    result[0] = (
        scipy.special.ndtr(low) if rho == 1 else np.maximum(scipy.special.ndtr(low) - scipy.special.ndtr(-high), 0)
    )
    if abs(rho) < 1:
        edges = np.append(np.arange(-38, math.atanh(rho), 4.0), math.atanh(rho) - np.array([0, 0.5, 1.5, 3]))
        finite = np.flatnonzero(np.isfinite(angles).all(axis=1))
        for chunk in np.split(finite, range(_CHUNK, finite.size, _CHUNK)) if finite.size else ():
            floor = np.maximum(_TOLERANCE * result[0, chunk], 1e-290)
            result[:, chunk] += integrate(partial(_slope, df, *student.bounded_sinh(angles[chunk])), edges, floor=floor)
    return result


def _slope(df: float, points: Floats, excess: Floats, turns: Floats) -> Floats:
    """The copula's derivative in artanh(rho)."""
    squares = (points @ [[0.5, 0.5], [0.5, -0.5]]) ** 2
    distances = squares @ (1 + np.exp([-2 * turns, 2 * turns]))
    return np.exp(-df / 2 * np.log1p(distances) - df * excess[:, None]) / (2 * np.pi * np.cosh(turns))


def _edges_below(top: float) -> Floats:
    return np.append(np.arange(-10, top, 2.5), min(top, 0) - np.array([10, 4, 1.5, 0.5, min(top, 0) - top]))


def _three_lines(df: float, matrix: Floats, point: Floats) -> tuple[float, float]:
    """Given the lowest line, the other two have a copula of the same kind."""
    first, *others = np.argsort(point)
    angles, links = student.angles_at(df, point[others]), matrix[first, others]
    spread = math.sqrt(((1 - links) * (1 + links)).prod())
    rho = np.clip((matrix[others[0], others[1]] - links.prod()) / spread, -1, 1) if spread else 0.0

    def integrand(scores: Floats) -> Floats:
        given = student.angles_at(df, scores)
        pairs = np.transpose([student.conditional_angles(given, *pair) for pair in zip(angles, links, strict=True)])
        return two_line_cdf(df + 1, float(rho), pairs)[0] * normal_density(scores)

    value, error = integrate(integrand, _edges_below(min(point[first], 9)), 10 * _TOLERANCE, 1e-290)
    return float(value), float(error + _TOLERANCE * value)


def _one_factor(df: float, factor: Floats, point: Floats) -> tuple[float, float]:
    """Normal lines are independent given the factor, and Student ones are normal given their common scale."""
    if df >= student.NORMAL_DF:
        values, errors = _normal_factor(factor, point[None], 1e-290)
        return float(values[0]), float(errors[0])
    angles = student.angles_at(df, point)
    floor = 1e-14 * scipy.special.ndtr(point.min())

    @np.errstate(over="ignore")
    def integrand(scores: Floats) -> Floats:
        log_scales = -(student.log_gamma_at(df / 2, scores) + math.log(df)) / 2
        limits = np.clip(student.scaled_sinh(angles, log_scales[:, None]), -FARTHEST, FARTHEST)
        return _normal_factor(factor, limits, 1e-14)[0] * normal_density(scores)

    lowest = min(point.min(), 0)
    value, error = integrate(integrand, np.append(np.arange(lowest - 8, 8, 4), 8), 100 * _TOLERANCE, floor)
    return float(value), float(error + 10 * floor + _TOLERANCE * value)


def _normal_factor(factor: Floats, limits: Floats, floor: float) -> tuple[Floats, Floats]:
    spreads = np.maximum(np.sqrt((1 - factor) * (1 + factor)), 1e-150)

    def integrand(values: Floats) -> Floats:
        product = np.tile(normal_density(values), (len(limits), 1))
        for column, loading, spread in zip(limits.T, factor, spreads, strict=True):
            product *= scipy.special.ndtr((column[:, None] - loading * values) / spread)
        return product

    reach = 9 if len(limits) > 1 else min(9 + 2 * max(-limits.min(), 0), 39)
    # Loadings near 1 and -1 make steps, between which a narrow peak could hide.
    steps = np.clip(limits[0, spreads < _SHARP] / factor[spreads < _SHARP], -reach, reach)
    return integrate(integrand, np.append(np.linspace(-reach, reach, int(reach) + 1), steps), _TOLERANCE, floor)
