"""The weighted draws of a batch of excursions, with claims in runs of equal amounts."""

from collections.abc import Sequence

import numpy as np

from xlrisk.models.distributions.base import Distribution
from xlrisk.numerics.arrays import Flags, Floats, Integers
from xlrisk.numerics.sampling import sobol_points
from xlrisk.ruin.endless.likelihood import Likelihood
from xlrisk.ruin.endless.proposal import SLOTS, Proposal
from xlrisk.ruin.paths import Draws, Step

_SOBOL_INPUTS = 12


class WeightedDraws(Draws):
    """For `size` paths in each of some replicates. A state's dependence is None, or a partition into runs.

    Each path has a likelihood, and `controls` with a known mean of 0: by state, the surprise in its amounts, in its
    waits, and in the entries to it. They explain the noise in the drift, to which answers are prone.
    """

    def __init__(self, proposal: Proposal, spans: Floats, size: int, seeds: Sequence[Sequence[int]]) -> None:
        super().__init__(proposal.environment, np.random.default_rng(seeds[0]))
        self.proposal, self.states, total = proposal, self.environment.states, size * len(seeds)
        self._inputs = list(np.hstack([part for seed in seeds for part in sobol_points(_SOBOL_INPUTS, size, seed)]))
        parts = np.tile(proposal.slots.repeat(size // SLOTS), len(seeds))
        self.likelihood = Likelihood(proposal, parts, spans, self.generator)
        self.is_going, self._is_first = np.ones(total, dtype=bool), True
        self._surprises = np.zeros((3, self.count, total))
        self._times, self._claims = np.zeros((2, self.count, total))
        self._runs = {place: (np.zeros(total), np.zeros(total)) for place, run in enumerate(proposal.runs) if run}
        # A Poisson wait may as well start anew, under the next state's tilt.
        self._is_poisson = np.array([state.is_poisson for state in self.states])
        self.runs_on &= ~self._is_poisson

    def uniforms(self, paths: Integers) -> Floats:
        if self._inputs and paths.size:
            return self._inputs.pop(0)[paths]
        return self.generator.random(paths.size)

    def _hazards(self, paths: Integers) -> Floats:
        if self._inputs:
            return -np.log(self.uniforms(paths))
        return self.generator.standard_exponential(paths.size)

    def waits(self, paths: Integers, states: Integers) -> Floats:
        if self._is_poisson.all():
            return self._hazards(paths) / self.proposal.frequencies[self.likelihood.rows[paths], states]
        waits, is_going = np.zeros(paths.size), self.is_going[paths]
        if is_going.any():
            waits[is_going] = super().waits(paths[is_going], states[is_going])
        return waits

    def _waits(self, state: int, paths: Integers) -> Floats:
        if self._is_poisson[state]:
            return self._hazards(paths) / self.proposal.frequencies[self.likelihood.rows[paths], state]
        table = self.proposal.table(state)
        waits = table.cells.values_in(*self.likelihood.draw(table, self.count + state, paths, self.uniforms(paths)))
        self._surprises[1, state][paths] += waits - self.states[state].waits.mean
        return waits

    def _fresh_amounts(self, state: int, law: Distribution, paths: Integers) -> Floats:
        table, copies = self.proposal.table(state, law), np.ones(1)
        cells, fractions = self.likelihood.draw(table, state, paths, self.uniforms(paths))
        amounts = table.cells.values_in(cells, fractions)
        if state in self._runs:
            self._runs[state][1][paths] = copies = table.cells.copies_in(cells, self.generator.random(paths.size))
        if law.tail_index > 1:
            self._surprises[0, state][paths] += copies * (amounts - law.mean)
        return amounts

    def _amounts(self, state: int, law: Distribution, paths: Integers) -> Floats:
        if state not in self._runs:
            return self._fresh_amounts(state, law, paths)
        amounts, left = self._runs[state]
        if (opening := paths[left[paths] == 0]).size:
            amounts[opening] = self._fresh_amounts(state, law, opening)
        left[paths] -= 1
        return amounts[paths]

    def stays(self, paths: Integers, states: Integers) -> Floats:
        rates = self.proposal.leaving[self.likelihood.rows[paths], states]
        return self._hazards(paths) / (rates + self.proposal.hurry[states] if self._is_first else rates)

    def change_rates(self, paths: Integers, states: Integers) -> Floats:
        return self.proposal.changes[self.likelihood.rows[paths], states]

    def record(self, step: Step, is_dated: Flags) -> None:
        """Takes note of a step. `is_dated` marks the paths on which it ends in the dated change."""
        moved = (step.following != step.state) & ~is_dated
        self.likelihood.record(step, moved & ~step.claiming, self._is_first)
        self._is_first, places = False, step.state * self.is_going.size + step.paths
        self._times.ravel()[places] += step.length
        self._claims.ravel()[places] += step.claiming
        if moved.any():
            self._surprises[2, step.following[moved], step.paths[moved]] += 1
            self._surprises[2].ravel()[places[moved]] -= 1

    def controls(self) -> Floats:
        """A row for each, once all paths have ended."""
        controls, chain = self._surprises.copy(), self.proposal.chain
        controls[1] += self._is_poisson[:, None] * (self._claims - chain.frequencies[:, None] * self._times)
        controls[2] -= self.environment.generator.T @ self._times
        controls[2] -= (chain.after_claim.T - np.eye(self.count)) @ self._claims
        return controls.reshape(-1, self.is_going.size)

    def remembers(self, step: Step) -> Flags:
        """Whether a run is under way in a state that can still come."""
        under_way = np.zeros(step.paths.size, dtype=bool)
        for state, (_, left) in self._runs.items():
            under_way |= (left[step.paths] > 0) & self.proposal.chain.reach[:, state][step.following]
        return under_way
