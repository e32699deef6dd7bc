"""The states of an environment as a chain, whether a change comes by itself or with a claim."""

from functools import cached_property

import numpy as np

from xlrisk.models.processes.environment import Environment
from xlrisk.numerics.arrays import Flags, Floats, floats
from xlrisk.ruin.arrivals import closed_sets, outcomes, reaches

_MOST_STARTS = 3


class Chain:
    """Its links are exact. Its rates are those of Poisson claims, and serve only as a guide."""

    def __init__(self, environment: Environment) -> None:
        self.environment, count = environment, len(environment.states)
        masses = [[band.mass * weights for band, weights in outcomes(environment, state)] for state in range(count)]
        self.after_claim = floats([np.sum(rows, axis=0) for rows in masses])
        self.frequencies = floats([state.rate for state in environment.states])
        self.generator = environment.generator + self.frequencies[:, None] * (self.after_claim - np.eye(count))
        self.reach = reaches(self.generator > 0)
        self.early: Flags = (floats(environment.initial) > 0) @ self.reach
        self.entry = floats(environment.initial)
        if environment.dated:
            self.entry = np.bincount(environment.dated.targets, self.early, count).astype(float)
        self.late: Flags = (self.entry > 0) @ self.reach
        self.classes = [members for members in closed_sets(self.generator) if self.late[members].any()]
        self.recurs: Flags = np.any(self.classes, axis=0)

    @cached_property
    def shares(self) -> Floats:
        """About the share of time in each state, over a span that is long beside every stay."""
        leaving = -self.generator.diagonal()
        discount = 0.02 * leaving[leaving > 0].min(initial=self.frequencies.min())
        return np.linalg.solve((np.eye(leaving.size) - self.generator / discount).T, self.entry / self.entry.sum())

    @cached_property
    def fresh_starts(self) -> list[int]:
        """The states to count as a fresh start if a claim leads to them: the busiest, with one of each closed class."""
        busy = np.where(self.late, self.shares * self.frequencies, 0) @ self.after_claim
        chosen = [int(np.where(members, busy, -1).argmax()) for members in self.classes]
        others = [state for state in np.argsort(-busy, kind="stable").tolist() if busy[state] > 0]
        return list(dict.fromkeys(chosen + others))[: max(len(chosen), _MOST_STARTS)]
