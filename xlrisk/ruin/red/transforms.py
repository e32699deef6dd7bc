"""E[exp(s X) - 1] over a band of claims, for real s and along a vertical line in the complex plane."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from xlrisk.models.distributions.base import Distribution, shift_moment
from xlrisk.numerics.arrays import Complexes, Floats, floats
from xlrisk.ruin.arrivals import Band

_EXACT_ATOMS = 24
_NEGLIGIBLE = 1e-20
_UNDERFLOW = -690.0


class Contour(NamedTuple):
    """The points tilt - i omega whose inverse transform falls on `size` amounts that span `period`."""

    tilt: float
    period: float
    size: int

    @property
    def step(self) -> float:
        return self.period / self.size

    @property
    def points(self) -> Complexes:
        return self.tilt - 2j * math.pi / self.period * np.arange(self.size // 2 + 1)


def tail_moments(band: Band, start: float, order: int) -> list[float]:
    """E[(X - start)^k; X > start, X in the band] for k from 0 to an order below the law's tail index."""

    def beyond(law: Distribution, edge: float) -> Floats:
        if math.isinf(edge) or not (chance := float(law.sf(edge))):
            return np.zeros(order + 1)
        moments = [chance, *(law.layer_moment(edge, math.inf, k) for k in range(1, order + 1))]
        return floats([shift_moment(moments[: k + 1], edge - start) for k in range(order + 1)])

    return (beyond(band.law, max(band.above, start)) - beyond(band.law, max(band.up_to, start))).tolist()


def lost_moments(band: Band, cap: float, most: int) -> Floats:
    """The moments of orders 2 and 3 lost when claims above the cap count as their mean; 0 for an order above `most`."""
    chance, *moments = tail_moments(band, cap, most)
    if most < 2 or chance <= 0:
        return np.zeros(2)
    mean = moments[0] / chance
    second = moments[1] - moments[0] * mean
    return floats([second, 3 * cap * second + moments[2] - moments[0] * mean**2 if most > 2 else 0])


def _on_lattice(integrals: Floats, tilt: float, step: float, size: int) -> Complexes:
    """The transform at tilt - i omega of the lattice law whose survival function has these integrals in each cell."""
    terms = np.sign(integrals) * np.exp(np.log(np.abs(integrals) / step) + tilt * step * np.arange(integrals.size))
    folded = np.pad(terms, (0, -terms.size % size)).reshape(-1, size).sum(axis=0)
    sums = scipy.fft.rfft(folded)
    return np.expm1(tilt * step - 2j * math.pi / size * np.arange(sums.size)) * sums


def lattice_excess(halves: Floats, contour: Contour) -> Complexes:
    """From the survival function's integral over each half step. The errors of two lattices cancel to fourth order."""
    rough = _on_lattice(halves[::2] + halves[1::2], contour.tilt, contour.step, contour.size)
    return (4 * _on_lattice(halves, contour.tilt, contour.step / 2, 2 * contour.size)[: rough.size] - rough) / 3


class CappedClaims:
    """A band whose claims above `cap` all count as `cap`, or as their mean if `keeps_mean`."""

    def __init__(self, band: Band, cap: float, keeps_mean: bool) -> None:
        self.band, self.cap = band, cap
        self.beyond = float(band.sf(floats(cap)))
        self.top = cap + float(band.stop_loss(floats(cap))) / self.beyond if keeps_mean and self.beyond else cap

    @cached_property
    def _cells(self) -> tuple[Floats, Floats]:
        """Edges that resolve every scale, and the logarithm of the survival function's integral between them."""
        end = min(self.cap, self.band.law.support[1])
        least = min(end, self.band.law.layer_moment(0, end, 1)) / 100
        rising = np.geomspace(least, end, min(2000, math.ceil(100 * math.log(end / least))))
        edges = np.unique(np.concatenate([np.linspace(0, end, 300), rising, np.linspace(0, least, 4)]))
        integrals = np.maximum(self.band.survival_integrals(edges), 0)
        if self.top > end:
            edges, integrals = np.append(edges, self.top), np.append(integrals, self.beyond * (self.top - end))
        return edges, np.log(integrals)

    def _tilted_cells(self, tilts: Floats) -> Floats:
        edges, logs = self._cells
        widths = np.diff(edges)
        return np.exp(logs + tilts[:, None] * edges[1:]) * -np.expm1(-tilts[:, None] * widths) / widths

    def real_excess(self, tilts: Floats) -> Floats:
        """A close upper bound of the transform at positive tilts."""
        return self._tilted_cells(tilts).sum(axis=1)

    def reach(self, tilt: float) -> float:
        """The amount beyond which claims add nothing to the tilted transform."""
        remaining = np.cumsum(self._tilted_cells(floats([tilt]))[0, ::-1])
        return float(self._cells[0][remaining.size - np.searchsorted(remaining, _NEGLIGIBLE * remaining[-1])])

    def underflow(self, tilt: float) -> float:
        """About how much of the tilted law is lost because its probabilities are too small for a number."""
        edges, logs = self._cells
        if self.beyond or math.isfinite(min(self.band.up_to, self.band.law.support[1])):
            return 0.0
        return math.exp(min(_UNDERFLOW + tilt * edges[np.isfinite(logs).sum()], 0))

    def excess(self, contour: Contour) -> Complexes:
        """A few atoms enter exactly. The rest is put on lattices."""
        end, points, law = self.reach(contour.tilt), contour.points, self.band.law
        values, masses = law.atoms
        inside = (values > max(self.band.above, 0)) & (values <= min(self.band.up_to, self.cap, end))
        are_few = inside.sum() <= _EXACT_ATOMS
        values, masses = values[inside & are_few], masses[inside & are_few]
        if self.beyond and end >= self.cap:
            values, masses = np.append(values, self.top), np.append(masses, self.beyond)
        total = np.zeros(points.size, dtype=complex)
        for value, mass in zip(values, masses, strict=True):
            exponents = points * value
            total += mass * np.expm1(exponents) if exponents[0].real < 1 else np.exp(math.log(mass) + exponents) - mass
        if are_few and law.is_discrete:
            return total
        end = min(end, self.cap)
        edges = np.minimum(np.arange(2 * math.ceil(end / contour.step) + 1) * (contour.step / 2), end)
        halves = self.band.survival_integrals(edges)
        for value, mass in zip(values, masses, strict=True):
            halves = halves - mass * np.diff(np.minimum(edges, value))
        return total + lattice_excess(halves, contour)
