"""An environment as a mixture of simpler ones, with one kind of dependence in each state."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xlrisk.models.claim_dependence.factors import Factors
from xlrisk.models.claim_dependence.groups import Grouping
from xlrisk.models.claim_dependence.mixture import simple_parts
from xlrisk.models.distributions.base import Distribution
from xlrisk.models.distributions.discrete import Discrete
from xlrisk.models.processes.environment import Environment
from xlrisk.numerics.arrays import Floats, floats
from xlrisk.ruin.arrivals import median_size
from xlrisk.ruin.drift import regime_flows
from xlrisk.ruin.endless.chain import Chain
from xlrisk.ruin.endless.powers import ORDERS
from xlrisk.ruin.endless.shared import Shared, shared_by
from xlrisk.ruin.register import Declined

_MOST_VARIANTS = 32
_MOST_INPUTS = 2048
_SLIM = 1e-4  # a margin


class Traits(NamedTuple):
    """Of draws of all that is shared. Answers vary smoothly with the `features`, of which each draw has a row.

    `margins` are the shares of the premium that claims leave, in the best class in which the process can end up.
    `loads` are about the shared claims per unit of time.
    """

    features: Floats
    margins: Floats
    loads: Floats
    weights: Floats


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

    @cached_property
    def _flows(self) -> tuple[Floats, Floats, Floats]:
        """By closed class: the premium, what is left of it after claims that share nothing, and the others' rates."""
        premiums, rates = regime_flows(self.rest)
        is_own = [place not in self.shared and self.chain.recurs[place] for place in range(rates.shape[1])]
        means = [state.claims.mean if own else 0 for state, own in zip(self.rest.states, is_own, strict=True)]
        return premiums[:, None], (premiums - rates @ means)[:, None], rates[:, [*self.shared]]

    def traits(self, scores: Floats) -> Traits:
        """Of a column of scores for each draw."""
        found = [self.shared[place].sizes(own) for place, own in self._by_state(scores)]
        means, (premiums, left, rates) = floats([sizes[0] for sizes, _ in found]), self._flows
        margins = (left - rates @ means) / premiums
        features = [*np.log(np.maximum(margins, 0) + _SLIM)] if rates.any() else []
        for unit, (sizes, _) in zip(self._units, found, strict=True):
            orders = ORDERS[: len(sizes)]
            logs = np.logaddexp(orders * np.log(sizes / unit), 0)
            features.extend(np.diff(logs, axis=0, prepend=0) / np.diff(orders, axis=0, prepend=0))
        loads = (self.chain.shares * self.chain.frequencies)[[*self.shared]] @ means
        weights = np.prod([weights for _, weights in found], axis=0)
        return Traits(floats(features).T, margins.max(axis=0), loads, weights)

    @cached_property
    def _units(self) -> list[float]:
        """For each shared state, a claim that is small both for it and beside its premium."""
        states = [self.rest.states[place] for place in self.shared]
        return [min(median_size(state.claims), state.premium / state.rate or math.inf) / 4 for state in states]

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
