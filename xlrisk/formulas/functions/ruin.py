"""Functions for ruin."""

from typing import Any

from xlrisk.answer import Answer
from xlrisk.formulas.arguments import options_argument
from xlrisk.formulas.registry import Argument, worksheet_function
from xlrisk.models.options import DEFAULT_SEED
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
    from xlrisk.ruin.probability import ruin_probability

    return ruin_probability(process, capital, horizon, options)


@worksheet_function(
    PROCESS,
    Argument("probability", "Give the probability of ruin that is allowed, such as 0.005, or a range of them."),
    HORIZON,
    options_argument(RuinOptions),
    category="Ruin",
    example=(_SURPLUS, 0.005, 10.0),
)
def xr_ruin_capital(process: Any, probability: Any, horizon: Any, options: RuinOptions | None = None) -> Answer[Any]:
    """Least capital with which ruin within the horizon has at most this probability."""
    from xlrisk.ruin.capital import ruin_capital

    return ruin_capital(process, probability, horizon, options)


@worksheet_function(PROCESS, category="Ruin", example=(_SURPLUS,))
def xr_lundberg(process: Any) -> Answer[float]:
    """Adjustment coefficient R: ultimate ruin falls as exp(-R * capital). It needs light tails and a net profit."""
    from xlrisk.ruin.adjustment import lundberg

    return lundberg(process)


@worksheet_function(
    PROCESS,
    Argument("capital", "Give the initial capital."),
    Argument("horizon", "Give a length of time in the unit of the claim rate."),
    Argument("paths", "How many paths; 5 if left out.", optional=True),
    Argument("steps", "How many equal steps of time; 200 if left out.", optional=True),
    Argument("seed", "A whole number from 1; another one gives other paths.", optional=True),
    category="Ruin",
    example=(_SURPLUS, 10.0, 10.0, 3.0, 5.0),
)
def xr_surplus_paths(
    process: Any, capital: Any, horizon: Any, paths: Any = 5, steps: Any = 200, seed: Any = DEFAULT_SEED
) -> Answer[Any]:
    """Simulated paths of the surplus, for a chart: a column of times from 0, then a column for each path."""
    from xlrisk.ruin.sample_paths import surplus_paths

    return surplus_paths(process, capital, horizon, paths, steps, seed)
