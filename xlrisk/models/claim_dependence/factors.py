"""Copulas under which any number of claims are independent given one or two shared factors."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from xlrisk.errors import Refusal
from xlrisk.models.copulas.archimedean import Archimedean
from xlrisk.models.copulas.base import Copula
from xlrisk.models.copulas.elliptical import Elliptical
from xlrisk.models.copulas.survival import Survival
from xlrisk.numerics import student
from xlrisk.numerics.arrays import Floats
from xlrisk.numerics.scores import FARTHEST


class Factors:
    """No factor at all: independent claims. Subclasses add `count` of them, each made from one normal score.

    Given the factors, a claim is set by its own `chance`, the uniform probability of a larger claim.
    """

    count = 0

    def values(self, normals: Floats) -> Floats:
        """The factors from independent normal scores, both of shape (count, paths). Claims rise with the scores."""
        return normals

    def scores(self, values: Floats, chances: Floats) -> Floats:
        """The normal scores of claims, from a column of factors and a chance for each."""
        return -scipy.special.ndtri(chances)

    def chances(self, values: Floats, scores: Floats) -> Floats:
        """The inverse of `scores`: the probability of exceeding each score, given the factors."""
        return scipy.special.ndtr(-scores)


@dataclass(frozen=True)
class NormalFactor(Factors):
    rho: float
    count = 1

    def scores(self, values: Floats, chances: Floats) -> Floats:
        return math.sqrt(self.rho) * values[0] - math.sqrt(1 - self.rho) * scipy.special.ndtri(chances)

    def chances(self, values: Floats, scores: Floats) -> Floats:
        return scipy.special.ndtr((math.sqrt(self.rho) * values[0] - scores) / math.sqrt(1 - self.rho))


@dataclass(frozen=True)
class StudentFactors(NormalFactor):
    """The normal factor, and the logarithm of a shared scale."""

    df: float
    count = 2

    def values(self, normals: Floats) -> Floats:
        return np.array([normals[0], -(student.log_gamma_table(self.df / 2)(-normals[1]) + math.log(self.df)) / 2])

    def scores(self, values: Floats, chances: Floats) -> Floats:
        angles = student.scaled_angles(super().scores(values, chances), values[1])
        return np.clip(student.simulation_table(self.df)(angles), -FARTHEST, FARTHEST)

    def chances(self, values: Floats, scores: Floats) -> Floats:
        angles = student.angles_at(self.df, np.clip(scores, -FARTHEST, FARTHEST))
        return super().chances(values, np.where(np.isinf(scores), scores, student.scaled_sinh(angles, values[1])))


@dataclass(frozen=True)
class Frailty(Factors):
    """The logarithm of an Archimedean copula's frailty. `turned` is for its survival copula."""

    copula: Archimedean
    turned: bool
    count = 1

    def values(self, normals: Floats) -> Floats:
        return self.copula.log_frailty(-normals[0] if self.turned else normals[0])[None]

    def scores(self, values: Floats, chances: Floats) -> Floats:
        hazards = -np.log(chances) if self.turned else -np.log1p(-chances)
        scores = self.copula.drawn_score(np.log(hazards) - values[0])
        return -scores if self.turned else scores

    def chances(self, values: Floats, scores: Floats) -> Floats:
        hazards = np.exp(values[0] + self.copula.log_inverse(-scores if self.turned else scores))
        return np.exp(-hazards) if self.turned else -np.expm1(-hazards)


def factors_of(copula: Copula) -> Factors:
    """For a simplified copula other than the extremes and mixtures. Refuses one that can't join any number."""
    inner = copula.of if isinstance(copula, Survival) else copula
    if isinstance(inner, Archimedean) and inner.strength > 0:
        return Frailty(inner, inner is not copula)
    if isinstance(inner, Elliptical) and inner.correlation is not None:
        raise Refusal(f"a matrix fixes the number of claims, which is random. Give this {inner.family} one rho.")
    if isinstance(inner, Elliptical) and inner.rho >= 0:
        is_normal = inner.freedom >= student.NORMAL_DF
        return NormalFactor(inner.rho) if is_normal else StudentFactors(inner.rho, inner.freedom)
    if isinstance(inner, Archimedean | Elliptical):
        raise Refusal(f"a negative {inner.family} can't join any number of claims. Use positive dependence.")
    raise Refusal(
        f"{inner.family} joins only a fixed number of lines, and claims come in any number. "
        "Use common_claim, partition, gaussian, student or an Archimedean copula."
    )
