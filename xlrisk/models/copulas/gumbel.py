"""The Gumbel copula, with the generator exp(-t^(1/theta)) and a positive stable frailty."""

import math

import numpy as np
import scipy

from xlrisk.models import readers
from xlrisk.models.copulas.archimedean import Archimedean, from_hazard, log_derivative_sum
from xlrisk.models.copulas.factor_rules import LOG_FAR_TAIL, Rule, trapezoid_rule, trapezoid_step
from xlrisk.models.record import DERIVED, parameter
from xlrisk.numerics.arrays import Floats
from xlrisk.numerics.cache import cached
from xlrisk.numerics.logarithms import log_exponential_at, log_sum, softplus
from xlrisk.numerics.stable import Stable, StableQuantiles

_LEAST_SPREAD = 1e-11  # for a theta nearer to 1, the frailty leaves 1 too rarely to matter
_LOWEST_HEIGHT = -3.7
_BODY_STEP = 0.12

_quantiles = cached(StableQuantiles)


class Gumbel(Archimedean, family="gumbel", example="gumbel(theta=2)"):
    """Gumbel copula: large losses go together."""

    theta: float = parameter(
        readers.bounded("1 or more", lambda x: x >= 1),
        "1 or more, where 1 is independence; or give tau.",
        default=DERIVED,
    )
    tau: float = parameter(readers.probability, "Kendall's tau, 1 - 1/theta.", default=DERIVED)

    independence = 1.0

    @staticmethod
    def _tau_of(theta: float) -> float:
        return (theta - 1) / theta

    @classmethod
    def _theta_of(cls, tau: float) -> float:
        return 1 / (1 - tau)

    def log_inverse(self, scores: Floats) -> Floats:
        return self.strength * log_exponential_at(scores)

    def generator(self, log_t: Floats) -> Floats:
        return np.exp(-np.exp(log_t / self.strength))

    def generator_complement(self, log_t: Floats) -> Floats:
        return -np.expm1(-np.exp(log_t / self.strength))

    @np.errstate(over="ignore")
    def conditional(self, given: Floats, scores: Floats) -> tuple[Floats, Floats]:
        theta, log_given = self.strength, log_exponential_at(given)
        growth = np.minimum(softplus(theta * (log_exponential_at(scores) - log_given)) / theta, 1e6)
        return from_hazard(-np.exp(log_given + growth) * np.expm1(-growth) + (theta - 1) * growth)

    def log_density(self, scores: Floats) -> Floats:
        theta, lines = self.strength, scores.shape[-1]
        logs = log_exponential_at(scores)
        log_root = log_sum(theta * logs) / theta
        derivative = log_derivative_sum(lines, log_root, lambda n, k: n * theta - k, np.ones_like)
        slopes = (theta - 1) * (logs - log_root[..., None]) + np.exp(logs)
        return derivative - np.exp(log_root) - lines * log_root + slopes.sum(axis=-1)

    def log_frailty(self, scores: Floats) -> Floats:
        return np.zeros(scores.shape) if self.strength - 1 < _LEAST_SPREAD else _quantiles(self.strength)(scores)

    def frailty_rule(self, lines: int, most: int) -> Rule | None:
        if self.strength - 1 < _LEAST_SPREAD:
            return Rule(np.zeros(1), np.ones(1), np.ones(1))
        stable = Stable(self.strength)
        top = stable.height_of_tail(LOG_FAR_TAIL)
        if (step := trapezoid_step(stable.spread * (top - _LOWEST_HEIGHT), lines**-0.5, most)) is None:
            return None
        # Near independence the body is narrow beside the tail, so the step grows smoothly from one to the other.
        far = step / stable.spread
        near = min(far, _BODY_STEP)
        turn = 4 * math.log(4 * far / near)
        counts = np.arange(_LOWEST_HEIGHT / near - 1, turn + top / far + 2)
        heights = near * counts + 4 * (far - near) * softplus((counts - turn) / 4)
        slopes = near + (far - near) * scipy.special.expit((counts - turn) / 4)
        return trapezoid_rule(stable.logarithm(heights), stable.law(heights)[2] * slopes)
