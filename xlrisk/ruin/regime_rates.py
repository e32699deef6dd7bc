"""The long-run rate of claims in each state of regimes with any waits."""

import numpy as np
import scipy

from xlrisk.models.distributions.base import Distribution
from xlrisk.models.processes.environment import Environment
from xlrisk.numerics.arrays import Floats, floats
from xlrisk.numerics.cache import cached
from xlrisk.numerics.quadrature import gauss_panels
from xlrisk.numerics.scores import normal_density


@cached
def _after_a_wait(waits: Distribution, rows: tuple[tuple[float, ...], ...]) -> Floats:
    """E exp(generator x wait), for some rows and columns of a generator."""
    generator, at_atoms = floats(rows), waits.score(waits.breaks[:: waits.breaks.size // 500 + 1])
    edges = np.union1d(np.arange(-8, 8.1, 0.25), at_atoms[np.abs(at_atoms) < 8])
    scores, weights = map(np.ravel, gauss_panels(edges, 6))
    times = np.minimum(waits.at_score(scores), 1e12 / np.abs(generator).max())
    return floats(
        np.tensordot(weights * normal_density(scores), scipy.linalg.expm(times[:, None, None] * generator), 1)
    )


def claim_rates(environment: Environment, shares: Floats) -> Floats:
    """Per unit of all time, for the shares of time of one closed class. A wait runs on among states with its law."""
    generator, waits = environment.generator, [state.waits for state in environment.states]
    rates = shares / floats([law.mean for law in waits])
    for law in dict.fromkeys(waits):
        own = np.array([other == law for other in waits]) & (shares > 0)
        if (entries := (shares * ~own) @ generator[:, own]).any():
            step = _after_a_wait(law, tuple(map(tuple, generator[np.ix_(own, own)].tolist())))
            rates[own] = np.linalg.solve((np.eye(len(step)) - step).T, entries @ step)
    return rates
