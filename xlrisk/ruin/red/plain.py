"""Time and area in red by plain simulation: the cross-check, and the method for cycles with any waits."""

import numpy as np

from xlrisk.answer import Answer
from xlrisk.models.options import SamplingOptions
from xlrisk.models.processes.environment import Environment
from xlrisk.numerics.arrays import Floats
from xlrisk.numerics.cache import cached
from xlrisk.ruin.accuracy import require_few_capitals
from xlrisk.ruin.paths import Draws, events_per_time, walk
from xlrisk.ruin.register import Declined

_DEFAULT_PATHS = 400_000
_DEFAULT_WORK = 8e6  # in steps of one path
_MOST_WORK = 1.2e8
_MOST_EVENTS = 10_000
_CHUNK = 2**15


@cached
def _means(
    environment: Environment, capitals: tuple[float, ...], horizon: float, order: int, count: int, seed: int
) -> tuple[Floats, Floats]:
    generator, sums = np.random.default_rng(seed), np.zeros((2, len(capitals)))
    size = min(_CHUNK, 2**21 // len(capitals))
    for start in range(0, count, size):
        totals = np.zeros((min(size, count - start), len(capitals)))
        for step in walk(Draws(environment, generator), horizon, len(totals)):
            red = np.flatnonzero(step.gain < -capitals[0])
            deficits, premiums = np.maximum(-step.gain[red, None] - capitals, 0), step.premium[red, None]
            times = np.minimum(deficits / premiums, step.length[red, None])
            totals[step.paths[red]] += times * (deficits - premiums * times / 2) if order else times
        sums += totals.sum(axis=0), (totals**2).sum(axis=0)
    means, squares = sums / count
    return means, np.sqrt(np.maximum(squares - means**2, 0) / (count - 1))


def simulate_plainly(
    environment: Environment, capitals: Floats, horizon: float, order: int, options: SamplingOptions
) -> Answer[Floats]:
    """For independent claims and a finite horizon, at increasing capitals."""
    if order and min(state.claims.tail_index for state in environment.states) <= 2:
        raise Declined(
            "the area has no variance at a tail index of 2 or less, so it has no standard error. Cap claims."
        )
    if (events := 2 + horizon * events_per_time(environment)) > _MOST_EVENTS:
        raise Declined(f"a path has about {events:,.0f} events; the limit is {_MOST_EVENTS:,}. Shorten the horizon.")
    require_few_capitals(capitals)
    work = events * (1 + capitals.size / 50)
    if options.scenarios and options.scenarios * work > _MOST_WORK:
        raise Declined(f"so many scenarios would take too long. Use at most scenarios={_MOST_WORK // work:.0f}.")
    count = options.scenarios or int(np.clip(round(_DEFAULT_WORK / work, -2), 100, _DEFAULT_PATHS))
    means, errors = _means(environment, tuple(capitals.tolist()), horizon, order, count, options.seed)
    return Answer(means, "simulation", errors, count, options.seed)
