"""The mixture of laws from which excursions are drawn, aimed at some capitals.

One part is the true law. In another, one draw on the path, the pivot, comes from far out in its law. The others are
tilts, which end when the loss passes a random level.
"""

import math
from typing import NamedTuple

import numpy as np

from xlrisk.models.distributions.base import Distribution
from xlrisk.models.processes.environment import Environment
from xlrisk.numerics.arrays import Floats, Integers, floats
from xlrisk.ruin.endless.cells import Cells, Table
from xlrisk.ruin.endless.stops import Stops
from xlrisk.ruin.endless.tilts import Tilting, cells_of, wait_masses

SLOTS = 16
"""The paths of a replicate fall into so many equal blocks, and each block follows one part."""

PLAIN, PIVOT, FIRST_TILT = range(3)
_EARLY_CHANGE = 0.1  # the least rate of a change of state in the first step, over that of claims
_AIM_STEP = 0.1


class Aim(NamedTuple):
    """The logarithms of capitals, rounded so that nearby ones share a sample, and the order of the question."""

    steps: tuple[int, ...]
    order: int

    @classmethod
    def of(cls, capitals: Floats, unit: float, order: int) -> "Aim":
        steps = np.unique(np.ceil(np.log1p(capitals / unit) / _AIM_STEP - 1e-3))
        return cls(tuple(map(int, steps)), order)


class Proposal:
    """For paths from the environment's initial states. Rates have a row for each part."""

    def __init__(self, environment: Environment, aim: Aim, unit: float) -> None:
        self.environment, self._tilting, self._power = environment, Tilting(environment), aim.order + 2
        self.chain, self.runs = self._tilting.chain, self._tilting.runs
        capitals, states = unit * np.expm1(_AIM_STEP * floats(aim.steps)), self.chain.early | self.chain.late
        spans = [(self.chain.late, math.inf)]
        if environment.dated and environment.dated.time:
            spans.append((self.chain.early, environment.dated.time))
        self._top = max(float(capitals[-1]), 3 * unit)
        reach = max(self._tilting.highest_cap(self._top, unit, own) for own, _ in spans)
        self._tilts = self._tilting.ladder(1.1 * reach, states, spans)
        capitals = np.minimum(capitals, reach)
        fastest = max((tilt.rate for tilt in self._tilts), default=0)
        if fastest and (sudden := self._tilting.sudden(float(capitals[0]), fastest, states)):
            self._tilts.append(sudden)
        self.stops = Stops(self._tilts, capitals, unit, 1.3 * reach)
        self._set_rates()
        self.slots = self._slots()
        self.shares = np.bincount(self.slots) / SLOTS
        self._tables: dict[tuple[int, Distribution | None], Table] = {}

    def _slots(self) -> Integers:
        count = len(self._tilts)
        if not count:
            return np.repeat([PLAIN, PIVOT], SLOTS // 2)
        return np.sort(np.concatenate([[PLAIN] * 2, [PIVOT] * 4, FIRST_TILT + np.arange(SLOTS - 6) % count]))

    def _set_rates(self) -> None:
        true, frequencies = np.maximum(self.environment.generator, 0), self.chain.frequencies
        self.changes = floats([true, true, *(true * tilt.dangers / tilt.dangers[:, None] for tilt in self._tilts)])
        self.leaving: Floats = self.changes.sum(axis=2)
        speeds = floats([0 * frequencies, 0 * frequencies, *(tilt.speeds for tilt in self._tilts)])
        self.frequencies: Floats = frequencies + speeds * [state.is_poisson for state in self.environment.states]
        self.hurry = np.maximum(_EARLY_CHANGE * frequencies - self.leaving[PLAIN], 0) * (self.leaving[PLAIN] > 0)

    def has_far_waits(self, state: int) -> bool:
        """Whether a wait can be the pivot. With changes of state, a very long one would span too many."""
        return not (self.environment.states[state].waits.exponential_decay or self.leaving.any())

    def _wait_table(self, state: int, cells: Cells) -> Table:
        far = cells.far_out(100 * cells.law.mean, 1) if self.has_far_waits(state) else cells.masses
        return Table(cells, floats([cells.masses, far, *(wait_masses(tilt, state, cells) for tilt in self._tilts)]))

    def _amount_table(self, state: int, cells: Cells) -> Table:
        far = cells.far_out(self._top, self._power - (not self.chain.recurs[state]), self._tilting.earned[state])
        tilted = (self._tilting.amount_masses(tilt, state, cells) for tilt in self._tilts)
        return Table(cells, floats([cells.masses, far, *tilted]))

    def table(self, state: int, claims: Distribution | None = None) -> Table:
        """Of a law of claims in a state, or with none, of its waits."""
        if (state, claims) not in self._tables:
            self._tables[state, claims] = (
                self._wait_table(state, cells_of(self.environment.states[state].waits))
                if claims is None
                else self._amount_table(state, cells_of(claims, self.runs[state]))
            )
        return self._tables[state, claims]
