"""An environment with phase-type waits as a Markovian arrival process: one chain over the phases of all waits."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xlrisk.models.distributions.base import Distribution
from xlrisk.models.distributions.gamma_family import ErlangMixture, Gamma
from xlrisk.models.distributions.mixture import Mixture
from xlrisk.models.processes.base import Process
from xlrisk.models.processes.environment import Environment
from xlrisk.numerics.arrays import Flags, Floats, Integers, floats
from xlrisk.numerics.cache import cached
from xlrisk.ruin.register import Declined, NotMine

MOST_WAIT_PHASES = 100


class Band(NamedTuple):
    """The part of a law with above < X <= up_to. Its total is `mass`, not 1."""

    law: Distribution
    above: float = -math.inf
    up_to: float = math.inf

    @property
    def is_whole(self) -> bool:
        return self.above == -math.inf and self.up_to == math.inf

    @property
    def mass(self) -> float:
        return float(self.sf(floats(-math.inf)))

    @property
    def mean(self) -> float:
        """E[X; X in the band], which may be infinite."""
        if math.isfinite(self.up_to):
            return float(self.survival_integrals(floats([0, self.up_to]))[0])
        return float(self.stop_loss(floats(0))) if self.law.tail_index > 1 else math.inf

    def sf(self, x: Floats) -> Floats:
        """P(X > x, X in the band)."""
        return self.law.sf(np.clip(x, self.above, self.up_to)) - self.law.sf(self.up_to)

    def survival_integrals(self, edges: Floats) -> Floats:
        """The integral of `sf` between successive finite, increasing amounts."""
        if self.is_whole:
            return self.law.survival_integrals(edges)
        inside = np.clip(edges, self.above, self.up_to)
        within = np.zeros(edges.size - 1)
        if (used := np.flatnonzero(np.diff(inside))).size:
            span = inside[used[0] : used[-1] + 2]
            within[used[0] : used[-1] + 1] = self.law.survival_integrals(span) - self.law.sf(self.up_to) * np.diff(span)
        return np.maximum(within, 0) + self.mass * np.diff(np.minimum(edges, max(self.above, edges[0])))

    def stop_loss(self, x: Floats) -> Floats:
        """E[(X - x)+; X in the band]."""
        inside = np.clip(x, self.above, self.up_to)
        before = self.mass * np.maximum(inside - x, 0)
        if math.isinf(self.up_to):
            return before + self.law.stop_loss(inside)
        edges, places = np.unique(np.append(inside, self.up_to), return_inverse=True)
        remaining = np.append(np.cumsum(self.survival_integrals(edges)[::-1])[::-1], 0)
        return before + remaining[places[:-1]].reshape(np.shape(x))


@dataclass(frozen=True, eq=False)
class Arrivals:
    """From phase i, claims of size dx that lead to phase j come at the rate sum(rates[k, i, j] * bands[k](dx)).

    `quiet` holds the rates of moves with no claim; its diagonal is minus the rate of any event. `jump` is the
    matrix of the environment's dated change, if it has one. `states` gives each phase's state.
    """

    initial: Floats
    premiums: Floats
    quiet: Floats
    bands: tuple[Band, ...]
    rates: Floats
    jump: Floats
    states: Integers

    @property
    def size(self) -> int:
        return self.initial.size

    @cached_property
    def generator(self) -> Floats:
        """The rates between phases, with or without a claim."""
        between = self.quiet + np.tensordot([band.mass for band in self.bands], self.rates, 1)
        np.fill_diagonal(between, 0)
        return between - np.diag(between.sum(axis=1))

    def reached_from(self, initial: Floats) -> Flags:
        """The phases that can follow some initial probabilities, with no dated change."""
        return (initial > 0) @ reaches(self.generator > 0)

    def started(self, initial: Floats) -> "Arrivals":
        """The process from other initial probabilities, with no dated change, and only the phases that it reaches."""
        kept = self.reached_from(initial)
        rates = self.rates[:, kept][:, :, kept]
        used = np.flatnonzero(rates.any(axis=(1, 2)))
        bands = tuple(self.bands[place] for place in used)
        quiet, jump = self.quiet[np.ix_(kept, kept)], np.eye(kept.sum())
        return Arrivals(initial[kept], self.premiums[kept], quiet, bands, rates[used], jump, self.states[kept])


def median_size(law: Distribution) -> float:
    """Of the amounts above 0."""
    chance = float(law.sf(0.0)) / 2
    return float(law.locate(1 - chance, chance))


def reaches(moves: Flags) -> Flags:
    """Whether each place leads to each other, in any number of moves."""
    reached = moves | np.eye(len(moves), dtype=bool)
    while ((wider := reached @ reached) != reached).any():
        reached = wider
    return reached


def closed_sets(generator: Floats) -> Flags:
    """A row for each set of places that lead to one another and are never left."""
    reached = reaches(generator > 0)
    return np.unique(reached[(reached <= reached.T).all(axis=1)], axis=0)


def component_chances(law: Distribution, edges: Floats) -> Floats:
    """For each gamma part of a law, the probability of each band between the edges."""
    assert law.gamma_parts is not None
    _, shapes, rates = law.gamma_parts
    parts = (Gamma(shape=shape, rate=rate) for shape, rate in zip(shapes, rates, strict=True))
    return floats([-np.diff(part.sf(edges)) for part in parts])


def _reweighted(law: Distribution, weights: Floats) -> Distribution:
    assert law.gamma_parts is not None
    _, shapes, rates = law.gamma_parts
    if shapes.size == 1:
        return law
    if not (shapes % 1).any():
        return ErlangMixture(weights=tuple(weights), shapes=tuple(shapes), scales=tuple(1 / rates))
    parts = tuple(Gamma(shape=shape, rate=rate) for shape, rate in zip(shapes, rates, strict=True))
    return Mixture(weights=tuple(weights), parts=parts)


def outcomes(environment: Environment, source: int) -> list[tuple[Band, Floats]]:
    """A state's claims as bands, each with the weight that it gives to each next state."""
    law = environment.states[source].claims
    edges, chances = environment.bands(source)
    if environment.by_component and edges.size > 2:
        assert law.gamma_parts is not None
        shares = (law.gamma_parts.weights[:, None] * component_chances(law, edges) @ chances).T
        totals = shares.sum(axis=1)
        return [
            (Band(_reweighted(law, shares[target] / totals[target])), np.diag(totals)[target])
            for target in np.flatnonzero(totals > 1e-300)
        ]
    pieces = [(Band(law, low, high), row) for low, high, row in zip(edges[:-1], edges[1:], chances, strict=True)]
    pieces = [(band, row) for band, row in pieces if band.mass > 0]
    return [(Band(law), pieces[0][1])] if all((row == pieces[0][1]).all() for _, row in pieces) else pieces


@cached
def arrivals(environment: Environment) -> Arrivals:
    """Declines waits that are not phase-type. Any dependence between claims is left out."""
    states = environment.states
    waits = [state.waits.phases for state in states if state.waits.phases is not None]
    if len(waits) < len(states):
        raise Declined("it needs phase-type waits, such as exponential or Erlang ones. Use method=simulation.")
    owners = np.repeat(np.arange(len(states)), [wait.initial.size for wait in waits])
    if owners.size > MOST_WAIT_PHASES:
        raise Declined(f"the waits have {owners.size} phases; the limit is {MOST_WAIT_PHASES}. Use method=simulation.")
    members = np.equal.outer(np.arange(len(states)), owners)
    starts = members * np.concatenate([wait.initial for wait in waits])

    def change(source: int, target: int) -> Floats:
        same = waits[source].initial.size == waits[target].initial.size and all(
            np.allclose(one, other, rtol=1e-14, atol=0) for one, other in zip(waits[source], waits[target], strict=True)
        )
        return np.eye(owners.size)[members[target]] if same else starts[target]

    quiet, jump = np.zeros((owners.size, owners.size)), np.eye(owners.size)
    rates: dict[Band, Floats] = {}
    for source, (wait, member) in enumerate(zip(waits, members, strict=True)):
        quiet[np.ix_(member, member)] = wait.generator
        for target in np.flatnonzero(environment.generator[source]).tolist():
            quiet[member] += environment.generator[source, target] * change(source, target)
        if environment.dated:
            jump[member] = change(source, environment.dated.targets[source])
        for band, weights in outcomes(environment, source):
            rates.setdefault(band, np.zeros_like(quiet))[member] += np.outer(wait.exits, weights @ starts)
    premiums = floats([state.premium for state in states])[owners]
    initial = floats(environment.initial) @ starts
    return Arrivals(initial, premiums, quiet, tuple(rates), floats(list(rates.values())), jump, owners)


class Periods(NamedTuple):
    """A process up to a horizon. With a dated change inside it, `after` follows `first` at `date`, through `jump`."""

    first: Arrivals
    date: float = math.inf
    after: Arrivals | None = None
    jump: Floats | None = None

    @property
    def last(self) -> Arrivals:
        return self.after or self.first


def independent_claims(process: Process) -> Environment:
    if process.environment.has_dependent_claims:
        raise NotMine("it needs independent claims. Use method=auto.")
    return process.environment


def periods(environment: Environment, horizon: float) -> Periods:
    whole, dated = arrivals(environment), environment.dated
    if dated is None or dated.time >= horizon:
        return Periods(whole.started(whole.initial))
    if not dated.time:
        return Periods(whole.started(whole.initial @ whole.jump))
    before = whole.reached_from(whole.initial)
    entries = before @ whole.jump / before.sum()
    jump = whole.jump[np.ix_(before, whole.reached_from(entries))]
    return Periods(whole.started(whole.initial), dated.time, whole.started(entries), jump)
