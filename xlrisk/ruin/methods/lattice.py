"""Any law of claims with phase-type waits: a renewal equation on a lattice, and a Laplace inversion in time."""

import math
from collections.abc import Callable

import numpy as np

from xlrisk.answer import Answer
from xlrisk.models.processes.base import Process
from xlrisk.models.processes.environment import Environment
from xlrisk.numerics.arrays import Complexes, Floats, floats
from xlrisk.numerics.interpolation import interpolate
from xlrisk.numerics.laplace import Inversion
from xlrisk.ruin.accuracy import settled
from xlrisk.ruin.arrivals import Arrivals, independent_claims, median_size, periods
from xlrisk.ruin.options import RuinOptions
from xlrisk.ruin.refinement import FEWEST_CELLS, TOLERANCE, aligned_top, refine
from xlrisk.ruin.register import Declined, ruin_method
from xlrisk.ruin.renewal_equation import Lattice
from xlrisk.ruin.ripples import ripples

_TERMS = 32
_MOST_TERMS = 512
_LEVEL_SECONDS = 0.5
_LEAST_ACCURACY = 2e-2


def _seconds(size: int, cells: int) -> float:
    """The rough cost of one discount rate."""
    return (0.4e-9 * cells**2 + 2.5e-7 * cells) * size**2 + 1e-6 * size**3 * (3 + cells / 100)


def _breaks(process: Arrivals) -> list[float]:
    """Amounts that had best be lattice points: thresholds, and the heaviest atoms."""
    weighed = [(1.0, edge) for band in process.bands for edge in (band.above, band.up_to)]
    for law in dict.fromkeys(band.law for band in process.bands):
        weighed += zip(2 * law.atoms.masses, law.atoms.values, strict=True)
    return [float(amount) for weight, amount in sorted(weighed, reverse=True) if 0 < amount < math.inf][:20]


def _highest_gain(process: Arrivals, time: float) -> float:
    """A rise of the surplus that is next to impossible within a time: a sum of claims is rarely far below its mean."""
    gain = float(process.premiums.max()) * time
    if process.size > 1:
        return gain
    edges = np.append(0, np.geomspace(1e-7 * gain, gain, 200))
    layers = time * process.rates.ravel() @ floats([band.survival_integrals(edges) for band in process.bands])
    spreads = 6 * np.sqrt(np.cumsum(2 * edges[1:] * layers))
    return min(gain, float((np.maximum(gain - np.cumsum(layers), 0) + spreads).min()))


class _Problem:
    def __init__(self, environment: Environment, horizon: float, rule: str) -> None:
        self.environment, self.horizon, self.rule = environment, horizon, rule
        self.spans = spans = periods(environment, horizon)
        self.ladders: tuple[dict[complex, Complexes], ...] = ({}, {})
        self.smallest = 0.0
        parts = [spans.first] if spans.after is None else [spans.first, spans.after]
        self.breaks = [amount for part in parts for amount in _breaks(part)]
        self.size = max(part.size for part in parts)
        self.headroom = 0.0 if spans.after is None else _highest_gain(spans.first, 1.3 * spans.date)
        typical = min(median_size(band.law) for band in parts[0].bands)
        self.least_top = min(typical, float(spans.first.premiums.max()) * horizon)
        rates = (0 if math.isinf(horizon) else _TERMS) + (0 if spans.after is None else _TERMS) or 4
        self.most_cells = 2**14
        while self.most_cells >= FEWEST_CELLS and rates * _seconds(self.size, self.most_cells) > _LEVEL_SECONDS:
            self.most_cells //= 2

    def top_for(self, capital: float) -> float:
        return aligned_top(max(capital + self.headroom, self.least_top), self.breaks)

    def _inverted(
        self, solve: Callable[[Complexes], Complexes], time: float, points: int, floor: float
    ) -> tuple[Floats, Floats]:
        if math.isinf(time):
            values = solve(np.zeros(1, dtype=complex))[0].real
            return values, 1e-13 * np.abs(values)
        affordable = _LEVEL_SECONDS / _seconds(self.size, points)
        lines = int(min(affordable / _TERMS, 8))
        most = int(min(affordable, _MOST_TERMS))
        invert = Inversion(TOLERANCE, _TERMS, most, 1e-14, floor, max(lines, 1), ripples(self.environment, time))
        return invert(lambda rates: solve(rates) / rates[:, None], time)

    def solve(self, step: float, cells: int, capitals: Floats) -> tuple[Floats, Floats]:
        first, date, after, jump = self.spans
        later, later_error = None, 0.0
        if after is not None and jump is not None:
            second = Lattice(after, step, cells, self.rule, self.ladders[1])
            later, errors = self._inverted(
                lambda rates: second.discounted_ruin(rates, cells + 1).reshape(rates.size, -1),
                self.horizon - date,
                cells,
                TOLERANCE * self.smallest,
            )
            later_error = float(
                np.average(errors / (np.abs(later) + self.smallest + 1e-300), weights=np.abs(later) + 1e-300)
            )
            later = later.reshape(cells + 1, -1) @ jump.T
        lattice, places = Lattice(first, step, cells, self.rule, self.ladders[0]), capitals / step
        around = np.unique(np.clip(places.astype(int)[:, None] + np.arange(-4, 6), 0, cells))
        count = int(around[-1]) + 1
        curve, errors = np.zeros(count), np.zeros(count)
        curve[around], errors[around] = self._inverted(
            lambda rates: lattice.discounted_ruin(rates, count, later)[:, around] @ first.initial,
            min(date, self.horizon),
            count,
            0.0,
        )
        values = np.exp(interpolate(np.log(np.maximum(curve, 1e-305)), places))
        self.smallest = float(values.min())
        return values, np.interp(places, np.arange(count), errors) + later_error * values


def _checked_problem(environment: Environment, horizon: float, rule: str) -> _Problem:
    problem = _Problem(environment, horizon, rule)
    if math.isinf(horizon) and any(math.isinf(band.mean) for band in problem.spans.last.bands):
        raise Declined("ultimate ruin needs claims with a finite mean. Cap them with a layer, or give a horizon.")
    if problem.most_cells < 4 * FEWEST_CELLS:
        raise Declined(f"the waits have {problem.size} phases in all, too many for a lattice. Use method=simulation.")
    return problem


def ultimate_ruin(environment: Environment, capitals: Floats, enough: float, slack: Floats) -> Answer[Floats]:
    """Until the errors are within `enough` of each value plus its `slack`, with the errors as they come."""
    problem = _checked_problem(environment, math.inf, "mean")
    values, errors, _ = refine(problem.solve, capitals, problem.top_for, problem.most_cells, enough, slack)
    return Answer(np.clip(values, 0, 1), "lattice, extrapolated", errors)


@ruin_method("lattice", rank=25)
def on_lattice(process: Process, capitals: Floats, horizon: float, options: RuinOptions) -> Answer[Floats]:
    problem = _checked_problem(independent_claims(process), horizon, options.rule)
    inversion = "" if math.isinf(horizon) and problem.spans.after is None else ", with Laplace inversion in time"
    if options.step is None and options.rule == "mean":
        values, errors, step = refine(problem.solve, capitals, problem.top_for, problem.most_cells)
        method = f"lattice of step {step:.3g}, extrapolated{inversion}"
        return settled(values, errors, method, _LEAST_ACCURACY, "Use method=simulation, or set a step.")
    top = problem.top_for(float(capitals[-1]))
    step = options.step or top / min(problem.most_cells, 2048)
    needed = (capitals[-1] + problem.headroom) / step
    if needed > 2 * problem.most_cells:
        least = 1.01 * needed * step / (2 * problem.most_cells)
        raise Declined(f"a step of {step:g} needs {needed:,.0f} points. Use a step of {least:.3g} or more.")
    cells = max(FEWEST_CELLS, 2 ** math.ceil(math.log2(max(needed, 1))))
    rough, _ = problem.solve(2 * step, cells // 2, capitals)
    values, errors = problem.solve(step, cells, capitals)
    method = f"lattice of step {step:.3g}, rule {options.rule}{inversion}"
    return Answer(np.where(values > 1e-300, np.minimum(values, 1), 0), method, errors + 2 * np.abs(values - rough))
