"""Inversion of Laplace transforms in time, by Euler summation along a vertical line (Abate and Whitt 1995).

A line is named by its damping: its real part times the time. A function that grows steeply, as a tiny probability
of ruin does, keeps its relative accuracy only on a line near its saddle point, so each gets a line that suits it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from xlrisk.numerics.arrays import Complexes, Flags, Floats, floats

Transform = Callable[[Complexes], NDArray[Any]]
"""From k arguments to the transforms of n functions, of shape (k, n)."""

_PROBES = floats([0.4, 3])
_DAMPINGS = floats([7, 9, 12, 16, 22, 30, 42, 58, 80, 108, 142, 184, 234, 292, 360, 440])
_UNDERFLOW = 1e-295


def _euler_weights(terms: int) -> Floats:
    averaged = terms // 2
    weights = np.ones(terms)
    weights[0] = 0.5
    weights[terms - averaged :] = scipy.special.bdtrc(np.arange(averaged), averaged, 0.5)
    return weights * (-1.0) ** np.arange(terms)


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
        values, errors = self._sum(scaled, damping, terms, ~pending)
        errors += spoilt
        if pending.any():
            probes = np.append(probes, _DAMPINGS)
            means = np.vstack([means, _log_means(_DAMPINGS, scaled(_DAMPINGS))])
            self._try_other_lines(scaled, probes, means, pending, values, errors)
        return values, errors

    def _line_errors(self, dampings: Floats, means: Floats) -> tuple[Floats, Floats]:
        """Logarithms of the aliasing and rounding errors on each line. Chernoff's bound gives the first."""
        later = np.minimum((3 * dampings[:, None] + means).min(axis=0), 0)
        return later - 2 * dampings[:, None], means + (dampings + np.log(4 * self.noise / dampings))[:, None]

    def _try_other_lines(
        self, scaled: Transform, dampings: Floats, means: Floats, pending: Flags, values: Floats, errors: Floats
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
            new_values, new_errors = self._sum(scaled, dampings[line], terms, wanted[line])
            better = pending & (new_errors + spoilt[line] < errors)
            values[better], errors[better] = new_values[better], (new_errors + spoilt[line])[better]
            pending = pending & ~wanted[line]

    def _sum(self, scaled: Transform, damping: float, terms: NDArray[Any], wanted: Flags) -> tuple[Floats, Floats]:
        while True:
            count = len(terms)
            values, *shorter = (
                math.exp(damping) * (_euler_weights(used) @ terms[:used].real)
                for used in (count, count * 7 // 8, count * 3 // 4)
            )
            # At a kink the error falls as 1/terms, and is then three times the larger gap.
            errors = 3 * np.abs(floats(shorter) - values).max(axis=0)
            allowed = self.tolerance * np.abs(values) + self.floor + self.noise * math.exp(damping) * np.abs(terms[0])
            if 2 * count > self.most_terms or (errors <= allowed)[wanted].all():
                return values, errors
            terms = np.vstack([terms, scaled(damping + math.pi * 1j * np.arange(count, 2 * count))])


def _log_means(dampings: Floats, transforms: NDArray[Any]) -> Floats:
    """The logarithm of each function's mean at an exponential time, or a bound on it where it underflows."""
    return np.log(np.maximum(dampings[:, None] * np.abs(transforms), _UNDERFLOW))
