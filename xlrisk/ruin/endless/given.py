"""The law of a claim given the factors or amounts that all claims share."""

from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
import scipy

from xlrisk.models.claim_dependence.factors import Factors
from xlrisk.models.distributions.base import Atoms, Distribution
from xlrisk.models.distributions.mixture import Mixture
from xlrisk.models.record import parameter
from xlrisk.numerics.arrays import Floats, floats
from xlrisk.numerics.cache import cached
from xlrisk.numerics.quadrature import gauss_panels
from xlrisk.numerics.scores import FARTHEST, from_score, to_score
from xlrisk.ruin.arrivals import median_size
from xlrisk.ruin.endless.cells import LARGEST

_SCORES = np.concatenate([np.arange(-8, 8, 0.01), np.linspace(8, FARTHEST, 300)])


@cache
def _node_chances() -> Floats:
    return np.concatenate([scipy.special.ndtr(-np.arange(-6, 8, 0.004)), np.exp(-np.arange(35.1, 400, 0.1))])


@cached
def _log_quantiles(claims: Distribution) -> Floats:
    return np.log(np.clip(claims.draw(_SCORES), *median_size(claims) * floats([1e-15, LARGEST])))


def _amounts_given(claims: Distribution, factors: Factors, values: Floats, chances: Floats) -> Floats:
    """About the claim that is exceeded with each chance, for a column of factors each."""
    return np.exp(np.interp(factors.scores(values, chances), _SCORES, _log_quantiles(claims))).clip(*claims.support)


class _Table(NamedTuple):
    """An atom stands twice among the amounts. `before` and `beyond` are the integrals of survival on either side."""

    amounts: Floats
    survivals: Floats
    before: Floats
    beyond: Floats


class GivenFactors(Distribution):
    """Its survival function is exact at some thousands of amounts, and straight between them. It is not a family."""

    family = "claim"

    of: Distribution = parameter(lambda law: law, "The claims' own law.")
    factors: Factors = parameter(lambda factors: factors, "What they share.")
    values: tuple[float, ...] = parameter(tuple, "The value of each factor.")

    @cached_property
    def _table(self) -> _Table:
        column, (points, masses) = floats(self.values)[:, None], self.of.atoms
        amounts = np.union1d(self.of.breaks, points)
        if not self.of.is_discrete:
            columns = np.repeat(column, _node_chances().size, axis=1)
            amounts = np.union1d(amounts, _amounts_given(self.of, self.factors, columns, _node_chances()))
        below, above = self.of.tails(amounts)
        places = np.searchsorted(amounts, points)
        scores = np.insert(to_score(below, above), places, to_score(below[places] - masses, above[places] + masses))
        amounts = np.insert(amounts, places, points)
        survivals = self.factors.chances(np.repeat(column, scores.size, axis=1), scores)
        survivals = np.minimum.accumulate(np.concatenate([[1], survivals[1:], [0]]))
        count = np.count_nonzero(survivals) + 1
        amounts, survivals = np.append(amounts, amounts[-1])[:count], survivals[:count]
        cells = np.diff(amounts) * (survivals[1:] + survivals[:-1]) / 2
        before, beyond = amounts[0] + np.append(0, cells.cumsum()), np.append(cells[::-1].cumsum()[::-1], 0)
        return _Table(amounts, survivals, before, beyond)

    @property
    def support(self) -> tuple[float, float]:
        return float(self._table.amounts[0]), float(self._table.amounts[-1])

    @property
    def exponential_decay(self) -> float:
        return self.of.exponential_decay

    @cached_property
    def atoms(self) -> Atoms:
        is_jump = np.diff(self._table.amounts) == 0
        return Atoms.merged(self._table.amounts[1:][is_jump], -np.diff(self._table.survivals)[is_jump])

    @property
    def is_discrete(self) -> bool:
        return self.of.is_discrete

    def _tails(self, x: Floats) -> tuple[Floats, Floats]:
        above = np.interp(x, self._table.amounts, self._table.survivals)
        return 1 - above, above

    def _integrals(self, x: Floats) -> tuple[Floats, Floats]:
        """Of the survival function, before and beyond each amount."""
        amounts, survivals, before, beyond = self._table
        inside = np.clip(x, *self.support)
        cells, above = np.searchsorted(amounts[1:-1], inside, side="right"), self.sf(inside)
        short = np.minimum(x - inside, 0)
        return (
            before[cells] + (inside - amounts[cells]) * (survivals[cells] + above) / 2 + short,
            beyond[cells + 1] + (amounts[cells + 1] - inside) * (survivals[cells + 1] + above) / 2 - short,
        )

    def _stop_loss(self, x: Floats) -> Floats:
        return self._integrals(x)[1]

    def survival_integrals(self, edges: Floats) -> Floats:
        before, beyond = self._integrals(edges)
        return np.where(before[1:] < beyond[1:], np.diff(before), -np.diff(beyond))

    def layer_moment(self, attachment: float, limit: float, order: float) -> float:
        edges = np.unique(np.clip(np.append(0, self._table.amounts - attachment), 0, limit))
        excesses, weights = gauss_panels(edges, 2)
        return float(order * (weights * self.sf(attachment + excesses) * excesses ** (order - 1)).sum())

    def _moment(self, order: float) -> float:
        return self.layer_moment(0, np.inf, order)

    def _locate(self, below: Floats, above: Floats) -> Floats:
        return np.interp(-above, -self._table.survivals, self._table.amounts)

    def draw(self, scores: Floats) -> Floats:
        return self.at_score(scores)


class GivenAmounts(Mixture):
    """Of some common amounts, and then the claims' own law, whose table for simulation serves every such mixture."""

    def draw(self, scores: Floats) -> Floats:
        (values, masses), own = self.parts[0].atoms, self.parts[1]
        (tied, free), (below, above) = self.weights, from_score(scores)
        beyond = tied * np.append(masses[::-1].cumsum()[::-1], 0)
        lows, highs = np.append(-np.inf, values), np.append(values, np.inf)
        passed = np.searchsorted(-(free * own.sf(values) + beyond[1:]), -above)
        below, above = (below - beyond[0] + beyond[passed]) / free, (above - beyond[passed]) / free
        amounts, is_free = highs[passed], (above > own.sf(highs)[passed]) | (passed == values.size)
        own_scores = to_score(below[is_free].clip(1e-15, 1), above[is_free].clip(1e-300, 1))
        amounts[is_free] = np.clip(own.draw(own_scores), lows[passed[is_free]], amounts[is_free])
        return amounts
