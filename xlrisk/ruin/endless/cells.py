"""A law cut into cells, so that a proposal can favour some of them. Within a cell, a draw follows the law itself."""

import math
from typing import NamedTuple

import numpy as np
import scipy

from xlrisk.models.claim_dependence.groups import Partition
from xlrisk.models.distributions.base import Distribution
from xlrisk.numerics.arrays import Floats, Integers, floats
from xlrisk.numerics.scores import FARTHEST
from xlrisk.ruin.arrivals import median_size

LARGEST = 1e70  # an amount over its law's median; its cube is still a number
_EDGES = np.concatenate([np.arange(-6, -3, 0.25), np.arange(-3, 7, 0.1), np.geomspace(7, FARTHEST, 90)])
_MOST_ATOMS = 64
_LONGEST = 30  # the last cell of a run's lengths has a chance of exp(-30)


def _chances_above(law: Distribution) -> Floats:
    """At the edges of the cells, from 1 down to 0."""
    points = law.atoms.values if law.atoms.values.size <= _MOST_ATOMS else floats([])
    at_atoms = [law.sf(points), law.sf(points) + law.atoms.masses[: points.size]]
    edges = np.unique(np.concatenate([[0, 1], scipy.special.ndtr(-_EDGES), *at_atoms]).clip(0, 1))
    return edges[np.append(True, np.diff(edges) > 1e-10 * edges[1:])][::-1]


def _lengths(run: Partition | None) -> tuple[Floats, Floats]:
    """The least length in each cell, and the chances of at least those lengths, with a 0 at the end."""
    if run is None or not run.repeat:
        return floats([run.size or 1 if run else 1]), floats([1, 0])
    hazard = -math.log(run.repeat)
    least = 1 + np.unique(np.floor(_LONGEST / hazard * np.linspace(0, 1, 40) ** 2))
    return least, np.append(np.exp(-hazard * (least - 1)), 0)


class Outcomes(NamedTuple):
    """All that a tilt needs to know of some cells."""

    masses: Floats
    values: Floats
    copies: Floats


class Cells:
    """Each has a mass, and a typical value and number of `copies`, which is 1 unless the draws come in runs."""

    def __init__(self, law: Distribution, run: Partition | None = None) -> None:
        self.law, self._repeat, self._top = law, run.repeat if run else None, LARGEST * median_size(law)
        self._above, (least, self._longer) = _chances_above(law), _lengths(run)
        self._least, self._widths = least, -np.diff(self._above)
        self.masses: Floats = np.outer(-np.diff(self._longer), self._widths).ravel()
        self.values = np.tile(self._at(self._above[1:] + self._widths / 2), least.size)
        self.copies = np.repeat((least + np.append(least[1:] - 1, least[-1])) / 2, self._widths.size)

    def _at(self, chances: Floats) -> Floats:
        return np.clip(self.law.draw(np.clip(-scipy.special.ndtri(chances), -9, FARTHEST)), 0, self._top)

    def values_in(self, cells: Integers, fractions: Floats) -> Floats:
        own = cells % self._widths.size
        return self._at(self._above[own + 1] + (1 - fractions) * self._widths[own])

    def copies_in(self, cells: Integers, fractions: Floats) -> Floats:
        own = cells // self._widths.size
        if not self._repeat:
            return self._least[own]
        shares = 1 - fractions * (1 - self._longer[own + 1] / self._longer[own])
        return self._least[own] + np.floor(np.log(shares) / math.log(self._repeat))

    def far_out(self, top: float, power: float, earned: float = 0) -> Floats:
        """Masses that spread evenly over the rarity of a total up to `top`, and beyond that as a power of it counts.

        A run's total is net of what is `earned` between its claims.
        """
        totals = self.values + (self.copies - 1) * np.maximum(self.values - earned, 0)
        order = np.argsort(-totals, kind="stable")
        rarities = np.empty(totals.size)
        rarities[order] = self.masses[order].cumsum()
        within = self.masses / (rarities + 1e-16) * (totals <= top)
        beyond = self.masses * (totals / top) ** power * (totals > top)
        masses = within / (within.sum() + 1e-3) + beyond / (beyond.sum() + 1e-16)
        return floats(masses / masses.sum())


class Table:
    """Rows of masses for the same cells: the true ones, a pivot's, and those of some tilts. Ratios are to the true."""

    def __init__(self, cells: Cells, rows: Floats) -> None:
        self.cells, rows = cells, rows / rows.sum(axis=1, keepdims=True)
        ratios = rows / np.maximum(cells.masses, 1e-305)
        self.pivot_ratios, self.tilt_logs = ratios[1], np.ascontiguousarray(np.log(ratios[2:] + 1e-300).T)
        sums = rows.cumsum(axis=1)
        self._sums = np.append(0, (sums / sums[:, -1:] + np.arange(len(rows))[:, None]).ravel())

    def draw(self, rows: Integers, uniforms: Floats) -> tuple[Integers, Floats]:
        """A cell by each row, and a uniform fraction of it."""
        targets = rows + np.minimum(uniforms, 1 - 1e-13)
        places = np.searchsorted(self._sums, targets, side="right") - 1
        starts = self._sums[places]
        return places - rows * self.pivot_ratios.size, (targets - starts) / (self._sums[places + 1] - starts)
