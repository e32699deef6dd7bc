"""Maxima of likelihoods of one and two parameters."""

from collections.abc import Callable

import numpy as np
import scipy

from xlrisk.numerics.arrays import Floats

_IMPOSSIBLE = 1e100


def _cost(value: float) -> float:
    return -value if np.isfinite(value) else _IMPOSSIBLE


def best_between(function: Callable[[float], float], low: float, high: float, tolerance: float = 1e-10) -> float:
    """Where a function with one peak is greatest."""
    found = scipy.optimize.minimize_scalar(
        lambda x: _cost(function(x)), bounds=(low, high), method="bounded", options={"xatol": tolerance}
    )
    return float(found.x)


def best_peak(function: Callable[[float], float], grid: Floats) -> float:
    """The highest peak inside a grid; or, if there is none, the infinity toward which the function rises.

    A peak is preferred even to a higher end, since some likelihoods grow without bound at an absurd extreme.
    """
    values = -np.array([_cost(function(x)) for x in grid])
    inner, left, right = values[1:-1], values[:-2], values[2:]
    possible = np.minimum(left, right) > -_IMPOSSIBLE
    is_peak = possible & (inner >= np.maximum(left, right)) & (2 * inner - left - right > 1e-12 * (1 + np.abs(inner)))
    if not is_peak.any():
        finite = values[values > -_IMPOSSIBLE]
        return np.inf if finite.size and finite[-1] > finite[0] else -np.inf
    place = np.where(is_peak, inner, -np.inf).argmax()
    return best_between(function, grid[place], grid[place + 2])


def best_pair(function: Callable[[Floats], float], start: Floats, bounds: list[tuple[float, float]]) -> Floats:
    """Where a function of two variables of about unit scale is greatest, by the simplex of Nelder and Mead."""
    for size in (0.5, 0.05):
        simplex = start + size * np.array([[0, 0], [1, 0], [0, 1]])
        options = {"initial_simplex": simplex, "xatol": 1e-8, "fatol": 1e-13, "maxfev": 700}
        start = scipy.optimize.minimize(
            lambda x: _cost(function(x)), start, method="Nelder-Mead", bounds=bounds, options=options
        ).x
    return start
