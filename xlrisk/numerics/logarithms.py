"""Elementary functions on a logarithmic scale, free of overflow and cancellation."""

import numpy as np
import scipy

from xlrisk.numerics.arrays import Floats

_NEGLIGIBLE = -40.0  # exp of it vanishes beside 1


def softplus(x: Floats | float) -> Floats:
    """log(1 + exp(x))."""
    return np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))


@np.errstate(divide="ignore")
def log_complement(x: Floats | float) -> Floats:
    """log(1 - exp(x)) for x <= 0."""
    return np.where(x > -0.7, np.log(-np.expm1(x)), np.log1p(-np.exp(x)))


@np.errstate(divide="ignore")
def log_expm1(x: Floats | float) -> Floats:
    """log(exp(x) - 1) for x >= 0."""
    return x + np.log(-np.expm1(-x))


@np.errstate(divide="ignore")
def log_hazard(log_above: Floats) -> Floats:
    """log(-log(1 - p)) from log(p)."""
    return np.where(log_above < _NEGLIGIBLE, log_above, np.log(-log_complement(log_above)))


@np.errstate(over="ignore")
def log_chance(log_hazards: Floats) -> Floats:
    """log(1 - exp(-h)) from log(h): the inverse of `log_hazard`."""
    return np.where(log_hazards < _NEGLIGIBLE, log_hazards, log_complement(-np.exp(log_hazards)))


def log_cosh(x: Floats) -> Floats:
    near = np.minimum(np.abs(x), 30)
    return np.log1p(2 * np.sinh(near / 2) ** 2) + (np.abs(x) - near)


@np.errstate(divide="ignore", invalid="ignore")
def log_sum(logarithms: Floats) -> Floats:
    """log(sum(exp(x))) along the last axis."""
    largest = logarithms.max(axis=-1)
    return np.where(np.isfinite(largest), largest + np.log(np.exp(logarithms - largest[..., None]).sum(-1)), largest)


def log_exponential_at(scores: Floats) -> Floats:
    """log(-log(u)) for the probability u below each normal score."""
    smaller = scipy.special.log_ndtr(-np.abs(scores))
    with np.errstate(divide="ignore"):
        return np.where(scores < 0, np.log(-smaller), log_hazard(smaller))
