"""The sum of a random number of independent claims."""

import math
from functools import cached_property

import numpy as np

from xlrisk.models.distributions.base import Atoms, Distribution
from xlrisk.models.distributions.compound_atoms import CompoundAtoms, compound_atoms, non_zero
from xlrisk.models.distributions.counts import Count
from xlrisk.models.distributions.lattice import LOG_NOTHING, Lattice, least_amount
from xlrisk.models.distributions.transformed import TransformedDistribution
from xlrisk.models.model import model_of
from xlrisk.models.record import parameter
from xlrisk.numerics.arrays import Complexes, Floats, floats
from xlrisk.numerics.cache import cached
from xlrisk.numerics.roots import solve_scalar
from xlrisk.numerics.units import common_unit

_CLAIMS_AT_ONCE = 2**18


@cached
def _atoms_of(law: "Compound") -> CompoundAtoms:
    return compound_atoms(law.count, law.claims.atoms, law.continuous_share)


def _composed(coefficients: Floats, series: Floats) -> Floats:
    """The power series of the sum of coefficients[k - 1] * series^k, for a series with no constant term."""
    result = np.zeros(series.size)
    for coefficient in coefficients[::-1]:
        result[0] = coefficient
        result = np.convolve(result, series)[: series.size]
    return result


class Compound(
    TransformedDistribution,
    family="compound",
    example="compound(count=poisson(mean=100), claims=lognormal(mu=0, sigma=1.5))",
):
    """The total of a random number of independent claims."""

    count: Count = parameter(model_of(Count), "poisson, negative_binomial or binomial.")
    claims: Distribution = parameter(model_of(Distribution), "The distribution of one claim.")

    @cached_property
    def support(self) -> tuple[float, float]:
        ends = [n * x if n and x else 0.0 for n in self.count.support for x in self.claims.support]
        return min(ends), max(ends)

    @property
    def tail_index(self) -> float:
        return self.claims.tail_index if self.count.expected else math.inf

    @cached_property
    def exponential_decay(self) -> float:
        decay = self.claims.exponential_decay if self.count.expected else math.inf
        if self.count.contagion <= 0 or not decay or self.claims.support[1] <= 0:
            return decay
        # The count's own tail ends the generating function sooner.
        edges = np.unique(self.claims.at_score(np.arange(-8, 37, 0.01)))
        highest = min(decay, 700 / edges[-1])
        reach = 1 / (self.count.contagion * self.count.expected)
        return solve_scalar(lambda rate: -float(self._chord_deficits(edges, floats([-rate]))[0]), reach, 0, highest)

    @cached_property
    def continuous_share(self) -> float:
        return 0.0 if self.claims.is_discrete else max(1 - math.fsum(self.claims.atoms.masses), 0.0)

    @property
    def atoms(self) -> Atoms:
        return _atoms_of(self).atoms

    @cached_property
    def is_discrete(self) -> bool:
        return self._mass < 1e-14 and (self.claims.is_discrete or not self.count.expected or not self._mass)

    @property
    def method(self) -> str:
        return "exact convolution of the claims" if self.is_discrete else super().method

    @property
    def moment_precision(self) -> float:
        return self.claims.moment_precision

    @cached_property
    def breaks(self) -> Floats:
        has_lone_claims = self.count.thinned_probabilities(float(self.claims.sf(0.0)), 1)[1] > 1e-12
        return np.union1d(super().breaks, self.claims.breaks if has_lone_claims else [])

    @cached_property
    def _unit(self) -> float | None:
        values, masses = non_zero(self.claims.atoms)
        return common_unit(self.claims.breaks, 256) or (abs(float(values[masses.argmax()])) if values.size else None)

    @cached_property
    def _claim_edges(self) -> Floats:
        """Amounts across a claim's range, up to one that a thousandth of the years with a loss exceed."""
        positive = float(self.claims.sf(0.0))
        tail = 1e-3 * (positive or 1) / max(self.count.expected * positive, 1)
        top = float(np.clip(self.claims.locate(1 - tail, tail), 0, 1e250))
        inner = np.clip(self.claims.at_score(np.arange(-4, 9, 0.2)), None, top)
        return np.unique(np.concatenate([[least_amount(self.claims), 0, top], inner, top * 0.7 ** np.arange(12)]))

    @cached_property
    def _bulk(self) -> float:
        edges = self._claim_edges
        if edges.size < 2:
            return 0.0
        layers = self.claims.survival_integrals(edges)
        mean = edges[0] + layers.sum()
        square = edges[0] ** 2 + layers @ (edges[1:] + edges[:-1])
        variance = self.count.expected * (square + self.count.contagion * self.count.expected * mean**2)
        # Among very many claims a later, longer piece can't resolve one of them, so the first reaches further.
        deviations = 7.5 if self.count.expected > 1000 else 3.5
        return float(self.count.expected * mean + deviations * math.sqrt(max(variance, 0)) + edges[-1] - edges[0])

    def _chord_deficits(self, edges: Floats, slopes: Floats) -> Floats:
        """Lower bounds on 1 - E[exp(-slope * claim)], from chords of the exponential between the edges."""
        drops = np.exp(-np.outer(slopes, edges[:-1])) * -np.expm1(-np.outer(slopes, np.diff(edges)))
        return drops @ (self.claims.survival_integrals(edges) / np.diff(edges)) - np.expm1(-slopes * edges[0])

    def _floor(self, step: float) -> float:
        """By Chernoff's bound. Chords between lattice points bound the lattice law too."""
        edges = self._claim_edges
        if edges.size < 2:
            return 0.0
        if step:
            edges = step * np.union1d(np.floor(edges / step), np.ceil(edges / step))
        slopes = 2.0 ** np.arange(-20, 30, 0.25) / (edges[-1] - edges[0])
        with np.errstate(over="ignore", invalid="ignore"):
            deficits = np.minimum(self._chord_deficits(edges, slopes), 1 - 1e-9)
            floor = float(np.nanmax((LOG_NOTHING - self.count.log_generating(deficits).real) / slopes))
        return floor if edges[0] < 0 else max(floor, 0.0)

    def _log_transform(self, lattice: Lattice) -> Complexes:
        return self.count.log_generating(lattice.deficit(self.claims))

    def _atoms_transform(self, lattice: Lattice) -> Complexes | None:
        atoms, chances = _atoms_of(self)
        if not atoms.values.size or not (atoms.values.any() or lattice.first):
            return None
        claims, shift = non_zero(self.claims.atoms), lattice.first * lattice.circle.log_z
        deficits = self.continuous_share + lattice.atoms_deficit(claims)
        if chances is None:
            return np.exp(self.count.log_generating(deficits) - shift)
        one_claim = 1 - deficits / (claims.masses.sum() + self.continuous_share)
        return np.polynomial.polynomial.polyval(one_claim, chances) * np.exp(-shift)

    def _series(self, order: int) -> tuple[Floats, float]:
        """The power series of E[exp(t * claim / unit)] - 1, in a unit that keeps its terms moderate."""
        moments = floats([self.claims.moment(power) for power in range(1, order + 1)])
        powers = np.arange(1, order + 1)
        with np.errstate(divide="ignore"):
            sizes = np.log(np.abs(moments)) - np.cumsum(np.log(powers))
        log_unit = float((sizes / powers).max()) if moments.any() else 0.0
        return np.append(0, np.sign(moments) * np.exp(sizes - powers * log_unit)), math.exp(log_unit)

    def _whole_moment(self, order: int) -> float:
        if order == 1 or not self.count.expected:
            return self.count.expected and self.count.expected * self.claims.mean
        series, unit = self._series(order)
        return float(_composed(self.count.factorial_moments(order), series)[-1] * math.factorial(order) * unit**order)

    def central_moment(self, order: int) -> float:
        self.require_moment(order)
        expected = self.count.expected
        if order == 2 or not expected:
            spread = 1 + self.count.contagion * expected
            return expected and expected * (self.claims.variance + spread * self.claims.mean**2)
        series, unit = self._series(order)
        cumulants = _composed(self.count.factorial_cumulants(order), series)
        cumulants[1] = 0
        exponential = 1 / np.cumprod(np.arange(1.0, order + 1))
        return float(_composed(exponential, cumulants)[-1] * math.factorial(order) * unit**order)

    @property
    def claims_per_path(self) -> float:
        return self.count.expected

    def simulate(self, generator: np.random.Generator, count: int) -> Floats:
        ends = np.cumsum(self.count.sample(generator, count))
        totals = np.zeros(count)
        for first in range(0, int(ends[-1]), _CLAIMS_AT_ONCE):
            years = np.searchsorted(ends, np.arange(first, min(first + _CLAIMS_AT_ONCE, ends[-1])), side="right")
            totals += np.bincount(years, self.claims.sample(generator, years.size), count)
        return totals
