"""Options of the ruin questions."""

from xlrisk.models import readers
from xlrisk.models.options import SamplingOptions
from xlrisk.models.record import parameter

MOST_STAGES = 400


class RuinOptions(SamplingOptions):
    method: str = parameter(
        readers.choice("auto", "exact", "lattice", "simulation", "asymptotic", "erlangization"),
        "How the probability is computed.",
        default="auto",
    )
    step: float | None = parameter(readers.positive, "The lattice's step, in money.", default=None)
    rule: str = parameter(
        readers.choice("mean", "lower", "upper"), "How claims are put on the lattice.", default="mean"
    )
    stages: int = parameter(readers.whole(1, MOST_STAGES), "Erlang stages that stand for the horizon.", default=50)
