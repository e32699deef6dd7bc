"""The number of claims in one state up to a horizon.

With `summed`, each answer is integrated over the horizons from 0 to the given one, as time and area in red need.
"""

import math
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from xlrisk.models.distributions.base import Distribution
from xlrisk.models.processes.environment import Environment
from xlrisk.numerics import matrix_flow
from xlrisk.numerics.arrays import Floats, floats
from xlrisk.ruin.arrivals import arrivals, periods
from xlrisk.ruin.refinement import common_span
from xlrisk.ruin.register import Declined

_MOST_COUNT = 4_000_000
_MOST_WORK = 1e8
_CELLS = 2**14


def _top(expected: float, most: float) -> int:
    """A count that adds nothing to any moment, for a Poisson law or a lighter one."""
    if (top := expected + 14 * math.sqrt(expected) + 100) > most:
        raise Declined(f"up to {expected:,.0f} claims are too many to count. Use a shorter horizon.")
    return math.ceil(top)


def _generating(environment: Environment, state: int, horizon: float, summed: bool, z: NDArray[Any]) -> NDArray[Any]:
    """E[z^count]."""
    first, date, after, jump = periods(environment, horizon)
    spans = [(first.initial[None], first, min(date, horizon))]
    if after is not None and jump is not None:
        spans.append((jump, after, horizon - date))
    row, total = np.ones((1, 1, 1)), np.zeros(1)
    for entry, process, duration in spans:
        counted = np.tensordot([band.mass for band in process.bands], process.rates, 1)
        exponent = process.generator[..., None] + np.multiply.outer(counted * (process.states == state)[:, None], z - 1)
        row = matrix_flow.product(row * np.ones_like(z), entry[..., None])
        power, integral = matrix_flow.flow(exponent, np.ones_like(exponent[:, :1]), duration)
        total, row = total + matrix_flow.product(row, integral)[0, 0], matrix_flow.product(row, power)
    return total if summed else row[0].sum(axis=0)


def _markov_law(environment: Environment, state: int, horizon: float, summed: bool) -> Floats:
    """By Fourier inversion on several circles. The wider ones keep the digits of large, unlikely counts."""
    process = arrivals(environment)
    expected = horizon * process.rates[:, process.states == state].sum(axis=(0, 2)).max()
    top = _top(expected, _MOST_WORK / 200 / process.size**3)
    circle = np.exp(-1j * math.pi * np.arange(top + 1) / top)
    law, noise = np.zeros(top), np.full(top, math.inf)
    for radius in np.geomspace(1, top / (expected + 1), 4):
        values = _generating(environment, state, horizon, summed, radius * circle)
        if np.isfinite(values).all():
            shrink = np.exp(-math.log(radius) * np.arange(top))
            own = 1e-15 * (10 + expected) * values[0].real * shrink
            law, noise = np.where(own < noise, scipy.fft.irfft(values)[:top] * shrink, law), np.minimum(own, noise)
    return np.where(law > noise, law, 0)


def _renewal_reached(waits: Distribution, horizon: float, summed: bool) -> Floats:
    """P(count >= n) for n from 0, with waits on a lattice that keeps their mean."""
    span = common_span([horizon, *waits.atoms.values[:50]], _CELLS) if waits.is_discrete else None
    cells = round(horizon / span) if span and span * _CELLS >= horizon else _CELLS
    is_exact = waits.is_discrete and cells != _CELLS
    if not is_exact and horizon > 500 * waits.layer_moment(0, horizon, 1):
        raise Declined("over 500 claims can be counted for phase-type or gamma waits only. Use a shorter horizon.")
    step = horizon / cells
    masses = -np.diff(waits.survival_integrals(step * np.arange(cells + 2.0)) / step, prepend=1)
    weights = step * np.arange(cells, -1, -1.0) if summed else np.append(np.ones(cells), 1 if is_exact else 0.5)
    size = scipy.fft.next_fast_len(2 * cells + 1, real=True)
    spectrum, law, reached = scipy.fft.rfft(masses, size), masses, [horizon if summed else 1.0]
    while len(reached) < 3 or reached[-1] > 1e-15 * reached[1]:
        if len(reached) * size > _MOST_WORK:
            raise Declined("there are too many claims to count. Use a shorter horizon.")
        reached.append(max(float(law @ weights), 0))
        law = scipy.fft.irfft(scipy.fft.rfft(law, size) * spectrum, size)[: cells + 1]
    return floats(reached)


def count_law(environment: Environment, state: int, horizon: float, summed: bool) -> Floats:
    """The probability of each count from 0."""
    own = environment.states[state]
    if len(environment.states) > 1:
        return _markov_law(environment, state, horizon, summed)
    parts = own.waits.gamma_parts
    if parts is None or parts.weights.size > 1:
        if own.waits.phases and own.waits.phases.initial.size <= 4:
            return _markov_law(environment, state, horizon, summed)
        return np.maximum(-np.diff(_renewal_reached(own.waits, horizon, summed), append=0), 0)
    shape, events = float(parts.shapes[0]), float(parts.rates[0]) * horizon
    shapes = shape * np.arange(_top(events, _MOST_COUNT * shape) / shape + 2)
    reached = scipy.special.gammainc(shapes, events)
    if summed:
        reached = horizon * (reached - shapes / events * scipy.special.gammainc(shapes + 1, events))
    return np.maximum(-np.diff(reached, append=0), 0)


def expected_count(environment: Environment, state: int, horizon: float, summed: bool) -> float:
    own = environment.states[state]
    if len(environment.states) == 1 and own.is_poisson:
        return own.rate * horizon * (horizon / 2 if summed else 1)
    if len(environment.states) == 1 and not own.waits.phases:
        law = count_law(environment, state, horizon, summed)
        return float(law @ np.arange(law.size))
    # A complex step gives the slope at 1 with no subtraction.
    return float(_generating(environment, state, horizon, summed, np.array([1 + 1e-40j]))[0].imag * 1e40)
