"""The answer with no horizon from simulated excursions, for claims that are independent or come in runs."""

import math

import numpy as np

from xlrisk.answer import Answer
from xlrisk.models.options import SamplingOptions
from xlrisk.models.processes.environment import Environment
from xlrisk.numerics.arrays import Floats, floats
from xlrisk.numerics.cache import cached
from xlrisk.numerics.sampling import REPLICATES, mean_and_error
from xlrisk.ruin.accuracy import OWED_ERROR, is_owed_overtime, matters
from xlrisk.ruin.endless.chain import Chain
from xlrisk.ruin.endless.excursions import Excursions, Source, money_unit
from xlrisk.ruin.endless.grid import Grid, Stencils
from xlrisk.ruin.endless.levels import RUIN, Equation, long_run, seen_reach
from xlrisk.ruin.endless.proposal import SLOTS, Aim
from xlrisk.ruin.red.finiteness import no_profit, too_near
from xlrisk.ruin.register import Declined

METHOD = "simulated excursions, joined by a renewal equation"

# Events simulated, and a standard error that will then do.
_GOALS = ((2.5e5, 0.002), (1.5e6, 0.006))
_LAST_GOAL, _AIM = OWED_ERROR, 0.0075
_PATIENCE, _OVERTIME = 5e7, 3e8
_HOPELESS = 0.1
_ROUGH_WORK, _ROUGH_GOAL, _MOST_ROUGH_WORK = 3e4, 0.03, 4e5
_MOST_WORK, _MOST_UNCLEAR_WORK = 6e7, 1e6
_FEWEST, _MOST = 2**7, 2**17  # excursions in a replicate
_SPACING, _ROUGH_SPACING = 0.03, 0.05
_TOP = 1e4  # over the capital, and over this many excursions' losses
_CLEAR_PROFIT, _THINNEST = 8, 1e-5  # in standard errors, and over a typical loss: the grid resolves no less

_kept_source, _kept_excursions = cached(Source), cached(Source.excursions)


class _Plan:
    """The starts that are simulated, and the weight of each in the answer."""

    def __init__(
        self, environment: Environment, capitals: Floats, order: int, seed: tuple[int, ...], is_kept: bool = True
    ) -> None:
        source, self._draw = (_kept_source, _kept_excursions) if is_kept else (Source, Source.excursions)
        self.environment, self.capitals, self.order, self.seed = environment, capitals, order, seed
        self.chain = Chain(environment)
        self.starts: list[int | None] = [*self.chain.fresh_starts]
        self.weights = floats(environment.initial)[self.chain.fresh_starts]
        if environment.dated or np.count_nonzero(self.weights) < np.count_nonzero(environment.initial):
            self.starts, self.weights = [*self.starts, None], np.append(0 * self.weights, 1)
        aim = Aim.of(capitals, money_unit(environment), order)
        self.sources = [source(environment, start, aim) for start in self.starts]
        self.events = floats([one.events for one in self.sources])
        self.samples, self._rounds, self.needs = list[Excursions](), 0, 1 / self.events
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

    def _values(self, spacing: float, coarseness: float = 1) -> tuple[Floats, Equation, Stencils]:
        unit, highest = money_unit(self.environment), self.capitals[-1]
        typical = max(map(_typical_loss, self.samples))
        top = _TOP * max(highest, _TOP * max(typical, unit)) / coarseness**6
        grid = Grid(unit, highest, top, coarseness * spacing, self.order == RUIN)
        equation, stencils = Equation(self.samples, grid, self.order), grid.stencils(self.capitals)
        return stencils.of(self.weights @ equation.values), equation, stencils

    def answer(self, is_rough: bool = False) -> Answer[Floats]:
        """Unless rough, the error also holds half the change from a grid that is coarser and ends sooner."""
        if self.order != RUIN and not (gain := _least_gain(self.samples)) > 0:
            raise no_profit(self.order) if gain else too_near()
        coarse = None if is_rough else self._values(_SPACING, 1.5)[0]
        values, equation, stencils = self._values(_ROUGH_SPACING if is_rough else _SPACING)
        moves = floats([[stencils.of(self.weights @ one) for one in row] for row in equation.deviations()])
        shares = np.nan_to_num(moves.std(axis=0) / values)[:, matters(values)].max(axis=1)
        self.needs = (shares + 0.03 * shares.max() + 1e-12) * np.sqrt(self.sizes / self.events)
        self.grid_errors = 0 * values if coarse is None else (values - coarse) / 2
        errors = np.hypot(mean_and_error(moves.sum(axis=1))[1], self.grid_errors)
        values = np.clip(values, 0, 1 if self.order == RUIN else None)
        return Answer(values, METHOD, errors, REPLICATES * int(self.sizes.sum()), self.seed[0])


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
    plan = _Plan(environment, np.zeros(1), RUIN, (seed, 0))
    plan.grow_to(_GOALS[0][0])
    return _least_gain(plan.samples)


class RoughRuns:
    """Answers for like environments, to be averaged. Each run's length and split come from those before it."""

    def __init__(self, capitals: Floats, order: int) -> None:
        self._capitals, self._order, self._work = capitals, order, _ROUGH_WORK
        self._needs: Floats | None = None

    def _work_for(self, plan: _Plan, answer: Answer[Floats], slack: Floats) -> float:
        excess = (answer.errors / (_ROUGH_GOAL * answer.value + slack + 1e-300)).max()
        return float(np.clip(np.nan_to_num(excess**2 * plan.work), _ROUGH_WORK, _MOST_ROUGH_WORK))

    def answer(self, environment: Environment, slack: Floats, seed: tuple[int, ...]) -> Answer[Floats]:
        """An error of `slack` doesn't matter."""
        plan = _Plan(environment, self._capitals, self._order, seed, is_kept=False)
        if self._needs is not None and self._needs.size == plan.needs.size:
            plan.needs = self._needs
        plan.grow_until_clear(self._work)
        answer = plan.answer(is_rough=True)
        # A new sample, as the first one's error is not independent of its value.
        if (work := self._work_for(plan, answer, slack)) > 3 * plan.work:
            plan.renew(work)
            answer = plan.answer(is_rough=True)
        self._work, self._needs = (self._work + self._work_for(plan, answer, slack)) / 2, plan.needs
        return answer


def _worst_share(answer: Answer[Floats]) -> float:
    shares = np.where(answer.errors > 0, answer.errors / answer.value, 0)
    return float(shares[matters(answer.value)].max())


def _repeated(plan: _Plan, answer: Answer[Floats], most_work: float) -> Answer[Floats]:
    """The mean over more samples of the same size, if the noise calls for it. One at a time fits in memory."""
    rows, size, scenarios = list[Floats](), plan.work, 0
    while True:
        variances = np.maximum(answer.errors**2 - plan.grid_errors**2, 0)
        rows.append(floats([answer.value, variances, plan.grid_errors]))
        values, variances, grid_errors = np.mean(rows, axis=0)
        noises, scenarios = np.sqrt(variances / len(rows)), scenarios + (answer.scenarios or 0)
        if (len(rows) + 1) * size > most_work or not is_owed_overtime(values, noises, plan.order == RUIN):
            return Answer(values, METHOD, np.hypot(noises, grid_errors), scenarios, answer.seed)
        plan.renew(size)
        answer = plan.answer()


def joined(
    environment: Environment, capitals: Floats, order: int, options: SamplingOptions, number: int, share: float = 1
) -> Answer[Floats]:
    """At increasing capitals, with the estimates as they come, within a share of the work for a call.

    `number` keeps the draws of variants apart.
    """
    plan = _Plan(environment, capitals, order, (options.seed, number))
    if options.scenarios:
        plan.take(options.scenarios)
        return plan.answer()
    plan.grow_until_clear(_GOALS[0][0])
    answer = plan.answer()
    for work, goal in _GOALS:
        if plan.grow_to(work):
            answer = plan.answer()
        if _worst_share(answer) <= goal:
            return answer
    while (worst := _worst_share(answer)) > _LAST_GOAL and worst**2 * plan.work < _HOPELESS**2 * _PATIENCE:
        if not plan.grow_to(min(plan.work * min((worst / _AIM) ** 2, 12), share * _PATIENCE)):
            break
        answer = plan.answer()
    if worst**2 * plan.work > _HOPELESS**2 * _PATIENCE:
        return answer
    return _repeated(plan, answer, share * _OVERTIME)
