"""The ripples of a ruin probability over time, which an inversion with few terms would miss without a sign.

If claims are all near multiples of one amount, the rate of ruin swings each time the premium has earned that amount.
It swings as well if the waits are nearly equal. Both fade as claims add up, unless the claims are on a lattice.
"""

import math

import numpy as np

from xlrisk.models.distributions.base import Distribution
from xlrisk.models.processes.environment import Environment
from xlrisk.numerics.arrays import Complexes, Floats, floats
from xlrisk.numerics.cache import cached
from xlrisk.numerics.laplace import Ripples

_BINS = 2048
_BINS_PER_CLAIM = 64
_FREQUENCIES = 8192
_MOST_ATOMS = 50
_FADED = 1e-9


def _characteristic(law: Distribution) -> tuple[Floats, Complexes]:
    """Frequencies up to 64 turns in a typical claim, and E[exp(-i w X)] there, to about three digits."""
    positive = float(law.sf(0.0))
    typical = law.mean / positive if law.tail_index > 1.5 else float(law.locate(1 - positive / 2, positive / 2))
    width = typical / _BINS_PER_CLAIM
    frequencies = 2 * math.pi / (_FREQUENCIES * width) * floats(np.arange(_FREQUENCIES))
    values = np.zeros(_FREQUENCIES, dtype=complex)
    smooth = slice(_FREQUENCIES // 4)
    if law.gamma_parts:
        weights, shapes, rates = law.gamma_parts
        values[smooth] = np.exp(-shapes * np.log(1 + 1j * frequencies[smooth, None] / rates)) @ weights
        return frequencies, values
    masses = -np.diff(np.append(1, law.sf(width * (np.arange(_BINS) + 0.5))))
    for place in np.argsort(-law.atoms.masses)[:_MOST_ATOMS]:
        amount, mass = law.atoms.values[place], law.atoms.masses[place]
        values += mass * np.exp(-1j * frequencies * amount)
        if (holder := math.ceil(amount / width - 0.5)) < _BINS:
            masses[max(holder, 0)] -= mass
    values[smooth] += np.fft.fft(masses, _FREQUENCIES)[smooth]
    return frequencies, values


@cached
def _resonances(law: Distribution) -> tuple[Floats, Floats, float]:
    """The frequencies at which the characteristic function's real part peaks, its heights there, and P(X = 0)."""
    frequencies, values = _characteristic(law)
    zero = float(law.cdf(0.0))
    before, at, after = values.real[:-2], values.real[1:-1], values.real[2:]
    peaks = (at > before) & (at > after) & (at > zero + 1e-3 * (1 - zero))
    before, at, after = before[peaks], at[peaks], after[peaks]
    heights = at + (after - before) ** 2 / (8 * (2 * at - before - after))
    return frequencies[1:-1][peaks], np.minimum(heights, 1), zero


def ripples(environment: Environment, time: float) -> Ripples:
    """Those left at a time, were each state never left."""
    frequencies, sizes = [], []
    for state in environment.states:
        turns, heights, zero = _resonances(state.claims)
        count = state.rate * time
        frequencies.append(state.premium * turns)
        sizes.append(
            np.exp(count * (heights - 1)) * np.expm1(count * (zero - heights)) / math.expm1(count * (zero - 1))
        )
        if state.waits.phases and not state.is_poisson:
            initial, generator = state.waits.phases
            modes = np.linalg.eigvals(generator + np.outer(state.waits.phases.exits, initial / initial.sum()))
            frequencies.append(modes.imag[modes.imag > 0])
            sizes.append(np.exp(modes.real[modes.imag > 0] * time))
    left = np.concatenate(sizes) > _FADED
    return Ripples(np.concatenate(frequencies)[left], np.concatenate(sizes)[left])
