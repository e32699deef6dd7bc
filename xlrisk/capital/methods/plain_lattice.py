"""Lines rounded to multiples of one step and then joined by their copula (Barges 2010, 1.5).

For discrete lines that are multiples of one unit already, nothing is rounded and the result is exact.
"""

import math

import numpy as np

from xlrisk import limits
from xlrisk.capital.atomic_total import AtomicTotal, Listing
from xlrisk.capital.lattices.joining import Joining
from xlrisk.capital.lattices.lines import Slices
from xlrisk.capital.options import CapitalOptions
from xlrisk.capital.register import capital_method
from xlrisk.capital.tail_total import var_bounds
from xlrisk.capital.total import Estimate, OutOfReach, Total
from xlrisk.errors import Refusal
from xlrisk.models.distributions.base import Distribution
from xlrisk.models.distributions.lattice import cell_survivals
from xlrisk.models.portfolios.portfolio import Portfolio
from xlrisk.numerics.arrays import Floats, floats
from xlrisk.numerics.cache import cached
from xlrisk.numerics.circle import Circle
from xlrisk.numerics.units import common_unit

_MOST_WORK = 2e7
_MOST_AUTO_WORK = 5e6
_SUMMED_POINTS = 2**15  # of a rounded line's mean; the rest is an integral
_ON_POINT = 1e-9  # in steps


class _Rounded:
    """A line rounded by a rule. Its lowest point is the multiple `first` of the step."""

    def __init__(self, law: Distribution, step: float, rule: str) -> None:
        self.law, self.step, self.rule = law, step, rule
        lowest = law.atoms.values[0] if law.is_discrete else max(law.support[0], float(law.at_score(-8.5)))
        self.first = float(np.floor(lowest / step + _ON_POINT))

    def survivals(self, cells: int) -> Floats:
        points = self.first + floats(np.arange(cells + 1))
        if self.rule == "mean":
            return cell_survivals(self.law, self.step * points)
        nudge = _ON_POINT if self.law.atoms.values.size else 0.0
        return self.law.sf(self.step * (points[:-1] + nudge if self.rule == "lower" else points[1:] - nudge))

    def mean(self) -> float:
        if self.law.tail_index <= 1:
            return math.inf
        if self.rule == "mean":
            return self.law.mean
        if self.law.is_discrete:
            values, masses = self.law.atoms
            points = values / self.step
            rounded = np.ceil(points - _ON_POINT) if self.rule == "lower" else np.floor(points + _ON_POINT)
            return self.step * math.fsum(masses * rounded)
        end = self.step * (self.first + _SUMMED_POINTS + (-0.5 if self.rule == "lower" else 0.5))
        return self.step * (self.first + math.fsum(self.survivals(_SUMMED_POINTS))) + float(self.law.stop_loss(end))


class RoundedTotal(AtomicTotal):
    def __init__(self, portfolio: Portfolio, joining: Joining, step: float, rule: str, most_work: float) -> None:
        self.laws, self.joining, self.step, self.most_work = portfolio.margins, joining, step, most_work
        self.lines = [_Rounded(law, step, rule) for law in self.laws]
        self.first = sum(line.first for line in self.lines)
        self.method = f"exact: {joining.technique} on multiples of {step:g}"
        self.too_fine = f"risk: the lines span too many multiples of {step:g} for an exact sum. Use method=auto."
        self.effort = 5 + joining.work(1024) / 5000

    def _cells(self, amount: float) -> int:
        """Enough to reach an amount, from a short list of sizes so that questions share their listings."""
        needed = min(max(amount / self.step - self.first + 2, 16), 2.0 * limits.LATTICE_POINTS)
        growth = 1.26 if self.joining.has_grid else 1.6
        return math.ceil(growth ** math.ceil(math.log(needed, growth)))

    def _listing(self, cells: int) -> Listing:
        if self.joining.work(cells) > self.most_work or cells * len(self.lines) > limits.LATTICE_POINTS // 2:
            raise OutOfReach(self.too_fine)
        return _listing(self, cells)

    def at_amount(self, amount: float) -> Listing:
        return self._listing(self._cells(min(amount, sum(law.support[1] + self.step for law in self.laws))))

    def at_level(self, level: float) -> tuple[Listing, int]:
        low, high = var_bounds(self.laws, level)
        cells = self._cells(low)
        while (place := (listing := self._listing(cells)).place(level)) is None:
            if listing.amounts[-1] > high + len(self.laws) * self.step:
                raise OutOfReach("level: it is too extreme for a lattice. Use a less extreme one.")
            cells = self._cells(listing.amounts[-1] + self.step)
        return listing, place


@cached
def _listing(total: RoundedTotal, cells: int) -> Listing:
    step, joining = total.step, total.joining
    rows, rough = joining.summed([Slices.from_survivals(line.survivals(cells)) for line in total.lines], Circle(cells))
    rows[:-1] = step * (rows[:-1] + np.outer([line.first for line in total.lines], rows[-1]))
    rest = np.append(_means(total), 1) - rows.sum(axis=1)
    noise = joining.noise + float(np.abs(np.cumsum(rough - rows[-1])).max()) ** 2
    return Listing(step * (total.first + floats(np.arange(cells))), rows, rest, noise)


@cached
def _means(total: RoundedTotal) -> Floats:
    return floats([line.mean() for line in total.lines])


class PlainLatticeTotal(RoundedTotal):
    """The stated errors are from the portfolio as given, whose total rounding moves by up to a step for each line."""

    def __init__(self, portfolio: Portfolio, joining: Joining, step: float, rule: str) -> None:
        super().__init__(portfolio, joining, step, rule, _MOST_WORK)
        name = "mean-preserving" if rule == "mean" else rule
        self.method = f"{name} lattice of step {step:g} (Barges 2010, 1.5), summed by {joining.technique}"
        self.notes = ("The error is the most that rounding moves the total: a step for each line.",)
        self.too_fine = f"options: a step of {step:g} needs too many lattice points. Use a larger step."
        self.shift = step * len(self.lines)

    def var(self, level: float) -> Estimate:
        if self.joining.noise > 1e-4 * min(level, 1 - level):
            raise OutOfReach("level: it is too extreme for a lattice. Use a less extreme one.")
        value, error = super().var(level)
        return Estimate(value, error + self.shift)

    def cdf(self, amount: float) -> Estimate:
        low, value, high = (super(PlainLatticeTotal, self).cdf(amount + k * self.shift).value for k in (-1, 0, 1))
        return Estimate(value, max(value - low, high - value))

    def var_shares(self, level: float) -> Estimate:
        return Estimate(super().var_shares(level).value, np.full(len(self.lines), self.var(level).error))

    def tvar_shares(self, level: float) -> Estimate:
        return Estimate(super().tvar_shares(level).value, np.full(len(self.lines), self.var(level).error))

    def tvar(self, level: float) -> Estimate:
        return Estimate(super().tvar(level).value, self.shift)


@capital_method(40, "lattice", Portfolio, plain_lattice=True)
def plain_lattice(portfolio: Portfolio, options: CapitalOptions) -> Total:
    if options.step is None:
        raise Refusal("options: rule needs a step, as in rule=lower, step=0.1.")
    if (joining := Joining.of(portfolio)) is None:
        raise Refusal("options: a plain lattice can't join these lines. Use up to three, or method=auto.")
    return PlainLatticeTotal(portfolio, joining, options.step, options.rule or "mean")


@capital_method(6, "exact", Portfolio)
def lines_on_a_unit(portfolio: Portfolio, options: CapitalOptions) -> Total | None:
    lines = portfolio.margins
    if not all(line.is_discrete for line in lines):
        return None
    unit = common_unit(np.concatenate([line.atoms.values for line in lines]))
    joining = Joining.of(portfolio) if unit else None
    most_work = _MOST_AUTO_WORK if options.method == "auto" else _MOST_WORK
    return RoundedTotal(portfolio, joining, unit, "lower", most_work) if unit and joining else None


@capital_method(6, "lattice", Portfolio)
def chosen_lattice_on_a_unit(portfolio: Portfolio, options: CapitalOptions) -> Total | None:
    return lines_on_a_unit(portfolio, options) if options.method == "lattice" else None
