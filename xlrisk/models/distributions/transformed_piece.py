"""The continuous part of a transformed law over one range of amounts, from ever finer lattices."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from xlrisk.models.distributions.lattice import Lattice
from xlrisk.numerics.arrays import Complexes, Floats, floats
from xlrisk.numerics.cell_curve import CellCurve, extrapolated, paired
from xlrisk.numerics.units import aligned_step

_FIRST_CELLS = 512
_ROUNDING = 1e-12  # beside the root mean square of the survival function
_UNSEEN = 1e-8  # a relative error that two lattices can share
_TRUSTED = 300  # times the rounding


class Plan(NamedTuple):
    """What a law tells of itself. `deficit` is its continuous part's mass less that part's shifted transform."""

    deficit: Callable[[Lattice], Complexes]
    floor: Callable[[float], float]
    unit: float | None
    tolerance: float
    most_cells: int


class Piece:
    """The survival function from `low` to `end`. It ends before `high` where only rounding is left."""

    def __init__(self, plan: Plan, origin: float, low: float, high: float, mass: float) -> None:
        step = aligned_step((high - origin) / _FIRST_CELLS, plan.unit)
        # Among many claims, a step that is long beside one of them widens the law itself.
        while plan.floor(step) < origin - (high - origin) / 16 and (high - origin) / step < plan.most_cells / 16:
            step /= 2
        first = math.floor(plan.floor(step) / step)
        cells = math.ceil(high / step) - first + 4
        self.start, self.mass = first * step, mass

        def survivals(halvings: int) -> Floats:
            lattice = Lattice(step / 2**halvings, first << halvings, cells << halvings)
            return lattice.circle.back(plan.deficit(lattice) / lattice.circle.one_less_z)

        coarse, fine, halvings = survivals(0), survivals(1), 1
        averages = extrapolated(fine, coarse)
        self.curve = CellCurve(self.start, step, averages, falling=True)
        self.noise = _ROUNDING * float(np.sqrt(np.mean(coarse**2))) * (1 + abs(first) / cells)
        while True:
            halvings += 1
            coarse, fine, rougher = fine, survivals(halvings), self.curve
            averages, earlier = extrapolated(fine, coarse), averages
            self.curve = CellCurve(self.start, rougher.width / 2, averages, falling=True)
            amounts = self.start + self.curve.width * np.arange(self.curve.edges.size)
            # The curves are held at zero where extrapolation overshoots, so their averages are compared too.
            gaps = np.abs(self.curve.edges - rougher(amounts))
            gaps[1:] = np.maximum(gaps[1:], np.repeat(np.abs(paired(averages) - earlier), 2))
            allowed = plan.tolerance * np.maximum(self.curve.edges, 1e-5 * self.curve.edges[0]) + 30 * self.noise
            if (gaps <= allowed)[(amounts >= low) & (amounts <= high)].all() or 2 * fine.size > plan.most_cells:
                break
        self.gaps, self.area_gaps = gaps, np.abs(self.curve.areas - rougher.area(amounts))
        faded = float(self.curve.falls_to(floats(_TRUSTED * self.noise)))
        self.is_last = faded < high
        self.end = max(min(faded, high), low)
        self.end_height = float(self.curve(floats(self.end)))

    def limited(self, x: Floats) -> Floats:
        """The continuous part's share of E[min(X, x)]."""
        return np.minimum(x, self.start) * self.mass + self.curve.area(x)

    def errors(self, x: float) -> tuple[float, float]:
        """The last refinement's change near an amount, which overstates the error that it left."""
        cell = int(self.curve.cells(floats(x))[0])
        near = slice(max(cell - 4, 0), cell + 6)
        span = self.curve.width * self.gaps.size
        noise = self.noise + _UNSEEN * float(self.curve.edges[cell])
        return 2 * float(self.gaps[near].max()) + noise, 3 * float(self.area_gaps[near].max()) + 0.1 * self.noise * span


class FarTail(NamedTuple):
    """A generalised Pareto tail for what lies beyond the last piece: a probability of about 1e-10."""

    start: float
    height: float
    xi: float
    scale: float

    @classmethod
    def after(cls, piece: Piece, tail_index: float, stop_loss: float | None) -> "FarTail":
        """`stop_loss` is what the exact mean leaves for this tail."""
        height = piece.end_height
        earlier = float(piece.curve.falls_to(floats(height * math.e)))
        xi = 1 / tail_index
        scale = max(piece.end - earlier, 1e-3 * piece.curve.width) / float(scipy.special.exprel(-xi))
        if stop_loss is not None and stop_loss > max(10 * piece.errors(piece.end)[1], 0) and height > 0:
            xi = min(max(1 - scale * height / stop_loss, 0.0), 1 - 1e-9)
            scale = (1 - xi) * stop_loss / height
        return cls(piece.end, height, xi, scale)

    def _hazard(self, x: Floats) -> Floats:
        excess = (x - self.start) / self.scale
        return np.log1p(self.xi * excess) / self.xi if self.xi else excess

    def survival(self, x: Floats) -> Floats:
        return self.height * np.exp(-self._hazard(x))

    def area(self, x: Floats) -> Floats:
        hazard = np.minimum(self._hazard(x), 1e300)
        return self.height * self.scale * hazard * scipy.special.exprel((self.xi - 1) * hazard)

    def stop_loss(self, x: Floats) -> Floats:
        return self.height * self.scale / (1 - self.xi) * np.exp((self.xi - 1) * self._hazard(x))

    def falls_to(self, heights: Floats) -> Floats:
        hazard = np.log(np.maximum(self.height / heights, 1))
        return self.start + self.scale * hazard * scipy.special.exprel(self.xi * hazard)
