"""What a state's claims share for ever: common amounts, or factors. Given that, they are independent."""

from collections.abc import Callable
from functools import cached_property
from typing import Protocol

import numpy as np
import scipy

from xlrisk.models.claim_dependence.factors import Factors, StudentFactors
from xlrisk.models.claim_dependence.groups import Grouping, Partition
from xlrisk.models.distributions.base import Distribution
from xlrisk.models.distributions.discrete import Discrete
from xlrisk.numerics.arrays import Floats, floats
from xlrisk.numerics.quadrature import gauss_panels
from xlrisk.numerics.scores import FARTHEST
from xlrisk.ruin.arrivals import median_size
from xlrisk.ruin.endless.cells import LARGEST
from xlrisk.ruin.endless.dirichlet import RandomGroups
from xlrisk.ruin.endless.given import GivenAmounts, GivenFactors
from xlrisk.ruin.endless.powers import power_means, scaled_moments
from xlrisk.ruin.red.finiteness import can_stay_high

_PANEL_SCORES = np.concatenate([np.arange(-7, 8, 0.05), np.linspace(8, FARTHEST, 150)])


class Shared(Protocol):
    """A draw is a column of `inputs` independent normal scores."""

    @property
    def inputs(self) -> int: ...

    def sizes(self, scores: Floats) -> tuple[Floats, Floats]:
        """Rows of some power means of a claim under each draw, which serve only to guess the answer, and weights.

        The weights change the law of the scores, but not that of the claims.
        """

    def law(self, scores: Floats) -> Distribution:
        """Of a claim under one draw."""

    def worst_mean(self) -> float:
        """The least bound on the mean claim under every draw."""


class CommonAmounts:
    """A few standing groups, each of one amount. The other claims are independent."""

    def __init__(self, claims: Distribution, grouping: Grouping) -> None:
        self.claims, self.chance, self._median = claims, grouping.tie_chance, median_size(claims)
        self.shares = grouping.shares if isinstance(grouping, Partition) else None
        self.groups = len(self.shares or [1])
        self.inputs = self.groups + isinstance(self.chance, Distribution)

    def _groups(self, scores: Floats) -> tuple[Floats, Floats]:
        """A row of amounts and a row of shares for each group."""
        own = scores[: self.groups]
        amounts = np.clip(self.claims.draw(own.ravel()), 0, LARGEST * self._median).reshape(own.shape)
        if isinstance(self.chance, Distribution):
            return amounts, np.clip(self.chance.draw(scores[1]), 0, 1)[None]
        return amounts, floats(self.shares or [self.chance])[:, None]

    @cached_property
    def _free_moments(self) -> Floats:
        """Scaled, and as many as tell the draws apart. In the high orders a heavy tail would drown the groups."""
        law, scale = self.claims, self._median
        moments = [law.mean / scale, *(law.layer_moment(0, 1e3 * scale, k) / scale**k for k in (2, 3)), 0, 0]
        return floats(moments[: max(self.inputs, 2)])[:, None]

    def sizes(self, scores: Floats) -> tuple[Floats, Floats]:
        amounts, shares = self._groups(scores)
        free = np.maximum(1 - shares.sum(axis=0), 0) * self._free_moments
        moments = free + scaled_moments(amounts, shares, self._median)[: len(free)]
        return power_means(moments, self._median), np.ones(scores.shape[1])

    def law(self, scores: Floats) -> Distribution:
        amounts, shares = (part.ravel() for part in self._groups(scores[:, None]))
        if not (tied := float(shares.sum())):
            return self.claims
        common = Discrete(values=tuple(amounts), probabilities=tuple(shares / tied))
        return GivenAmounts(weights=(tied, 1 - tied), parts=(common, self.claims)) if tied < 1 - 1e-14 else common

    def worst_mean(self) -> float:
        tied = self.chance.support[1] if isinstance(self.chance, Distribution) else self.chance
        return tied * self.claims.support[1] + (1 - tied) * self.claims.mean


class CommonFactors:
    def __init__(self, claims: Distribution, factors: Factors) -> None:
        self.claims, self.factors, self.inputs = claims, factors, factors.count

    def _values(self, scores: Floats) -> Floats:
        return np.clip(self.factors.values(scores), -1e6, 1e6)

    def _panels(self) -> tuple[float, Floats, Floats]:
        """The least claim, and nodes and weights that integrate a conditional survival function beyond it."""
        claims, top = self.claims, LARGEST * median_size(self.claims)
        edges = claims.breaks[:: claims.breaks.size // 1000 + 1]
        edges = np.unique(np.clip(np.append(edges, claims.at_score(_PANEL_SCORES)), 0, top))
        amounts, weights = map(np.ravel, gauss_panels(edges, 1 if claims.is_discrete else 2))
        return edges[0], amounts, weights

    @cached_property
    def _log_moments(self) -> Callable[[Floats], Floats]:
        scores = np.clip(2 * np.sinh(np.linspace(-1.9, 3.65, 3000 if self.inputs == 1 else 90)), None, FARTHEST)
        axes = [np.unique(row) for row in self._values(np.tile(scores, (self.inputs, 1)))]
        least, amounts, weights = self._panels()
        nodes, own = floats(np.meshgrid(*axes, indexing="ij")).reshape(self.inputs, -1), self.claims.score(amounts)
        powers = np.column_stack([weights, 2 * weights * amounts])
        parts = np.array_split(nodes[:, :, None], nodes.shape[1] // 200 + 1, axis=1)
        moments = np.vstack([self.factors.chances(part, own) @ powers for part in parts]) + np.array([least, least**2])
        logs = np.log(moments + (1e-6 * median_size(self.claims)) ** np.array([1, 2])).T
        if self.inputs == 1:
            return lambda values: floats([np.interp(values[0], axes[0], row) for row in logs])
        splines = [scipy.interpolate.RectBivariateSpline(*axes, row.reshape(axes[0].size, -1)) for row in logs]
        return lambda values: floats([spline.ev(*values) for spline in splines])

    def sizes(self, scores: Floats) -> tuple[Floats, Floats]:
        return power_means(np.exp(self._log_moments(self._values(scores)))), np.ones(scores.shape[1])

    def _given(self, *values: float) -> Distribution:
        return GivenFactors(of=self.claims, factors=self.factors, values=values)

    def law(self, scores: Floats) -> Distribution:
        return self._given(*self._values(scores[:, None]).ravel().tolist())

    def worst_mean(self) -> float:
        if not can_stay_high(self.factors):
            return self._given(0.0).mean
        if isinstance(self.factors, StudentFactors) and not self.factors.rho:
            # A scale alone spreads the claims to both ends of their law.
            scores = np.outer([0, 1], np.linspace(-6, 12, 181))
            highest = self.law(scores[:, self.sizes(scores)[0][0].argmax()]).mean
            return max(highest, sum(self.claims.support) / 2, float(self.claims.quantile(0.5)))
        return self.claims.support[1]


def shared_by(claims: Distribution, part: Grouping | Factors) -> Shared | None:
    """None for claims that are independent, or come in runs."""
    if isinstance(part, Partition) and part.concentration is not None:
        return RandomGroups(claims, part.concentration)
    if isinstance(part, Grouping):
        return CommonAmounts(claims, part) if can_stay_high(part) else None
    return CommonFactors(claims, part) if part.count else None
