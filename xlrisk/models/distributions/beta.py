"""The beta law."""

import math

import numpy as np
import scipy

from xlrisk.models import readers
from xlrisk.models.distributions.base import Distribution
from xlrisk.models.record import parameter
from xlrisk.numerics.arrays import Floats


class Beta(Distribution, family="beta", example="beta(a=2, b=5)"):
    """Beta law on 0 to 1, with mean a/(a+b): a random probability, or a share of a sum insured."""

    a: float = parameter(readers.between(1e-3, 1e6), "The shape at 0.")
    b: float = parameter(readers.between(1e-3, 1e6), "The shape at 1.")

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, 1.0

    def _tails(self, x: Floats) -> tuple[Floats, Floats]:
        below = scipy.special.betainc(self.a, self.b, x)
        return below, np.where(below < 0.99, 1 - below, scipy.special.betaincc(self.a, self.b, x))

    def _log_density(self, x: Floats) -> Floats:
        powers = scipy.special.xlogy(self.a - 1, x) + scipy.special.xlog1py(self.b - 1, -x)
        return powers - scipy.special.betaln(self.a, self.b)

    def _stop_loss(self, x: Floats) -> Floats:
        # In terms of 1 - X, the two terms stay of one size near the top.
        room, below = 1 - x, scipy.special.betainc
        return room * below(self.b, self.a, room) - self.b / (self.a + self.b) * below(self.b + 1, self.a, room)

    def _moment(self, order: float) -> float:
        whole, fraction = divmod(order, 1)
        steps = fraction + np.arange(whole)
        start = scipy.special.poch(self.a, fraction) / scipy.special.poch(self.a + self.b, fraction)
        return start * math.prod((self.a + steps) / (self.a + self.b + steps))
