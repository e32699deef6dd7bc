"""The one description of a process on which the methods work: a Markov environment. States count from 0."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xlrisk.models.copulas.base import Dependence
from xlrisk.models.distributions.base import Distribution
from xlrisk.numerics.arrays import Floats, floats


class State(NamedTuple):
    """`premium` is per unit of time. `dependence` joins the state's claims; None if they are independent."""

    premium: float
    waits: Distribution
    claims: Distribution
    dependence: Dependence | None = None

    @property
    def rate(self) -> float:
        """Claims per unit of time, in the long run."""
        return 1 / self.waits.mean

    @property
    def is_poisson(self) -> bool:
        return self.waits.phases is not None and self.waits.phases.initial.size == 1


class Move(NamedTuple):
    """A claim in `source` with above < size <= up_to leads to `target` with some probability."""

    source: int
    target: int
    above: float
    up_to: float = math.inf
    probability: float = 1.0


class DatedChange(NamedTuple):
    """At `time`, each state i gives way to targets[i]."""

    time: float
    targets: tuple[int, ...]


@dataclass(frozen=True)
class Environment:
    """States, and three kinds of change between them. It is hashable, so it can key a cache.

    `rates[i][j]` is the rate of a change that is independent of claims; the diagonal is ignored. Such a change,
    like a dated one, lets the wait for the next claim run on if both states have the same law of waits, and
    starts a new wait otherwise. A claim that none of `moves` takes leaves the state as it is. With
    `by_component`, a move looks not at the claim but at a second draw from the same gamma part of its law.
    """

    states: tuple[State, ...]
    initial: tuple[float, ...] = (1.0,)
    rates: tuple[tuple[float, ...], ...] = ()
    moves: tuple[Move, ...] = ()
    by_component: bool = False
    dated: DatedChange | None = None

    @cached_property
    def generator(self) -> Floats:
        """`rates` as a matrix whose rows sum to 0."""
        count = len(self.states)
        between = floats(self.rates) * (1 - np.eye(count)) if self.rates else np.zeros((count, count))
        return between - np.diag(between.sum(axis=1))

    @property
    def has_dependent_claims(self) -> bool:
        return any(state.dependence is not None for state in self.states)

    def bands(self, source: int) -> tuple[Floats, Floats]:
        """Edges from -inf to inf that cut a state's claims into bands, and each band's chances of each next state."""
        moves = [move for move in self.moves if move.source == source]
        edges = np.unique([-math.inf, math.inf, *(edge for move in moves for edge in (move.above, move.up_to))])
        chances = np.zeros((edges.size - 1, len(self.states)))
        for move in moves:
            chances[(edges[:-1] >= move.above) & (edges[1:] <= move.up_to), move.target] += move.probability
        staying = 1 - chances.sum(axis=1)
        chances[:, source] += np.where(staying > 1e-14, staying, 0)
        return edges, chances
