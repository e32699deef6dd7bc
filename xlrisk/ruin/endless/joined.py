"""The answer with no horizon from simulated excursions, for claims that are independent or come in runs."""

import math

import numpy as np

from xlrisk.answer import Answer
from xlrisk.models.options import SamplingOptions
from xlrisk.models.processes.environment import Environment
from xlrisk.numerics.arrays import Floats, floats
from xlrisk.numerics.cache import cached
from xlrisk.numerics.sampling import REPLICATES, mean_and_error
from xlrisk.ruin.accuracy import holds_where_it_matters
from xlrisk.ruin.endless.chain import Chain
from xlrisk.ruin.endless.excursions import Excursions, excursions, mean_events, money_unit
from xlrisk.ruin.endless.grid import Grid
from xlrisk.ruin.endless.levels import RUIN, Equation, long_run, seen_reach
from xlrisk.ruin.red.finiteness import no_profit, too_near
from xlrisk.ruin.register import Declined

METHOD = "simulated excursions, joined by a renewal equation"

# Events simulated, and a standard error that will then do.
_GOALS = ((2.5e5, 0.002), (2e6, 0.005), (1.2e7, math.inf))
_HOPELESS = 0.06
_ROUGH_WORK = 1e5
_MOST_WORK = 6e7
_FEWEST, _MOST = 2**7, 2**17  # excursions in a replicate
_SPACING, _ROUGH_SPACING = 0.03, 0.05
_TOP = 1e4  # over the capital, and over this many excursions' losses
_CLEAR_PROFIT = 8  # standard errors

_kept_excursions = cached(excursions)


class _Plan:
    """The starts that are simulated, and the weight of each in the answer."""

    def __init__(self, environment: Environment, seed: tuple[int, ...], is_kept: bool = True) -> None:
        self._draw = _kept_excursions if is_kept else excursions
        self.environment, self.seed, self.chain = environment, seed, Chain(environment)
        self.starts: list[int | None] = [*self.chain.fresh_starts]
        self.weights = floats(environment.initial)[self.chain.fresh_starts]
        if environment.dated or np.count_nonzero(self.weights) < np.count_nonzero(environment.initial):
            self.starts, self.weights = [*self.starts, None], np.append(0 * self.weights, 1)
        self.events = floats([mean_events(environment, start) for start in self.starts])

    def of_sizes(self, sizes: list[int]) -> list[Excursions]:
        samples = [self._draw(self.environment, *pair, self.seed) for pair in zip(self.starts, sizes, strict=True)]
        fresh = self.chain.fresh_starts
        seen = seen_reach(samples)[: len(fresh), : len(fresh)]
        if (seen != self.chain.reach[np.ix_(fresh, fresh)]).any():
            raise Declined("a change of state is too rare to simulate. Leave it out, or give a horizon.")
        return samples

    def for_work(self, work: float) -> list[Excursions]:
        cost = max(len(self.environment.states) / 3, 1)
        sizes = np.clip(work / (cost * REPLICATES * self.events * self.events.size), _FEWEST, _MOST)
        return self.of_sizes([2 ** round(math.log2(size)) for size in sizes])

    def for_scenarios(self, scenarios: int) -> list[Excursions]:
        size, most = scenarios // (REPLICATES * self.events.size), _MOST_WORK / (REPLICATES * self.events.sum())
        if size > (most := int(min(most, 2 * _MOST))):
            allowed = most * REPLICATES * self.events.size
            raise Declined(f"so many scenarios would take too long. Use at most scenarios={allowed}.")
        return self.of_sizes([max(size // 4 * 4, _FEWEST)] * self.events.size)

    def answer(self, samples: list[Excursions], capitals: Floats, order: int, spacing: float) -> Answer[Floats]:
        """The error adds to the standard error half the change from a grid that is coarser and ends sooner."""
        unit = money_unit(self.environment)
        if order != RUIN and not (gain := _least_gain(samples)) > 0:
            raise no_profit(order) if gain else too_near()
        typical = max(float(np.median(np.abs(sample.losses[0]))) for sample in samples)
        top = _TOP * max(capitals[-1], _TOP * max(typical, unit))
        grid, coarse = (Grid(unit, capitals[-1], top / k**6, k * spacing, order == RUIN) for k in (1, 1.5))
        equation, stencils = Equation(samples, grid, order), grid.stencils(capitals)
        values = stencils.of(self.weights @ equation.values)
        _, noise = mean_and_error(floats([stencils.of(self.weights @ one) for one in equation.deviations()]))
        rough = coarse.stencils(capitals).of(self.weights @ Equation(samples, coarse, order).values)
        errors, count = np.hypot(noise, (values - rough) / 2), sum(sample.chances.size for sample in samples)
        return Answer(np.clip(values, 0, 1 if order == RUIN else None), METHOD, errors, count, self.seed[0])


def _least_gain(samples: list[Excursions]) -> float:
    gains, errors = mean_and_error(long_run(samples).gains)
    return float(np.where(np.abs(gains) > _CLEAR_PROFIT * errors, gains, 0).min())


def least_gain(environment: Environment, seed: int) -> float:
    """Of an excursion in the worst closed class, or 0 if its sign is not clear. It serves where no formula does."""
    return _least_gain(_Plan(environment, (seed, 0)).for_work(_GOALS[0][0]))


def roughly_joined(environment: Environment, capitals: Floats, order: int, seed: tuple[int, ...]) -> Answer[Floats]:
    """One of many answers that are averaged."""
    plan = _Plan(environment, seed, is_kept=False)
    return plan.answer(plan.for_work(_ROUGH_WORK), capitals, order, _ROUGH_SPACING)


def joined(
    environment: Environment, capitals: Floats, order: int, options: SamplingOptions, number: int
) -> Answer[Floats]:
    """At increasing capitals, with the estimates as they come. `number` keeps the draws of variants apart."""
    plan = _Plan(environment, (options.seed, number))
    if options.scenarios:
        return plan.answer(plan.for_scenarios(options.scenarios), capitals, order, _SPACING)
    for work, goal in _GOALS:
        answer = plan.answer(plan.for_work(work), capitals, order, _SPACING)
        is_hopeless = answer.errors * math.sqrt(work / _GOALS[-1][0]) > _HOPELESS * answer.value
        is_done = (answer.errors <= goal * answer.value) | (is_hopeless & (work > _GOALS[0][0]))
        if holds_where_it_matters(is_done, answer.value):
            break
    return answer
