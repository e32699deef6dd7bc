"""The capital that brings the probability of ruin down to a target."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from xlrisk.answer import Answer
from xlrisk.errors import Refusal, blame
from xlrisk.models import readers
from xlrisk.models.processes.base import Process
from xlrisk.models.processes.environment import Environment
from xlrisk.numerics.arrays import Floats
from xlrisk.numerics.interpolation import interpolate
from xlrisk.numerics.roots import solve_increasing
from xlrisk.ruin.accuracy import check_simulated, errors_of
from xlrisk.ruin.arguments import over_horizons, read_process
from xlrisk.ruin.drift import lacks_profit
from xlrisk.ruin.endless.questions import require_attainable
from xlrisk.ruin.options import RuinOptions
from xlrisk.ruin.probability import ruin_curve

_MOST_TARGETS = 100
_LEAST_TARGET = 1e-50
_CELLS = 36
_TOLERANCE = 1e-8

Curve = Callable[[Floats], Answer[Floats]]


def _read_target(value: object) -> float:
    if 1 <= (target := readers.number(value)) < 100:
        raise Refusal(f"{target:g} is not between 0 and 1. For {target:g}% type {target / 100:.12g} or {target:g}%.")
    return readers.bounded(f"from {_LEAST_TARGET:g} to below 1, such as 0.005", lambda x: _LEAST_TARGET <= x < 1)(
        target
    )


def _first_top(environment: Environment, target: float, horizon: float) -> float:
    """A little over the largest claim that is met with the target's probability: enough under a heavy tail."""
    tops = []
    for state in environment.states:
        count = 1 if math.isinf(horizon) else max(state.rate * horizon, 1)
        chance = min(target / count, float(state.claims.sf(0.0)) / 2)
        tops.append(float(state.claims.locate(1 - chance, chance)))
    return 1.3 * min(tops)


def _covering(curve: Curve, top: float, target: float) -> tuple[Floats, Answer[Floats]]:
    """Equally spaced capitals up to one that is enough. They grow by guesses that seldom overshoot by far.

    They start at a quarter of the top, since far smaller capitals would need a lattice of their own.
    """
    for _ in range(16):
        capitals = np.linspace(top / 4, top, _CELLS + 1)
        answer = curve(capitals)
        if answer.value[-1] <= target:
            return capitals, answer
        quarter, half, most, whole = np.log(answer.value[[0, _CELLS // 3, 2 * _CELLS // 3, -1]])
        needed = whole - math.log(target)
        if half - whole > 0.05 and half - whole < 1.15 * (quarter - half):
            growth = 2 ** min(needed / (half - whole), 100)  # a power tail
        else:
            growth = min(1 + needed / max(4 * (most - whole), 1e-9), 6 if most - whole < 0.02 else 50)
        top *= 1.05 * growth + 0.1
    raise Refusal("probability: no capital brings ruin that low. Raise the premium or the probability.")


def _crossing(logs: Floats, target: float) -> float:
    """The fractional place at which falling values reach the target."""
    after = max(int(np.argmax(logs <= target)), 1) if (logs <= target).any() else logs.size - 1
    return float(solve_increasing(lambda places: -interpolate(logs, places), -target, after - 1, after))


def _read_off(
    capitals: Floats, values: Floats, errors: Floats, target: float, noisy: bool
) -> tuple[float, float, float, float]:
    """The capital, its errors from the spacing and from the probabilities, and the probability's relative error."""
    logs, spacing = np.log(np.maximum(values, 1e-305)), capitals[1] - capitals[0]
    if noisy:
        place, rough = (float(np.interp(-math.log(target), -logs[::k], np.arange(0, logs.size, k))) for k in (1, 2))
    else:
        place, rough = _crossing(logs, math.log(target)), 2 * _crossing(logs[::2], math.log(target))
    cell = min(int(place), logs.size - 2)
    share = float(np.interp(place, np.arange(logs.size), errors)) / target
    low, high = (max(cell - 1, 0), min(cell + 2, logs.size - 1)) if noisy else (cell, cell + 1)
    slope = max((logs[low] - logs[high]) / (high - low), 1e-300)
    coarse = 1.0 if logs[cell] - logs[cell + 1] > 2 else abs(place - rough) / 2
    return capitals[0] + place * spacing, coarse * spacing, share / slope * spacing, share


def _invert(curve: Curve, top: float, targets: Floats, checked: bool) -> Answer[Floats]:
    capitals, answer = _covering(curve, top, float(targets[0]))
    results, errors = np.zeros(targets.size), np.zeros(targets.size)
    covered = targets < answer.value[0]
    grids = dict.fromkeys(np.flatnonzero(covered).tolist(), capitals)
    if not covered.all():
        lower = np.linspace(0, capitals[0], _CELLS + 1)
        capitals = np.union1d(lower, capitals) if grids else lower
        answer = curve(capitals)
        grids |= dict.fromkeys(np.flatnonzero(~covered & (targets < answer.value[0])).tolist(), lower)
    for rounds_left in range(8, -1, -1):
        for item, grid in list(grids.items()):
            places, noisy = np.searchsorted(capitals, grid), answer.seed is not None
            results[item], spacing_error, own_error, share = _read_off(
                grid, answer.value[places], errors_of(answer)[places], float(targets[item]), noisy
            )
            errors[item] = spacing_error + own_error
            if spacing_error > _TOLERANCE * results[item] + own_error / (4 if noisy else 1):
                reach = min(grid[1] - grid[0], 30 * errors[item])
                grids[item] = np.linspace(max(results[item] - reach, 0), results[item] + reach, _CELLS // 2 + 1)
            else:
                del grids[item]
                if noisy and checked:
                    with blame("probability"):
                        check_simulated(np.ones(1), np.full(1, share))
        if not (grids and rounds_left):
            break
        capitals = np.unique(np.concatenate(list(grids.values())))
        answer = curve(capitals)
    notes = tuple(note for note in answer.notes if "is 0" not in note and "as 0" not in note)
    return replace(answer, value=results, error=None if answer.error is None else errors, notes=notes)


def ruin_capital(
    process: Process | str, probability: ArrayLike, horizon: ArrayLike, options: RuinOptions | str | None = None
) -> Answer[Any]:
    """The least capital with which ruin within the horizon has at most this probability. It is never below 0."""
    model, settings = read_process(process), RuinOptions.read(options)
    with blame("probability"):
        targets = readers.each(_read_target, probability)
        if np.unique(targets).size > _MOST_TARGETS:
            raise Refusal(f"there are {targets.size:,} values. The limit is {_MOST_TARGETS} in one call.")

    def compute(values: Floats, length: float) -> Answer[Floats]:
        environment = model.environment
        if math.isinf(length) and not environment.has_dependent_claims and lacks_profit(environment):
            raise Refusal("process: with no net profit, ultimate ruin is certain at any capital. Raise the premium.")
        if math.isinf(length) and environment.has_dependent_claims:
            require_attainable(environment, float(values[0]), settings.seed)
        top = _first_top(environment, float(values[0]), length)
        return _invert(
            lambda capitals: ruin_curve(model, capitals, length, settings), top, values, settings.method == "auto"
        )

    return over_horizons(compute, targets, horizon)
