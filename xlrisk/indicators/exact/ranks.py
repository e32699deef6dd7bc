"""The cases that need only each line's own law: the local indicator, and comonotonic lines."""

import math
from collections import Counter
from functools import cached_property

import numpy as np
import scipy

from xlrisk.indicators.exact.base import UNDERFLOW, Shortfalls, log_survival
from xlrisk.indicators.exact.two_lines import require_representable
from xlrisk.indicators.problem import TIE
from xlrisk.numerics.arrays import Floats, Integers
from xlrisk.numerics.roots import solve_increasing
from xlrisk.numerics.scores import FARTHEST


class Margins(Shortfalls):
    """Every period counts."""

    method = "exact: the lines' own distribution functions"

    def log_chances(self, lines: Integers, amounts: Floats) -> Floats:
        return np.array([log_survival(self.margins[line], row) for line, row in zip(lines, amounts, strict=True)])

    def noise(self, lines: Integers, amounts: Floats) -> float:
        laws = [(self.margins[line], float(amount)) for line, amount in zip(lines, amounts, strict=True)]
        return 1e-14 + max(
            error / float(law.sf(x)) if (error := law.errors(x)[0]) and law.sf(x) else 0 for law, x in laws
        )

    def check(self, lines: Integers, amounts: Floats) -> None:
        if np.isneginf(self.log_chances(lines, amounts[:, None])).all():
            require_representable([self.margins[line] for line in lines], amounts, self.capital)


class Comonotone(Margins):
    """All lines stand at one normal score, so the group is solvent up to a score of its own."""

    method = "exact: comonotonic lines at a common quantile"

    @cached_property
    def _boundary(self) -> float:
        laws = Counter(self.margins)

        def totals(scores: Floats) -> Floats:
            return sum((count * law.at_score(scores) for law, count in laws.items()), np.zeros(scores.shape))

        slack = TIE * abs(self.capital) + 1e-300 if any(law.atoms.values.size for law in laws) else 0.0
        target = self.capital - slack if self.indicator == "J" else self.capital + slack
        # The search is for a relative accuracy, so it is kept away from 0.
        return float(solve_increasing(lambda x: totals(x - 40), target, 40 - FARTHEST, 40 + FARTHEST)) - 40

    @property
    def is_empty(self) -> bool:
        return bool(scipy.special.log_ndtr(-self._boundary if self.indicator == "J" else self._boundary) < UNDERFLOW)

    def breaks(self, line: int) -> Floats:
        return np.union1d(self.margins[line].breaks, self.margins[line].at_score(self._boundary))

    def noise(self, lines: Integers, amounts: Floats) -> float:
        return super().noise(lines, amounts) + 1e-12

    def log_chances(self, lines: Integers, amounts: Floats) -> Floats:
        if self.indicator == "J":
            insolvent = -math.inf if self.is_empty else scipy.special.log_ndtr(-self._boundary)
            return np.minimum(super().log_chances(lines, amounts), insolvent)
        sign, smaller = math.copysign(1, self._boundary), scipy.special.ndtr(-abs(self._boundary))
        tails = np.array([self.margins[line].tails(row)[sign > 0] for line, row in zip(lines, amounts, strict=True)])
        chances = sign * (tails - smaller)
        return np.log(np.where(chances > 1e-12 * smaller, chances, 0))
