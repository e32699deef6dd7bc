"""The forms that the limits take, and their constants.

`order` is -1 for the probability of ruin, 0 for the time in red and 1 for the area.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from xlrisk.answer import Answer
from xlrisk.errors import Refusal
from xlrisk.models.claim_dependence.mixture import simple_parts
from xlrisk.models.distributions.base import Distribution
from xlrisk.models.processes.environment import Environment
from xlrisk.numerics.arrays import Floats, floats
from xlrisk.numerics.cache import cached
from xlrisk.ruin.adjustment import adjustment_coefficient, exponential_excess
from xlrisk.ruin.arrivals import Band, periods
from xlrisk.ruin.asymptotics.counts import count_law, expected_count
from xlrisk.ruin.asymptotics.sums import is_tail_independent, tail_ratios
from xlrisk.ruin.drift import closed_classes, state_drifts
from xlrisk.ruin.register import Declined

NOTE = "This is a limit for large capital, and may be far from the value at this one. Compare it with method=auto."
_NO_PROFIT = "the limit needs a net profit. Raise the premium, or use method=auto."


class Limit:
    """A function of the capital whose ratio to the true one tends to 1."""

    method: str

    def logs(self, capitals: Floats) -> Floats:
        raise NotImplementedError

    def answer(self, capitals: Floats, most: float) -> Answer[Floats]:
        """Declines a capital at which the formula passes the most that is possible."""
        values = np.exp(self.logs(capitals))
        if (values > most).any():
            raise Declined(
                f"at a capital of {capitals[values > most][-1]:.6g} the limit gives {values[values > most][-1]:.3g}, "
                f"and at most {most:g} is possible. Use a larger capital, or method=auto."
            )
        return Answer(values, self.method, None, notes=(NOTE,))


@dataclass(frozen=True)
class LightLimit(Limit):
    constant: float
    rate: float
    method = "asymptotic for light tails (Cramer and Lundberg)"

    def logs(self, capitals: Floats) -> Floats:
        return math.log(self.constant) - self.rate * capitals


@dataclass(frozen=True)
class HeavyLimit(Limit):
    """A weighted sum of survival functions at the capital plus `shift`, each integrated `integrals` times.

    With `by_karamata`, the integrals of a regularly varying tail are replaced by their own limits.
    """

    terms: tuple[tuple[float, Distribution], ...]
    integrals: int
    shift: float = 0.0
    by_karamata: bool = True

    @property
    def index(self) -> float:
        """The limit falls as the capital to minus this power; infinite if faster than any."""
        return self.terms[0][1].tail_index - self.integrals

    @property
    def method(self) -> str:  # type: ignore[override]
        return f"asymptotic for {'regularly varying' if math.isfinite(self.index) else 'subexponential'} tails"

    def _tail(self, law: Distribution, amounts: Floats) -> Floats:
        if not self.integrals:
            return law.sf(amounts)
        if self.by_karamata and math.isfinite(self.index):
            if not amounts.all():
                raise Declined("the limit means nothing at a capital of 0. Use a larger capital, or method=auto.")
            return law.sf(amounts) * amounts**self.integrals / np.prod(self.index + np.arange(self.integrals))
        if self.integrals == 1:
            return law.stop_loss(amounts)
        moments = [law.layer_moment(amount, math.inf, self.integrals) for amount in amounts.tolist()]
        return floats(moments) / math.factorial(self.integrals)

    def logs(self, capitals: Floats) -> Floats:
        return np.log(sum(weight * self._tail(law, capitals + self.shift) for weight, law in self.terms))


def _heaviest(terms: list[tuple[float, Distribution]]) -> tuple[tuple[float, Distribution], ...]:
    heavy = [(weight, law) for weight, law in terms if weight > 0 and not law.exponential_decay]
    index = min((law.tail_index for _, law in heavy), default=math.inf)
    return tuple((weight, law) for weight, law in heavy if math.isclose(law.tail_index, index, rel_tol=1e-12))


def _state_weight(environment: Environment, place: int, horizon: float, summed: bool) -> float:
    """E[q(N)] for the number N of claims in a state."""
    state = environment.states[place]
    parts = simple_parts(state.dependence)
    if all(map(is_tail_independent, parts)):
        return expected_count(environment, place, horizon, summed)
    law = count_law(environment, place, horizon, summed)
    counts = np.flatnonzero(law[1:]) + 1
    if not counts.size:
        return 0.0
    bounds = np.log(law[counts]) + np.multiply.outer([1, state.claims.tail_index], np.log(counts))
    counts = counts[(bounds > bounds.max(axis=1, keepdims=True) - 40).any(axis=0)]
    ratios = sum(share * tail_ratios(part, floats(counts), state.claims.tail_index) for part, share in parts.items())
    return float(law[counts] @ ratios)


@cached
def finite_limit(environment: Environment, horizon: float, order: int) -> HeavyLimit:
    """One huge claim, or group of them, at any time up to the horizon."""
    states = environment.states
    met = [place for place in range(len(states)) if expected_count(environment, place, horizon, False) > 0]
    laws = [law for _, law in _heaviest([(1.0, states[place].claims) for place in met])]
    if not laws or math.isinf(laws[0].tail_index):
        if order < 0 or environment.has_dependent_claims:
            raise Declined("the limit needs claims with a regularly varying tail, such as pareto. Use method=auto.")
        if not laws:
            raise Declined('for light tails a limit is known only with no horizon. Give "inf", or use method=auto.')
    heaviest = [place for place in met if states[place].claims in laws]
    terms = [(_state_weight(environment, place, horizon, order >= 0), states[place].claims) for place in heaviest]
    shift = states[0].premium * horizon if order < 0 and len(states) == 1 else 0.0
    return HeavyLimit(tuple(terms), max(order, 0), shift)


def _long_run(environment: Environment) -> tuple[Floats, float]:
    """Each state's claims per unit of time, and the net profit."""
    if len(environment.states) == 1:
        return floats([environment.states[0].rate]), float(state_drifts(environment)[0])
    process = periods(environment, math.inf).last
    group, *others = closed_classes(process)
    if others:
        raise Declined("the limit needs states that all lead to the same long run. Use method=auto.")
    rates = floats([band.mass for band in process.bands]) @ process.rates.sum(axis=2)
    return floats(np.bincount(process.states, group.shares * rates, len(environment.states))), group.drift


def _light_limit(environment: Environment, order: int, true_logs: Callable[[Floats], Floats]) -> LightLimit:
    try:
        rate = adjustment_coefficient(environment)[0]
    except Refusal as refusal:
        raise Declined(str(refusal)) from None
    state = environment.states[0]
    if len(environment.states) == 1 and state.is_poisson:
        step = 1e-3 * min(rate, state.claims.exponential_decay - rate)
        excesses = [exponential_excess(Band(state.claims), rate + step * place) for place in (-2, -1, 1, 2)]
        slope = state.rate * float(np.dot([1, -8, 8, -1], excesses)) / (12 * step) - state.premium
        return LightLimit((rate ** -(order + 1) if order >= 0 else float(state_drifts(environment)[0])) / slope, rate)
    capitals = floats([20, 30]) / rate
    near, far = true_logs(capitals) + rate * capitals
    if not abs(far - near) < 1e-4:
        raise Declined("the value does not settle to a multiple of exp(-R * capital). Use method=auto.")
    return LightLimit(math.exp(far), rate)


def endless_limit(environment: Environment, order: int, true_logs: Callable[[Floats], Floats]) -> Limit:
    """With no horizon. `true_logs` gives the constant for light tails where no formula does."""
    if environment.has_dependent_claims:
        raise Declined("with dependent claims a limit is known only for a finite horizon. Give one.")
    laws = [state.claims for state in environment.states]
    rates, drift = _long_run(environment)
    if not drift > 0:
        raise Declined(_NO_PROFIT)
    if all(law.exponential_decay for law in laws):
        return _light_limit(environment, order, true_logs)
    terms = _heaviest([(rate / drift ** min(order + 2, 2), law) for rate, law in zip(rates, laws, strict=True)])
    lasting = [law for _, law in terms]
    index = min((law.tail_index for law in lasting), default=math.inf)
    # A state that is left for good has few claims, so its tail is integrated once less.
    passing = [law for rate, law in zip(rates, laws, strict=True) if not (rate or law.exponential_decay)]
    if any(law not in lasting and law.tail_index <= index - 1 for law in passing):
        raise Declined("the limit needs the heaviest claims in a state that recurs. Use method=auto.")
    return HeavyLimit(terms, order + 2, by_karamata=order >= 0)
