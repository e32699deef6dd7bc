"""Quadrature weights that turn a copula's conditional probabilities on one grid of scores into moments.

The grid serves all lines, so the copula is evaluated once for all pairs. A margin's jumps and kinks go into its
weights, which integrate the grid's interpolating polynomials against it.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from xlrisk.models.distributions.base import Distribution
from xlrisk.numerics.arrays import Floats, floats
from xlrisk.numerics.quadrature import gauss_panels, gauss_rule
from xlrisk.numerics.scores import normal_density

_HIGHEST = 32.0


def reach_of(lines: Sequence[Distribution], order: float, depth: float = 28) -> float:
    """The score beyond which no line adds more than about exp(-depth) of its moment of this order."""
    scores = np.arange(0, _HIGHEST + 1)
    with np.errstate(all="ignore"):
        sizes = floats([order * np.log(np.abs(line.at_score(scores))) - scores**2 / 2 for line in lines])
    matters = (~(sizes <= sizes.max(axis=1, keepdims=True) - depth) | (sizes == np.inf)).any(axis=0)
    return float(np.clip(scores[matters].max(initial=0) + 1, 8, _HIGHEST))


@cache
def _lagrange(order: int) -> Floats:
    """A column of coefficients for each polynomial that is 1 at one Gauss node of [-1, 1] and 0 at the others."""
    return floats(np.linalg.inv(np.vander(2 * gauss_rule(order)[0] - 1, increasing=True)))


class ScoreGrid:
    def __init__(self, reach: float, width: float, order: int, lowest: float = -9.0) -> None:
        edges = [lowest]
        while edges[-1] < reach:
            edges.append(edges[-1] + width * min(1, 6 / max(edges[-1], 1)))
        self.edges, self.order = floats(edges), order
        self.scores = gauss_panels(self.edges, order)[0].ravel()

    def weights(self, line: Distribution, centre: float, powers: Sequence[int]) -> tuple[Floats, Floats]:
        """Two sets of weights on the scores for g = (X - centre)^power, with a row for each power.

        The first gives E[g f(Z)] from a function f. The second gives the change in E[g] from changes in P(Z > score).
        """
        breaks = line.score(line.breaks)
        pieces = np.union1d(self.edges, breaks[(breaks > self.edges[0]) & (breaks < self.edges[-1])])
        scores, lengths = gauss_panels(pieces, 8)
        panels = np.searchsorted(self.edges, pieces[:-1], side="right") - 1
        halves = np.diff(self.edges)[panels, None] / 2
        places = (scores - self.edges[panels, None]) / halves - 1
        polynomial, basis = np.polynomial.polynomial, _lagrange(self.order)
        heights, slopes = polynomial.polyval(places, basis), polynomial.polyval(places, polynomial.polyder(basis))
        exponents = np.array(powers)[:, None]
        inner = (line.at_score(scores).ravel() - centre) ** exponents
        ends = (line.at_score(self.edges) - centre) ** exponents
        inner, starts = inner.reshape(-1, *scores.shape), np.searchsorted(panels, np.arange(self.edges.size - 1))

        def summed(values: Floats, shapes: ArrayLike) -> Floats:
            return np.add.reduceat(np.einsum("gpn,bpn->gpb", values * lengths, floats(shapes)), starts, axis=1)

        averaging = summed(inner * normal_density(scores), heights)
        by_parts = summed((inner - ends[:, panels, None]) / halves, slopes)
        rises = np.diff(ends)[..., None] * basis.sum(axis=0) - by_parts
        return averaging.reshape(len(powers), -1), rises.reshape(len(powers), -1)
