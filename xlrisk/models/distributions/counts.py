"""Laws of the number of claims."""

import math
from typing import ClassVar

import numpy as np
import scipy

from xlrisk.errors import Refusal
from xlrisk.models import readers
from xlrisk.models.model import Model
from xlrisk.models.record import parameter
from xlrisk.numerics.arrays import Complexes, Floats, Integers, floats

_MOST_CLAIMS = 1e8
_read_mean = readers.between(0, _MOST_CLAIMS)


class Count(Model):
    """A count with the generating function (1 + contagion * mean * (1 - z))^(-1/contagion)."""

    kind: ClassVar[str] = "claim count"

    @property
    def expected(self) -> float:
        raise NotImplementedError

    @property
    def contagion(self) -> float:
        """0 for Poisson, above 0 for negative binomial, and -1/n for binomial."""
        return 0.0

    @property
    def support(self) -> tuple[float, float]:
        return 0, math.inf if self.expected else 0

    def sample(self, generator: np.random.Generator, size: int) -> Integers:
        mixing = generator.gamma(1 / self.contagion, self.contagion, size) if self.contagion else 1.0
        return generator.poisson(self.expected * mixing, size)

    def log_generating(self, deficits: Complexes | Floats) -> Complexes:
        """log E[z^N] at z = 1 - deficit. For a real z beyond its reach, it is NaN."""
        if not self.contagion:
            return -self.expected * deficits  # type: ignore[return-value]
        with np.errstate(divide="ignore", invalid="ignore"):
            logarithms = scipy.special.log1p(self.contagion * self.expected * deficits)
        logarithms = np.where(logarithms.real == -np.inf, -1e4, logarithms)
        return logarithms / -self.contagion  # type: ignore[return-value]

    def thinned_probabilities(self, keep: float, most: int) -> Floats:
        """The probabilities that 0 to `most` claims are kept, when each is with the probability `keep`."""
        mean, counts = self.expected * keep, np.arange(most + 1)
        spread = self.contagion * mean
        with np.errstate(divide="ignore", invalid="ignore"):
            rises = np.log(np.maximum(1 + self.contagion * counts[:-1], 0) * mean / counts[1:])
            rest = scipy.special.xlog1py(1 / self.contagion + counts, max(spread, -1)) if self.contagion else mean
            return np.nan_to_num(np.exp(np.append(0, np.cumsum(rises)) - rest))

    def factorial_moments(self, order: int) -> Floats:
        """E[N (N - 1) ... (N - k + 1)] / k! for k from 1 to the order."""
        rises = np.maximum(1 + self.contagion * np.arange(order), 0)
        return floats(np.cumprod(rises * self.expected / np.arange(1, order + 1)))

    def factorial_cumulants(self, order: int) -> Floats:
        """The coefficients of log E[(1 + t)^N], from t to t^order."""
        return self.expected * (self.contagion * self.expected) ** np.arange(order) / np.arange(1, order + 1)


class Poisson(Count, family="poisson", example="poisson(mean=100)"):
    """Poisson number of claims, for compound."""

    mean: float = parameter(_read_mean, "The mean number of claims.")

    @property
    def expected(self) -> float:
        return self.mean


class NegativeBinomial(Count, family="negative_binomial", example="negative_binomial(mean=100, variance=400)"):
    """Negative binomial number of claims, for compound: a Poisson number whose mean is uncertain."""

    mean: float = parameter(_read_mean, "The mean number of claims.")
    variance: float = parameter(readers.non_negative, "The variance of the number: the mean or more.")

    def check(self) -> None:
        if self.variance < self.mean * (1 - 1e-14):
            raise Refusal(f"variance: {self.variance:g} is below the mean. Raise it, or use binomial.")
        if self.variance > 1e7 * self.mean:
            raise Refusal("variance: it is over 1e7 times the mean. Lower it.")

    @property
    def expected(self) -> float:
        return self.mean

    @property
    def contagion(self) -> float:
        return max(self.variance - self.mean, 0) / self.mean**2 if self.mean else 0.0


class Binomial(Count, family="binomial", example="binomial(n=200, p=0.05)"):
    """Binomial number of claims, for compound: n policies, each with at most one claim."""

    n: int = parameter(readers.whole(1, int(_MOST_CLAIMS)), "The number of policies.")
    p: float = parameter(readers.probability, "The probability of a claim on each.")

    @property
    def expected(self) -> float:
        return self.n * self.p

    @property
    def contagion(self) -> float:
        return -1 / self.n

    @property
    def support(self) -> tuple[float, float]:
        return self.n * (self.p == 1), self.n * (self.p > 0)

    def sample(self, generator: np.random.Generator, size: int) -> Integers:
        return generator.binomial(self.n, self.p, size)
