"""Where a process ends up, and what it earns there."""

import math
from typing import NamedTuple

import numpy as np

from xlrisk.models.processes.environment import Environment
from xlrisk.numerics.arrays import Floats, floats
from xlrisk.ruin.arrivals import Arrivals, closed_sets, periods, reaches
from xlrisk.ruin.regime_rates import claim_rates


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


def regime_flows(environment: Environment) -> tuple[Floats, Floats]:
    """For each class in which regimes can end up, its premium and a row of its states' claims, per unit of time."""
    generator, premiums, rates = environment.generator, [], []
    reached = (floats(environment.initial) > 0) @ reaches(generator > 0)
    for members in closed_sets(generator):
        if reached[members].any():
            shares = np.zeros(members.size)
            shares[members] = stationary(generator[np.ix_(members, members)])
            premiums.append(shares @ [state.premium for state in environment.states])
            rates.append(claim_rates(environment, shares))
    return floats(premiums), floats(rates)


def _has_phases(environment: Environment) -> bool:
    return all(state.waits.phases for state in environment.states)


def _is_cycle(environment: Environment) -> bool:
    return bool(environment.moves or environment.dated)


def _final_drifts(environment: Environment) -> list[float]:
    if _has_phases(environment) or _is_cycle(environment):
        return [group.drift for group in closed_classes(periods(environment, math.inf).last)]
    premiums, rates = regime_flows(environment)
    means = floats([one.claims.mean if one.claims.tail_index > 1 else math.inf for one in environment.states])
    return [
        net_drift(premium, float(row[row > 0] @ means[row > 0])) for premium, row in zip(premiums, rates, strict=True)
    ]


def least_drift(environment: Environment) -> float:
    """Of the classes in which the process can end up. A cycle needs phase-type waits."""
    if len(environment.states) == 1:
        return float(state_drifts(environment)[0])
    return min(_final_drifts(environment))


def is_impossible(environment: Environment) -> bool:
    """Whether every wait earns more premium than any claim costs."""
    states = environment.states
    earned = min(state.premium for state in states) * min(state.waits.support[0] for state in states)
    return max(state.claims.support[1] for state in states) <= earned


def lacks_profit(environment: Environment) -> bool:
    """Whether the process surely ends up with no net profit."""
    if _has_phases(environment) or not _is_cycle(environment):
        return max(_final_drifts(environment)) <= 0
    same_claims = len({(state.waits, state.claims) for state in environment.states}) == 1
    return same_claims and bool((state_drifts(environment) <= 0).all())
