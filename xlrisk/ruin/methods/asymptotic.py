"""The limits of the probability of ruin for large capital."""

import math

import numpy as np

from xlrisk.answer import Answer
from xlrisk.models.processes.base import Process
from xlrisk.numerics.arrays import Floats
from xlrisk.ruin.asymptotics.limit import endless_limit, finite_limit
from xlrisk.ruin.options import RuinOptions
from xlrisk.ruin.register import Declined, ruin_method, solve


@ruin_method("asymptotic", rank=50, automatic=False)
def in_the_limit(process: Process, capitals: Floats, horizon: float, options: RuinOptions) -> Answer[Floats]:
    def true_logs(far: Floats) -> Floats:
        if not all(state.waits.phases for state in process.environment.states):
            raise Declined("for light tails its constant needs phase-type waits. Use method=auto.")
        return np.log(solve(process, far, math.inf, RuinOptions()).value)

    if math.isinf(horizon):
        return endless_limit(process.environment, -1, true_logs).answer(capitals, 1)
    return finite_limit(process.environment, horizon, -1).answer(capitals, 1)
