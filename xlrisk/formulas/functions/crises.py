"""Functions for crises, for time and area in red, and for reserves."""

from typing import Any

from xlrisk.answer import Answer
from xlrisk.formulas.arguments import options_argument
from xlrisk.formulas.functions.ruin import CAPITAL, HORIZON, PROCESS
from xlrisk.formulas.registry import Argument, worksheet_function
from xlrisk.models.model import Model, create
from xlrisk.numerics.arrays import Floats
from xlrisk.ruin.red.options import RateOptions, RedOptions, ReserveOptions

_SURPLUS = "surplus(claims=exponential(mean=2), rate=1, premium=2.4)"
_OPTIONS = options_argument(RedOptions)


@worksheet_function(
    Argument("states", "Give a row or column of surplus processes, one for each state."),
    Argument(
        "generator", "Give a square range: rates of change from each row's state to each column's. Rows sum to 0."
    ),
    Argument("initial", "The probability of starting in each state; the first state if left out.", optional=True),
    category="Models",
    example=(
        [[_SURPLUS], ["surplus(claims=exponential(mean=2), rate=2, premium=2.4, dependence=common_claim(p=0.5))"]],
        [[-0.1, 0.1], [2.0, -2.0]],
    ),
)
def xr_regimes(states: Any, generator: Any, initial: Any = None) -> Model:
    """Text of a surplus whose premium, claim rate, claims and dependence change with a Markov environment."""
    return create("regimes", {"states": states, "generator": generator, "initial": initial})


@worksheet_function(PROCESS, CAPITAL, HORIZON, _OPTIONS, category="Ruin", example=(_SURPLUS, 10.0, 10.0))
def xr_time_in_red(process: Any, capital: Any, horizon: Any, options: RedOptions | None = None) -> Answer[Any]:
    """Expected time for which the surplus is below zero within the horizon. Business goes on after ruin."""
    from xlrisk.ruin.red.questions import time_in_red

    return time_in_red(process, capital, horizon, options)


@worksheet_function(PROCESS, CAPITAL, HORIZON, _OPTIONS, category="Ruin", example=(_SURPLUS, 10.0, 10.0))
def xr_area_in_red(process: Any, capital: Any, horizon: Any, options: RedOptions | None = None) -> Answer[Any]:
    """Expected deficit below zero, summed over time within the horizon: money times time."""
    from xlrisk.ruin.red.questions import area_in_red

    return area_in_red(process, capital, horizon, options)


@worksheet_function(
    Argument("processes", "Give a row or column with the text of each line's process."),
    Argument("capital", 'Give the reserve to share out, or "inf" for the limiting shares.'),
    HORIZON,
    options_argument(ReserveOptions),
    category="Ruin",
    example=([[_SURPLUS], ["surplus(claims=exponential(mean=0.5), rate=2, premium=1.5)"]], 20.0, 10.0),
)
def xr_allocate_reserve(
    processes: Any, capital: Any, horizon: Any, options: ReserveOptions | None = None
) -> Answer[Floats]:
    """Reserves, one for each line, that minimise the lines' summed areas in red. Common shocks (option shock_rate)
    only add to each line's claim rate."""
    from xlrisk.ruin.red.reserves import allocate_reserve

    return allocate_reserve(processes, capital, horizon, options)


@worksheet_function(
    Argument("process", "Give a surplus with Poisson claims whose tail is lighter than any exponential."),
    Argument("area", "Give the area in red divided by the square of the capital, or a range of them."),
    Argument("horizon", "Give the horizon divided by the capital."),
    options_argument(RateOptions),
    category="Ruin",
    example=("surplus(claims=weibull(shape=2, scale=1), rate=1, premium=1.1)", 0.5, 2.0),
)
def xr_area_rate(process: Any, area: Any, horizon: Any, options: RateOptions | None = None) -> Answer[Any]:
    """Large-deviation rate J: for a large capital u, the chance that the area in red up to horizon * u exceeds
    area * u^2 falls as exp(-u * J)."""
    from xlrisk.ruin.red.deviations import area_rate

    return area_rate(process, area, horizon, options)
