"""One line on the lattice points 0, 1, 2..., counted in steps from the line's own floor."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from xlrisk.models.distributions.base import Distribution
from xlrisk.models.distributions.lattice import cell_survivals
from xlrisk.numerics.arrays import Floats, Integers, floats
from xlrisk.numerics.cache import cached
from xlrisk.numerics.quadrature import gauss_panels
from xlrisk.numerics.scores import FARTHEST, to_score

Survivals = Callable[[Floats], Floats]
"""The probability of exceeding each of some scores, with a row for each of some laws that the line can take."""


class Slices(NamedTuple):
    """The line stands at `places[k]` when its score is between `scores[k - 1]` and `scores[k]`.

    A place of -1 leaves that slice out, and so is all above the last score.
    """

    scores: Floats
    places: Integers

    @classmethod
    def from_survivals(cls, survivals: Floats) -> "Slices":
        """`survivals[k]` is the probability of a place above k."""
        survivals = np.minimum.accumulate(np.clip(survivals, 0, 1))
        places = np.flatnonzero(np.diff(survivals, prepend=1) < 0)
        places = places if places.size else np.zeros(1, dtype=np.intp)
        return cls(_bounded(to_score(1 - survivals[places], survivals[places])), places)

    @classmethod
    def from_atoms(cls, law: Distribution, floor: float, step: float, cells: int) -> "Slices":
        """The atoms alone, of a law that has them on the lattice."""
        values, masses = law.atoms
        places = np.round((values - floor) / step)
        kept = places < cells
        if not kept.any():
            return cls(np.zeros(1), np.full(1, -1))
        below, above = law.tails(values[kept])
        ends = np.column_stack([to_score(below - masses[kept], above + masses[kept]), to_score(below, above)])
        slots = np.column_stack([np.full(kept.sum(), -1), places[kept].astype(np.intp)])
        return cls(np.maximum.accumulate(_bounded(ends.ravel())), slots.ravel())

    @property
    def slices(self) -> "Slices":
        return self

    def rows(self, survivals: Survivals, wholes: Floats, cells: int) -> tuple[Floats, Floats]:
        """For each law, whose mass is in `wholes`: P(place = k), and that times the line's loss in steps."""
        kept = self.places >= 0
        masses = np.zeros((wholes.size, cells))
        masses[:, self.places[kept]] = -np.diff(survivals(self.scores), prepend=wholes[:, None])[:, kept]
        return masses, masses * np.arange(cells)


def _bounded(scores: Floats) -> Floats:
    return np.clip(scores, -FARTHEST, FARTHEST)


@cached
def _landmarks(law: Distribution) -> Floats:
    return np.union1d(law.at_score(np.arange(-6, 8, 0.125)), law.breaks)


class Spread:
    """Each loss is shared between its two nearest points so that its mean is kept, under every law of the line.

    The loss itself, not its point, is what the line is charged. So a line far smaller than the step comes out right.
    """

    def __init__(self, law: Distribution, floor: float, step: float, cells: int) -> None:
        self.averages = cell_survivals(law, floor + step * floats(np.arange(cells + 1)))
        inner = np.append((_landmarks(law) - floor) / step, 0.5 ** np.arange(1, 12))
        edges = np.union1d(floats(np.arange(cells + 1)), inner[(inner > 0) & (inner < cells)])
        points, lengths = (part.ravel() for part in gauss_panels(edges, 2))
        below, above = law.tails(floor + step * points)
        self.scores = _bounded(to_score(below, above))
        self.starts = 2 * np.searchsorted(edges, np.arange(cells))
        owners = np.repeat(edges[:-1].astype(np.intp), 2)
        # The rule is scaled to each cell's exact mean, since a tail is found as the mean less the body.
        found = np.add.reduceat(lengths * above, self.starts)
        scales = np.clip(np.divide(self.averages, found, out=np.ones(cells), where=found > 0), 0.5, 2)
        self.lengths, self.depths = lengths * scales[owners], points - owners

    @property
    def slices(self) -> Slices:
        return Slices.from_survivals(self.averages)

    def rows(self, survivals: Survivals, wholes: Floats, cells: int) -> tuple[Floats, Floats]:
        """As `Slices.rows`."""
        values = survivals(self.scores) * self.lengths
        averages = np.add.reduceat(values, self.starts, axis=1)
        values *= self.depths
        ramps = np.arange(cells) * averages + 2 * np.add.reduceat(values, self.starts, axis=1)
        return -np.diff(averages, prepend=wholes[:, None]), averages - np.diff(ramps, prepend=0)


LatticeLine = Slices | Spread
