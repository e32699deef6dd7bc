"""Ultimate ruin for dependent claims, and for waits that no deterministic method reaches."""

import math

from xlrisk.answer import Answer
from xlrisk.models.processes.base import Process
from xlrisk.numerics.arrays import Floats
from xlrisk.ruin.endless.levels import RUIN
from xlrisk.ruin.endless.questions import sample_for_ever
from xlrisk.ruin.options import RuinOptions
from xlrisk.ruin.rare.estimate import judged
from xlrisk.ruin.register import NotMine, ruin_method


@ruin_method("simulation", rank=95, automatic=False)
def for_ever(process: Process, capitals: Floats, horizon: float, options: RuinOptions) -> Answer[Floats]:
    """Under method=simulation it follows plain simulation, which is the more independent check."""
    if math.isfinite(horizon):
        raise NotMine("it needs an infinite horizon. Use method=auto.")
    return judged(sample_for_ever(process.environment, capitals, RUIN, options), capitals, options)


ruin_method("auto", rank=85)(for_ever)
