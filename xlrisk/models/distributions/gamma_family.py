"""Exponential and gamma laws, and their mixtures."""

import math
from functools import cached_property

import numpy as np
import scipy

from xlrisk import limits
from xlrisk.errors import Refusal
from xlrisk.models import readers
from xlrisk.models.distributions.base import Distribution, GammaParts
from xlrisk.models.record import DERIVED, parameter
from xlrisk.numerics.arrays import Floats, floats
from xlrisk.numerics.phase_type import Phases, erlang_phases, mix_phases


class GammaMixture(Distribution):
    """The formulas that these families share."""

    def _parts(self) -> tuple[object, object, object]:
        """Weights, shapes and rates; a lone number serves all parts."""
        raise NotImplementedError

    @cached_property
    def gamma_parts(self) -> GammaParts:
        weights, shapes, rates = np.broadcast_arrays(*(np.array(part, dtype=float, ndmin=1) for part in self._parts()))
        return GammaParts(weights[weights > 0], shapes[weights > 0], rates[weights > 0])

    @property
    def exponential_decay(self) -> float:
        return float(self.gamma_parts.rates.min())

    @cached_property
    def phases(self) -> Phases | None:
        weights, shapes, rates = self.gamma_parts
        groups = [rates == rate for rate in np.unique(rates)]
        if (shapes % 1).any() or sum(shapes[group].max() for group in groups) > limits.PHASES:
            return None
        chains = [erlang_phases(weights[g], [int(shape) for shape in shapes[g]], rates[g][0]) for g in groups]
        return chains[0] if len(chains) == 1 else mix_phases(np.ones(len(chains)), chains)

    def _tails(self, x: Floats) -> tuple[Floats, Floats]:
        below, above = np.zeros(x.size), np.zeros(x.size)
        for weight, shape, rate in zip(*self.gamma_parts, strict=True):
            part_below, part_above = _gamma_tails(shape, rate * x)
            below += weight * part_below
            above += weight * part_above
        return np.minimum(below, 1), np.minimum(above, 1)

    def _stop_loss(self, x: Floats) -> Floats:
        total = np.zeros(x.size)
        for weight, shape, rate in zip(*self.gamma_parts, strict=True):
            scaled = np.minimum(rate * x, 1e300)
            if shape == 1:
                total += weight / rate * np.exp(-scaled)
            else:
                above = scipy.special.gammaincc
                total += weight / rate * (shape * above(shape + 1, scaled) - scaled * above(shape, scaled))
        return total

    def _log_density(self, x: Floats) -> Floats:
        total = np.full(x.size, -math.inf)
        for weight, shape, rate in zip(*self.gamma_parts, strict=True):
            part = math.log(weight * rate) - math.lgamma(shape) + scipy.special.xlogy(shape - 1, rate * x) - rate * x
            total = np.logaddexp(total, part)
        return total

    def _moment(self, order: float) -> float:
        weights, shapes, rates = self.gamma_parts
        whole, fraction = divmod(order, 1)
        rising = np.prod((shapes + fraction + np.arange(whole)[:, None]) / rates, axis=0)
        return float(weights @ (rising * scipy.special.poch(shapes, fraction) / rates**fraction))

    def _bracket(self, below: Floats, above: Floats) -> tuple[Floats, Floats]:
        _, shapes, rates = self.gamma_parts
        low = _gamma_quantile(shapes.min(), below, above) / rates.max()
        return low, _gamma_quantile(shapes.max(), below, above) / rates.min()

    def _locate(self, below: Floats, above: Floats) -> Floats:
        if self.gamma_parts.weights.size > 1:
            return super()._locate(below, above)
        return _gamma_quantile(self.gamma_parts.shapes[0], below, above) / self.gamma_parts.rates[0]


def _gamma_tails(shape: float, x: Floats) -> tuple[Floats, Floats]:
    if shape == 1:
        return -np.expm1(-x), np.exp(-x)
    return scipy.special.gammainc(shape, x), scipy.special.gammaincc(shape, x)


def cumulative_hazard(below: Floats, above: Floats) -> Floats:
    """-log(above), from whichever of the two has the digits."""
    return np.where(below < 0.5, -np.log1p(-below), -np.log(above))


def _gamma_quantile(shape: float, below: Floats, above: Floats) -> Floats:
    if shape == 1:
        return cumulative_hazard(below, above)
    result, lower = np.empty(below.size), below < 0.5
    result[lower] = scipy.special.gammaincinv(shape, below[lower])
    result[~lower] = scipy.special.gammainccinv(shape, above[~lower])
    return result


class Exponential(GammaMixture, family="exponential", example="exponential(mean=2)"):
    """Exponential law, with survival exp(-x/mean)."""

    mean: float = parameter(readers.positive, "The mean; or give rate.", default=DERIVED)
    rate: float = parameter(readers.positive, "1/mean.", default=DERIVED)

    def check(self) -> None:
        inverse = 1 / self.given[self.one_of("mean", "rate")]
        self.derive(mean=inverse, rate=inverse)

    def _parts(self) -> tuple[object, object, object]:
        return 1, 1, self.rate


class Gamma(GammaMixture, family="gamma", example="gamma(shape=2, scale=5)"):
    """Gamma law, with mean shape*scale. Give shape with scale or rate, or else mean and cv."""

    shape: float = parameter(readers.positive, "The shape, 1/cv^2.", default=DERIVED)
    scale: float = parameter(readers.positive, "The scale.", default=DERIVED)
    rate: float = parameter(readers.positive, "1/scale.", default=DERIVED)
    mean: float = parameter(readers.positive, "The mean.", default=DERIVED)
    cv: float = parameter(readers.positive, "Standard deviation over mean.", default=DERIVED)

    def check(self) -> None:
        form = self.one_of("shape and scale", "shape and rate", "mean and cv")
        if form == "mean and cv":
            self.derive(shape=self.cv**-2, scale=self.mean * self.cv**2)
        elif form == "shape and rate":
            self.derive(scale=1 / self.rate)
        self.derive(rate=1 / self.scale, mean=self.shape * self.scale, cv=self.shape**-0.5)
        if not 1e-8 <= self.shape <= 1e12:
            raise Refusal(f"a shape of {self.shape:g} is out of range. It must be from 1e-8 to 1e12.")

    def _parts(self) -> tuple[object, object, object]:
        return 1, self.shape, self.rate

    def central_moment(self, order: int) -> float:
        if order in (2, 3):
            return (order - 1) * self.shape * self.scale**order
        return super().central_moment(order)


class Hyperexponential(
    GammaMixture, family="hyperexponential", example="hyperexponential(weights=[0.7, 0.3], rates=[1, 0.1])"
):
    """Mixture of exponential laws."""

    weights: tuple[float, ...] = parameter(readers.weights, "The probability of each part.")
    rates: tuple[float, ...] = parameter(readers.vector(readers.positive, limits.PHASES), "1/mean of each part.")

    def check(self) -> None:
        self.same_length("weights", "rates")

    def _parts(self) -> tuple[object, object, object]:
        return self.weights, 1, self.rates


class ErlangMixture(
    GammaMixture, family="erlang_mixture", example="erlang_mixture(weights=[0.8, 0.2], shapes=[1, 6], scale=2)"
):
    """Mixture of gamma laws with whole shapes."""

    weights: tuple[float, ...] = parameter(readers.weights, "The probability of each part.")
    shapes: tuple[int, ...] = parameter(readers.vector(readers.whole(1, 10**9), limits.PHASES), "Each part's shape.")
    scale: float | None = parameter(readers.positive, "The scale of all parts; or give scales.", default=None)
    scales: tuple[float, ...] = parameter(readers.vector(readers.positive), "Each part's scale.", default=DERIVED)

    def check(self) -> None:
        self.one_of("scale", "scales")
        self.derive(scales=(self.scale,) * len(self.shapes))
        self.same_length("weights", "shapes", "scales")

    def _parts(self) -> tuple[object, object, object]:
        return self.weights, self.shapes, 1 / floats(self.scales)
