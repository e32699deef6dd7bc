"""Inversion of Laplace transforms in time, by Euler summation along a vertical line (Abate and Whitt 1995).

A line is named by its damping: its real part times the time. A function that grows steeply, as a tiny probability
of ruin does, keeps its relative accuracy only on a line near its saddle point, so each gets a line that suits it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from xlrisk.numerics.arrays import Complexes, Flags, Floats, floats

Transform = Callable[[Complexes], NDArray[Any]]
"""From k arguments to the transforms of n functions, of shape (k, n)."""

_PROBES = floats([0.4, 3])
_DAMPINGS = floats([7, 9, 12, 16, 22, 30, 42, 58, 80, 108, 142, 184, 234, 292, 360, 440])
_UNDERFLOW = 1e-295
_LASTING = 0.5


def _euler_weights(terms: int) -> Floats:
    averaged = terms // 2
    weights = np.ones(terms)
    weights[0] = 0.5
    weights[terms - averaged :] = scipy.special.bdtrc(np.arange(averaged), averaged, 0.5)
    return weights * (-1.0) ** np.arange(terms)


class Ripples(NamedTuple):
    """Angular frequencies at which a function's slope may swing, and each swing's size relative to that slope."""

    frequencies: Floats
    sizes: Floats

    def unseen(self, time: float, terms: int) -> tuple[Floats, Floats]:
        """The ripples that a sum neither takes in nor feels in its last terms: the term of each, and its error.

        Errors are relative to the slope times the time.
        """
        places = self.frequencies * time / math.pi
        # One or two ripples among the last terms may happen to be out of phase, and leave no trace.
        felt = np.sort(np.append([0, 0, 0], self.sizes[(places > 0.5 * terms) & (places < 0.8 * terms)]))[-3]
        unseen = (places >= 0.8 * terms) & (self.sizes > 2 * felt)
        return places[unseen], self.sizes[unseen] / places[unseen]


_NO_RIPPLES = Ripples(np.empty(0), np.empty(0))


@dataclass(frozen=True)
class Inversion:
    """Inverts the transforms of probabilities that do not fall much with time.

    It aims at an error of `tolerance` times the value, plus `floor`. `noise` is the transform's own relative
    rounding error. The number of terms doubles from `terms` while it stays within `most_terms`.
    """

    tolerance: float
    terms: int
    most_terms: int
    noise: float = 1e-15
    floor: float = 0.0
    most_lines: int = 8
    ripples: Ripples = _NO_RIPPLES

    def __call__(self, transform: Transform, time: float) -> tuple[Floats, Floats]:
        """The values at a time, and their estimated errors."""

        def scaled(points: NDArray[Any]) -> NDArray[Any]:
            return transform(points.astype(complex) / time) / time

        damping = min(max(2.5 - math.log(self.tolerance) / 2, 7), -math.log(self.noise) / 3)
        first = scaled(np.append(_PROBES, damping + math.pi * 1j * np.arange(self.terms)))
        probes, terms = np.append(_PROBES, damping), first[_PROBES.size :]
        means = _log_means(probes, first[: probes.size])
        aliasing, rounding = self._line_errors(probes, means)
        spoilt = np.exp(np.logaddexp(aliasing, rounding)[-1])
        rough = math.exp(damping) * _euler_weights(self.terms) @ terms.real
        pending = spoilt > self.tolerance * np.abs(rough) + self.floor
        values, errors = self._sum(scaled, time, damping, terms, ~pending)
        errors += spoilt
        if pending.any():
            probes = np.append(probes, _DAMPINGS)
            means = np.vstack([means, _log_means(_DAMPINGS, scaled(_DAMPINGS))])
            self._try_other_lines(scaled, time, probes, means, pending, values, errors)
        return values, errors

    def _line_errors(self, dampings: Floats, means: Floats) -> tuple[Floats, Floats]:
        """Logarithms of the aliasing and rounding errors on each line. Chernoff's bound gives the first."""
        later = np.minimum((3 * dampings[:, None] + means).min(axis=0), 0)
        return later - 2 * dampings[:, None], means + (dampings + np.log(4 * self.noise / dampings))[:, None]

    def _try_other_lines(
        self,
        scaled: Transform,
        time: float,
        dampings: Floats,
        means: Floats,
        pending: Flags,
        values: Floats,
        errors: Floats,
    ) -> None:
        bounds = np.exp((dampings[:, None] + means).min(axis=0))
        spoilt = np.exp(np.logaddexp(*self._line_errors(dampings, means)))
        useless = errors > bounds
        values[useless], errors[useless] = 0, bounds[useless]
        suits = spoilt <= np.maximum(self.tolerance * bounds / 50 + self.floor, 3 * spoilt.min(axis=0))
        suits &= (spoilt < errors / 10) & (means > math.log(_UNDERFLOW))
        for _ in range(self.most_lines):
            if not (wanted := suits & pending).any():
                break
            # The largest values matter most, should the lines run out.
            neediest = np.where(wanted.any(axis=0), bounds, -1).argmax()
            line = (wanted.sum(axis=1) * wanted[:, neediest]).argmax()
            terms = scaled(dampings[line] + math.pi * 1j * np.arange(self.terms))
            new_values, new_errors = self._sum(scaled, time, dampings[line], terms, wanted[line])
            better = pending & (new_errors + spoilt[line] < errors)
            values[better], errors[better] = new_values[better], (new_errors + spoilt[line])[better]
            pending = pending & ~wanted[line]

    def _sum(
        self, scaled: Transform, time: float, damping: float, terms: NDArray[Any], wanted: Flags
    ) -> tuple[Floats, Floats]:
        while True:
            count = len(terms)
            # Lasting ripples are kinks, and beside one the last terms alone may happen to cancel.
            eighths = (8, 7, 6, 5, 4) if self.ripples.sizes.max(initial=0) > _LASTING else (8, 7, 6)
            values, *shorter = (
                math.exp(damping) * (_euler_weights(used) @ terms[:used].real)
                for used in (count * share // 8 for share in eighths)
            )
            # At a kink the error falls as 1/terms, and is then three times the gap to three quarters of them.
            errors = 3 * np.abs(floats(shorter) - values).max(axis=0)
            allowed = self.tolerance * np.abs(values) + self.floor + self.noise * math.exp(damping) * np.abs(terms[0])
            points = damping + math.pi * 1j * np.arange(count)
            slopes = math.exp(damping) * np.abs(((_euler_weights(count) * points) @ terms).real)
            places, shares = self.ripples.unseen(time, count)
            curable = slopes * shares[places < 0.4 * self.most_terms].max(initial=0)
            errors_left = errors + slopes * shares.max(initial=0)
            if 2 * count > self.most_terms or (errors + curable <= allowed)[wanted].all():
                return values, errors_left
            terms = np.vstack([terms, scaled(damping + math.pi * 1j * np.arange(count, 2 * count))])


def _log_means(dampings: Floats, transforms: NDArray[Any]) -> Floats:
    """The logarithm of each function's mean at an exponential time, or a bound on it where it underflows."""
    return np.log(np.maximum(dampings[:, None] * np.abs(transforms), _UNDERFLOW))
