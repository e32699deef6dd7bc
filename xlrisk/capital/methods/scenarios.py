"""A table of equally likely scenarios, taken as the law itself."""

import math

import numpy as np

from xlrisk.capital.options import CapitalOptions
from xlrisk.capital.register import capital_method
from xlrisk.capital.total import Estimate, Total, require_tail
from xlrisk.models.distributions.base import level_slack
from xlrisk.models.scenarios import Scenarios
from xlrisk.numerics.arrays import EPSILON, Flags, Floats

_NEAR = 1e-9  # only totals this close to an amount, relatively, are tested for rounding
_FEW = 20


def boundary_rank(count: int, level: float) -> int:
    """The place of the VaR among sorted scenarios, from 0."""
    return min(max(math.ceil(count * (level - float(level_slack(level, 1 - level)))), 1), count) - 1


class ScenarioTotal(Total):
    method = "exact on the scenarios"

    def __init__(self, table: Scenarios) -> None:
        self.losses, self.totals = table.losses, table.totals
        self.scenarios = self.count = len(table.totals)
        self.notes = ("The scenarios are equally likely, and their own sampling error is not counted.", *table.notes)

    def _compared(self, amount: float) -> tuple[Flags, Flags]:
        """The rows above an amount, and those equal to it on paper, as 0.1 + 0.2 is to 0.3."""
        lines = self.losses.shape[1]
        if lines == 1:
            return self.totals > amount, self.totals == amount
        reach = _NEAR * max(abs(amount), float(abs(self.losses[:: self.count // 256 + 1]).max()))
        above, tied = self.totals > amount + reach, self.totals >= amount - reach
        tied ^= above
        gaps = self.totals[near := np.flatnonzero(tied)] - amount
        if gaps.any():
            roundings = 2 * EPSILON * math.sqrt(lines) * abs(self.losses[near]).sum(axis=1)
            roundings += roundings[gaps == 0].max(initial=0)
            above[near], tied[near] = gaps > roundings, abs(gaps) <= roundings
        return above, tied

    def _var(self, level: float) -> float:
        if (held := self.count * (1 - level)) < _FEW - 1e-9:
            self.notes += (f"The tail holds only {held:.3g} scenarios, which say little of the true tail.",)
        rank = boundary_rank(self.count, level)
        return float(np.partition(self.totals, rank)[rank])

    def _tail(self, level: float) -> tuple[Flags, Flags]:
        return self._compared(self._var(level))

    def _mean(self, rows: Flags) -> Floats:
        count = int(np.count_nonzero(rows))
        # Past a tenth of the rows, one product over the whole table beats picking them out.
        sums = rows @ self.losses if 10 * count > self.count else np.ones(count) @ self.losses[np.flatnonzero(rows)]
        return sums / max(count, 1)

    def var(self, level: float) -> Estimate:
        return Estimate(self._var(level))

    def var_shares(self, level: float) -> Estimate:
        tied = self._tail(level)[1]
        rows = "one scenario" if tied.sum() == 1 else f"{tied.sum():,} scenarios"
        self.notes += (f"The VaR is shared as in the {rows} whose total equals it, with no smoothing.",)
        return Estimate(self._mean(tied))

    def tvar_shares(self, level: float) -> Estimate:
        beyond, tied = self._tail(level)
        weight = min(np.count_nonzero(beyond) / (self.count * (1 - level)), 1.0)
        if weight > 1 - level_slack(level, 1 - level) / (1 - level):
            return Estimate(self._mean(beyond))
        boundary = self._mean(tied)
        return Estimate(boundary + weight * (self._mean(beyond) - boundary))

    def cte(self, level: float) -> Estimate:
        return Estimate(float(self.cte_shares(level).value.sum()))

    def cte_shares(self, level: float) -> Estimate:
        beyond = self._tail(level)[0]
        require_tail(float(beyond.any()))
        return Estimate(self._mean(beyond))

    def cdf(self, amount: float) -> Estimate:
        return Estimate((self.count - np.count_nonzero(self._compared(amount)[0])) / self.count)


@capital_method(0, "exact", Scenarios)
def on_scenarios(table: Scenarios, options: CapitalOptions) -> Total:
    return ScenarioTotal(table)
