"""When the expected time or area in red is infinite."""

import math

import numpy as np

from xlrisk.errors import Refusal
from xlrisk.models.claim_dependence.factors import Factors, Frailty
from xlrisk.models.claim_dependence.groups import Grouping, Partition
from xlrisk.models.claim_dependence.mixture import simple_parts
from xlrisk.models.copulas.frank import Frank
from xlrisk.models.copulas.joe import Joe
from xlrisk.models.distributions.base import Distribution
from xlrisk.models.processes.environment import Environment
from xlrisk.ruin.arrivals import closed_sets, reaches
from xlrisk.ruin.drift import lacks_profit
from xlrisk.ruin.register import Declined

MEASURES = ("time in red", "area in red")


def require_moment(claims: Distribution, moment: int, order: int) -> None:
    if moment >= claims.tail_index:
        raise Refusal(
            f"process: the expected {MEASURES[order]} is infinite, as the claims' tail index of {claims.tail_index:g} "
            f"is not above {moment}. Use {'a finite horizon, or ' * (moment > 1)}a lighter tail, or cap the claims."
        )


def no_profit(order: int) -> Refusal:
    return Refusal(
        f"horizon: the expected {MEASURES[order]} is infinite, as the premium does not exceed expected claims in "
        "the long run. Use a finite horizon, or raise the premium."
    )


def too_near() -> Declined:
    return Declined("the premium is too near expected claims. Use a shorter horizon, or raise the premium.")


def stays_high(order: int) -> Refusal:
    return Refusal(
        f"horizon: the expected {MEASURES[order]} is infinite, as the dependence can keep claims above the "
        "premium for ever. Use a finite horizon."
    )


def can_stay_high(part: Grouping | Factors) -> bool:
    """Whether one draw can lift a share of all claims to the top of their law for ever."""
    if isinstance(part, Grouping):
        return not isinstance(part, Partition) or (part.size is None and part.repeat in (None, 1))
    # A frailty that is a count is never below 1.
    return bool(part.count) and not (isinstance(part, Frailty) and part.turned and isinstance(part.copula, Frank | Joe))


def require_finite(environment: Environment, horizon: float, order: int) -> None:
    """Refuses what is infinite whatever the method. A cycle's states may be out of reach, so a method judges those."""
    is_cycle = bool(environment.moves or environment.dated) or not all(
        (environment.initial @ reaches(environment.generator > 0)).tolist()
    )
    if is_cycle and len({state.claims for state in environment.states}) > 1:
        return
    recurrent = np.asarray(closed_sets(environment.generator).any(axis=0))
    for state, recurs in zip(environment.states, recurrent | is_cycle, strict=True):
        if moment := order + (1 + recurs if math.isinf(horizon) else 0):
            require_moment(state.claims, int(moment), order)
        is_unbounded = math.isinf(horizon) and recurs and math.isinf(state.claims.support[1])
        if is_unbounded and any(map(can_stay_high, simple_parts(state.dependence))):
            raise stays_high(order)
    if math.isinf(horizon) and lacks_profit(environment):
        raise no_profit(order)
