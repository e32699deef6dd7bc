"""Normal lines under the normal copula, whose total is normal."""

import math

import numpy as np
import scipy

from xlrisk.capital.options import CapitalOptions
from xlrisk.capital.register import capital_method
from xlrisk.capital.total import Estimate, Total
from xlrisk.models.copulas.elliptical import Gaussian
from xlrisk.models.copulas.extremes import Comonotonic
from xlrisk.models.distributions.base import Distribution
from xlrisk.models.distributions.normal_family import Normal
from xlrisk.models.portfolios.base import JointRisk
from xlrisk.models.portfolios.portfolio import Portfolio
from xlrisk.numerics.arrays import Floats, floats
from xlrisk.numerics.scores import normal_density


def normal_correlations(block: Distribution | JointRisk) -> Floats | None:
    """The correlations of the lines' normal scores, if their copula is the normal one."""
    if isinstance(block, Distribution):
        return np.ones((1, 1))
    if not isinstance(block, Portfolio):
        return None
    if isinstance(block.copula, Comonotonic):
        return np.ones((len(block.lines),) * 2)
    return block.copula.matrix(len(block.lines)) if isinstance(block.copula, Gaussian) else None


class NormalTotal(Total):
    method = "closed form for a normal total"
    effort = 0.3

    def __init__(self, means: Floats, with_total: Floats) -> None:
        """`with_total` holds each line's covariance with the total."""
        self.means, self.sd = means, math.sqrt(with_total.sum())
        self.slopes = with_total / self.sd if self.sd else np.zeros(means.size)

    def _shares(self, multiple: float) -> Estimate:
        return Estimate(self.means + multiple * self.slopes, 1e-14 * (np.abs(self.means) + np.abs(self.slopes)))

    def var_shares(self, level: float) -> Estimate:
        return self._shares(scipy.special.ndtri(level))

    def tvar_shares(self, level: float) -> Estimate:
        return self._shares(float(normal_density(scipy.special.ndtri(level))) / (1 - level))

    def var(self, level: float) -> Estimate:
        shares, errors = self.var_shares(level)
        return Estimate(float(shares.sum()), float(errors.sum()))

    def beyond(self, level: float) -> float:
        return 1 - level if self.sd else 0.0

    def cdf(self, amount: float) -> Estimate:
        excess = amount - math.fsum(self.means)
        below = float(scipy.special.ndtr(excess / self.sd) if self.sd else excess >= 0)
        return Estimate(below, 1e-14 * below)


@capital_method(2, "exact", Portfolio)
def normal_lines(portfolio: Portfolio, options: CapitalOptions) -> Total | None:
    lines = [line for line in portfolio.margins if isinstance(line, Normal)]
    if len(lines) < len(portfolio.margins):
        return None
    sds = floats([line.sd for line in lines])
    with_total: list[float] = []
    for block in portfolio.blocks:
        if (correlations := normal_correlations(block)) is None:
            return None
        own = sds[len(with_total) :][: len(correlations)]
        with_total += list(own * (correlations @ own))
    # Lines that offset each other exactly leave a constant.
    is_constant = sum(with_total) <= 1e-15 * (sds**2).sum()
    return NormalTotal(floats([line.mean for line in lines]), floats(with_total) * (not is_constant))
