"""The random choices of an environment with dependent claims, as the tables and clocks that a proposal tilts."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from xlrisk.models.claim_dependence.factors import Factors
from xlrisk.models.claim_dependence.groups import Grouping
from xlrisk.models.claim_dependence.mixture import INDEPENDENT, simple_parts
from xlrisk.models.distributions.base import Distribution
from xlrisk.models.processes.environment import Environment
from xlrisk.numerics.arrays import Floats, floats
from xlrisk.numerics.matrix_flow import flow
from xlrisk.ruin.drift import state_drifts
from xlrisk.ruin.rare.proposal import BINS
from xlrisk.ruin.register import Declined

GROUP_SIZES = np.array([1, 2, 3, 5, 9])  # the least size in each class of groups that is tilted alike
_CLAIM_SCORES = np.array([-1.5, -1, -0.5, *np.arange(0, 4, 0.25), *np.arange(4, 7.1, 0.5)])
_FACTOR_SCORES = np.array([-5, -4, -3, -2.5, -2, -1.5, *np.arange(-1, 8, 0.2), *np.arange(8, 11.1, 0.5)])
_TIME_SHARES = np.array([0, *np.geomspace(1e-5, 0.1, 14), *np.arange(0.15, 0.91, 0.05), 0.94, 0.97, 0.99, 1])
_MOST_STREAMS = 40


class Stream(NamedTuple):
    """The claims of one state under one part of its dependence, with the numbers of its tables.

    `shared` are for its factors, or for a random probability of ties; `sized` for its groups, by class of size.
    """

    state: int
    claims: Distribution
    factors: Factors
    grouping: Grouping | None
    shared: list[int]
    sized: list[int]


class Layout:
    """Each table cuts a uniform number into bins: bin b is from edges[b + 1] to edges[b], and so the last are small.

    The clocks, with their `rates`, are the claims of each state and then the `changes` between states.
    """

    def __init__(self, environment: Environment, horizon: float) -> None:
        if environment.moves or environment.dated:
            raise Declined("rare-event simulation does not serve a cycle. Use method=auto.")
        self.environment, self.horizon, self.states = environment, horizon, environment.states
        self.changes = np.argwhere(environment.generator > 0)
        self.rates = np.append([state.rate for state in self.states], environment.generator[*self.changes.T])
        self._edges, self._rising = list[Floats](), list[bool]()
        self.initial = self._choice(floats(environment.initial))
        self.date = self._table(1 - _TIME_SHARES, rising=False)
        self.choices, self.first_streams, self.streams = list[int](), list[int](), list[Stream]()
        for place, state in enumerate(self.states):
            parts = simple_parts(state.dependence)
            if len(self.streams) + len(parts) > _MOST_STREAMS:
                raise Declined(f"the states have over {_MOST_STREAMS} kinds of dependence in all. Use fewer.")
            self.choices.append(self._choice(floats(list(parts.values()))))
            self.first_streams.append(len(self.streams))
            self.streams += [self._stream(place, state.claims, part) for part in parts]
        self.shared = [table for stream in self.streams for table in stream.shared]
        self.edges, self.rising = floats(self._edges), np.array(self._rising)
        self.nominal = -np.diff(self.edges)

    def _table(self, edges: Floats, rising: bool) -> int:
        self._edges.append(np.pad(edges, (0, BINS + 1 - edges.size)))
        self._rising.append(rising)
        return len(self._edges) - 1

    def _choice(self, chances: Floats) -> int:
        return self._table(np.cumsum(chances[::-1])[::-1], rising=False)

    def _scored(self, scores: Floats) -> int:
        return self._table(np.append(1, scipy.special.ndtr(-scores)), rising=True)

    def _stream(self, state: int, claims: Distribution, part: Grouping | Factors) -> Stream:
        if isinstance(part, Factors):
            shared = [self._scored(_FACTOR_SCORES) for _ in range(part.count)]
            return Stream(state, claims, part, None, shared, [self._scored(_CLAIM_SCORES)])
        shared = [self._scored(_FACTOR_SCORES)] if isinstance(part.tie_chance, Distribution) else []
        return Stream(state, claims, INDEPENDENT, part, shared, [self._scored(_CLAIM_SCORES) for _ in GROUP_SIZES])

    @property
    def clocks(self) -> int:
        return self.rates.size

    @cached_property
    def times(self) -> Floats:
        """The expected time in each state."""
        generator, initial = self.environment.generator, floats(self.environment.initial)
        return flow(generator.T[..., None], initial[:, None, None], self.horizon)[1].ravel()

    @property
    def expected_claims(self) -> float:
        return float(self.times @ self.rates[: len(self.states)])

    @property
    def expected_events(self) -> float:
        """A change of state counts as two claims, for the work that it takes."""
        return self.expected_claims - 2 * float(self.times @ self.environment.generator.diagonal())

    @property
    def has_long_tail(self) -> bool:
        """Whether one claim, or one group of them, can be the likeliest cause of a large loss."""
        return any(
            not stream.claims.exponential_decay or (stream.grouping and math.isinf(stream.claims.support[1]))
            for stream in self.streams
        )

    @property
    def best_profit(self) -> float:
        """The expected profit over the horizon in the most profitable state."""
        return self.horizon * float(state_drifts(self.environment).max())

    @cached_property
    def margin(self) -> float:
        """The share of the premium that is expected to be profit, or 0 if there is none."""
        premium = self.times @ [state.premium for state in self.states]
        return float(np.fmax(self.times @ state_drifts(self.environment) / premium, 0))

    @property
    def most_claims(self) -> float:
        """The expected number of claims in the busiest state over the whole horizon."""
        return self.horizon * max(state.rate for state in self.states)

    @property
    def most_changes(self) -> float:
        return self.horizon * math.fabs(self.environment.generator.min())
