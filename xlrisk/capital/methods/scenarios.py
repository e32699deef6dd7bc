"""A table of equally likely scenarios, taken as the law itself."""

import math

import numpy as np

from xlrisk.capital.options import CapitalOptions
from xlrisk.capital.register import capital_method
from xlrisk.capital.total import Estimate, Total
from xlrisk.models.distributions.base import level_slack
from xlrisk.models.scenarios import Scenarios
from xlrisk.numerics.arrays import EPSILON, Floats


def boundary_rank(count: int, level: float) -> int:
    """The place of the VaR among sorted scenarios, from 0."""
    return min(max(math.ceil(count * (level - float(level_slack(level, 1 - level)))), 1), count) - 1


class ScenarioTotal(Total):
    method = "exact on the scenarios"

    def __init__(self, table: Scenarios) -> None:
        self.losses, self.totals = table.losses, table.totals
        self.scenarios = self.count = len(table.totals)
        self.notes = ("The scenarios are equally likely, and their own sampling error is not counted.", *table.notes)
        self._tails: dict[float, tuple[float, Floats, Floats]] = {}

    def _rounding(self, amount: float) -> float:
        """How far totals that are equal on paper, such as 0.1 + 0.2 and 0.3, may differ near an amount."""
        if self.losses.shape[1] == 1:
            return 0.0
        nearest = self.losses[np.argmax(self.totals == amount)]
        return 8 * EPSILON * math.sqrt(nearest.size) * float(np.abs(nearest).sum())

    def _tail(self, level: float) -> tuple[float, Floats, Floats]:
        """The VaR, the rows beyond it and the rows tied at it."""
        if level not in self._tails:
            rank = boundary_rank(self.count, level)
            var = float(np.partition(self.totals, rank)[rank])
            rounding = self._rounding(var)
            rows = np.flatnonzero(self.totals >= var - rounding)
            beyond = self.totals[rows] > var + rounding
            self._tails[level] = var, self.losses[rows[beyond]], self.losses[rows[~beyond]]
            if (held := self.count * (1 - level)) < 20 - 1e-9:
                self.notes += (f"The tail holds only {held:.3g} scenarios, which say little of the true tail.",)
        return self._tails[level]

    def var(self, level: float) -> Estimate:
        return Estimate(self._tail(level)[0])

    def beyond(self, level: float) -> float:
        return len(self._tail(level)[1]) / self.count

    def var_shares(self, level: float) -> Estimate:
        tied = self._tail(level)[2]
        self.notes += (
            f"The VaR is shared as in the {len(tied)} scenario(s) whose total equals it, with no smoothing.",
        )
        return Estimate(tied.mean(axis=0))

    def tvar_shares(self, level: float) -> Estimate:
        _, beyond, tied = self._tail(level)
        boundary = tied.mean(axis=0)
        return Estimate(boundary + (beyond - boundary).sum(axis=0) / (self.count * (1 - level)))

    def cte_shares(self, level: float) -> Estimate:
        self._stretch(level)
        return Estimate(self._tail(level)[1].mean(axis=0))

    def cdf(self, amount: float) -> Estimate:
        rounding = 8 * EPSILON * np.abs(self.losses).sum(axis=1) if self.losses.shape[1] > 1 else 0.0
        return Estimate(np.count_nonzero(self.totals <= amount + rounding) / self.count)


@capital_method(0, "exact", Scenarios)
def on_scenarios(table: Scenarios, options: CapitalOptions) -> Total:
    return ScenarioTotal(table)
