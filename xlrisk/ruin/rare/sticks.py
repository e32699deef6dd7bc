"""A partition by concentration, drawn so that a proposal can favour one large group.

The group that one more claim would join has a share with a beta law, and the other claims are partitioned as before.
So that group can be drawn first, as a pool. Given the sizes, it is any one of them in proportion to its size.
"""

from typing import NamedTuple

import numpy as np
import scipy

from xlrisk.models.claim_dependence.groups import Grouping, pool_leaders
from xlrisk.numerics.arrays import Flags, Floats, Integers, floats

_MOST_LOG = 300


def pool_shares(concentration: float, scores: Floats) -> Floats:
    return floats(-np.expm1(scipy.special.log_ndtr(-scores) / concentration))


def leaders_with_pool(part: Grouping, paths: Integers, pooled: Flags, generator: np.random.Generator) -> Integers:
    leaders, others = pool_leaders(paths, pooled, np.ones(1), generator), np.flatnonzero(~pooled)
    leaders[others] = others[part.leaders(paths[others], pooled[others], generator)]
    return leaders


class Pooled(NamedTuple):
    """Some claims under a concentration: their `places` among all claims, their paths, and their groups' `leaders`."""

    concentration: float
    places: Integers
    paths: Integers
    is_pooled: Flags
    leaders: Integers

    def credits(self, is_seen: Flags, boosts: Floats, count: int) -> Floats:
        """A weight for each of `count` paths, whose mean is 1 given all that is seen but which group is the pool.

        It passes to the pool the credit for a rare group, at which a proposal can't aim under any other name. A group
        is as rare as its size, times its boost. Both arguments have an item for every claim.
        """
        seen = np.flatnonzero(is_seen[self.places])
        paths, leaders, is_pooled = self.paths[seen], self.leaders[seen], self.is_pooled[seen]
        totals, sizes = np.bincount(paths, minlength=count), np.bincount(leaders)[leaders]
        logs = np.minimum((sizes - 1) * np.log1p(self.concentration / totals[paths]), _MOST_LOG)
        rarities = 1 + np.exp(logs) * boosts[self.places[seen]] / (1 + self.concentration)
        own = np.ones(count)
        own[paths[is_pooled]] = rarities[is_pooled]
        means = (self.concentration + np.bincount(paths, rarities, count)) / (self.concentration + totals)
        return floats(own / means)
