"""The general phase-type law."""

import math
from functools import cached_property

import numpy as np

from xlrisk import limits
from xlrisk.errors import Refusal
from xlrisk.models import readers
from xlrisk.models.distributions.base import Distribution
from xlrisk.models.record import parameter
from xlrisk.numerics.arrays import Flags, Floats, floats
from xlrisk.numerics.phase_type import Phases, propagate


def _reached(start: Flags, moves: Flags) -> Flags:
    while ((wider := start | (start @ moves)) != start).any():
        start = wider
    return start


class PhaseType(
    Distribution, family="phase_type", example="phase_type(initial=[1, 0], generator=[[-2, 1], [0, -0.5]])"
):
    """The time a Markov chain takes to leave a set of phases."""

    initial: tuple[float, ...] = parameter(readers.weights, "The probability of starting in each phase.")
    generator: tuple[tuple[float, ...], ...] = parameter(
        readers.square_matrix, "Rates between phases; a row's shortfall from 0 is its rate of leaving."
    )

    def check(self) -> None:
        self.same_length("initial", "generator")
        if len(self.initial) > limits.PHASES:
            raise Refusal(f"there are {len(self.initial)} phases. The limit is {limits.PHASES}.")
        matrix = floats(self.generator)
        holding = -matrix.diagonal()
        if (holding <= 0).any() or (matrix + np.diag(holding) < 0).any():
            raise Refusal("generator: the diagonal must be negative, and the other entries 0 or more.")
        if (excess := matrix.sum(axis=1) > 1e-12 * holding).any():
            raise Refusal(f"generator: row {excess.argmax() + 1} sums to more than 0. Lower its diagonal entry.")
        if not (leaves := _reached(-matrix.sum(axis=1) > 1e-12 * holding, matrix.T > 0)).all():
            raise Refusal(f"generator: phase {leaves.argmin() + 1} never ends. Let some row it reaches sum below 0.")
        if holding.max() > 1e7 * holding.min():
            raise Refusal("generator: the rates differ by over 1e7 times, which loses digits. Use a mixture instead.")

    @cached_property
    def phases(self) -> Phases:
        initial, matrix = floats(self.initial), floats(self.generator)
        used = _reached(initial > 0, matrix > 0)
        return Phases(initial[used], matrix[np.ix_(used, used)])

    @property
    def method(self) -> str:
        return "matrix exponential"

    @cached_property
    def exponential_decay(self) -> float:
        return float(-np.linalg.eigvals(self.phases.generator).real.max())

    @cached_property
    def _absorbing(self) -> Phases:
        """The chain with its end as a last phase, whose probability is the distribution function."""
        generator = np.pad(self.phases.generator, (0, 1))
        generator[:-1, -1] = self.phases.exits
        return Phases(np.append(self.phases.initial, 0), generator)

    def _expect(self, x: Floats, rewards: Floats) -> Floats:
        chunks = np.array_split(np.minimum(x, 1e4 * self._longest_stay), 1 + x.size // 8192)
        return np.concatenate([propagate(*self._absorbing, chunk) @ rewards for chunk in chunks])

    @cached_property
    def _stays(self) -> Floats:
        return floats(np.linalg.solve(-self.phases.generator, np.ones(self.phases.initial.size)))

    @property
    def _longest_stay(self) -> float:
        return float(self._stays.max())

    def _tails(self, x: Floats) -> tuple[Floats, Floats]:
        ended = np.append(np.zeros(self.phases.initial.size), 1)
        below, above = self._expect(x, np.column_stack([ended, 1 - ended])).T
        return np.where(below < above, below, 1 - above), np.where(below < above, 1 - below, above)

    def _log_density(self, x: Floats) -> Floats:
        return np.log(self._expect(x, np.append(self.phases.exits, 0)))

    def _stop_loss(self, x: Floats) -> Floats:
        return self._expect(x, np.append(self._stays, 0))

    def _moment(self, order: float) -> float:
        if order != int(order):
            return self.layer_moment(0, math.inf, order)
        row = self.phases.initial
        for k in range(1, int(order) + 1):
            row = k * np.linalg.solve(-self.phases.generator.T, row)
        return float(row.sum())
