"""The ceded and the retained part of a loss under an excess-of-loss layer."""

import math
from functools import cached_property

import numpy as np

from xlrisk.errors import Refusal
from xlrisk.models import readers
from xlrisk.models.distributions.base import Atoms, Distribution, shift_moment
from xlrisk.models.model import model_of
from xlrisk.models.record import parameter
from xlrisk.numerics.arrays import EPSILON, Floats, floats


class Reinsured(Distribution):
    """A continuous, non-decreasing function of another loss, with slopes 0 and 1."""

    of: Distribution = parameter(model_of(Distribution), "The gross loss.")
    attachment: float = parameter(readers.non_negative, "Where the layer starts.")
    limit: float = parameter(
        readers.non_negative_or_infinity,
        "The most the layer pays; unlimited if left out.",
        default=math.inf,
    )

    def _part(self, gross: Floats) -> Floats:
        raise NotImplementedError

    def _gross(self, part: Floats) -> Floats:
        """The greatest gross loss whose part is no more than this."""
        raise NotImplementedError

    def _flats(self) -> list[tuple[float, float, float]]:
        """Each range of gross losses over which the part stands still: its start, its end and the part."""
        raise NotImplementedError

    @cached_property
    def support(self) -> tuple[float, float]:
        low, high = self._part(floats(self.of.support))
        return float(low), float(high)

    @property
    def tail_index(self) -> float:
        return self.of.tail_index if math.isinf(self.support[1]) else math.inf

    @property
    def exponential_decay(self) -> float:
        return self.of.exponential_decay if math.isinf(self.support[1]) else math.inf

    @property
    def is_discrete(self) -> bool:
        return self.of.is_discrete or self.support[0] == self.support[1]

    @cached_property
    def atoms(self) -> Atoms:
        values, masses = self.of.atoms
        flat_parts, flat_masses = [], []
        for start, end, part in self._flats():
            outside = (values <= start) | (values > end)
            values, masses = values[outside], masses[outside]
            below, above = self.of.tails([start, end])
            flat_parts.append(part)
            flat_masses.append(below[1] - below[0] if below[1] < above[0] else above[0] - above[1])
        return Atoms.merged(np.append(self._part(values), flat_parts), np.append(masses, flat_masses))

    @cached_property
    def breaks(self) -> Floats:
        return np.union1d(super().breaks, self._part(self.of.breaks))

    @property
    def method(self) -> str:
        return self.of.method

    @property
    def moment_precision(self) -> float:
        return 1e-6 if self.is_on_lattice else 1e-11

    def errors(self, x: float) -> tuple[float, float]:
        amounts = [float(self._gross(floats(x))), self.attachment, self.attachment + self.limit]
        errors = [self.of.errors(amount) if math.isfinite(amount) else (0.0, 0.0) for amount in amounts]
        return errors[0][0], sum(stop_loss for _, stop_loss in errors)

    def _tails(self, x: Floats) -> tuple[Floats, Floats]:
        gross = self._gross(x)
        # (atom - attachment) + attachment can round to just under the atom.
        return self.of.tails(gross + 4 * EPSILON * np.abs(gross) if self.of.atoms.values.size else gross)

    def _log_density(self, x: Floats) -> Floats:
        return self.of.log_density(self._gross(x))

    def _locate(self, below: Floats, above: Floats) -> Floats:
        return self._part(self.of.locate(below, above))

    def draw(self, scores: Floats) -> Floats:
        return self._part(self.of.draw(scores))

    def _stop_loss(self, x: Floats) -> Floats:
        amounts, places = np.unique(x, return_inverse=True)
        return np.cumsum(self.survival_integrals(np.append(amounts, self.support[1]))[::-1])[::-1][places]

    def _gross_integrals(self, edges: Floats) -> Floats:
        """The gross loss's `survival_integrals`, where the last edge may be infinite."""
        if math.isfinite(edges[-1]):
            return self.of.survival_integrals(edges)
        return -np.diff(self.of.stop_loss(edges))


class Layer(Reinsured, family="layer", example="layer(of=pareto(shape=2.5, scale=15), attachment=20, limit=30)"):
    """The ceded part of a loss: what exceeds the attachment, up to the limit."""

    def _part(self, gross: Floats) -> Floats:
        return np.where(
            gross >= self.attachment + self.limit, self.limit, np.clip(gross - self.attachment, 0, self.limit)
        )

    def _gross(self, part: Floats) -> Floats:
        return part + self.attachment

    def _flats(self) -> list[tuple[float, float, float]]:
        top = [(self.attachment + self.limit, math.inf, self.limit)] if math.isfinite(self.limit) else []
        return [(-math.inf, self.attachment, 0.0), *top]

    def survival_integrals(self, edges: Floats) -> Floats:
        return np.diff(np.minimum(edges, 0)) + self._gross_integrals(self.attachment + np.clip(edges, 0, self.limit))

    def _moment(self, order: float) -> float:
        return self.layer_moment(0, math.inf, order)

    def layer_moment(self, attachment: float, limit: float, order: float) -> float:
        limit = min(limit, self.limit - attachment)
        return self.of.layer_moment(self.attachment + attachment, limit, order) if limit > 0 else 0.0


class Net(Reinsured, family="net", example="net(of=pareto(shape=2.5, scale=15), attachment=20, limit=30)"):
    """The retained part of a loss: all but the layer."""

    def _part(self, gross: Floats) -> Floats:
        if math.isinf(self.limit):
            return np.minimum(gross, self.attachment)
        return np.where(gross > self.attachment + self.limit, gross - self.limit, np.minimum(gross, self.attachment))

    def _gross(self, part: Floats) -> Floats:
        return np.where(part < self.attachment, part, part + self.limit)

    def _flats(self) -> list[tuple[float, float, float]]:
        return [(self.attachment, self.attachment + self.limit, self.attachment)]

    def survival_integrals(self, edges: Floats) -> Floats:
        under = self.of.survival_integrals(np.minimum(edges, self.attachment))
        if math.isinf(self.limit):
            return under
        return under + self._gross_integrals(np.maximum(edges, self.attachment) + self.limit)

    def _moment(self, order: float) -> float:
        if self.support[0] >= 0:
            return self.layer_moment(0, math.inf, order)
        # Gains pass through whole, so the gross loss's moment gives their share.
        if order >= self.of.tail_index:
            return self.layer_moment(0, math.inf, order) + self._gains_moment(int(order))
        return self.layer_moment(0, math.inf, order) + self.of.moment(order) - self.of.layer_moment(0, math.inf, order)

    def _gains_moment(self, order: int) -> float:
        """E[min(X, 0)^order], from the layer between the least loss and 0."""
        low = float(self.of.at_score(-12.0))
        return shift_moment([1, *(self.of.layer_moment(low, -low, k) for k in range(1, order + 1))], low)

    def layer_moment(self, attachment: float, limit: float, order: float) -> float:
        room = self.attachment - attachment
        if room <= 0:
            return self.of.layer_moment(attachment + self.limit, limit, order) if math.isfinite(self.limit) else 0.0
        under = self.of.layer_moment(attachment, min(limit, room), order)
        if limit <= room or math.isinf(self.limit):
            return under
        if order != int(order):
            if math.isinf(limit) and order > 0.9 * self.tail_index:
                raise Refusal(f"order: {order:g} is too near the tail index for a fractional order. Use a whole one.")
            return super().layer_moment(attachment, limit, order)
        top = self.attachment + self.limit
        over = [self.of.layer_moment(top, limit - room, k) for k in range(1, int(order) + 1)]
        return under + shift_moment([0, *over], room)
