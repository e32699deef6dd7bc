"""When the claims of many paths fall, and in which states. Claims are listed in order of path, then time."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from xlrisk.models.distributions.base import Distribution
from xlrisk.numerics.arrays import Floats, Integers, floats
from xlrisk.ruin.rare.dice import Dice, Entries
from xlrisk.ruin.register import Declined

_MOST_CLAIMS = 2**21
_MOST_HAZARD = 600


class Timeline(NamedTuple):
    """`earned` is the premium up to each claim, and `total` that of each path up to its horizon."""

    paths: Integers
    states: Integers
    earned: Floats
    total: Floats


class _Stays(NamedTuple):
    """In order of path, then time. Each `starts` at some premium earned; `total` is the premium of each whole path."""

    paths: Integers
    states: Integers
    lengths: Floats
    starts: Floats
    premiums: Floats
    total: Floats


def _change_rates(dice: Dice) -> tuple[Floats, Integers]:
    """For each part and state, the running sum of the rates of change to each state; and the clock of each change."""
    states, (sources, targets) = len(dice.layout.states), dice.layout.changes.T
    rates = np.zeros((dice.proposal.shares.size, states, states))
    rates[:, sources, targets] = dice.layout.rates[states:] * dice.proposal.speeds[:, states:]
    clocks = np.zeros((states, states), np.intp)
    clocks[sources, targets] = states + np.arange(sources.size)
    return np.cumsum(rates, axis=2), clocks


def _stays(dice: Dice, horizons: Floats) -> _Stays:
    layout, generator = dice.layout, dice.generator
    premiums = floats([state.premium for state in layout.states])
    paths, state, left, earned = np.arange(dice.count), dice.choose(layout.initial), horizons, np.zeros(dice.count)
    if not layout.changes.size:
        return _Stays(paths, state, horizons, earned, premiums[state], premiums[state] * horizons)
    cumulative, clocks = _change_rates(dice)
    stays, changes = [], []
    while paths.size:
        chances = cumulative[dice.parts[paths], state]
        lengths = np.fmin(generator.standard_exponential(paths.size) / chances[:, -1], left)
        stays.append((paths, state, lengths, earned[paths]))
        earned[paths] += premiums[state] * lengths
        going = lengths < left
        paths, source, left, chances = paths[going], state[going], (left - lengths)[going], chances[going]
        state = (chances <= generator.random((paths.size, 1)) * chances[:, -1:]).sum(axis=1)
        changes.append((paths, clocks[source, state], earned[paths]))
    dice.events.append(Entries(*map(np.concatenate, zip(*changes, strict=True))))
    paths, state, lengths, starts = map(np.concatenate, zip(*stays, strict=True))
    order = np.argsort(paths, kind="stable")
    return _Stays(paths[order], state[order], lengths[order], starts[order], premiums[state[order]], earned)


class Crowded(Declined):
    """A batch of paths has too many claims to hold."""


def _require_room(claims: float) -> None:
    if claims > _MOST_CLAIMS:
        raise Crowded("the event needs more claims on a path than can be simulated. Use a smaller capital.")


def _expose(dice: Dice, stays: _Stays, clocks: Integers, sources: Integers) -> None:
    """Notes the exposure of some clocks, which run steadily while the path is in their source states."""
    own, places = np.nonzero(stays.states[:, None] == sources)
    amounts, spans = dice.layout.rates[clocks[places]] * stays.lengths[own], stays.premiums * stays.lengths
    dice.exposure.append(Entries(stays.paths[own], clocks[places], stays.starts[own], amounts, spans[own]))


def _poisson(dice: Dice, stays: _Stays) -> Timeline:
    layout, (paths, states, lengths, starts, premiums, total) = dice.layout, stays
    spans = premiums * lengths
    _expose(dice, stays, *[np.arange(len(layout.states))] * 2)
    means = layout.rates[states] * dice.proposal.speeds[dice.parts[paths], states] * lengths
    _require_room(means.sum())
    counts = dice.generator.poisson(means)
    # Sorted uniform times are the running sums of exponential gaps, over their total with one gap more.
    sums = np.append(0, np.cumsum(dice.generator.standard_exponential(counts.sum())))
    ends = np.cumsum(counts)
    before = sums[ends - counts]
    scales = spans / (sums[ends] - before + dice.generator.standard_exponential(counts.size))
    earned = (sums[1:] - before.repeat(counts)) * scales.repeat(counts) + starts.repeat(counts)
    return Timeline(paths.repeat(counts), states.repeat(counts), earned, total)


def _by_law(
    laws: list[Distribution], kinds: Integers, compute: Callable[[Distribution, Floats], Floats], values: Floats
) -> Floats:
    result = np.empty(values.shape)
    for kind, law in enumerate(laws):
        if (own := np.flatnonzero(kinds == kind)).size:
            result[own] = compute(law, values[own])
    return result


def _wait_at(law: Distribution, hazards: Floats) -> Floats:
    return np.maximum(law.draw(-scipy.special.ndtri_exp(-np.minimum(hazards, _MOST_HAZARD))), 0)


def _hazard_at(law: Distribution, ages: Floats) -> Floats:
    return -np.log(np.maximum(law.sf(ages), 1e-300))


def _renewal(dice: Dice, stays: _Stays) -> Timeline:
    """A speed multiplies the hazard rate of the waits. A wait runs on through a change to a state with the same waits.

    Each path draws a block of waits for its stay `now`. Its `last` claim is timed from the start of that stay, and its
    present wait has `spent` some of its hazard in earlier ones.
    """
    layout = dice.layout
    laws = list(dict.fromkeys(state.waits for state in layout.states))
    kinds = np.array([laws.index(state.waits) for state in layout.states])[stays.states]
    speeds = dice.proposal.speeds[dice.parts[stays.paths], stays.states]
    has_next = np.append(stays.paths[1:] == stays.paths[:-1], False)
    runs_on = has_next & (kinds == np.roll(kinds, -1))
    # A claim that is due exactly at the horizon counts, whatever the rounding.
    lengths = stays.lengths * (1 + 1e-12)
    block = 2 + int(np.mean(lengths * layout.rates[stays.states]) / 2)
    now, (last, spent), found, claims = np.flatnonzero(~np.roll(has_next, 1)), np.zeros((2, dice.count)), [], 0
    while now.size:
        _require_room(claims + now.size * block)
        fresh = dice.generator.standard_exponential((now.size, block)) / speeds[now, None]
        hazards = np.column_stack([fresh[:, 0] + spent, fresh[:, 1:]])
        times = np.maximum(last[:, None] + np.cumsum(_by_law(laws, kinds[now], _wait_at, hazards), axis=1), 0)
        counts = (inside := times <= lengths[now, None]).sum(axis=1)
        found.append((now.repeat(counts), times[inside], fresh[inside]))
        claims += int(counts.sum())
        last, spent = np.where(counts, times[np.arange(now.size), counts - 1], last), np.where(counts, 0, spent)
        ended = now[is_over := counts < block]
        ages = lengths[ended] - last[is_over]
        unfinished = _by_law(laws, kinds[ended], _hazard_at, ages)
        dates = stays.starts[ended] + stays.premiums[ended] * lengths[ended]
        dice.exposure.append(Entries(stays.paths[ended], stays.states[ended], dates, unfinished - spent[is_over]))
        last[is_over], spent[is_over] = -ages * runs_on[ended], unfinished * runs_on[ended]
        going, block = ~is_over | has_next[now], 2 + int(1.5 * counts.mean())
        now, last, spent = (now + is_over)[going], last[going], spent[going]
    own, times, hazards = map(np.concatenate, zip(*found, strict=True))
    order = np.argsort(own, kind="stable")
    own = own[order]
    paths, states, earned = stays.paths[own], stays.states[own], stays.starts[own] + stays.premiums[own] * times[order]
    dice.exposure.append(Entries(paths, states, earned, hazards[order]))
    return Timeline(paths, states, earned, stays.total)


def draw_timeline(dice: Dice, horizons: Floats) -> Timeline:
    layout, stays = dice.layout, _stays(dice, horizons)
    _expose(dice, stays, np.arange(len(layout.states), layout.clocks), layout.changes[:, 0])
    timeline = (_poisson if all(state.is_poisson for state in layout.states) else _renewal)(dice, stays)
    dice.events.append(Entries(timeline.paths, timeline.states, timeline.earned))
    return timeline
