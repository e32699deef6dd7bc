"""Both tails of a sum of independent exponential variables, in logarithms, with no poles at equal rates.

The moment generating function is inverted along a contour through its saddle point. Nothing cancels there, so a
probability keeps about 13 digits however small it is.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from xlrisk.numerics.arrays import Complexes, Floats, floats
from xlrisk.numerics.logarithms import log_complement

ACCURACY = 2e-13

_BEND = math.pi / 8  # up to twice this, exp(-s t) outweighs the poles that the contour leans towards
_NODES = 64


def hyperbola(steps: Floats, bend: float = _BEND) -> tuple[Complexes, Complexes]:
    """Points of a contour that rises from 0 and leans to the right, and its derivative there."""
    cosh, sinh, lean, rise = np.cosh(steps), np.sinh(steps), math.sin(bend), 1j * math.cos(bend)
    return lean * (cosh - 1) + rise * sinh, lean * sinh + rise * cosh


class Contour(NamedTuple):
    """A row for each amount. The smaller tail is exp(log_sizes) times the sum of the terms' imaginary parts."""

    upper: np.ndarray
    log_sizes: Floats
    nodes: Complexes
    terms: Complexes


class ExponentialSum:
    """The law of sum(scale * E) / G, for independent standard exponential E and a gamma G of mean 1.

    An infinite `shape` of G leaves the plain sum.
    """

    def __init__(self, scales: ArrayLike, shape: float = math.inf) -> None:
        distinct, self.counts = np.unique(floats(scales), return_counts=True)
        self.unit, self.shape = float(distinct[-1]), shape
        self.scales = distinct / self.unit
        self.middle = float(self.scales @ self.counts)
        size = int(self.counts.sum())
        self.has_closed_form = size == 2 and math.isinf(shape)
        leans = shape > 10 * size
        self.bend, self.reach = (_BEND, 1.5) if leans else (0.0, 1.0)
        self.step = 0.08 if leans else min(0.15, math.sqrt(0.5 / (shape + size)))

    @cached_property
    def _saddle_tables(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The amount is explicit in its saddle point, so a table read backwards finds the saddle."""
        logits = np.arange(-9, 42, 0.25)
        saddles = scipy.special.expit(logits)
        slopes = 1 / (1 / self.scales - 1 + scipy.special.expit(-logits)[:, None]) @ self.counts - 1 / saddles
        kept = slopes > 0
        depths = np.exp(np.arange(-12, 60, 0.5))
        pulls = 1 + 1 / (1 + 1 / (depths[:, None] * self.scales)) @ self.counts
        return (
            saddles[kept] / self.shape - 1 / slopes[kept],
            logits[kept],
            np.log(depths * (1 / pulls + 1 / self.shape)),
            np.log(pulls),
        )

    def contour(self, amounts: Floats) -> Contour:
        """The inversion for a vector of positive amounts."""
        t = np.clip(amounts / self.unit, 1e-200, 1e200)
        upper = t > self.middle
        inverses, logits, log_inverses, log_pulls = self._saddle_tables
        logit = np.interp(-1 / t, inverses, logits)
        pull = np.exp(np.interp(-np.log(t), log_inverses, log_pulls))
        saddle = np.where(upper, scipy.special.expit(logit), -pull / (t * (1 + pull / self.shape)))
        gaps = 1 / self.scales - 1 + np.where(upper, scipy.special.expit(-logit), 1 - saddle)[:, None]
        size, growth = np.abs(saddle), saddle * t
        # Each singularity's nearness is the saddle's size over its distance from the saddle.
        nearness, drift = size[:, None] / gaps, size * t / (1 + growth / self.shape)
        width = self.reach / np.sqrt(1 + nearness**2 @ self.counts + drift**2 / self.shape / min(self.shape, 1))
        log_sizes = -np.log(gaps * self.scales) @ self.counts - self._damping(growth)
        shifts: list[Complexes] = []
        terms: list[Complexes] = []
        first = 0
        while not terms or (np.abs(terms[-1][:, -1]).max() > 1e-16 and first * self.step < 100):
            path, slope = hyperbola((first + 0.5 + np.arange(_NODES)) * self.step, self.bend)
            shift = width[:, None] * path
            with np.errstate(all="ignore"):
                poles = 1 + np.sign(saddle)[:, None] * shift
                for near, count in zip(nearness.T, self.counts.tolist(), strict=True):
                    factor = 1 - near[:, None] * shift
                    poles *= factor if count == 1 else factor**count
                term = np.exp(-self._damping(drift[:, None] * shift)) * slope / poles
            shifts.append(shift)
            terms.append(np.where(np.isfinite(term), term, 0))  # the product overflows only where it has no weight
            first += _NODES
        nodes = (saddle[:, None] + size[:, None] * np.hstack(shifts)) / self.unit
        return Contour(upper, log_sizes + np.log(width * self.step / math.pi), nodes, np.hstack(terms))

    def _damping(self, growth: np.ndarray) -> np.ndarray:
        """-log E[exp(-growth * G)]."""
        return growth if math.isinf(self.shape) else self.shape * scipy.special.log1p(growth / self.shape)

    def log_tail(self, amounts: ArrayLike, upper: bool) -> Floats:
        """log P(sum > amount), or else log P(sum <= amount)."""
        amounts = floats(amounts)
        result = np.where((amounts > 0) == upper, -math.inf, 0.0)
        inside = (amounts > 0) & (amounts < math.inf)
        if self.has_closed_form:
            result[inside] = pair_log_tail(1 / self.unit, 1 / (self.unit * self.scales[0]), amounts[inside], upper)
        elif inside.any():
            contour = self.contour(amounts[inside])
            smaller = contour.log_sizes + np.log(contour.terms.imag.sum(axis=1))
            result[inside] = np.where(contour.upper == upper, smaller, log_complement(np.minimum(smaller, 0)))
        return result


def pair_log_tail(first: float, second: float, amounts: Floats, upper: bool) -> Floats:
    """`log_tail` in closed form for two variables, given by their rates, at amounts of 0 or more."""
    slow, excess = min(first, second) * amounts, np.maximum(abs(first - second) * amounts, 1e-300)
    decay = -np.expm1(-excess)
    below = scipy.special.gammainc(2, slow) + slow * np.exp(-slow) * (
        decay - scipy.special.gammainc(2, excess) / excess
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        if not upper:
            return np.log(np.minimum(below, 1))
        return np.where(below < 0.5, np.log1p(-below), np.log1p(slow * decay / excess) - slow)
