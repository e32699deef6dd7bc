"""The adjustment coefficient: the rate at which ultimate ruin falls with capital."""

import math
from collections.abc import Callable

import numpy as np

from xlrisk.answer import Answer
from xlrisk.errors import Refusal, blame
from xlrisk.models.distributions.base import Distribution
from xlrisk.models.processes.base import Process
from xlrisk.models.processes.environment import Environment, State
from xlrisk.numerics.arrays import EPSILON, floats
from xlrisk.numerics.cache import cached
from xlrisk.numerics.quadrature import integrate
from xlrisk.numerics.roots import solve_scalar
from xlrisk.ruin.arguments import read_process
from xlrisk.ruin.arrivals import Arrivals, Band, periods
from xlrisk.ruin.drift import closed_classes, is_impossible, state_drifts
from xlrisk.ruin.register import Declined

_NO_PROFIT = "there is no net profit, so ruin is certain and no coefficient exists. Raise the premium."
_INSTEAD = "Cap the claims with a layer, or use XR_RUIN."


@cached
def _landmarks(law: Distribution) -> tuple[float, ...]:
    amounts = np.concatenate([[0], law.at_score(np.append(np.arange(-8.0, 8), np.arange(8.0, 38, 2))), law.breaks])
    return tuple(np.unique(np.maximum(amounts, 0)).tolist())


def exponential_excess(band: Band, rate: float) -> float:
    """E[exp(rate X) - 1; X in the band], for a rate below the law's decay. It keeps its digits near a rate of 0."""
    law = band.law
    if law.is_discrete:
        values, masses = law.atoms
        inside = (values > band.above) & (values <= band.up_to)
        return float(masses[inside] @ np.expm1(rate * values[inside]))
    if law.gamma_parts or law.phases:
        if band.is_whole and law.gamma_parts:
            weights, shapes, rates = law.gamma_parts
            return float(weights @ np.expm1(-shapes * np.log1p(-rate / rates)))
        if band.is_whole and law.phases:
            initial, generator = law.phases
            return rate * float(np.linalg.solve(-generator.T - rate * np.eye(initial.size), initial).sum())
        if math.isinf(band.up_to) and rate > law.exponential_decay / 2:
            return exponential_excess(Band(law), rate) - exponential_excess(Band(law, up_to=band.above), rate)
    edges = np.append(_landmarks(law), max(band.above, 0))
    edges = np.append(edges[edges < band.up_to], band.up_to) if math.isfinite(band.up_to) else edges
    return rate * float(integrate(lambda x: np.exp(rate * x + np.log(np.maximum(band.sf(x), 0))), edges, 1e-13)[0])


def _log_transform(law: Distribution, rate: float) -> float:
    """log E[exp(-rate X)], from whichever tail keeps the digits."""
    if (excess := exponential_excess(Band(law), -rate)) > -0.5:
        return math.log1p(excess)
    low = max(law.support[0], 0)
    edges = np.append(floats(_landmarks(law)) - low, np.geomspace(1, 700, 12) / rate).clip(0)
    return float(np.log(rate * integrate(lambda x: np.exp(-rate * x) * law.cdf(low + x), edges, 1e-13)[0])) - rate * low


def _renewal_growth(state: State) -> Callable[[float], float]:
    def growth(rate: float) -> float:
        excess = exponential_excess(Band(state.claims), rate)
        if state.is_poisson:
            return state.rate * excess - state.premium * rate
        return math.log1p(excess) + _log_transform(state.waits, state.premium * rate)

    return growth


def _markov_growth(process: Arrivals) -> Callable[[float], float]:
    def growth(rate: float) -> float:
        excesses = floats([exponential_excess(band, rate) for band in process.bands])
        if not (excesses < 1e200).all():
            return math.inf
        matrix = process.generator + np.tensordot(excesses, process.rates, 1) - rate * np.diag(process.premiums)
        return float(np.linalg.eigvals(matrix).real.max())

    return growth


@cached
def adjustment_coefficient(environment: Environment) -> tuple[float, float]:
    """The rate above 0 at which E[exp(rate * net loss)] neither grows nor decays with time, and its error."""
    if is_impossible(environment):
        raise Refusal("no claim exceeds the premium of any wait, so ruin is impossible and the coefficient infinite.")
    if len(environment.states) == 1:
        state = environment.states[0]
        bands, margin = [Band(state.claims)], state_drifts(environment)[0] / state.premium
        growth = _renewal_growth(state)
    else:
        try:
            process = periods(environment, math.inf).last
        except Declined:
            raise Refusal("with several states it needs phase-type waits. Use exponential or Erlang ones.") from None
        bands, growth = list(process.bands), _markov_growth(process)
        margin = min(group.drift / (group.shares @ process.premiums) for group in closed_classes(process))
    decay = min(band.law.exponential_decay for band in bands)
    if not decay:
        raise Refusal(f"the claims have a heavy tail, so no adjustment coefficient exists. {_INSTEAD}")
    if margin <= 0:
        raise Refusal(_NO_PROFIT)
    with np.errstate(all="ignore"):
        root = _root(growth, min(margin / max(band.law.mean for band in bands), decay / 2), decay)
    for law in (band.law for band in bands if math.isinf(band.law.support[1])):
        end = _landmarks(law)[-1]
        if not (law.gamma_parts or law.phases) and law.sf(end) > math.exp(-25 - root * end):
            raise Refusal(f"the coefficient depends on claims too rare to compute. {_INSTEAD}")
    exact = all(band.law.is_discrete or band.law.gamma_parts or band.law.phases for band in bands)
    return root, root * (8 * EPSILON if exact else 1e-13) / margin


def _root(growth: Callable[[float], float], guess: float, decay: float) -> float:
    low = high = guess
    while not growth(low) < 0:
        low, high = low / 4, low
        if low < 1e-30 * guess:
            raise Refusal("the net profit is lost in rounding. Raise the premium.")
    while growth(high) < 0:
        low, high = high, min(2 * high, (high + decay) / 2)
        if high > decay * (1 - 1e-15) or high > 1e30 * guess:
            raise Refusal(f"Lundberg's equation has no root within the decay of the claims' tail. {_INSTEAD}")
    return solve_scalar(lambda rate: growth(rate) / rate, 0.0, low, high)


def lundberg(process: Process | str) -> Answer[float]:
    """The adjustment coefficient R: ultimate ruin falls as exp(-R * capital)."""
    environment = read_process(process).environment
    with blame("process"):
        if environment.has_dependent_claims:
            raise Refusal("dependent claims have no adjustment coefficient. Drop the dependence, or use XR_RUIN.")
        root, error = adjustment_coefficient(environment)
    answer = Answer(root, "root of Lundberg's equation", error)
    return answer.noting("It is that of the process after its dated change.") if environment.dated else answer
