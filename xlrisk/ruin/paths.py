"""Seeded paths of an environment with independent claims and any waits, all taking a step at a time."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from xlrisk.models.distributions.base import Distribution
from xlrisk.models.distributions.gamma_family import Exponential
from xlrisk.models.processes.environment import Environment
from xlrisk.numerics.arrays import Flags, Floats, Integers, floats
from xlrisk.ruin.arrivals import outcomes


class Step(NamedTuple):
    """For each of `paths`: from `start`, with a net gain so far of `gain`, the premium runs for `length` in `state`.

    `claim` then falls due; it is 0 if the step ends in a change of state or at the horizon. Setting entries of
    `going` to False ends those paths.
    """

    paths: Integers
    start: Floats
    length: Floats
    state: Integers
    gain: Floats
    premium: Floats
    claim: Floats
    going: Flags

    @property
    def final_gain(self) -> Floats:
        return self.gain + self.premium * self.length - self.claim


def events_per_time(environment: Environment) -> float:
    """The most claims and changes of state that a path has in a unit of time, on average."""
    return float((floats([state.rate for state in environment.states]) - environment.generator.diagonal()).max())


def _draw(law: Distribution, generator: np.random.Generator, count: int) -> Floats:
    if isinstance(law, Exponential):
        return generator.exponential(law.mean, count)
    return np.maximum(law.sample(generator, count), 0)


def _choose(weights: Floats, generator: np.random.Generator) -> Integers:
    """A column for each row of weights."""
    sums = weights.cumsum(axis=1)
    return (sums <= generator.random((len(sums), 1)) * sums[:, -1:]).sum(axis=1)


class _Sampler:
    def __init__(self, environment: Environment, generator: np.random.Generator) -> None:
        self.environment, self.generator = environment, generator
        self.count = len(environment.states)
        self.bands = [environment.bands(state) for state in range(self.count)]
        self.components = [
            outcomes(environment, state) if environment.by_component else [] for state in range(self.count)
        ]

    def _groups(self, states: Integers) -> Iterator[tuple[int, Integers | slice, int]]:
        if self.count == 1:
            yield 0, slice(None), states.size
            return
        for state in range(self.count):
            if (places := np.flatnonzero(states == state)).size:
                yield state, places, places.size

    def waits(self, states: Integers) -> Floats:
        waits = np.empty(states.size)
        for state, places, count in self._groups(states):
            waits[places] = _draw(self.environment.states[state].waits, self.generator, count)
        return waits

    def claims(self, states: Integers) -> tuple[Floats, Integers]:
        """A claim in each state, and the state that follows it."""
        claims, following = np.empty(states.size), states.copy()
        for state, places, count in self._groups(states):
            edges, chances = self.bands[state]
            if edges.size > 2 and self.components[state]:
                claims[places], following[places] = self._by_component(state, count)
                continue
            claims[places] = sizes = _draw(self.environment.states[state].claims, self.generator, count)
            if edges.size > 2:
                bands = np.searchsorted(edges[1:-1], sizes)
                certain = (chances.max(axis=1) == 1).all()
                following[places] = (
                    chances.argmax(axis=1)[bands] if certain else _choose(chances[bands], self.generator)
                )
        return claims, following

    def _by_component(self, state: int, count: int) -> tuple[Floats, Integers]:
        parts = self.components[state]
        chosen = self.generator.choice(len(parts), count, p=[weights.sum() for _, weights in parts])
        sizes = np.empty(count)
        for place, (band, _) in enumerate(parts):
            sizes[chosen == place] = _draw(band.law, self.generator, int((chosen == place).sum()))
        return sizes, np.array([weights.argmax() for _, weights in parts])[chosen]


def walk(environment: Environment, horizon: float, count: int, generator: np.random.Generator) -> Iterator[Step]:
    """The steps of some paths up to a horizon. If that is infinite, the caller ends the paths."""
    sampler, states, dated = _Sampler(environment, generator), environment.states, environment.dated
    premiums, leaving = floats([state.premium for state in states]), np.abs(environment.generator.diagonal())
    same_waits = np.array([[one.waits == other.waits for other in states] for one in states])
    paths, time, gain = np.arange(count), np.zeros(count), np.zeros(count)
    state = _choose(np.broadcast_to(floats(environment.initial), (count, len(states))), generator)
    wait = sampler.waits(state)
    date = np.full(count, dated.time if dated and dated.time < horizon else math.inf)
    while paths.size:
        stay = generator.standard_exponential(paths.size) / leaving[state] if leaving.any() else math.inf
        limit = np.minimum(date, horizon) - time
        # A claim that falls due at the horizon itself counts, whatever the rounding of the waits before it.
        claiming = (wait <= limit + 1e-12 * time) & (wait <= stay)
        length = np.where(claiming, wait, np.minimum(stay, limit))
        changing = ~claiming & (stay < limit)
        due = ~(claiming | changing) & (date < horizon)
        claim, following = np.zeros(paths.size), state.copy()
        claim[claiming], following[claiming] = sampler.claims(state[claiming])
        if changing.any():
            following[changing] = _choose(np.maximum(environment.generator, 0)[state[changing]], generator)
        if dated and due.any():
            following[due], date[due] = np.array(dated.targets)[state[due]], math.inf
        step = Step(paths, time, length, state, gain, premiums[state], claim, claiming | changing | due)
        yield step
        wait = wait - length
        renewed = claiming if same_waits.all() else claiming | ~same_waits[state, following]
        wait[renewed] = sampler.waits(following[renewed])
        time, gain, state = time + length, step.final_gain, following
        if not step.going.all():
            paths, state = paths[step.going], state[step.going]
            time, gain, wait, date = (part[step.going] for part in (time, gain, wait, date))
