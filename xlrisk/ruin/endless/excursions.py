"""Simulated spans from one fresh start to the next. A fresh start is a claim after which only the state matters."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xlrisk.models.claim_dependence.groups import Partition
from xlrisk.models.processes.environment import Environment
from xlrisk.numerics.arrays import Flags, Floats, Integers, floats
from xlrisk.numerics.sampling import REPLICATES
from xlrisk.ruin.arrivals import median_size
from xlrisk.ruin.endless.calibration import calibrated, cross_calibrated
from xlrisk.ruin.endless.chain import Chain
from xlrisk.ruin.endless.draws import WeightedDraws
from xlrisk.ruin.endless.proposal import Aim, Proposal
from xlrisk.ruin.paths import Step, walk
from xlrisk.ruin.register import Declined

_TRIAL, _BATCH = 2**9, 2**17
_MOST_MEAN_EVENTS, _MOST_STEPS = 2_000, 50_000
_MOST_TILTED_EVENTS = 5_000
_MOST_WAITING = 2**21
_LEVEL_STEP, _BELOW = 0.01, 2500
_LEVELS = np.sinh(_LEVEL_STEP * np.arange(-_BELOW, 18_001))  # in units; they pass the largest amount drawn


class Excursions(NamedTuple):
    """From one start, with a row for each replicate. `ends` are places among the chain's fresh starts.

    `dwelling` is in proportion to the time for which the net loss since the start lies between successive `levels`.
    `chances` are calibrated in each replicate alone, and serve for errors. The `pooled` ones serve for values.
    """

    chances: Floats
    pooled: Floats
    losses: Floats
    worst_losses: Floats
    durations: Floats
    ends: Integers
    dwelling: Floats
    levels: Floats

    def plus(self, other: "Excursions") -> "Excursions":
        share = self.chances.size / (self.chances.size + other.chances.size)
        chances = (np.hstack([share * own, (1 - share) * more]) for own, more in zip(self[:2], other[:2], strict=True))
        outcomes = map(np.hstack, zip(self[2:6], other[2:6], strict=True))
        return Excursions._make([*chances, *outcomes, self.dwelling + other.dwelling, self.levels])

    def means(self, amounts: Floats | Flags) -> Floats:
        """One for each replicate, moved so that they average to the pooled mean."""
        own = np.einsum("ij,ij->i", self.chances, amounts)
        return floats(own - own.mean() + np.einsum("ij,ij->", self.pooled, amounts) / len(own))

    def chances_in(self, rows: slice) -> Floats:
        """For all replicates or for one. They sum to 1."""
        return self.pooled / len(self.pooled) if rows == slice(None) else self.chances[rows]


def money_unit(environment: Environment) -> float:
    """An amount that is small beside the premium between claims, and beside claims that are not negligible."""
    earned = [state.premium * median_size(state.waits) for state in environment.states]
    claims = [median_size(state.claims) for state in environment.states]
    return float(np.clip(claims, np.divide(earned, 1000), earned).min()) / 2


def _too_long() -> Declined:
    return Declined(
        f"with no horizon, the process must forget its past within about {_MOST_MEAN_EVENTS:,} claims. "
        "Use smaller groups, shorter stays or an earlier date, or give a horizon."
    )


class _Dwelling:
    """The weighted time at each level, by replicate. Steps wait in a list, as later weights are less noisy."""

    def __init__(self, draws: WeightedDraws, replicates: int, unit: float) -> None:
        self.draws, self.unit, self.times = draws, unit, np.zeros((replicates, _LEVELS.size - 1))
        self._waiting, self._count = list[tuple[Integers, Floats, Floats]](), 0

    def add(self, step: Step) -> None:
        levels = -step.gain - step.premium * step.length * self.draws.uniforms(step.paths)
        self._waiting.append((step.paths, levels, step.length))
        self._count += levels.size
        if self._count > _MOST_WAITING:
            self.settle()

    def settle(self) -> None:
        if self._waiting:
            paths, levels, lengths = map(np.concatenate, zip(*self._waiting, strict=True))
            weights, (replicates, width) = self.draws.likelihood.weights(), self.times.shape
            cells = np.clip(np.arcsinh(levels / self.unit) / _LEVEL_STEP + _BELOW, 0, width - 1).astype(np.intp)
            cells += paths // (weights.size // replicates) * width
            self.times += np.bincount(cells, weights[paths] * lengths, self.times.size).reshape(replicates, width)
        self._waiting, self._count = [], 0


class Trial(NamedTuple):
    """The mean number of events in an excursion, and the counts of each kind of draw that the pivot should cover."""

    events: float
    spans: Floats


class Source:
    """Of excursions from a fresh start in a state, or for None from time 0. A like source's trial saves making one."""

    def __init__(self, environment: Environment, state: int | None, aim: Aim, trial: Trial | None) -> None:
        runs = [one.dependence for one in environment.states if isinstance(one.dependence, Partition)]
        if any((run.size or 1 / (1 - run.tie_chance)) > _MOST_MEAN_EVENTS for run in runs):
            raise _too_long()
        self._unit, self._number, self._is_ruin = money_unit(environment), 0, aim.order < 0
        count, fresh = len(environment.states), Chain(environment).fresh_starts
        self._places = np.full(count, -1)
        self._places[fresh] = np.arange(len(fresh))
        if state is not None:
            environment = replace(environment, initial=tuple(np.eye(count)[state].tolist()), dated=None)
            self._number = state + 1
        self._proposal = Proposal(environment, aim, self._unit)
        self.trial = trial or self._trial(count)

    def _trial(self, count: int) -> Trial:
        draws = WeightedDraws(self._proposal, np.zeros(2 * count), _TRIAL, [(0,)])
        events = self._run(draws, None)[-1]
        counts, weights = draws.likelihood.counts.astype(float), draws.likelihood.weights()
        typical = counts**2 @ weights / (counts @ weights + 1e-300)
        is_wanted = [
            *(self._proposal.chain.early | self._proposal.chain.late),
            *map(self._proposal.has_far_waits, range(count)),
        ]
        return Trial(events, np.maximum(np.round(3 * typical - 1.8), 1) * is_wanted)

    def _run(self, draws: WeightedDraws, dwelling: _Dwelling | None) -> tuple[Floats, Floats, Floats, Integers, float]:
        """The losses, worst losses, durations and ends of a batch, and its mean number of events."""
        total, dated, events = draws.is_going.size, draws.environment.dated, 0
        losses, worst, durations = np.zeros(total), np.full(total, -math.inf), np.zeros(total)
        ends, is_early = np.zeros(total, np.intp), np.full(total, dated is not None)
        for number, step in enumerate(walk(draws, math.inf, total)):
            if number > _MOST_STEPS or events > _MOST_TILTED_EVENTS * total:
                raise _too_long()
            paths, loss, time = step.paths, -step.final_gain, step.start + step.length
            is_dated, over = np.zeros(paths.size, dtype=bool), step.claiming & (self._places[step.following] >= 0)
            if dated:
                is_dated = is_early[paths] & ~step.claiming & (time >= dated.time * (1 - 1e-12))
                is_early[paths[is_dated]] = False
                over &= ~is_early[paths]
            draws.record(step, is_dated)
            if (worse := np.flatnonzero(loss > worst[paths])).size:
                worst[paths[worse]] = loss[worse]
                worse = worse[loss[worse] > 0]
                draws.likelihood.pass_levels(paths[worse], loss[worse])
            if dwelling:
                dwelling.add(step)
            ending = np.flatnonzero(over & ~draws.remembers(step))
            done, events = paths[ending], events + paths.size
            losses[done], durations[done], ends[done] = loss[ending], time[ending], self._places[step.following[ending]]
            step.going[ending] = draws.is_going[done] = False
        return losses, worst, durations, ends, events / total

    def _batch(self, size: int, seeds: list[tuple[int, ...]]) -> list[Floats]:
        draws = WeightedDraws(self._proposal, self.trial.spans, size, seeds)
        dwelling = _Dwelling(draws, len(seeds), self._unit)
        *outcomes, _ = self._run(draws, None if self._is_ruin else dwelling)
        dwelling.settle()
        weights = draws.likelihood.weights()
        controls = np.vstack([weights * draws.likelihood.ratios().T - 1, weights * draws.controls()])
        weights = weights.reshape(-1, size)
        chances = floats([*map(calibrated, weights, np.split(controls, len(seeds), axis=1))])
        pooled = len(seeds) * cross_calibrated(weights, controls)
        return [chances, pooled, *(np.reshape(part, (-1, size)) for part in outcomes), dwelling.times]

    def excursions(self, size: int, seed: tuple[int, ...]) -> Excursions:
        """`size` in each replicate."""
        seeds = [(*seed, self._number, replicate) for replicate in range(REPLICATES)]
        together = max(_BATCH >> (size - 1).bit_length(), 2)
        batches = [self._batch(size, seeds[first : first + together]) for first in range(0, REPLICATES, together)]
        return Excursions._make([*map(np.concatenate, zip(*batches, strict=True)), self._unit * _LEVELS])
