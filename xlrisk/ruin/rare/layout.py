"""The random choices of an environment with dependent claims, as the tables and clocks that a proposal tilts."""

import math
from functools import cached_property

import numpy as np
import scipy

from xlrisk.models.claim_dependence.factors import Factors
from xlrisk.models.claim_dependence.groups import Grouping
from xlrisk.models.claim_dependence.mixture import INDEPENDENT, simple_parts
from xlrisk.models.distributions.base import Distribution
from xlrisk.models.processes.environment import Environment
from xlrisk.numerics.arrays import Floats, Integers, floats
from xlrisk.numerics.matrix_flow import flow
from xlrisk.ruin.drift import state_drifts
from xlrisk.ruin.rare.proposal import BINS, Proposal
from xlrisk.ruin.rare.stream import Stream, high_concentration, repeat_chance
from xlrisk.ruin.register import Declined

MOST_EVENTS = 6_000  # expected on one path

_GROUP_SIZES = np.array([1, 2, 3, 5, 9])
_RUN_CLASSES, _RAREST_RUN = 20, 25  # the last class of runs has a chance of exp(-25)
_CLAIM_SCORES = np.array([-1.5, -1, -0.5, *np.arange(0, 4, 0.25), *np.arange(4, 7.1, 0.5)])
_FACTOR_SCORES = np.array([-5, -4, -3, -2.5, -2, -1.5, *np.arange(-1, 8, 0.2), *np.arange(8, 11.1, 0.5)])
_TIME_SHARES = np.array([0, *np.geomspace(1e-5, 0.1, 14), *np.arange(0.15, 0.91, 0.05), 0.94, 0.97, 0.99, 1])
_MOST_STREAMS, _MANY_CLAIMS = 40, 25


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
            return Stream(state, claims, part, None, shared, [self._scored(_CLAIM_SCORES)], _GROUP_SIZES[:1])
        is_random = isinstance(part.tie_chance, Distribution) or high_concentration(part)
        shared = [self._scored(_FACTOR_SCORES)] if is_random else []
        sizes, lengths = _GROUP_SIZES, None
        if repeat := repeat_chance(part):
            longest = min(_RAREST_RUN / -math.log(repeat), 2 * MOST_EVENTS)
            sizes = 1 + np.unique(longest * np.linspace(0, 1, _RUN_CLASSES) ** 2 // 1).astype(np.intp)
            lengths = self._table(repeat ** floats(sizes - 1), rising=True)
        sized = [self._scored(_CLAIM_SCORES) for _ in sizes]
        return Stream(state, claims, INDEPENDENT, part, shared, sized, sizes, lengths)

    def middles(self, table: int) -> Floats:
        """The uniform number at the middle of each bin."""
        return np.maximum((self.edges[table, :-1] + self.edges[table, 1:]) / 2, 1e-15)

    def typical_amounts(self, stream: Stream, score: float = 0) -> Floats:
        """A claim from the middle of each bin, with the stream's factors at a normal score."""
        chances = self.middles(stream.sized[0])
        factors = stream.factors.values(np.full((stream.factors.count, chances.size), float(score)))
        return np.maximum(stream.claims.draw(stream.factors.scores(factors, chances)), 0)

    def streams_in(self, state: int) -> list[Stream]:
        return [stream for stream in self.streams if stream.state == state]

    def part(
        self, tables: Floats, speeds: Floats | float = 1, odds: Floats | float = 1, reach: float = math.inf
    ) -> Proposal:
        """A proposal of one part, from tables in proportion to its probabilities."""
        tables = tables / tables.sum(axis=1, keepdims=True)
        speeds, all_odds = np.full((1, self.clocks), speeds, float), np.full((1, len(self.streams)), odds, float)
        return Proposal(self.nominal, self.rising, np.ones(1), tables[None], speeds, all_odds, floats([reach]))

    @property
    def clocks(self) -> int:
        return self.rates.size

    @cached_property
    def tables_by_size(self) -> Integers:
        """For each stream, the table of a group of each size. The last column serves all greater sizes."""
        sizes = np.arange(1 + max(stream.least_sizes[-1] for stream in self.streams))
        return np.array([np.take(one.sized, one.least_sizes.searchsorted(sizes, "right") - 1) for one in self.streams])

    @cached_property
    def times(self) -> Floats:
        """The expected time in each state."""
        generator, initial = self.environment.generator, floats(self.environment.initial)
        return flow(generator.T[..., None], initial[:, None, None], self.horizon)[1].ravel()

    @property
    def expected_claims(self) -> float:
        return float(self.times @ self.rates[: len(self.states)])

    @cached_property
    def expected_events(self) -> float:
        """A change of state counts as two claims, for the work that it takes."""
        return self.expected_claims - 2 * float(self.times @ self.environment.generator.diagonal())

    @property
    def has_many_claims(self) -> bool:
        return self.expected_claims >= _MANY_CLAIMS

    @property
    def has_runs(self) -> bool:
        return any(stream.run for stream in self.streams)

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
    def top_speeds(self) -> Floats:
        """For each clock, the greatest tilt that does not crowd a path with events."""
        return floats(3 + 100 / (self.horizon * self.rates))

    @property
    def least_earned(self) -> float:
        """The premium over the whole horizon in the state where it is lowest."""
        return self.horizon * min(state.premium for state in self.states)

    @property
    def most_claims(self) -> float:
        """The expected number of claims in the busiest state over the whole horizon."""
        return self.horizon * max(state.rate for state in self.states)

    @property
    def most_changes(self) -> float:
        return self.horizon * math.fabs(self.environment.generator.min())
