"""The answer with no horizon for an environment whose claims share nothing for ever."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from xlrisk.answer import Answer
from xlrisk.models.processes.environment import Environment
from xlrisk.numerics.arrays import Floats
from xlrisk.ruin.drift import is_impossible, lacks_profit
from xlrisk.ruin.endless.levels import RUIN
from xlrisk.ruin.methods.lattice import ultimate_ruin
from xlrisk.ruin.red.inversion import invert
from xlrisk.ruin.red.renewal import occupation_of
from xlrisk.ruin.register import Declined

_TOLERANCE = 2e-3


def _deterministic(environment: Environment, capitals: Floats, order: int, slack: Floats) -> Answer[Floats]:
    if order == RUIN:
        return ultimate_ruin(environment, capitals, _TOLERANCE / 4, slack / 2)
    logs = invert(occupation_of(environment, math.inf, order), capitals, order, tolerance=_TOLERANCE / 4)
    return logs.answer(~(logs.errors < 1))


def is_enough(answer: Answer[Floats], slack: Floats) -> bool:
    return bool((answer.errors <= _TOLERANCE * answer.value + slack + 1e-100).all())


def solved(
    environment: Environment, capitals: Floats, order: int, slack: Floats, simulated: Callable[[], Answer[Floats]]
) -> Answer[Floats]:
    """By the cheapest method that is right to a small share of each value, or to its `slack`."""
    if is_impossible(environment):
        return Answer(np.zeros(capitals.size), "closed form")
    if order == RUIN and lacks_profit(environment):
        return Answer(np.ones(capitals.size), "closed form")
    if not environment.has_dependent_claims:
        with suppress(Declined):
            if is_enough(answer := _deterministic(environment, capitals, order, slack), slack):
                return answer
    return simulated()
