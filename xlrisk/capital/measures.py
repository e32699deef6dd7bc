"""VaR, TVaR, CTE, economic capital and the distribution function. An array of levels gives an array of values."""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

from numpy.typing import ArrayLike

from xlrisk.answer import Answer, gather
from xlrisk.capital.options import CapitalOptions
from xlrisk.capital.register import ask
from xlrisk.capital.risks import Risk, RiskLike, as_risk, line_means, require_moment
from xlrisk.capital.total import Estimate, Total
from xlrisk.errors import blame
from xlrisk.models import readers
from xlrisk.numerics.arrays import Floats
from xlrisk.numerics.deadline import paced

OptionsLike: TypeAlias = CapitalOptions | str | None

read_measure = readers.choice("var", "tvar", es="tvar")


def _each(
    risk: Risk,
    values: Floats,
    options: OptionsLike,
    question: Callable[[Total, float], Estimate],
    floor: float | None = None,
) -> Answer[Any]:
    chosen = CapitalOptions.read(options)

    def answer(value: float) -> Answer[float]:
        return ask(risk, chosen, lambda total: question(total, value), floor)

    return gather([answer(float(value)) for value in paced(values.ravel(), "levels or amounts")], values.shape)


def _levels(level: ArrayLike) -> Floats:
    with blame("level"):
        return readers.each(readers.level, level)


def var(risk: RiskLike, level: ArrayLike, options: OptionsLike = None) -> Answer[Any]:
    """Value at risk: the least amount x with P(S <= x) >= level."""
    return _each(as_risk(risk), _levels(level), options, lambda total, level: total.var(level))


def tvar(risk: RiskLike, level: ArrayLike, options: OptionsLike = None) -> Answer[Any]:
    """Tail value at risk: the mean of the VaR over all higher levels."""
    risk = as_risk(risk)
    require_moment(risk, 1)
    return _each(risk, _levels(level), options, lambda total, level: total.tvar(level))


def cte(risk: RiskLike, level: ArrayLike, options: OptionsLike = None) -> Answer[Any]:
    """Conditional tail expectation E[S | S > VaR]. It exceeds the TVaR where the VaR is an atom."""
    risk = as_risk(risk)
    require_moment(risk, 1)
    return _each(risk, _levels(level), options, lambda total, level: total.cte(level))


def economic_capital(
    risk: RiskLike, level: ArrayLike, measure: str = "var", options: OptionsLike = None
) -> Answer[Any]:
    """The measure, "var" or "tvar", less the mean."""
    with blame("measure"):
        measured = var if read_measure(measure) == "var" else tvar
    risk = as_risk(risk)
    mean = math.fsum(line_means(risk))
    answer = measured(risk, level, options)
    return answer.restated(answer.value - mean)


def cdf(risk: RiskLike, amount: ArrayLike, options: OptionsLike = None) -> Answer[Any]:
    """P(S <= amount)."""
    with blame("amount"):
        amounts = readers.each(readers.number, amount)
    return _each(as_risk(risk), amounts, options, lambda total, amount: total.cdf(amount), floor=1e-4)
