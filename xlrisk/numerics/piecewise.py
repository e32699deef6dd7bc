"""A function held as Chebyshev polynomials on panels, which are split until they fit."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev

from xlrisk.numerics.arrays import Floats

_ORDER = 20
_ROOTS = chebyshev.chebpts1(_ORDER)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_ROOTS, _ORDER - 1)).T
# Points by the ends take no part in the fit, and show a jump that hides between the last root and the edge.
_ENDS = np.array([-1 + 1e-9, 1 - 1e-9])
_AT_ENDS = chebyshev.chebvander(_ENDS, _ORDER - 1).T
_PLACES = (np.concatenate([_ROOTS, _ENDS]) + 1) / 2
_TO_REMAINDER = -chebyshev.chebint(np.eye(_ORDER), lbnd=1).T / 2
_TO_MEAN = _TO_REMAINDER @ (-1.0) ** np.arange(_ORDER + 1)

Allowance = Callable[[Floats, Floats, Floats], Floats]
"""The error allowed on each panel, given the edges, the values (a row for each panel) and the integrals."""


class Piecewise:
    """Splitting stops once `most_added` panels have been added. `errors` then shows where the fit falls short."""

    def __init__(
        self, function: Callable[[Floats], Floats], edges: Floats, allowance: Allowance, most_added: int = 1500
    ) -> None:
        self.edges = np.unique(edges)
        most = self.edges.size + most_added
        fresh = np.ones(self.edges.size - 1, dtype=bool)
        values = np.empty((fresh.size, _PLACES.size))
        for rounds_left in range(26, -1, -1):
            self.widths = np.diff(self.edges)
            points = self.edges[:-1][fresh, None] + self.widths[fresh, None] * _PLACES
            values[fresh] = function(points.ravel()).reshape(points.shape)
            self.coefficients = values[:, :_ORDER] @ _TO_COEFFICIENTS
            self.integrals = self.coefficients @ _TO_MEAN * self.widths
            self.errors = np.abs(self.coefficients @ _AT_ENDS - values[:, _ORDER:]).max(axis=1)
            self.errors += np.abs(self.coefficients[:, -1])
            excess = self.errors / np.maximum(allowance(self.edges, values, self.integrals), 1e-305)
            excess[self.widths < 1e-13 * np.maximum(np.abs(self.edges[1:]), 1e-3)] = 0
            room = (most - self.edges.size) // 6
            if not rounds_left or room < 1 or not (excess > 1).any():
                break
            split = np.zeros(excess.size, dtype=bool)
            split[np.argsort(-excess)[: min(room, np.count_nonzero(excess > 1))]] = True
            inner = self.edges[:-1][split, None] + self.widths[split, None] * np.array([0.25, 0.5, 0.75])
            self.edges = np.sort(np.concatenate([self.edges, inner.ravel()]))
            values, fresh = np.repeat(values, 1 + 3 * split, axis=0), np.repeat(split, 1 + 3 * split)

    def panels(self, points: Floats) -> np.ndarray:
        return np.searchsorted(self.edges[1:-1], points, side="right")

    def _series(self, coefficients: Floats, points: Floats, panels: np.ndarray) -> Floats:
        places = np.minimum(np.maximum(2 * (points - self.edges[panels]) / self.widths[panels] - 1, -1), 1)
        if points.size < 200:
            return (np.cos(np.arccos(places)[..., None] * np.arange(coefficients.shape[1])) * coefficients[panels]).sum(
                -1
            )
        return chebyshev.chebval(places, coefficients.T[:, panels], tensor=False)

    def __call__(self, points: Floats) -> Floats:
        """The function, held constant beyond the edges."""
        return self._series(self.coefficients, points, self.panels(points))

    @cached_property
    def _remainders(self) -> Floats:
        remainders = self.coefficients @ _TO_REMAINDER * self.widths[:, None]
        remainders[:, 0] += sums_beyond(self.integrals)
        return remainders

    def integral_from(self, points: Floats) -> Floats:
        """The integral from each point to the last edge."""
        inside = self._series(self._remainders, points, self.panels(points))
        return np.where(points < self.edges[-1], inside, 0.0)


def sums_beyond(parts: Floats) -> Floats:
    """For each part, the sum of those after it."""
    return np.append(np.cumsum(parts[:0:-1])[::-1], 0.0)
