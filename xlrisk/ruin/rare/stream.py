"""One state's claims under one kind of dependence, and the shape of their groups."""

from dataclasses import dataclass

import numpy as np

from xlrisk.models.claim_dependence.factors import Factors
from xlrisk.models.claim_dependence.groups import CommonClaim, Grouping, Partition
from xlrisk.models.distributions.base import Distribution
from xlrisk.numerics.arrays import Floats, Integers, floats
from xlrisk.ruin.rare.sticks import pool_shares


@dataclass(frozen=True, eq=False)
class Stream:
    """The claims of one state under one part of its dependence, with the numbers of its tables.

    `shared` are for its factors, or for a random probability of ties. `sized` are for its groups, in classes from each
    of `least_sizes` up. Runs of repeats have a table of `lengths`, with a bin for each class.
    """

    state: int
    claims: Distribution
    factors: Factors
    grouping: Grouping | None
    shared: list[int]
    sized: list[int]
    least_sizes: Integers
    lengths: int | None = None

    @property
    def run(self) -> Partition | None:
        """The grouping, if its groups are of successive claims."""
        part = self.grouping
        return part if isinstance(part, Partition) and (part.size or self.repeat) else None

    @property
    def repeat(self) -> float:
        return repeat_chance(self.grouping)

    @property
    def run_length(self) -> float:
        """On average. It is 1 if claims don't come in runs."""
        return self.run.size or 1 / (1 - self.repeat) if self.run else 1

    @property
    def concentration(self) -> float:
        return high_concentration(self.grouping)

    @property
    def pools(self) -> int:
        """The number of standing groups, whose amounts are shared for ever."""
        if isinstance(self.grouping, Partition) and self.grouping.shares:
            return len(self.grouping.shares)
        return int(isinstance(self.grouping, CommonClaim) or self.concentration > 0)

    def tie_chances(self, scores: Floats) -> Floats:
        """If the chance is random, one for each of some normal scores."""
        if self.concentration:
            return pool_shares(self.concentration, scores)
        chance = self.grouping.tie_chance if self.grouping else 0
        return np.clip(chance.draw(scores), 0, 1) if isinstance(chance, Distribution) else floats(chance)

    def largest_pool(self, score: float) -> float:
        """The chance that a claim joins it."""
        if isinstance(self.grouping, Partition) and self.grouping.shares:
            return max(self.grouping.shares)
        return self.tie_chances(floats([score])).item()

    def set_masses(self, tables: Floats, masses: Floats) -> None:
        """Writes the joint masses of classes and amounts into a part's tables, which are yet to be scaled to 1."""
        tables[self.sized] = masses
        if self.lengths is not None:
            tables[self.lengths, : len(masses)] = masses.sum(axis=1)


def high_concentration(part: Grouping | None) -> float:
    """0 unless it is so high that a large group is rare."""
    return part.concentration if isinstance(part, Partition) and part.concentration and part.concentration > 2 else 0


def repeat_chance(part: Grouping | None) -> float:
    """The chance that a run of repeats goes on; 0 if there are no runs, or if they never end."""
    return part.repeat if isinstance(part, Partition) and part.repeat and part.repeat < 1 else 0
