"""Ruin that is certain or impossible."""

import math

import numpy as np

from xlrisk.answer import Answer
from xlrisk.models.processes.base import Process
from xlrisk.models.processes.environment import Environment
from xlrisk.numerics.arrays import Floats
from xlrisk.ruin.arrivals import independent_claims, periods
from xlrisk.ruin.drift import closed_classes, state_drifts
from xlrisk.ruin.options import RuinOptions
from xlrisk.ruin.register import NotMine, ruin_method


def is_impossible(environment: Environment) -> bool:
    """Whether every wait earns more premium than any claim costs."""
    states = environment.states
    earned = min(state.premium for state in states) * min(state.waits.support[0] for state in states)
    return max(state.claims.support[1] for state in states) <= earned


def lacks_profit(environment: Environment) -> bool:
    """Whether the process surely ends up with no net profit."""
    if all(state.waits.phases for state in environment.states):
        return all(group.drift <= 0 for group in closed_classes(periods(environment, math.inf).last))
    same_claims = len({(state.waits, state.claims) for state in environment.states}) == 1
    return same_claims and bool((state_drifts(environment) <= 0).all())


@ruin_method("exact", rank=0)
@ruin_method("lattice", rank=0, automatic=False)
@ruin_method("simulation", rank=0, automatic=False)
def by_inspection(process: Process, capitals: Floats, horizon: float, options: RuinOptions) -> Answer[Floats]:
    environment = independent_claims(process)
    if is_impossible(environment):
        return Answer(np.zeros(capitals.size), "closed form", notes=("No claim exceeds the premium of any wait.",))
    if math.isinf(horizon) and lacks_profit(environment):
        return Answer(np.ones(capitals.size), "closed form", notes=("With no net profit, ultimate ruin is certain.",))
    raise NotMine("ruin is neither certain nor impossible. Use method=auto.")
