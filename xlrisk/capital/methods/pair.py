"""Two lines under any copula: one integral, over the score of one line, of the other's conditional tail."""

import bisect
import math

import numpy as np

from xlrisk.capital.margin_errors import margin_errors
from xlrisk.capital.options import CapitalOptions
from xlrisk.capital.register import capital_method
from xlrisk.capital.tail_total import TailTotal
from xlrisk.capital.total import Estimate, Total
from xlrisk.models.distributions.base import level_slack
from xlrisk.models.portfolios.base import JointRisk
from xlrisk.models.portfolios.portfolio import Portfolio, sole_block
from xlrisk.numerics.arrays import Floats, floats
from xlrisk.numerics.quadrature import integrate
from xlrisk.numerics.scores import normal_density
from xlrisk.numerics.units import SAME

_REACH = 12.0  # as a score; 1e-33 lies beyond
_LANDMARKS = floats([-_REACH, -8, -6, -4.5, -3, -1.5, 0, 1, 1.7, 2.3, 2.9, 3.6, 4.5, 6, 8, _REACH])
_MOST_BREAKS = 6_000
_MOST_ATOM_SUMS = 2_000_000


class PairTotal(TailTotal):
    effort = 12.0

    def __init__(self, portfolio: Portfolio) -> None:
        super().__init__(portfolio.margins)
        self.copula = portfolio.copula
        tabulated = [line.method for line in self.lines if line.is_on_lattice]
        self.method = "; lines by ".join(["adaptive quadrature over the conditional copula", *tabulated[:1]])
        self.precision = 1e-7 if tabulated else 1e-9
        self.tolerance = self.precision / 5
        self.landmarks = [np.union1d(line.at_score(_LANDMARKS), line.breaks) for line in self.lines]
        self.edges = [np.append(_LANDMARKS, line.score(line.breaks)) for line in self.lines]
        self.ranges = [line.at_score([-_REACH, _REACH]) for line in self.lines]
        atoms = [line.atoms.values for line in self.lines]
        self.atoms = np.unique(np.add.outer(*atoms))
        self.atom_size = sum(float(np.abs(values[values < 0]).max(initial=0)) for values in atoms)

    def _slack(self, amount: float) -> float:
        return SAME * (abs(amount) + self.atom_size) + 1e-300 if self.atoms.size else 0.0

    def _integrals(self, line: int, amount: float, is_upper: bool, with_loss: bool) -> tuple[Floats, Floats, float]:
        """P(tail) and perhaps E[X; tail] where the other line decides, their errors, and the X from which it can't."""
        own, other = self.lines[line], self.lines[1 - line]
        sure = amount - self.ranges[1 - line][0]
        edges = np.append(self.edges[line], own.score(np.append(amount - self.landmarks[1 - line], sure)))
        edges = np.maximum(np.minimum(edges, min(edges[-1], _REACH)), -_REACH)

        def integrand(scores: Floats) -> Floats:
            losses = own.at_score(scores)
            chances = self.copula.conditional(scores, other.score(amount - losses))[is_upper] * normal_density(scores)
            return np.array([chances, chances * losses]) if with_loss else chances[None]

        return *integrate(integrand, edges, self.precision), sure

    def _atom_at(self, level: float) -> float | None:
        """The VaR, if it is a sum of two atoms."""
        slack = float(level_slack(level, 1 - level))

        def reaches(amount: float) -> bool:
            _, above, error = self.tails(amount)
            return above <= 1 - level + slack + error

        place = bisect.bisect_left(self.atoms, True, key=reaches)
        if place == self.atoms.size:
            return None
        atom = float(self.atoms[place])
        (_, before, error), after = self.tails(self._before(atom)), self.tails(atom)[1]
        return atom if before > 1 - level + slack + error and before - after > 100 * (slack + error) else None

    def _before(self, atom: float) -> float:
        return atom - 3 * self._slack(atom)

    def _solve(self, level: float) -> Estimate:
        atom = self._atom_at(level)
        return super()._solve(level) if atom is None else Estimate(atom)

    def beyond(self, level: float) -> float:
        var = self.var(level).value
        if var not in self.atoms:
            return 1 - level
        _, above, error = self.tails(var)
        return above if above > error else 0.0

    def var_shares(self, level: float) -> Estimate:
        var = self.var(level).value
        if var not in self.atoms:
            return super().var_shares(level)
        first, second = (line.atoms.values for line in self.lines)
        ways = np.argwhere(np.abs(np.add.outer(first, second) - var) <= 2 * self._slack(var))
        if len(ways) > 1:
            return self._parts_between(self._before(var), var)
        return Estimate(floats([first[ways[0, 0]], second[ways[0, 1]]]), np.zeros(2))

    def tails(self, amount: float) -> tuple[float, float, float]:
        amount += self._slack(amount)
        (above,), (error,), sure = self._integrals(0, amount, is_upper=True, with_loss=False)
        above += self.lines[0].sf(sure)
        below = 1 - above
        if above > 0.99:
            (below,), (error,), _ = self._integrals(0, amount, is_upper=False, with_loss=False)
        error += 1e-14 * min(below, above) + 1e-30 + margin_errors(self.lines, below, above)[-1]
        return float(below), float(above), float(error)

    def parts_above(self, amount: float) -> Estimate:
        amount += self._slack(amount)
        parts, errors, chances = np.empty(3), np.empty(3), np.empty(2)
        for place, line in enumerate(self.lines):
            (chance, part), (errors[2], errors[place]), sure = self._integrals(place, amount, True, with_loss=True)
            sure = max(sure, self.ranges[place][0] - abs(self.ranges[place][0]) - 1e-300)
            beyond = float(line.sf(sure))
            chances[place], parts[place] = chance + beyond, part + sure * beyond + line.stop_loss(sure)
        # Either line gives the probability, which checks the quadrature.
        parts[2], errors[2] = chances.mean(), max(errors[2], np.ptp(chances))
        return Estimate(
            parts, errors + 0.1 * self.precision * np.abs(parts) + margin_errors(self.lines, 1 - parts[2], parts[2])
        )


@capital_method(20, "exact", JointRisk)
def two_lines(risk: JointRisk, options: CapitalOptions) -> Total | None:
    portfolio = sole_block(risk)
    if not isinstance(portfolio, Portfolio) or len(portfolio.margins) != 2:
        return None
    if sum(line.breaks.size for line in portfolio.margins) > _MOST_BREAKS:
        return None
    if math.prod(line.atoms.values.size for line in portfolio.margins) > _MOST_ATOM_SUMS:
        return None
    return PairTotal(portfolio)
