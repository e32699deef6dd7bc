"""A quantile function tabulated against normal scores, for fast simulation."""

from typing import Protocol

import numpy as np

from xlrisk.numerics.arrays import Floats
from xlrisk.numerics.cache import cached

_REACH = 8.0
_CELLS = 1024


class HasQuantiles(Protocol):
    def at_score(self, scores: Floats) -> Floats: ...

    def __hash__(self) -> int: ...


class ScoreTable:
    """A cubic in each cell. Cells that it doesn't fit, as at an atom's edge, are left to the exact function."""

    def __init__(self, law: HasQuantiles) -> None:
        self.exact = law.at_score
        width = 2 * _REACH / _CELLS
        values = self.exact(np.linspace(-_REACH, _REACH, 4 * _CELLS + 1))
        with np.errstate(invalid="ignore", over="ignore"):
            start = values[:-1:4]
            rises = np.array([values[offset::4][:_CELLS] - start for offset in (1, 3, 4)])
            powers = np.linalg.inv(np.vander([0.25, 0.75, 1.0], 4, increasing=True)[:, 1:]) @ rises
            miss = np.abs(start + np.array([0.5, 0.25, 0.125]) @ powers - values[2::4])
            fits = miss <= np.minimum(2e-8 * np.abs(start), 1e-3 * rises[2])
        # The first and last rows take the scores beyond the table.
        self.coefficients = np.pad(np.where(fits, [start, *powers], np.nan), ((0, 0), (1, 1)), constant_values=np.nan)
        self.density = 1 / width

    def __call__(self, scores: Floats) -> Floats:
        position = np.clip((scores + _REACH) * self.density + 1, 0, _CELLS + 1)
        cells = position.astype(np.intp)
        position -= cells
        result = self.coefficients[3].take(cells)
        for power in (2, 1, 0):
            result *= position
            result += self.coefficients[power].take(cells)
        if (missed := np.isnan(result)).any():
            result[missed] = self.exact(scores[missed])
        return result


@cached
def tabulate_scores(law: HasQuantiles) -> ScoreTable:
    return ScoreTable(law)
