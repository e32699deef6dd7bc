"""An environment as a mixture of simpler ones, with one kind of dependence in each state."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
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
from xlrisk.ruin.arrivals import median_size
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

    def sensitivities(self, answer: Callable[[Environment], Floats]) -> Floats:
        """How much each shared state's mean claim matters: as its claims per unit of time, or for a state that is left
        for good, by its effect on an answer.
        """
        rates, recurs = (
            (self.chain.shares * self.chain.frequencies)[[*self.shared]],
            self.chain.recurs[[*self.shared]],
        )
        if rates.size == 1 or recurs.all():
            return rates
        probes = np.zeros((self.ranks.size, 1 + rates.size))
        probes[np.append(0, self._splits), 1 + np.arange(rates.size)] = 1.5
        logs = np.log([answer(self.given(probe)) + 1e-100 for probe in probes.T]).mean(axis=1)
        means = self._moments(probes)[:, 0]
        slopes = (logs[1:] - logs[0]) / (means[:, 1:].diagonal() - means[:, 0])
        return slopes if (np.isfinite(slopes) & (slopes > 0)).all() else rates

    def _moments(self, scores: Floats) -> Floats:
        return floats([self.shared[place].moments(own) for place, own in self._by_state(scores)])

    def features(self, scores: Floats, sensitivities: Floats) -> Floats:
        """For draws of all that is shared, a row of their loads: the weighted sums of their mean claims.

        Further rows tell draws of one load apart: the spread of those claims, and the shares of some states in them.
        """
        parts = sensitivities[:, None, None] * self._moments(scores)
        loads, squares = parts.sum(axis=0) + 1e-300
        others = [np.log(squares / loads), *(parts[1:_MOST_SHARES, 0] / loads)] if self.ranks.size > 1 else []
        return floats([loads, *others])

    def given(self, scores: Floats) -> Environment:
        laws = {place: self.shared[place].law(own) for place, own in self._by_state(scores)}
        for place, law in laws.items():
            # The methods take their scale from the claims, which must not all be 0.
            if law.sf(least := 1e-12 * median_size(self.rest.states[place].claims)) < 1e-100:
                laws[place] = Discrete(values=(least,), probabilities=(1.0,))
        return self._with_claims(laws)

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
