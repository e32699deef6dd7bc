"""Phase-type laws: the time until a Markov chain leaves its transient states."""

import math
from typing import NamedTuple

import numpy as np
import scipy

from xlrisk.numerics.arrays import Floats


class Phases(NamedTuple):
    """Initial probabilities (a shortfall from 1 is an atom at zero) and the transient generator."""

    initial: Floats
    generator: Floats

    @property
    def exits(self) -> Floats:
        return np.maximum(-self.generator.sum(axis=1), 0)


def mix_phases(weights: Floats, parts: list[Phases]) -> Phases:
    return Phases(
        np.concatenate([weight * part.initial for weight, part in zip(weights, parts, strict=True)]),
        scipy.linalg.block_diag(*(part.generator for part in parts)),
    )


def erlang_phases(weights: Floats, shapes: list[int], rate: float) -> Phases:
    """Erlang laws of one rate share a single chain, each entering it at its own distance from the end."""
    size = max(shapes)
    initial = np.zeros(size)
    np.add.at(initial, size - np.array(shapes), weights)
    return Phases(initial, rate * (np.eye(size, k=1) - np.eye(size)))


def propagate(initial: Floats, generator: Floats, times: Floats) -> Floats:
    """initial @ expm(generator * t) for each of many finite times t >= 0, a row each.

    A time is split into binary digits, which share their squared matrices, and a short remainder, which is
    uniformized. Every term is non-negative, so tiny probabilities keep their relative accuracy.
    """
    size = len(initial)
    rate = float(-generator.diagonal().min())
    jump = np.eye(size) + generator / rate
    steps, remainders = np.divmod(np.minimum(times * rate, 2.0**200), 1.0)
    terms = np.arange(22 + min(size, 100))
    factorials = np.array([float(math.factorial(term)) for term in terms])
    visits = np.empty((terms.size, size))
    visits[0] = initial
    for term in terms[1:]:
        visits[term] = visits[term - 1] @ jump
    rows = (np.exp(-remainders)[:, None] * np.vander(remainders, terms.size, increasing=True) / factorials) @ visits
    power = np.eye(size)
    for term in terms[:0:-1]:
        power = np.eye(size) + jump @ power / term
    power /= math.e
    while steps.any():
        if not power.any():
            rows[steps > 0] = 0
            break
        steps, digits = np.divmod(steps, 2.0)
        rows[digits > 0] = rows[digits > 0] @ power
        power = power @ power
    return rows
