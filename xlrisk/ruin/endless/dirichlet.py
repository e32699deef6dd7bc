"""The groups of a partition with a concentration, in the long run: a Dirichlet process (Ferguson 1973).

The claims' law is cut into cells, whose shares come from a tree of beta splits. A few scores then make the rare draw
in which many groups are a little high. A cell of the body is so narrow that one amount stands for all its groups. The
top cell is a process of its own, from breaking a stick, so a few scores also make the draw with one huge group.
"""

import heapq
import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from xlrisk.models.distributions.base import Distribution
from xlrisk.models.distributions.discrete import Discrete
from xlrisk.numerics.arrays import Floats, floats
from xlrisk.numerics.scores import FARTHEST, from_score
from xlrisk.ruin.arrivals import median_size
from xlrisk.ruin.endless.cells import LARGEST
from xlrisk.ruin.endless.powers import power_means, scaled_moments
from xlrisk.ruin.register import Declined

_MOST_CONCENTRATION = 1000
_TOP_CONCENTRATION, _UNCUT = 2.0, 4.0
_FADING = 9  # merging groups changes the variance or the tail of the mean claim by under exp(-9) of it
_SPLIT_SCORES, _STEP = 8.0, 0.025  # below a chance of 1e-16, scipy's inverse of the beta law can be NaN


class _Split(NamedTuple):
    """Of a cell, whose upper part becomes the next cell. `logits` of that part's share stand at even scores."""

    cell: int
    logits: Floats

    @classmethod
    def of(cls, cell: int, upper: float, lower: float) -> "_Split":
        below, above = from_score(np.arange(-_SPLIT_SCORES, _SPLIT_SCORES + 1.5 * _STEP, _STEP))

        def log_share(own: float, other: float, less: Floats, more: Floats) -> Floats:
            low, high = less < more, less >= more
            shares = np.empty(less.size)
            shares[low] = scipy.special.betaincinv(own, other, less[low])
            shares[high] = scipy.special.betainccinv(own, other, more[high])
            return np.log(np.maximum(shares, 1e-250))

        return cls(cell, log_share(upper, lower, below, above) - log_share(lower, upper, above, below))

    def odds(self, scores: Floats) -> Floats:
        places = (np.clip(scores, -_SPLIT_SCORES, _SPLIT_SCORES) + _SPLIT_SCORES) / _STEP
        whole = places.astype(int)
        return floats(np.exp(self.logits[whole] + (places - whole) * np.diff(self.logits)[whole]))


def _cut(claims: Distribution, concentration: float, top: float) -> tuple[list[_Split], Floats]:
    """The splits, the weightiest first, and each cell's two chances of being exceeded. Cell 1 is the top one."""
    steps = scipy.special.ndtr(-np.arange(-6, 6, 0.002))
    chances = np.unique(np.clip(np.concatenate([steps, claims.sf(claims.atoms.values), [1]]), top, 1))[::-1]
    masses = -np.diff(chances)
    amounts = claims.draw(-scipy.special.ndtri(chances[1:] + masses / 2))
    cells, splits = [(0, masses.size), (0, 0)], [_Split.of(0, concentration * top, concentration * (1 - top))]

    def excess(cell: int) -> tuple[float, int, int]:
        """Minus what one amount for the cell adds to the variance, the cell, and the place of its mean."""
        own = slice(*cells[cell])
        mass = masses[own].sum()
        gaps = amounts[own] - masses[own] @ amounts[own] / mass
        if not 0 < (middle := int(np.count_nonzero(gaps < 0))) < gaps.size:
            return 0.0, cell, 0
        return -concentration * mass * float(masses[own] @ gaps**2), cell, own.start + middle

    mean = masses @ amounts + top * amounts[-1]
    allowed = math.exp(-_FADING) * (masses @ (amounts - mean) ** 2 + top * (amounts[-1] - mean) ** 2) + 1e-20 * mean**2
    queue = [excess(0)]
    while -sum(entry[0] for entry in queue) > allowed:
        _, cell, middle = heapq.heappop(queue)
        first, last = cells[cell]
        splits.append(_Split.of(cell, *concentration * -np.diff(chances[[first, middle, last]])[::-1]))
        cells[cell] = (first, middle)
        cells.append((middle, last))
        for part in (cell, len(cells) - 1):
            heapq.heappush(queue, excess(part))
    bounds = chances[np.array(cells)]
    bounds[1] = top, 0
    return splits, bounds


class RandomGroups:
    """Every amount has the law of its cell, so each claim keeps its own law exactly."""

    def __init__(self, claims: Distribution, concentration: float) -> None:
        if concentration > _MOST_CONCENTRATION:
            raise Declined(f"with no horizon, a concentration can be up to {_MOST_CONCENTRATION:,}. Give a horizon.")
        self.claims, self._median = claims, median_size(claims)
        self._top = _TOP_CONCENTRATION / concentration if concentration > _UNCUT else 1.0
        self._own = concentration * self._top
        self._splits, bounds = _cut(claims, concentration, self._top) if self._top < 1 else ([], np.zeros((2, 2)))
        self._body = np.delete(bounds, 1, axis=0)[: len(self._splits)]
        groups = math.ceil(_FADING / math.log1p(min(claims.tail_index, 2) / self._own)) + 2
        # Splits and groups take turns for the first scores, which are spread best.
        turns = np.concatenate([np.arange(len(self._splits)), np.arange(2 * groups - 1) + 0.5])
        self._order = np.append(np.argsort(np.argsort(turns)), turns.size + np.arange(len(self._body)))
        self._ends, self.inputs = [len(self._splits), turns.size], self._order.size

    def _amounts(self, chances: Floats) -> Floats:
        scores = np.clip(-scipy.special.ndtri(np.minimum(chances, 1 - 1e-16)), None, FARTHEST)
        return np.clip(self.claims.draw(scores.ravel()), 0, LARGEST * self._median).reshape(scores.shape)

    def _cell_shares(self, scores: Floats) -> Floats:
        """The top cell comes first."""
        shares = np.ones((len(self._splits) + 1, scores.shape[1]))
        for new, (split, own) in enumerate(zip(self._splits, scores, strict=True), 1):
            odds = split.odds(own)
            shares[split.cell] /= 1 + odds
            shares[new] = shares[split.cell] * odds
        shares[:2] = shares[:2][::-1].copy()
        return shares

    def _groups(self, scores: Floats) -> tuple[Floats, Floats, Floats]:
        """A row of amounts and a row of shares for each group, and the weight of each draw."""
        splits, sticks, insides = np.split(scores[self._order], self._ends)
        left = np.exp(scipy.special.log_ndtr(-sticks[1::2]).cumsum(axis=0) / self._own)
        tops, parts = self._amounts(self._top * scipy.special.ndtr(-sticks[::2])), -np.diff(left, 1, 0, 1, 0)
        low, high = self._body.T[:, :, None]
        body, cells = self._amounts(high + (low - high) * scipy.special.ndtr(-insides)), self._cell_shares(splits)
        return np.vstack([tops, body]), np.vstack([cells[0] * parts, cells[1:]]), self._first_place(tops, parts)

    @cached_property
    def _usual(self) -> float:
        return max(float(self._amounts(floats([self._top / 3]))[0]), self._median)

    def _first_place(self, amounts: Floats, shares: Floats) -> Floats:
        """Weights under which a group that stands out is the first, so that few scores make a rare draw.

        They are valid because the first group is a pick among all, in proportion to their shares.
        """
        sizes = np.square(np.square(np.minimum(amounts * shares / self._usual, 1e30)))
        return floats((1 + sizes[0]) / (1 + (shares * sizes).sum(axis=0)))

    def sizes(self, scores: Floats) -> tuple[Floats, Floats]:
        amounts, shares, weights = self._groups(scores)
        return power_means(scaled_moments(amounts, shares, self._median), self._median), weights

    def law(self, scores: Floats) -> Distribution:
        amounts, shares, _ = (part.ravel() for part in self._groups(scores[:, None]))
        return Discrete(values=tuple(amounts), probabilities=tuple(shares / shares.sum()))

    def worst_mean(self) -> float:
        return self.claims.support[1]
