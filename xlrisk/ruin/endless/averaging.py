"""The mean of an answer over what claims share, when each draw's answer is costly.

Many draws are sorted by the load of claims that they bring. A few are solved, and give a guess for all the others. A
second sample, drawn where the guess has its weight, corrects it: so a poor guess costs precision, and brings no bias.
"""

from collections.abc import Callable

import numpy as np

from xlrisk.answer import Answer
from xlrisk.models.options import SamplingOptions
from xlrisk.models.processes.environment import Environment
from xlrisk.numerics.arrays import Floats, Integers, floats
from xlrisk.numerics.sampling import REPLICATES, mean_and_error, sobol_normals
from xlrisk.numerics.scores import to_score
from xlrisk.ruin.endless.stretch import stretched
from xlrisk.ruin.endless.variants import Variant
from xlrisk.ruin.register import Declined

METHOD = "simulated common amounts and factors, with the process solved for each"

Solver = Callable[[Environment, Floats, int], Answer[Floats]]
"""From an environment, the absolute errors that don't matter, and a number that is new in each call."""

_POINTS, _MOST_SCORES = 2**19, 2**23
_POINTS_PER_CHECK = 2**10
_MOST_NODES = 48
_GUESS_TOLERANCE = 2e-3
_GOALS = ((16, 0.002), (32, 0.003), (64, 0.005), (128, 0.009), (256, 0.009), (512, np.inf))  # checks, and their aim
_PROMISED = 1e-7
_LEAST = 1e-300
_BINS = 2**12


class _Draws:
    """Sorted by load, with equal loads in one `bin`. A bin's `position` is the normal score of its load."""

    def __init__(self, variant: Variant, count: int, seed: tuple[int, ...]) -> None:
        size, parts = count // REPLICATES, []
        for replicate in range(REPLICATES):
            normals = np.hstack(list(sobol_normals(variant.ranks.size, size, (*seed, replicate))))
            scores, ratios = stretched(normals, variant.ranks[:, None], 1.0)
            weights = ratios.prod(axis=0)
            parts.append((scores, weights / weights.sum() / REPLICATES, variant.loads(scores)))
        self.scores, weights, loads = map(np.hstack, zip(*parts, strict=True))
        self.order = np.argsort(loads, kind="stable")
        self.order = self.order[weights[self.order] > _LEAST]
        self.weights, loads = weights[self.order], loads[self.order]
        firsts = np.flatnonzero(np.diff(loads, prepend=-1))
        masses = np.add.reduceat(self.weights, firsts)
        positions = to_score(masses.cumsum() - masses / 2, masses[::-1].cumsum()[::-1] - masses / 2)
        kept = np.flatnonzero(np.diff(np.floor(positions * _BINS), prepend=-np.inf) > 0)
        self.edges, self.positions = np.append(firsts[kept], loads.size), positions[kept]
        bins = np.repeat(np.arange(kept.size), np.diff(self.edges))
        self.replicates = np.bincount(self.order // size * kept.size + bins, self.weights, REPLICATES * kept.size)
        self.replicates = self.replicates.reshape(REPLICATES, -1)
        self.masses: Floats = self.replicates.sum(axis=0)

    def from_bin(self, place: int, fraction: float) -> Floats:
        """The draw at a fraction of a bin's mass."""
        members = slice(*self.edges[place : place + 2])
        sums = self.weights[members].cumsum()
        return self.scores[:, self.order[members][np.searchsorted(sums[:-1], fraction * sums[-1])]]


class _Average:
    def __init__(self, variant: Variant, solver: Solver, draws: _Draws, size: int) -> None:
        self.variant, self.solver, self.draws = variant, solver, draws
        self.slack, self.calls, self._exact = np.zeros(size), 0, dict[Environment, Answer[Floats]]()

    def solve(self, place: int, fraction: float) -> tuple[Floats, Floats]:
        """Values and their numerical errors. A simulation's noise shows in the spread of the checks instead."""
        environment = self.variant.given(self.draws.from_bin(place, fraction))
        if (answer := self._exact.get(environment)) is None:
            self.calls += 1
            answer = self.solver(environment, self.slack, self.calls)
        if answer.seed is not None:
            return answer.value, 0 * answer.value
        self._exact[environment] = answer
        return answer.value, answer.errors

    def fit(self) -> tuple[Integers, Floats]:
        """Bins, and the logarithms of their answers. The span in which a straight guess may miss most is halved."""
        positions, masses = self.draws.positions, self.draws.masses
        logs, misses = dict[int, Floats](), dict[int, Floats]()

        def add(place: int) -> None:
            logs[place] = np.log(np.maximum(self.solve(place, 0.5)[0], _LEAST))
            self.slack = np.maximum(self.slack, 1e-3 * masses[place:].sum() * np.exp(logs[place]))

        for place in dict.fromkeys(np.searchsorted(positions[:-1], [2, 0, 4, -2, -np.inf, np.inf]).tolist()):
            add(place)
        for _ in range(_MOST_NODES):
            nodes = sorted(logs)
            lefts, rights = np.array(nodes[:-1]), np.array(nodes[1:])
            if not (rights - lefts > 1).any():
                break
            rows = floats([logs[node] for node in nodes])
            spans = np.add.reduceat(masses, lefts)[:, None]
            doubts = np.minimum([misses.get(node, np.ones(rows.shape[1])) for node in nodes[:-1]], 1)
            highs, lows = np.exp(np.maximum(rows[1:], rows[:-1])), np.exp(np.minimum(rows[1:], rows[:-1]))
            stakes = spans * np.minimum(highs * doubts, highs - lows) / (spans * (highs + lows) / 2).sum(axis=0)
            stakes = np.where(rights - lefts > 1, stakes.max(axis=1), -1)
            if stakes.max() < _GUESS_TOLERANCE:
                break
            left, right = int(lefts[stakes.argmax()]), int(rights[stakes.argmax()])
            middle = np.searchsorted(positions, positions[[left, right]].mean())
            add(middle := int(np.clip(middle, left + 1, right - 1)))
            share = (positions[middle] - positions[left]) / (positions[right] - positions[left])
            misses[left] = misses[middle] = np.abs(logs[middle] - logs[left] - share * (logs[right] - logs[left])) / 2
        return np.array(sorted(logs)), floats([logs[node] for node in sorted(logs)])


def _point_count(variant: Variant, scenarios: int | None) -> int:
    most = 1 << (_MOST_SCORES // max(variant.ranks.size, 4)).bit_length() - 1
    if scenarios and scenarios > most:
        raise Declined(f"so many scenarios would take too long. Use at most scenarios={most}.")
    return max(scenarios or min(_POINTS, most), 64 * REPLICATES) // REPLICATES * REPLICATES


def averaged(variant: Variant, solver: Solver, size: int, options: SamplingOptions, number: int) -> Answer[Floats]:
    """Of a solver's `size` values, with the estimates as they come. `number` keeps the variants' draws apart."""
    count = _point_count(variant, options.scenarios)
    draws = _Draws(variant, count, (options.seed, number))
    average = _Average(variant, solver, draws, size)
    nodes, logs = average.fit()

    def guesses(positions: Floats, item: int) -> Floats:
        return np.exp(np.interp(positions, draws.positions[nodes], logs[:, item]))

    sums, chances = np.zeros((REPLICATES, size)), np.zeros(draws.masses.size)
    for item in range(size):
        guess = guesses(draws.positions, item)
        sums[:, item] = REPLICATES * draws.replicates @ guess
        # The next node's answer is a safeguard where the guess is far too low.
        bound = np.exp(logs[np.searchsorted(nodes, np.arange(guess.size)), item])
        chances += draws.masses * (4 * guess / (draws.masses @ guess) + bound / (draws.masses @ bound)) / (5 * size)
    guess, noise = mean_and_error(sums)
    generator, cumulative = np.random.default_rng((options.seed, number)), chances.cumsum()
    goals = ((max(count // _POINTS_PER_CHECK, 16), np.inf),) if options.scenarios else _GOALS
    misses, slips = list[Floats](), list[Floats]()
    for checks, goal in goals:
        for place in np.searchsorted(cumulative[:-1], generator.random(checks - len(misses)) * cumulative[-1]).tolist():
            values, errors = average.solve(place, generator.random())
            own = floats([guesses(draws.positions[place], item) for item in range(size)])
            misses.append((values - own) * draws.masses[place] / chances[place])
            slips.append(errors * draws.masses[place] / chances[place])
        correction, spread = mean_and_error(floats(misses))
        values = np.maximum(guess + correction, 0)
        if (spread <= np.maximum(goal * values, noise / 2))[values >= min(_PROMISED, values.max())].all():
            break
    errors = np.linalg.norm([noise, spread, np.mean(slips, axis=0)], axis=0)
    return Answer(np.where(values > 1e10 * _LEAST, values, 0), METHOD, errors, count, options.seed)
