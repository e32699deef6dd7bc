"""Seeded paths of an environment with any waits, all taking a step at a time."""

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

    Where `claiming`, `claim` then falls due; elsewhere the step ends in a change of state or at the horizon. The state
    is then `following`. Setting entries of `going` to False ends those paths.
    """

    paths: Integers
    start: Floats
    length: Floats
    state: Integers
    gain: Floats
    premium: Floats
    claim: Floats
    claiming: Flags
    following: Integers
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


class Draws:
    """What is random in a walk, with independent claims. A subclass may draw amounts, waits and stays otherwise."""

    def __init__(self, environment: Environment, generator: np.random.Generator) -> None:
        self.environment, self.generator = environment, generator
        self.count = len(environment.states)
        self.leaving = np.abs(environment.generator.diagonal())
        states = environment.states
        self.runs_on = np.array([[one.waits == other.waits for other in states] for one in states])
        self.bands = [environment.bands(state) for state in range(self.count)]
        self.components = [
            outcomes(environment, state) if environment.by_component else [] for state in range(self.count)
        ]

    def _groups(self, states: Integers) -> Iterator[tuple[int, Integers | slice]]:
        if self.count == 1:
            yield 0, slice(None)
            return
        for state in range(self.count):
            if (places := np.flatnonzero(states == state)).size:
                yield state, places

    def _waits(self, state: int, paths: Integers) -> Floats:
        return _draw(self.environment.states[state].waits, self.generator, paths.size)

    def _amounts(self, state: int, law: Distribution, paths: Integers) -> Floats:
        return _draw(law, self.generator, paths.size)

    def stays(self, paths: Integers, states: Integers) -> Floats:
        """The time left until a change of state that no claim causes."""
        return self.generator.standard_exponential(paths.size) / self.leaving[states]

    def change_rates(self, paths: Integers, states: Integers) -> Floats:
        """For paths that change state without a claim, a row of rates to the others."""
        return np.maximum(self.environment.generator, 0)[states]

    def waits(self, paths: Integers, states: Integers) -> Floats:
        waits = np.empty(states.size)
        for state, places in self._groups(states):
            waits[places] = self._waits(state, paths[places])
        return waits

    def claims(self, paths: Integers, states: Integers) -> tuple[Floats, Integers]:
        """A claim in each state, and the state that follows it."""
        claims, following = np.empty(states.size), states.copy()
        for state, places in self._groups(states):
            edges, chances = self.bands[state]
            if edges.size > 2 and self.components[state]:
                claims[places], following[places] = self._by_component(state, paths[places])
                continue
            claims[places] = sizes = self._amounts(state, self.environment.states[state].claims, paths[places])
            if edges.size > 2:
                bands = np.searchsorted(edges[1:-1], sizes)
                certain = (chances.max(axis=1) == 1).all()
                following[places] = (
                    chances.argmax(axis=1)[bands] if certain else _choose(chances[bands], self.generator)
                )
        return claims, following

    def _by_component(self, state: int, paths: Integers) -> tuple[Floats, Integers]:
        parts = self.components[state]
        chosen = self.generator.choice(len(parts), paths.size, p=[weights.sum() for _, weights in parts])
        sizes = np.empty(paths.size)
        for place, (band, _) in enumerate(parts):
            sizes[chosen == place] = self._amounts(state, band.law, paths[chosen == place])
        return sizes, np.array([weights.argmax() for _, weights in parts])[chosen]


def walk(draws: Draws, horizon: float, count: int) -> Iterator[Step]:
    """The steps of some paths up to a horizon. If that is infinite, the caller ends the paths."""
    environment, generator = draws.environment, draws.generator
    states, dated = environment.states, environment.dated
    premiums = floats([state.premium for state in states])
    paths, time, gain = np.arange(count), np.zeros(count), np.zeros(count)
    state = _choose(np.broadcast_to(floats(environment.initial), (count, len(states))), generator)
    wait = draws.waits(paths, state)
    date = np.full(count, dated.time if dated and dated.time < horizon else math.inf)
    while paths.size:
        stay = draws.stays(paths, state) if draws.leaving.any() else math.inf
        limit = np.minimum(date, horizon) - time
        # A claim that falls due at the horizon itself counts, whatever the rounding of the waits before it.
        claiming = (wait <= limit + 1e-12 * time) & (wait <= stay)
        length = np.where(claiming, wait, np.minimum(stay, limit))
        changing = ~claiming & (stay < limit)
        due = ~(claiming | changing) & (date < horizon)
        claim, following = np.zeros(paths.size), state.copy()
        claim[claiming], following[claiming] = draws.claims(paths[claiming], state[claiming])
        if changing.any():
            following[changing] = _choose(draws.change_rates(paths[changing], state[changing]), generator)
        if dated and due.any():
            following[due], date[due] = np.array(dated.targets)[state[due]], math.inf
        going = claiming | changing | due
        step = Step(paths, time, length, state, gain, premiums[state], claim, claiming, following, going)
        yield step
        wait = wait - length
        renewed = claiming if draws.runs_on.all() else claiming | ~draws.runs_on[state, following]
        wait[renewed] = draws.waits(paths[renewed], following[renewed])
        time, gain, state = time + length, step.final_gain, following
        if not going.all():
            paths, state = paths[going], state[going]
            time, gain, wait, date = (part[going] for part in (time, gain, wait, date))
