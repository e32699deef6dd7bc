"""A claim's survival function as a straight line in each cell of a lattice.

The line has the function's own integral and first moment in the cell, so the claim keeps its mean and its variance,
even if most claims are far smaller than a cell.
"""

import numpy as np

from xlrisk.numerics.arrays import EPSILON, Floats, floats
from xlrisk.ruin.arrivals import Band

_THIRDS = np.arange(3) / 3
_MOST_ROUNDS = 25
_MOST_PIECES = 2000


def _thirds(band: Band, starts: Floats, ends: Floats) -> Floats:
    """The integral of the survival function over each third of some increasing pieces: shape (pieces, 3)."""
    inner = starts[:, None] + (ends - starts)[:, None] * _THIRDS
    if (starts[1:] == ends[:-1]).all():
        return band.survival_integrals(np.append(inner, ends[-1])).reshape(-1, 3)
    points = np.maximum.accumulate(np.column_stack([inner, ends]).ravel())
    return np.append(band.survival_integrals(points), 0).reshape(-1, 4)[:, :3]


def linear_survivals(band: Band, edges: Floats) -> Floats:
    """For each cell, the line's average and its rise across the cell: shape (2, cells)."""
    breaks = np.append(band.law.breaks, [band.above, band.up_to])
    points = np.union1d(edges, breaks[(breaks > edges[0]) & (breaks < edges[-1])])
    starts, ends, widths = points[:-1], points[1:], np.diff(edges)
    integrals, moments, negligible = np.zeros(widths.size), np.zeros(widths.size), 0.0
    for rounds_left in range(_MOST_ROUNDS, -1, -1):
        first, middle, last = _thirds(band, starts, ends).T
        whole, centres, lengths = first + middle + last, (starts + ends) / 2, ends - starts
        if rounds_left == _MOST_ROUNDS:
            negligible = 1e-10 * float(whole @ centres)
        bend = np.abs(first - 2 * middle + last)
        rough = (bend > 0.02 * np.abs(last - first) + 1e4 * EPSILON * whole) & (bend * lengths > negligible)
        rough &= rounds_left > 0 and rough.sum() <= _MOST_PIECES
        cells = np.searchsorted(edges, starts, side="right") - 1
        moment = whole * (centres - (edges[cells] + edges[cells + 1]) / 2) + 3 / 8 * lengths * (last - first)
        integrals += np.bincount(cells, whole * ~rough, widths.size)
        moments += np.bincount(cells, moment * ~rough, widths.size)
        if not rough.any():
            break
        cuts = np.column_stack([starts[rough, None] + lengths[rough, None] * _THIRDS, ends[rough]])
        starts, ends = cuts[:, :3].ravel(), cuts[:, 1:].ravel()
        negligible *= 0.3  # a first look at claims far smaller than a cell overstates their second moment
    averages = np.maximum(integrals / widths, 0)
    return floats([averages, np.clip(12 * moments / widths**2, -6 * averages, 0)])
