"""A curve rebuilt from its averages over equal cells, as mean-preserving lattices give them."""

import numpy as np

from xlrisk.numerics.arrays import Floats, Integers, floats

# The value at an edge from four cells in a row, for each place of the edge among them.
_STENCILS = floats([[25, -23, 13, -3], [3, 13, -5, 1], [-1, 7, 7, -1], [1, -5, 13, 3], [-3, 13, -23, 25]]) / 12
_RELUCTANCE = floats([16, 4, 1, 4, 16])


def paired(averages: Floats) -> Floats:
    """The averages over cells twice as wide."""
    return (averages[..., 0::2] + averages[..., 1::2]) / 2


def extrapolated(fine: Floats, coarse: Floats) -> Floats:
    """Richardson's extrapolation, on the coarse cells, of results whose error goes with the step squared."""
    return (4 * paired(fine) - coarse) / 3


def _edge_values(averages: Floats) -> Floats:
    """Each from the smoothest four cells beside it, so a kink on an edge does no harm (Harten et al. 1987)."""
    count = averages.size
    roughness = np.pad(np.abs(np.diff(averages, 3)) + 1e-300, 4, constant_values=np.inf)
    places = np.argmin([_RELUCTANCE[place] * roughness[4 - place :][: count + 1] for place in range(5)], axis=0)
    fours = np.lib.stride_tricks.sliding_window_view(averages, 4)[np.arange(count + 1) - places]
    return np.einsum("ij,ij->i", fours, _STENCILS[places])


class CellCurve:
    """A parabola in each cell, continuous across them. A `falling` curve is kept falling and non-negative."""

    def __init__(self, start: float, width: float, averages: Floats, falling: bool = False) -> None:
        self.start, self.width = start, width
        self.edges = _edge_values(averages)
        if falling:
            self.edges = np.maximum(np.minimum.accumulate(self.edges), 0)
        self.rises = np.diff(self.edges)
        self.bows = 6 * (averages - self.edges[:-1]) - 3 * self.rises
        if falling:
            self.bows = np.clip(self.bows, self.rises, -self.rises)
        self.areas = np.append(0, np.cumsum(averages, dtype=np.longdouble)).astype(float) * width

    def cells(self, x: Floats) -> tuple[Integers, Floats]:
        """The cell of each amount, and its place there from 0 to 1."""
        positions = np.clip((x - self.start) / self.width, 0, self.rises.size)
        cells = np.minimum(positions.astype(np.intp), self.rises.size - 1)
        return cells, positions - cells

    def __call__(self, x: Floats) -> Floats:
        cells, t = self.cells(x)
        return self.edges[cells] + t * (self.rises[cells] + (1 - t) * self.bows[cells])

    def slope(self, x: Floats) -> Floats:
        cells, t = self.cells(x)
        return (self.rises[cells] + (1 - 2 * t) * self.bows[cells]) / self.width

    def area(self, x: Floats) -> Floats:
        """The integral from the start."""
        cells, t = self.cells(x)
        inside = self.edges[cells] + t * (self.rises[cells] / 2 + (0.5 - t / 3) * self.bows[cells])
        return self.areas[cells] + self.width * t * inside

    def falls_to(self, heights: Floats) -> Floats:
        """Where a falling curve first comes down to each height."""
        cells = np.clip(np.searchsorted(-self.edges, -heights) - 1, 0, self.rises.size - 1)
        drop, bow = np.maximum(self.edges[cells] - heights, 0), self.bows[cells]
        descent = -(self.rises[cells] + bow)
        t = 2 * drop / np.maximum(descent + np.sqrt(np.maximum(descent**2 + 4 * bow * drop, 0)), 1e-300)
        return self.start + self.width * (cells + np.minimum(t, 1))
