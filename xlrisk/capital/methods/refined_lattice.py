"""Many lines without simulation: mean-preserving lattices, refined and extrapolated until the answer settles.

A lattice reaches only as far as the amount in question. The tail beyond it is the exact mean less the body.
"""

import numpy as np

from xlrisk.capital.lattices.joining import Joining
from xlrisk.capital.lattices.windows import Frame, Tail, Window, atoms_in, lattice_tails
from xlrisk.capital.margin_errors import margin_errors
from xlrisk.capital.options import CapitalOptions
from xlrisk.capital.register import capital_method
from xlrisk.capital.tail_total import TailTotal, var_bounds
from xlrisk.capital.total import Estimate, OutOfReach, Total
from xlrisk.errors import Refusal
from xlrisk.models.portfolios.portfolio import Portfolio
from xlrisk.numerics.arrays import floats
from xlrisk.numerics.cache import cached
from xlrisk.numerics.roots import solve_increasing

_TOLERANCE = 4e-6  # of the stated error, which for smooth lines is some twenty times the true one
_COSTLY_TOLERANCE = 4e-5  # once a further halving would be felt in a spreadsheet
_SHARE_TOLERANCE = 5e-5  # of shares of the VaR, which come from slopes
_MOST_WORK = 2.2e6
_MOST_CELLS = 2**16
_OUT_OF_REACH = "risk: no lattice of a workable size resolves these lines. Use method=auto."


@cached
def _tail(frame: Frame, coarsest: Window, halvings: int) -> Tail:
    try:
        return Tail(frame, coarsest, halvings)
    except Refusal as refusal:
        raise OutOfReach(str(refusal)) from None


class RefinedTotal(TailTotal):
    def __init__(self, frame: Frame, most_work: float) -> None:
        super().__init__(frame.lines)
        self.frame, self.most_work = frame, most_work
        self.method = f"lattice: {frame.joining.technique}, with Richardson's extrapolation"
        self.effort = 10 + min(frame.joining.work(1024), most_work) / 4000
        self._tails: dict[float, tuple[Window, int]] = {}

    def _fits(self, window: Window) -> bool:
        return self.frame.work(window) <= self.most_work and window.cells <= _MOST_CELLS

    def _window(self, amount: float) -> Window:
        if not 0 < amount - self.frame.origin < 1e300:
            raise OutOfReach(_OUT_OF_REACH)
        window = self.frame.window(amount)
        if not self._fits(window):
            raise OutOfReach(_OUT_OF_REACH)
        return window

    def _first_tail(self, amount: float) -> tuple[Window, int]:
        window = self._window(amount)
        # A grid of three lines may have to start coarser.
        if not self._fits(window.halved(2)) and not (self.frame.has_atoms and self.frame.unit):
            window = Window(window.step * window.cells / 32, 32)
        if not self._fits(window.halved(2)):
            raise OutOfReach(_OUT_OF_REACH)
        return window, 0

    def _is_settled(self, tail: Tail, amount: float) -> bool:
        parts, errors = tail.parts_above(amount)
        sizes = np.abs(parts + np.append(self.frame.floors, 0) * parts[-1])
        sizes[:-1] = np.maximum(sizes[:-1], 1e-3 * sizes[:-1].sum())
        sizes[-1] = 3 * min(parts[-1], 1 - parts[-1])
        tolerance = _TOLERANCE if self.frame.work(tail.finest) < self.most_work / 16 else _COSTLY_TOLERANCE
        return bool((errors <= tolerance * sizes + tail.noise(amount)).all())

    def _tail_at(self, amount: float) -> Tail:
        if amount in self._tails:
            return _tail(self.frame, *self._tails[amount])
        window, halvings = self._first_tail(amount)
        while self._fits(window.halved(halvings + 3)):
            if self._is_settled(_tail(self.frame, window, halvings), amount):
                break
            halvings += 1
        return _tail(self.frame, window, halvings)

    def _least_parts(self) -> Estimate:
        """`parts_above` the least amount that the total takes."""
        chance = 1 - atoms_in(self.frame, Window(self.frame.unit or 1.0, 1))[-1, 0]
        parts = np.append(self.frame.wholes[:-1] + self.frame.floors * chance, chance)
        return Estimate(parts, self.frame.joining.noise * np.abs(parts))

    def parts_above(self, amount: float) -> Estimate:
        floors = np.append(self.frame.floors, 0)
        if amount < self.frame.origin:
            return Estimate(self.frame.wholes + floors, 1e-14 * np.abs(self.frame.wholes))
        if amount == self.frame.origin:
            return self._least_parts()
        tail = self._tail_at(amount)
        parts, errors = tail.parts_above(amount)
        errors += tail.noise(amount) + margin_errors(self.lines, 1 - parts[-1], parts[-1])
        return Estimate(parts + floors * parts[-1], errors + np.abs(floors) * errors[-1])

    def tails(self, amount: float) -> tuple[float, float, float]:
        parts, errors = self.parts_above(amount)
        return float(1 - parts[-1]), float(parts[-1]), float(errors[-1])

    def _scout(self, level: float) -> float:
        """The VaR roughly, by coarse lattices over ever shorter windows."""
        amount = var_bounds(self.lines, level)[1]
        for _ in range(60):
            window = self.frame.window(min(amount, 1e300))
            window = Window(window.step * window.cells / 64, 64)
            if not self._fits(window):
                raise OutOfReach(_OUT_OF_REACH)
            reached = lattice_tails(self.frame, window)[0][-1] <= 1 - level
            point = int(reached.argmax()) if reached.any() else window.cells
            amount = self.frame.origin + window.step * (point + 0.5)
            if point >= 24:
                break
        return amount

    def _solve(self, level: float) -> Estimate:
        slack = self.frame.joining.noise
        if slack > 1e-3 * min(level, 1 - level):
            raise OutOfReach("level: it is too extreme for a lattice. Use method=auto, or a less extreme level.")
        if self.frame.has_atoms and self._least_parts().value[-1] <= 1 - level + slack:
            return Estimate(self.frame.origin)
        guess = self._scout(level)
        for _ in range(8):
            window, halvings = self._first_tail(guess)
            while True:
                tail = _tail(self.frame, window, halvings)
                var = self._root(tail, 1 - level)
                if var >= tail.end or self._is_settled(tail, var) or not self._fits(window.halved(halvings + 3)):
                    break
                halvings += 1
            if var < tail.end:
                self._tails[var] = window, halvings
                error = self.tails(var)[2]
                return Estimate(var, max(abs(self._root(tail, 1 - level + slip) - var) for slip in (-error, error)))
            guess = self.frame.origin + 1.3 * (tail.end - self.frame.origin)
        raise OutOfReach(_OUT_OF_REACH)

    def _root(self, tail: Tail, chance: float) -> float:
        """The least amount that the total exceeds with no more than this chance, or the window's end."""
        step, origin = tail.coarsest.step, self.frame.origin
        points = origin + step * floats(np.arange(tail.coarsest.cells - 3))
        after = tail.fine[-1](points) - tail.passed[-1, : points.size]
        reached = after <= chance + self.frame.joining.noise * (tail.atoms[-1, : points.size] > 0)
        if not reached[1:].any():
            return tail.end
        point = 1 + int(reached[1:].argmax())
        goal = -chance - tail.passed[-1, point - 1]
        return float(solve_increasing(lambda x: -tail.fine[-1](x), goal, points[point - 1], points[point], 1e-13))

    def _atom_at(self, amount: float) -> Estimate | None:
        """E[X | S = amount] for each line X, if the total has an atom there."""
        if amount == self.frame.origin:
            return Estimate(self.frame.floors, 0 * self.frame.floors)
        tail = self._tail_at(amount)
        point = tail.point(amount)
        rows = tail.atoms[:, point]
        if not rows[-1] or amount > self.frame.origin + tail.coarsest.step * (point + 1e-9):
            return None
        return Estimate(self.frame.floors + rows[:-1] / rows[-1], tail.noise(amount)[:-1] / rows[-1])

    def beyond(self, level: float) -> float:
        var = self.var(level).value
        if not (self.frame.has_atoms and self._atom_at(var)):
            return 1 - level
        _, above, error = self.tails(var)
        return above if above > error else 0.0

    def var_shares(self, level: float) -> Estimate:
        var, var_error = self.var(level)
        if self.frame.has_atoms and (shares := self._atom_at(var)):
            return shares
        window, halvings = self._tails[var]
        values, errors = _tail(self.frame, window, halvings).shares_at(var)
        while errors.max() > _SHARE_TOLERANCE * np.abs(values).max() and self._fits(window.halved(halvings + 3)):
            halvings += 1
            values, errors = _tail(self.frame, window, halvings).shares_at(var)
        # What the shares lack of the VaR goes to those that are least sure.
        lack, doubts = var - self.frame.origin - values.sum(), errors / errors.sum()
        return Estimate(self.frame.floors + values + lack * doubts, errors + (abs(lack) + var_error) * doubts)


@capital_method(30, "lattice", Portfolio)
def refined_lattice(portfolio: Portfolio, options: CapitalOptions) -> Total | None:
    is_chosen = options.method == "lattice"
    if len(portfolio.margins) == 1 and (portfolio.margins[0].is_on_lattice or not is_chosen):
        return None
    if (joining := Joining.of(portfolio)) is None or not (frame := Frame(portfolio.margins, joining)).is_feasible:
        return None
    if joining.has_grid and not is_chosen:
        return None  # quadrature or simulation does better
    return RefinedTotal(frame, _MOST_WORK * (4 if is_chosen else 1))
