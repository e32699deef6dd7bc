"""Plain simulation: the cross-check, and the method for what no other one serves."""

import math

import numpy as np

from xlrisk.answer import Answer
from xlrisk.errors import Refusal
from xlrisk.models.processes.base import Process
from xlrisk.models.processes.environment import Environment, State
from xlrisk.numerics.arrays import Floats
from xlrisk.numerics.cache import cached
from xlrisk.ruin.adjustment import adjustment_coefficient
from xlrisk.ruin.arrivals import independent_claims
from xlrisk.ruin.drift import least_drift, state_drifts
from xlrisk.ruin.options import RuinOptions
from xlrisk.ruin.paths import Draws, events_per_time, walk
from xlrisk.ruin.register import Declined, NotMine, ruin_method

_DEFAULT_PATHS = 400_000
_DEFAULT_STEPS = 8_000_000
_MOST_STEPS = 120_000_000
_MOST_PATH_STEPS = 10_000
_CHUNK = 2**15
_SAFE_DECAYS = 9


def _path_count(steps: float, options: RuinOptions) -> int:
    if steps > _MOST_PATH_STEPS:
        raise Declined(f"a path has about {steps:,.0f} events; the limit is {_MOST_PATH_STEPS:,}. Shorten the horizon.")
    if options.scenarios and options.scenarios * steps > _MOST_STEPS:
        raise Declined(f"a path has about {steps:,.0f} events. Ask for at most {_MOST_STEPS / steps:,.0f} scenarios.")
    return options.scenarios or int(min(_DEFAULT_PATHS, round(_DEFAULT_STEPS / steps, -2)))


@cached
def _worst_losses(environment: Environment, horizon: float, safe: float, count: int, seed: int) -> Floats:
    """Each path's largest net loss, sorted. A path ends once it is `safe` above its lowest point."""
    generator, worst = np.random.default_rng(seed), np.zeros(count)
    date = environment.dated.time if environment.dated else 0.0
    for chunk in np.array_split(worst, -(-count // _CHUNK)):
        for number, step in enumerate(walk(Draws(environment, generator), horizon, chunk.size)):
            gain = step.final_gain
            chunk[step.paths] = deepest = np.maximum(chunk[step.paths], -gain)
            if math.isfinite(safe):
                step.going[(gain + deepest > safe) & (step.start >= date)] = False
            if number > 4 * _MOST_PATH_STEPS:
                raise Declined("some paths have too many events. Give a shorter horizon.")
    return np.sort(worst)


@cached
def _summed_records(state: State, count: int, seed: int) -> Floats:
    """The largest net loss as a geometric sum of record lows, whose density is the claims' survival over their mean."""
    generator, claims = np.random.default_rng(seed), state.claims
    amounts = claims.mean * np.geomspace(1e-9, 1e40, 50_000)
    hazards = np.maximum.accumulate(-np.log(np.maximum(claims.stop_loss(amounts) / claims.mean, 1e-300)))
    worst, paths = np.zeros(count), np.arange(count)
    while (paths := paths[generator.random(paths.size) < state.rate * claims.mean / state.premium]).size:
        worst[paths] += np.interp(generator.standard_exponential(paths.size), hazards, amounts)
    return np.sort(worst)


def _ultimate_losses(environment: Environment, options: RuinOptions) -> tuple[Floats, str]:
    first = environment.states[0]
    if len(environment.states) == 1 and first.is_poisson:
        count = _path_count(2 * first.premium / state_drifts(environment)[0], options)
        return _summed_records(first, count, options.seed), "Each path is a geometric sum of record lows."
    try:
        safe = _SAFE_DECAYS / adjustment_coefficient(environment)[0]
    except Refusal:
        raise NotMine("it can't follow a heavy tail or a loss-making phase for ever. Give a horizon.") from None
    duration = 1.2 * safe / least_drift(environment) + (environment.dated.time if environment.dated else 0)
    count = _path_count(2 + duration * events_per_time(environment), options)
    note = f"A path ends {safe:.4g} above its lowest point, which understates ruin by about 0.01% of itself."
    return _worst_losses(environment, math.inf, safe, count, options.seed), note


@ruin_method("simulation", rank=90)
def by_simulation(process: Process, capitals: Floats, horizon: float, options: RuinOptions) -> Answer[Floats]:
    environment, notes = independent_claims(process), []
    if math.isinf(horizon):
        worst, note = _ultimate_losses(environment, options)
        notes.append(note)
    else:
        count = _path_count(2 + horizon * events_per_time(environment), options)
        worst = _worst_losses(environment, horizon, math.inf, count, options.seed)
    # A surplus of exactly 0 is not ruin, whatever the rounding of its sums.
    slack = 1e-11 * (capitals + min(state.premium * min(horizon, state.waits.mean) for state in environment.states))
    shares = 1 - np.searchsorted(worst, capitals + slack, side="right") / worst.size
    if not shares.all():
        notes.append("No path was ruined where the probability is 0. The true one is likely below 3/scenarios.")
    errors = np.maximum(np.sqrt(shares * (1 - shares) / worst.size), 1 / worst.size)
    return Answer(shares, "simulation", errors, worst.size, options.seed, tuple(notes))
