"""An allocation as a labelled table."""

from typing import Any

from xlrisk import limits
from xlrisk.answer import Answer
from xlrisk.capital.allocation_table import HEADER, allocation_table
from xlrisk.capital.options import CapitalOptions
from xlrisk.errors import Refusal
from xlrisk.formulas.arguments import PORTFOLIO, options_argument
from xlrisk.formulas.registry import Argument, worksheet_function
from xlrisk.models import readers


@worksheet_function(
    PORTFOLIO,
    Argument("level", "Give a fraction such as 0.995, or 99.5%."),
    Argument("principle", "As for XR_ALLOCATE: tvar if left out.", optional=True),
    options_argument(CapitalOptions),
    Argument(
        "lines",
        "Room for so many lines. Spare rows are blank, where an array formula of fixed size would show #N/A.",
        readers.whole(1, limits.LINES),
        optional=True,
    ),
    category="Capital",
    example=("portfolio(lines=[exponential(mean=2), exponential(mean=3)], names=[Motor, Property])", 0.99),
)
def xr_allocation_table(
    portfolio: Any, level: Any, principle: Any = "tvar", options: CapitalOptions | None = None, lines: int | None = None
) -> Answer[Any]:
    """XR_ALLOCATE with labels: a header, then each line's name, mean, stand-alone measure, allocation and share."""
    answer = allocation_table(portfolio, level, principle, options)
    count = len(answer.value) - 1
    if count > (lines or count):
        raise Refusal(
            f"lines: there are {count} lines, and room for {lines}. Make more room, or add some lines together."
        )
    return answer.restated(answer.value + [[None] * len(HEADER)] * ((lines or count) - count))
