"""The transform of the present value, from its two differential equations.

In each interval of time a claim takes its average law, so the equations have constant coefficients and an exact
solution. One interval is exact if theta or the interest is zero.

Throughout, `deficits[i]` holds 1 less the claims' transform in interval i, and the same for the lesser of two
claims, less that.
"""

from typing import NamedTuple

import numpy as np
import scipy

from xlrisk.models.discounting.schedule import Schedule
from xlrisk.models.discounting.terms import Terms
from xlrisk.numerics.arrays import Floats
from xlrisk.numerics.complex_arrays import Values, expm1, sqrt

_NEGLIGIBLE = 100.0  # a fall in the logarithm of the transform


class _State(NamedTuple):
    """The sum of the transforms by state is exp(logarithm) * (1 + excess), which keeps its digits near 1.

    Their difference is exp(logarithm) * difference.
    """

    logarithm: Values
    excess: Values
    difference: Values

    @classmethod
    def initial(cls, like: Values) -> "_State":
        return cls(np.zeros_like(like), np.zeros_like(like), np.ones_like(like))

    def after(self, counts: Floats, deficits: Values, theta: float) -> "_State":
        """Past intervals with these expected counts of claims."""
        logarithm, excess, difference = self
        for count, (deficit, lesser) in zip(counts, deficits, strict=True):
            link = theta * lesser
            centre, product = 1 + (link - deficit) / 2, link * deficit
            root = sqrt(centre * centre + product) + 1e-150
            fast = centre + root
            slow = product / fast
            settled = expm1(-2 * count * root) / (2 * root)
            total = 1 + excess
            excess = excess + settled * (slow * total + link * difference)
            difference = difference + settled * (deficit * total + fast * difference)
            logarithm = logarithm + count * (slow - deficit)
        return _State(logarithm, excess, difference)

    def after_four(self, counts: Floats, deficits: Values, theta: float, weights: Floats) -> "_State":
        fine = self.after(counts, deficits, theta)
        logarithm, excess, difference = fine
        for weight in weights[1:]:
            counts, deficits = 2 * counts[::2], (deficits[::2] + deficits[1::2]) / 2
            coarse = self.after(counts, deficits, theta)
            gap = coarse.logarithm - logarithm
            # So wide a gap occurs only at frequencies that have died out.
            growth = expm1(np.where(gap.real < 1, gap, 0))
            excess = excess + weight * (coarse.excess - fine.excess + growth * (1 + coarse.excess))
            difference = difference + weight * (coarse.difference - fine.difference + growth * coarse.difference)
        return _State(logarithm, excess, difference)

    @property
    def log_total(self) -> Values:
        with np.errstate(divide="ignore"):
            return self.logarithm + scipy.special.log1p(self.excess)


def solve(counts: Floats, deficits: Values, theta: float) -> Values:
    """The logarithm of the transform after intervals with these expected counts of claims, not extrapolated."""
    return _State.initial(deficits[0, 0]).after(counts, deficits, theta).log_total


def log_transform(terms: Terms, schedule: Schedule, deficits: Values) -> Values:
    """On a circle whose first point is real."""
    counts, theta = terms.expected * np.diff(schedule.times), terms.theta
    result = -np.tensordot(counts, deficits[:, 0], 1)
    if not theta:
        return result
    # With many claims, nearly all frequencies have died out, whatever theta is.
    alive = result.real > result[0].real - _NEGLIGIBLE
    deficits = deficits if alive.all() else deficits[..., alive]
    state = _State.initial(deficits[0, 0])
    for place, weights in enumerate(schedule.weights):
        four = slice(4 * place, 4 * place + 4)
        state = state.after_four(counts[four], deficits[four], theta, weights)
    result[alive] = state.log_total if schedule.weights.size else solve(counts, deficits, theta)
    return result
