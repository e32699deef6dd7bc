"""The family."""

import math
from functools import cached_property

import numpy as np

from xlrisk.errors import Refusal
from xlrisk.models import readers
from xlrisk.models.discounting import lattices, moments
from xlrisk.models.discounting.atoms import atoms_transform, total_atoms
from xlrisk.models.discounting.paths import simulate_paths
from xlrisk.models.discounting.schedule import mean_excess, schedule
from xlrisk.models.discounting.terms import Terms
from xlrisk.models.distributions.base import Atoms, Distribution
from xlrisk.models.distributions.lattice import Lattice
from xlrisk.models.distributions.transformed import TransformedDistribution
from xlrisk.models.model import model_of
from xlrisk.models.record import parameter
from xlrisk.numerics.arrays import Complexes, Floats
from xlrisk.numerics.units import common_unit

_MOST_CLAIMS = 1e8
_MOST_INFLATION = 50.0  # interest times horizon
_LEAST_FORCE, _MOST_FORCE = 1e-7, 1e6
_MOST_INTERVAL_CELLS = 1_750_000  # which bounds memory


class DiscountedClaims(
    TransformedDistribution,
    family="discounted_claims",
    example="discounted_claims(claims=exponential(mean=100), rate=5, horizon=5, interest=4%, theta=0.5)",
):
    """The present value of the claims that arrive, as a Poisson process, up to a horizon."""

    claims: Distribution = parameter(model_of(Distribution), "The distribution of one claim, at today's prices.")
    rate: float = parameter(readers.non_negative, "The mean number of claims in a unit of time.")
    horizon: float = parameter(
        readers.non_negative_or_infinity,
        'The length of time. It may be "inf" if the interest is above 0.',
    )
    interest: float = parameter(readers.number, "The net force of interest: interest less claims inflation.")
    theta: float = parameter(
        readers.between(-1, 1),
        "The FGM link between a wait and the claim that ends it: above 0, long waits bring large claims.",
        default=0.0,
    )

    tolerance = 2e-5

    def check(self) -> None:
        if math.isinf(self.horizon) and self.interest <= 0:
            raise Refusal("horizon: with no interest above 0, endless claims have no finite value. Give a number.")
        if self._terms.force < -_MOST_INFLATION:
            raise Refusal(
                f"interest: {self.interest:g} multiplies the last claims by exp({-self._terms.force:.4g}), and the "
                f"limit is exp({_MOST_INFLATION:g}). For -5% type -0.05."
            )
        if not self._terms.expected <= _MOST_CLAIMS:
            raise Refusal(
                f"rate: {self._terms.expected:.3g} claims are expected, and the limit is {_MOST_CLAIMS:,.0f}. "
                "Lower the rate or the horizon."
            )

    @cached_property
    def _exact_terms(self) -> Terms:
        if not self.rate or not self.horizon:
            return Terms(self.claims, 0.0, 0.0, 0.0)
        # Later than this, there has surely been a claim, and discounting leaves nothing of the rest.
        horizon = min(self.horizon, 45 / self.interest + 70 / self.rate) if self.interest > 0 else self.horizon
        return Terms(self.claims, self.rate * horizon, self.interest * horizon, self.theta)

    @cached_property
    def _terms(self) -> Terms:
        """For the distribution. A lattice can't resolve atoms that interest has barely spread."""
        exact = self._exact_terms
        is_too_small = abs(exact.force) <= _LEAST_FORCE and self.claims.atoms.values.any()
        return exact._replace(force=0) if is_too_small else exact

    @cached_property
    def support(self) -> tuple[float, float]:
        low, high = self.claims.support if self._terms.expected else (0, 0)
        return -math.inf if low < 0 else 0.0, math.inf if high > 0 else 0.0

    @property
    def tail_index(self) -> float:
        return self.claims.tail_index if self._terms.expected else math.inf

    @property
    def exponential_decay(self) -> float:
        return self.claims.exponential_decay / self._terms.greatest_discount if self._terms.expected else math.inf

    @property
    def atoms(self) -> Atoms:
        return total_atoms(self._terms)

    @cached_property
    def is_discrete(self) -> bool:
        return self._mass < 1e-14 and (self.claims.is_discrete or not self._mass)

    @property
    def moment_precision(self) -> float:
        return max(self.claims.moment_precision, 1e-12 if self.theta else 0)

    @property
    def moment_method(self) -> str:
        return "linear differential equations, solved by a matrix exponential"

    def _whole_moment(self, order: int) -> float:
        return moments.raw_moment(self._exact_terms, order) if self._terms.expected else 0.0

    def central_moment(self, order: int) -> float:
        self.require_moment(order)
        return moments.central_moment(self._exact_terms, order) if self._terms.expected else 0.0

    @property
    def claims_per_path(self) -> float:
        return self._terms.expected

    def simulate(self, generator: np.random.Generator, count: int) -> Floats:
        return simulate_paths(self._exact_terms, generator, count) if self._terms.expected else np.zeros(count)

    @property
    def method(self) -> str:
        method = "exact convolution of the claims" if self.is_discrete else super().method
        return method if self._terms == self._exact_terms else f"{method}; the tiny interest is left out"

    @property
    def most_cells(self) -> int:  # type: ignore[override]
        """Enough for a step well under one claim. At the kinks of discounted atoms, refinement would never settle."""
        terms = self._terms
        has_kinks = abs(terms.force) > 0.01 and self.claims.atoms.values.any()
        enough = 2**14 + 300 * math.sqrt(terms.weighty_claims) if has_kinks else math.inf
        return int(min(enough, super().most_cells, _MOST_INTERVAL_CELLS // schedule(terms).times.size))

    @cached_property
    def _mean(self) -> float:
        """Of the law on the lattices, since a far stop-loss is this less nearly all of it."""
        mean = moments.raw_moment(self._terms, 1) + mean_excess(self._terms)
        return mean - math.fsum(self.atoms.values * self.atoms.masses)

    @cached_property
    def _unit(self) -> float | None:
        return common_unit(self.claims.breaks, 256)

    @cached_property
    def _bulk(self) -> float:
        if self._terms.force > _MOST_FORCE:
            raise Refusal(
                f"interest: {self.interest:g} is too large beside the claim rate for the distribution to be found. "
                "For 5% type 0.05, or shorten the horizon."
            )
        return lattices.bulk(self._terms)

    def _floor(self, step: float) -> float:
        return lattices.floor(self._terms, step)

    def _log_transform(self, lattice: Lattice) -> Complexes:
        return lattices.log_transform_on(self._terms, lattice)

    def _atoms_transform(self, lattice: Lattice) -> Complexes | None:
        return atoms_transform(self._terms, lattice)

    def errors(self, x: float) -> tuple[float, float]:
        of_lattice, of_time = super().errors(x), lattices.time_errors(self._terms, x)
        return of_lattice[0] + of_time[0], of_lattice[1] + of_time[1]
