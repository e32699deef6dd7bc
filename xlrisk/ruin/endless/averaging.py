"""The mean of an answer over what claims share, when each draw's answer is costly.

Many draws are sorted by the load of claims that they bring. A few are solved, and give a guess for all the others. A
second sample, drawn where the guess is large or in doubt, corrects it. So a poor guess costs only precision.
"""

from collections.abc import Callable, Sequence

import numpy as np

from xlrisk.answer import Answer
from xlrisk.models.options import SamplingOptions
from xlrisk.models.processes.environment import Environment
from xlrisk.numerics.arrays import Floats, Integers, floats
from xlrisk.numerics.deadline import Allowance
from xlrisk.numerics.sampling import REPLICATES, mean_and_error
from xlrisk.ruin.accuracy import holds_where_it_matters
from xlrisk.ruin.endless.pool import Pool
from xlrisk.ruin.endless.variants import Variant
from xlrisk.ruin.register import Declined

METHOD = "simulated common amounts and factors, with the process solved for each"

Solver = Callable[[Environment, Floats, int], Answer[Floats]]
"""From an environment, the absolute errors that don't matter, and a number for its seed."""

_POOLS = ((2**19, 2**23), (2**20, 2**25))  # the most draws and scores in the first pool, and in one for hard cases
_POOL_GOAL = 0.008
_MOST_CHECKS = 1024
_FIRST_POSITIONS = (2, 0, 4, -2, -np.inf, np.inf)
_MOST_NODES = 48
_GUESS_TOLERANCE = 2e-3
# Checks, and a standard error that will then do.
_GOALS = [(16, 0.002), (32, 0.004), (64, 0.006), (128, 0.008), (256, 0.008), (512, np.inf)]
_LATE, _TOO_LATE = 0.5, 1.5  # shares of the time allowed
_HURRIED = "The run was cut short to save time, so another machine may give another estimate for this seed."
_LEAST = 1e-150
_BIAS = 0.25  # of a short simulation, in its standard errors: the most that was seen
_CHECKS_PER_TERM = 5
_CAUTION = 1.5  # checks that are taken to have met the guess's whole doubt


class _Guess:
    """Logarithms of the answer that are straight between solved bins. The span in most doubt is halved, in turn."""

    def __init__(self, variant: Variant, solver: Solver, pool: Pool, size: int, time: Allowance) -> None:
        self.variant, self.solver, self.pool, self.time = variant, solver, pool, time
        self._slack, self._calls, self._exact = np.zeros(size), 0, dict[Environment, Answer[Floats]]()
        self._logs, self._misses = dict[int, Floats](), dict[int, Floats]()
        for place in dict.fromkeys(np.searchsorted(pool.positions[:-1], _FIRST_POSITIONS).tolist()):
            self._add(place)
        while len(self._logs) < _MOST_NODES and self._halve():
            pass

    def solve(self, draw: int) -> tuple[Floats, Floats]:
        """Values and their errors that don't average out. A simulation's noise shows in the spread of the checks."""
        environment = self.variant.given(self.pool.scores(draw))
        if (answer := self._exact.get(environment)) is None:
            if self.time.used > _TOO_LATE:
                raise Declined("with no horizon it would take too long. Use fewer states or parts, or give a horizon.")
            self._calls += 1
            answer = self.solver(environment, self._slack, self._calls)
        if answer.seed is not None:
            return answer.value, _BIAS * answer.errors
        self._exact[environment] = answer
        return answer.value, answer.errors

    def _add(self, place: int) -> None:
        values = np.maximum(self.solve(self.pool.typical(place))[0], _LEAST)
        self._logs[place] = np.log(values)
        self._slack = np.maximum(self._slack, 1e-3 * self.pool.masses[place:].sum() * values)

    def _spans(self) -> tuple[Integers, Floats, Floats]:
        """The solved bins, their answers, and how far a guess may miss between each and the next."""
        nodes = sorted(self._logs)
        values = np.exp([self._logs[node] for node in nodes])
        shares = np.minimum([self._misses.get(node, np.ones(values.shape[1])) for node in nodes], 1)
        later = np.vstack([values[1:], values[-1:]])
        return np.array(nodes), values, np.minimum(np.maximum(values, later) * shares, np.abs(later - values))

    def _halve(self) -> bool:
        (nodes, values, doubts), positions, logs = self._spans(), self.pool.positions, self._logs
        masses = np.add.reduceat(self.pool.masses, nodes)
        stakes = (masses[:, None] * doubts / (masses @ values)).max(axis=1) * (np.diff(nodes, append=0) > 1)
        if stakes.max() < _GUESS_TOLERANCE:
            return False
        left, right = nodes[stakes.argmax() :][:2].tolist()
        middle = int(np.clip(np.searchsorted(positions, positions[[left, right]].mean()), left + 1, right - 1))
        self._add(middle)
        share = (positions[middle] - positions[left]) / (positions[right] - positions[left])
        miss = np.abs(logs[middle] - logs[left] - share * (logs[right] - logs[left]))
        self._misses[left] = self._misses[middle] = miss / 2
        return True

    def by_bin(self) -> tuple[Floats, Floats]:
        """The guess and its doubt, with a row for each value."""
        (nodes, values, doubts), positions = self._spans(), self.pool.positions
        guesses = np.exp([np.interp(positions, positions[nodes], column) for column in np.log(values.T)])
        spread = doubts.repeat(np.diff(nodes, append=positions.size), axis=0)
        spread[nodes[1:]] = np.maximum(doubts[1:], doubts[:-1])
        spread[nodes[self.pool.is_plain[nodes]]] = 0
        return guesses, spread.T + 1e-9 * guesses


def _corrected(guesses: Floats, found: Floats, replicates: Floats) -> Floats:
    """The mean and its errors from the checks and from the pool, by regression on the guess times each term.

    `guesses` has those products at each check, and `replicates` their means over the pool.
    """
    count, terms = guesses[:, 0].sum() ** 2 / (guesses[:, 0] @ guesses[:, 0]), guesses.shape[1]
    used = terms if terms > 1 and count >= _CHECKS_PER_TERM * terms else 0
    rows = np.column_stack([np.ones(len(found)), guesses[:, :used] - replicates[:, :used].mean(axis=0)])
    inverse, misses = np.linalg.pinv(rows, rcond=1e-7), found - guesses[:, 0]
    slopes = inverse @ misses
    # Each residual is that of a fit without its own check, which keeps the error honest for few checks.
    residuals = (misses - rows @ slopes) / np.maximum(1 - np.einsum("ij,ji->i", rows, inverse), 1e-6)
    _, noise = mean_and_error(replicates[:, 0] + replicates[:, :used] @ slopes[1:])
    return floats([replicates[:, 0].mean() + slopes[0], np.linalg.norm(inverse[0] * residuals), noise])


def _estimate(guess: _Guess, seed: tuple[int, ...], goals: Sequence[tuple[int, float]]) -> Floats:
    """Rows of values, of their whole errors, and of the errors that the pool alone causes."""
    pool, (guesses, doubts) = guess.pool, guess.by_bin()
    scales = guesses @ pool.masses
    guesses /= scales[:, None]
    odds = (0.6 * guesses + 0.4 * doubts / (doubts @ pool.masses)[:, None]).mean(axis=0)
    replicates, cumulative = REPLICATES * (pool.sums @ guesses.T).T, (odds * pool.masses).cumsum()
    generator, checks = np.random.default_rng(seed), list[tuple[Floats, Floats, Floats]]()
    for wanted, goal in goals:
        for place in np.searchsorted(cumulative[:-1], generator.random(wanted - len(checks))).tolist():
            draw = pool.in_bin(place, generator.random())
            values, errors = floats(guess.solve(draw)) / scales / odds[place]
            checks.append((np.outer(guesses[:, place] / odds[place], floats([*pool.terms(draw)])), values, errors))
        expected, found, slips = (floats(part).swapaxes(0, 1) for part in zip(*checks, strict=True))
        values, spread, noise = floats(list(map(_corrected, expected, found, replicates))).T * scales
        # A few checks may all miss the places where the guess is off.
        spread = np.hypot(spread, _CAUTION * doubts @ pool.masses / wanted)
        if holds_where_it_matters(spread <= np.maximum(goal * values, noise / 2), values) or guess.time.used > _LATE:
            break
    return floats([values, np.linalg.norm([noise, spread, slips.mean(axis=1) * scales], axis=0), noise])


def averaged(
    variant: Variant, solver: Solver, size: int, options: SamplingOptions, number: int, share: float
) -> Answer[Floats]:
    """Of a solver's `size` values, with the estimates as they come, within a share of the time for a call.

    `number` keeps the draws of variants apart.
    """
    time = Allowance(share)
    counts = [min(draws, 1 << (scores // variant.ranks.size).bit_length() - 1) for draws, scores in _POOLS]
    goals, seed = _GOALS, (options.seed, number)
    if options.scenarios:
        if options.scenarios > counts[-1]:
            raise Declined(f"so many scenarios would take too long. Use at most scenarios={counts[-1]}.")
        goals = [(max(_MOST_CHECKS * options.scenarios // counts[-1], 32), np.inf)]
        counts = [max(options.scenarios // 128 * 128, 2**10)]
    sensitivities = variant.sensitivities(lambda environment: solver(environment, np.zeros(size), 0).value)
    for count in counts:
        guess = _Guess(variant, solver, Pool(variant, sensitivities, count, seed), size, time)
        values, errors, noise = _estimate(guess, seed, goals)
        if holds_where_it_matters(noise <= _POOL_GOAL * values, values) or time.used > _LATE:
            break
    notes = (_HURRIED,) if time.used > _LATE and not options.scenarios else ()
    return Answer(np.where(values > 1e10 * _LEAST, values, 0), METHOD, errors, count, options.seed, notes)
