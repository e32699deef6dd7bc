"""The transform of the present value, from its two differential equations.

Time is cut into intervals, in each of which a claim takes its average law, so that the equations have constant
coefficients and an exact solution. That is exact for theta = 0. Otherwise its error goes with the intervals'
length squared, and Romberg's extrapolation from intervals two and four times as long removes it.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from xlrisk.models.discounting.terms import Terms
from xlrisk.numerics.arrays import Floats
from xlrisk.numerics.cache import cached

Values = NDArray[Any]  # real or complex

_DISCOUNT_STEP = 0.35  # the change of the logarithm of the discount factor over four intervals
_LAYER_ERROR = 1e-3
ROMBERG = (64 / 45, -20 / 45, 1 / 45)
RICHARDSON = (4 / 3, -1 / 3, 0.0)
"""Weights of the results for intervals taken singly, in pairs and in fours."""
_NEGLIGIBLE = 100.0  # a fall in the logarithm of the transform


class Schedule(NamedTuple):
    """The intervals' ends, and a theta that differs from the model's just enough to keep the mean exact."""

    times: Floats
    theta: float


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
    return np.append(np.interp(np.arange(count) * progress[-1] / count, progress, times), 1.0)


@cached
def schedule(terms: Terms) -> Schedule:
    if not terms.theta or abs(terms.force) < 1e-6:
        return Schedule(np.array([0.0, 1.0]), terms.theta)
    fours = _fours(terms)
    times = np.interp(np.arange(4 * fours.size - 3) / 4, np.arange(fours.size), fours)

    def mean_decay(rate: float, times: Floats) -> Floats:
        return np.exp(-rate * times[:-1]) * scipy.special.exprel(-rate * np.diff(times))

    def effect(times: Floats) -> float:
        """Of theta on the mean: the first state is likelier than the second by exp(-2 rate t)."""
        return float(np.diff(times) @ (mean_decay(2 * terms.expected, times) * mean_decay(terms.force, times)))

    exact = scipy.special.exprel(-2 * terms.expected - terms.force)
    return Schedule(times, terms.theta * float(exact / np.dot(ROMBERG, [effect(times[::n]) for n in (1, 2, 4)])))


def solve(counts: Floats, deficits: Values, theta: float) -> Values:
    """The logarithm of the transform, after intervals with these expected counts of claims.

    `deficits[i]` holds 1 less the claims' transform in interval i, and the same for the lesser of two, less that.
    The unknowns are the sum and the difference of the transforms by state. The sum's slow growth is kept as a
    logarithm, and the rest as its excess over 1, so a transform near 1 keeps its digits.
    """
    logarithm = excess = difference = np.zeros_like(deficits[0, 0])
    difference = difference + 1
    for count, (deficit, lesser) in zip(counts, deficits, strict=True):
        link = theta * lesser
        centre, product = 1 + (link - deficit) / 2, link * deficit
        root = np.sqrt(centre * centre + product) + 1e-150
        fast = centre + root
        slow = product / fast
        settled = np.expm1(-2 * count * root) / (2 * root)
        total = 1 + excess
        excess = excess + settled * (slow * total + link * difference)
        difference = difference + settled * (deficit * total + fast * difference)
        logarithm = logarithm + count * (slow - deficit)
    with np.errstate(divide="ignore"):
        return logarithm + scipy.special.log1p(excess)


def log_transform(terms: Terms, deficits: Values, weights: tuple[float, ...] = ROMBERG) -> Values:
    """From the `deficits` of each interval of the schedule, on a circle whose first point is real."""
    times, theta = schedule(terms)
    counts = terms.expected * np.diff(times)
    result = -np.tensordot(counts, deficits[:, 0], 1)
    if not theta:
        return result
    # With many claims, nearly all frequencies have died out, whatever theta is.
    alive = result.real > result[0].real - _NEGLIGIBLE
    deficits = deficits if alive.all() else deficits[..., alive]
    fine = solve(counts, deficits, theta)
    excess = np.zeros_like(fine)
    for weight in weights[1:] if counts.size > 1 else ():
        counts, deficits = 2 * counts[::2], (deficits[::2] + deficits[1::2]) / 2
        excess += weight * np.expm1(solve(counts, deficits, theta) - fine)
    result[alive] = fine + scipy.special.log1p(excess)
    return result
