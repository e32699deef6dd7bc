"""The weighted draws of a batch of excursions, with claims in runs of equal amounts."""

import math
from collections.abc import Sequence

import numpy as np
import scipy

from xlrisk.models.claim_dependence.groups import Partition
from xlrisk.models.distributions.base import Distribution
from xlrisk.models.processes.environment import Environment
from xlrisk.numerics.arrays import Flags, Floats, Integers
from xlrisk.numerics.sampling import sobol_normals
from xlrisk.ruin.arrivals import median_size
from xlrisk.ruin.endless.chain import Chain
from xlrisk.ruin.endless.stretch import stretched
from xlrisk.ruin.paths import Draws, Step

LARGEST = 1e70  # an amount over its law's median; its cube is still a number
_SOBOL_INPUTS = 12
_AMOUNT, _WAIT, _STAY, _RUN = range(4)
_HEAVY, _LIGHT, _LASTING = 4.0, 1.0, 0.3  # strengths of the stretch; a draw that adds steps gets the least
_LEANS = np.array([0, 0.15, 0.35, 0.8])  # shifts of the scores, on equal shares of the paths
_ABSURD = 6  # standard errors


class WeightedDraws(Draws):
    """For `size` paths in each of some replicates. A state's dependence is None, or a partition into runs.

    Each path has a likelihood ratio, and `final_controls` with a known mean of 0: by state, the surprise in its
    amounts, in its waits, and in the entries to it. They explain the noise in the drift, to which answers are prone.
    """

    def __init__(
        self, chain: Chain, start: Environment, size: int, seeds: Sequence[Sequence[int]], lean: float
    ) -> None:
        super().__init__(start, np.random.default_rng(seeds[0]))
        self.chain, self.states, total = chain, self.environment.states, size * len(seeds)
        self._inputs = list(np.hstack([part for seed in seeds for part in sobol_normals(_SOBOL_INPUTS, size, seed)]))
        self.weights, self.controls = np.ones(total), np.zeros((3, self.count, total))
        self._exposures = np.zeros((2, self.count, total))
        self._earlier, self._stays = np.zeros((4, total), np.intp), np.full(total, math.nan)
        self._runs = {
            place: (np.zeros(total), np.zeros(total)) for place, state in enumerate(self.states) if state.dependence
        }
        self._lean, self._lean_logs = lean, np.zeros((_LEANS.size, total))
        self._leans = lean * np.tile(_LEANS[np.arange(size) * _LEANS.size // size], len(seeds))
        self._tops = [LARGEST * median_size(state.claims) for state in self.states]

    def _normals(self, paths: Integers) -> Floats:
        if self._inputs and paths.size:
            return self._inputs.pop(0)[paths]
        return self.generator.standard_normal(paths.size)

    def fractions(self, paths: Integers) -> Floats:
        """Uniform numbers."""
        return scipy.special.ndtr(self._normals(paths)) if self._inputs else self.generator.random(paths.size)

    def _leaning(self, paths: Integers, harm: Floats | float) -> Floats:
        """Normals that lean toward a loss on some paths. The weight is against the mixture of leans, so it is small."""
        if not (self._lean and np.any(harm)):
            return self._normals(paths)
        normals, before = self._normals(paths) + harm * self._leans[paths], self._lean_logs[:, paths]
        shifts = self._lean * _LEANS[:, None] * harm
        self._lean_logs[:, paths] = after = before + shifts * (normals - shifts / 2)
        self.weights[paths] *= np.exp(np.logaddexp.reduce(before) - np.logaddexp.reduce(after))
        return normals

    def _scores(
        self, paths: Integers, kind: int, strength: float, harm: Floats | float = 0.0, downward: float = 0
    ) -> Floats:
        earlier = self._earlier[kind, paths]
        self._earlier[kind, paths] = earlier + 1
        scores, weights = stretched(self._leaning(paths, harm), earlier, strength)
        if downward:
            turned, more = stretched(-scores, earlier, downward)
            scores, weights = -turned, weights * more
        self.weights[paths] *= weights
        return scores

    def _waits(self, state: int, paths: Integers) -> Floats:
        law = self.states[state].waits
        if self.states[state].is_poisson:
            return -law.mean * scipy.special.log_ndtr(-self._leaning(paths, -1.0))
        # A very long wait would span too many changes of state.
        is_stretched = not (law.exponential_decay or self.leaving.any())
        scores = self._scores(paths, _WAIT, _HEAVY if is_stretched else 0, -1.0)
        waits = np.clip(law.draw(scores), 0, LARGEST * law.mean)
        self.controls[1, state, paths] += waits - law.mean
        return waits

    def _run_lengths(self, partition: Partition, paths: Integers) -> Floats:
        if partition.repeat is None:
            return np.full(paths.size, partition.size, dtype=float)
        hazards = scipy.special.log_ndtr(-self._scores(paths, _RUN, _LASTING))
        return 1 + np.floor(hazards / math.log(partition.repeat))

    def _fresh_amounts(self, state: int, law: Distribution, paths: Integers, copies: Floats | float) -> Floats:
        scores = self._scores(paths, _AMOUNT, _LIGHT if law.exponential_decay else _HEAVY, 0.7 * np.minimum(copies, 3))
        amounts = np.clip(law.draw(scores), 0, self._tops[state])
        if law.tail_index > 1:
            self.controls[0, state, paths] += copies * (amounts - law.mean)
        return amounts

    def _amounts(self, state: int, law: Distribution, paths: Integers) -> Floats:
        if not isinstance(partition := self.states[state].dependence, Partition):
            return self._fresh_amounts(state, law, paths, 1.0)
        amounts, left = self._runs[state]
        if (opening := paths[left[paths] == 0]).size:
            left[opening] = lengths = self._run_lengths(partition, opening)
            amounts[opening] = self._fresh_amounts(state, law, opening, lengths)
        left[paths] -= 1
        return amounts[paths]

    def stays(self, paths: Integers, states: Integers) -> Floats:
        """A stay is drawn once, with both tails stretched: a crisis may be rare, and it may be long."""
        if (new := np.isnan(self._stays[paths])).any():
            hazards = -scipy.special.log_ndtr(-self._scores(paths[new], _STAY, _LASTING, downward=_LIGHT))
            self._stays[paths[new]] = hazards / self.leaving[states[new]]
        return self._stays[paths]

    def record(self, step: Step, is_dated: Flags) -> None:
        """Takes note of a step. `is_dated` marks the paths on which it ends in the dated change."""
        moved = step.following != step.state
        if self.leaving.any():
            self._stays[step.paths] = np.where(moved, math.nan, self._stays[step.paths] - step.length)
        for state, places in self._groups(step.state):
            paths, lengths, claiming = step.paths[places], step.length[places], step.claiming[places]
            if self.states[state].is_poisson:
                self.controls[1, state, paths] += claiming - self.states[state].rate * lengths
            self._exposures[:, state, paths] += lengths, claiming
        moved &= ~is_dated
        self.controls[2, step.following[moved], step.paths[moved]] += 1
        self.controls[2, step.state[moved], step.paths[moved]] -= 1

    def final_controls(self, paths: Integers) -> Floats:
        controls, (times, claims) = self.controls[..., paths], self._exposures[..., paths]
        controls[2] -= self.environment.generator.T @ times + (self.chain.after_claim.T - np.eye(self.count)) @ claims
        return controls

    def remembers(self, step: Step) -> Flags:
        """Whether a run is under way in a state that can still come."""
        under_way = np.zeros(step.paths.size, dtype=bool)
        for state, (_, left) in self._runs.items():
            under_way |= (left[step.paths] > 0) & self.chain.reach[step.following, state]
        return under_way


def calibrated(weights: Floats, controls: Floats) -> Floats:
    """Probabilities close to the weights under which each row of controls has a mean of 0: the regression estimator."""
    rows = np.vstack([weights - 1, weights * controls])
    rows /= np.sqrt((rows**2).mean(axis=1, keepdims=True)) + 1e-300
    means = rows.mean(axis=1)
    rows -= means[:, None]
    variances, axes = np.linalg.eigh(rows @ rows.T / weights.size)
    gaps = means @ axes
    # A mean far from 0 shows that the sample lacks the events that would offset it.
    used = (gaps**2 * weights.size < _ABSURD**2 * variances) & (variances > 1e-9 * variances[-1])
    adjusted = weights * (1 - axes[:, used] @ (gaps[used] / variances[used]) @ rows)
    return adjusted / adjusted.sum()
