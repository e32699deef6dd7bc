"""Simulation of any portfolio, over any number of periods."""

import math
from collections.abc import Iterator

import numpy as np

from xlrisk.answer import Answer
from xlrisk.capital.importance import Shifts
from xlrisk.errors import Refusal
from xlrisk.indicators.draws import chunks, require_simulable, value_count
from xlrisk.indicators.equalise import Split
from xlrisk.indicators.importance import shifts_for
from xlrisk.indicators.options import IndicatorOptions
from xlrisk.indicators.problem import ModelProblem
from xlrisk.indicators.remarks import remarks
from xlrisk.indicators.sample import Sample, counting, penalties
from xlrisk.numerics.arrays import Floats, floats
from xlrisk.numerics.sampling import REPLICATES, mean_and_error

FEWEST_EVENTS = 30
WORST_ERROR = 0.05
"""A standard error beyond this share of the capital, or twice this share of an indicator's value, is refused."""

_GOAL = 0.0015  # the relative standard error at which a simulation of no stated size stops
_FIRST_VALUES, _LAST_VALUES = 2**20, 2**24
_MOST_HELD_BYTES = 600 * 2**20
_PILOT = 2048
_RARE = 0.02


def _batch_sizes(problem: ModelProblem, options: IndicatorOptions, has_shifts: bool) -> list[int]:
    """The scenarios in a batch on the first try and, unless the user has chosen, the most on a second."""
    if options.scenarios:
        return [math.ceil(options.scenarios / REPLICATES)]
    cost = max(value_count(problem.model), 8) * REPLICATES * (3 if has_shifts or problem.power > 1 else 1)
    return [1 << max((values // cost).bit_length() - 1, 9) for values in (_FIRST_VALUES, _LAST_VALUES)]


def _sizes_to_try(sizes: list[int], shortfalls: list[float]) -> Iterator[int]:
    """The first size, and then one that should meet the goal. The caller appends each try's error over its goal."""
    yield sizes[0] if sizes[-1] >= 8 * sizes[0] else sizes[-1]
    if sizes[-1] >= 8 * sizes[0] and shortfalls[-1] > 1:
        yield min(sizes[0] << math.ceil(math.log2(min(shortfalls[-1], 1e3) ** 2 * 1.5)), sizes[-1])


def _method(shifts: Shifts | None) -> str:
    return "scrambled Sobol scenarios" + (" with importance sampling" if shifts else "")


def _heavy_tail_notes(problem: ModelProblem, order: float) -> tuple[str, ...]:
    """Refuse a mean that scenarios would miss, and warn of one whose standard error can't be trusted."""
    is_capped = problem.indicator.startswith("I") and all(math.isfinite(law.support[0]) for law in problem.margins)
    index = math.inf if is_capped else min(margin.tail_index for margin in problem.margins)
    if index <= 1.6 * order:
        raise Refusal(
            f"portfolio: with a tail index of {index:g}, much of this penalty comes from losses too rare to simulate. "
            "Use a lower power or the indicator I, or cap the line with a layer."
        )
    warning = "The penalty has an infinite variance, so the standard error understates the error."
    return (warning,) if index <= 2 * order else ()


def _too_few(problem: ModelProblem, capital: float, scenarios: int) -> Refusal:
    return Refusal(
        f"capital: at {capital:.6g}, too few of {scenarios:,} scenarios leave a line short {problem.event}, "
        "so the result would be noise. Give a capital nearer to the likely losses, or more scenarios."
    )


def _pilot(problem: ModelProblem, seed: int) -> Floats:
    return np.concatenate([net for net, _ in chunks(problem.model, _PILOT, (seed, REPLICATES), None)], axis=2)


def _solvency_is_rare(problem: ModelProblem, pilot: Floats, capital: float) -> bool:
    return problem.indicator.startswith("I") and counting(problem, pilot, capital).any(axis=0).mean() < 0.2


def _allocation_shifts(problem: ModelProblem, capital: float, seed: int) -> Shifts | None:
    ranks = ModelProblem(problem.indicator, 1.0, problem.weights, problem.model)

    def solve(net: Floats, masses: Floats | None) -> Floats:
        sample = Sample(ranks, capital, problem.groups)
        sample.add([(net, masses)])
        return sample.knots().split(0).amounts[problem.groups.membership]

    pilot = _pilot(problem, seed)
    short = (pilot > solve(pilot, None)[:, None, None]) & counting(problem, pilot, capital)
    if short.any(axis=1).mean(axis=1).max() >= _RARE:
        return None
    return shifts_for(problem, capital, solve, _solvency_is_rare(problem, pilot, capital), seed)


def _evidenced(sample: Sample, split: Split) -> Split | None:
    """The minimiser, if enough losses lie at or above each amount for it to be more than the luck of the draw."""
    weights, sizes = floats(sample.problem.weights)[sample.groups.leaders], sample.groups.sizes
    evidence = sample.evidence(split.least)
    # A line in a corner need only be known to be worth less than the others.
    others = (sample.evidence(np.nextafter(split.amounts, math.inf)) * weights).max() / weights
    poor = np.where(split.amounts > 0, evidence, np.maximum(evidence, others)) < FEWEST_EVENTS
    if not poor.any():
        return split
    if others.any() or poor.all() or sizes[poor].sum() > 1:
        return None
    # No line was ever short, but one may have larger losses than were drawn. It takes what the others don't need.
    amounts = np.where(poor, sample.capital - sizes[~poor] @ split.least[~poor], split.least)
    return split._replace(amounts=amounts, lows=amounts, highs=amounts)


def minimise(problem: ModelProblem, capital: float, options: IndicatorOptions) -> Answer[Floats]:
    require_simulable(problem.model, options.scenarios or 0)
    notes = _heavy_tail_notes(problem, problem.power - 1)
    shifts = _allocation_shifts(problem, capital, options.seed)
    shortfalls: list[float] = []
    for size in _sizes_to_try(_batch_sizes(problem, options, shifts is not None), shortfalls):
        sample = Sample(problem, capital, problem.groups, float(problem.model.earned[-1].sum()))
        for batch in range(REPLICATES):
            sample.add(chunks(problem.model, size, (options.seed, batch), shifts))
            if not batch and sample.bytes * REPLICATES > _MOST_HELD_BYTES:
                most = int(0.9 * size * _MOST_HELD_BYTES / sample.bytes)
                raise Refusal(f"options: scenarios: so many would not fit in memory. Ask for at most {most:,}.")
        found, errors = sample.minimise()
        split = _evidenced(sample, found)
        goals = _GOAL * np.maximum(found.amounts, 0.1 * capital / len(problem.margins))
        shortfalls.append(float((errors / goals).max()) if split else math.inf)
    if split is None or errors.max() > WORST_ERROR * capital:
        raise _too_few(problem, capital, sample.scenarios)
    # Between two neighbouring losses any sample is flat. Without atoms, only a long stretch is the model's own.
    has_atoms = any(margin.atoms.values.size for margin in problem.margins)
    resolution = (1e-3 if has_atoms else 0.03) * capital + 5 * errors
    notes += remarks(split, np.zeros(errors.size), problem.groups, problem.model.line_names, resolution)
    # A stretch that is flat only in this sample hides the minimiser, in every batch alike.
    widths = split.highs - split.lows
    errors = np.hypot(errors, np.where(widths <= resolution, widths / 2, 0))
    lines = problem.groups.membership
    method = f"exact minimiser on {_method(shifts)}"
    return Answer(split.amounts[lines], method, errors[lines], sample.scenarios, options.seed, notes)


def _caps(problem: ModelProblem, allocation: Floats) -> Floats | None:
    """Losses beyond which a line makes the group insolvent on its own. That part of J is a stop-loss premium."""
    lows = floats([margin.support[0] for margin in problem.margins]) - problem.model.earned[0]
    if problem.indicator != "J" or problem.power > 1 or problem.model.periods > 1 or np.isinf(lows).any():
        return None
    return np.maximum(allocation.sum() - (lows.sum() - lows), allocation)


def _is_never_short(problem: ModelProblem, allocation: Floats) -> bool:
    supports = floats([margin.support for margin in problem.margins]).T
    lows, highs = supports[:, None] * np.arange(1, problem.model.periods + 1)[:, None] - problem.model.earned
    if problem.indicator == "J" and highs.sum(axis=1).max() < allocation.sum():
        return True
    if problem.indicator.startswith("I") and lows.sum(axis=1).min() > allocation.sum():
        return True
    return bool((highs <= allocation).all())


def evaluate(problem: ModelProblem, allocation: Floats, options: IndicatorOptions) -> Answer[float]:
    require_simulable(problem.model, options.scenarios or 0)
    if _is_never_short(problem, allocation):
        return Answer(0.0, "exact: the lines' bounds leave no deficit that counts")
    capital, premiums = math.fsum(allocation), float(problem.model.earned[-1].sum())
    caps, known = _caps(problem, allocation), 0.0
    notes = _heavy_tail_notes(problem, problem.power) if caps is None else ()
    if caps is not None:
        beyond = zip(problem.weights, problem.margins, caps + problem.model.earned[0], strict=True)
        known = sum(weight * float(margin.stop_loss(cap)) for weight, margin, cap in beyond)
    pilot, shifts = _pilot(problem, options.seed), None
    if np.mean(penalties(problem, pilot, allocation) > 0) < 2 * _RARE:
        shifts = shifts_for(problem, capital, allocation, _solvency_is_rare(problem, pilot, capital), options.seed)
    shortfalls: list[float] = []
    for size in _sizes_to_try(_batch_sizes(problem, options, shifts is not None), shortfalls):
        sums, events = np.zeros(REPLICATES), 0
        for batch in range(REPLICATES):
            for net, masses in chunks(problem.model, size, (options.seed, batch), shifts):
                costs = penalties(
                    problem, net if caps is None else np.minimum(net, caps[:, None, None]), allocation, premiums
                )
                sums[batch] += costs.sum() if masses is None else costs @ masses
                events += int(np.count_nonzero(costs))
        value, error = map(float, mean_and_error(sums / size + known))
        shortfalls.append(error / (_GOAL * value) if events >= FEWEST_EVENTS and value else math.inf)
    if events < FEWEST_EVENTS or error > 2 * WORST_ERROR * value:
        raise Refusal(str(_too_few(problem, capital, size * REPLICATES)).replace("capital:", "allocation:", 1))
    return Answer(value, f"mean over {_method(shifts)}", error, size * REPLICATES, options.seed, notes)
