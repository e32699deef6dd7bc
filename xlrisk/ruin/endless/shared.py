"""What a state's claims share for ever: common amounts, or factors. Given that, they are independent."""

import math
from functools import cached_property
from typing import Protocol

import numpy as np
import scipy

from xlrisk.models.claim_dependence.factors import Factors, StudentFactors
from xlrisk.models.claim_dependence.groups import Grouping, Partition
from xlrisk.models.distributions.base import Distribution
from xlrisk.models.distributions.discrete import Discrete
from xlrisk.models.distributions.mixture import Mixture
from xlrisk.numerics.arrays import Floats, floats
from xlrisk.numerics.scores import FARTHEST, normal_density
from xlrisk.ruin.arrivals import median_size
from xlrisk.ruin.endless.cells import LARGEST
from xlrisk.ruin.endless.given import GivenFactors, amounts_given
from xlrisk.ruin.red.finiteness import can_stay_high
from xlrisk.ruin.register import Declined

_MOST_CONCENTRATION = 100
_FADING = 7  # groups are drawn until the share of all later ones is about exp(-7); those claims stand alone


class Shared(Protocol):
    """A draw is a column of `inputs` independent normal scores."""

    @property
    def inputs(self) -> int: ...

    def moments(self, scores: Floats) -> Floats:
        """About the mean claim and the mean square under each draw. They serve only to guess the answer."""

    def law(self, scores: Floats) -> Distribution:
        """Of a claim under one draw."""

    def worst_mean(self) -> float:
        """The least bound on the mean claim under every draw."""


class CommonAmounts:
    """Standing groups, each of one amount. Under a concentration their shares come from breaking a stick."""

    def __init__(self, claims: Distribution, grouping: Grouping) -> None:
        self.claims, self.chance, self._median = claims, grouping.tie_chance, median_size(claims)
        self.shares = grouping.shares if isinstance(grouping, Partition) else None
        self.concentration = grouping.concentration if isinstance(grouping, Partition) else None
        if self.concentration is None:
            self.groups = len(self.shares or [1])
            self.inputs = self.groups + isinstance(self.chance, Distribution)
        elif self.concentration > _MOST_CONCENTRATION:
            raise Declined(f"with no horizon, a concentration can be up to {_MOST_CONCENTRATION}. Give a horizon.")
        else:
            self.groups = math.ceil(_FADING * self.concentration + 2 * math.sqrt(_FADING * self.concentration)) + 1
            self.inputs = 2 * self.groups

    def _groups(self, scores: Floats) -> tuple[Floats, Floats]:
        """A row of amounts and a row of shares for each group."""
        own = scores[::2] if self.concentration else scores[: self.groups]
        amounts = np.clip(self.claims.draw(own.ravel()), 0, LARGEST * self._median).reshape(own.shape)
        if self.concentration:
            kept = scipy.special.log_ndtr(-scores[1::2]) / self.concentration
            return amounts, -np.expm1(kept) * np.exp(kept.cumsum(axis=0) - kept)
        if isinstance(self.chance, Distribution):
            return amounts, np.clip(self.chance.draw(scores[1]), 0, 1)[None]
        return amounts, floats(self.shares or [self.chance])[:, None]

    @cached_property
    def _free_moments(self) -> Floats:
        law, cap = self.claims, 1e3 * self._median
        return floats([[law.moment(k) if k < law.tail_index else law.layer_moment(0, cap, k)] for k in (1, 2)])

    def moments(self, scores: Floats) -> Floats:
        amounts, shares = self._groups(scores)
        tied = floats([(amounts**k * shares).sum(axis=0) for k in (1, 2)])
        return tied + np.maximum(1 - shares.sum(axis=0), 0) * self._free_moments

    def law(self, scores: Floats) -> Distribution:
        amounts, shares = (part.ravel() for part in self._groups(scores[:, None]))
        if not (tied := float(shares.sum())):
            return self.claims
        common = Discrete(values=tuple(amounts), probabilities=tuple(shares / tied))
        return Mixture(weights=(tied, 1 - tied), parts=(common, self.claims)) if tied < 1 - 1e-14 else common

    def worst_mean(self) -> float:
        tied = self.chance.support[1] if isinstance(self.chance, Distribution) else self.chance
        return tied * self.claims.support[1] + (1 - tied) * self.claims.mean


class CommonFactors:
    def __init__(self, claims: Distribution, factors: Factors) -> None:
        self.claims, self.factors, self.inputs = claims, factors, factors.count

    def _values(self, scores: Floats) -> Floats:
        return np.clip(self.factors.values(scores), -1e6, 1e6)

    @cached_property
    def _log_moments(self) -> "scipy.interpolate.RegularGridInterpolator":
        scores = np.clip(2 * np.sinh(np.linspace(-1.9, 3.65, 300 if self.inputs == 1 else 70)), None, FARTHEST)
        axes = [np.unique(row) for row in self._values(np.tile(scores, (self.inputs, 1)))]
        axes = [axis if axis.size > 1 else axis + np.arange(2) for axis in axes]
        nodes, own = floats(np.meshgrid(*axes, indexing="ij")), np.linspace(-5, 8, 1301 if self.inputs == 1 else 131)
        columns = np.repeat(nodes.reshape(self.inputs, -1), own.size, axis=1)
        amounts = amounts_given(self.claims, self.factors, columns, np.tile(scipy.special.ndtr(-own), nodes[0].size))
        amounts = amounts.reshape(*nodes[0].shape, -1)
        logs = np.log(np.stack([amounts**k @ normal_density(own) * (own[1] - own[0]) for k in (1, 2)], axis=-1))
        # A slight slope keeps apart the draws that the sum takes for equal, as it may for claims with atoms.
        logs += 1e-9 * np.cumsum(np.broadcast_to(np.sign(logs[-1] - logs[0]), logs.shape), axis=0)
        return scipy.interpolate.RegularGridInterpolator(axes, logs, bounds_error=False, fill_value=None)

    def moments(self, scores: Floats) -> Floats:
        return np.exp(self._log_moments(self._values(scores).T)).T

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
            highest = self.law(scores[:, self.moments(scores)[0].argmax()]).mean
            return max(highest, sum(self.claims.support) / 2, float(self.claims.quantile(0.5)))
        return self.claims.support[1]


def shared_by(claims: Distribution, part: Grouping | Factors) -> Shared | None:
    """None for claims that are independent, or come in runs."""
    if isinstance(part, Grouping):
        return CommonAmounts(claims, part) if can_stay_high(part) else None
    return CommonFactors(claims, part) if part.count else None
