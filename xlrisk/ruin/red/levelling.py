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

Curve = Callable[[Floats], Answer[Floats]]
"""From increasing amounts to the logarithms of a falling function, with their errors."""

_FIRST_GRID = np.append(0, np.geomspace(1e-4, 1, 41))
_POINTS = 33
_TOLERANCE = 1e-8
_USABLE = 0.1  # the error of a logarithm
_WORST_ERROR = 1e-3


class _Sample(NamedTuple):
    amounts: Floats
    logs: Floats
    errors: Floats
    answer: Answer[Floats]

    def at(self, height: float) -> float:
        return float(np.interp(-height, -self.logs, self.amounts))

    def thinned(self) -> "_Sample":
        kept = np.unique(np.append(np.arange(0, self.amounts.size, 2), self.amounts.size - 1))
        return _Sample(self.amounts[kept], self.logs[kept], self.errors[kept], self.answer)


def _sample(curve: Curve, amounts: Floats, earlier: _Sample | None) -> _Sample:
    """The earlier sample stays outside the new one's range, and points that are not known stay out."""
    answer = curve(amounts)
    points = floats([amounts, answer.value, answer.errors])
    points = points[:, np.isfinite(answer.value) & (answer.errors < _USABLE)]
    if earlier is not None:
        old = floats(earlier[:3])
        if not points.size:
            return earlier
        before = old[:, (old[0] < points[0, 0]) & (old[1] > points[1, 0])]
        points = np.hstack([before, points, old[:, (old[0] > points[0, -1]) & (old[1] < points[1, -1])]])
    if not points.size:
        raise Declined("a line's time in red can't be computed at any reserve. Check the claims' units.")
    return _Sample(points[0], np.minimum.accumulate(points[1]), points[2], answer)


def _solve(samples: Sequence[_Sample], copies: Floats, total: float) -> tuple[float, Floats]:
    """The common height and the amounts, for curves that are straight between their points."""

    def amounts(depth: float) -> Floats:
        return floats([sample.at(-depth) for sample in samples])

    top, bottom = max(sample.logs[0] for sample in samples), min(sample.logs[-1] for sample in samples)
    depth = solve_scalar(lambda depth: float(amounts(depth) @ copies), total, -top - 1, 1 - bottom)
    # A flat stretch of a curve leaves a jump in the sum, which is shared out along it.
    slack = 1e-14 * (1 + abs(depth))
    low, high = amounts(depth - slack), amounts(depth + slack)
    if high @ copies < total * (1 - 1e-12):
        raise Declined("the capital is so large that the times in red are too small to compute. Use a smaller one.")
    return -depth, low + (high - low) * np.clip((total - low @ copies) / ((high - low) @ copies or 1), 0, 1)


def _noise(samples: Sequence[_Sample], copies: Floats, height: float, amounts: Floats) -> Floats:
    """The errors of the amounts that come from those of the curves. A line's error moves the others the other way."""
    errors = floats([np.interp(amount, *sample[:3:2]) for sample, amount in zip(samples, amounts, strict=True)])
    step = max(errors.max(), 1e-9 * (1 + abs(height)))
    slopes = floats([sample.at(height - step) - sample.at(height + step) for sample in samples]) / (2 * step)
    moves = (np.eye(len(samples)) - np.outer(slopes, copies) / (slopes @ copies or 1)) * slopes * errors
    return np.linalg.norm(moves, axis=1)


def level(curves: Sequence[Curve], copies: Floats, total: float) -> Answer[Floats]:
    """An amount of 0 or more for each curve, which counts some number of times toward the total."""
    grids = [total / count * _FIRST_GRID for count in copies]
    samples: list[_Sample] = []
    for rounds in range(12):
        earlier: Sequence[_Sample | None] = samples or [None] * len(curves)
        samples = [
            old if old is not None and not grid.size else _sample(curve, grid, old)
            for curve, grid, old in paced(list(zip(curves, grids, earlier, strict=True)), "lines")
        ]
        height, amounts = _solve(samples, copies, total)
        noise = _noise(samples, copies, height, amounts)
        rough = floats([abs(sample.thinned().at(height) - sample.at(height)) for sample in samples])
        spacing = floats([_cell(sample, amount) for sample, amount in zip(samples, amounts, strict=True)])
        unsettled = (spacing > 0.3 * amounts) | (rough > _TOLERANCE * amounts + noise / 2) | (rounds == 0)
        unsettled &= (amounts > 0) & (spacing > _TOLERANCE * amounts + noise) & (spacing > 1e-14 * total)
        if not unsettled.any():
            break
        reaches = np.minimum(np.maximum(4 * (rough + rough @ copies * amounts / total), spacing / 8), 2 * spacing)
        reaches = np.maximum(reaches, 8 * noise)
        grids = [
            np.linspace(max(amount - reach, 0), amount + reach, _POINTS * needed)
            for amount, reach, needed in zip(amounts, reaches, unsettled.tolist(), strict=True)
        ]
    whole = gather([sample.answer.restated(0.0, error=0.0) for sample in samples], (len(samples),))
    errors = noise + np.where(amounts > 0, rough + rough @ copies * amounts / total, 0) / 2
    beyond = any(
        height < sample.logs[-1] and sample.amounts[-1] * count < total * (1 - 1e-12)
        for sample, count in zip(samples, copies, strict=True)
    )
    if beyond or (whole.seed is None and errors.max() > _WORST_ERROR * total):
        raise Declined("at this capital the times in red can't be told apart well enough. Use a smaller one.")
    notes = tuple(note for note in whole.notes if "as 0" not in note)
    return whole.restated(amounts, method=f"equal times in red, by {whole.method}", error=errors, notes=notes)


def _cell(sample: _Sample, amount: float) -> float:
    """The gap between the points on either side of an amount."""
    after = min(max(int(np.searchsorted(sample.amounts, amount)), 1), sample.amounts.size - 1)
    return float(sample.amounts[after] - sample.amounts[after - 1])
