"""Simulated spans from one fresh start to the next. A fresh start is a claim after which only the state matters."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xlrisk.models.claim_dependence.groups import Partition
from xlrisk.models.processes.environment import Environment
from xlrisk.numerics.arrays import Floats, Integers
from xlrisk.numerics.cache import cached
from xlrisk.numerics.sampling import REPLICATES
from xlrisk.ruin.arrivals import median_size
from xlrisk.ruin.endless.chain import Chain
from xlrisk.ruin.endless.draws import WeightedDraws, calibrated
from xlrisk.ruin.paths import walk
from xlrisk.ruin.register import Declined

_TRIAL, _BATCH = 2**10, 2**16
_MOST_MEAN_EVENTS, _MOST_STEPS = 2_000, 50_000
_LEVEL_STEP = 0.01
_LEVELS = np.sinh(_LEVEL_STEP * np.arange(-2500, 18_001))  # in units; they pass the largest amount drawn


class Excursions(NamedTuple):
    """From one start, with a row for each replicate. `ends` are places among the chain's fresh starts.

    `dwelling` is in proportion to the time for which the net loss since the start lies between successive `levels`.
    `chances` are calibrated in each replicate alone, and serve for errors. The `pooled` ones have far less bias.
    """

    chances: Floats
    pooled: Floats
    losses: Floats
    worst_losses: Floats
    durations: Floats
    ends: Integers
    dwelling: Floats
    levels: Floats
    events: float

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


def _batch(
    environment: Environment, state: int | None, size: int, seeds: list[tuple[int, ...]], lean: float
) -> Excursions:
    start, unit, chain = environment, money_unit(environment), Chain(environment)
    if state is not None:
        initial = tuple(float(place == state) for place in range(len(environment.states)))
        start = replace(environment, initial=initial, dated=None)
    draws, total, events = WeightedDraws(chain, start, size, seeds, lean), size * len(seeds), 0
    places = np.full(len(start.states), -1)
    places[chain.fresh_starts] = np.arange(len(chain.fresh_starts))
    weights, losses, worst, durations = np.zeros(total), np.zeros(total), np.full(total, -math.inf), np.zeros(total)
    ends, controls = np.zeros(total, np.intp), np.zeros_like(draws.controls)
    dwelling, is_early = np.zeros((len(seeds), _LEVELS.size - 1)), np.full(total, start.dated is not None)
    for number, step in enumerate(walk(draws, math.inf, total)):
        if number > _MOST_STEPS or events > _MOST_MEAN_EVENTS * total:
            raise _too_long()
        paths, loss, time = step.paths, -step.final_gain, step.start + step.length
        is_dated = is_early[paths] & ~step.claiming & (time >= (start.dated.time if start.dated else 0) * (1 - 1e-12))
        is_early[paths[is_dated]] = False
        draws.record(step, is_dated)
        worst[paths] = np.maximum(worst[paths], loss)
        level = -step.gain - step.premium * step.length * draws.fractions(paths)
        cells = np.searchsorted(_LEVELS[1:-1], level / unit)
        np.add.at(dwelling.ravel(), paths // size * dwelling.shape[1] + cells, draws.weights[paths] * step.length)
        over = step.claiming & (places[step.following] >= 0) & ~is_early[paths] & ~draws.remembers(step)
        done, events = paths[over], events + paths.size
        weights[done], controls[..., done] = draws.weights[done], draws.final_controls(done)
        losses[done], durations[done], ends[done] = loss[over], time[over], places[step.following[over]]
        step.going[over] = False
    rows = zip(weights.reshape(-1, size), np.split(controls.reshape(-1, total), len(seeds), axis=1), strict=True)
    chances = np.array([calibrated(*row) for row in rows])
    pooled = len(seeds) * calibrated(weights, controls.reshape(-1, total)).reshape(-1, size)
    outcomes = losses.reshape(-1, size), worst.reshape(-1, size), durations.reshape(-1, size), ends.reshape(-1, size)
    return Excursions(chances, pooled, *outcomes, dwelling, unit * _LEVELS, events / total)


@cached
def mean_events(environment: Environment, state: int | None) -> float:
    """In an excursion, from a small trial."""
    runs = [one.dependence for one in environment.states if isinstance(one.dependence, Partition)]
    if any((run.size or 1 / (1 - run.tie_chance)) > _MOST_MEAN_EVENTS for run in runs):
        raise _too_long()
    return _batch(environment, state, _TRIAL, [(0,)], 0).events


def excursions(environment: Environment, state: int | None, size: int, seed: tuple[int, ...]) -> Excursions:
    """`size` in each replicate, from a fresh start in a state, or for None from time 0."""
    # A single claim needs no lean, and many claims need little to add up to a rare loss.
    events = mean_events(environment, state)
    lean = min(3 / math.sqrt(events), 1) if events > 1 else 0
    seeds = [(*seed, 0 if state is None else state + 1, replicate) for replicate in range(REPLICATES)]
    together = max(_BATCH // size, 1)
    batches = [
        _batch(environment, state, size, seeds[first : first + together], lean)
        for first in range(0, REPLICATES, together)
    ]
    chances, pooled, losses, worst, durations, ends, dwelling = (
        np.concatenate(parts) for parts in zip(*(batch[:7] for batch in batches), strict=True)
    )
    return Excursions(chances, pooled, losses, worst, durations, ends, dwelling, batches[0].levels, events)
