"""The answer with no horizon from simulated excursions, for claims that are independent or come in runs."""

import numpy as np

from xlrisk.answer import Answer
from xlrisk.models.options import SamplingOptions
from xlrisk.models.processes.environment import Environment
from xlrisk.numerics.arrays import Floats, floats
from xlrisk.ruin.accuracy import OWED_ERROR, is_owed_overtime, matters
from xlrisk.ruin.endless.levels import RUIN
from xlrisk.ruin.endless.plan import FIRST_WORK, METHOD, Plan

# Events simulated, and a standard error that will then do.
_GOALS = ((FIRST_WORK, 0.002), (1.5e6, 0.006))
_LAST_GOAL, _AIM = OWED_ERROR, 0.0075
_PATIENCE, _OVERTIME = 5e7, 3e8
_HOPELESS = 0.1


def _worst_share(answer: Answer[Floats]) -> float:
    shares = np.where(answer.errors > 0, answer.errors / answer.value, 0)
    return float(shares[matters(answer.value)].max())


def _repeated(plan: Plan, answer: Answer[Floats], most_work: float) -> Answer[Floats]:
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
    plan = Plan(environment, capitals, order, (options.seed, number))
    if options.scenarios:
        plan.take(options.scenarios)
        return plan.answer()
    for work, goal in _GOALS:
        plan.grow_until_clear(work)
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
