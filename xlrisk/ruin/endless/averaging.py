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
from xlrisk.numerics.sampling import REPLICATES, mean_and_error
from xlrisk.ruin.endless.pool import Pool
from xlrisk.ruin.endless.variants import Variant
from xlrisk.ruin.register import Declined

METHOD = "simulated common amounts and factors, with the process solved for each"

Solver = Callable[[Environment, Floats, int], Answer[Floats]]
"""From an environment, the absolute errors that don't matter, and a number that is new in each call."""

_POINTS, _MOST_SCORES = 2**19, 2**24
_POINTS_PER_CHECK = 2**10
_MOST_NODES = 48
_GUESS_TOLERANCE = 2e-3
_GOALS = ((16, 0.002), (32, 0.003), (64, 0.005), (128, 0.009), (256, 0.009), (512, np.inf))  # checks, and their aim
_PROMISED = 1e-7
_LEAST = 1e-150
_CHECKS_PER_TERM = 5


class _Average:
    def __init__(self, variant: Variant, solver: Solver, pool: Pool, size: int) -> None:
        self.variant, self.solver, self.pool = variant, solver, pool
        self.slack, self.calls, self._exact = np.zeros(size), 0, dict[Environment, Answer[Floats]]()

    def solve(self, draw: int) -> tuple[Floats, Floats]:
        """Values and their numerical errors. A simulation's noise shows in the spread of the checks instead."""
        environment = self.variant.given(self.pool.scores(draw))
        if (answer := self._exact.get(environment)) is None:
            self.calls += 1
            answer = self.solver(environment, self.slack, self.calls)
        if answer.seed is not None:
            return answer.value, 0 * answer.value
        self._exact[environment] = answer
        return answer.value, answer.errors

    def fit(self) -> tuple[Integers, Floats]:
        """Bins, and the logarithms of their answers. The span in which a straight guess may miss most is halved."""
        positions, masses = self.pool.positions, self.pool.masses
        logs, misses = dict[int, Floats](), dict[int, Floats]()

        def add(place: int) -> None:
            logs[place] = np.log(np.maximum(self.solve(self.pool.typical(place))[0], _LEAST))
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
    most = 1 << (_MOST_SCORES // max(variant.ranks.size, 8)).bit_length() - 1
    if scenarios and scenarios > most:
        raise Declined(f"so many scenarios would take too long. Use at most scenarios={most}.")
    return max(scenarios or min(_POINTS, most), 64 * REPLICATES) // 128 * 128


def _corrected(guesses: Floats, found: Floats, replicates: Floats) -> Floats:
    """The mean and its errors from the checks and from the pool, by regression on the guess times each term.

    `guesses` has those products at each check, and `replicates` their means over the pool.
    """
    used = guesses.shape[1] if len(found) >= _CHECKS_PER_TERM * guesses.shape[1] else 1
    rows = np.column_stack([np.ones(len(found)), guesses[:, :used] - replicates[:, :used].mean(axis=0)])
    inverse, misses = np.linalg.pinv(rows, rcond=1e-7), found - guesses[:, 0]
    slopes = inverse @ misses
    # Each residual is that of a fit without its own check, which keeps the error honest for few checks.
    residuals = (misses - rows @ slopes) / np.maximum(1 - np.einsum("ij,ji->i", rows, inverse), 0.1)
    _, noise = mean_and_error(replicates[:, 0] + replicates[:, :used] @ slopes[1:])
    return floats([replicates[:, 0].mean() + slopes[0], np.linalg.norm(inverse[0] * residuals), noise])


def averaged(variant: Variant, solver: Solver, size: int, options: SamplingOptions, number: int) -> Answer[Floats]:
    """Of a solver's `size` values, with the estimates as they come. `number` keeps the variants' draws apart."""
    count = _point_count(variant, options.scenarios)
    pool = Pool(variant, count, (options.seed, number))
    average = _Average(variant, solver, pool, size)
    nodes, logs = average.fit()
    guesses = np.exp([np.interp(pool.positions, pool.positions[nodes], column) for column in logs.T])
    # The next node's answer is a safeguard where the guess is far too low.
    bounds = np.exp(logs[np.searchsorted(nodes, np.arange(pool.masses.size))]).T
    scales = guesses @ pool.masses
    guesses /= scales[:, None]
    odds = (0.8 * guesses + 0.2 * bounds / (bounds @ pool.masses)[:, None]).mean(axis=0)
    replicates, cumulative = REPLICATES * (pool.sums @ guesses.T).T, (odds * pool.masses).cumsum()
    generator, checks = np.random.default_rng((options.seed, number)), list[tuple[Floats, Floats, Floats]]()
    goals = ((max(count // _POINTS_PER_CHECK, 16), np.inf),) if options.scenarios else _GOALS
    for wanted, goal in goals:
        for place in np.searchsorted(cumulative[:-1], generator.random(wanted - len(checks))).tolist():
            draw = pool.in_bin(place, generator.random())
            values, errors = floats(average.solve(draw)) / scales / odds[place]
            checks.append((np.outer(guesses[:, place] / odds[place], pool.terms[:, draw]), values, errors))
        expected, found, slips = (floats(part).swapaxes(0, 1) for part in zip(*checks, strict=True))
        values, spread, noise = floats(list(map(_corrected, expected, found, replicates))).T * scales
        if (spread <= np.maximum(goal * values, noise / 2))[values >= min(_PROMISED, values.max())].all():
            break
    errors = np.linalg.norm([noise, spread, slips.mean(axis=1) * scales], axis=0)
    return Answer(np.where(values > 1e10 * _LEAST, values, 0), METHOD, errors, count, options.seed)
