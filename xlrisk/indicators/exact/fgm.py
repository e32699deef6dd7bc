"""Exponential lines under the FGM copula.

Their law is a signed mixture of independent exponential lines, in which a line has its own rate or twice that.
"""

import itertools
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from xlrisk.indicators.exact.base import Shortfalls
from xlrisk.indicators.exact.exponentials import ExponentialLines
from xlrisk.models.copulas.fgm import Fgm
from xlrisk.models.distributions.base import Distribution
from xlrisk.numerics.arrays import Floats, Integers, floats

_MOST_WORK = 2_000  # parts times squared lines


def signed_parts(copula: Fgm, lines: int) -> dict[tuple[int, ...], float] | None:
    """The weight of each set of lines whose rates are doubled, or None if the sets are too many."""
    weights: dict[tuple[int, ...], float] = defaultdict(float, {(): 1.0})
    for term, theta in copula.links:
        for size in range(len(term) + 1):
            for doubled in itertools.combinations(term, size):
                weights[doubled] += theta * (-1) ** (len(term) - size)
                if len(weights) * lines**2 > _MOST_WORK:
                    return None
    return {doubled: weight for doubled, weight in weights.items() if weight}


class FgmLines(Shortfalls):
    method = "exact: a signed mixture of independent exponential lines"

    def __init__(
        self, margins: Sequence[Distribution], indicator: str, capital: float, parts: dict[tuple[int, ...], float]
    ) -> None:
        super().__init__(margins, indicator, capital)
        means = floats([margin.mean for margin in margins])
        self.weights = floats(list(parts.values()))
        self.parts = [
            ExponentialLines(margins, indicator, capital, means / (1 + np.isin(range(means.size), doubled)))
            for doubled in parts
        ]

    @property
    def is_empty(self) -> bool:
        return self.parts[0].is_empty

    def _terms(self, lines: Integers, amounts: Floats) -> tuple[Floats, Floats]:
        """The parts' weighted chances along the last axis, over a common size; and the logarithm of that size."""
        logs = np.stack([part.log_chances(lines, amounts) for part in self.parts], axis=-1)
        sizes = np.maximum(logs.max(axis=-1), -1e300)
        return self.weights * np.exp(logs - sizes[..., None]), sizes

    def log_chances(self, lines: Integers, amounts: Floats) -> Floats:
        terms, sizes = self._terms(lines, amounts)
        return sizes + np.log(np.maximum(terms.sum(axis=-1), 0))

    def noise(self, lines: Integers, amounts: Floats) -> float:
        # The parts cancel where the copula's density is near 0.
        terms = self._terms(lines, amounts[:, None])[0]
        cancellation = np.abs(terms).sum(axis=-1) / np.maximum(terms.sum(axis=-1), 1e-300)
        return max(part.noise(lines, amounts) for part in self.parts) * max(float(cancellation.max()), 1)
