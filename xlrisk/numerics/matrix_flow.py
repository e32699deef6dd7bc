"""The exponential of many small matrices at once, with its integral over time."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

Stack = NDArray[Any]
"""Real or complex matrices along the last axis: shape (rows, columns, count)."""

_TERMS = 11
_FEW_ROWS = 5


def product(left: Stack, right: Stack) -> Stack:
    if len(right) > _FEW_ROWS:
        return np.moveaxis(np.moveaxis(left, -1, 0).copy() @ np.moveaxis(right, -1, 0).copy(), 0, -1)
    result = left[:, :1] * right[0]
    for inner in range(1, len(right)):
        result += left[:, inner : inner + 1] * right[inner]
    return result


@np.errstate(invalid="ignore")
def flow(matrices: Stack, vector: Stack, time: float) -> tuple[Stack, Stack]:
    """exp(M time), and the integral of exp(M t) @ vector from 0 to time. The vector has shape (rows, 1, count)."""
    if len(matrices) == 1:
        exponents = matrices * time
        return np.exp(exponents), time * vector * np.where(exponents == 0, 1, np.expm1(exponents) / exponents)
    sizes = np.abs(matrices).sum(axis=1).max(axis=0) * time
    halvings = max(0, math.ceil(math.log2(4 * sizes[np.isfinite(sizes)].max(initial=0.25))))
    step = time / 2.0**halvings
    scaled, identity = matrices * step, np.eye(len(matrices))[..., None]
    series = identity + scaled / _TERMS
    for term in range(_TERMS - 1, 1, -1):
        series = identity + product(scaled / term, series)
    power, integral = identity + product(scaled, series), step * product(series, vector)
    for _ in range(halvings):
        power, integral = product(power, power), integral + product(power, integral)
    return power, integral


def solve(matrices: Stack, vector: Stack) -> Stack:
    """inverse(M) @ vector, with NaN where it does not exist."""
    if len(matrices) == 1:
        return vector / matrices
    try:
        return np.moveaxis(np.linalg.solve(np.moveaxis(matrices, -1, 0), np.moveaxis(vector, -1, 0)), 0, -1)
    except np.linalg.LinAlgError:
        return np.full(vector.shape, np.nan)
