"""Normal and lognormal laws."""

import math

import numpy as np
import scipy
from numpy.typing import ArrayLike

from xlrisk.models import readers
from xlrisk.models.distributions.base import Distribution, shift_moment
from xlrisk.models.record import DERIVED, parameter
from xlrisk.numerics.arrays import Floats, floats
from xlrisk.numerics.scores import from_score, normal_density, to_score

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


class NormalTransform(Distribution):
    """A law whose `score` and `at_score` are in closed form, and give the rest."""

    def _tails(self, x: Floats) -> tuple[Floats, Floats]:
        return from_score(self.score(x))

    def _locate(self, below: Floats, above: Floats) -> Floats:
        return self.at_score(to_score(below, above))

    def draw(self, scores: Floats) -> Floats:
        return self.at_score(scores)


class Normal(NormalTransform, family="normal", example="normal(mean=100, sd=10)"):
    """Normal law. A negative loss is a gain."""

    mean: float = parameter(readers.number, "The mean.")
    sd: float = parameter(readers.positive, "The standard deviation.")

    @property
    def support(self) -> tuple[float, float]:
        return -math.inf, math.inf

    @property
    def exponential_decay(self) -> float:
        return math.inf

    def score(self, x: ArrayLike) -> Floats:
        return (floats(x) - self.mean) / self.sd

    def at_score(self, scores: ArrayLike) -> Floats:
        return self.mean + self.sd * floats(scores)

    def _log_density(self, x: Floats) -> Floats:
        return -0.5 * self.score(x) ** 2 - math.log(self.sd) - _LOG_ROOT_TWO_PI

    def _stop_loss(self, x: Floats) -> Floats:
        scores = self.score(x)
        return self.sd * (normal_density(scores) - scores * scipy.special.ndtr(-scores))

    def central_moment(self, order: int) -> float:
        return 0.0 if order % 2 else math.prod(range(1, order, 2)) * self.sd**order

    def _moment(self, order: float) -> float:
        return shift_moment([self.central_moment(k) for k in range(int(order) + 1)], self.mean)


class Lognormal(NormalTransform, family="lognormal", example="lognormal(mean=100, cv=0.3)"):
    """Lognormal law. Give mu and sigma of the logarithm, or else mean and cv of the loss."""

    mu: float = parameter(readers.between(-300, 300), "The mean of the logarithm.", default=DERIVED)
    sigma: float = parameter(
        readers.bounded("above 0 and at most 20", lambda x: 0 < x <= 20),
        "The standard deviation of the logarithm.",
        default=DERIVED,
    )
    mean: float = parameter(readers.positive, "The mean.", default=DERIVED)
    cv: float = parameter(readers.between(1e-12, 1e12), "Standard deviation over mean.", default=DERIVED)

    def check(self) -> None:
        if self.one_of("mu and sigma", "mean and cv") == "mean and cv":
            spread = math.log1p(self.cv**2)
            self.derive(mu=math.log(self.mean) - spread / 2, sigma=math.sqrt(spread))
        self.derive(mean=self._moment(1), cv=math.sqrt(math.expm1(self.sigma**2)))

    def score(self, x: ArrayLike) -> Floats:
        with np.errstate(divide="ignore"):
            return (np.log(np.maximum(floats(x), 0)) - self.mu) / self.sigma

    def at_score(self, scores: ArrayLike) -> Floats:
        with np.errstate(over="ignore"):
            return np.exp(self.mu + self.sigma * floats(scores))

    def _log_density(self, x: Floats) -> Floats:
        scores = np.maximum(self.score(x), -1e150)
        return -scores * (0.5 * scores + self.sigma) - self.mu - math.log(self.sigma) - _LOG_ROOT_TWO_PI

    def _stop_loss(self, x: Floats) -> Floats:
        scores = self.score(x)
        return self.mean * scipy.special.ndtr(self.sigma - scores) - x * scipy.special.ndtr(-scores)

    def _moment(self, order: float) -> float:
        return math.exp(order * self.mu + (order * self.sigma) ** 2 / 2)

    def central_moment(self, order: int) -> float:
        if order in (2, 3):
            return (self.mean * self.cv) ** order * (1 if order == 2 else self.cv * (3 + self.cv**2))
        return super().central_moment(order)
