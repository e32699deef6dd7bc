"""Samples from a fitted proposal until the standard error is small."""

import math
from typing import NamedTuple

import numpy as np

from xlrisk.numerics.arrays import Flags, Floats, floats
from xlrisk.numerics.deadline import Allowance
from xlrisk.ruin.accuracy import LEAST_OWED, OVERTIME, UNRESOLVED
from xlrisk.ruin.rare.pilot import Pilot
from xlrisk.ruin.rare.sampler import Sampler
from xlrisk.ruin.register import Declined

# Once this much work is spent, counted in claims, a standard error of this share will do.
_GOALS = ((0, 0.002), (1e6, 0.003), (2e6, 0.005), (3.5e6, 0.0095))
_TRIAL_WORK = 7e5  # after which a slow sampler is tried against the other kind
_PATIENCE, _OWED_PATIENCE = 3e7, 4e9
MOST_WORK = 6e7
_RARE, _DISTRUST = 0.01, 10  # below this chance, a sampler that can miss must be so many times the quicker
_CHECKING = 0.25
_MOST_DISTRUST = 6e7  # in work: a long run sees what a short one misses
_BATCH_WORK, _MOST_BATCH_WORK = 6e4, 6e5
WORST_ERROR = 0.05


class _Budget(NamedTuple):
    """Of a pilot. It is given to a sampler that needs at most `behind` times the work of the quicker one."""

    most_paths: int
    work: float
    behind: float


_PILOTS = (_Budget(4_000, 3e6, math.inf), _Budget(30_000, 2.5e7, 100), _Budget(60_000, 1.5e8, 1))


def _is_done(values: Floats, errors: Floats, work: float, is_ruin: bool) -> Flags:
    if work >= _GOALS[-1][0]:
        goals = np.where(values < LEAST_OWED, WORST_ERROR * 0.9, _GOALS[-1][1])
    else:
        goals = floats(max(share for spent, share in _GOALS if work >= spent))
    most = np.where(is_ruin & (values >= LEAST_OWED), _OWED_PATIENCE, _PATIENCE)
    # An error that all the work allowed would not bring within bounds is not worth the wait.
    is_hopeless = (work >= _GOALS[-1][0]) & ~(errors * np.sqrt(work / most) < 2 * WORST_ERROR * values)
    is_idle = values < min(UNRESOLVED, values.max())
    return np.asarray((errors < goals * values) | is_hopeless | is_idle | (work >= most))


class Run:
    """Batches from one fitted proposal, and the `means` and standard `errors` that they give so far.

    It goes on for the capitals that it `serves`.
    """

    def __init__(self, sampler: Sampler, paths: int | None, time: Allowance, pilot: int = 0) -> None:
        self.sampler, self.paths, self.done, self._time, self.is_hurried = sampler, paths, 0, time, False
        most_paths, work, _ = _PILOTS[pilot]
        self.proposal = Pilot(sampler).fit(int(np.clip((paths or math.inf) / 4, 1000, most_paths)), work)
        cost = sampler.mean_cost(self.proposal, sampler.capitals.size // 10)
        # Paths advance a stay at a time, so many stays need a wide batch.
        fewest = min(30 + 2 * sampler.layout.most_changes, _MOST_BATCH_WORK / cost)
        self._size = int(max(_BATCH_WORK / cost, fewest))
        self._sums, self._norms = np.zeros((2, sampler.capitals.size))
        self.serves: Flags = np.ones(sampler.capitals.size, dtype=bool)
        self._draw()

    def _draw(self) -> None:
        if self.paths and self.sampler.work > 3 * MOST_WORK:
            raise Declined("the event needs more claims on a path than can be simulated. Use fewer scenarios.")
        count = min(self._size, self.paths - self.done) if self.paths else self._size
        batch = self.sampler.draw(self.proposal, count, self.sampler.capitals).values
        self.done += batch.shape[1]
        if self.sampler.measure != "ruin":
            # These paths end at their dates, and may be far shorter than the horizon.
            self._size = max(self._size, int(_BATCH_WORK * self.done / self.sampler.work / 2))
        self._sums += batch.sum(axis=1)
        # The square root is kept, as the squares of tiny values would underflow.
        scale = batch.max(axis=1) + 1e-300
        self._norms = np.hypot(self._norms, scale * np.linalg.norm(batch / scale[:, None], axis=1))
        self.means: Floats = self._sums / self.done
        spread = np.maximum((self._norms / (self.means + 1e-300)) ** 2 / self.done - 1, 0)
        self.errors: Floats = self.means * np.sqrt(spread / (self.done - 1))

    @property
    def is_done(self) -> bool:
        if self.is_hurried or not self.serves.any():
            return True
        if self.paths:
            return self.done >= self.paths
        is_done = _is_done(self.means, self.errors, self.sampler.work, self.sampler.measure == "ruin")
        return self.done >= 2000 and bool(is_done[self.serves].all())

    @property
    def _is_out_of_time(self) -> bool:
        """A run that is at least half way to its goal may take as long again."""
        is_far = (self.errors > math.sqrt(2) * _GOALS[-1][1] * self.means) & (self.means >= LEAST_OWED) & self.serves
        return self._time.used > (1 if is_far.any() else 2) * OVERTIME

    def continued(self, work: float = math.inf) -> "Run":
        while not self.is_done and self.sampler.work < work:
            self.is_hurried = self.sampler.work > _PATIENCE and not self.paths and self._is_out_of_time
            self._draw()
        return self

    def check_by(self, other: "Run") -> None:
        """While this run serves a capital at which it is suspect, the other keeps up a part of its work."""
        if not self.paths and (self.is_suspect & self.serves).any():
            while other.sampler.work < _CHECKING * self.sampler.work:
                other._draw()

    @property
    def is_suspect(self) -> Flags:
        return (self.means < _RARE) & self.sampler.can_miss

    @property
    def needed_work(self) -> Floats:
        """For the last goal at each capital, with a penalty where the estimate is suspect."""
        excess = np.nan_to_num(self.errors / self.means, nan=1) / _GOALS[-1][1]
        needed = self.sampler.work * excess**2
        return floats(needed + self.is_suspect * np.minimum((_DISTRUST - 1) * needed, _MOST_DISTRUST))


def _share_out(run: Run, rival: Run) -> None:
    """Gives each capital to the quicker of two runs."""
    # A sampler that misses one way to ruin looks precise, and is too low.
    is_unsound = np.abs(rival.means - run.means) > 3 * np.hypot(run.errors, rival.errors)
    rival.serves = np.where(is_unsound, rival.means > run.means, rival.needed_work < run.needed_work / 1.5)
    run.serves = ~rival.serves


def _is_worth_refitting(pilot: int, needed: float, work: float) -> bool:
    """Once a fair part of that pilot's work is spent, and far more than it is still needed."""
    return pilot < len(_PILOTS) and 8 * work > _PILOTS[pilot].work and needed > work + 2 * _PILOTS[pilot].work


def finished(sampler: Sampler, paths: int | None, seed: int) -> list[Run]:
    """Runs that serve each capital once. Weights can prove wild late in a run, so the choice is made many times."""
    work, time = _TRIAL_WORK, Allowance(1)
    run = Run(sampler, paths, time).continued(work)
    needed = run.needed_work[run.means >= min(UNRESOLVED, run.means.max())].max()
    is_quick = run.is_done or needed <= _GOALS[-1][0]
    if sampler.measure != "ruin" or (is_quick and not run.is_suspect.any()):
        return [run.continued()]

    def start(stops: bool, pilot: int) -> Run:
        return Run(Sampler(sampler.layout, "ruin", sampler.capitals, stops, seed + pilot), paths, time, pilot)

    rival, pilot = start(not sampler.stops, 0), 0
    _share_out(run, rival.continued(work))
    while not (run.is_done and rival.is_done):
        work *= 2
        is_owed = np.maximum(run.means, rival.means) >= LEAST_OWED
        least = np.minimum(run.needed_work, rival.needed_work)
        if not paths and _is_worth_refitting(pilot + 1, least[is_owed].max(initial=0), work):
            # A short pilot leaves a noisy fit, and can miss a way to ruin.
            pilot += 1
            is_near = [(one.needed_work <= _PILOTS[pilot].behind * least)[is_owed].any() for one in (run, rival)]
            run, rival = (
                start(one.sampler.stops, pilot) if near else one
                for one, near in zip((run, rival), is_near, strict=True)
            )
        run.continued(work).check_by(rival.continued(work))
        rival.check_by(run)
        _share_out(run, rival)
    return [one for one in (run, rival) if one.serves.any()]
