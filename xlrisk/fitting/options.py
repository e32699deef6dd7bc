"""Options of a fit and of its check."""

from collections.abc import Collection

from xlrisk.errors import Refusal
from xlrisk.models import readers
from xlrisk.models.options import Options
from xlrisk.models.record import parameter

MOST_COMPONENTS = 30
MOST_SHAPE = 1_000_000


class CheckOptions(Options):
    truncation: float | None = parameter(
        readers.number,
        "Losses below this amount were never recorded. All amounts are from the ground up.",
        default=None,
    )
    limit: float | None = parameter(
        readers.number_or_infinity, "A loss of this amount or more is known only to have reached it.", default=None
    )

    def allow_only(self, names: Collection[str], family: str) -> None:
        """Refuse an option that would be ignored."""
        for name in self.given:
            if name not in names:
                raise Refusal(f"options: {name} does not apply to {family}. Remove it.")


class FitOptions(CheckOptions):
    components: int | None = parameter(
        readers.whole(1, MOST_COMPONENTS), "The most parts that a mixture may have.", default=None
    )
    criterion: str = parameter(
        readers.choice("aic", "bic"), "What chooses a mixture's number of parts: aic or bic.", default="aic"
    )
    max_shape: int | None = parameter(
        readers.whole(1, MOST_SHAPE), "The largest shape of an Erlang mixture: its number of phases.", default=None
    )
    equal_rho: bool = parameter(readers.flag, "Fit one correlation for all pairs, not a matrix.", default=False)
    df: float | None = parameter(readers.between(0.1, 1e9), "Hold a Student copula's df at this value.", default=None)
