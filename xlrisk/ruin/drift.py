"""Where a process ends up, and what it earns there."""

import math
from typing import NamedTuple

import numpy as np

from xlrisk.models.processes.environment import Environment
from xlrisk.numerics.arrays import Floats, floats
from xlrisk.ruin.arrivals import Arrivals, closed_sets, periods


class ClosedClass(NamedTuple):
    """Phases that are never left: the long-run share of time in each, and premium less claims per unit of time."""

    shares: Floats
    drift: float


def net_drift(premium: float, claims: float) -> float:
    """Premium less claims, or 0 if rounding alone parts them."""
    return 0.0 if math.isclose(premium, claims, rel_tol=1e-14) else premium - claims


def stationary(generator: Floats) -> Floats:
    """By the elimination of Grassmann, Taksar and Heyman, which never subtracts."""
    rates = generator.copy()
    for last in range(len(rates) - 1, 0, -1):
        rates[:last, last] /= rates[last, :last].sum()
        rates[:last, :last] += np.outer(rates[:last, last], rates[last, :last])
    shares = np.ones(len(rates))
    for place in range(1, len(rates)):
        shares[place] = shares[:place] @ rates[:place, place]
    return shares / shares.sum()


def closed_classes(process: Arrivals) -> list[ClosedClass]:
    classes = []
    for members in closed_sets(process.generator):
        shares = np.zeros(process.size)
        shares[members] = stationary(process.generator[np.ix_(members, members)])
        frequencies = process.rates.sum(axis=2) @ shares
        claims = sum(rate * band.mean for rate, band in zip(frequencies, process.bands, strict=True) if rate)
        classes.append(ClosedClass(shares, net_drift(float(shares @ process.premiums), float(claims))))
    return classes


def state_drifts(environment: Environment) -> Floats:
    """Premium less claims per unit of time, were each state never left."""
    return floats(
        [
            net_drift(state.premium, state.rate * state.claims.mean) if state.claims.tail_index > 1 else -math.inf
            for state in environment.states
        ]
    )


def least_drift(environment: Environment) -> float:
    """Of the classes in which the process can end up. Several states need phase-type waits."""
    if len(environment.states) == 1:
        return float(state_drifts(environment)[0])
    return min(group.drift for group in closed_classes(periods(environment, math.inf).last))


def is_impossible(environment: Environment) -> bool:
    """Whether every wait earns more premium than any claim costs."""
    states = environment.states
    earned = min(state.premium for state in states) * min(state.waits.support[0] for state in states)
    return max(state.claims.support[1] for state in states) <= earned


def lacks_profit(environment: Environment) -> bool:
    """Whether the process surely ends up with no net profit."""
    if all(state.waits.phases for state in environment.states):
        return all(group.drift <= 0 for group in closed_classes(periods(environment, math.inf).last))
    same_claims = len({(state.waits, state.claims) for state in environment.states}) == 1
    return same_claims and bool((state_drifts(environment) <= 0).all())
