"""Rare-event estimates within a horizon: what can be simulated, and what is good enough to show."""

import math

import numpy as np

from xlrisk.answer import Answer
from xlrisk.models.options import SamplingOptions
from xlrisk.models.processes.environment import Environment
from xlrisk.numerics.arrays import Floats, floats
from xlrisk.numerics.cache import cached
from xlrisk.ruin.accuracy import HURRIED, UNRESOLVED, require_few_capitals
from xlrisk.ruin.rare.layout import MOST_EVENTS, Layout
from xlrisk.ruin.rare.pivot import Measure
from xlrisk.ruin.rare.run import MOST_WORK, WORST_ERROR, finished
from xlrisk.ruin.rare.sampler import Sampler
from xlrisk.ruin.register import Declined

METHOD = "rare-event simulation by adaptive importance sampling"

_UNSEEN = 1e-26  # about the chance of a factor beyond the last bin, which no proposal favours


@cached
@np.errstate(all="ignore")
def _estimate(
    environment: Environment,
    horizon: float,
    measure: Measure,
    capitals: tuple[float, ...],
    stops: bool,
    options: tuple[int | None, int],
) -> Answer[Floats]:
    """From the scenarios and seed of `options`."""
    paths, seed = options
    layout = Layout(environment, horizon)
    sampler = Sampler(layout, measure, floats(capitals), stops, seed)
    cost = sampler.cost(len(capitals))
    if paths and paths * cost > MOST_WORK:
        raise Declined(f"so many scenarios would take too long. Use at most scenarios={MOST_WORK // cost:.0f}.")
    runs = finished(sampler, paths, seed)
    values, errors = np.sum([np.where(run.serves, [run.means, run.errors], 0) for run in runs], axis=0)
    notes = (HURRIED,) * any(run.is_hurried for run in runs)
    return Answer(values, METHOD, errors, max(run.done for run in runs), seed, notes)


def _check(layout: Layout, capitals: Floats, measure: Measure) -> None:
    if (events := layout.most_claims + 2 * layout.most_changes) > MOST_EVENTS:
        raise Declined(
            f"a path has up to {events:,.0f} claims and changes of state, and {MOST_EVENTS:,} can be simulated. "
            "Use a shorter horizon."
        )
    require_few_capitals(capitals)
    heaviest = 1.2 if any(stream.factors.count for stream in layout.streams) else 1.05
    if measure == "area" and min(state.claims.tail_index for state in layout.states) < heaviest:
        raise Declined(f"the area can't be simulated for a tail index below {heaviest}. Use method=asymptotic.")


def sample(
    environment: Environment, capitals: Floats, horizon: float, measure: Measure, paths: int | None, seed: int
) -> Answer[Floats]:
    """`simulate` with its estimates as they come, however poor."""
    layout = Layout(environment, horizon)
    _check(layout, capitals, measure)
    is_early = (capitals < layout.best_profit) & (measure == "ruin" and layout.has_many_claims)
    runs = [
        _estimate(environment, horizon, measure, tuple(own.tolist()), stops, (paths, seed))
        for own, stops in ((capitals[is_early], True), (capitals[~is_early], False))
        if own.size
    ]
    values, errors = np.hstack([(run.value, run.errors) for run in runs])
    if any(stream.factors.count for stream in layout.streams):
        errors = np.maximum(errors, _UNSEEN * (1 if measure == "ruin" else horizon) * capitals ** (measure == "area"))
    most = {"ruin": 1, "time": horizon, "area": math.inf}[measure]
    whole = Answer(np.minimum(values, most), METHOD, errors, sum(run.scenarios or 0 for run in runs), seed)
    return whole.noting(*(note for run in runs for note in run.notes))


def simulate(
    environment: Environment, capitals: Floats, horizon: float, measure: Measure, options: SamplingOptions
) -> Answer[Floats]:
    """Ruin, or time or area in red, within a finite horizon at increasing capitals."""
    return judged(sample(environment, capitals, horizon, measure, options.scenarios, options.seed), capitals, options)


def judged(answer: Answer[Floats], capitals: Floats, options: SamplingOptions) -> Answer[Floats]:
    """Declines estimates that are too poor to show, and remarks on those that are rough."""
    if answer.seed is None:
        return answer
    values, errors = answer.value, answer.errors
    notes = []
    is_poor = ~(errors < WORST_ERROR * values)
    # A very poor estimate can be far too low, so it needs a wide berth.
    is_tiny = values + 3 * errors < np.where(errors < 0.3 * values, UNRESOLVED, UNRESOLVED / 100)
    if (lost := is_poor & is_tiny).any() and not lost.all():
        values, errors, is_poor = np.where(lost, 0, values), np.where(lost, UNRESOLVED, errors), is_poor & ~lost
        notes.append(f"Values below {UNRESOLVED:g} that the sample can't resolve are shown as 0.")
    if (is_poor & ((values <= errors) | (options.scenarios is None))).any():
        raise Declined(
            f"at a capital of {capitals[is_poor][-1]:.6g} the event is too rare to simulate within {WORST_ERROR:.0%}. "
            f"Use a smaller capital{'' if options.scenarios else ', or set scenarios= to see a rough figure'}."
        )
    if not options.scenarios and (errors > 0.01 * values)[values > 0].any():
        advice = "" if HURRIED in answer.notes else ": set scenarios= for a longer run"
        notes.append(f"The standard error is above 1%{advice}.")
    return answer.restated(values, error=errors).noting(*notes)
