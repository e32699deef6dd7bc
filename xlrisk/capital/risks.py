"""What a question on capital may be asked of."""

from typing import Any, TypeAlias

from xlrisk.errors import Refusal, blame
from xlrisk.models.distributions.base import Distribution
from xlrisk.models.model import Model, model_of
from xlrisk.models.portfolios.base import JointRisk
from xlrisk.models.portfolios.portfolio import Portfolio
from xlrisk.models.scenarios import Scenarios, as_scenarios
from xlrisk.numerics.arrays import Floats, floats

Risk: TypeAlias = JointRisk | Scenarios
RiskLike: TypeAlias = Any
"""A distribution or a portfolio, its text, or scenarios as an array, rows or a pandas table."""


def as_risk(value: RiskLike, argument: str = "risk") -> Risk:
    """A distribution becomes a portfolio of one line, so methods meet only two kinds of risk."""
    with blame(argument):
        if isinstance(value, str | Model):
            model: Any = model_of(Distribution, JointRisk)(value)
            return model if isinstance(model, JointRisk) else Portfolio(lines=(model,))
        scenarios = as_scenarios(value)
        if scenarios.periods is not None:
            raise Refusal("the table has several periods. Give one period, or each scenario's sum over its periods.")
        return scenarios


def require_moment(risk: Risk, order: float) -> None:
    if isinstance(risk, JointRisk):
        for name, margin in zip(risk.line_names, risk.margins, strict=True):
            with blame(name[:30] if len(risk.margins) > 1 else "risk"):
                margin.require_moment(order)


def line_means(risk: Risk) -> Floats:
    require_moment(risk, 1)
    return risk.losses.mean(axis=0) if isinstance(risk, Scenarios) else floats([line.mean for line in risk.margins])


def part_of(risk: JointRisk, lines: list[int]) -> JointRisk:
    """The joint law of one or more of the lines, given in increasing order."""
    return risk.subset(lines) if len(lines) > 1 else Portfolio(lines=(risk.margins[lines[0]],))
