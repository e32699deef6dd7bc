"""The Frank copula, with the generator -log(1 - (1 - exp(-theta)) exp(-t))/theta and a logarithmic frailty.

A negative theta is the positive one with the second line reversed.
"""

import math
from collections.abc import Sequence

import numpy as np
import scipy

from xlrisk.errors import Refusal
from xlrisk.models import readers
from xlrisk.models.copulas.archimedean import STRONGEST, Archimedean, log_derivative_sum
from xlrisk.models.copulas.factor_rules import Rule, counting_rule
from xlrisk.models.record import DERIVED, parameter
from xlrisk.numerics.arrays import Floats, floats
from xlrisk.numerics.cache import cached
from xlrisk.numerics.logarithms import log_chance, log_complement, log_expm1, log_hazard, log_sum, softplus
from xlrisk.numerics.roots import solve_increasing
from xlrisk.numerics.scores import from_score
from xlrisk.numerics.smooth_table import SmoothTable

_LISTED = 4096  # frailties up to this are drawn from their exact probabilities


class Frank(Archimedean, family="frank", example="frank(theta=5)"):
    """Frank copula: dependence in the body, and none in the far tails. It can be negative for two lines."""

    theta: float = parameter(readers.number, "Any number, where 0 is independence; or give tau.", default=DERIVED)
    tau: float = parameter(readers.between(-1, 1), "Kendall's tau.", default=DERIVED)

    independence = 0.0

    @staticmethod
    def _tau_of(theta: float) -> float:
        size, k = min(abs(theta), STRONGEST), np.arange(1, 25)
        if size < 2:
            terms = scipy.special.zeta(2 * k) * (-1.0) ** (k + 1) * (size / (2 * math.pi)) ** (2 * k - 1) / (2 * k + 1)
            return math.copysign(4 / math.pi * terms.sum(), theta)
        debye = math.pi**2 / 6 - np.exp(-k * size) @ (size / k + 1 / k**2)
        return math.copysign(1 - 4 / size + 4 * debye / size**2, theta)

    @classmethod
    def _theta_of(cls, tau: float) -> float:
        return -math.inf if tau == -1 else 9 * tau if abs(tau) < 1e-9 else super()._theta_of(tau)

    def check_lines(self, count: int) -> None:
        if self.strength < 0 and count > 2:
            raise Refusal(f"frank: a negative theta or tau joins two lines, not {count}. Use gaussian, or 0 or more.")

    @property
    def _size(self) -> float:
        return abs(self.strength)

    @property
    def _log_ratio(self) -> float:
        """log(1 - exp(-theta)), the ratio of the frailty's series."""
        return float(log_complement(-self._size))

    @np.errstate(divide="ignore")
    def log_inverse(self, scores: Floats) -> Floats:
        theta, (u, not_u) = self._size, from_score(scores)
        log_kept = np.minimum(log_complement(-theta * u) - self._log_ratio, 0)
        log_rest = np.minimum(log_complement(-theta * not_u) - theta * u - self._log_ratio, 0)
        return np.where(log_kept < log_rest, np.log(-log_kept), log_hazard(log_rest))

    def _log_slack(self, log_t: Floats) -> Floats:
        """log(1 - (1 - exp(-theta)) exp(-t))."""
        log_decay = log_hazard(floats(-self._size))
        if self._size > 600:
            return log_chance(np.logaddexp(log_t, log_decay))
        return log_complement(self._log_ratio - np.exp(log_t))

    def generator(self, log_t: Floats) -> Floats:
        return np.minimum(self._log_slack(log_t) / -self._size, 1)

    def generator_complement(self, log_t: Floats) -> Floats:
        return np.minimum(softplus(log_expm1(self._size) + log_chance(log_t)) / self._size, 1)

    def _negative_cdf(self, first: Floats, second: Floats) -> Floats:
        theta = self._size
        rises = [log_expm1(theta * scipy.special.ndtr(scores)) for scores in (first, second)]
        return softplus(rises[0] - log_expm1(theta) + rises[1]) / theta

    def cdf(self, scores: Floats) -> Floats:
        if self.strength > 0:
            return super().cdf(scores)
        return self._negative_cdf(scores[..., 0], scores[..., 1])

    def grid_cdf(self, axes: Sequence[Floats]) -> Floats:
        return super().grid_cdf(axes) if self.strength > 0 else self._negative_cdf(axes[0][:, None], axes[1])

    def conditional(self, given: Floats, scores: Floats) -> tuple[Floats, Floats]:
        theta, (u, not_u), (v, not_v) = self._size, from_score(np.sign(self.strength) * given), from_score(scores)
        with np.errstate(divide="ignore", over="ignore"):
            ratio = np.log(np.abs(np.expm1(-theta * v) / np.expm1(-theta * not_v)))
        log_odds = theta * np.where(u < 0.5, v - u, not_u - not_v) + ratio
        return scipy.special.expit(log_odds), scipy.special.expit(-log_odds)

    def log_density(self, scores: Floats) -> Floats:
        theta, lines = self._size, scores.shape[-1]
        scores = scores if self.strength > 0 else scores * [1, -1]
        log_t = log_sum(self.log_inverse(scores))
        log_odds = self._log_ratio - np.exp(log_t) - self._log_slack(log_t)
        derivative = log_derivative_sum(lines, log_odds, lambda n, k: k, lambda k: k)
        return derivative + (lines - 1) * math.log(theta) - log_expm1(theta * scipy.special.ndtr(scores)).sum(axis=-1)

    def scores(self, normals: Floats, lines: int) -> Floats:
        result = super().scores(normals, lines)
        result[1:] *= np.sign(self.strength)
        return result

    def log_frailty(self, scores: Floats) -> Floats:
        theta, counts = self._size, np.arange(_LISTED, 0, -1)
        log_decay = float(log_hazard(floats(-theta)))
        # Past the listed counts, theta P(V > v) is the exponential integral at v times the decay.
        log_edge = log_decay + math.log(_LISTED + 0.5)
        beyond = scipy.special.exp1(math.exp(log_edge)) if log_edge > -40 else -log_edge - np.euler_gamma
        tails = np.append(beyond, np.exp(self._log_ratio * counts) / counts).cumsum()[:-1]
        goals = np.maximum(theta * scipy.special.ndtr(-scores), 1e-300)
        places = _LISTED - np.searchsorted(tails, goals, side="right")
        result = np.log1p(places)
        if (far := places == _LISTED).any():
            near = np.minimum(goals[far], 36)
            result[far] = _inverse_exponential_integral()(np.log(near)) - (goals[far] - near) - log_decay
        return result

    def frailty_rule(self, lines: int, most: int) -> Rule | None:
        log_decay = float(log_hazard(floats(-self._size)))
        return counting_rule(lambda logs: -np.exp(logs + log_decay) - logs, math.log(40) - log_decay, lines, most)


@cached
def _inverse_exponential_integral() -> SmoothTable:
    """log(x) against log(E1(x))."""

    def exact(logs: Floats) -> Floats:
        return solve_increasing(lambda x: -np.log(scipy.special.exp1(np.exp(x))), -logs, -42.0, 6.54, 1e-12)

    return SmoothTable(exact, -40, 3.6, 128, 6)
