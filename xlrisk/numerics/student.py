"""Student's law, held as the angle y of t = sqrt(df) sinh(y), which doesn't overflow however small df is.

The angle's density is proportional to cosh(y)^-df. From `NORMAL_DF` on, the law is normal to the last digit.
"""

import math
from functools import partial

import numpy as np
import scipy

from xlrisk.numerics.arrays import Floats
from xlrisk.numerics.cache import cached
from xlrisk.numerics.logarithms import log_cosh
from xlrisk.numerics.scores import FARTHEST
from xlrisk.numerics.smooth_table import SmoothTable

NORMAL_DF = 2.0**80
_POWER_TAIL = 20.0  # beyond this angle the tail is exactly exponential
_LARGE = 100.0


def log_constant(df: float, lines: int = 1) -> float:
    """The logarithm of the density of t/sqrt(df) at the origin."""
    half = df / 2
    odd = math.log(scipy.special.poch(half + lines // 2, 0.5)) if lines % 2 else 0.0
    return odd + float(np.log(half + np.arange(lines // 2)).sum()) - lines / 2 * math.log(math.pi)


def log_angle_density(df: float, angles: Floats) -> Floats:
    return log_constant(df) - df * log_cosh(angles)


@np.errstate(divide="ignore")
def _log_tail(df: float, sizes: Floats) -> Floats:
    near = np.log(scipy.special.stdtr(df, -math.sqrt(df) * np.sinh(np.minimum(sizes, _POWER_TAIL))))
    return np.where(sizes < _POWER_TAIL, near, log_angle_density(df, sizes) - math.log(df))


def exact_scores(df: float, angles: Floats) -> Floats:
    """The normal score of each angle."""
    if df >= NORMAL_DF:
        return angles * math.sqrt(df)
    return np.copysign(scipy.special.ndtri_exp(_log_tail(df, np.abs(angles))), angles)


@np.errstate(all="ignore")
def exact_angles(df: float, scores: Floats) -> Floats:
    """The angle at each normal score."""
    if df >= NORMAL_DF:
        return scores / math.sqrt(df)
    goal = scipy.special.log_ndtr(-np.abs(scores))
    sizes = np.array((log_constant(df) - math.log(df) - goal) / df + math.log(2))
    near = sizes < _POWER_TAIL
    goal = np.maximum(goal[near], -700)
    start = np.arcsinh(np.abs(scipy.special.stdtrit(df, np.exp(goal))) / math.sqrt(df))
    # scipy's inverse loses digits, and overflows far out, where the power tail is the better start.
    start = np.minimum(start, sizes[near])
    log_tail = _log_tail(df, start)
    sizes[near] = start + (log_tail - goal) * np.exp(log_tail - log_angle_density(df, start))
    return np.copysign(sizes, scores)


@cached
def _angle_table(df: float) -> SmoothTable:
    return SmoothTable(lambda z: exact_angles(df, z) * math.sqrt(df), 0, 12, 64, 8, 1e-13)


@cached
def _score_table(df: float) -> SmoothTable:
    reach = float(np.arcsinh(exact_angles(df, np.array(20.0)) * math.sqrt(df + 1)))
    return SmoothTable(lambda x: exact_scores(df, np.sinh(x) / math.sqrt(df + 1)), 0, reach, 64, 8, 1e-13)


def angles_at(df: float, scores: Floats) -> Floats:
    """`exact_angles`, from a table where there are many."""
    if df >= NORMAL_DF or np.size(scores) < 200:
        return exact_angles(df, scores)
    return np.copysign(_angle_table(df)(np.abs(scores)), scores) / math.sqrt(df)


def scores_at(df: float, angles: Floats) -> Floats:
    """`exact_scores`, from a table where there are many."""
    if df >= NORMAL_DF or np.size(angles) < 200:
        return exact_scores(df, angles)
    return np.copysign(_score_table(df)(np.arcsinh(np.abs(angles) * math.sqrt(df + 1))), angles)


@cached
def simulation_table(df: float) -> SmoothTable:
    """`exact_scores` to eight digits, at its fastest."""
    reach = float(exact_angles(df, np.array(8.0)))
    return SmoothTable(lambda angles: np.clip(exact_scores(df, angles), -FARTHEST, FARTHEST), -reach, reach)


def scaled_sinh(angles: Floats, log_divisor: Floats) -> Floats:
    """sinh(angles) / exp(log_divisor), where either alone might overflow."""
    sizes = np.abs(angles)
    return np.copysign(np.expm1(-2 * sizes) / 2 * np.exp(sizes - log_divisor), angles)


def bounded_sinh(angles: Floats) -> tuple[Floats, Floats]:
    """The sinh of finite points of shape (..., lines), each over exp(excess) so it can be squared; and the excess."""
    excess = np.maximum(np.abs(angles).max(axis=-1) - _LARGE, 0)
    return scaled_sinh(angles, excess[..., None]), excess


def scaled_angles(values: Floats, log_scales: Floats) -> Floats:
    """arcsinh(values * exp(log_scales))."""
    angles = values * np.exp(np.minimum(log_scales, _LARGE))
    np.arcsinh(angles, out=angles)
    if log_scales.max(initial=0) > _LARGE:
        angles += np.sign(angles) * np.maximum(log_scales - _LARGE, 0)
    return angles


@np.errstate(divide="ignore", over="ignore", invalid="ignore")
def conditional_angles(given: Floats, angles: Floats, rho: float) -> Floats:
    """Where one line's angles stand in its law given another's, which has one more degree of freedom."""
    if abs(rho) == 1:
        return np.where(angles >= rho * given, np.inf, -np.inf)
    gaps = scaled_sinh(angles, log_cosh(given)) - rho * np.tanh(given)
    return np.arcsinh(gaps / math.sqrt((1 - rho) * (1 + rho)))


@np.errstate(divide="ignore")
def log_gamma_at(shape: float, scores: Floats) -> Floats:
    """The logarithm of the quantile at each normal score of a gamma law with mean 1."""
    if shape > 1e5:
        # Wilson and Hilferty's cube root, with its next term.
        root = scores / math.sqrt(shape)
        return 3 * np.log1p(root / 3 - 1 / (9 * shape) - (root**3 - 3 * root / shape) / 324)
    result = np.array((scipy.special.log_ndtr(scores) + math.lgamma(shape + 1)) / shape)
    lower, upper = (result > -40) & (scores < 0), (result > -40) & (scores >= 0)
    result[lower] = np.log(scipy.special.gammaincinv(shape, scipy.special.ndtr(np.maximum(scores[lower], -37))))
    result[upper] = np.log(scipy.special.gammainccinv(shape, scipy.special.ndtr(-np.minimum(scores[upper], 37))))
    return result - math.log(shape)


@cached
def log_gamma_table(shape: float) -> SmoothTable:
    return SmoothTable(partial(log_gamma_at, shape), -8, 8, 128, 5)
