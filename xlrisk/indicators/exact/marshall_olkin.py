"""Two Marshall-Olkin lines in closed form, in logarithms so that no capital is too far in the tail."""

import math

import numpy as np
import scipy

from xlrisk.indicators.exact.base import Shortfalls
from xlrisk.indicators.exact.exponentials import require_reach
from xlrisk.models.portfolios.marshall_olkin import MarshallOlkin
from xlrisk.numerics.arrays import Floats, Integers
from xlrisk.numerics.exponential_sums import pair_log_tail


class MarshallOlkinPair(Shortfalls):
    """Both lines run until the first of three clocks rings. At most one then goes on, at its marginal rate."""

    method = "exact: closed form for two Marshall-Olkin lines"

    def __init__(self, portfolio: MarshallOlkin, indicator: str, capital: float) -> None:
        super().__init__(portfolio.margins, indicator, capital)
        self.own_rates, self.shock = portfolio.rates, portfolio.shock
        self.rates = [rate + self.shock for rate in self.own_rates]
        self.joint_rate = sum(portfolio.rates) + portfolio.shock
        require_reach(capital, 1 / min(self.rates))

    @property
    def is_empty(self) -> bool:
        return self.indicator == "I" and self.capital <= 0

    def log_chances(self, lines: Integers, amounts: Floats) -> Floats:
        return np.array([self._line(line, np.maximum(row, 0)) for line, row in zip(lines, amounts, strict=True)])

    def _log_counting(self, first: float, second: float, capitals: Floats) -> Floats:
        """For independent lines of two rates."""
        return pair_log_tail(first, second, np.maximum(capitals, 0), self.indicator == "J")

    def breaks(self, line: int) -> Floats:
        return np.array([0, self.capital / 2])

    def _log_total(self, capitals: Floats) -> Floats:
        """The log-probability that a period counts, had the group these capitals."""
        scaled = self.joint_rate / 2 * np.maximum(capitals, 0)
        logs = np.log(self.shock) + (-scaled if self.indicator == "J" else np.log(-np.expm1(-scaled)))
        for ending, lasting in zip(self.own_rates, self.rates[::-1], strict=True):
            logs = np.logaddexp(logs, np.log(ending) + self._log_counting(self.joint_rate / 2, lasting, capitals))
        return logs - math.log(self.joint_rate)

    def _line(self, line: int, amounts: Floats) -> Floats:
        both_pass = self._log_total(self.capital - 2 * amounts) - self.joint_rate * amounts
        # Otherwise the other line's own clock rings before the amount. It and this line's excess share the room left.
        rate, clock = self.rates[line], self.own_rates[1 - line]
        room = np.maximum(self.capital - amounts, 0)
        early = np.minimum(amounts, room)
        straddling = np.log(clock * early * scipy.special.exprel(-abs(clock - rate) * early)) - min(clock, rate) * early
        if self.indicator == "J":
            late = np.log(-np.expm1(-clock * (amounts - early))) - clock * early
            alone = np.logaddexp(late, straddling - rate * (room - early))
        else:
            soon = straddling + np.log(-np.expm1(-rate * (room - early)))
            alone = np.logaddexp(self._log_counting(clock, rate, early), soon)
        return np.logaddexp(both_pass, alone - rate * amounts)
