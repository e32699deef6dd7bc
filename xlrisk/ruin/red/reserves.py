"""The split of a reserve between lines that minimises their summed areas in red (Biard et al. 2009, section 4).

The slope of a line's area is minus its time in red. So the lines that get a reserve have equal times in red, and the
others have less even with none.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from xlrisk.answer import Answer
from xlrisk.errors import Refusal, blame
from xlrisk.models import readers
from xlrisk.models.model import model_of
from xlrisk.models.processes.base import Process
from xlrisk.models.processes.environment import Environment
from xlrisk.models.processes.regimes import Regimes
from xlrisk.models.processes.surplus import Surplus
from xlrisk.numerics.arrays import Floats, floats
from xlrisk.numerics.cache import cached
from xlrisk.ruin.accuracy import errors_of
from xlrisk.ruin.arguments import read_horizon
from xlrisk.ruin.asymptotics.limit import NOTE, HeavyLimit, LightLimit, Limit
from xlrisk.ruin.drift import is_impossible
from xlrisk.ruin.endless.questions import checked_variants, sample_for_ever
from xlrisk.ruin.rare.estimate import sample
from xlrisk.ruin.red.finiteness import require_finite
from xlrisk.ruin.red.inversion import METHOD, invert
from xlrisk.ruin.red.levelling import Curve, level
from xlrisk.ruin.red.options import MOST_LINES, RedOptions, ReserveOptions
from xlrisk.ruin.red.plain import simulate_plainly
from xlrisk.ruin.red.questions import red_limit, refusal
from xlrisk.ruin.red.renewal import occupation_of
from xlrisk.ruin.register import Declined

_ROUGH_PATHS = 4000
_MARGINS = (
    "Only each line's own process matters to the summed areas: a shared environment acts through each line's "
    "regimes, and a common shock only adds to each line's claim rate."
)


def _shocked(process: Process, rates: tuple[float, ...]) -> Process:
    """A premium stays as it is; a loading covers the shocks' claims too."""
    states = process.states if isinstance(process, Regimes) else (process,)
    if len(rates) not in (1, len(states)):
        raise Refusal(f"it has {len(states)} states, and there are {len(rates)} rates. Give one, or one for each.")
    shocked = []
    for state, rate in zip(states, np.broadcast_to(rates, len(states)).tolist(), strict=True):
        if not (isinstance(state, Surplus) and state.state.is_poisson):
            raise Refusal("shocks add only to the Poisson rate of a surplus or regimes. Put them in the line's text.")
        shocked.append(state.replace(rate=state.rate + rate, waits=None))
    return process.replace(states=shocked) if isinstance(process, Regimes) else shocked[0]


def _environments(processes: object, options: ReserveOptions) -> list[Environment]:
    with blame("processes"):
        lines = list(readers.vector(model_of(Process), MOST_LINES)(processes))
    if options.shock_rate:
        for number in sorted(set(options.shock_lines or range(1, len(lines) + 1))):
            if number > len(lines):
                raise Refusal(f"options: shock_lines names line {number}, and there are {len(lines)}. Drop it.")
            with blame(f"options: shock_rate: line {number}"):
                lines[number - 1] = _shocked(lines[number - 1], options.shock_rate)
    return [line.environment for line in lines]


def _in_logarithms(answer: Answer[Floats]) -> Answer[Floats]:
    return replace(answer, value=np.log(answer.value), error=answer.errors / answer.value)


def _true_curve(environment: Environment, horizon: float, options: RedOptions) -> Curve:
    def simulated(capitals: Floats, is_rough: bool) -> Answer[Floats]:
        paths = options.scenarios or (_ROUGH_PATHS if is_rough else None)
        try:
            answer = sample(environment, capitals, horizon, "time", paths, options.seed)
        except Declined:
            if environment.has_dependent_claims:
                raise
            answer = simulate_plainly(environment, capitals, horizon, 0, options)
        return _in_logarithms(answer)

    def inverted(capitals: Floats, is_rough: bool) -> Answer[Floats]:
        logs = invert(occupation, capitals, 0, least=-math.inf, effort=0.05 if is_rough else 1)
        return Answer(logs.values, METHOD, logs.errors)

    if options.method != "simulation":
        try:
            occupation_of(environment, horizon, 1)  # refuses an infinite area
            occupation = occupation_of(environment, horizon, 0)
            return inverted
        except Declined:
            if options.method != "auto":
                raise
    if math.isfinite(horizon):
        return simulated
    checked_variants(environment, 1, options.seed)  # refuses an infinite area
    return lambda capitals, is_rough: _in_logarithms(sample_for_ever(environment, capitals, 0, options))


def _limit_curve(limit: Limit) -> Curve:
    falling = replace(limit, by_karamata=False) if isinstance(limit, HeavyLimit) else limit
    return lambda capitals, is_rough: Answer(falling.logs(capitals), limit.method)


def _indices(limits: Sequence[Limit]) -> Floats:
    return floats([limit.index if isinstance(limit, HeavyLimit) else math.inf for limit in limits])


def _power_shares(limits: Sequence[Limit], copies: Floats, capital: float) -> Floats:
    """Theorems 4.2 and 4.5: the lighter lines match the time in red that the heaviest would have with it all."""
    indices = _indices(limits)
    heaviest = np.isclose(indices, indices.min(), rtol=1e-12)
    logs = floats([limit.logs(floats([capital]))[0] for limit in limits])
    common = indices.min() * np.logaddexp.reduce((logs / indices + np.log(copies))[heaviest])
    shares = np.exp((logs - common) / indices)
    if not (rest := 1 - shares[~heaviest] @ copies[~heaviest]) > 0:
        raise Declined("the capital is so small that the limit gives it all to the lighter lines. Use method=auto.")
    return np.where(heaviest, rest * shares, shares)


def _limiting_shares(limits: Sequence[Limit], copies: Floats) -> Floats:
    indices = _indices(limits)
    if math.isfinite(indices.min()):
        heaviest = np.flatnonzero(np.isclose(indices, indices.min(), rtol=1e-12))
        chosen = [limit for place, limit in enumerate(limits) if place in heaviest and isinstance(limit, HeavyLimit)]
        far = max(
            float(law.locate(1, 10.0 ** -min(200, 40 * law.tail_index))) for one in chosen for _, law in one.terms
        )
        shares = np.zeros(len(limits))
        shares[heaviest] = _power_shares(chosen, copies[heaviest], far)
    elif (heavy := floats([isinstance(limit, HeavyLimit) for limit in limits])).sum() > 1:
        raise Declined("no limiting shares are known for several subexponential lines. Give a finite capital.")
    else:
        shares = heavy if heavy.any() else floats([1 / limit.rate for limit in limits if isinstance(limit, LightLimit)])
    return shares / (shares @ copies)


def _in_the_limit(limits: Sequence[Limit], copies: Floats, capital: float) -> Answer[Floats]:
    if math.isinf(capital):
        note = "These are shares of the capital in the limit. With heavy tails they are approached slowly."
        return Answer(_limiting_shares(limits, copies), "limit as the capital grows without bound", notes=(note,))
    if np.isfinite(_indices(limits)).all():
        reserves = capital * _power_shares(limits, copies, capital)
    else:
        reserves = level([_limit_curve(limit) for limit in limits], copies, capital).value
    return Answer(reserves, "; ".join(dict.fromkeys(limit.method for limit in limits)), None, notes=(NOTE,))


@cached
@np.errstate(all="ignore")
def _allocate(lines: tuple[Environment, ...], capital: float, horizon: float, options: RedOptions) -> Answer[Floats]:
    kinds = [line for line in dict.fromkeys(lines) if not is_impossible(line)]
    if not kinds:
        raise Refusal("processes: no line can fall below 0, so every split is as good. Check claims and premiums.")
    copies, is_limit = floats([lines.count(kind) for kind in kinds]), options.method == "asymptotic"
    limits, curves = [], []
    for kind in kinds:
        try:
            require_finite(kind, horizon, 1)
            if is_limit or math.isinf(capital):
                limits.append(red_limit(kind, horizon, 0))
            else:
                curves.append(_true_curve(kind, horizon, options))
        except Refusal as reason:
            raise _of_line(lines.index(kind), reason) from None
    if not capital or (len(kinds) == 1 and math.isfinite(capital)):
        answer = Answer(np.full(len(kinds), capital / copies.sum()), "closed form")
    else:
        answer = _in_the_limit(limits, copies, capital) if limits else level(curves, copies, capital)
    places = [kinds.index(line) if line in kinds else -1 for line in lines]
    errors = None if answer.error is None else np.append(errors_of(answer), 0)[places]
    return replace(answer, value=np.append(answer.value, 0)[places], error=errors).noting(_MARGINS)


def _of_line(place: int, reason: Refusal) -> Refusal:
    subject, _, cause = str(reason).partition(": ")
    if isinstance(reason, Declined):
        return Declined(f"line {place + 1}: {reason}")
    return Refusal(f"{'processes' if subject == 'process' else subject}: line {place + 1}: {cause}")


def allocate_reserve(
    processes: Sequence[Process | str],
    capital: float | str,
    horizon: float | str,
    options: ReserveOptions | str | None = None,
) -> Answer[Floats]:
    """The reserves, one for each line, that add up to the capital and minimise the summed areas in red.

    A capital of "inf" gives the limiting shares.
    """
    settings = ReserveOptions.read(options)
    lines = _environments(processes, settings)
    with blame("capital"):
        total = readers.non_negative_or_infinity(capital)
        if math.isinf(total) and settings.method not in ("auto", "asymptotic"):
            raise Refusal(f'"inf" asks for a limit, which method={settings.method} can\'t give. Drop the method.')
    with blame("horizon"):
        if not (length := read_horizon(horizon)):
            raise Refusal('over no time every split is as good. Give a length of time above 0, or "inf".')
    try:
        return _allocate(tuple(lines), total, length, settings)
    except Declined as reason:
        raise refusal(settings.method, reason, "processes") from None
