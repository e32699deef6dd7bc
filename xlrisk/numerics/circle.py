"""Generating functions of sequences, evaluated and inverted by FFT.

The points lie on a circle inside the unit one, which damps what would wrap around (Grubel and Hermesmeier 1999).
"""

import math

import numpy as np
import scipy

from xlrisk.numerics.arrays import Complexes, Floats


class Circle:
    """Points z for sequences of `length` terms. More padding lets the damping magnify rounding less."""

    def __init__(self, length: int, padding: int = 4, damping: float = 30.0) -> None:
        self.length = length
        self.size: int = scipy.fft.next_fast_len(padding * length, real=True)
        self.tilt = damping / self.size
        self.log_z: Complexes = -self.tilt - 2j * math.pi / self.size * np.arange(self.size // 2 + 1)
        self.one_less_z: Complexes = -np.expm1(self.log_z)

    def forward(self, terms: Floats, first: int = 0) -> Complexes:
        """The sum of terms[k] z^(first + k) along the last axis, which is at most `size` long."""
        values = scipy.fft.rfft(terms * np.exp(-self.tilt * np.arange(terms.shape[-1])), self.size)
        return values * np.exp(first * self.log_z) if first else values

    def back(self, values: Complexes) -> Floats:
        """The first `length` terms of the sequence that has this generating function."""
        return scipy.fft.irfft(values, self.size)[..., : self.length] * np.exp(self.tilt * np.arange(self.length))
