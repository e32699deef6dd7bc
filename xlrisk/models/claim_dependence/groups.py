"""Claims that fall into groups of equal amounts, the groups being independent (Biard, Lefevre and Loisel 2008)."""

import math
from typing import ClassVar

import numpy as np

from xlrisk.errors import Refusal
from xlrisk.models import readers
from xlrisk.models.copulas.base import Dependence
from xlrisk.models.distributions.base import Distribution
from xlrisk.models.model import Model, model_of
from xlrisk.models.record import parameter
from xlrisk.numerics.arrays import Flags, Floats, Integers, floats


class Grouping(Dependence):
    """Each claim is first tied or left free, with probability `tie_chance`; the family then says to what."""

    kind: ClassVar[str] = "claim dependence"

    @property
    def tie_chance(self) -> float | Distribution:
        """A distribution if it is drawn once for all claims."""
        raise NotImplementedError

    @property
    def is_independent(self) -> bool:
        chance = self.tie_chance
        return (chance.support[1] if isinstance(chance, Distribution) else chance) == 0

    def leaders(self, paths: Integers, tied: Flags, generator: np.random.Generator) -> Integers:
        """For claims in order of path and time, the place of the first claim of each one's group."""
        raise NotImplementedError


def _chance(value: object) -> float | Distribution:
    if not (isinstance(value, Model) or (isinstance(value, str) and "(" in value)):
        return readers.probability(value)
    law = model_of(Distribution)(value)
    if law.support[0] < 0 or law.support[1] > 1:
        raise Refusal(f"this {law.family} can fall outside 0 to 1. Use a beta, or a discrete law of probabilities.")
    return law


def _shares(value: object) -> tuple[float, ...]:
    shares = readers.vector(readers.probability, 100)(value)
    if (total := math.fsum(shares)) > 1.001:
        raise Refusal(f"they sum to {total:.6g}. Make them sum to 1 or less.")
    return readers.weights(shares) if total > 1 else shares


def pool_leaders(paths: Integers, tied: Flags, shares: Floats, generator: np.random.Generator) -> Integers:
    leaders = np.arange(paths.size)
    members = np.flatnonzero(tied)
    if members.size:
        pools = paths[members] * shares.size
        if shares.size > 1:
            pools += generator.choice(shares.size, members.size, p=shares / shares.sum())
        firsts = np.full(pools.max() + 1, paths.size)
        np.minimum.at(firsts, pools, members)
        leaders[members] = firsts[pools]
    return leaders


class CommonClaim(Grouping, family="common_claim", example="common_claim(p=0.3)"):
    """Each claim equals one common amount with probability p, and is otherwise drawn on its own."""

    p: float | Distribution = parameter(_chance, "The probability, or a distribution from which it is drawn once.")

    @property
    def tie_chance(self) -> float | Distribution:
        return self.p

    def leaders(self, paths: Integers, tied: Flags, generator: np.random.Generator) -> Integers:
        return pool_leaders(paths, tied, np.ones(1), generator)


class Partition(Grouping, family="partition", example="partition(shares=[0.3, 0.2])"):
    """Claims fall into independent groups of equal amounts. Give one of shares, size, repeat and concentration."""

    shares: tuple[float, ...] | None = parameter(
        _shares, "The probability that a claim joins each standing group; otherwise it stands alone.", default=None
    )
    size: int | None = parameter(readers.whole(1, 10**9), "The number of successive claims in a group.", default=None)
    repeat: float | None = parameter(
        readers.probability, "The probability that a claim repeats the one before.", default=None
    )
    concentration: float | None = parameter(
        readers.between(1e-9, 1e9),
        "Claim n+1 starts a group with probability concentration/(concentration+n), or else copies any earlier claim.",
        default=None,
    )

    def check(self) -> None:
        self.one_of("shares", "size", "repeat", "concentration")

    @property
    def tie_chance(self) -> float:
        if self.shares is not None:
            return min(math.fsum(self.shares), 1.0)
        return self.repeat if self.repeat is not None else float(self.size != 1)

    def leaders(self, paths: Integers, tied: Flags, generator: np.random.Generator) -> Integers:
        if self.shares is not None:
            return pool_leaders(paths, tied, floats(self.shares), generator)
        places = np.arange(paths.size)
        opens_path = np.diff(paths, prepend=-1) > 0
        if self.repeat is not None:
            return np.maximum.accumulate(np.where(tied & ~opens_path, 0, places))
        firsts = np.maximum.accumulate(np.where(opens_path, places, 0))
        earlier = places - firsts
        if self.size is not None:
            return places - earlier % self.size
        assert self.concentration is not None
        copied = generator.random(paths.size) * (earlier + self.concentration)
        leaders = firsts + np.minimum(copied, earlier).astype(np.intp)
        while ((further := leaders[leaders]) != leaders).any():
            leaders = further
        return leaders
