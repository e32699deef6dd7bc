"""The Clayton copula, with the generator (1 + theta t)^(-1/theta) and a gamma frailty."""

import math

import numpy as np
import scipy

from xlrisk.errors import Refusal
from xlrisk.models import readers
from xlrisk.models.copulas.archimedean import Archimedean, from_hazard
from xlrisk.models.copulas.factor_rules import LOG_FAR_TAIL, Rule, trapezoid_rule, trapezoid_step
from xlrisk.models.record import DERIVED, parameter
from xlrisk.numerics.arrays import Floats
from xlrisk.numerics.logarithms import log_complement, log_expm1, log_sum, softplus
from xlrisk.numerics.scores import FARTHEST
from xlrisk.numerics.student import log_gamma_at, log_gamma_table


class Clayton(Archimedean, family="clayton", example="clayton(theta=2)"):
    """Clayton copula: small losses go together. For large losses that go together, use its survival copula."""

    theta: float = parameter(
        readers.bounded("-1 or more", lambda x: x >= -1),
        "0 is independence; down to -1/(lines - 1). Or give tau.",
        default=DERIVED,
    )
    tau: float = parameter(readers.between(-1, 1), "Kendall's tau, theta/(theta + 2).", default=DERIVED)

    independence = 0.0

    @staticmethod
    def _tau_of(theta: float) -> float:
        return theta / (theta + 2)

    @classmethod
    def _theta_of(cls, tau: float) -> float:
        return 2 * tau / (1 - tau)

    def check_lines(self, count: int) -> None:
        if self.strength * (count - 1) < -1 - 1e-12:
            raise Refusal(
                f"clayton: a theta of {self.theta:g} is no copula for {count} lines. "
                f"Use a theta of -1/{count - 1} or more, which is a tau of -1/{2 * count - 3}."
            )

    def log_inverse(self, scores: Floats) -> Floats:
        theta = self.strength
        power = -theta * scipy.special.log_ndtr(scores)
        return (log_expm1(power) if theta > 0 else log_complement(power)) - math.log(abs(theta))

    def _log_generator(self, log_t: Floats) -> Floats:
        theta = self.strength
        scaled = log_t + math.log(abs(theta))
        return (softplus(scaled) if theta > 0 else log_complement(np.minimum(scaled, 0))) / -theta

    def generator(self, log_t: Floats) -> Floats:
        return np.exp(self._log_generator(log_t))

    def generator_complement(self, log_t: Floats) -> Floats:
        return -np.expm1(self._log_generator(log_t))

    def conditional(self, given: Floats, scores: Floats) -> tuple[Floats, Floats]:
        theta = self.strength
        if theta == -1:
            below = np.asarray(scores >= -given, dtype=float)
            return below, 1 - below
        log_ratio = self.log_inverse(scores) + theta * scipy.special.log_ndtr(given)
        return from_hazard(-(1 + theta) * self._log_generator(log_ratio))

    @np.errstate(invalid="ignore")
    def log_density(self, scores: Floats) -> Floats:
        theta, lines = self.strength, scores.shape[-1]
        if theta * (lines - 1) <= -1:
            raise Refusal("clayton has no density at its least theta. Use a larger theta.")
        log_cdf = self._log_generator(log_sum(self.log_inverse(scores)))
        constant = np.log1p(theta * np.arange(lines)).sum()
        result = constant + (1 + lines * theta) * log_cdf - (1 + theta) * scipy.special.log_ndtr(scores).sum(axis=-1)
        return np.where(log_cdf > -np.inf, result, -np.inf)

    def log_frailty(self, scores: Floats) -> Floats:
        return log_gamma_table(1 / self.strength)(scores)

    def frailty_rule(self, lines: int, most: int) -> Rule | None:
        shape = 1 / self.strength
        # Near independence the lower tail is light, and is followed as far as the upper one.
        lowest = scipy.special.ndtri_exp(LOG_FAR_TAIL) if shape < 4 else -8.0
        low, high = log_gamma_at(shape, np.array([lowest, 8.5]))
        if (step := trapezoid_step(high - low, (shape + lines) ** -0.5, most)) is None:
            return None
        nodes = np.arange(high, low - step, -step)
        return trapezoid_rule(nodes, np.exp(shape * (nodes - np.expm1(nodes))))

    def input_count(self, lines: int) -> int:
        return lines + (self.strength > 0)

    @np.errstate(divide="ignore")
    def scores(self, normals: Floats, lines: int) -> Floats:
        if self.strength > 0:
            return super().scores(normals, lines)
        # With no frailty, each line is drawn given those before it. Line i takes 1 - u^power of what remains of 1.
        power = -self.strength
        result, log_left = np.empty((lines, normals.shape[1])), np.zeros(normals.shape[1])
        for line in range(lines):
            exponent = power / max(1 - line * power, 1e-300)
            log_kept = exponent * scipy.special.log_ndtr(np.clip(normals[line], -FARTHEST, FARTHEST))
            result[line] = scipy.special.ndtri_exp(log_complement(log_left + log_complement(log_kept)) / power)
            log_left += log_kept
        return np.clip(result, -FARTHEST, FARTHEST)
