"""Some paths of the surplus, for a picture."""

import numpy as np

from xlrisk.answer import Answer
from xlrisk.errors import Refusal, blame
from xlrisk.models import readers
from xlrisk.models.options import DEFAULT_SEED
from xlrisk.models.processes.base import Process
from xlrisk.numerics.arrays import Floats
from xlrisk.ruin.arguments import read_process
from xlrisk.ruin.paths import Draws, events_per_time, walk

_MOST_EVENTS = 10_000


def surplus_paths(
    process: Process | str, capital: float, horizon: float, paths: int = 5, steps: int = 200, seed: int = DEFAULT_SEED
) -> Answer[Floats]:
    """A table with a row for time 0 and for each of some equal steps: the time, then each simulated surplus."""
    environment = read_process(process).environment
    with blame("capital"):
        capital = readers.non_negative(capital)
    with blame("horizon"):
        horizon = readers.positive(horizon)
        if (events := horizon * events_per_time(environment)) > _MOST_EVENTS:
            raise Refusal(f"a path has about {events:,.0f} events; the limit is {_MOST_EVENTS:,}. Shorten the horizon.")
    with blame("paths"):
        paths = readers.whole(1, 100)(paths)
    with blame("steps"):
        steps = readers.whole(1, 2000)(steps)
    with blame("seed"):
        seed = readers.whole(0, 2**32 - 1)(seed)
    if environment.has_dependent_claims:
        raise Refusal("process: paths are drawn for independent claims only. Drop the dependence.")
    # Between claims the gain is linear in time, so each step changes an intercept and a slope from a row on.
    times, changes = np.linspace(0, horizon, steps + 1), np.zeros((2, steps + 2, paths))
    for step in walk(Draws(environment, np.random.default_rng(seed)), horizon, paths):
        first, last = np.searchsorted(times * (1 + 1e-12), [step.start, step.start + step.length])
        line = np.array([step.gain - step.premium * step.start, step.premium])
        changes[:, first, step.paths] += line
        changes[:, np.where(step.going, last, steps + 1), step.paths] -= line
    intercepts, slopes = changes[:, :-1].cumsum(axis=1)
    table = np.column_stack([times, capital + intercepts + slopes * times[:, None]])
    return Answer(table, "simulation", None, paths, seed, ("A path goes on after ruin.",))
