"""When the claims of many paths fall, and in which states. Claims are listed in order of path, then time."""

from typing import NamedTuple

import numpy as np
import scipy

from xlrisk.numerics.arrays import Floats, Integers, floats
from xlrisk.ruin.rare.dice import Dice, Entries
from xlrisk.ruin.register import Declined

_MOST_CLAIMS = 2**21


class Timeline(NamedTuple):
    """`earned` is the premium up to each claim, and `total` that of each path up to its horizon."""

    paths: Integers
    states: Integers
    earned: Floats
    total: Floats


def _change_rates(dice: Dice) -> tuple[Floats, Integers]:
    """For each part and state, the running sum of the rates of change to each state; and the clock of each change."""
    states, (sources, targets) = len(dice.layout.states), dice.layout.changes.T
    rates = np.zeros((dice.proposal.shares.size, states, states))
    rates[:, sources, targets] = dice.layout.rates[states:] * dice.proposal.speeds[:, states:]
    clocks = np.zeros((states, states), np.intp)
    clocks[sources, targets] = states + np.arange(sources.size)
    return np.cumsum(rates, axis=2), clocks


def _stays(dice: Dice, horizons: Floats) -> tuple[Integers, Integers, Floats, Floats, Floats]:
    """The path, state, length and premium at the start of each stay in a state; and each path's whole premium."""
    layout, generator = dice.layout, dice.generator
    premiums = floats([state.premium for state in layout.states])
    paths, state, left, earned = np.arange(dice.count), dice.choose(layout.initial), horizons, np.zeros(dice.count)
    if not layout.changes.size:
        return paths, state, horizons, earned, premiums[state] * horizons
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
    return paths[order], state[order], lengths[order], starts[order], earned


class Crowded(Declined):
    """A batch of paths has too many claims to hold."""


def _require_room(claims: float) -> None:
    if claims > _MOST_CLAIMS:
        raise Crowded("the event needs more claims on a path than can be simulated. Use a smaller capital.")


def _poisson(dice: Dice, horizons: Floats) -> Timeline:
    layout = dice.layout
    paths, states, lengths, starts, total = _stays(dice, horizons)
    spans = floats([state.premium for state in layout.states])[states] * lengths
    own, clocks = np.nonzero(states[:, None] == np.append(np.arange(len(layout.states)), layout.changes[:, 0]))
    dice.exposure.append(Entries(paths[own], clocks, starts[own], layout.rates[clocks] * lengths[own], spans[own]))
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


def _renewal(dice: Dice, horizons: Floats) -> Timeline:
    """A speed multiplies the hazard rate of the waits."""
    premium, waits, *_ = dice.layout.states[0]
    speeds, block = (
        dice.proposal.speeds[dice.parts, :1],
        4 + int(dice.layout.most_claims * horizons.mean() / dice.layout.horizon / 2),
    )
    # A claim that is due exactly at the horizon counts, whatever the rounding.
    ends, everyone = horizons * (1 + 1e-12), np.arange(dice.count)
    paths, last, found, claims = everyone, np.zeros(dice.count), [], 0
    while paths.size:
        _require_room(claims := claims + paths.size * block)
        hazards = np.minimum(dice.generator.standard_exponential((paths.size, block)) / speeds[paths], 600)
        times = last[paths, None] + np.cumsum(np.maximum(waits.draw(-scipy.special.ndtri_exp(-hazards)), 0), axis=1)
        inside = times <= ends[paths, None]
        counts = inside.sum(axis=1)
        found.append((paths.repeat(counts), premium * times[inside], hazards[inside]))
        last[paths] = np.maximum(last[paths], times.max(axis=1, where=inside, initial=0))
        paths = paths[counts == block]
    paths, earned, hazards = map(np.concatenate, zip(*found, strict=True))
    states, unfinished = np.zeros(paths.size, np.intp), -np.log(np.maximum(waits.sf(ends - last), 1e-300))
    dice.exposure.append(Entries(paths, states, earned, hazards))
    dice.exposure.append(Entries(everyone, 0 * everyone, np.full(dice.count, np.inf), unfinished))
    order = np.argsort(paths, kind="stable")
    return Timeline(paths[order], states, earned[order], premium * horizons)


def _renewal_in_regimes(dice: Dice, horizons: Floats) -> Timeline:
    """An event at a time. A wait runs on through a change to a state with the same waits, given its `age`."""
    layout, generator, (cumulative, clocks) = dice.layout, dice.generator, _change_rates(dice)
    premiums = floats([state.premium for state in layout.states])
    laws = list(dict.fromkeys(state.waits for state in layout.states))
    kinds = np.array([laws.index(state.waits) for state in layout.states])
    paths, state, left = np.arange(dice.count), dice.choose(layout.initial), horizons * (1 + 1e-12)
    (earned, age, spent), found, steps = np.zeros((3, dice.count)), [], 0
    while paths.size:
        _require_room(steps := steps + paths.size)
        chances, waits = cumulative[dice.parts[paths], state], np.empty(paths.size)
        lengths = np.fmin(generator.standard_exponential(paths.size) / chances[:, -1], left)
        hazards = spent + generator.standard_exponential(paths.size) / dice.proposal.speeds[dice.parts[paths], state]
        for kind, law in enumerate(laws):
            own = np.flatnonzero(kinds[state] == kind)
            waits[own] = np.maximum(law.draw(-scipy.special.ndtri_exp(-np.minimum(hazards[own], 600))) - age[own], 0)
            cut = own[waits[own] > lengths[own]]
            hazards[cut] = -np.log(np.maximum(law.sf(age[cut] + lengths[cut]), 1e-300))
        claiming = waits <= lengths
        changing, lengths = ~claiming & (lengths < left), np.minimum(waits, lengths)
        earned[paths] += premiums[state] * lengths
        dates, (own, exits) = earned[paths], np.nonzero(state[:, None] == layout.changes[:, 0])
        exits += len(layout.states)
        dice.exposure.append(Entries(paths, state, dates, hazards - spent))
        dice.exposure.append(Entries(paths[own], exits, dates[own], layout.rates[exits] * lengths[own]))
        found.append((paths[claiming], state[claiming], dates[claiming]))
        targets = np.where(
            changing, (chances <= generator.random((paths.size, 1)) * chances[:, -1:]).sum(axis=1), state
        )
        dice.events.append(Entries(paths[changing], clocks[state, targets][changing], dates[changing]))
        runs_on, going = changing & (kinds[state] == kinds[targets]), claiming | changing
        age, spent = ((runs_on * part)[going] for part in (age + lengths, hazards))
        paths, state, left = paths[going], targets[going], (left - lengths)[going]
    paths, state, dates = map(np.concatenate, zip(*found, strict=True))
    order = np.argsort(paths, kind="stable")
    return Timeline(paths[order], state[order], dates[order], earned)


def draw_timeline(dice: Dice, horizons: Floats) -> Timeline:
    states = dice.layout.states
    draw = _poisson if all(state.is_poisson for state in states) else _renewal_in_regimes if states[1:] else _renewal
    timeline = draw(dice, horizons)
    dice.events.append(Entries(timeline.paths, timeline.states, timeline.earned))
    return timeline
