"""Sums over a set of atoms."""

import numpy as np

from xlrisk.models.distributions.base import Atoms, first_reaching
from xlrisk.numerics.arrays import Floats, Integers


class AtomTable:
    """`slack` lets an amount reach a computed atom that rounding has put just above it."""

    def __init__(self, atoms: Atoms, slack: float = 0.0) -> None:
        self.values, masses = atoms
        self.slack = slack
        # Entry k is for an amount that has k atoms at or below it.
        self.below = np.minimum(np.append(0, np.cumsum(masses)), 1)
        self.above = np.minimum(np.append(np.cumsum(masses[::-1])[::-1], 0), 1)
        self.sum_below = np.append(0, np.cumsum(masses * self.values))
        self.next_values = np.append(self.values, 0)
        self.next_stop_loss = np.append(np.cumsum((self.above[1:-1] * np.diff(self.values))[::-1])[::-1], [0, 0])

    def _passed(self, x: Floats) -> Integers:
        return np.searchsorted(self.values, x + self.slack * np.abs(x), side="right")

    def tails(self, x: Floats) -> tuple[Floats, Floats]:
        passed = self._passed(x)
        return self.below[passed], self.above[passed]

    def stop_loss(self, x: Floats) -> Floats:
        passed = self._passed(x)
        return self.next_stop_loss[passed] + (self.next_values[passed] - x) * self.above[passed]

    def limited(self, x: Floats) -> Floats:
        """The sum of mass times min(atom, x)."""
        passed = self._passed(x)
        return self.sum_below[passed] + x * self.above[passed]

    def locate(self, below: Floats, above: Floats) -> Floats:
        """Quantiles, where the atoms are a whole law."""
        return self.values.take(first_reaching(self.below[1:], self.above[1:], below, above), mode="clip")
