"""Risk measures, moments and allocation."""

from typing import Any

from xlrisk import capital
from xlrisk.answer import Answer
from xlrisk.capital.options import CapitalOptions
from xlrisk.capital.scenario_draws import SeedOptions
from xlrisk.formulas.arguments import PORTFOLIO, RISK, options_argument
from xlrisk.formulas.registry import Argument, worksheet_function

_LEVELS = Argument("level", "Give a fraction such as 0.995, or 99.5%. A range gives a result for each.")
_OPTIONS = options_argument(CapitalOptions)
_TWO_LINES = "portfolio(lines=[exponential(mean=2), exponential(mean=3)], dependence=fgm(theta=0.8))"
_ONE_LINE = "lognormal(mean=100, cv=0.3)"


@worksheet_function(RISK, _LEVELS, _OPTIONS, category="Capital", example=(_ONE_LINE, 0.995))
def xr_var(risk: Any, level: Any, options: CapitalOptions | None = None) -> Answer[Any]:
    """Value at risk: the least loss that is not exceeded with this probability."""
    return capital.var(risk, level, options)


@worksheet_function(RISK, _LEVELS, _OPTIONS, category="Capital", example=(_TWO_LINES, 0.99))
def xr_tvar(risk: Any, level: Any, options: CapitalOptions | None = None) -> Answer[Any]:
    """Tail value at risk, or expected shortfall: the mean of the VaR over all higher levels."""
    return capital.tvar(risk, level, options)


@worksheet_function(
    RISK,
    _LEVELS,
    _OPTIONS,
    category="Capital",
    example=("discrete(values=[0, 10, 100], probabilities=[0.9, 0.09, 0.01])", 0.95),
)
def xr_cte(risk: Any, level: Any, options: CapitalOptions | None = None) -> Answer[Any]:
    """Conditional tail expectation: the mean of losses strictly above the VaR. It is the TVaR unless the VaR is an
    atom."""
    return capital.cte(risk, level, options)


@worksheet_function(
    RISK,
    _LEVELS,
    Argument("measure", "var (the default) or tvar.", optional=True),
    _OPTIONS,
    category="Capital",
    example=(_ONE_LINE, 0.995, "var"),
)
def xr_capital(risk: Any, level: Any, measure: Any = "var", options: CapitalOptions | None = None) -> Answer[Any]:
    """Economic capital: the VaR or the TVaR less the mean."""
    return capital.economic_capital(risk, level, measure, options)


@worksheet_function(
    RISK,
    Argument("amount", "Give a loss. A range gives a result for each."),
    _OPTIONS,
    category="Capital",
    example=(_TWO_LINES, 15.0),
)
def xr_cdf(risk: Any, amount: Any, options: CapitalOptions | None = None) -> Answer[Any]:
    """The probability that the loss is no more than an amount."""
    return capital.cdf(risk, amount, options)


@worksheet_function(
    RISK,
    Argument("order", "Give 1 for the mean, 2 for the mean square, and so on. A range gives a result for each."),
    category="Capital",
    example=(_TWO_LINES, 2.0),
)
def xr_moment(risk: Any, order: Any) -> Answer[Any]:
    """The raw moment E[S^order] of the loss S. An infinite one is refused."""
    return capital.moment(risk, order)


@worksheet_function(RISK, category="Capital", example=(_ONE_LINE,))
def xr_stats(risk: Any) -> Answer[Any]:
    """A labelled summary: mean, standard deviation, coefficient of variation, skewness, median, VaR and TVaR."""
    answer = capital.stats(risk)
    rows = [[label, value] for label, value in answer.value.items()]
    return Answer(rows, answer.method, answer.error, answer.scenarios, answer.seed, answer.notes)


@worksheet_function(
    RISK,
    Argument("principle", "Give expected, variance or sd: what the loading multiplies."),
    Argument("loading", "Give the loading, such as 0.1. A range gives a result for each."),
    category="Capital",
    example=(_ONE_LINE, "sd", 0.1),
)
def xr_premium(risk: Any, principle: Any, loading: Any) -> Answer[Any]:
    """The mean plus a loading times the mean, the variance or the standard deviation."""
    return capital.premium(risk, principle, loading)


@worksheet_function(
    PORTFOLIO,
    Argument("level", "Give a fraction such as 0.995, or 99.5%."),
    Argument(
        "principle",
        "tvar (the default), cte or var; or covariance, proportional or shapley, of the TVaR.",
        optional=True,
    ),
    _OPTIONS,
    category="Capital",
    example=(_TWO_LINES, 0.99),
)
def xr_allocate(
    portfolio: Any, level: Any, principle: Any = "tvar", options: CapitalOptions | None = None
) -> Answer[Any]:
    """Capital by line, as a column in the order of the lines."""
    return capital.allocate(portfolio, level, principle, options)


@worksheet_function(
    RISK,
    Argument("count", "Give the number of scenarios."),
    options_argument(SeedOptions),
    category="Capital",
    example=(_TWO_LINES, 3.0),
)
def xr_simulate(risk: Any, count: Any, options: SeedOptions | None = None) -> Answer[Any]:
    """Random scenarios, with a row for each and a column for each line. The same seed gives the same rows."""
    return capital.simulate(risk, count, options)
