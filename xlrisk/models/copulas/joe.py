"""The Joe copula, with the generator 1 - (1 - exp(-t))^(1/theta) and a Sibuya frailty."""

import math

import numpy as np
import scipy

from xlrisk.models import readers
from xlrisk.models.copulas.archimedean import Archimedean, from_hazard, log_derivative_sum
from xlrisk.models.copulas.factor_rules import LOG_FAR_TAIL, Rule, counting_rule
from xlrisk.models.record import DERIVED, parameter
from xlrisk.numerics.arrays import Floats
from xlrisk.numerics.logarithms import log_chance, log_complement, log_hazard, log_sum, softplus
from xlrisk.numerics.quadrature import gauss_rule

_LISTED = 4096  # frailties up to this are drawn from their exact probabilities


class Joe(Archimedean, family="joe", example="joe(theta=2)"):
    """Joe copula: large losses go together, more so than under Gumbel's at the same tau."""

    theta: float = parameter(
        readers.bounded("1 or more", lambda x: x >= 1),
        "1 or more, where 1 is independence; or give tau.",
        default=DERIVED,
    )
    tau: float = parameter(readers.probability, "Kendall's tau.", default=DERIVED)

    independence = 1.0

    @staticmethod
    def _tau_of(theta: float) -> float:
        if theta < 1.2:
            # The series 1 - 4 sum(1/(k (theta k + 2)(theta (k - 1) + 2))), arranged so that it doesn't cancel near 1.
            gap = 2 * (theta - 1) / theta
            orders = np.arange(40)
            drop = gap ** (orders + 1) @ scipy.special.zeta(orders + 2, 3)
            return float((2 * drop - gap * drop - gap / 2) / (1 - gap))
        # The mean of the trigamma function from 2 to 1 + 2/theta, which has no pole at theta = 2.
        nodes, weights = gauss_rule(16)
        return float(1 - 2 / theta * (weights @ scipy.special.zeta(2, 2 + (2 / theta - 1) * nodes)))

    def _log_power(self, scores: Floats) -> Floats:
        """log((1 - u)^theta)."""
        return self.strength * scipy.special.log_ndtr(-scores)

    def log_inverse(self, scores: Floats) -> Floats:
        return log_hazard(self._log_power(scores))

    def generator(self, log_t: Floats) -> Floats:
        return -np.expm1(log_chance(log_t) / self.strength)

    def generator_complement(self, log_t: Floats) -> Floats:
        return np.exp(log_chance(log_t) / self.strength)

    def conditional(self, given: Floats, scores: Floats) -> tuple[Floats, Floats]:
        theta, first, second = self.strength, self._log_power(given), self._log_power(scores)
        growth = softplus(second - first + log_complement(first))
        return from_hazard((theta - 1) / theta * growth - log_complement(second))

    def log_density(self, scores: Floats) -> Floats:
        theta, lines, powers = self.strength, scores.shape[-1], self._log_power(scores)
        log_rest = log_chance(log_sum(log_hazard(powers)))
        log_kept = log_complement(powers).sum(axis=-1)
        derivative = log_derivative_sum(lines, log_kept - log_rest, lambda n, k: k * theta, lambda k: k * theta - 1)
        return derivative + log_rest / theta - log_kept + (theta - 1) / theta * powers.sum(axis=-1)

    def log_frailty(self, scores: Floats) -> Floats:
        theta = self.strength
        if theta == 1:
            return np.zeros(scores.shape)
        hazards, counts = -scipy.special.log_ndtr(-scores), np.arange(1, _LISTED + 1)
        places = np.searchsorted(-np.log1p(-1 / (theta * counts)).cumsum(), hazards)
        far = theta * (hazards - math.lgamma((theta - 1) / theta))
        return np.where(places < _LISTED, np.log1p(places), far)

    def frailty_rule(self, lines: int, most: int) -> Rule | None:
        alpha, beta = 1 / self.strength, (self.strength - 1) / self.strength

        def log_mass(log_counts: Floats) -> Floats:
            near = np.minimum(log_counts, 40)
            counts = np.exp(near)
            ratios = scipy.special.poch(counts - 1 + beta, alpha) * counts
            return -np.log(ratios) - (1 + alpha) * (log_counts - near)

        return counting_rule(log_mass, -LOG_FAR_TAIL / alpha, lines, most)
