"""Two lines with any margins and any copula: one integral over a line's normal score."""

import math
from functools import cached_property

import numpy as np
import scipy

from xlrisk.errors import Refusal
from xlrisk.indicators.exact.base import UNDERFLOW, Shortfalls
from xlrisk.indicators.problem import TIE
from xlrisk.models.copulas.base import Copula
from xlrisk.models.distributions.base import Distribution
from xlrisk.numerics.arrays import EPSILON, Floats, Integers
from xlrisk.numerics.piecewise import Piecewise, sums_beyond
from xlrisk.numerics.scores import FARTHEST, normal_density

_TOLERANCE = 1e-12
_SCORES = np.array([-FARTHEST, -24, -16, -11, -8, -5.5, -3.5, -2, -0.5, *np.arange(1, FARTHEST, 1.5)])
_OTHER_SCORES = np.array([-2.0, 0, 1.5, 3, 5, 8, 14])


class _Line:
    """The density, over this line's score, of the event that the period counts."""

    def __init__(self, own: Distribution, other: Distribution, copula: Copula, violet: bool, capital: float) -> None:
        self.own, self.other, self.copula, self.violet = own, other, copula, violet
        # A total that equals the capital counts for both indicators.
        slack = TIE * max(abs(capital), *np.abs(other.atoms.values)) if other.atoms.values.size else 0.0
        self.room = capital - slack if violet else capital + slack
        turns = np.concatenate([self.room - other.breaks, own.breaks, self.room - other.at_score(_OTHER_SCORES)])
        scores = own.score(np.append(turns, self.room - other.support[0]))
        self.ruinous = float(scores[-1])
        self.last = min(max(self.ruinous, 1 - FARTHEST), FARTHEST)
        edges = np.concatenate([_SCORES, scores, [self.last]])
        self.density = Piecewise(self._density, edges[(edges >= -FARTHEST) & (edges <= self.last)], self._allowance)

    def _density(self, scores: Floats) -> Floats:
        thresholds = self.other.score(self.room - self.own.at_score(scores))
        return normal_density(scores) * self.copula.conditional(scores, thresholds)[self.violet]

    def _certain(self, scores: Floats) -> Floats | float:
        """The part beyond the last panel, where this line alone makes the group insolvent."""
        return scipy.special.ndtr(-np.maximum(scores, self.last)) if self.violet and self.ruinous < FARTHEST else 0.0

    def _allowance(self, edges: Floats, values: Floats, integrals: Floats) -> Floats:
        beyond = sums_beyond(integrals) + self._certain(edges[-1:]) + 0.1 * np.abs(integrals)
        # No fit can beat the rounding of the scores themselves.
        rounding = 30 * EPSILON * (1 + np.abs(edges[1:])) * (values.max(axis=1) - values.min(axis=1))
        return (_TOLERANCE * beyond + rounding) / (edges[1:] - edges[:-1])

    def chances(self, amounts: Floats) -> Floats:
        scores = self.own.score(amounts)
        return np.maximum(self.density.integral_from(scores), 0) + self._certain(scores)

    def error(self, amount: float) -> float:
        first = int(self.density.panels(self.own.score(amount)))
        return float(self.density.errors[first:] @ self.density.widths[first:]) + self.own.errors(amount)[0]


class TwoLines(Shortfalls):
    method = "exact: quadrature over the conditional copula"

    def __init__(self, margins: tuple[Distribution, ...], indicator: str, capital: float, copula: Copula) -> None:
        super().__init__(margins, indicator, capital)
        first = _Line(margins[0], margins[1], copula, indicator == "J", capital)
        second = first if margins[0] == margins[1] else _Line(margins[1], margins[0], copula, indicator == "J", capital)
        self.lines = first, second

    def log_chances(self, lines: Integers, amounts: Floats) -> Floats:
        return np.log([self.lines[line].chances(row) for line, row in zip(lines, amounts, strict=True)])

    @cached_property
    def is_empty(self) -> bool:
        return all(line.chances(np.array(-math.inf)) < math.exp(UNDERFLOW) for line in self.lines)

    def breaks(self, line: int) -> Floats:
        return np.union1d(self.margins[line].breaks, self.capital - self.margins[1 - line].breaks)

    def noise(self, lines: Integers, amounts: Floats) -> float:
        pairs = [(self.lines[line], amount) for line, amount in zip(lines, amounts, strict=True)]
        chance = max(float(line.chances(np.array(amount))) for line, amount in pairs)
        return max(line.error(amount) for line, amount in pairs) / chance + 1e-13 if chance else 1e-13

    def check(self, lines: Integers, amounts: Floats) -> None:
        if self.log_chances(lines, amounts[:, None]).max() < UNDERFLOW:
            require_representable([self.margins[line] for line in lines], amounts, self.capital)


def require_representable(margins: list[Distribution], amounts: Floats, capital: float) -> None:
    """Refuse where a chance that is 0 has only underflowed."""
    for margin, amount in zip(margins, amounts, strict=True):
        if amount < margin.support[1] and margin.sf(amount) < math.exp(UNDERFLOW):
            raise Refusal(
                f"capital: at {capital:.6g} a deficit has a probability below 1e-269, which is out of reach for "
                'these lines. Give less capital, or "inf" for the limiting shares.'
            )
