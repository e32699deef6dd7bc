"""Amounts of a given sum at which some falling curves are level.

Each curve is sampled on a grid, as one inversion or simulation serves many amounts. The grids then close in.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from xlrisk.answer import Answer, gather
from xlrisk.numerics.arrays import Floats, floats
from xlrisk.numerics.deadline import paced
from xlrisk.numerics.roots import solve_scalar
from xlrisk.ruin.register import Declined

Curve = Callable[[Floats, bool], Answer[Floats]]
"""From increasing amounts, and whether rough values will do, to the logarithms of a falling function."""

_FIRST_GRID = np.append(0, np.geomspace(1e-4, 1, 33))
_POINTS, _SIMULATED_POINTS = 33, 9
_MOST_ROUNDS = 12
_TOLERANCE = 1e-8
_USABLE = 0.3  # the error of a logarithm
_WORST_ERROR = 1e-3
_TOO_LARGE = "the capital is so large that the times in red are too small to compare. Use a smaller one."


class _Sample(NamedTuple):
    """`fine` is the range of amounts at which the curve was last asked in earnest."""

    amounts: Floats
    logs: Floats
    errors: Floats
    fine: tuple[float, float]
    answer: Answer[Floats]

    def at(self, height: float) -> float:
        return float(np.interp(-height, -self.logs, self.amounts))

    def bend(self, height: float) -> float:
        """How far the amount at a height moves if either end of its cell is dropped."""
        after = int(np.searchsorted(-self.logs, -height))
        others = (np.arange(self.logs.size) != place for place in (after - 1, after) if 0 < place < self.logs.size - 1)
        moves = [abs(np.interp(-height, -self.logs[kept], self.amounts[kept]) - self.at(height)) for kept in others]
        return float(min(moves, default=0)) if after else 0.0

    def cell(self, amount: float) -> float:
        """The gap between the points on either side of an amount."""
        after = min(max(int(np.searchsorted(self.amounts, amount)), 1), self.amounts.size - 1)
        return float(self.amounts[after] - self.amounts[after - 1])


def _sample(curve: Curve, amounts: Floats, earlier: _Sample | None) -> _Sample:
    """The earlier sample stays outside the new one's range, and points that are not known stay out."""
    answer = curve(amounts, earlier is None)
    errors = np.zeros(amounts.size) if answer.error is None else answer.errors
    points = floats([amounts, answer.value, errors])[:, np.isfinite(answer.value) & (errors < _USABLE)]
    if not points.size:
        raise Declined(_TOO_LARGE)
    if earlier is not None:
        old = floats(earlier[:3])
        before = old[:, (old[0] < points[0, 0]) & (old[1] > points[1, 0])]
        points = np.hstack([before, points, old[:, (old[0] > points[0, -1]) & (old[1] < points[1, -1])]])
    fine = (np.inf, np.inf) if earlier is None else (amounts[0], amounts[-1])
    return _Sample(points[0], np.minimum.accumulate(points[1]), points[2], fine, answer)


def _solve(samples: Sequence[_Sample], copies: Floats, total: float) -> tuple[float, Floats]:
    """The common height and the amounts, for curves that are straight between their points."""

    def amounts(depth: float) -> Floats:
        return floats([sample.at(-depth) for sample in samples])

    top, bottom = max(sample.logs[0] for sample in samples), min(sample.logs[-1] for sample in samples)
    depth = solve_scalar(lambda depth: float(amounts(depth) @ copies), total * (1 - 1e-14), -top - 1, 1 - bottom)
    # A flat stretch of a curve leaves a jump in the sum, which is shared out along it.
    slack = 1e-13 * (1 + abs(depth))
    low, high = amounts(depth - slack), amounts(depth + slack)
    if high @ copies < total * (1 - 1e-12):
        raise Declined(_TOO_LARGE)
    return -depth, low + (high - low) * np.clip((total - low @ copies) / ((high - low) @ copies or 1), 0, 1)


def _errors(samples: Sequence[_Sample], copies: Floats, height: float) -> tuple[Floats, Floats]:
    """Of the amounts: from the curves' own errors, and from their bends. One line's error moves all the others."""
    errors = floats([np.interp(-height, -sample.logs, sample.errors) for sample in samples])
    step = max(errors.max(), 1e-9 * (1 + abs(height)))
    slopes = floats([sample.at(height - step) - sample.at(height + step) for sample in samples]) / (2 * step)
    moves = np.abs(np.eye(len(samples)) - np.outer(slopes, copies) / (slopes @ copies or 1))
    return np.linalg.norm(moves * slopes * errors, axis=1), moves @ [sample.bend(height) for sample in samples]


def level(curves: Sequence[Curve], copies: Floats, total: float) -> Answer[Floats]:
    """An amount of 0 or more for each curve, which counts some number of times toward the total."""
    tops = total / copies
    samples = [_sample(curves[line], tops[line] * _FIRST_GRID, None) for line in paced(range(len(curves)), "lines")]
    for rounds_left in range(_MOST_ROUNDS, -1, -1):
        height, amounts = _solve(samples, copies, total)
        noise, bends = _errors(samples, copies, height)
        unsettled = [
            line
            for line, (sample, amount) in enumerate(zip(samples, amounts, strict=True))
            if not sample.fine[0] <= amount <= sample.fine[1] * (1 + 1e-12)
            or sample.bend(height) > _TOLERANCE * amount + noise[line]
        ]
        if not (unsettled and rounds_left):
            break
        for line in paced(unsettled, "lines"):
            sample, amount = samples[line], amounts[line]
            reach = max(2 * bends[line], 4 * noise[line], sample.cell(amount) / 20, 1e-13 * total)
            count = _POINTS if sample.answer.seed is None else _SIMULATED_POINTS
            grid = np.linspace(max(amount - reach, 0), min(amount + reach, tops[line]), count)
            samples[line] = _sample(curves[line], grid, sample)
    whole = gather([sample.answer.restated(0.0, error=0.0) for sample in samples], (len(samples),))
    errors = noise + bends / 2
    is_beyond = [
        height < sample.logs[-1] and sample.amounts[-1] < top for sample, top in zip(samples, tops, strict=True)
    ]
    if any(is_beyond) or errors.max() > (_WORST_ERROR if whole.seed is None else 0.05) * total:
        raise Declined(_TOO_LARGE)
    return whole.restated(amounts, method=f"equal times in red, by {whole.method}", error=errors)
