"""Functions for ruin."""

from typing import Any

from xlrisk.answer import Answer
from xlrisk.formulas.arguments import options_argument
from xlrisk.formulas.registry import Argument, worksheet_function
from xlrisk.ruin import ruin_probability
from xlrisk.ruin.options import RuinOptions

PROCESS = Argument("process", "Give the text of a process, such as a surplus or a cycle.")
CAPITAL = Argument("capital", "Give the initial capital, or a range of them.")
HORIZON = Argument("horizon", 'Give a length of time in the unit of the claim rate, or "inf" for no limit.')

_SURPLUS = "surplus(claims=exponential(mean=1), rate=1, premium=1.1)"


@worksheet_function(
    PROCESS, CAPITAL, HORIZON, options_argument(RuinOptions), category="Ruin", example=(_SURPLUS, 10.0, 10.0)
)
def xr_ruin(process: Any, capital: Any, horizon: Any, options: RuinOptions | None = None) -> Answer[Any]:
    """Probability that the surplus falls below zero within the horizon."""
    return ruin_probability(process, capital, horizon, options)
