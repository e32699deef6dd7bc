"""A growing sample of excursions from each start, and the answer that it gives."""

import math

import numpy as np

from xlrisk.answer import Answer
from xlrisk.models.processes.environment import Environment
from xlrisk.numerics.arrays import Floats, floats
from xlrisk.numerics.cache import cached
from xlrisk.numerics.sampling import REPLICATES, mean_and_error
from xlrisk.ruin.accuracy import matters
from xlrisk.ruin.endless.chain import Chain
from xlrisk.ruin.endless.excursions import Excursions, Source, money_unit
from xlrisk.ruin.endless.grid import Grid, Stencils
from xlrisk.ruin.endless.levels import RUIN, Equation, long_run, seen_reach
from xlrisk.ruin.endless.proposal import SLOTS, Aim
from xlrisk.ruin.red.finiteness import no_profit, too_near
from xlrisk.ruin.register import Declined

METHOD = "simulated excursions, joined by a renewal equation"

# Work is counted in simulated events.
FIRST_WORK = 2.5e5
_MOST_WORK, _MOST_UNCLEAR_WORK = 6e7, 1e6
_FEWEST, _MOST = 2**7, 2**17  # excursions in a replicate
_SPACING, _COARSE = 0.03, 1.5
_TOP = 1e4  # over the capital, and over this many excursions' losses
_CLEAR_PROFIT, _THINNEST = 8, 1e-5  # in standard errors, and over a typical loss: the grid resolves no less
_OVERFIT = 1.5

_kept_source, _kept_excursions = cached(Source), cached(Source.excursions)


class Plan:
    """The starts that are simulated, and the weight of each in the answer.

    A plan that is used once keeps nothing in the cache. One that is `like` another takes over what that has learnt.
    """

    def __init__(
        self,
        environment: Environment,
        capitals: Floats,
        order: int,
        seed: tuple[int, ...],
        is_kept: bool = True,
        like: "Plan | None" = None,
    ) -> None:
        source, self._draw = (_kept_source, _kept_excursions) if is_kept else (Source, Source.excursions)
        self.environment, self.capitals, self.order, self.seed = environment, capitals, order, seed
        self.chain = Chain(environment)
        self.starts: list[int | None] = [*self.chain.fresh_starts]
        self.weights = floats(environment.initial)[self.chain.fresh_starts]
        if environment.dated or np.count_nonzero(self.weights) < np.count_nonzero(environment.initial):
            self.starts, self.weights = [*self.starts, None], np.append(0 * self.weights, 1)
        aim = Aim.of(capitals, money_unit(environment), order)
        like = like if like and like.starts == self.starts else None
        trials = [one.trial for one in like.sources] if like else [None] * len(self.starts)
        self.sources: list[Source] = [
            source(environment, start, aim, trial) for start, trial in zip(self.starts, trials, strict=True)
        ]
        self.events = floats([one.trial.events for one in self.sources])
        self.needs: Floats = like.needs if like else 1 / self.events
        self.samples, self._rounds = list[Excursions](), 0
        self.grid_errors = np.zeros(capitals.size)

    @property
    def sizes(self) -> Floats:
        return floats([sample.chances.shape[1] for sample in self.samples] or 0 * self.events)

    @property
    def work(self) -> float:
        return float(self.sizes @ self._costs)

    @property
    def _costs(self) -> Floats:
        return max(len(self.environment.states) / 6, 1) * REPLICATES * self.events

    def _add(self, sizes: list[int]) -> None:
        self._rounds += 1
        for place, (source, size) in enumerate(zip(self.sources, sizes, strict=True)):
            if place == len(self.samples):
                self.samples.append(self._draw(source, size, (*self.seed, self._rounds)))
            elif size:
                self.samples[place] = self.samples[place].plus(self._draw(source, size, (*self.seed, self._rounds)))
        fresh = self.chain.fresh_starts
        if (seen_reach(self.samples)[: len(fresh), : len(fresh)] != self.chain.reach[np.ix_(fresh, fresh)]).any():
            raise Declined("a change of state is too rare to simulate. Leave it out, or give a horizon.")

    def grow_to(self, work: float) -> bool:
        """Adds excursions where they are needed most, and tells whether there was room for any."""
        wanted = np.minimum(self.needs * work / (self.needs @ self._costs), _MOST) - self.sizes
        wanted = np.maximum(wanted, 0 if self.samples else _FEWEST)
        sizes = [
            _round(size) if size >= max(_FEWEST, old / 8) else 0 for size, old in zip(wanted, self.sizes, strict=True)
        ]
        self._add(sizes)
        return any(sizes)

    def grow_until_clear(self, work: float) -> None:
        """To that work, and beyond it while noise hides a profit. For ruin, it need not be clear of the noise."""
        self.grow_to(work)
        while not _least_gain(self.samples) and self.work < _MOST_UNCLEAR_WORK:
            is_profitable = self.order == RUIN and (long_run(self.samples).gains.mean(axis=0) > 0).all()
            if is_profitable or not self.grow_to(3 * self.work):
                break

    def renew(self, work: float) -> None:
        self.samples = []
        self.grow_until_clear(work)

    def take(self, scenarios: int) -> None:
        size, most = scenarios // (REPLICATES * self.events.size), _MOST_WORK / (REPLICATES * self.events.sum())
        if size > (most := int(min(most, 2 * _MOST))):
            allowed = most * REPLICATES * self.events.size
            raise Declined(f"so many scenarios would take too long. Use at most scenarios={allowed}.")
        self._add([max(size // SLOTS * SLOTS, _FEWEST)] * self.events.size)

    def _values(self, coarseness: float) -> tuple[Floats, Equation, Stencils]:
        unit, highest = money_unit(self.environment), self.capitals[-1]
        typical = max(map(_typical_loss, self.samples))
        top = _TOP * max(highest, _TOP * max(typical, unit)) / coarseness**6
        grid = Grid(unit, highest, top, coarseness * _SPACING, self.order == RUIN)
        equation, stencils = Equation(self.samples, grid, self.order), grid.stencils(self.capitals)
        return stencils.of(self.weights @ equation.values), equation, stencils

    def answer(self) -> Answer[Floats]:
        """The error also holds half the change from a grid that is coarser and ends sooner."""
        if self.order != RUIN and not (gain := _least_gain(self.samples)) > 0:
            raise no_profit(self.order) if gain else too_near()
        values, (coarse, equation, stencils) = self._values(1)[0], self._values(_COARSE)
        moves = floats([[stencils.of(self.weights @ one) for one in row] for row in equation.deviations()])
        shares = np.nan_to_num(moves.std(axis=0) / values)[:, matters(values)].max(axis=1)
        self.needs = (shares + 0.03 * shares.max() + 1e-12) * np.sqrt(self.sizes / self.events)
        self.grid_errors = (values - coarse) / 2
        offsets, noises = mean_and_error(moves.sum(axis=1))
        # Short replicates overfit their controls. That shrinks their spread about as much as it moves their mean.
        noises *= 1 + _OVERFIT * np.fmin(np.abs(offsets / values), 1)
        values, scenarios = np.clip(values, 0, 1 if self.order == RUIN else None), REPLICATES * int(self.sizes.sum())
        return Answer(values, METHOD, np.hypot(noises, self.grid_errors), scenarios, self.seed[0])


def _round(size: float) -> int:
    """To a power of two, which suits Sobol points, or half as much again."""
    power = 2 ** math.floor(math.log2(size))
    return power * round(2 * size / power) // 2


def _typical_loss(sample: Excursions) -> float:
    return float(np.median(np.abs(sample.losses[0])))


def _least_gain(samples: list[Excursions]) -> float:
    gains, errors = mean_and_error(long_run(samples).gains)
    is_clear = np.abs(gains) > np.maximum(_CLEAR_PROFIT * errors, _THINNEST * min(map(_typical_loss, samples)))
    return float(np.where(is_clear, gains, 0).min())


def least_gain(environment: Environment, seed: int) -> float:
    """Of an excursion in the worst closed class, or 0 if its sign is not clear. It serves where no formula does."""
    plan = Plan(environment, np.zeros(1), RUIN, (seed, 0))
    plan.grow_to(FIRST_WORK)
    return _least_gain(plan.samples)
