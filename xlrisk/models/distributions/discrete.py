"""A law on finitely many amounts."""

import math
from functools import cached_property

import numpy as np

from xlrisk.models import readers
from xlrisk.models.distributions.atom_table import AtomTable
from xlrisk.models.distributions.base import Atoms, Distribution
from xlrisk.models.record import parameter
from xlrisk.numerics.arrays import Floats


class Discrete(
    Distribution, family="discrete", example="discrete(values=[0, 10, 100], probabilities=[0.9, 0.09, 0.01])"
):
    """A loss that takes one of some listed values."""

    values: tuple[float, ...] = parameter(readers.vector(readers.number), "The amounts, in any order.")
    probabilities: tuple[float, ...] = parameter(readers.weights, "The probability of each amount.")

    def check(self) -> None:
        self.same_length("values", "probabilities")

    @cached_property
    def atoms(self) -> Atoms:
        return Atoms.merged(self.values, self.probabilities)

    @property
    def is_discrete(self) -> bool:
        return True

    @property
    def support(self) -> tuple[float, float]:
        return float(self.atoms.values[0]), float(self.atoms.values[-1])

    @cached_property
    def _table(self) -> AtomTable:
        return AtomTable(self.atoms)

    def _tails(self, x: Floats) -> tuple[Floats, Floats]:
        return self._table.tails(x)

    def _stop_loss(self, x: Floats) -> Floats:
        return self._table.stop_loss(x)

    def _locate(self, below: Floats, above: Floats) -> Floats:
        return self._table.locate(below, above)

    def _moment(self, order: float) -> float:
        return math.fsum(self.atoms.masses * self.atoms.values**order)

    def central_moment(self, order: int) -> float:
        return math.fsum(self.atoms.masses * (self.atoms.values - self.mean) ** order)

    def layer_moment(self, attachment: float, limit: float, order: float) -> float:
        return math.fsum(self.atoms.masses * np.clip(self.atoms.values - attachment, 0, limit) ** order)
