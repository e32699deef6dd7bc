"""Allocation by multivariate risk indicators."""

from typing import Any

from xlrisk.answer import Answer
from xlrisk.formulas.arguments import PORTFOLIO, options_argument
from xlrisk.formulas.registry import Argument, worksheet_function
from xlrisk.indicators.options import IndicatorOptions
from xlrisk.numerics.arrays import Floats

_INDICATOR = Argument(
    "indicator",
    "I or orange (the default): deficits while the group is solvent. J or violet: while it is insolvent. "
    "I_stopped: before its first insolvency. local: always.",
    optional=True,
)
_OPTIONS = options_argument(IndicatorOptions)
_EXAMPLE = "portfolio(lines=[exponential(mean=20), exponential(mean=4)])"


@worksheet_function(
    PORTFOLIO,
    Argument("capital", 'Give the amount to share out, or "inf" for the limiting shares.'),
    _INDICATOR,
    _OPTIONS,
    category="Capital",
    example=(_EXAMPLE, 50.0, "I"),
)
def xr_allocate_optimal(portfolio: Any, capital: Any, name: Any = "I", options: Any = None) -> Answer[Floats]:
    """The amounts of a capital, one for each line, that minimise the lines' expected deficits under an indicator."""
    from xlrisk.indicators.questions import allocate_optimal

    return allocate_optimal(portfolio, capital, name, options)


@worksheet_function(
    PORTFOLIO,
    Argument("allocation", "Give a row or column with each line's capital. Their sum is the group's."),
    _INDICATOR,
    _OPTIONS,
    category="Capital",
    example=(_EXAMPLE, [[40.0], [10.0]], "I"),
)
def xr_indicator(portfolio: Any, allocation: Any, name: Any = "I", options: Any = None) -> Answer[float]:
    """A multivariate risk indicator at any allocation: the lines' expected deficits in the periods that count."""
    from xlrisk.indicators.questions import indicator

    return indicator(portfolio, allocation, name, options)
