"""Ruin that is certain or impossible."""

import math

import numpy as np

from xlrisk.answer import Answer
from xlrisk.models.processes.base import Process
from xlrisk.numerics.arrays import Floats
from xlrisk.ruin.arrivals import independent_claims
from xlrisk.ruin.drift import is_impossible, lacks_profit
from xlrisk.ruin.options import RuinOptions
from xlrisk.ruin.register import NotMine, ruin_method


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
