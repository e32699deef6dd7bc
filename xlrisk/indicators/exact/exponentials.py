"""Independent exponential lines, and the correlated Pareto lines that are a gamma mixture of them.

An exponential line that has passed x starts afresh, so P(X > x, S <= u) = P(X > x) P(S <= u - x), and likewise for
S >= u. This holds at equal rates, which the partial fractions of Maume-Deschamps et al. (2015) exclude.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from xlrisk.errors import Refusal
from xlrisk.indicators.exact.base import Shortfalls
from xlrisk.models.distributions.base import Distribution
from xlrisk.numerics.arrays import Floats, Integers
from xlrisk.numerics.exponential_sums import ACCURACY, ExponentialSum
from xlrisk.numerics.piecewise import Piecewise

MOST_MEANS = 1e12  # a capital beyond so many mean losses leaves no digits for the smaller lines

_MOST_DIRECT = 200  # amounts in one call; more are read from a table
_MOST_DIRECT_SCALES = 20


def require_reach(capital: float, mean: float) -> None:
    if capital > MOST_MEANS * mean:
        raise Refusal(f'capital: {capital:.6g} is over {MOST_MEANS:g} mean losses. Give less, or "inf" for the limit.')


class ExponentialLines(Shortfalls):
    """Line k is scales[k] times a standard exponential, over a common gamma variable of mean 1 and some shape."""

    def __init__(
        self, margins: Sequence[Distribution], indicator: str, capital: float, scales: Floats, shape: float = math.inf
    ) -> None:
        super().__init__(margins, indicator, capital)
        self.scales, self.shape = scales, shape
        self.total = ExponentialSum(scales, shape)
        self._table: Piecewise | None = None
        if math.isinf(shape):
            require_reach(capital, self.total.unit)
        family = "exponential" if math.isinf(shape) else "correlated Pareto"
        self.method = f"exact: the law of the total of {family} lines, by contour integration"

    @property
    def is_empty(self) -> bool:
        return self.indicator == "I" and self.capital <= 0

    def noise(self, lines: Integers, amounts: Floats) -> float:
        return ACCURACY if self._table is None else 10 * ACCURACY

    def log_chances(self, lines: Integers, amounts: Floats) -> Floats:
        amounts = np.maximum(amounts, 0)
        scaled = amounts / self.scales[lines, None]
        if math.isinf(self.shape):
            return self.log_counting(self.capital - amounts) - scaled
        # A large loss points to a small gamma variable, which stretches all that follows.
        stretch = scaled / self.shape
        return self.log_counting((self.capital - amounts) / (1 + stretch)) - self.shape * np.log1p(stretch)

    @cached_property
    def _log_range(self) -> tuple[float, float]:
        return math.log(min(self.capital, self.total.unit)) - 45, math.log(self.capital)

    def log_counting(self, capitals: Floats) -> Floats:
        """The log-probability that a period counts, had the group these capitals."""
        upper = self.indicator == "J"
        is_cheap = capitals.size <= _MOST_DIRECT and self.total.scales.size <= _MOST_DIRECT_SCALES
        if is_cheap or self.capital <= 0 or self.total.has_closed_form:
            return self.total.log_tail(capitals, upper)
        if self._table is None:
            self._table = Piecewise(
                lambda logs: self.total.log_tail(np.exp(logs), upper),
                np.union1d(np.arange(*self._log_range, 4.0), self._log_range),
                lambda edges, values, integrals: 5 * ACCURACY + 2e-14 * np.abs(values).max(axis=1),
                most_added=100,
            )
        logs = np.minimum(self._table(np.log(np.maximum(capitals, 1e-300))), 0)
        return np.where(capitals > 0, logs, 0.0 if upper else -math.inf)
