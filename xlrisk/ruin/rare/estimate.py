"""Samples from a fitted proposal until the standard error is small."""

import math

import numpy as np

from xlrisk.answer import Answer
from xlrisk.models.options import SamplingOptions
from xlrisk.models.processes.environment import Environment
from xlrisk.numerics.arrays import Floats, floats
from xlrisk.numerics.cache import cached
from xlrisk.ruin.accuracy import LEAST_OWED, require_few_capitals
from xlrisk.ruin.rare.layout import Layout
from xlrisk.ruin.rare.pivot import Measure
from xlrisk.ruin.rare.sampler import NEGLIGIBLE, Sampler
from xlrisk.ruin.register import Declined

METHOD = "rare-event simulation by adaptive importance sampling"
MOST_EVENTS = 6_000  # expected on one path

# Once this much work is spent, counted in claims, a standard error of this share will do.
_GOALS = ((0, 0.002), (1e6, 0.003), (2e6, 0.005), (3.5e6, 0.0095))
_TRIAL_WORK = 7e5  # after which a slow sampler is tried against the other kind
_PATIENCE = 3e7
_MOST_WORK = 6e7
_BATCH_WORK = 6e4
_WORST_ERROR = 0.05
_MANY_CLAIMS = 25
_UNSEEN = 1e-26  # about the chance of a factor beyond the last bin, which no proposal favours


def _is_done(values: Floats, errors: Floats, work: float) -> bool:
    if work >= _GOALS[-1][0]:
        goals = np.where(values < LEAST_OWED, _WORST_ERROR * 0.9, _GOALS[-1][1])
    else:
        goals = floats(max(share for spent, share in _GOALS if work >= spent))
    # An error that all the work allowed would not bring within bounds is not worth the wait.
    is_hopeless = (work >= _GOALS[-1][0]) & ~(errors * math.sqrt(work / _PATIENCE) < 2 * _WORST_ERROR * values)
    is_idle = values < min(NEGLIGIBLE, values.max())
    return work >= _PATIENCE or bool(((errors < goals * values) | is_hopeless | is_idle).all())


class _Run:
    """Batches from one fitted proposal, and the `means` and standard `errors` that they give so far."""

    def __init__(self, sampler: Sampler, paths: int | None) -> None:
        self.sampler, self.paths, self.done = sampler, paths, 0
        self.proposal = sampler.fit(int(np.clip((paths or math.inf) / 4, 1000, 4000)))
        self._size = int(
            max(_BATCH_WORK / sampler.cost(sampler.capitals.size // 10), 30 + sampler.layout.most_changes / 10)
        )
        self._sums, self._norms = list[Floats](), list[Floats]()
        self._draw()

    def _draw(self) -> None:
        if self.sampler.work > 3 * _MOST_WORK:
            raise Declined("the event needs more claims on a path than can be simulated. Use fewer scenarios.")
        count = min(self._size, self.paths - self.done) if self.paths else self._size
        batch = self.sampler.draw(self.proposal, count, self.sampler.capitals).values
        self.done += count
        if self.sampler.measure != "ruin":
            # These paths end at their dates, and may be far shorter than the horizon.
            self._size = max(self._size, int(_BATCH_WORK * self.done / self.sampler.work / 2))
        self._sums.append(batch.sum(axis=1))
        # The square root is kept, as the squares of tiny values would underflow.
        scale = batch.max(axis=1) + 1e-300
        self._norms.append(scale * np.linalg.norm(batch / scale[:, None], axis=1))
        self.means: Floats = np.sum(self._sums, axis=0) / self.done
        spread = np.maximum((np.divide(self._norms, self.means + 1e-300) ** 2).sum(axis=0) / self.done - 1, 0)
        self.errors: Floats = self.means * np.sqrt(spread / (self.done - 1))

    @property
    def is_done(self) -> bool:
        if self.paths:
            return self.done >= self.paths
        return self.done >= 2000 and _is_done(self.means, self.errors, self.sampler.work)

    def continued(self, work: float = math.inf) -> "_Run":
        while not self.is_done and self.sampler.work < work:
            self._draw()
        return self

    @property
    def needed_work(self) -> float:
        """For the last goal at every capital that matters."""
        shares = np.nan_to_num(self.errors / self.means, nan=1)[self.means >= min(NEGLIGIBLE, self.means.max())]
        return self.sampler.work * float(shares.max() / _GOALS[-1][1]) ** 2


@cached
@np.errstate(all="ignore")
def _estimate(
    environment: Environment,
    horizon: float,
    measure: Measure,
    capitals: tuple[float, ...],
    stops: bool,
    options: tuple[int | None, int],
) -> tuple[Floats, Floats, int]:
    """Values, their standard errors and the number of paths, from the scenarios and seed of `options`."""
    paths, seed = options
    layout = Layout(environment, horizon)
    sampler = Sampler(layout, measure, floats(capitals), stops, seed)
    cost = sampler.cost(len(capitals))
    if paths and paths * cost > _MOST_WORK:
        raise Declined(f"so many scenarios would take too long. Use at most scenarios={_MOST_WORK // cost:.0f}.")
    run = _Run(sampler, paths).continued(_TRIAL_WORK)
    if measure == "ruin" and not run.is_done and run.needed_work > _GOALS[-1][0]:
        rival = _Run(Sampler(layout, measure, sampler.capitals, not stops, seed), paths).continued(_TRIAL_WORK)
        # A sampler that misses one way to ruin looks precise, and is too low.
        is_sound = (rival.means >= run.means - 3 * np.hypot(run.errors, rival.errors)).all()
        if is_sound and rival.needed_work < run.needed_work / 1.5:
            run = rival
    run.continued()
    return run.means, run.errors, run.done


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
    is_early = (capitals < layout.best_profit) & (measure == "ruin" and layout.expected_claims >= _MANY_CLAIMS)
    runs = [
        _estimate(environment, horizon, measure, tuple(own.tolist()), stops, (paths, seed))
        for own, stops in ((capitals[is_early], True), (capitals[~is_early], False))
        if own.size
    ]
    values, errors = (np.concatenate([run[item] for run in runs]) for item in (0, 1))
    if any(stream.factors.count for stream in layout.streams):
        errors = np.maximum(errors, _UNSEEN * (1 if measure == "ruin" else horizon) * capitals ** (measure == "area"))
    most = {"ruin": 1, "time": horizon, "area": math.inf}[measure]
    return Answer(np.minimum(values, most), METHOD, errors, sum(run[2] for run in runs), seed)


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
    is_poor = ~(errors < _WORST_ERROR * values)
    if (lost := is_poor & (values + 3 * errors < NEGLIGIBLE / 100)).any() and not lost.all():
        values, errors, is_poor = np.where(lost, 0, values), np.where(lost, NEGLIGIBLE, errors), is_poor & ~lost
        notes.append(f"Values far below {NEGLIGIBLE:g} that the sample can't resolve are shown as 0.")
    if (is_poor & ((values <= errors) | (options.scenarios is None))).any():
        raise Declined(
            f"at a capital of {capitals[is_poor][-1]:.6g} the event is too rare to simulate within {_WORST_ERROR:.0%}. "
            f"Use a smaller capital{'' if options.scenarios else ', or set scenarios= to see a rough figure'}."
        )
    if not options.scenarios and (errors > 0.01 * values)[values > 0].any():
        notes.append("The standard error is above 1%: set scenarios= for a longer run.")
    return answer.restated(values, error=errors).noting(*notes)
