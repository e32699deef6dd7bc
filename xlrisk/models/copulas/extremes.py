"""Independence and comonotonicity."""

import numpy as np
import scipy

from xlrisk.models.copulas.base import Copula, Factor
from xlrisk.numerics.arrays import Floats
from xlrisk.numerics.scores import from_score


class Independent(Copula, family="independent", example="independent()"):
    """No dependence."""

    def cdf(self, scores: Floats) -> Floats:
        return scipy.special.ndtr(scores).prod(axis=-1)

    def conditional(self, given: Floats, scores: Floats) -> tuple[Floats, Floats]:
        return from_score(np.broadcast_arrays(given, scores)[1])

    def scores(self, normals: Floats, lines: int) -> Floats:
        return normals

    def factor(self, lines: int) -> Factor:
        return Factor(np.ones(1), np.ones(1), lambda line, scores, nodes: scipy.special.ndtr(-scores)[None])

    def kendall(self) -> float:
        return 0.0

    def log_density(self, scores: Floats) -> Floats:
        return np.zeros(scores.shape[:-1])


class Comonotonic(Copula, family="comonotonic", example="comonotonic()"):
    """Perfect dependence: all lines stand at the same quantile."""

    def cdf(self, scores: Floats) -> Floats:
        return scipy.special.ndtr(scores.min(axis=-1))

    def conditional(self, given: Floats, scores: Floats) -> tuple[Floats, Floats]:
        below = np.asarray(given <= scores, dtype=float)
        return below, 1 - below

    def input_count(self, lines: int) -> int:
        return 1

    def scores(self, normals: Floats, lines: int) -> Floats:
        return np.repeat(normals, lines, axis=0)

    def kendall(self) -> float:
        return 1.0
