"""An environment as a mixture of simpler ones, with one kind of dependence in each state."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from xlrisk.models.claim_dependence.factors import Factors
from xlrisk.models.claim_dependence.groups import Grouping
from xlrisk.models.claim_dependence.mixture import simple_parts
from xlrisk.models.distributions.base import Distribution
from xlrisk.models.distributions.discrete import Discrete
from xlrisk.models.processes.environment import Environment
from xlrisk.numerics.arrays import Floats, floats
from xlrisk.ruin.endless.chain import Chain
from xlrisk.ruin.endless.shared import Shared, shared_by
from xlrisk.ruin.register import Declined

_MOST_VARIANTS = 32
_MOST_INPUTS = 2048
_MOST_SHARES = 4


class Variant:
    """`rest` is the environment without what is `shared` in some states. Runs are the only dependence left in it."""

    def __init__(self, environment: Environment, parts: tuple[Grouping | Factors, ...], weight: float) -> None:
        self.weight, self.shared, states = weight, dict[int, Shared](), []
        for place, (state, part) in enumerate(zip(environment.states, parts, strict=True)):
            if shared := shared_by(state.claims, part):
                self.shared[place] = shared
            states.append(state._replace(dependence=part if isinstance(part, Grouping) and not shared else None))
        self.rest = replace(environment, states=tuple(states))
        counts = [shared.inputs for shared in self.shared.values()]
        if sum(counts) > _MOST_INPUTS:
            raise Declined("with no horizon, the states have too many groups of claims. Use fewer, or give a horizon.")
        self._splits = np.cumsum(counts)[:-1]
        self.ranks = np.array([turn + len(counts) * own for turn, count in enumerate(counts) for own in range(count)])

    @cached_property
    def chain(self) -> Chain:
        return Chain(self.rest)

    def _with_claims(self, laws: Mapping[int, Distribution]) -> Environment:
        states = (state._replace(claims=laws.get(place, state.claims)) for place, state in enumerate(self.rest.states))
        return replace(self.rest, states=tuple(states))

    def _by_state(self, scores: Floats) -> Iterator[tuple[int, Floats]]:
        return zip(self.shared, np.split(scores, self._splits), strict=True)

    def features(self, scores: Floats) -> Floats:
        """For draws of all that is shared, a row of their loads: about the claims per unit of time that they govern.

        Further rows tell draws of one load apart: the spread of those claims, and the shares of some states in them.
        """
        rates = self.chain.shares * self.chain.frequencies
        parts = floats([rates[place] * self.shared[place].moments(own) for place, own in self._by_state(scores)])
        loads, squares = parts.sum(axis=0) + 1e-300
        others = [np.log(squares / loads), *(parts[1:_MOST_SHARES, 0] / loads)] if self.ranks.size > 1 else []
        return floats([loads, *others])

    def given(self, scores: Floats) -> Environment:
        return self._with_claims({place: self.shared[place].law(own) for place, own in self._by_state(scores)})

    def at_worst(self) -> Environment | None:
        """With each shared state that recurs at its highest mean claim; None if there is no such state."""
        means = {place: shared.worst_mean() for place, shared in self.shared.items() if self.chain.recurs[place]}
        laws = {place: Discrete(values=(mean,), probabilities=(1.0,)) for place, mean in means.items()}
        return self._with_claims(laws) if laws else None


def variants(environment: Environment) -> list[Variant]:
    choices = [simple_parts(state.dependence) for state in environment.states]
    if (count := math.prod(map(len, choices))) > _MOST_VARIANTS:
        raise Declined(
            f"the mixtures of dependence combine in {count:,} ways, and with no horizon the limit is {_MOST_VARIANTS}. "
            "Use fewer parts, or give a horizon."
        )
    return [
        Variant(environment, parts, math.prod(weights[part] for weights, part in zip(choices, parts, strict=True)))
        for parts in itertools.product(*choices)
    ]
