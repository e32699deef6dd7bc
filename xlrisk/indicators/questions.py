"""The optimal allocation and the value of an indicator, each by the method that suits the risk."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from xlrisk.answer import Answer
from xlrisk.errors import Refusal, blame
from xlrisk.indicators import exact, mirror, outcomes, simulation, tables
from xlrisk.indicators.limits import limiting_shares
from xlrisk.indicators.options import IndicatorOptions
from xlrisk.indicators.problem import ModelProblem, TableProblem, read_problem
from xlrisk.models import readers
from xlrisk.numerics.arrays import Floats, floats
from xlrisk.numerics.cache import cached

_read_capital = readers.bounded(
    '0 or more, or "inf" for the limiting shares', lambda x: x >= 0, readers.number_or_infinity
)


def allocate_optimal(
    portfolio: Any, capital: float | str, indicator: str = "I", options: IndicatorOptions | str | None = None
) -> Answer[Floats]:
    """The amounts, none negative and together the capital, that minimise a multivariate risk indicator.

    `portfolio` is a portfolio or a `multi_period` model, its text, or a table of scenarios. `indicator` is "I"
    (orange), "J" (violet), "I_stopped" or "local". A capital of "inf" gives the limiting shares.
    """
    options = IndicatorOptions.read(options)
    problem = read_problem(portfolio, indicator, options)
    with blame("capital"):
        if np.size(capital) > 1:
            raise Refusal("an allocation takes one capital. Use a formula for each.")
        amount = _read_capital(capital)
    with np.errstate(all="ignore"):
        if isinstance(problem, TableProblem):
            answer = _minimise_on_table(problem, amount, options)
        else:
            answer = _minimise(problem, amount, options)
    return _described(answer, answer.value.copy(), problem)


def indicator(
    portfolio: Any, allocation: ArrayLike, indicator: str = "I", options: IndicatorOptions | str | None = None
) -> Answer[float]:
    """The value of a multivariate risk indicator when each line holds its amount, and the group their sum."""
    options = IndicatorOptions.read(options)
    problem = read_problem(portfolio, indicator, options)
    with blame("allocation"):
        amounts = readers.vector(readers.number)(allocation)
        if len(amounts) != len(problem.weights):
            raise Refusal(f"there are {len(amounts)} amounts for {len(problem.weights)} lines. Give one for each line.")
    if options.method in ("mirror", "asymptotic"):
        raise Refusal(f"options: method={options.method} gives allocations, not an indicator's value. Use method=auto.")
    with np.errstate(all="ignore"):
        if isinstance(problem, TableProblem):
            answer = tables.evaluate(problem, floats(amounts), options.seed)
        else:
            answer = _evaluate(problem, amounts, options)
    return _described(answer, answer.value, problem)


def _described(answer: Answer[Any], value: Any, problem: ModelProblem | TableProblem) -> Answer[Any]:
    if not np.isfinite(value).all():
        raise Refusal("portfolio: the amounts are too large or too small to compute with. Change the units.")
    notes = (problem.description, *problem.assumptions, *answer.notes)
    return Answer(value, answer.method, answer.error, answer.scenarios, answer.seed, notes)


def _without_choice(
    problem: ModelProblem | TableProblem, capital: float, options: IndicatorOptions
) -> Answer[Floats] | None:
    if options.method == "asymptotic":
        raise Refusal('options: method=asymptotic gives only the limiting shares. Set the capital to "inf".')
    lines = len(problem.weights)
    return Answer(np.full(lines, capital), "exact: there is only one allocation") if lines == 1 or not capital else None


def _minimise_on_table(problem: TableProblem, capital: float, options: IndicatorOptions) -> Answer[Floats]:
    if math.isinf(capital):
        raise Refusal("capital: scenarios are bounded, so they have no limiting shares. Give a finite capital.")
    if answer := _without_choice(problem, capital, options):
        return answer
    if options.method == "mirror":
        return mirror.minimise(problem, capital, options).noting(*problem.table.notes)
    return tables.minimise(problem, capital, options.seed)


def _no_exact_method(problem: ModelProblem) -> Refusal:
    what = "several periods" if problem.model.periods > 1 else "these lines, dependence and penalty"
    return Refusal(f"options: method=exact can't serve {what}. Use method=auto or method=simulation.")


@cached
def _minimise(problem: ModelProblem, capital: float, options: IndicatorOptions) -> Answer[Floats]:
    problem.require_finite(problem.power - 1)
    if math.isinf(capital):
        if options.method in ("simulation", "mirror"):
            raise Refusal(f'options: method={options.method} needs a finite capital. Leave it out for "inf".')
        return limiting_shares(problem)
    if answer := _without_choice(problem, capital, options):
        return answer
    if options.method == "mirror":
        return mirror.minimise(problem, capital, options)
    if options.method != "simulation":
        if answer := exact.minimise(problem, capital) or outcomes.minimise(problem, capital):
            return answer
        if options.method == "exact":
            raise _no_exact_method(problem)
    return simulation.minimise(problem, capital, options)


@cached
def _evaluate(problem: ModelProblem, amounts: tuple[float, ...], options: IndicatorOptions) -> Answer[float]:
    problem.require_finite(problem.power)
    allocation = floats(amounts)
    if options.method != "simulation":
        if answer := outcomes.evaluate(problem, allocation) or exact.evaluate(problem, allocation):
            return answer
        if options.method == "exact":
            raise _no_exact_method(problem)
    return simulation.evaluate(problem, allocation, options)
