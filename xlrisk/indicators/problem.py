"""The indicators, and the question that every method is asked."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from xlrisk.errors import Refusal, blame
from xlrisk.indicators.options import IndicatorOptions
from xlrisk.indicators.symmetry import Groups, line_labels
from xlrisk.models import readers
from xlrisk.models.copulas.fgm import Fgm
from xlrisk.models.distributions.base import Distribution
from xlrisk.models.model import Model, model_of
from xlrisk.models.portfolios.base import JointRisk
from xlrisk.models.portfolios.multi_period import MultiPeriod
from xlrisk.models.portfolios.portfolio import Portfolio, sole_block
from xlrisk.models.scenarios import Scenarios, as_scenarios
from xlrisk.numerics.arrays import Flags, Floats, floats

read_indicator = readers.choice("I", "J", "I_stopped", "local", orange="I", violet="J", stopped="I_stopped")
_read_model: readers.Reader[Model] = model_of(JointRisk, MultiPeriod)

_WHEN = {
    "I": "while the group is solvent",
    "I_stopped": "before the group is first insolvent",
    "J": "while the group is insolvent",
    "local": "whatever the state of the group",
}
TIE = 1e-13  # a total this close to the capital, relatively, equals it


@dataclass(frozen=True)
class Problem:
    """Minimise, or evaluate, the sum over lines and periods of weight * E[deficit^power; the period counts]."""

    indicator: str
    power: float
    weights: tuple[float, ...]

    @property
    def is_plain(self) -> bool:
        """Whether all lines have the papers' penalty, the deficit itself."""
        return self.power == 1 and len(set(self.weights)) == 1

    @property
    def event(self) -> str:
        return _WHEN[self.indicator]

    @property
    def description(self) -> str:
        penalty = "deficits" if self.power == 1 else f"deficits to the power {self.power:g}"
        weighted = "" if set(self.weights) == {1} else "weighted "
        return f"Indicator {self.indicator}: the expected sum of the lines' {weighted}{penalty} {self.event}."

    @property
    def assumptions(self) -> tuple[str, ...]:
        return ()

    def counting(self, totals: Floats, capital: float, slack: float | Floats) -> Flags:
        """Which periods count, from the group's net losses to date, of shape (periods, scenarios)."""
        if self.indicator == "local":
            return np.ones(totals.shape, dtype=bool)
        if self.indicator == "J":
            return totals >= capital - slack
        solvent = totals <= capital + slack
        return np.logical_and.accumulate(solvent) if self.indicator == "I_stopped" else solvent

    def nothing_counts(self, capital: float, where: str) -> Refusal:
        state, remedy = ("insolvent", "less") if self.indicator == "J" else ("solvent", "more")
        return Refusal(
            f"capital: with {capital:.6g} the group is {state} {where}, so {self.indicator} can't rank allocations. "
            f"Give {remedy} capital, or use the indicator local."
        )


@dataclass(frozen=True)
class ModelProblem(Problem):
    model: MultiPeriod

    @property
    def portfolio(self) -> JointRisk:
        return sole_block(self.model.portfolio)

    @property
    def margins(self) -> tuple[Distribution, ...]:
        return self.portfolio.margins

    @property
    def assumptions(self) -> tuple[str, ...]:
        notes = []
        if self.model.periods > 1:
            notes.append("The periods are independent. Reserves are looked at when each ends, and earn no interest.")
        if self.indicator in ("J", "local") and min(margin.tail_index for margin in self.margins) <= self.power:
            notes.append(
                "The indicator is infinite, but differences in it are finite, and the allocation minimises those."
            )
        return tuple(notes)

    @cached_property
    def groups(self) -> Groups:
        labels = self.margins if self.indicator == "local" else line_labels(self.portfolio)
        premiums = map(tuple, self.model.earned.T.tolist())
        return Groups.of(list(zip(labels, self.weights, premiums, strict=True)))

    def require_finite(self, order: float) -> None:
        """Refuse a penalty whose mean is infinite. Solvency bounds a line's deficit if the others are bounded below."""
        lows = floats([margin.support[0] for margin in self.margins])
        for line, margin in enumerate(self.margins):
            if order >= margin.tail_index and (self.indicator in ("J", "local") or np.isinf(lows).any()):
                raise Refusal(
                    f"portfolio: {self.indicator} is infinite, as line {line + 1} has moments only below order "
                    f"{margin.tail_index:g}. Use a lighter tail or a lower power, or cap the line with a layer."
                )


@dataclass(frozen=True)
class TableProblem(Problem):
    table: Scenarios


def read_problem(portfolio: Any, indicator: str, options: IndicatorOptions) -> ModelProblem | TableProblem:
    with blame("indicator"):
        indicator = read_indicator(indicator)
    with blame("portfolio"):
        risk = _read_model(portfolio) if isinstance(portfolio, str | Model) else as_scenarios(portfolio)
    assert isinstance(risk, Scenarios | JointRisk | MultiPeriod)
    lines = len(risk.line_names)
    weights = options.weights or (1.0,) * lines
    if len(weights) != lines:
        raise Refusal(f"options: weights: there are {len(weights)} for {lines} lines. Give one for each line.")
    if isinstance(risk, Scenarios):
        return TableProblem(indicator, options.power, weights, risk)
    model = risk if isinstance(risk, MultiPeriod) else MultiPeriod(portfolio=risk, periods=1, premiums=(0.0,) * lines)
    _require_law(model.portfolio)
    return ModelProblem(indicator, options.power, weights, model)


def _require_law(portfolio: JointRisk) -> None:
    """With a density that is negative in places, an indicator is not convex."""
    for block in portfolio.blocks if isinstance(portfolio, Portfolio) else ():
        if isinstance(block, Portfolio) and isinstance(block.copula, Fgm) and block.copula.is_signed:
            raise Refusal("portfolio: a signed fgm is no probability law, so it has no indicators. Use valid thetas.")
