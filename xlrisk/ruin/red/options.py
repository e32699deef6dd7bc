"""Options of the questions about time and area in red."""

from xlrisk.errors import Refusal
from xlrisk.models import readers
from xlrisk.models.options import Options, SamplingOptions
from xlrisk.models.processes.base import MOST_STATES
from xlrisk.models.record import parameter

MOST_LINES = 100


class RedOptions(SamplingOptions):
    method: str = parameter(
        readers.choice("auto", "exact", "lattice", "simulation", "asymptotic"),
        "How the time or area in red is computed.",
        default="auto",
    )


class ReserveOptions(RedOptions):
    shock_rate: tuple[float, ...] = parameter(
        readers.vector(readers.non_negative, MOST_STATES),
        "Common shocks per unit of time, or a list with a rate for each state. It adds to each line's claim rate.",
        default=(),
    )
    shock_lines: tuple[int, ...] = parameter(
        readers.vector(readers.whole(1, MOST_LINES), MOST_LINES),
        "The lines that a shock hits, counted from 1; all if left out.",
        default=(),
    )

    def check(self) -> None:
        if self.shock_lines and not self.shock_rate:
            raise Refusal("shock_lines is given with no shock_rate. Add shock_rate=...")


class RateOptions(Options):
    path: str = parameter(
        readers.choice("cheapest", "straight"),
        "cheapest gives the true rate; straight gives the formula of Biard et al. (2009), which is above it.",
        default="cheapest",
    )
