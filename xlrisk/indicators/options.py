"""Options of the indicators' questions."""

from xlrisk.models import readers
from xlrisk.models.options import SamplingOptions
from xlrisk.models.record import parameter


class IndicatorOptions(SamplingOptions):
    method: str = parameter(
        readers.choice("auto", "exact", "simulation", "mirror", "asymptotic"),
        'auto, exact, simulation or mirror; asymptotic for a capital of "inf".',
        default="auto",
    )
    power: float = parameter(readers.between(1, 10), "The penalty is the deficit to this power.", default=1.0)
    weights: tuple[float, ...] | None = parameter(
        readers.vector(readers.positive), "A factor on each line's penalty.", default=None
    )
