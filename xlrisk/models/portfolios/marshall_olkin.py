"""Exponential lines cut short by one common shock (Maume-Deschamps et al. 2015, 3.3.2)."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import scipy

from xlrisk import limits
from xlrisk.errors import Refusal
from xlrisk.models import readers
from xlrisk.models.distributions.base import Distribution
from xlrisk.models.distributions.gamma_family import Exponential
from xlrisk.models.portfolios.base import JointRisk
from xlrisk.models.portfolios.correlated_pareto import standard_exponentials
from xlrisk.models.record import parameter
from xlrisk.numerics.arrays import Floats, floats
from xlrisk.numerics.quadrature import gauss_panels

_MOST_MOMENT_WORK = 200_000  # lines times the squared order


class MarshallOlkin(JointRisk, family="marshall_olkin", example="marshall_olkin(rates=[0.02, 0.22], shock=0.03)"):
    """Each line is the lesser of its own exponential and a common one, so its mean is 1/(rate+shock)."""

    rates: tuple[float, ...] = parameter(
        readers.vector(readers.non_negative, limits.LINES), "Each line's own rate, the shock's excluded."
    )
    shock: float = parameter(readers.non_negative, "The rate of the common shock; 0 makes the lines independent.")

    def check(self) -> None:
        if not self.shock and 0 in self.rates:
            raise Refusal(f"rates: item {self.rates.index(0) + 1} and the shock are both 0. Make one of them positive.")

    @cached_property
    def margins(self) -> tuple[Distribution, ...]:
        laws = {rate: Exponential(rate=rate + self.shock) for rate in set(self.rates)}
        return tuple(laws[rate] for rate in self.rates)

    @property
    def input_count(self) -> int:
        return 1 + len(self.rates)

    def losses(self, normals: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            times = standard_exponentials(normals) / floats([self.shock, *self.rates])[:, None]
        return np.minimum(times[1:], times[0])

    def subset(self, lines: Sequence[int]) -> "MarshallOlkin":
        return self.replace(rates=[self.rates[line] for line in lines])

    def covariances(self) -> Floats:
        rates = floats(self.rates)
        correlations = self.shock / (self.shock + rates + rates[:, None])
        np.fill_diagonal(correlations, 1)
        return correlations / (rates + self.shock) / (rates + self.shock)[:, None]

    def total_moment(self, order: int) -> float | None:
        """Given the shock's time the lines are independent, so their moment series multiply."""
        if len(self.rates) * order**2 > _MOST_MOMENT_WORK:
            return None
        unit = 1 / (min(self.rates) + self.shock)
        rates, shock = floats(self.rates) * unit, self.shock * unit
        times, weights = np.array([1e3 + 10.0 * order]), np.ones(1)
        if shock:
            last = 60 + 4 * order + math.log(rates.size)  # by then all lines have ended
            start = min(1e-3 / (rates.sum() + shock), 1e-3)
            edges = np.union1d(np.append(0, np.geomspace(start, last, 50)), np.linspace(0, last, 20))
            nodes, widths = (part.ravel() for part in gauss_panels(edges, 12))
            times = np.append(nodes, last)
            weights = np.append(widths * shock * np.exp(-shock * nodes), math.exp(-shock * last))
        powers = np.arange(1, order + 1)[:, None]
        series = np.vstack([np.ones(times.size), np.zeros((order, times.size))])
        for rate in rates:
            # E[min(Y, time)^k] / k!, by a series where a power of the rate would underflow.
            scaled = rate * times
            with np.errstate(all="ignore"):
                terms = np.where(
                    scaled > 1,
                    scipy.special.gammainc(powers, scaled) / rate**powers,
                    np.cumprod(times / powers, axis=0)
                    * scipy.special.hyp1f1(powers, powers + 1, -np.minimum(scaled, 1)),
                )
            for degree in range(order, 0, -1):
                series[degree] += np.einsum("kt,kt->t", series[degree - 1 :: -1], terms[:degree])
        return float(series[order] @ weights * np.prod(unit * powers))
