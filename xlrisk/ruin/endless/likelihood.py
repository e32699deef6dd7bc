"""Which part of a proposal each path follows, and how likely the path is under every part."""

import numpy as np

from xlrisk.numerics.arrays import Floats, Integers, floats
from xlrisk.ruin.endless.cells import Table
from xlrisk.ruin.endless.proposal import FIRST_TILT, PIVOT, PLAIN, Proposal
from xlrisk.ruin.paths import Step

_HIGHEST_LOG = 600


def _pivot_chances(spans: Floats) -> Floats:
    """For each kind of draw, that the pivot is its first, second and so on. `spans` are the counts to cover."""
    ranks = np.arange(int(spans.max()) + 1)
    # The later a claim, the more premium has been earned against it. Some chances fall slowly, and others fast.
    chances = (ranks < np.floor(spans)[:, None]) / (ranks + 1) ** np.array([0.5, 1.5])[:, None, None]
    chances /= np.maximum(chances.sum(axis=2, keepdims=True), 1)
    return floats(chances.mean(axis=0) / max(np.count_nonzero(spans), 1))


class Likelihood:
    """A kind of draw is the amounts of a state, or, numbered after those, its waits.

    `rows` are the parts that the paths follow now: the plain one once a tilt has ended, and for all but the pivot.
    """

    def __init__(self, proposal: Proposal, parts: Integers, spans: Floats, generator: np.random.Generator) -> None:
        self.proposal, total, tilts = proposal, parts.size, len(proposal.shares) - FIRST_TILT
        self.rows = np.where(parts == PIVOT, PLAIN, parts)
        self._chances = _pivot_chances(spans)
        pivots = np.searchsorted(self._chances.cumsum(), generator.random(total))
        self._pivots = np.where(parts == PIVOT, pivots, -1)
        self.counts = np.zeros((spans.size, total), np.int32)
        self._stops = proposal.stops.draw(parts - FIRST_TILT, generator.random(total))
        self._pivoted, self._logs, self._hurried = np.ones(total), np.zeros((total, tilts)), np.ones((total, 1))
        self._ended, self._lasting = np.zeros((total, tilts)), np.ones((total, tilts))
        changes, frequencies = proposal.changes[FIRST_TILT:], proposal.frequencies[FIRST_TILT:]
        events = np.nan_to_num(np.log(changes / proposal.changes[PLAIN]))
        claims = np.log(frequencies / proposal.frequencies[PLAIN])
        # By state, a row for a change to each state, for a claim, and for neither.
        self._events = np.dstack([events, claims, 0 * claims]).reshape(tilts, claims.shape[1] * (claims.shape[1] + 2)).T
        rates = proposal.leaving + proposal.frequencies
        self._decays = (rates[FIRST_TILT:] - rates[PLAIN]).T

    def draw(self, table: Table, kind: int, paths: Integers, uniforms: Floats) -> tuple[Integers, Floats]:
        """A cell and a fraction of it for each path."""
        earlier, width = self.counts[kind, paths], self._chances.shape[1]
        self.counts[kind, paths] = earlier + 1
        places = kind * width + np.minimum(earlier, width - 1)
        cells, fractions = table.draw(np.where(self._pivots[paths] == places, PIVOT, self.rows[paths]), uniforms)
        self._pivoted[paths] += self._chances.take(places) * (table.pivot_ratios[cells] - 1)
        self._logs[paths] += table.tilt_logs.take(cells, axis=0)
        return cells, fractions

    def record(self, step: Step, is_change: Integers, is_first: bool) -> None:
        """Takes note of a step's time, and of the claim or the change that ended it."""
        count = len(self._decays)
        events = step.state * (count + 2) + np.where(is_change, step.following, count + 1 - step.claiming)
        logs = self._events.take(events, axis=0) - self._decays.take(step.state, axis=0) * step.length[:, None]
        self._logs[step.paths] += logs
        if is_first and (hurry := self.proposal.hurry[step.state, None]).any():
            boosts = np.where(is_change[:, None], 1 + hurry / self.proposal.leaving.T[step.state], 1)
            self._hurried = boosts * np.exp(-hurry * step.length[:, None])

    def pass_levels(self, paths: Integers, losses: Floats) -> None:
        """For paths whose loss is the worst so far."""
        lasting = self.proposal.stops.lasting(losses)
        self._ended[paths] += (self._lasting[paths] - lasting) * self._tilted(paths)
        self._lasting[paths] = lasting
        self.rows[paths[losses > self._stops[paths]]] = PLAIN

    def _tilted(self, paths: Integers | slice) -> Floats:
        return np.exp(np.minimum(self._logs[paths], _HIGHEST_LOG))

    def ratios(self) -> Floats:
        """Of each part to the true law so far, without the hurry of the first step. Their true means are 1."""
        tilted = self._ended + self._lasting * self._tilted(slice(None))
        return np.column_stack([np.ones(len(tilted)), self._pivoted, tilted])

    def weights(self) -> Floats:
        return 1 / ((self.ratios() * self._hurried) @ self.proposal.shares)
