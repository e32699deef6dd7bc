"""Poisson claims that are whole multiples of one amount: Seal's formula, which is then a finite sum.

Either the surplus ends below zero, or it rose through zero for a last time and stayed above it, which has the
probability that the ballot theorem gives. No term is negative, and the kinks of such a process cost no accuracy.
"""

import math

import numpy as np
import scipy

from xlrisk.answer import Answer
from xlrisk.models.processes.base import Process
from xlrisk.numerics.arrays import Floats, Integers
from xlrisk.ruin.arrivals import independent_claims
from xlrisk.ruin.options import RuinOptions
from xlrisk.ruin.refinement import common_span
from xlrisk.ruin.register import NotMine, ruin_method

_MOST_TERMS = 4e7
_MOST_POINTS = 1_000_000
_OTHERS = "it needs phase-type claims, or few Poisson claims on a lattice. Use method=lattice."


def _poisson(count: int, means: Floats) -> Floats:
    return np.exp(scipy.special.xlogy(count, means) - means - math.lgamma(count + 1))


def _add_claim(values: Floats, sizes: Integers, masses: Floats, before: float) -> Floats:
    """The mean of values[j - size], where those before the first are `before`."""
    result = np.zeros(values.size)
    for size, mass in zip(sizes.tolist(), masses.tolist(), strict=True):
        result[:size] += mass * before
        result[size:] += mass * values[: max(values.size - size, 0)]
    return result


def _seal(sizes: Integers, masses: Floats, expected: float, income: float, capitals: Floats, most: int) -> Floats:
    """Amounts are in spans. `expected` claims and `income` are those of the whole horizon."""
    ends = capitals + income
    last = np.floor(ends).astype(np.intp)
    # The surplus can rise through zero whenever capital and premium make a whole number.
    levels = np.floor(capitals).astype(np.intp)[:, None] + 1 + np.arange(math.ceil(income))
    possible = levels <= last[:, None]
    levels = np.minimum(levels, last[:, None])
    left, whole_left = ends[:, None] - levels, last[:, None] - levels
    before, after = expected * np.clip(1 - left / income, 0, 1), expected * left / income
    points, above = np.zeros(last[-1] + 1), np.zeros(last[-1] + 1)
    points[0] = 1
    ending_low, crossing, staying = np.zeros(capitals.size), np.zeros(levels.shape), np.zeros(levels.shape)
    for count in range(most):
        ending_low += _poisson(count, np.array(expected)) * above[last]
        crossing += _poisson(count, before) * points[levels]
        below = np.cumsum(points[: math.ceil(income) + 1])
        shortfall = (np.cumsum(below) - below)[whole_left] + (left - whole_left) * below[whole_left]
        staying += _poisson(count, after) * np.where(left > 0, shortfall / left, count == 0)
        if count > expected and scipy.special.pdtrc(count, expected) <= 1e-15 * ending_low[-1]:
            break
        points, above = _add_claim(points, sizes, masses, 0.0), _add_claim(above, sizes, masses, 1.0)
    return ending_low + (possible * crossing * staying).sum(axis=1)


@ruin_method("exact", rank=15)
@ruin_method("lattice", rank=15, automatic=False)
def by_ballot(process: Process, capitals: Floats, horizon: float, options: RuinOptions) -> Answer[Floats]:
    state, *others = independent_claims(process).states
    if (
        others
        or math.isinf(horizon)
        or options.step
        or options.rule != "mean"
        or not (state.is_poisson and state.claims.is_discrete)
    ):
        raise NotMine(_OTHERS)
    values, masses = state.claims.atoms
    span = common_span(values, _MOST_POINTS)
    if span is None:
        raise NotMine(_OTHERS)
    expected, income = state.rate * horizon * masses[values > 0].sum(), state.premium * horizon / span
    points = capitals[-1] / span + income
    usual = expected + 10 * math.sqrt(expected) + 20
    work = 1000 * (5 + values.size) + points * (1 + values.size / 10) + 4 * capitals.size * income
    if points > _MOST_POINTS or usual * work > _MOST_TERMS:
        raise NotMine(_OTHERS)
    sizes, most = np.rint(values[values > 0] / span).astype(np.intp), int(min(2 * _MOST_TERMS / work, 4 * usual + 200))
    result = _seal(sizes, masses[values > 0] / masses[values > 0].sum(), expected, income, capitals / span, most)
    errors = 1e-14 * usual * result + scipy.special.pdtrc(most - 1, expected)
    if (errors > np.maximum(1e-8 * result, 1e-100)).any():
        raise NotMine(_OTHERS)
    return Answer(np.minimum(result, 1), "Seal's formula for claims on a lattice", errors)
