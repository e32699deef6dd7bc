"""What the Archimedean copulas psi(t(u1) + t(u2) + ...) share, where t is the inverse of the generator psi.

With positive dependence psi is the Laplace transform of a frailty V, given which the lines are independent
(Marshall and Olkin 1988). The sums t overflow for strong dependence, so they are held as logarithms.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, reduce
from typing import ClassVar

import numpy as np

from xlrisk.models.copulas.base import Copula, Factor
from xlrisk.models.copulas.extremes import Comonotonic, Independent
from xlrisk.models.copulas.factor_rules import MOST_NODES, Rule
from xlrisk.numerics.arrays import Floats
from xlrisk.numerics.cache import cached
from xlrisk.numerics.logarithms import log_exponential_at, log_sum
from xlrisk.numerics.roots import solve_scalar
from xlrisk.numerics.scores import FARTHEST, to_score
from xlrisk.numerics.smooth_table import SmoothTable

WEAKEST, STRONGEST = 1e-20, 1e18  # past these a theta gives the limiting copula to the last digit


class Archimedean(Copula):
    """A family declares the parameters `theta` and `tau`, and gives the formulas that raise here."""

    independence: ClassVar[float]
    """The theta of independent lines."""

    @staticmethod
    def _tau_of(theta: float) -> float:
        raise NotImplementedError

    @classmethod
    def _theta_of(cls, tau: float) -> float:
        """For a tau below 1 in size."""
        size = abs(tau)
        return math.copysign(solve_scalar(cls._tau_of, size, cls.independence, 1 + 10 / (1 - size)), tau)

    def log_inverse(self, scores: Floats) -> Floats:
        """log t(u) at normal scores."""
        raise NotImplementedError

    def generator(self, log_t: Floats) -> Floats:
        raise NotImplementedError

    def generator_complement(self, log_t: Floats) -> Floats:
        """1 - psi(t), accurate where it is small."""
        raise NotImplementedError

    def generator_score(self, log_t: Floats) -> Floats:
        """The finite normal score of psi(t)."""
        return np.clip(to_score(self.generator(log_t), self.generator_complement(log_t)), -FARTHEST, FARTHEST)

    def drawn_score(self, log_t: Floats) -> Floats:
        """`generator_score` for simulation, from a table."""
        return _score_table(self)(np.arcsinh(log_t))

    def log_frailty(self, scores: Floats) -> Floats:
        """The quantiles of log(V) at a vector of normal scores, for positive dependence."""
        raise NotImplementedError

    def frailty_rule(self, lines: int, most: int) -> Rule | None:
        """A quadrature over log(V) of about `most` nodes or fewer."""
        raise NotImplementedError

    def check(self) -> None:
        if self.one_of("theta", "tau") == "theta":
            self.derive(tau=self._tau_of(self.given["theta"]))
        else:
            tau = self.given["tau"]
            self.derive(theta=math.copysign(math.inf, tau) if tau == 1 else self._theta_of(tau))

    @cached_property
    def strength(self) -> float:
        """Theta, kept off the limits at which the formulas would divide by zero."""
        theta = vars(self)["theta"]
        return WEAKEST if abs(theta) < WEAKEST else max(-STRONGEST, min(theta, STRONGEST))

    def simplified(self) -> Copula:
        if abs(self.strength - self.independence) <= WEAKEST:
            return Independent()
        return Comonotonic() if self.strength == STRONGEST else self

    def kendall(self) -> float:
        return float(vars(self)["tau"])

    def cdf(self, scores: Floats) -> Floats:
        return self.generator(log_sum(self.log_inverse(scores)))

    def grid_cdf(self, axes: Sequence[Floats]) -> Floats:
        return self.generator(self.log_grid_sum([self.log_inverse(axis) for axis in axes]))

    @staticmethod
    def log_grid_sum(logarithms: Sequence[Floats]) -> Floats:
        """The logarithm of the sum of one t from each vector, on their grid."""
        if any((np.abs(row[np.isfinite(row)]) > 700).any() for row in logarithms):
            return reduce(np.logaddexp.outer, logarithms)
        with np.errstate(divide="ignore"):
            return np.log(reduce(np.add.outer, map(np.exp, logarithms)))

    def input_count(self, lines: int) -> int:
        return lines + 1

    def scores(self, normals: Floats, lines: int) -> Floats:
        log_frailty = self.log_frailty(normals[0])
        exponentials = _exponential_table()
        # A line at a time stays in the processor's cache.
        return np.array([self.drawn_score(exponentials(row) - log_frailty) for row in normals[1 : lines + 1]])

    def factor(self, lines: int) -> Factor | None:
        return self._factor(lines, 1, lambda hazards: -np.expm1(-hazards))

    def survival_factor(self, lines: int) -> Factor | None:
        """`factor` for this family's survival copula."""
        return self._factor(lines, -1, lambda hazards: np.exp(-hazards))

    def _factor(self, lines: int, sign: int, chance: Callable[[Floats], Floats]) -> Factor | None:
        if isinstance(simplest := self.simplified(), Independent):
            return simplest.factor(lines)
        if self.strength < 0 or (rule := _frailty_rule(self, lines)) is None:
            return None

        @np.errstate(over="ignore")
        def above(line: int, scores: Floats, nodes: slice) -> Floats:
            return chance(np.multiply.outer(np.exp(rule.nodes[nodes]), np.exp(self.log_inverse(sign * scores))))

        return Factor(rule.weights, rule.rough_weights, above)


def from_hazard(hazards: Floats) -> tuple[Floats, Floats]:
    """exp(-hazard) and its complement."""
    return np.exp(-hazards), -np.expm1(-hazards)


@np.errstate(divide="ignore")
def log_derivative_sum(
    order: int, log_x: Floats, stay: Callable[[int, Floats], Floats], rise: Callable[[Floats], Floats]
) -> Floats:
    """log(sum of c[order, k] x^k), the polynomial in a derivative of a generator.

    c[1, 1] = 1, and c[n + 1, k] = stay(n, k) c[n, k] + rise(k - 1) c[n, k - 1]. No term is negative.
    """
    logs = np.zeros(1)
    for n in range(1, order):
        k = np.arange(1.0, n + 1)
        logs = np.logaddexp(np.append(logs + np.log(stay(n, k)), -np.inf), np.append(-np.inf, logs + np.log(rise(k))))
    return log_sum(logs + log_x[..., None] * np.arange(1, order + 1))


@cached
def _frailty_rule(copula: Archimedean, lines: int) -> Rule | None:
    return copula.frailty_rule(lines, MOST_NODES)


@cached
def _exponential_table() -> SmoothTable:
    return SmoothTable(log_exponential_at, -8, 8)


@cached
def _score_table(copula: Archimedean) -> SmoothTable:
    """The score of psi(t) against arcsinh(log t), a scale that suits every theta."""
    low, high = np.arcsinh(copula.log_inverse(np.array([8.0, -8.0])))
    return SmoothTable(lambda points: copula.generator_score(np.sinh(points)), low, high, 2048)
