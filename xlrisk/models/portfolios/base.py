"""What every joint law of several lines answers."""

from collections.abc import Sequence
from typing import ClassVar

from xlrisk.models.distributions.base import Distribution
from xlrisk.models.model import Model
from xlrisk.numerics.arrays import Floats


class JointRisk(Model):
    """The losses of several lines over one period. Lines are numbered from 0."""

    kind: ClassVar[str] = "portfolio"

    @property
    def margins(self) -> tuple[Distribution, ...]:
        """The law of each line, those of blocks included."""
        raise NotImplementedError

    @property
    def line_names(self) -> tuple[str, ...]:
        return tuple(f"Line {line}" for line in range(1, len(self.margins) + 1))

    @property
    def input_count(self) -> int:
        """How many independent standard normal numbers make one scenario."""
        raise NotImplementedError

    def losses(self, normals: Floats) -> Floats:
        """Losses of shape (lines, scenarios) from normal numbers of shape (inputs, scenarios)."""
        raise NotImplementedError

    def subset(self, lines: Sequence[int]) -> "JointRisk":
        """The joint law of two or more of the lines, given in increasing order."""
        raise NotImplementedError

    def covariances(self) -> Floats | None:
        """The covariance matrix, for a family that has it in closed form."""
        return None

    def total_moment(self, order: int) -> float | None:
        """A finite raw moment of the total, for a family that has it in closed form."""
        return None
