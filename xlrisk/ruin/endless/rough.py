"""Short simulations of like environments, whose answers are to be averaged."""

from dataclasses import dataclass

import numpy as np

from xlrisk.answer import Answer
from xlrisk.models.processes.environment import Environment
from xlrisk.numerics.arrays import Floats
from xlrisk.ruin.accuracy import matters
from xlrisk.ruin.endless.plan import Plan

_LEAST_WORK, _MOST_WORK = 3e4, 1.5e6
_WORK_PER_SCENARIO = 10
_GOAL, _LOOSE_GOAL = 0.04, 0.1


@dataclass(frozen=True, kw_only=True)
class Rough(Answer[Floats]):
    """`grid_errors` have a sign, so that an average keeps only what is not noise."""

    grid_errors: Floats

    @property
    def bias(self) -> Floats:
        """About its size. The renewal equation is not linear in the sample, so it is of the order of the variance."""
        return self.errors * np.fmin(self.errors / self.value, 1)


class RoughRuns:
    """Each run's length and split come from those before it. Few `scenarios` keep the runs short."""

    def __init__(self, capitals: Floats, order: int, scenarios: int | None) -> None:
        self._capitals, self._order, self._work = capitals, order, _LEAST_WORK
        self._most_work = np.clip(_WORK_PER_SCENARIO * (scenarios or np.inf), _LEAST_WORK, _MOST_WORK)
        self._last: Plan | None = None

    def _work_for(self, plan: Plan, answer: Answer[Floats], slack: Floats) -> float:
        goals = np.where(matters(answer.value), _GOAL, _LOOSE_GOAL)
        excess = (answer.errors / (goals * answer.value + slack + 1e-300)).max()
        return float(np.clip(np.nan_to_num(excess**2 * plan.work), _LEAST_WORK, self._most_work))

    def answer(self, environment: Environment, slack: Floats, seed: tuple[int, ...]) -> Rough:
        """An error of `slack` doesn't matter."""
        plan = self._last = Plan(environment, self._capitals, self._order, seed, is_kept=False, like=self._last)
        plan.grow_until_clear(self._work)
        answer = plan.answer()
        # A new sample, as the first one's error is not independent of its value.
        if (work := self._work_for(plan, answer, slack)) > 3 * plan.work:
            plan.renew(work)
            answer = plan.answer()
        self._work = (self._work + self._work_for(plan, answer, slack)) / 2
        return Rough(**vars(answer), grid_errors=plan.grid_errors)
