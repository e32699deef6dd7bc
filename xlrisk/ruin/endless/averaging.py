"""The mean of an answer over what claims share, when each draw's answer is costly.

The draws that are solved teach a guess, whose mean comes from a large sample. Each round solves new draws where it is
large or in doubt, and corrects that mean before the guess learns from them. So a poor guess costs only precision.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import scipy

from xlrisk.answer import Answer
from xlrisk.models.options import SamplingOptions
from xlrisk.models.processes.environment import Environment
from xlrisk.numerics.arrays import Floats, floats
from xlrisk.numerics.deadline import Allowance
from xlrisk.numerics.sampling import REPLICATES, mean_and_error
from xlrisk.ruin.accuracy import HURRIED, NEGLIGIBLE, OVERTIME, OWED_ERROR, is_owed_overtime, matters
from xlrisk.ruin.endless.guess import LEAST, Guess, anchors
from xlrisk.ruin.endless.pool import BLOCKS, Pool, systematic
from xlrisk.ruin.endless.rough import Rough
from xlrisk.ruin.endless.solving import is_enough
from xlrisk.ruin.endless.variants import Traits, Variant
from xlrisk.ruin.register import Declined

METHOD = "simulated common amounts and factors, with the process solved for each"

Solver = Callable[[Environment, Floats, int], Answer[Floats]]
"""From an environment, the absolute errors that don't matter, and a number for its seed."""

_FIRST_SCORES = floats([6.5, 5, 4, 3, 2, 1, 0, -1.5])  # of the loads of the first draws that are solved
# The draws that a round solves, and a standard error that will then do.
_ROUNDS = [(8, 0), (12, 0), (16, 0.002), (24, 0.004), (32, 0.006), (48, 0.007), *[(64, 0.008)] * 2, *[(96, 0.008)] * 8]
_KEPT_ROUNDS, _FEWEST_SOLVES = 5, 12
_LOOSE = 5  # times the goal, for values too small to be promised
_SAMPLE = (2**14, 2**22)  # the most draws and scores that a round chooses from
_MOST_SCENARIOS, _MOST_SCORES = 2**21, 2**28
_SCENARIOS_PER_SOLVE = 2**10
_LATE, _TOO_LATE = 0.7, OVERTIME + 1  # shares of the time allowed, which `scenarios` double
_SLACK = 5e-4  # an error in one draw's part of the mean, as a share of the mean
_ROOM = 0.005  # the most that further rounds make up for, of the solver's own errors
_TRUST = 4  # solved draws that the guess's own doubt is worth


class _Round(NamedTuple):
    """Its estimate over its own sample. The solver's errors are `slips`, of no known sign, and `grid_errors`."""

    traits: Traits
    values: Floats
    foreseen_variances: Floats
    variances: Floats
    slips: Floats
    grid_errors: Floats


def _count(most: int, most_scores: int, inputs: int) -> int:
    return min(most, 1 << (most_scores // inputs).bit_length() - 1)


def _excess(values: Floats, errors: Floats, goal: float) -> Floats:
    """Each error over its goal."""
    goals = np.where(matters(values), goal, np.where(values + 3 * errors > NEGLIGIBLE / 100, _LOOSE * goal, np.inf))
    return floats(errors / (goals * np.maximum(values, LEAST)))


class _Average:
    def __init__(
        self, variant: Variant, solver: Solver, size: int, is_ruin: bool, seed: tuple[int, ...], time: Allowance
    ) -> None:
        self.pool, self.guess, self.rounds = Pool(variant), Guess(is_ruin), list[_Round]()
        self._solver, self._seed, self._time = solver, seed, time
        self._generator, self._count = np.random.default_rng(seed), _count(*_SAMPLE, self.pool.inputs)
        self._calls, self._samples, self._exact = 0, 0, dict[Environment, Answer[Floats]]()
        self._means, self._noises, self._needs = np.zeros(size), np.zeros(size), np.ones(size)

    def _sample(self) -> tuple[Floats, Traits]:
        self._samples += 1
        return self.pool.sample(self._count, (*self._seed, 0, self._samples))

    def _solve(self, scores: Floats, traits: Traits, draw: int, weight: float) -> Floats:
        """Rows of values, and of their noise, slips and grid errors. They count by the weight."""
        environment = self.pool.variant.given(scores[:, draw])
        slack = (np.where(matters(self._means), 1, 2 * _LOOSE) * _SLACK * self._means + NEGLIGIBLE * 1e-4) / min(
            weight, 1
        )
        if (answer := self._exact.get(environment)) is None or not is_enough(answer, slack):
            if self._time.used > _TOO_LATE:
                raise Declined("with no horizon it would take too long. Use fewer states or parts, or give a horizon.")
            self._calls += 1
            answer = self._solver(environment, slack, self._calls)
            self.guess.add(traits, draw, answer.value, answer.errors)
        if isinstance(answer, Rough):
            return floats([answer.value, answer.errors, answer.bias, answer.grid_errors])
        self._exact[environment] = answer
        return floats([answer.value, 0 * answer.errors, answer.errors, 0 * answer.errors])

    def start(self) -> bool:
        """Solves draws of falling loads, and tells whether any draw needs solving."""
        scores, traits = self._sample()
        if not (draws := np.flatnonzero(self.guess.is_open(traits))[::-1]).size:
            return False
        closed, above = traits.weights @ (1 - self.guess.is_open(traits)), traits.weights[draws].cumsum()
        self._means += closed
        for place in np.unique(np.searchsorted(above[:-1], above[-1] * scipy.special.ndtr(-_FIRST_SCORES))):
            self._means = np.maximum(self._means, above[place] * self._solve(scores, traits, int(draws[place]), 1)[0])
        self.guess.learn(self._means)
        self._aim(scores, traits, np.add(*self.guess.with_doubts(traits)))
        return True

    def _aim(self, scores: Floats, traits: Traits, amounts: Floats) -> None:
        self.pool.aim(scores, traits.weights * (amounts[:, anchors(np.maximum(self._means, LEAST), 4)].T + LEAST))

    def _odds(self, guesses: Floats, doubts: Floats, is_open: Floats) -> Floats:
        """Of solving each draw, from their weighted guesses and doubts."""
        totals = np.maximum(guesses.sum(axis=0), LEAST)
        by_doubt = np.linalg.norm(doubts * (self._needs / np.maximum(doubts.sum(axis=0), LEAST)), axis=1)
        parts = zip((0.8, 0.15, 0.05), (by_doubt, guesses @ (self._needs / totals) * is_open, is_open), strict=True)
        odds = np.sum([share * part / (part.sum() or 1) for share, part in parts], axis=0) + 1e-30
        return floats(odds / odds.sum())

    def check(self, count: int) -> None:
        """One more round."""
        scores, traits = self._sample()
        guesses, doubts = self.guess.with_doubts(traits)
        self._aim(scores, traits, guesses + doubts)
        weights, is_open = traits.weights[:, None], self.guess.is_open(traits)
        guesses, doubts = weights * guesses, weights * np.hypot(doubts, self._noises * guesses * is_open[:, None])
        odds = self._odds(guesses, doubts, is_open)
        draws = systematic(odds, count, self._generator.random())
        ratios = traits.weights / odds
        solved = floats([ratios[draw] * self._solve(scores, traits, draw, ratios[draw]) for draw in draws])
        misses = solved[:, 0] - guesses[draws] / odds[draws, None]
        foreseen = (1 / odds) @ doubts**2
        variances = (np.square(misses).sum(axis=0) + _TRUST * foreseen) / (count + _TRUST) / count
        variances += odds[draws] @ misses**2 / count  # the sample is itself only a sample
        found, noises, *flaws = solved.mean(axis=0)
        values = guesses.sum(axis=0) + misses.mean(axis=0)
        self.rounds = [*self.rounds, _Round(traits, values, foreseen / count, variances, *flaws)][-_KEPT_ROUNDS:]
        self._noises = np.minimum(noises / (found + LEAST), 1)
        self._means = (self._means + found + traits.weights @ (1 - is_open)) / 2

    def learn(self, needs: Floats) -> None:
        self._needs = np.clip(needs / (needs.max() or 1), 0.03, 1)
        self.guess.learn(self._means)

    def combined(self, amounts: list[Floats], power: int = 1) -> Floats:
        """Over the last rounds, by weights that were fixed before their draws were solved."""
        variances = floats([one.foreseen_variances for one in self.rounds]) + LEAST**2
        shares = variances.min(axis=0) / variances
        return floats(((shares / shares.sum(axis=0)) ** power * amounts).sum(axis=0))

    @property
    def spread(self) -> Floats:
        return np.sqrt(self.combined([one.variances for one in self.rounds], 2))

    @property
    def slips(self) -> Floats:
        """The solver's errors that don't average out."""
        grid_errors = self.combined([one.grid_errors for one in self.rounds])
        return floats(np.hypot(self.combined([one.slips for one in self.rounds]), grid_errors))


def pool_mean(
    pool: Pool, amounts: Callable[[Traits], Floats], count: int, seed: tuple[int, ...]
) -> tuple[Floats, Floats]:
    """Of a row of amounts for each draw, with its error. The weights' known mean serves as a control."""

    def sums(replicate: int) -> Iterator[Floats]:
        for _, traits in pool.chunks(count // REPLICATES, (*seed, replicate)):
            yield floats([traits.weights, traits.weights**2]) @ np.column_stack([amounts(traits), traits.weights**0])

    firsts, seconds = floats([np.sum([*sums(replicate)], axis=0) for replicate in range(REPLICATES)]).swapaxes(0, 1)
    products = seconds.mean(axis=0) - firsts[:, -1].mean() * firsts.mean(axis=0) * REPLICATES / count
    return mean_and_error((firsts - np.outer(firsts[:, -1] - 1, products / products[-1]))[:, :-1])


def _solves_for(scenarios: int, most: int) -> list[tuple[int, float]]:
    if scenarios > most:
        raise Declined(f"so many scenarios would take too long. Use at most scenarios={most}.")
    ends = np.cumsum([count for count, _ in _ROUNDS])
    return [(count, 0) for count, _ in _ROUNDS[: max(int(ends.searchsorted(scenarios / _SCENARIOS_PER_SOLVE)), 3) + 1]]


def averaged(
    variant: Variant, solver: Solver, size: int, is_ruin: bool, options: SamplingOptions, number: int, share: float
) -> Answer[Floats]:
    """Of a solver's `size` values, with the estimates as they come, within a share of the time for a call.

    `number` keeps the draws of variants apart.
    """
    time, seed = Allowance(share * (2 if options.scenarios else 1)), (options.seed, number)
    most = _count(_MOST_SCENARIOS, _MOST_SCORES, variant.ranks.size)
    rounds = _solves_for(options.scenarios, most) if options.scenarios else _ROUNDS
    work, is_hurried = _Average(variant, solver, size, is_ruin, seed, time), False
    if not work.start():
        return Answer(np.ones(size), METHOD, np.full(size, 1e-4), _SAMPLE[0], options.seed)
    affordable = math.inf
    for turn, (count, goal) in enumerate(rounds):
        if turn > 2 and affordable < count:
            is_hurried, count = True, int(affordable)
            if count < _FEWEST_SOLVES:
                break
        before = time.used
        work.check(count)
        values = work.combined([one.values for one in work.rounds])
        spread = np.hypot(work.spread, np.minimum(work.slips, _ROOM * values))
        excess = _excess(values, spread, goal or 1e-9)
        if excess.max() <= 1:
            break
        limit = OVERTIME if options.scenarios or is_owed_overtime(values, spread, is_ruin) else _LATE
        affordable = count * (limit - time.used) / (time.used - before + 1e-9)
        work.learn(excess)
    correction = work.combined([one.values - one.traits.weights @ work.guess.of(one.traits) for one in work.rounds])
    count = max((options.scenarios or min(2**16, most // 8)) // (BLOCKS * REPLICATES), 1) * BLOCKS * REPLICATES
    while True:
        means, noise = pool_mean(work.pool, work.guess.of, count, (*seed, count))
        errors = np.linalg.norm([noise, work.spread, work.slips], axis=0)
        excess = np.minimum(_excess(means, noise, 0.002), noise / (work.spread / 2 + LEAST)).max()
        if (
            options.scenarios
            or excess <= 1
            or count == most
            or (count >= most // 8 and _excess(means, errors, OWED_ERROR).max() <= 1)
        ):
            break
        count = min(count * 4 if excess < 2 else count * 8, most)
    values = np.where(means + correction > 1e10 * LEAST, means + correction, 0)
    return Answer(values, METHOD, errors, count, options.seed, (HURRIED,) * is_hurried)
