"""The parameters in the units that the calculations use."""

import math
from typing import NamedTuple

import scipy

from xlrisk.models.distributions.base import Distribution


class Terms(NamedTuple):
    """With the horizon as the unit of time, the claim rate is the `expected` count, and `force` the interest."""

    claims: Distribution
    expected: float
    force: float
    theta: float

    @property
    def greatest_discount(self) -> float:
        """The largest discount factor, which is above 1 when inflation exceeds interest."""
        return math.exp(max(-self.force, 0))

    @property
    def weighty_claims(self) -> float:
        """The expected count, with each claim weighted by its discount factor over the greatest."""
        return self.expected * float(scipy.special.exprel(-abs(self.force)))

    @property
    def is_crowded(self) -> bool:
        """Whether claims are so many that one of them is small beside the spread of their total."""
        return self.weighty_claims > 100
