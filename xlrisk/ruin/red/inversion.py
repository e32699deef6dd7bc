"""Time and area in red by Fourier inversion of the occupation measure's transform.

Claims are capped, so every law can be tilted. The tilt moves the measure's weight to the capital, and so a tiny answer
keeps its digits. Chernoff bounds choose the tilt and a period that nothing wraps around.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from xlrisk import limits
from xlrisk.answer import Answer
from xlrisk.numerics.arrays import Flags, Floats, floats
from xlrisk.ruin.red.finiteness import too_near
from xlrisk.ruin.red.occupation import Occupation
from xlrisk.ruin.red.transforms import CappedClaims, Contour

METHOD = "Fourier inversion of the time spent at each level"
_TOLERANCE = 1e-6  # of the change from halving the step
_WRAPPED = math.log(1e-11)  # beside the best bound
_CANCELLED = math.log(1e4)
_ROUNDING = 3e-15
_WORK = 2**21
_SPAN = 6  # the ratio of the largest to the least capital that share a contour
_NODES = np.arange(-3, 5)
_SHARES = np.concatenate([np.geomspace(1e-5, 0.04, 14), np.linspace(0.05, 0.95, 37), 1 - np.geomspace(0.04, 1e-4, 12)])


class Logs(NamedTuple):
    """The logarithms of some answers, their relative errors, and the logarithms of bounds above them."""

    values: Floats
    errors: Floats
    ceilings: Floats

    def answer(self, unsure: Flags) -> Answer[Floats]:
        """A value that is unsure is 0, with its bound as its error."""
        values = np.where(unsure, 0, np.exp(self.values))
        return Answer(values, METHOD, np.where(unsure, np.exp(self.ceilings), values * self.errors))


def _largest_tilt(is_finite: Callable[[Floats], Floats], cap: float) -> float:
    tilts = 2.0 ** np.arange(-30, 40, 2) / cap
    for _ in range(3):
        count = int(np.cumprod(is_finite(tilts)).sum())
        if not count:
            raise too_near()
        low, high = tilts[count - 1], tilts[min(count, tilts.size - 1)]
        tilts = np.linspace(low, high, 26)
    return float(low)


class _Inversion:
    """For a span of capitals."""

    def __init__(self, occupation: Occupation, capitals: Floats, order: int) -> None:
        self.occupation, self.capitals, self.order = occupation, capitals, order
        is_endless = math.isinf(occupation.horizon)
        typical = max(band.law.mean for band in occupation.bands) if is_endless else 0.0
        self.cap = 1.2 * (capitals[-1] + occupation.margin) + typical
        self.claims = [CappedClaims(band, self.cap, is_endless) for band in occupation.bands]
        self.tilts = _SHARES * _largest_tilt(lambda tilts: np.isfinite(self._bounds(tilts)[0]), self.cap)
        whole, quiet = self._bounds(self.tilts)
        decay = -np.outer(self.tilts, capitals) - order * (1 + np.log(self.tilts))[:, None]
        self.sizes = np.log(whole)[:, None] + decay
        self.bounds = np.log(np.maximum(whole - quiet, 0) + 1e-13 * whole)[:, None] + decay
        self.best = self.bounds.min(axis=0)
        self.cancelled = (self.sizes - self.sizes.min(axis=0)).max(axis=1)

    def _bounds(self, tilts: Floats) -> tuple[Floats, Floats]:
        return self.occupation.bounds(tilts, floats([claims.real_excess(tilts) for claims in self.claims]))

    def _contour(self) -> tuple[int, float]:
        """The tilt that allows the shortest period, and that period."""
        gaps = np.subtract.outer(self.tilts, self.tilts)[..., None]
        needed = (self.bounds - self.best - _WRAPPED)[:, [0, -1]]
        sides = [np.where(side > 0, needed / side, math.inf).min(axis=1).max(axis=1) for side in (gaps, -gaps)]
        periods = np.maximum(*sides)
        usable = np.isfinite(periods)
        usable &= self.cancelled <= max(_CANCELLED, self.cancelled[usable].min())
        place = int(np.where(usable, periods, math.inf).argmin())
        return place, float(periods[place])

    def _tilted(self, contour: Contour) -> Floats:
        """The answer at each capital, times exp(tilt * capital)."""
        spectrum = self.occupation.after_claims(contour, np.array([claims.excess(contour) for claims in self.claims]))
        # The smooth cut keeps the ringing from a kink close to it.
        spectrum *= np.exp(-25 * np.linspace(0, 1, spectrum.size) ** 8) / contour.points ** (self.order + 1)
        curve = scipy.fft.irfft(spectrum) / contour.step
        cells, fractions = np.divmod(self.capitals / contour.step, 1)
        values = np.zeros(self.capitals.size)
        for node in _NODES:
            others = _NODES[node != _NODES, None]
            weights = ((fractions - others) / (node - others)).prod(axis=0)
            values += weights * curve[((cells + node) % contour.size).astype(np.intp)]
        return values

    def solve(self, work: float, tolerance: float) -> Logs:
        place, period = self._contour()
        tilt = float(self.tilts[place])
        shift = tilt * self.capitals
        wraps = self.bounds - np.abs(self.tilts - tilt)[:, None] * period + shift
        floor = np.exp(wraps[:place].min(axis=0)) + np.exp(wraps[place + 1 :].min(axis=0))
        lost = _ROUNDING + sum(claims.underflow(tilt) for claims in self.claims)
        floor += lost * np.exp(self.sizes[place] + shift)
        far = np.exp(np.log(np.maximum(self.occupation.far_claims(self.cap, self.capitals, self.order), 0)) + shift)
        lattices = sum(claims.reach(tilt) for claims in self.claims) / period
        most = min(work / (self.occupation.cost + lattices), limits.LATTICE_POINTS / (2 * lattices))
        size, values, change = 256, np.full(shift.size, math.nan), np.full(shift.size, math.inf)
        while True:
            earlier, values = values, self._tilted(Contour(tilt, period, size)) + far
            # One small change may be chance.
            errors, change = np.maximum(np.abs(values - earlier), change / 64), np.abs(values - earlier)
            size *= 2
            if (errors <= np.maximum(tolerance * values, floor)).all() or (size > most and size > 1024):
                errors = np.where((values > 0) & (errors >= 0), (errors + floor) / values, math.inf)
                ceilings = np.logaddexp(self.best, np.log(far) - shift)
                return Logs(np.log(np.maximum(values, 0)) - shift, errors, ceilings)


def _spans(occupation: Occupation, capitals: Floats, order: int, least: float) -> list[_Inversion]:
    """Contours for all capitals but those so large that the answer's logarithm is below `least`."""
    unit = occupation.margin + min(band.law.layer_moment(0, 1 + capitals[-1], 1) for band in occupation.bands)
    count = int(np.searchsorted(capitals, _SPAN * (capitals[0] + unit), side="right"))
    while True:
        span = _Inversion(occupation, capitals[:count], order)
        if span.best[0] < least and not any(claims.beyond for claims in span.claims):
            return []
        if count == 1 or span.cancelled[1:-1].min() <= _CANCELLED - 2:
            return [span, *(_spans(occupation, capitals[count:], order, least) if count < capitals.size else [])]
        count //= 2


def invert(
    occupation: Occupation,
    capitals: Floats,
    order: int,
    least: float = -750.0,
    effort: float = 1,
    tolerance: float = _TOLERANCE,
) -> Logs:
    """At increasing capitals. An answer whose logarithm is surely below `least` counts as 0."""
    spans = _spans(occupation, capitals, order, least)
    result, start = Logs(np.full(capitals.size, -math.inf), np.zeros(capitals.size), np.full(capitals.size, least)), 0
    for span in spans:
        own = slice(start, start := start + span.capitals.size)
        result.values[own], result.errors[own], result.ceilings[own] = span.solve(
            effort * _WORK / len(spans), tolerance
        )
        if not any(claims.beyond for claims in span.claims):
            vanishing = own.start + np.flatnonzero(span.best < least)
            result.values[vanishing], result.errors[vanishing] = -math.inf, 0
    return result
