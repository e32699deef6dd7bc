"""Exponential lines that share one gamma-distributed rate (Maume-Deschamps et al. 2015, 3.1)."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import scipy

from xlrisk import limits
from xlrisk.models import readers
from xlrisk.models.distributions.base import Distribution
from xlrisk.models.distributions.gamma_family import Gamma
from xlrisk.models.distributions.pareto_family import Pareto
from xlrisk.models.portfolios.base import JointRisk
from xlrisk.models.record import parameter
from xlrisk.numerics.arrays import Floats, floats


class CorrelatedPareto(JointRisk, family="correlated_pareto", example="correlated_pareto(shape=3, scales=[60, 12])"):
    """Pareto lines that are large together: exponential losses whose rates share one gamma factor."""

    shape: float = parameter(readers.between(0.05, 1e8), "The tail index of all lines; lower is also more dependent.")
    scales: tuple[float, ...] = parameter(
        readers.vector(readers.positive, limits.LINES), "Each line's scale: its survival is (1+x/scale)^-shape."
    )

    @cached_property
    def margins(self) -> tuple[Distribution, ...]:
        laws = {scale: Pareto(shape=self.shape, scale=scale) for scale in set(self.scales)}
        return tuple(laws[scale] for scale in self.scales)

    @property
    def input_count(self) -> int:
        return 1 + len(self.scales)

    def losses(self, normals: Floats) -> Floats:
        factor = np.maximum(Gamma(shape=self.shape, scale=1).draw(-normals[0]), 1e-250)
        return floats(self.scales)[:, None] * standard_exponentials(normals[1:]) / factor

    def subset(self, lines: Sequence[int]) -> "CorrelatedPareto":
        return self.replace(scales=[self.scales[line] for line in lines])

    def covariances(self) -> Floats:
        self.margins[0].require_moment(2)
        means = floats(self.scales) / (self.shape - 1)
        return np.outer(means, means) * (1 + (self.shape - 1) * np.eye(means.size)) / (self.shape - 2)

    def total_moment(self, order: int) -> float:
        self.margins[0].require_moment(order)
        # The complete symmetric polynomials of the first so many scales, one degree after another.
        sums = np.ones(len(self.scales))
        for degree in range(1, order + 1):
            sums = np.cumsum(floats(self.scales) * sums) * degree / (self.shape - degree)
        return float(sums[-1])


def standard_exponentials(scores: Floats) -> Floats:
    """The exponential quantiles of mean 1 at some normal scores."""
    return -scipy.special.log_ndtr(-scores)
