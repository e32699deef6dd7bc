"""Exponential tilts of an environment, under which a large loss is typical.

A tilt weighs a path by exp(rate x loss), with the loss from each claim or run capped so that a heavy tail can be tilted
too. At the adjustment coefficient of the capped process this is Siegmund's change of measure. A run's claims each take
one factor in the tilt of the times, which the tilt of its length and amount gives back. Any tilt is valid, so none need
be exact.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import scipy

from xlrisk.models.claim_dependence.groups import Partition
from xlrisk.models.processes.environment import Environment
from xlrisk.numerics.arrays import Flags, Floats, floats
from xlrisk.numerics.cache import cached
from xlrisk.ruin.arrivals import median_size
from xlrisk.ruin.endless.cells import Cells, Outcomes
from xlrisk.ruin.endless.chain import Chain

_LEAST, _MOST = 1.0, 600.0  # a rate times its cap
_TOO_RARE = 45.0  # likewise
_CAPS = 2.5 ** -np.arange(4)  # as shares of the highest
_DISTINCT = 1.1
_OVERSHOOTING = 0.8
_LATER_GAINS = 0.5  # the most that a run's later claims take off the logarithm of its weight

cells_of = cached(Cells)


class Tilt(NamedTuple):
    """By state, `logs` of the factor that a claim brings, and the `dangers` of being there. `speeds` tilt the waits."""

    rate: float
    cap: float
    logs: Floats
    dangers: Floats
    speeds: Floats


@cached
def _drags(waits: Cells) -> tuple[Floats, Floats]:
    """For ever faster tilts of the waits, the logarithm of the factor that each undoes, and its speed x mean wait."""
    speeds = np.append(0, np.geomspace(1e-3, 1e6, 90)) / median_size(waits.law)
    masses = waits.masses * np.exp(-np.outer(speeds, waits.values - waits.values[0]))
    totals = masses.sum(axis=1)
    return speeds * waits.values[0] - np.log(totals), speeds * (masses @ waits.values) / totals


def _speed(waits: Cells, log: float) -> float:
    """The rate at which the waits' Laplace transform undoes a factor, by Newton's method on a concave function."""
    speed, gaps = 0.0, waits.values - waits.values[0]
    for _ in range(30):
        masses = waits.masses * np.exp(-speed * gaps)
        miss = log + math.log(masses.sum()) - speed * waits.values[0]
        if miss <= 1e-6 * log or speed * waits.values.mean() > 1e100:
            break
        speed += miss * masses.sum() / (masses @ waits.values + 1e-300)
    return speed


class Tilting:
    """Finds the tilts of one environment, and gives the masses of cells under them. `amounts` stand for its claims."""

    def __init__(self, environment: Environment, amounts: Sequence[Cells | Outcomes] = ()) -> None:
        self.environment, self.chain = environment, Chain(environment)
        self.runs = [one.dependence if isinstance(one.dependence, Partition) else None for one in environment.states]
        self.amounts = amounts or [
            cells_of(state.claims, run) for state, run in zip(environment.states, self.runs, strict=True)
        ]
        self.waits = [None if state.is_poisson else cells_of(state.waits) for state in environment.states]
        self._premiums = floats([state.premium for state in environment.states])
        self.earned: Floats = self._premiums * [median_size(state.waits) for state in environment.states]
        self._next = [self._following(state, cells) for state, cells in enumerate(self.amounts)]

    def _following(self, state: int, cells: Cells | Outcomes) -> Floats:
        """The chances of each next state: a row for each cell, or one for all."""
        edges, chances = self.environment.bands(state)
        if edges.size == 2 or self.runs[state] or self.environment.by_component:
            return self.chain.after_claim[[state]]
        return chances[np.searchsorted(edges[1:-1], cells.values)]

    def _weighed(self, state: int, cells: Cells | Outcomes, rate: float, cap: float, log: float) -> Floats:
        """A run earns weight only until its claims, less the premium of their tilted waits, reach the cap.

        A run of small claims loses little weight, as ruin can come before most of it.
        """
        logs = rate * cells.values - log
        if self.runs[state]:
            waits = self.waits[state]
            losses = rate * cells.values - (np.interp(log, *_drags(waits)) if waits else -math.expm1(-log))
            needed = np.maximum(rate * cap / np.maximum(losses, 1e-12), 1)
            copies = np.where(logs > 0, np.minimum(cells.copies, needed), cells.copies)
            logs = np.maximum(logs * copies, logs - _LATER_GAINS)
        return cells.masses * np.exp(np.minimum(logs, np.minimum(rate * (cap + self.earned[state]), _MOST) - log))

    def _factors(self, state: int, rate: float, cap: float) -> Floats:
        """That a claim brings, by the state that follows it."""
        cells, following = self.amounts[state], self._next[state]
        if not self.runs[state]:
            masses = self._weighed(state, cells, rate, cap, 0)
            return masses @ following if len(following) > 1 else masses.sum() * following[0]

        def excess(log: float) -> float:
            return math.log(self._weighed(state, cells, rate, cap, log).sum() + 1e-300)

        log = _root(excess, 0, _MOST + 1, 1e-5) if excess(0) > 0 else 0.0
        return math.exp(log) * following[0]

    def _speeds(self, logs: Floats) -> Floats:
        pairs = zip(self.waits, logs.tolist(), self.chain.frequencies, strict=True)
        return floats([_speed(waits, log) if waits else frequency * math.expm1(log) for waits, log, frequency in pairs])

    def _exponent(self, rate: float, cap: float) -> tuple[Floats, Floats]:
        """The matrix whose exponential gives the expected weight after a time, and the factors in it."""
        factors = floats([self._factors(state, rate, cap) for state in range(self._premiums.size)])
        logs = np.maximum(np.log(factors.sum(axis=1)), 1e-10)
        by_claims = (self._speeds(logs) / np.expm1(logs))[:, None] * (factors - np.eye(logs.size))
        return self.environment.generator + by_claims - rate * np.diag(self._premiums), factors

    def _growth(self, rate: float, cap: float, states: Flags) -> float:
        return _dominant(self._exponent(rate, cap)[0][np.ix_(states, states)])

    def rate_for(self, cap: float, states: Flags, time: float = math.inf) -> float:
        """The best one for a loss of the cap's size within a time; 0 if that is not rare."""
        low = _LEAST / cap

        def excess(rate: float) -> float:
            growth = self._growth(rate, cap, states)
            if math.isfinite(time) and growth > 0:
                growth = min(growth, self._growth(1.05 * rate, cap, states) - growth - 0.05 * rate * cap / time)
            return math.asinh(growth / rate / self._premiums.max())

        if not excess(low) < 0:
            return 0.0
        while 2 * low * cap < _MOST and excess(2 * low) < 0:
            low *= 2
        return _root(excess, low, 2 * low, 1e-4) if 2 * low * cap < _MOST else low

    def at(self, rate: float, cap: float, states: Flags) -> Tilt:
        exponent, factors = self._exponent(rate, cap)
        own, dangers = exponent[np.ix_(states, states)], np.ones(states.size)
        # The resolvent just beyond the dominant eigenvalue stands for its vector, and is positive for any chain.
        shift = _dominant(own) + 1e-5 * rate * self._premiums.min() + 1e-11 * np.abs(own).max()
        vector = np.linalg.solve(shift * np.eye(len(own)) - own, np.ones(len(own)))
        dangers[states] = np.clip(vector / vector.max(), 1e-12, 1)
        speeds = self._speeds(np.log(np.maximum(factors @ dangers / dangers, 1e-3)))
        return Tilt(rate, cap, np.log(factors.sum(axis=1)), dangers, speeds)

    def highest_cap(self, top: float, least: float, states: Flags) -> float:
        """The top, or a lower level that is already out of reach."""
        while top > least and (rarity := self.rate_for(top, states) * top) > 1.2 * _TOO_RARE:
            top *= _TOO_RARE / rarity
        return max(top, least)

    def ladder(self, top: float, states: Flags, spans: list[tuple[Flags, float]]) -> list[Tilt]:
        """For falling caps, and for each span of some states and a time. A light tail needs only one cap."""
        tilts = list[Tilt]()
        for own, time in spans:
            last = 0.0
            for cap in (top * _CAPS).tolist():
                if (rate := self.rate_for(cap, own, time)) <= _DISTINCT * last:
                    break
                tilts.append(self.at(last := rate, cap, states))
        return tilts

    def _log_bounds(self, state: int, level: float, rates: Floats) -> Floats:
        """Chernoff's at each rate, for one capped claim to pass the premium of its wait by the level."""
        own = self.environment.states[state]
        claims, waits = cells_of(own.claims, None), cells_of(own.waits)
        excesses = np.minimum(claims.values - level, self.earned[state])
        return _log_means(claims, rates, excesses) + _log_means(waits, rates, -own.premium * waits.values)

    def sudden(self, level: float, fastest: float, states: Flags) -> Tilt | None:
        """For a loss of the level at the first claim, if that is rare and the `fastest` rate would overshoot it."""
        rates = fastest * np.geomspace(0.02, 1, 40)
        bounds = np.max([self._log_bounds(state, level, rates) for state in np.flatnonzero(states).tolist()], axis=0)
        if bounds.min() > -_LEAST or (rate := float(rates[bounds.argmin()])) > _OVERSHOOTING * fastest:
            return None
        return self.at(rate, level, states)._replace(logs=0 * self._premiums, speeds=rate * self._premiums)

    def amount_masses(self, tilt: Tilt, state: int, cells: Cells | Outcomes) -> Floats:
        masses = self._weighed(state, cells, tilt.rate, tilt.cap, tilt.logs[state])
        return masses * (self._following(state, cells) @ tilt.dangers)


def wait_masses(tilt: Tilt, state: int, cells: Cells) -> Floats:
    return cells.masses * np.exp(-tilt.speeds[state] * (cells.values - cells.values[0]))


def _log_means(cells: Cells, rates: Floats, amounts: Floats) -> Floats:
    """Of exp(rate x amount), for each rate."""
    return floats(scipy.special.logsumexp(np.outer(rates, amounts), axis=1, b=cells.masses))


def _dominant(matrix: Floats) -> float:
    return float(np.linalg.eigvals(matrix).real.max())


def _root(function: Callable[[float], float], low: float, high: float, tolerance: float) -> float:
    return float(scipy.optimize.brentq(function, low, high, xtol=1e-300, rtol=tolerance))
