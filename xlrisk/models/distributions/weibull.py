"""The Weibull law."""

import math

import numpy as np
import scipy

from xlrisk.models import readers
from xlrisk.models.distributions.base import Distribution, GammaParts
from xlrisk.models.distributions.gamma_family import Exponential, cumulative_hazard
from xlrisk.models.record import parameter
from xlrisk.numerics.arrays import Floats
from xlrisk.numerics.phase_type import Phases


class Weibull(Distribution, family="weibull", example="weibull(shape=0.7, scale=10)"):
    """Weibull law, with survival exp(-(x/scale)^shape)."""

    shape: float = parameter(readers.between(0.02, 1e6), "The shape: below 1 the tail is heavy.")
    scale: float = parameter(readers.positive, "The scale.")

    @property
    def exponential_decay(self) -> float:
        return 0.0 if self.shape < 1 else 1 / self.scale if self.shape == 1 else math.inf

    @property
    def gamma_parts(self) -> GammaParts | None:
        return Exponential(mean=self.scale).gamma_parts if self.shape == 1 else None

    @property
    def phases(self) -> Phases | None:
        return Exponential(mean=self.scale).phases if self.shape == 1 else None

    def _hazard(self, x: Floats) -> Floats:
        return (x / self.scale) ** self.shape

    def _tails(self, x: Floats) -> tuple[Floats, Floats]:
        hazard = self._hazard(x)
        return -np.expm1(-hazard), np.exp(-hazard)

    def _log_density(self, x: Floats) -> Floats:
        return math.log(self.shape / self.scale) + scipy.special.xlogy(self.shape - 1, x / self.scale) - self._hazard(x)

    def _locate(self, below: Floats, above: Floats) -> Floats:
        return self.scale * cumulative_hazard(below, above) ** (1 / self.shape)

    def _stop_loss(self, x: Floats) -> Floats:
        hazard = self._hazard(x)
        # With a large shape the hazard underflows while x is still a good part of the mean.
        return np.where(hazard < 1e-17, self.mean - x, self.mean * scipy.special.gammaincc(1 / self.shape, hazard))

    def _moment(self, order: float) -> float:
        return math.exp(order * math.log(self.scale) + math.lgamma(1 + order / self.shape))
