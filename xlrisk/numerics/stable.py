"""The positive stable variable V with E[exp(-tV)] = exp(-t^(1/theta)), for theta above 1.

Its points are heights y = log(V)/(theta - 1) - log A(0), with A the function of Zolotarev (1966). On that scale
the body of the law lies near 0 and has a width near 1, whatever theta is.
"""

import math

import numpy as np
import scipy

from xlrisk.numerics.arrays import Floats
from xlrisk.numerics.quadrature import gauss_rule
from xlrisk.numerics.roots import solve_increasing
from xlrisk.numerics.scores import normal_density, to_score

_PANEL_EDGES = np.array([-36, -24, -15, -9, -5, -2.5, -0.7, 0.8, 2, 3, 3.7])
_TERMS = np.arange(1.0, 41)


class Stable:
    def __init__(self, theta: float) -> None:
        self.spread = theta - 1
        self.alpha, self.beta = 1 / theta, self.spread / theta
        self.offset = math.log(self.beta) - math.log1p(self.spread) / self.spread

    def logarithm(self, heights: Floats) -> Floats:
        """log(V) at each height."""
        return self.spread * (heights + self.offset)

    def height_of_tail(self, log_probability: float) -> float:
        """A height that is exceeded with about this small probability, or less."""
        return -log_probability / self.beta - self.offset

    def law(self, heights: Floats) -> Floats:
        """Three rows: the probability below each height, that above it, and the density."""
        far = self.alpha * self.logarithm(heights) > 1
        result = np.empty((3, heights.size))
        result[:, far], result[:, ~far] = self._series(heights[far]), self._integral(heights[~far])
        return result

    def _series(self, heights: Floats) -> Floats:
        alpha, beta, k = self.alpha, self.beta, _TERMS
        sines = np.sin(np.pi * k * beta) if beta < 0.5 else -((-1) ** k) * np.sin(np.pi * k * alpha)
        sizes = scipy.special.gamma(alpha * k) / scipy.special.gamma(k + 1) * sines / np.pi
        powers = np.exp(-np.outer(alpha * self.logarithm(heights), k))
        above = powers @ sizes
        return np.array([1 - above, above, powers @ (sizes * k * beta)])

    def _zolotarev(self, depths: Floats) -> Floats:
        """log A(u) - log A(0) at u = pi (1 - exp(-depth))."""
        alpha, beta = self.alpha, self.beta
        u, rest = -np.pi * np.expm1(-depths), np.pi * np.exp(-depths)
        sine, sine_beta = np.sin(np.minimum(u, rest)), np.sin(np.minimum(beta * u, rest + alpha * u))
        sine_alpha = np.sin(np.minimum(alpha * u, rest + beta * u))
        if beta < 0.5:
            log_ratio = np.log1p(-2 * np.sin(beta * u / 2) ** 2 - np.cos(u) / sine * sine_beta)
        else:
            log_ratio = np.log(sine_alpha / sine)
        return log_ratio / beta + np.log(sine_beta / sine_alpha) - self.offset

    def _integral(self, heights: Floats) -> Floats:
        """Given a uniform u, the height is log A(u) - log A(0) less the logarithm of an exponential variable."""
        goals = np.logaddexp(0, heights[:, None] + _PANEL_EDGES)
        ladder = np.geomspace(1e-9, 60, 400)
        rungs = np.searchsorted(np.maximum.accumulate(self._zolotarev(ladder)), goals).clip(1, ladder.size - 1)
        edges = solve_increasing(self._zolotarev, goals, ladder[rungs - 1], ladder[rungs], 1e-4 * self.beta)
        nodes, weights = gauss_rule(14)
        widths = np.diff(edges)[..., None]
        depths = edges[:, :-1, None] + widths * nodes
        masses = widths * weights * np.exp(-depths)
        hazards = np.exp(self._zolotarev(depths) - heights[:, None, None])
        inside = (_given_hazard(hazards) * masses).sum(axis=(2, 3))
        result = inside - _given_hazard(np.exp(-heights)) * np.expm1(-edges[:, 0])
        result[1] += np.exp(-edges[:, -1])
        return result


def _given_hazard(hazards: Floats) -> Floats:
    below = np.exp(-hazards)
    return np.array([below, -np.expm1(-hazards), hazards * below])


class StableQuantiles:
    """log(V) at normal scores up to 11 in size, to about seven digits, by cubic Hermite interpolation."""

    def __init__(self, theta: float) -> None:
        stable = Stable(theta)
        heights = 2 * np.sinh(np.arange(-1.5, math.asinh(stable.height_of_tail(-70) / 2), 0.025))
        below, above, density = stable.law(heights)
        self.scores = to_score(below, above)
        values, slopes = stable.logarithm(heights), stable.spread * normal_density(self.scores) / density
        widths = np.diff(self.scores)
        chords, left, right = np.diff(values) / widths, slopes[:-1], slopes[1:]
        self.coefficients = np.array(
            [(left + right - 2 * chords) / widths**2, (3 * chords - 2 * left - right) / widths, left, values[:-1]]
        )

    def __call__(self, scores: Floats) -> Floats:
        scores = np.clip(scores, self.scores[0], self.scores[-2])
        cells = np.searchsorted(self.scores, scores, side="right") - 1
        cubic, square, linear, constant = self.coefficients[:, cells]
        steps = scores - self.scores[cells]
        return ((cubic * steps + square) * steps + linear) * steps + constant
