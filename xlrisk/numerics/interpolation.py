"""Interpolation between equally spaced values that may have kinks."""

import numpy as np

from xlrisk.numerics.arrays import Floats, Integers

_POINTS = 5


def interpolate(values: Floats, places: Floats) -> Floats:
    """The values at fractional places. Each stencil grows toward its smoother side (Harten et al. 1987)."""
    last = values.size - 1
    start: Integers = np.clip(np.floor(places).astype(np.intp), 0, last - 1)
    differences = np.diff(values)
    result = values[start] + (places - start) * differences[start]
    product = (places - start) * (places - start - 1)
    for order in range(2, min(_POINTS, values.size)):
        differences = np.diff(differences) / order
        sizes = np.concatenate([[np.inf], np.abs(differences), [np.inf]])
        leftward = sizes[start] < sizes[start + 1]
        start = start - leftward
        result = result + product * differences[start]
        product = product * (places - np.where(leftward, start, start + order))
    return result
