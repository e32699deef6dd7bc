"""Levels of the surplus, and the step from one of them by a random loss.

The spacing grows with the level, so a few hundred nodes reach from a fraction of a claim to a hundred million claims.
A loss is shared between three points of its cell in a way that keeps its mean and variance.
"""

import math
from typing import NamedTuple

import numpy as np

from xlrisk.numerics.arrays import Floats, Integers
from xlrisk.numerics.quadrature import gauss_panels, gauss_rule

_STENCIL = 8
MARGIN = _STENCIL // 2
"""Values are given at this many nodes of an open end. With fewer, the stencils there lean, and lose their grip."""

_WIDEST = 4  # times the least relative spacing
_POINTS, _WEIGHTS = gauss_rule(3)
_CLOSE_POINTS, _CLOSE_WEIGHTS = map(np.ravel, gauss_panels(1 - np.append(np.geomspace(1, 1e-4, 6), 0), 3))


def _products(gaps: Floats) -> Floats:
    """For each row, the product of all the others: the numerators of Lagrange's weights."""
    products, later = np.ones(gaps.shape), gaps[-1].copy()
    for row in range(1, len(gaps)):
        np.multiply(products[row - 1], gaps[row - 1], out=products[row])
    for row in range(len(gaps) - 2, -1, -1):
        products[row] *= later
        later *= gaps[row]
    return products


def _spans(nodes: Floats) -> Floats:
    """The denominators, for each column of nodes."""
    return np.array([_products(node - nodes)[place] for place, node in enumerate(nodes)])


def _shares(fractions: Floats) -> Floats:
    return _products(fractions - _POINTS[:, None]) / _spans(_POINTS[:, None])


def _ladder(unit: float, dense: float, top: float, spacing: float) -> Floats:
    """Amounts from 0 to the top. Their relative spacing widens beyond `dense`."""
    logs, turn, end = [0.0], math.log1p(dense / unit), math.log1p(top / unit)
    while logs[-1] < end:
        logs.append(logs[-1] + spacing * min(1 + 1.5 * max(logs[-1] - turn, 0), _WIDEST))
    return unit * np.expm1(logs)


class Stencils(NamedTuple):
    """For some amounts, the first of the nodes that interpolate there, and the weights of those."""

    firsts: Integers
    weights: Floats

    def of(self, values: Floats) -> Floats:
        return sum((row * values[self.firsts + place] for place, row in enumerate(self.weights)), np.zeros(1))


class Grid:
    """`edges` bound the cells of losses. The `nodes` are all of them, or those from 0 up if `stops_at_ruin`."""

    def __init__(self, unit: float, capital: float, top: float, spacing: float, stops_at_ruin: bool) -> None:
        self._unit, gains = unit, _ladder(unit, 0, top, 2 * spacing)
        self.edges = np.concatenate([-gains[:0:-1], _ladder(unit, max(1.5 * capital, 60 * unit), top, spacing)])
        self._skipped = gains.size - 1 if stops_at_ruin else 0
        self.nodes, self._zero = self.edges[self._skipped :], gains.size - 1 - self._skipped
        self.points = (self.edges[:-1, None] + np.diff(self.edges)[:, None] * _POINTS).ravel()

    def _coordinate(self, levels: Floats) -> Floats:
        """Answers are nearly polynomials below 0. Above it, polynomials in the level would be unstable."""
        return np.where(levels < 0, levels / self._unit, np.log1p(np.abs(levels) / self._unit))

    def stencils(self, levels: Floats, losses: Floats | float = 0.0) -> Stencils:
        """At levels less losses, which come apart so that a small loss keeps its digits. None straddles 0."""
        after, start = levels - losses, self._coordinate(levels)
        low, high = np.where(after < 0, 0, self._zero), np.where(after < 0, self._zero + 1, self.nodes.size)
        firsts = np.maximum(np.minimum(np.searchsorted(self.nodes, after) - MARGIN, high - _STENCIL), low)
        moves = np.where(levels < 0, -losses / self._unit, np.log1p(-losses / (self._unit + np.abs(levels))))
        moves = np.where((levels < 0) == (after < 0), moves, self._coordinate(after) - start)
        runs = np.lib.stride_tricks.sliding_window_view(self._coordinate(self.nodes), _STENCIL).T
        return Stencils(firsts, _products(start - runs[:, firsts] + moves) / _spans(runs)[:, firsts])

    def share(self, losses: Floats) -> tuple[Integers, Floats]:
        """For losses within the edges, the places of three `points` and the share of each."""
        cells = np.searchsorted(self.edges[1:-1], losses)
        fractions = (losses - self.edges[cells]) / np.diff(self.edges)[cells]
        return 3 * cells + np.arange(3)[:, None], _shares(fractions)


class Landings:
    """Where each node's surplus lands after a loss at each of the `used` points.

    The cell of losses just below the node gets more points: they land close to 0, where the answer changes fast.
    """

    def __init__(self, grid: Grid, used: Integers) -> None:
        self.grid, self.used = grid, used
        cells = np.maximum(np.arange(grid.edges.size - grid.nodes.size, grid.edges.size) - 1, 0)
        self.columns = np.full(grid.points.size, used.size)
        self.columns[used] = np.arange(used.size)
        self._own = (np.arange(cells.size)[:, None], self.columns[3 * cells[:, None] + np.arange(3)])
        self._spread = _shares(_CLOSE_POINTS) * _CLOSE_WEIGHTS / _WEIGHTS[:, None]
        close = grid.edges[cells, None] + np.diff(grid.edges)[cells, None] * _CLOSE_POINTS
        losses = np.hstack([np.broadcast_to(grid.points[used], (cells.size, used.size)), close])
        levels = grid.nodes[:, None]
        self.levels = levels - losses
        self.is_below = self.levels < grid.nodes[0]
        self._stencils = grid.stencils(levels, np.clip(losses, levels - grid.nodes[-1], levels - grid.nodes[0]))
        self._stencils.weights[:, self.is_below] = 0

    def chances(self, table: Floats) -> Floats:
        """Of each landing, from those of each point in its column: one row for all nodes, or a row for each."""
        chances, count = np.empty(self.levels.shape), self.used.size
        chances[:, :count], chances[:, count] = table, 0
        close = chances[self._own] @ self._spread
        chances[self._own] = 0
        chances[:, count:] = close
        return chances

    def values(self, at_nodes: Floats) -> Floats:
        """Interpolated at each landing; 0 below the grid."""
        return self._stencils.of(at_nodes)

    def kernel(self, chances: Floats) -> Floats:
        """The matrix that takes values at the nodes to their expectation after a loss."""
        size = self.grid.nodes.size
        places = (self._stencils.firsts + size * np.arange(size)[:, None]).ravel()
        kernel = np.zeros(size * size)
        for place, weights in enumerate(self._stencils.weights):
            kernel += np.bincount(places + place, (weights * chances).ravel(), size * size)
        return kernel.reshape(size, size)
