"""Present values simulated claim by claim, straight from the definition."""

import numpy as np
import scipy

from xlrisk.models.discounting.terms import Terms
from xlrisk.numerics.arrays import Floats

_BLOCK = 2**16


def simulate_paths(terms: Terms, generator: np.random.Generator, count: int) -> Floats:
    totals, clocks = np.zeros(count), np.zeros(count)
    for start in range(0, count, _BLOCK):
        running = np.arange(start, min(start + _BLOCK, count))
        while running.size:
            claims_each = int(np.clip(_BLOCK // running.size, 1, 1 + terms.expected))
            waits = generator.standard_exponential((claims_each, running.size))
            times = clocks[running] + waits.cumsum(axis=0) / terms.expected
            due = times <= 1
            values = np.zeros(waits.shape)
            values[due] = terms.claims.draw(_scores(terms.theta, waits[due], generator)) * np.exp(
                -terms.force * times[due]
            )
            totals[running] += values.sum(axis=0)
            clocks[running] = times[-1]
            running = running[due[-1]]
    return totals


def _scores(theta: float, waits: Floats, generator: np.random.Generator) -> Floats:
    """The normal score of each claim given its wait, by inverting the conditional FGM copula."""
    if not theta:
        return generator.standard_normal(waits.size)
    slope = theta * (1 - 2 * np.exp(-waits))
    uniform = 1 - generator.random(waits.size)
    above = 2 * uniform / (1 + slope + np.sqrt((1 + slope) ** 2 - 4 * slope * uniform))
    return -scipy.special.ndtri(np.minimum(above, 1 - 2**-53))
