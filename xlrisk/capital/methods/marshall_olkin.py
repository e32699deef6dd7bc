"""Marshall-Olkin lines. The set of lines still running is a Markov chain, which gives the total's transform."""

import math
from collections import Counter

import numpy as np

from xlrisk.capital.methods.contour import ContourTotal, gamma_lines
from xlrisk.capital.options import CapitalOptions
from xlrisk.capital.register import capital_method
from xlrisk.capital.tail_total import TailTotal
from xlrisk.capital.total import Total
from xlrisk.models.portfolios.base import JointRisk
from xlrisk.models.portfolios.marshall_olkin import MarshallOlkin
from xlrisk.models.portfolios.portfolio import Portfolio, sole_block
from xlrisk.numerics.arrays import Complexes, Floats, floats

MOST_STATES = 2**11
MOST_LINES = 24  # with more, the transform overflows near its pole


class _Chain:
    """A state says how many lines of each rate are running. States are kept in layers of one number of lines."""

    def __init__(self, portfolio: MarshallOlkin) -> None:
        rates, self.owners, self.counts = np.unique(portfolio.rates, return_inverse=True, return_counts=True)
        # A line with no rate of its own runs until the shock.
        axes = [range(count + 1) if rate else [count] for rate, count in zip(rates, self.counts, strict=True)]
        states = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, rates.size)
        sizes = states.sum(axis=1)
        self.shock, self.sizes = portfolio.shock, np.unique(sizes[sizes > 0])
        self.layers = [states[sizes == size] for size in self.sizes]
        self.exits = [self.shock + layer @ rates for layer in self.layers]
        self.pole = float(min(exits.min() / size for exits, size in zip(self.exits, self.sizes, strict=True)))
        self.moves = [(self.layers[0] @ rates)[:, None]]
        for lower, upper in zip(self.layers, self.layers[1:], strict=False):
            ended = upper[:, None] - lower
            self.moves.append((ended >= 0).all(axis=2) * ((ended * upper[:, None]) @ rates))

    def integrands(self, points: Complexes | Floats) -> Complexes:
        """E[X exp(t S)] for each line X, and then E[exp(t S)]."""
        stays = [1 / (exits[:, None] - size * points) for exits, size in zip(self.exits, self.sizes, strict=True)]
        futures = [np.ones((1, points.size))]
        for stay, moves in zip(stays, self.moves, strict=True):
            futures.append(stay * (self.shock + _product(moves, futures[-1])))
        past, parts = futures[0], np.zeros((self.counts.size, points.size), dtype=points.dtype)
        for layer in reversed(range(len(self.layers))):
            past = past * stays[layer]
            parts += _product((self.layers[layer] / self.counts).T, past * futures[layer + 1])
            past = _product(self.moves[layer].T, past)
        return np.vstack([parts[self.owners], futures[-1]]).astype(complex)

    def transforms(self, points: Complexes | Floats) -> tuple[Floats, Complexes, Complexes]:
        rows = self.integrands(points)
        return np.zeros((1, points.size)), rows[-1:], rows[:-1].sum(axis=0, keepdims=True)


def _product(real: Floats, values: np.ndarray) -> np.ndarray:
    """real @ values, without making the real matrix complex."""
    return (real @ values.view(float)).view(values.dtype)


class MarshallOlkinTotal(ContourTotal):
    method = "exact: contour inversion of the Marshall-Olkin transform"

    def __init__(self, portfolio: MarshallOlkin) -> None:
        TailTotal.__init__(self, portfolio.margins)
        self.chain = _Chain(portfolio)
        self.own = self.chain  # type: ignore[assignment]
        self.means = floats([line.mean for line in self.lines])
        self.pole, self.total_shape = self.chain.pole, float(len(self.lines))
        self.effort = 4.0 + sum(map(len, self.chain.layers)) / 8

    def _integrands(self, points: Complexes) -> tuple[Complexes, Complexes]:
        return np.zeros(points.size, dtype=complex), self.chain.integrands(points)


@capital_method(10, "exact", JointRisk)
def marshall_olkin_lines(risk: JointRisk, options: CapitalOptions) -> Total | None:
    block = sole_block(risk)
    if not isinstance(block, MarshallOlkin):
        return None
    if not block.shock:
        return gamma_lines(Portfolio(lines=block.margins), options)
    states = math.prod(count + 1 for count in Counter(block.rates).values())
    return MarshallOlkinTotal(block) if states <= MOST_STATES and len(block.rates) <= MOST_LINES else None
