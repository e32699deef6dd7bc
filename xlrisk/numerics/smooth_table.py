"""A slow, smooth function of one variable, tabulated."""

from collections.abc import Callable

import numpy as np

from xlrisk.numerics.arrays import Floats


class SmoothTable:
    """A polynomial in each cell. Cells that miss the tolerance, and points outside, are left to the function.

    The tolerance is relative to 1 + |value|. The defaults suit simulation.
    """

    def __init__(
        self,
        exact: Callable[[Floats], Floats],
        low: float,
        high: float,
        cells: int = 1024,
        degree: int = 3,
        tolerance: float = 1e-8,
    ) -> None:
        self.exact, self.cells = exact, cells
        self.density = cells / (high - low)
        self.origin = low - 1 / self.density
        nodes = (1 + np.polynomial.chebyshev.chebpts1(degree + 1)) / 2
        edges = np.linspace(low, high, cells + 1)
        at_edges = exact(edges)
        values = exact((edges[:-1] + nodes[:, None] / self.density).ravel()).reshape(-1, cells)
        with np.errstate(invalid="ignore", over="ignore"):
            rises = values - at_edges[:-1]
            finite = np.isfinite(rises).all(axis=0)
            powers = np.linalg.solve(np.vander(nodes, increasing=True), np.where(finite, rises, 0))
            miss = np.maximum(np.abs(powers[0]), np.abs(powers.sum(axis=0) - np.diff(at_edges)))
            fits = finite & (miss <= tolerance * (1 + np.abs(values[0])))
            powers[0] += at_edges[:-1]
        # The first and last columns take the points outside.
        self.coefficients = np.pad(np.where(fits, powers, np.nan), ((0, 0), (1, 1)), constant_values=np.nan)

    def __call__(self, points: Floats) -> Floats:
        position = np.atleast_1d(points - self.origin)
        position *= self.density
        np.clip(position, 0, self.cells + 1, out=position)
        starts = np.floor(position)
        position -= starts
        cells = starts.astype(np.intp)
        result = self.coefficients[-1].take(cells, mode="clip")
        for row in self.coefficients[-2::-1]:
            result *= position
            result += row.take(cells, mode="clip", out=starts)
        if (missed := np.isnan(result)).any():
            result[missed] = self.exact(np.atleast_1d(points)[missed])
        return result.reshape(np.shape(points))
