"""Expected time and area in red at a capital, by the first method that serves."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from xlrisk.answer import Answer
from xlrisk.errors import Refusal, blame
from xlrisk.models import readers
from xlrisk.models.processes.base import Process
from xlrisk.models.processes.environment import Environment
from xlrisk.numerics.arrays import Floats
from xlrisk.ruin.accuracy import errors_of
from xlrisk.ruin.arguments import over_horizons, read_process
from xlrisk.ruin.asymptotics.limit import Limit, endless_limit, finite_limit
from xlrisk.ruin.drift import is_impossible
from xlrisk.ruin.endless.questions import sample_for_ever
from xlrisk.ruin.rare.estimate import judged, simulate
from xlrisk.ruin.red.counted import sum_over_counts
from xlrisk.ruin.red.finiteness import require_finite
from xlrisk.ruin.red.inversion import invert
from xlrisk.ruin.red.options import RedOptions
from xlrisk.ruin.red.plain import simulate_plainly
from xlrisk.ruin.red.renewal import occupation_of
from xlrisk.ruin.register import Declined, NotMine

_ACCURACY = {"exact": 1e-5, "auto": 1e-3, "lattice": 1e-2}
_NEGLIGIBLE = 1e-100


def _counted(
    environment: Environment, capitals: Floats, horizon: float, order: int, options: RedOptions
) -> Answer[Floats]:
    return sum_over_counts(environment, capitals, horizon, order)


def _inverted(
    environment: Environment, capitals: Floats, horizon: float, order: int, options: RedOptions
) -> Answer[Floats]:
    logs = invert(occupation_of(environment, horizon, order), capitals, order)
    accuracy = _ACCURACY[options.method]
    unsure = ~(logs.errors <= accuracy)
    if (logs.ceilings[unsure] > math.log(_NEGLIGIBLE)).any():
        raise Declined(f"the inversion can't reach a relative accuracy of {accuracy:g} here. Use method=simulation.")
    answer = logs.answer(unsure)
    return answer.noting("A value shown as 0 is too small to resolve; its error bounds it.") if unsure.any() else answer


def _by_rare_events(
    environment: Environment, capitals: Floats, horizon: float, order: int, options: RedOptions
) -> Answer[Floats]:
    if math.isinf(horizon):
        return judged(sample_for_ever(environment, capitals, order, options), capitals, options)
    if not environment.has_dependent_claims and options.method == "simulation":
        raise NotMine("independent claims are simulated plainly. Use method=auto.")
    return simulate(environment, capitals, horizon, "area" if order else "time", options)


def _plainly(
    environment: Environment, capitals: Floats, horizon: float, order: int, options: RedOptions
) -> Answer[Floats]:
    if environment.has_dependent_claims or math.isinf(horizon):
        raise NotMine("it needs independent claims and a finite horizon. Use method=auto.")
    answer = simulate_plainly(environment, capitals, horizon, order, options)
    if not answer.value.all():
        raise Declined(
            f"no simulated path falls below 0 from a capital of {capitals[answer.value == 0][0]:.6g}. "
            "Use a smaller capital, or more scenarios."
        )
    if options.method == "auto" and not (errors_of(answer) < 0.1 * answer.value).all():
        raise Declined(
            "only plain simulation serves it, and too few paths fall below 0 for a standard error under 10%. "
            "Ask for more scenarios, or for method=simulation to see the rough figure."
        )
    if (errors_of(answer) > 0.2 * answer.value).any():
        return answer.noting("Few paths fall below 0, so the true value may be many standard errors higher.")
    return answer


def red_limit(environment: Environment, horizon: float, order: int) -> Limit:
    if math.isfinite(horizon):
        return finite_limit(environment, horizon, order)
    return endless_limit(
        environment, order, lambda far: invert(occupation_of(environment, horizon, order), far, order).values
    )


def _asymptotic(
    environment: Environment, capitals: Floats, horizon: float, order: int, options: RedOptions
) -> Answer[Floats]:
    return red_limit(environment, horizon, order).answer(capitals, math.inf if order else horizon)


_METHODS: dict[str, list[Callable[[Environment, Floats, float, int, RedOptions], Answer[Floats]]]] = {
    "auto": [_counted, _inverted, _by_rare_events, _plainly],
    "exact": [_counted, _inverted],
    "lattice": [_inverted],
    "simulation": [_by_rare_events, _plainly],
    "asymptotic": [_asymptotic],
}


def refusal(method: str, reason: Declined, subject: str = "process") -> Refusal:
    return Refusal(f"{subject}: {reason}" if method == "auto" else f"options: method={method} can't serve: {reason}")


@np.errstate(all="ignore")
def red_curve(
    environment: Environment, capitals: Floats, horizon: float, order: int, options: RedOptions
) -> Answer[Floats]:
    """Time (order 0) or area (order 1) in red at distinct, increasing capitals."""
    if not horizon or is_impossible(environment):
        return Answer(np.zeros(capitals.size), "closed form")
    require_finite(environment, horizon, order)
    reasons: list[Declined] = []
    for method in _METHODS[options.method]:
        try:
            return method(environment, capitals, horizon, order, options)
        except Declined as declined:
            reasons.append(declined)
    raise refusal(options.method, ([reason for reason in reasons if not isinstance(reason, NotMine)] or reasons)[-1])


def _table(process: object, capital: ArrayLike, horizon: ArrayLike, order: int, options: object) -> Answer[Any]:
    environment, settings = read_process(process).environment, RedOptions.read(options)
    with blame("capital"):
        capitals = readers.each(readers.non_negative, capital)
    return over_horizons(lambda own, length: red_curve(environment, own, length, order, settings), capitals, horizon)


def time_in_red(
    process: Process | str, capital: ArrayLike, horizon: ArrayLike, options: RedOptions | str | None = None
) -> Answer[Any]:
    """The expected time for which the surplus is below 0 within the horizon. The process goes on after ruin."""
    return _table(process, capital, horizon, 0, options)


def area_in_red(
    process: Process | str, capital: ArrayLike, horizon: ArrayLike, options: RedOptions | str | None = None
) -> Answer[Any]:
    """The expected integral over time of the deficit within the horizon. The process goes on after ruin."""
    return _table(process, capital, horizon, 1, options)
