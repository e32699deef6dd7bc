"""One line, or lines that all stand at the same quantile: every measure is the sum of the lines' own."""

import numpy as np
import scipy

from xlrisk.capital.options import CapitalOptions
from xlrisk.capital.register import capital_method
from xlrisk.capital.total import Estimate, Total
from xlrisk.models.copulas.extremes import Comonotonic
from xlrisk.models.distributions.base import Distribution
from xlrisk.models.portfolios.portfolio import Portfolio
from xlrisk.numerics.arrays import EPSILON, Floats, floats
from xlrisk.numerics.roots import solve_increasing
from xlrisk.numerics.scores import FARTHEST

_ROUNDING = 1e-14


class ComonotonicTotal(Total):
    effort = 0.3

    def __init__(self, lines: tuple[Distribution, ...]) -> None:
        self.lines = lines
        methods = "; ".join(dict.fromkeys(line.method for line in lines))
        self.method = methods if len(lines) == 1 else f"comonotonic sum of the lines ({methods})"

    def _quantiles(self, level: float) -> Floats:
        return floats([line.quantile(level) for line in self.lines])

    def var_shares(self, level: float) -> Estimate:
        values = self._quantiles(level)
        errors = _ROUNDING * np.abs(values)
        for place, line in enumerate(self.lines):
            if slip := line.errors(values[place])[0]:
                slips = np.array([-slip, slip])
                errors[place] += np.abs(line.locate(level + slips, 1 - level - slips) - values[place]).max()
        return Estimate(values, errors)

    def var(self, level: float) -> Estimate:
        values, errors = self.var_shares(level)
        return Estimate(float(values.sum()), float(errors.sum()))

    def beyond(self, level: float) -> float:
        return max(
            float(line.sf(value)) if value in line.atoms.values else 1 - level
            for line, value in zip(self.lines, self._quantiles(level), strict=True)
        )

    def tvar_shares(self, level: float) -> Estimate:
        pairs = list(zip(self.lines, self._quantiles(level), strict=True))
        values = floats([value + line.stop_loss(value) / (1 - level) for line, value in pairs])
        errors = floats([line.errors(value)[1] for line, value in pairs]) / (1 - level)
        return Estimate(values, errors + _ROUNDING * np.abs(values))

    def cdf(self, amount: float) -> Estimate:
        if len(self.lines) == 1:
            below = float(self.lines[0].cdf(amount))
            return Estimate(below, self.lines[0].errors(amount)[0] + _ROUNDING * below)

        def total(scores: Floats) -> Floats:
            return sum((line.at_score(scores) for line in self.lines), np.zeros(scores.size))

        above_amount = np.nextafter(amount + 4 * EPSILON * abs(amount), np.inf)
        score = solve_increasing(total, above_amount, -FARTHEST, FARTHEST, 1e-15)
        below = float(scipy.special.ndtr(score)) if score > -FARTHEST else 0.0
        return Estimate(below, max(line.errors(float(line.at_score(score)))[0] for line in self.lines) + 1e-13 * below)


def _offer(portfolio: Portfolio, on_lattice: bool) -> Total | None:
    lines = portfolio.margins
    if len(lines) > 1 and not isinstance(portfolio.copula, Comonotonic):
        return None
    return ComonotonicTotal(lines) if on_lattice == any(line.is_on_lattice for line in lines) else None


@capital_method(1, "exact", Portfolio)
def exact_lines(portfolio: Portfolio, options: CapitalOptions) -> Total | None:
    return _offer(portfolio, on_lattice=False)


@capital_method(1, "lattice", Portfolio)
def lattice_lines(portfolio: Portfolio, options: CapitalOptions) -> Total | None:
    return _offer(portfolio, on_lattice=True)
