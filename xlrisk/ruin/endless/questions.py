"""The whole answer with no horizon: the checks that it is finite, and the sum over variants."""

import math
from functools import partial

import numpy as np

from xlrisk.answer import Answer, gather
from xlrisk.errors import Refusal
from xlrisk.models.options import SamplingOptions
from xlrisk.models.processes.environment import Environment
from xlrisk.numerics.arrays import Floats, floats
from xlrisk.numerics.cache import cached
from xlrisk.numerics.deadline import paced
from xlrisk.ruin.accuracy import require_few_capitals
from xlrisk.ruin.drift import is_impossible, lacks_profit, least_drift
from xlrisk.ruin.endless.averaging import averaged, pool_mean
from xlrisk.ruin.endless.chain import Chain
from xlrisk.ruin.endless.joined import joined
from xlrisk.ruin.endless.levels import RUIN
from xlrisk.ruin.endless.plan import least_gain
from xlrisk.ruin.endless.pool import Pool
from xlrisk.ruin.endless.rough import RoughRuns
from xlrisk.ruin.endless.solving import solved
from xlrisk.ruin.endless.variants import Variant, variants
from xlrisk.ruin.red.finiteness import no_profit, require_moment, stays_high
from xlrisk.ruin.register import Declined

_TAIL_MARGIN = 1.04  # nearer the moment that is needed, the answer rests on claims too large for a number


def _require_moments(environment: Environment, order: int) -> None:
    chain = Chain(environment)
    visited = chain.late | (chain.early & (environment.dated is None or environment.dated.time > 0))
    needs = [
        (environment.states[state].claims, order + 1 + int(chain.recurs[state])) for state in np.flatnonzero(visited)
    ]
    for claims, moment in needs if order != RUIN else ():
        require_moment(claims, moment, order)
    for claims, moment in needs:
        if claims.tail_index < _TAIL_MARGIN * moment:
            raise Declined(
                f"with no horizon, a tail index below {_TAIL_MARGIN * moment:g} can't be simulated. "
                "Cap the claims with a layer, or give a horizon."
            )


def _least_drift(environment: Environment, seed: int) -> float:
    """Only its sign is meant. It is 0 if a simulation can't tell."""
    try:
        return least_drift(environment)
    except Declined:
        return least_gain(environment, seed)


def _require_profit(variant: Variant, order: int, seed: int) -> None:
    if (worst := variant.at_worst()) is None:
        if _least_drift(variant.rest, seed) < 0:
            raise no_profit(order)
    elif (drift := _least_drift(worst, seed)) < 0:
        raise stays_high(order)
    elif not drift:
        raise Declined("the dependence can keep claims at the premium for ever. Raise the premium, or give a horizon.")


def checked_variants(environment: Environment, order: int, seed: int) -> list[Variant]:
    """Refuses an infinite time or area, and declines what is too close to being so."""
    _require_moments(environment, order)
    parts = variants(environment)
    for variant in parts if order != RUIN else ():
        _require_profit(variant, order, seed)
    return parts


def _of_variant(
    parts: list[Variant], number: int, capitals: Floats, order: int, options: SamplingOptions
) -> Answer[Floats]:
    def given(environment: Environment, slack: Floats, call: int) -> Answer[Floats]:
        rough = partial(runs.answer, environment, slack, (options.seed, number, call))
        return solved(environment, capitals, order, slack, rough)

    variant, share, runs = parts[number], max(1 / len(parts), 0.2), RoughRuns(capitals, order, options.scenarios)
    if variant.shared:
        return averaged(variant, given, capitals.size, order == RUIN, options, number, share)
    simulated = partial(joined, variant.rest, capitals, order, options, number, share)
    return solved(variant.rest, capitals, order, 0 * capitals, simulated)


@cached
@np.errstate(all="ignore")
def _sample(
    environment: Environment, amounts: tuple[float, ...], order: int, options: SamplingOptions
) -> Answer[Floats]:
    capitals, parts = floats(amounts), checked_variants(environment, order, options.seed)
    if not environment.has_dependent_claims:
        return joined(environment, capitals, order, options, 0)
    answers = [
        _of_variant(parts, number, capitals, order, options)
        for number in paced(range(len(parts)), "combinations of dependence")
    ]
    weights = floats([variant.weight for variant in parts])
    whole = gather([answer.restated(0.0, error=0.0) for answer in answers], (len(answers),))
    values = np.minimum(weights @ [answer.value for answer in answers], 1 if order == RUIN else math.inf)
    errors = np.linalg.norm(weights[:, None] * [answer.errors for answer in answers], axis=0)
    return whole.restated(values, error=errors)


def sample_for_ever(environment: Environment, capitals: Floats, order: int, options: SamplingOptions) -> Answer[Floats]:
    """Ruin, time or area at increasing capitals, with the estimates as they come."""
    if is_impossible(environment):
        return Answer(np.zeros(capitals.size), "closed form")
    require_few_capitals(capitals)
    settings = SamplingOptions(scenarios=options.scenarios, seed=options.seed)
    return _sample(environment, tuple(capitals.tolist()), order, settings)


def _doomed_share(variant: Variant, seed: tuple[int, ...]) -> float:
    if not variant.shared:
        return float(lacks_profit(variant.rest))
    return float(pool_mean(Pool(variant), lambda traits: floats(traits.margins <= 0), 2**16, seed)[0][0])


@np.errstate(all="ignore")
def require_attainable(environment: Environment, probability: float, seed: int) -> None:
    """Refuses a probability of ultimate ruin that is below the chance of ending up with no net profit."""
    if is_impossible(environment):
        return
    parts = enumerate(variants(environment))
    least = sum(variant.weight * _doomed_share(variant, (seed, number)) for number, variant in parts)
    if probability <= least:
        raise Refusal(
            f"probability: claims stay above the premium for ever with a probability of {least:.2g}, so no capital "
            "brings ultimate ruin that low. Raise the premium or the probability, or give a horizon."
        )
