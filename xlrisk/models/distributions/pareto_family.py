"""Pareto and generalised Pareto laws."""

import math

import numpy as np
import scipy

from xlrisk.errors import Refusal
from xlrisk.models import readers
from xlrisk.models.distributions.base import Distribution, shift_moment
from xlrisk.models.distributions.gamma_family import cumulative_hazard
from xlrisk.models.record import parameter
from xlrisk.numerics.arrays import Floats, floats


class ParetoType(Distribution):
    """Survival (1 + xi (x - location)/scale)^(-1/xi)."""

    @property
    def generalised(self) -> tuple[float, float, float]:
        """xi, scale and location of the law as a generalised Pareto one."""
        raise NotImplementedError

    @property
    def support(self) -> tuple[float, float]:
        xi, scale, location = self.generalised
        return location, location - scale / xi if xi < 0 else math.inf

    @property
    def tail_index(self) -> float:
        xi = self.generalised[0]
        return 1 / xi if xi > 0 else math.inf

    @property
    def exponential_decay(self) -> float:
        xi, scale, _ = self.generalised
        return 1 / scale if xi == 0 else super().exponential_decay

    def _hazard(self, x: Floats) -> Floats:
        xi, scale, location = self.generalised
        excess = np.maximum(x - location, 0) / scale
        return np.log1p(np.maximum(xi * excess, -1)) / xi if xi else excess

    def _tails(self, x: Floats) -> tuple[Floats, Floats]:
        hazard = self._hazard(x)
        return -np.expm1(-hazard), np.exp(-hazard)

    def _log_density(self, x: Floats) -> Floats:
        xi, scale, _ = self.generalised
        return -(1 + xi) * np.minimum(self._hazard(x), 1e300) - math.log(scale)

    def _locate(self, below: Floats, above: Floats) -> Floats:
        xi, scale, location = self.generalised
        hazard = cumulative_hazard(below, above)
        return location + scale * (np.expm1(xi * hazard) / xi if xi else hazard)

    def _stop_loss(self, x: Floats) -> Floats:
        xi, scale, _ = self.generalised
        return scale / (1 - xi) * np.exp((xi - 1) * self._hazard(x))

    def survival_integrals(self, edges: Floats) -> Floats:
        xi, scale, location = self.generalised
        with np.errstate(divide="ignore"):
            hazards = np.minimum(self._hazard(edges), 1e300)
        rises = np.diff(hazards)
        inside = scale * np.exp((xi - 1) * hazards[:-1]) * rises * scipy.special.exprel((xi - 1) * rises)
        return inside + np.diff(np.minimum(edges, location))

    def _moment(self, order: float) -> float:
        location = self.support[0]
        if location == 0 or order != int(order):
            return self.layer_moment(0, math.inf, order)
        return shift_moment([self.layer_moment(location, math.inf, k) for k in range(int(order) + 1)], location)

    def layer_moment(self, attachment: float, limit: float, order: float) -> float:
        xi, scale, location = self.generalised
        if math.isfinite(limit):
            return super().layer_moment(attachment, limit, order)
        if attachment < location:
            if order == int(order):
                moments = [self.layer_moment(location, limit, k) for k in range(int(order) + 1)]
                return shift_moment(moments, location - attachment)
            if order > 0.9 * self.tail_index:
                raise Refusal(f"order: {order:g} is too near the tail index for a fractional order. Use a whole one.")
            return super().layer_moment(attachment, limit, order)
        # The excess over a threshold is of the same family, with another scale.
        scale = max(scale + xi * (attachment - location), 0)
        whole, fraction = divmod(order, 1)
        orders = fraction + np.arange(1, whole + 1)
        standard = math.gamma(1 + fraction)
        if fraction and abs(xi) > 1e-15:
            standard /= abs(xi) ** fraction * scipy.special.poch(1 / xi - fraction if xi > 0 else 1 - 1 / xi, fraction)
        growth = np.prod(scale * orders / (1 - xi * orders))
        return float(self.sf(floats(attachment)) * scale**fraction * standard * growth)


class Pareto(ParetoType, family="pareto", example="pareto(shape=2.5, scale=15)"):
    """Pareto law of the second kind (Lomax), with survival (1+x/scale)^-shape."""

    shape: float = parameter(readers.positive, "The tail index: moments exist below it.")
    scale: float = parameter(readers.positive, "The scale; the mean is scale/(shape-1).")

    @property
    def generalised(self) -> tuple[float, float, float]:
        return 1 / self.shape, self.scale / self.shape, 0.0

    @property
    def tail_index(self) -> float:
        return self.shape


class GeneralisedPareto(ParetoType, family="gpd", example="gpd(xi=0.4, scale=1)"):
    """Generalised Pareto law, with survival (1+xi*(x-location)/scale)^(-1/xi)."""

    xi: float = parameter(readers.number, "The shape: above 0 heavy, 0 exponential, below 0 bounded.")
    scale: float = parameter(readers.positive, "The scale.")
    location: float = parameter(readers.number, "The least loss.", default=0.0)

    @property
    def generalised(self) -> tuple[float, float, float]:
        return self.xi if abs(self.xi) > 1e-100 else 0.0, self.scale, self.location
