"""Laws moved onto a lattice so that their mean is kept (Barges 2010, definition 1.3), and their transforms."""

import math

import numpy as np

from xlrisk.models.distributions.base import Atoms, Distribution
from xlrisk.numerics.arrays import EPSILON, Complexes, Floats, floats
from xlrisk.numerics.circle import Circle
from xlrisk.numerics.quadrature import gauss_panels

LOG_NOTHING = math.log(1e-30)  # of the mass that may lie below a lattice
_NO_GAINS_BELOW = -12.5  # a score


def cell_survivals(law: Distribution, edges: Floats) -> Floats:
    """The average of `sf` over each cell. For equal cells it is the lattice law's `sf` at the cell's left edge."""
    widths = np.diff(edges)
    averages = law.survival_integrals(edges) / widths
    if law.tail_index > 1 and (noise := 8 * EPSILON * abs(law.mean) / widths.min()) > 1e-10:
        # In narrow cells differences of the stop-loss are noisy. Gauss's rule is better wherever the two agree.
        direct = law.sf(gauss_panels(edges, 2)[0]).mean(axis=1)
        averages = np.where(np.abs(direct - averages) <= noise, direct, averages)
    return np.clip(averages, 0, 1)


def least_amount(law: Distribution) -> float:
    """0, or an amount below which a law with gains has no mass that counts."""
    return min(max(law.support[0], float(law.at_score(_NO_GAINS_BELOW))), 0.0) if law.support[0] < 0 else 0.0


class Lattice:
    """Multiples of `step`, and points z at which a lattice law's transform E[z^(X/step)] is taken.

    The result is wanted in `cells` cells from the multiple `first` on. A claim that alone overshoots them is capped.
    """

    def __init__(self, step: float, first: int, cells: int) -> None:
        self.step, self.first, self.circle = step, first, Circle(cells)
        self.edges: Floats = step * floats(np.arange(cells + min(cells, abs(first)) + 1))
        """The multiples from 0 up to the cap on a claim."""

    def edges_from(self, least: float) -> tuple[Floats, int]:
        """The `edges`, after as many below 0 as reach `least` and fit; and how many those are."""
        gains = min(math.ceil(-least / self.step), self.circle.size - self.edges.size)
        return np.append(self.step * np.arange(-gains, 0), self.edges), gains

    def deficit_from(self, survivals: Floats, gains: int) -> Complexes:
        """1 - E[z^(X/step)] from the averages of P(X > x) in the cells, less 1 in the `gains` cells below 0.

        It is linear in them, along the last axis, and keeps its digits where the transform is near 1.
        """
        return self.circle.one_less_z * self.circle.forward(survivals, -gains)

    def _with_gains(self, survivals: Floats, gains: int, mass: float) -> Complexes:
        survivals[:gains] -= mass
        return self.deficit_from(survivals, gains)

    def deficit(self, law: Distribution) -> Complexes:
        """1 - E[z^(X/step)] for a law moved onto the lattice."""
        edges, gains = self.edges_from(least_amount(law))
        return self._with_gains(cell_survivals(law, edges), gains, 1.0)

    def atoms_deficit(self, atoms: Atoms) -> Complexes:
        """The atoms' mass less their part of the transform."""
        edges, gains = self.edges_from(atoms.values.min(initial=0))
        masses = spread(atoms.values / self.step + gains, atoms.masses, edges.size)
        return self._with_gains(np.cumsum(masses[:0:-1])[::-1], gains, float(atoms.masses.sum()))


def spread(positions: Floats, masses: Floats, points: int) -> Floats:
    """Masses shared between the two nearest of the points 0, 1, 2..., and capped at the last."""
    positions = np.clip(positions, 0, points - 1)
    lower = np.minimum(positions.astype(np.intp), points - 2)
    upper_shares = masses * (positions - lower)
    return floats(np.bincount(np.append(lower, lower + 1), np.append(masses - upper_shares, upper_shares), points))
