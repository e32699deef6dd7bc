"""Correlated Pareto lines, whose total is a sum of exponential variables over one gamma variable."""

import numpy as np

from xlrisk.capital.options import CapitalOptions
from xlrisk.capital.register import capital_method
from xlrisk.capital.tail_total import TailTotal
from xlrisk.capital.total import Estimate, Total
from xlrisk.models.portfolios.base import JointRisk
from xlrisk.models.portfolios.correlated_pareto import CorrelatedPareto
from xlrisk.models.portfolios.portfolio import sole_block
from xlrisk.numerics.arrays import Floats, floats
from xlrisk.numerics.exponential_sums import ExponentialSum
from xlrisk.numerics.logarithms import log_complement

_ACCURACY = 1e-11  # down to a shape just above 1, which leaves the mean barely finite


class CorrelatedParetoTotal(TailTotal):
    method = "exact: contour inversion for exponential lines with a common gamma factor"
    effort = 4.0

    def __init__(self, portfolio: CorrelatedPareto) -> None:
        super().__init__(portfolio.margins)
        self.shape, self.scales = portfolio.shape, floats(portfolio.scales)
        self.total = ExponentialSum(self.scales / self.shape, self.shape)

    def tails(self, amount: float) -> tuple[float, float, float]:
        log_above = self.total.log_tail([amount], upper=True)
        below, above = float(np.exp(log_complement(np.minimum(log_above, 0)))[0]), float(np.exp(log_above)[0])
        return below, above, _ACCURACY * min(below, above)

    def _with_each_line_twice(self, shape: float, amount: float, as_density: bool) -> tuple[bool, Floats]:
        """The smaller tail of the total plus a copy of each line, and which tail that is; or a scaled density."""
        contour = ExponentialSum(self.scales / shape, shape).contour(floats([amount]))
        nodes, terms = contour.nodes[0], contour.terms[0]
        sums = (1 / (1 - self.scales[:, None] / shape * nodes) @ (terms * nodes if as_density else terms)).imag
        return bool(contour.upper[0]), sums if as_density else sums * np.exp(contour.log_sizes[0])

    def parts_above(self, amount: float) -> Estimate:
        # Weighting by a line's size doubles its exponential variable and takes 1 from the gamma's shape.
        is_upper, tails = self._with_each_line_twice(self.shape - 1, amount, as_density=False)
        parts = np.append(self.scales / (self.shape - 1) * (tails if is_upper else 1 - tails), self.tails(amount)[1])
        return Estimate(parts, _ACCURACY * parts)

    def var_shares(self, level: float) -> Estimate:
        var, error = self.var(level)
        keys = self.scales * self._with_each_line_twice(self.shape, var, as_density=True)[1]
        return Estimate(var * keys / keys.sum(), (error + _ACCURACY * var) * keys / keys.sum())


@capital_method(10, "exact", JointRisk)
def correlated_pareto_lines(risk: JointRisk, options: CapitalOptions) -> Total | None:
    block = sole_block(risk)
    return CorrelatedParetoTotal(block) if isinstance(block, CorrelatedPareto) else None
