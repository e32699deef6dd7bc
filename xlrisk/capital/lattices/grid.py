"""The joint masses of a few sliced lines, as differences of their copula (Barges 2010, 1.5.2)."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from xlrisk.capital.lattices.lines import Slices
from xlrisk.models.copulas.base import Copula
from xlrisk.models.copulas.extremes import Comonotonic
from xlrisk.numerics.arrays import Floats, Integers
from xlrisk.numerics.cache import cached


@cached
def is_closed_form(copula: Copula, lines: int) -> bool:
    return copula.cdf_answer(np.zeros(lines)).method == "closed form"


def grid_noise(copula: Copula, lines: int) -> float:
    """The absolute error of a sum of joint masses."""
    return 2.0**lines * 1e-15 if is_closed_form(copula, lines) else 1e-11 if lines == 2 else 1e-9


def joint_masses(copula: Copula, lines: Sequence[Slices], most_sum: float = np.inf) -> tuple[Floats, list[Integers]]:
    """The mass of each combination of places that sums to no more than `most_sum`, and each line's place in them."""
    if isinstance(copula, Comonotonic):
        scores = np.unique(np.concatenate([line.scores for line in lines]))
        masses = np.diff(copula.cdf(scores[:, None]), prepend=0)
        places = [np.append(line.places, -1)[np.searchsorted(line.scores, scores)] for line in lines]
    else:
        masses = copula.grid_cdf([line.scores for line in lines])
        for axis in range(len(lines)):
            masses = np.diff(masses, axis=axis, prepend=0)
        places = list(np.meshgrid(*(line.places for line in lines), indexing="ij", sparse=True))
    kept = reduce(np.logical_and, [place >= 0 for place in places]) & (sum(places) <= most_sum)
    return masses[kept], [np.broadcast_to(place, masses.shape)[kept] for place in places]
