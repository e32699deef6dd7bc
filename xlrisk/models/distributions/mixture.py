"""A loss drawn from one of several laws."""

import math
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from xlrisk import limits
from xlrisk.models import readers
from xlrisk.models.distributions.base import Atoms, Distribution, GammaParts, shift_moment
from xlrisk.models.model import model_of, parts_are
from xlrisk.models.record import parameter
from xlrisk.numerics.arrays import Floats, floats
from xlrisk.numerics.phase_type import Phases, mix_phases
from xlrisk.numerics.scores import to_score


class Mixture(
    Distribution,
    family="mixture",
    example="mixture(weights=[0.9, 0.1], parts=[gamma(shape=2, scale=1), pareto(shape=3, scale=40)])",
):
    """A loss drawn from one of several distributions."""

    weights: tuple[float, ...] = parameter(readers.weights, "The probability of each part.")
    parts: tuple[Distribution, ...] = parameter(readers.vector(model_of(Distribution), 100), "The distributions.")

    @classmethod
    def suits(cls, arguments: Mapping[str, Any]) -> bool:
        return parts_are(Distribution, arguments)

    def check(self) -> None:
        self.same_length("weights", "parts")

    @cached_property
    def _shares(self) -> Floats:
        return floats([weight for weight in self.weights if weight])

    @cached_property
    def _laws(self) -> list[Distribution]:
        return [part for weight, part in zip(self.weights, self.parts, strict=True) if weight]

    def _average(self, measure: Callable[[Distribution], Any]) -> Any:
        return sum(share * floats(measure(law)) for share, law in zip(self._shares, self._laws, strict=True))

    @cached_property
    def support(self) -> tuple[float, float]:
        return min(law.support[0] for law in self._laws), max(law.support[1] for law in self._laws)

    @property
    def tail_index(self) -> float:
        return min(law.tail_index for law in self._laws)

    @property
    def exponential_decay(self) -> float:
        return min(law.exponential_decay for law in self._laws)

    @cached_property
    def atoms(self) -> Atoms:
        values, masses = zip(*(law.atoms for law in self._laws), strict=True)
        return Atoms.merged(np.concatenate(values), np.concatenate(list(map(np.multiply, self._shares, masses))))

    @property
    def is_discrete(self) -> bool:
        return all(law.is_discrete for law in self._laws)

    @cached_property
    def breaks(self) -> Floats:
        return np.unique(np.concatenate([law.breaks for law in self._laws]))

    @cached_property
    def gamma_parts(self) -> GammaParts | None:
        parts = [law.gamma_parts for law in self._laws if law.gamma_parts]
        if len(parts) < len(self._laws):
            return None
        weights, shapes, rates = zip(*parts, strict=True)
        return GammaParts(*map(np.concatenate, (list(map(np.multiply, self._shares, weights)), shapes, rates)))

    @cached_property
    def phases(self) -> Phases | None:
        parts = [law.phases for law in self._laws if law.phases]
        if len(parts) < len(self._laws) or sum(part.initial.size for part in parts) > limits.PHASES:
            return None
        return mix_phases(self._shares, parts)

    @property
    def method(self) -> str:
        return "; ".join(dict.fromkeys(law.method for law in self._laws))

    @property
    def moment_precision(self) -> float:
        return max(law.moment_precision for law in self._laws)

    def errors(self, x: float) -> tuple[float, float]:
        return tuple(self._average(lambda law: law.errors(x)))

    def _tails(self, x: Floats) -> tuple[Floats, Floats]:
        return tuple(np.minimum(self._average(lambda law: law.tails(x)), 1))

    def _log_density(self, x: Floats) -> Floats:
        return np.logaddexp.reduce(np.log(self._shares)[:, None] + [law.log_density(x) for law in self._laws])

    def _stop_loss(self, x: Floats) -> Floats:
        return self._average(lambda law: law.stop_loss(x))

    def survival_integrals(self, edges: Floats) -> Floats:
        return self._average(lambda law: law.survival_integrals(edges))

    def _moment(self, order: float) -> float:
        return self._average(lambda law: law.moment(order))

    def central_moment(self, order: int) -> float:
        def about_mean(law: Distribution) -> float:
            return shift_moment([1, 0, *map(law.central_moment, range(2, order + 1))], law.mean - self.mean)

        self.require_moment(order)
        return float(self._average(about_mean))

    def layer_moment(self, attachment: float, limit: float, order: float) -> float:
        return float(self._average(lambda law: law.layer_moment(attachment, limit, order)))

    def _bracket(self, below: Floats, above: Floats) -> tuple[Floats, Floats]:
        quantiles = np.minimum([law.locate(below, above) for law in self._laws], 1e300)
        return quantiles.min(axis=0), quantiles.max(axis=0)

    def _locate(self, below: Floats, above: Floats) -> Floats:
        result = super()._locate(below, above)
        # A level that a bounded part uses up exactly ends at that part's top, not across the gap after it.
        for top in (law.support[1] for law in self._laws if math.isfinite(law.support[1])):
            result[(result > top) & np.isclose(to_score(below, above), self.score(top), rtol=0, atol=1e-13)] = top
        return result
