"""The intervals into which time is cut, and the weights that extrapolate results to intervals of no length.

Intervals come in fours. Each four is also crossed in two steps and in one, and the three results are combined.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy

from xlrisk.models.discounting.moments import lesser_moment
from xlrisk.models.discounting.terms import Terms
from xlrisk.numerics.arrays import Floats, floats
from xlrisk.numerics.cache import cached

_DISCOUNT_STEP = 0.35  # the change of the logarithm of the discount factor over a four
_LAYER_ERROR = 3e-3
_SETTLING_CLAIMS = 5.0  # after so many, the two states are about equally likely
_STEPS = floats([4, 2, 1])


class Schedule(NamedTuple):
    """The intervals' ends, and a row of `weights` for each four. One interval, which is exact, has none."""

    times: Floats
    weights: Floats


def _fours(terms: Terms) -> Floats:
    """Short where claims weigh most, and at either end, where the two states settle within a few waits."""
    _, expected, force, theta = terms
    times = np.unique([np.linspace(0, 1, 400), *(abs(end - np.geomspace(1e-12, 1, 400)) for end in (0, 1))])
    # How far discounting has shrunk a claim beside the largest ones, which the first or last few waits bring.
    shrinkage = np.maximum(abs(force) * (times if force > 0 else 1 - times) - min(6 * abs(force) / expected, 20), 0)
    density = abs(force) / _DISCOUNT_STEP * np.exp(-shrinkage / 4)
    layers = (abs(theta * force) / max(expected, 1) ** 2 / _LAYER_ERROR) ** 0.25 * expected
    for weight, distance in ((1.0, times), (0.5, 1 - times)):
        density = np.maximum(density, weight * layers * np.exp(-shrinkage / 4 - 0.4 * expected * distance))
    progress = np.append(0, np.cumsum(np.diff(times) * (density[1:] + density[:-1]) / 2))
    count = math.ceil(progress[-1])
    fours = np.append(np.interp(np.arange(count) * progress[-1] / count, progress, times), 1.0)
    return np.insert(fours, 1, _SETTLING_CLAIMS / expected) if fours[1] * expected > 2 * _SETTLING_CLAIMS else fours


def _lags(counts: Floats) -> Floats:
    """How the lag of the states behind the changing claims falls with the number of steps across each four.

    It is of the second order with few claims in a step and of the first with many, by Langevin's function.
    """
    each = np.maximum(counts, 0.05)[:, None] / _STEPS
    return (1 / np.tanh(each) - 1 / each) / _STEPS


def _cancelling(one: Floats, other: Floats) -> Floats:
    weights = np.cross(one, other)
    return weights / weights.sum(axis=1, keepdims=True)


@cached
def schedule(terms: Terms) -> Schedule:
    if not terms.theta or abs(terms.force) < 1e-7:
        return Schedule(floats([0, 1]), np.empty((0, 3)))
    fours = _fours(terms)
    times = np.interp(np.arange(4 * fours.size - 3) / 4, np.arange(fours.size), fours)
    return Schedule(times, _cancelling(_lags(terms.expected * np.diff(fours)), _STEPS**-2))


def rougher_schedules(terms: Terms) -> list[Schedule]:
    """Each cancels only one of the two errors: the lag, or that which goes with a step's length squared."""
    times = schedule(terms).times
    lags = _lags(terms.expected * np.diff(times[::4]))
    errors = (lags, np.broadcast_to(_STEPS**-2, lags.shape))
    return [Schedule(times, _cancelling(error, floats([0, 0, 1]))) for error in errors]


def mean_excess(terms: Terms) -> float:
    """By how much the mean of the law that the schedule gives exceeds the true mean."""
    times, weights = schedule(terms)

    def leads(times: Floats) -> Floats:
        """The first state is likelier than the second by exp(-2 rate t). This is its discounted integral."""
        rates = floats([[2 * terms.expected], [terms.force]])
        return np.diff(times) * (np.exp(-rates * times[:-1]) * scipy.special.exprel(-rates * np.diff(times))).prod(0)

    if not terms.theta:
        return 0.0
    if weights.size:
        lead = sum(leads(times[:: 2**k]).reshape(len(weights), -1).sum(axis=1) @ weights[:, k] for k in range(3))
    else:
        lead = leads(times)[0]
    gap = float(lead - scipy.special.exprel(-2 * terms.expected - terms.force))
    return gap * terms.expected * terms.theta * (lesser_moment(terms.claims, 1) - terms.claims.mean)
