"""Mixtures of dependence between claims, and any such dependence as a list of simple parts."""

from collections.abc import Mapping
from typing import Any, ClassVar

from xlrisk.models import readers
from xlrisk.models.claim_dependence.factors import Factors, factors_of
from xlrisk.models.claim_dependence.groups import CommonClaim, Grouping
from xlrisk.models.copulas.base import Copula, Dependence
from xlrisk.models.copulas.extremes import Comonotonic, Independent
from xlrisk.models.copulas.mixture import CopulaMixture
from xlrisk.models.distributions.base import Distribution
from xlrisk.models.model import model_of, parts_are
from xlrisk.models.record import parameter

_MOST_PARTS = 20
INDEPENDENT = Factors()


def read_claim_dependence(value: object) -> Dependence:
    """A reader of dependence that can join any number of claims."""
    dependence: Dependence = model_of(Dependence)(value)
    simple_parts(dependence)
    return dependence


class ClaimMixture(
    Dependence, family="mixture", example="mixture(weights=[0.9, 0.1], parts=[gaussian(rho=0.2), common_claim(p=0.5)])"
):
    """Dependence between claims that is drawn once from several kinds, common_claim or partition among them."""

    kind: ClassVar[str] = "claim dependence"

    weights: tuple[float, ...] = parameter(readers.weights, "The probability of each part.")
    parts: tuple[Dependence, ...] = parameter(
        readers.vector(read_claim_dependence, _MOST_PARTS), "The kinds of dependence."
    )

    @classmethod
    def suits(cls, arguments: Mapping[str, Any]) -> bool:
        return parts_are(Dependence, arguments) and not parts_are(Copula, arguments)

    def check(self) -> None:
        self.same_length("weights", "parts")


def simple_parts(dependence: Dependence | None) -> dict[Grouping | Factors, float]:
    """The weight of each distinct part, with mixtures opened. Independence is `INDEPENDENT`."""
    if isinstance(dependence, Copula):
        dependence = dependence.simplified()
    if isinstance(dependence, ClaimMixture | CopulaMixture):
        shares: dict[Grouping | Factors, float] = {}
        for weight, part in zip(dependence.weights, dependence.parts, strict=True):
            for leaf, share in simple_parts(part).items():
                if weight:
                    shares[leaf] = shares.get(leaf, 0) + weight * share
        return shares
    if isinstance(dependence, Grouping):
        return {INDEPENDENT if dependence.is_independent else dependence: 1.0}
    if isinstance(dependence, Comonotonic):
        return {CommonClaim(p=1): 1.0}
    if isinstance(dependence, Copula) and not isinstance(dependence, Independent):
        return {factors_of(dependence): 1.0}
    return {INDEPENDENT: 1.0}


def unless_independent(dependence: Dependence | None, claims: Distribution) -> Dependence | None:
    """None where the dependence changes nothing, as between claims of one fixed size."""
    is_idle = claims.support[0] == claims.support[1] or list(simple_parts(dependence)) == [INDEPENDENT]
    return None if is_idle else dependence
