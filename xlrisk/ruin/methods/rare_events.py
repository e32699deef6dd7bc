"""Rare-event simulation, for dependent claims and for what else no deterministic method reaches."""

import math

from xlrisk.answer import Answer
from xlrisk.models.processes.base import Process
from xlrisk.numerics.arrays import Floats
from xlrisk.ruin.options import RuinOptions
from xlrisk.ruin.rare.estimate import simulate
from xlrisk.ruin.register import NotMine, ruin_method


@ruin_method("simulation", rank=80)
def by_rare_events(process: Process, capitals: Floats, horizon: float, options: RuinOptions) -> Answer[Floats]:
    environment = process.environment
    if math.isinf(horizon) or (options.method == "simulation" and not environment.has_dependent_claims):
        raise NotMine("another kind of simulation serves it. Use method=auto.")
    return simulate(environment, capitals, horizon, "ruin", options)
