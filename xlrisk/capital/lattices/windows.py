"""A total's tail over a window of amounts, extrapolated from mean-preserving lattices of three steps."""

import math
from typing import NamedTuple

import numpy as np

from xlrisk.capital.lattices.joining import Joining
from xlrisk.capital.lattices.lines import Slices, Spread
from xlrisk.capital.total import Estimate
from xlrisk.models.distributions.base import Distribution
from xlrisk.numerics.arrays import Floats, floats
from xlrisk.numerics.cache import cached
from xlrisk.numerics.cell_curve import CellCurve, extrapolated
from xlrisk.numerics.circle import Circle
from xlrisk.numerics.units import SAME, common_unit

_NOTHING_BELOW = -8.0  # a score
_CAUTION = 2  # a line smaller than the step converges slowly, so the last change may be less than the error left


class Window(NamedTuple):
    step: float
    cells: int

    def halved(self, times: int = 1) -> "Window":
        return Window(self.step / 2**times, self.cells << times)


def _floor(line: Distribution) -> float:
    if line.is_discrete:
        return float(line.atoms.values[0])
    has_atoms = line.atoms.values.size and math.isfinite(line.support[0])
    return line.support[0] if has_atoms else max(line.support[0], float(line.at_score(_NOTHING_BELOW)))


class Frame:
    """The lines of a portfolio, each counted from its own floor."""

    def __init__(self, lines: tuple[Distribution, ...], joining: Joining) -> None:
        self.lines, self.joining = lines, joining
        self.floors = floats([_floor(line) for line in lines])
        self.origin = math.fsum(self.floors)
        self.wholes = np.append([line.mean if line.tail_index > 1 else 0.0 for line in lines] - self.floors, 1)
        offsets = np.concatenate([line.atoms.values - floor for line, floor in zip(lines, self.floors, strict=True)])
        self.unit = common_unit(offsets)
        # The total has atoms only where every line is on one.
        self.has_atoms = all(line.atoms.masses.sum() > 1e-16 for line in lines)
        self.is_feasible = not self.has_atoms or self.unit is not None or not offsets.any()

    def window(self, amount: float) -> Window:
        """The coarsest lattice that reaches well past an amount and has all the total's atoms on its points."""
        unit = self.unit or 1.0
        span = 1.12 * (amount - self.origin) / unit
        power = math.floor(math.log2(span))
        window = (
            Window(unit * 2.0 ** (power - 6), 96) if span <= 1.5 * 2.0**power else Window(unit * 2.0 ** (power - 5), 64)
        )
        while self.has_atoms and self.unit and window.step > self.unit:
            window = window.halved()
        return window

    def work(self, window: Window) -> float:
        return self.joining.work(window.cells) * (1.5 if self.has_atoms else 1)


def _circle(window: Window) -> Circle:
    return Circle(window.cells, padding=3, damping=22)


@cached
def atoms_in(frame: Frame, window: Window) -> Floats:
    """The rows of the total's atoms, as in `Sum` but in money."""
    if not frame.has_atoms:
        return np.zeros((len(frame.lines) + 1, window.cells))
    lines = [Slices.from_atoms(line, floor, *window) for line, floor in zip(frame.lines, frame.floors, strict=True)]
    rows = frame.joining.summed(lines, _circle(window)).rows
    rows[:-1] *= window.step
    return rows * (rows[-1] > frame.joining.noise / 100)


@cached
def lattice_tails(frame: Frame, window: Window) -> tuple[Floats, Floats]:
    """E[X; S > point] for each line X and then P(S > point); and how far a cruder factor rule moves the last."""
    spread = {
        (line, floor): Spread(line, floor, *window) for line, floor in set(zip(frame.lines, frame.floors, strict=True))
    }
    lines = [spread[key] for key in zip(frame.lines, frame.floors, strict=True)]
    rows, rough = frame.joining.summed(lines, _circle(window))
    rows[:-1] *= window.step
    return frame.wholes[:, None] - np.cumsum(rows, axis=1), np.abs(np.cumsum(rough - rows[-1]))


class Tail:
    """The tail from the lattices whose steps are those of `coarsest` halved `halvings` times, and twice more.

    The atoms are taken out, the rest is extrapolated, and the atoms are put back.
    """

    def __init__(self, frame: Frame, coarsest: Window, halvings: int) -> None:
        self.frame, self.coarsest = frame, coarsest
        self.atoms = atoms_in(frame, coarsest)
        self.passed = np.cumsum(self.atoms, axis=1)
        windows = [coarsest.halved(halvings + more) for more in range(3)]
        rests = [
            lattice_tails(frame, window)[0] + np.repeat(self.passed, window.cells // coarsest.cells, axis=1)
            for window in windows
        ]
        self.rough, self.fine = (
            [CellCurve(frame.origin, window.step, row) for row in extrapolated(finer, rest)]
            for window, rest, finer in zip(windows, rests, rests[1:], strict=False)
        )
        self.step, self.finest = windows[1].step, windows[2]
        # On a grid, rounding a line that is narrow beside the step distorts its dependence, and halving won't show it.
        self.blurs = self.finest.step * floats(
            [frame.joining.has_grid and float(np.ptp(line.at_score([-1, 1]))) < self.step for line in frame.lines]
        )
        self.end = frame.origin + coarsest.step * (coarsest.cells - 4)

    def point(self, amount: float) -> int:
        """The last point of the coarsest lattice that an amount reaches."""
        slack = SAME * (abs(amount) + np.abs(self.frame.floors).sum())
        return min(int((amount + slack - self.frame.origin) / self.coarsest.step), self.coarsest.cells - 1)

    def survival(self, amounts: Floats) -> Floats:
        return self.fine[-1](amounts) - self.passed[-1, [self.point(amount) for amount in amounts]]

    def _near(self, amount: float) -> Floats:
        # The gap at one amount alone can vanish by chance.
        return amount + self.step * np.linspace(-3, 3, 13)

    def parts_above(self, amount: float) -> Estimate:
        """As in `TailTotal`, but with each line counted from its floor. The error is the last refinement's change."""
        near = self._near(amount)
        fine, rough = (floats([curve(near) for curve in curves]) for curves in (self.fine, self.rough))
        parts = fine[:, near.size // 2] - self.passed[:, self.point(amount)]
        cell = min(int((amount - self.frame.origin) / self.finest.step), self.finest.cells - 1)
        factor_gap = lattice_tails(self.frame, self.finest)[1][max(cell - 8, 0) : cell + 8].max()
        relative = min(factor_gap / max(parts[-1], 1e-300), 1) ** 2
        errors = _CAUTION * np.abs(fine - rough).max(axis=1) + relative * np.abs(parts)
        errors += self.blurs.sum() * np.abs(fine[:, -1] - fine[:, 0]) / np.ptp(near)
        return Estimate(parts, errors + np.append(self.blurs, 0) * abs(parts[-1]))

    def noise(self, amount: float) -> Floats:
        sizes = np.minimum(np.abs(self.frame.wholes[:-1]) * 10, amount - self.frame.origin)
        return self.frame.joining.noise * np.append(sizes, 1)

    def shares_at(self, amount: float) -> Estimate:
        """E[X | S = amount] for each line X, counted from its floor, where the total has no atom."""
        near = self._near(amount)
        fine, rough = (floats([curve.slope(near) for curve in curves]) for curves in (self.fine, self.rough))
        with np.errstate(divide="ignore", invalid="ignore"):
            shares, cruder = fine[:-1] / fine[-1], rough[:-1] / rough[-1]
            noise = self.noise(amount)[:-1] / (self.step * abs(fine[-1, near.size // 2]))
        return Estimate(
            shares[:, near.size // 2],
            np.nan_to_num(_CAUTION * np.abs(shares - cruder).max(axis=1) + noise + self.blurs, nan=1e300),
        )
