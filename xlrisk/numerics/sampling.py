"""Scrambled Sobol points, uniform or normal, in chunks that fit a processor's cache."""

from collections.abc import Iterator, Sequence

import numpy as np
import scipy

from xlrisk.numerics.arrays import Floats

REPLICATES = 16
"""How many independent scrambles a simulation uses. Their spread is its standard error."""

_BITS = 30
_CHUNK_VALUES = 2**18


def sobol_points(inputs: int, count: int, seed: Sequence[int]) -> Iterator[Floats]:
    """`count` points of one scramble, in chunks of shape (inputs, points). A power of two serves best."""
    engine = scipy.stats.qmc.Sobol(inputs, bits=_BITS, rng=np.random.default_rng(seed))
    size = min(1 << max((_CHUNK_VALUES // inputs).bit_length() - 1, 10), 1 << (count - 1).bit_length())
    for start in range(0, count, size):
        # Half a grid step keeps a point off 0.
        yield np.add(engine.random(size)[: count - start].T, 2.0 ** -(_BITS + 1), order="C")


def sobol_normals(inputs: int, count: int, seed: Sequence[int]) -> Iterator[Floats]:
    return (scipy.special.ndtri(points, out=points) for points in sobol_points(inputs, count, seed))


def mean_and_error(replicates: Floats) -> tuple[Floats, Floats]:
    """The mean over the first axis, and its standard error."""
    return replicates.mean(axis=0), replicates.std(axis=0, ddof=1) / np.sqrt(len(replicates))
