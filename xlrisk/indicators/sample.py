"""The exact minimiser on a set of scenarios, and its sampling error.

With the deficit as the penalty, it is one common rank of each line among the periods that count, floored at zero.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from xlrisk.indicators.equalise import Knots, Split, equalise
from xlrisk.indicators.problem import TIE, Problem
from xlrisk.indicators.symmetry import Groups
from xlrisk.numerics.arrays import Floats, floats

_NOISE = 1e-12


@dataclass(frozen=True)
class _Pile:
    """A group's counted net losses in one batch, in increasing order. Without `masses`, each weighs 1."""

    values: Floats
    masses: Floats | None

    @classmethod
    def of(cls, values: list[Floats], masses: list[Floats]) -> "_Pile":
        joined = np.concatenate(values)
        if not masses:
            joined.sort()
            return cls(joined, None)
        order = np.argsort(joined)
        return cls(joined[order], np.concatenate(masses)[order])

    def sums(self, amounts: Floats, order: float) -> Floats:
        """The sum of (value - amount)^order over the values above each amount."""
        firsts = np.searchsorted(self.values, amounts, side="right")
        if not order and self.masses is None:
            return floats(self.values.size - firsts)
        masses = np.ones(self.values.size) if self.masses is None else self.masses
        if not order:
            return np.append(np.cumsum(masses[::-1])[::-1], 0)[firsts]
        pairs = zip(firsts.tolist(), amounts.tolist(), strict=True)
        return floats([(self.values[first:] - amount) ** order @ masses[first:] for first, amount in pairs])

    def next_values(self, amounts: Floats) -> Floats:
        places = np.searchsorted(self.values, amounts)
        if not self.values.size:
            return np.full(amounts.size, math.inf)
        return np.where(places < self.values.size, self.values.take(places, mode="clip"), math.inf)


@dataclass
class Sample:
    """The losses that count for one capital, in batches that are independent of each other."""

    problem: Problem
    capital: float
    groups: Groups
    premiums: float = 0.0
    scenarios: int = 0
    counted: int = 0
    piles: list[list[_Pile]] = field(default_factory=list)

    def add(self, chunks: Iterable[tuple[Floats, Floats | None]]) -> None:
        """Add a batch: net losses to date of shape (lines, periods, scenarios), with any weights of the scenarios."""
        members = [np.flatnonzero(self.groups.membership == group) for group in range(self.groups.leaders.size)]
        values: list[list[Floats]] = [[] for _ in members]
        weights: list[list[Floats]] = [[] for _ in members]
        for net, masses in chunks:
            counts = counting(self.problem, net, self.capital, self.premiums)
            self.scenarios += net.shape[2]
            self.counted += int(counts.any(axis=0).sum())
            for group, lines in enumerate(members):
                for line in lines:
                    kept = np.flatnonzero(counts & (net[line] >= 0))
                    values[group].append(net[line].ravel()[kept])
                    if masses is not None:
                        weights[group].append(masses[kept % masses.size])
        self.piles.append([_Pile.of(*parts) for parts in zip(values, weights, strict=True)])

    @property
    def bytes(self) -> int:
        return sum(pile.values.nbytes * (1 + (pile.masses is not None)) for batch in self.piles for pile in batch)

    def _sums(self, amounts: Floats) -> Floats:
        order = self.problem.power - 1
        return floats(
            [[pile.sums(row, order) for pile, row in zip(batch, amounts, strict=True)] for batch in self.piles]
        )

    def _next_values(self, amounts: Floats) -> Floats:
        rows = [[pile.next_values(row) for pile, row in zip(batch, amounts, strict=True)] for batch in self.piles]
        return floats(rows).min(axis=0)

    def knots(self) -> Knots:
        leaders, sizes, _ = self.groups
        shares = (floats(self.problem.weights)[leaders] / sizes / self.scenarios)[:, None]
        return equalise(
            lambda amounts: np.log(self._sums(amounts).sum(axis=0) * shares),
            np.zeros(leaders.size),
            sizes,
            self.capital,
            _NOISE,
            None if self.problem.power > 1 else self._next_values,
        )

    def minimise(self) -> tuple[Split, Floats]:
        """The minimiser and its standard errors.

        Each batch moves the lines' levels by its own deviation, scaled down to that of the whole sample, and the
        problem is solved again. Unlike a derivative, this holds at corners and atoms too.
        """
        knots = self.knots()
        split = knots.split(_NOISE)
        batches = len(self.piles)
        # Just below the amounts, so that a line that stands on its largest loss shows how rare that is.
        sums = self._sums(np.nextafter(split.least, -math.inf)[:, None])
        means = sums.mean(axis=0)
        shifts = np.divide(sums - means, means, out=np.zeros(sums.shape), where=means > 0) / math.sqrt(
            max(batches - 1, 1)
        )
        moved = [
            Knots(knots.amounts, knots.depths - shift, knots.sizes, self.capital).split(_NOISE) for shift in shifts
        ]
        return split, np.sqrt(np.mean([(other.amounts - split.amounts) ** 2 for other in moved], axis=0))

    def evidence(self, amounts: Floats) -> Floats:
        """For each group, the effective number of counted losses at or above an amount."""
        totals, squares = np.zeros((2, amounts.size))
        for batch in self.piles:
            for group, pile in enumerate(batch):
                first = int(np.searchsorted(pile.values, amounts[group]))
                masses = np.ones(pile.values.size - first) if pile.masses is None else pile.masses[first:]
                totals[group] += masses.sum()
                squares[group] += masses @ masses
        return totals**2 / np.maximum(squares, 1e-300)


def counting(problem: Problem, net: Floats, capital: float, premiums: float = 0.0) -> np.ndarray:
    """Which periods of which scenarios count."""
    return problem.counting(net.sum(axis=0), capital, TIE * (abs(capital) + premiums))


def penalties(problem: Problem, net: Floats, allocation: Floats, premiums: float = 0.0) -> Floats:
    """Each scenario's penalty at an allocation."""
    total = np.zeros(net.shape[1:])
    for weight, losses, amount in zip(problem.weights, net, allocation, strict=True):
        total += weight * np.maximum(losses - amount, 0) ** problem.power
    return np.where(counting(problem, net, math.fsum(allocation), premiums), total, 0).sum(axis=0)
