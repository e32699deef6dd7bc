"""A quantile function tabulated against normal scores, for fast simulation."""

from functools import cached_property
from typing import Protocol

import numpy as np

from xlrisk.numerics.arrays import Floats
from xlrisk.numerics.cache import cached

_REACH = 8.0
_CELLS = 1024
_DENSITY = _CELLS / (2 * _REACH)
_USUAL_REACH = 4.5
_PARTS = 16
_MOST_DIVIDED = 256


class HasQuantiles(Protocol):
    def at_score(self, scores: Floats) -> Floats: ...

    def __hash__(self) -> int: ...


def _cubics(values: Floats) -> Floats:
    """From rows of quantiles at the quarters of successive cells, each cell's coefficients; NaN if they miss."""
    with np.errstate(invalid="ignore", over="ignore"):
        start, quarter, middle, most, end = (
            values[:, offset::4][:, : values.shape[1] // 4].ravel() for offset in range(5)
        )
        rises = np.array([quarter, most, end]) - start
        powers = np.linalg.inv(np.vander([0.25, 0.75, 1.0], 4, increasing=True)[:, 1:]) @ rises
        miss = np.abs(start + np.array([0.5, 0.25, 0.125]) @ powers - middle)
        fits = miss <= np.minimum(2e-8 * np.abs(start), 1e-3 * rises[2])
    return np.where(fits, [start, *powers], np.nan)


def _evaluate(coefficients: Floats, position: Floats) -> Floats:
    cells = position.astype(np.intp)
    within = position - cells
    result = coefficients[3].take(cells)
    for power in (2, 1, 0):
        result *= within
        result += coefficients[power].take(cells)
    return result


class ScoreTable:
    """A cubic in each cell. Cells that it doesn't fit, as between a mixture's modes, are divided once more.

    What still misses, as at an atom's edge, is left to the exact function.
    """

    def __init__(self, law: HasQuantiles) -> None:
        self.exact = law.at_score
        cubics = _cubics(self.exact(np.linspace(-_REACH, _REACH, 4 * _CELLS + 1))[None])
        # The first and last columns take the scores beyond the table.
        self.coefficients = np.pad(cubics, ((0, 0), (1, 1)), constant_values=np.nan)

    @cached_property
    def _finer(self) -> tuple[Floats, Floats]:
        """Each cell's first place among the finer cubics, and those. The first run of them is all NaN."""
        starts = (np.arange(_CELLS + 2) - 1) / _DENSITY - _REACH
        divided = np.flatnonzero(np.isnan(self.coefficients[0]) & (np.abs(starts) < _USUAL_REACH))
        places, cubics = np.zeros(_CELLS + 2), np.empty((4, 0))
        if 0 < divided.size <= _MOST_DIVIDED:
            scores = starts[divided, None] + np.linspace(0, 1 / _DENSITY, 4 * _PARTS + 1)
            cubics = _cubics(self.exact(scores.ravel()).reshape(scores.shape))
            places[divided] = _PARTS * np.arange(1, divided.size + 1)
        return places, np.pad(cubics, ((0, 0), (_PARTS, 1)), constant_values=np.nan)

    def __call__(self, scores: Floats) -> Floats:
        position = np.clip((scores + _REACH) * _DENSITY + 1, 0, _CELLS + 1)
        result = _evaluate(self.coefficients, position)
        if (missed := np.isnan(result)).any():
            (places, cubics), (within, cells) = self._finer, np.modf(position[missed])
            found = _evaluate(cubics, places[cells.astype(np.intp)] + _PARTS * within)
            if (left := np.isnan(found)).any():
                found[left] = self.exact(scores[missed][left])
            result[missed] = found
        return result


@cached
def tabulate_scores(law: HasQuantiles) -> ScoreTable:
    return ScoreTable(law)
