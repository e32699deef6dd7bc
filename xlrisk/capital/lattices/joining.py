"""The law of a sum of lattice lines, with each line's part in it, from products of their transforms.

Lines that are independent given a factor are a mixture of independent vectors. So is FGM, with signed weights: a
linked line takes the law f(1 - 2F) in its term. Any other copula of a few lines is summed on a grid.
"""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy

from xlrisk.capital.lattices.grid import grid_noise, is_closed_form, joint_masses
from xlrisk.capital.lattices.lines import LatticeLine
from xlrisk.models.copulas.base import Copula, Factor
from xlrisk.models.copulas.extremes import Comonotonic, Independent
from xlrisk.models.copulas.fgm import Fgm
from xlrisk.models.distributions.base import Distribution
from xlrisk.models.portfolios.portfolio import Portfolio, margins_of
from xlrisk.numerics.arrays import Complexes, Floats, floats
from xlrisk.numerics.circle import Circle
from xlrisk.numerics.scores import from_score

_ROUNDING = 2e-13
_FACTOR_TAIL = 1e-11  # that the last node of a factor's rule stands for
_VALUES_AT_ONCE = 2**17


class Sum(NamedTuple):
    """`rows` has E[X; S = k] in steps for each line X, and then P(S = k). `rough` is the last by a cruder rule."""

    rows: Floats
    rough: Floats


def _others(transforms: Complexes) -> tuple[Complexes, Complexes]:
    """Along the first axis, the product of all but each one; and the product of all."""
    others, running = np.empty_like(transforms), np.ones_like(transforms[0])
    for place, transform in enumerate(transforms):
        others[place] = running
        running *= transform
    whole, running = running, np.ones_like(running)
    for place in reversed(range(len(transforms))):
        others[place] *= running
        running *= transforms[place]
    return others, whole


def _own_and_signed(scores: Floats) -> Floats:
    below, above = from_score(scores)
    return np.array([above, -below * above])


def _given_factor(factor: Factor, line: int, nodes: slice, scores: Floats) -> Floats:
    return factor.above(line, scores, nodes)


class _Block:
    """Lines with their copula, independent of the other blocks."""

    def __init__(self, copula: Copula, count: int) -> None:
        self.copula, self.count = copula, count
        self.terms = [((), 1.0), *copula.links] if isinstance(copula, Fgm) else None
        self.factor = None if self.terms or count == 1 else copula.factor(count)
        self.on_grid = count > 1 and not (self.terms or self.factor)
        self.noise = grid_noise(copula, count) if self.on_grid and self.is_feasible else 0.0
        self.noise += _FACTOR_TAIL * bool(self.factor)

    @property
    def is_feasible(self) -> bool:
        return not self.on_grid or self.count <= 3 or isinstance(self.copula, Comonotonic)

    def work(self, cells: int) -> float:
        """In units of about a tenth of a microsecond."""
        if self.on_grid and not isinstance(self.copula, Comonotonic):
            return float(cells) ** self.count * (1 if is_closed_form(self.copula, self.count) else 0.5)
        return cells * self.count * (self.factor.weights.size if self.factor else 4 + len(self.terms or ()) / 3)

    def transforms(self, lines: Sequence[LatticeLine], circle: Circle) -> Complexes:
        """Of each line's part, of the masses, and of the masses by the cruder rule."""
        if self.on_grid:
            masses, places = joint_masses(self.copula, [line.slices for line in lines], circle.length - 1)
            sums = np.sum(places, axis=0)
            rows = [*(masses * place for place in places), masses, masses]
            return circle.forward(floats([np.bincount(sums, row, circle.length) for row in rows]))
        result = np.zeros((self.count + 2, circle.log_z.size), dtype=complex)
        for weights, transforms in self._mixture(lines, circle):
            others, whole = _others(transforms[:, 0])
            others *= transforms[:, 1]
            result[:-2] += weights[0].astype(complex) @ others
            result[-2:] += weights.astype(complex) @ whole
        return result

    def _mixture(self, lines: Sequence[LatticeLine], circle: Circle) -> Iterator[tuple[Floats, Complexes]]:
        """Some of the independent vectors: their two sets of weights, and transforms by (line, row, vector)."""
        size = max(_VALUES_AT_ONCE // (self.count * circle.log_z.size), 1)
        if factor := self.factor:
            weights = np.array([factor.weights, factor.rough_weights])
            for first in range(0, factor.weights.size, size):
                nodes = slice(first, first + size)
                wholes = np.ones(factor.weights[nodes].size)
                rows = [
                    line.rows(partial(_given_factor, factor, place, nodes), wholes, circle.length)
                    for place, line in enumerate(lines)
                ]
                yield weights[:, nodes], circle.forward(np.array(rows))
        elif self.terms:
            laws = circle.forward(
                np.array([line.rows(_own_and_signed, floats([1, 0]), circle.length) for line in lines])
            )
            for first in range(0, len(self.terms), size):
                terms, thetas = zip(*self.terms[first : first + size], strict=True)
                picked = [law[:, [int(line in term) for term in terms]] for line, law in enumerate(laws)]
                yield floats([thetas, thetas]), np.array(picked)
        else:
            rows = [lines[0].rows(lambda scores: scipy.special.ndtr(-scores)[None], np.ones(1), circle.length)]
            yield np.ones((2, 1)), circle.forward(np.array(rows))


class Joining:
    """How the lines of a portfolio are summed."""

    def __init__(self, blocks: list[_Block]) -> None:
        self.blocks = blocks
        self.noise = _ROUNDING * math.sqrt(sum(block.count for block in blocks)) + sum(block.noise for block in blocks)
        """The absolute error of a cumulative probability."""
        self.has_grid = any(block.on_grid for block in blocks)

    @classmethod
    def of(cls, portfolio: Portfolio) -> "Joining | None":
        blocks = []
        for block in portfolio.blocks:
            if not isinstance(block, Portfolio | Distribution):
                return None
            blocks.append(
                _Block(block.copula if isinstance(block, Portfolio) else Independent(), len(margins_of(block)))
            )
        return cls(blocks) if all(block.is_feasible for block in blocks) else None

    @property
    def technique(self) -> str:
        ways = {
            "a grid of the copula": self.has_grid,
            "FFT given the copula's common factor": any(block.factor for block in self.blocks),
        }
        return " and ".join(way for way, is_used in ways.items() if is_used) or "FFT"

    def work(self, cells: int) -> float:
        return sum(block.work(cells) for block in self.blocks)

    def summed(self, lines: Sequence[LatticeLine], circle: Circle) -> Sum:
        ends = np.cumsum([block.count for block in self.blocks])
        parts = [
            block.transforms(lines[end - block.count : end], circle)
            for block, end in zip(self.blocks, ends, strict=True)
        ]
        others, whole = _others(np.array([part[-2] for part in parts]))
        rows = [circle.back(part[:-2] * other) for part, other in zip(parts, others, strict=True)]
        rough = circle.back(np.prod([part[-1] for part in parts], axis=0))
        return Sum(np.vstack([*rows, circle.back(whole)]), rough)
