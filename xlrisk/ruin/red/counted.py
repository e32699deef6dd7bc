"""Time and area in red for Poisson claims that are whole multiples of one amount: a sum over their number.

Claims that total x keep the surplus red until (x - capital) / premium. The time for which there have been exactly n
claims before then is an incomplete gamma function. No term is negative, and kinks cost no accuracy.
"""

import math

import numpy as np
import scipy

from xlrisk.answer import Answer
from xlrisk.models.processes.environment import Environment
from xlrisk.numerics.arrays import Floats
from xlrisk.ruin.refinement import common_span
from xlrisk.ruin.register import NotMine

_MOST_WORK = 4e6
_OTHERS = "it needs few Poisson claims on a lattice, and a horizon. Use method=auto."


def sum_over_counts(environment: Environment, capitals: Floats, horizon: float, order: int) -> Answer[Floats]:
    state, *others = environment.states
    if others or state.dependence or math.isinf(horizon) or not (state.is_poisson and state.claims.is_discrete):
        raise NotMine(_OTHERS)
    values, masses = state.claims.atoms
    if (span := common_span(values, 10**5)) is None:
        raise NotMine(_OTHERS)
    rate, income = state.rate * masses[values > 0].sum(), state.premium * horizon
    sizes, masses = np.rint(values[values > 0] / span).astype(np.intp), masses[values > 0] / masses[values > 0].sum()
    most = math.ceil(rate * horizon + 12 * math.sqrt(rate * horizon) + 30 + 2 * capitals[-1] / values[-1])
    points = most * int(sizes[-1]) + 1
    if (
        most * (points * (sizes.size + capitals.size) / 30 + capitals.size * min(income / span, points) + 300)
        > _MOST_WORK
    ):
        raise NotMine(_OTHERS)
    law, totals, result = np.ones(1), span * np.arange(points), np.zeros(capitals.size)
    for count in range(1, most + 1):
        earlier, law = law, np.zeros(law.size + sizes[-1])
        for size, mass in zip(sizes.tolist(), masses.tolist(), strict=True):
            law[size : size + earlier.size] += mass * earlier
        for place, capital in enumerate(capitals.tolist()):
            first, last = np.searchsorted(totals[: law.size], [capital, capital + income], side="right")
            deficits = totals[first : law.size] - capital
            # Past the last of these, the surplus is red up to the horizon.
            expected = rate * np.minimum(np.append(deficits[: last - first], income) / state.premium, horizon)
            items = np.minimum(np.arange(deficits.size), last - first)
            terms = scipy.special.gammainc(count + 1, expected)[items] / rate
            if order:
                earned = state.premium * (count + 1) * scipy.special.gammainc(count + 2, expected)[items] / rate**2
                terms = deficits * terms - earned
            result[place] += law[first:] @ terms
    dropped = horizon * scipy.special.pdtrc(most, rate * horizon) * (2 * most * values[-1]) ** order
    if (dropped > np.maximum(1e-10 * result, 1e-100)).any():
        raise NotMine(_OTHERS)
    return Answer(result, "sum over the number of claims", 1e-14 * most * result + dropped)
