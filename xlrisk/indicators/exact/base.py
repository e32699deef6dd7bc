"""What an exact method supplies: the chance that a line exceeds an amount while the period counts."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import scipy

from xlrisk.models.distributions.base import Distribution
from xlrisk.numerics.arrays import Floats, Integers
from xlrisk.numerics.quadrature import integrate

UNDERFLOW = -620.0  # the logarithm of a probability that is about to be lost
MOMENT_TOLERANCE = 1e-11

_LANDMARK_SCORES = np.array([-3.0, 0, 3, 25])
_MOST_PANELS = 200
_LADDER = np.linspace(0, 1, 12)


class Shortfalls:
    """One period of some lines. `capital` and all amounts include the premiums."""

    method: str

    def __init__(self, margins: Sequence[Distribution], indicator: str, capital: float) -> None:
        self.margins, self.indicator, self.capital = margins, indicator, capital

    def log_chances(self, lines: Integers, amounts: Floats) -> Floats:
        """log P(loss > amount, the period counts), with a row of amounts for each of some lines."""
        raise NotImplementedError

    def noise(self, lines: Integers, amounts: Floats) -> float:
        """The error of `log_chances` at one amount for each line."""
        return 1e-13

    def check(self, lines: Integers, amounts: Floats) -> None:
        """Refuse amounts, one for each line, at which the chances are out of reach."""

    @property
    def is_empty(self) -> bool:
        """Whether the period never counts."""
        return False

    def breaks(self, line: int) -> Floats:
        """The increasing amounts at which a line's chance may jump or have a kink."""
        return self.margins[line].breaks

    @cached_property
    def _lows(self) -> Floats:
        return np.array([margin.support[0] for margin in self.margins])

    def ruinous(self, line: int) -> float:
        """The loss beyond which a line makes the group insolvent on its own."""
        return self.capital - float(np.delete(self._lows, line).sum())

    def log_moments(self, lines: Integers, amounts: Floats, order: float) -> Floats:
        """log E[(loss - amount)^order; loss > amount, the period counts], shaped as `log_chances`."""
        if not order:
            return self.log_chances(lines, amounts)
        return np.array([self.log_moment(line, row, order)[0] for line, row in zip(lines, amounts, strict=True)])

    def log_moment(self, line: int, amounts: Floats, order: float) -> tuple[Floats, Floats]:
        """`log_moments` of one line and their errors: order * deficit^order * chance, integrated over log(deficit)."""
        margin, ruinous = self.margins[line], self.ruinous(line)
        quantiles = np.minimum(margin.at_score(_LANDMARK_SCORES), 1e200)
        start = np.maximum(amounts, ruinous if self.indicator == "J" and math.isfinite(ruinous) else self.capital)
        # A tail that is not a power is spent by then, and a power has reached its asymptote.
        ends = np.minimum(np.abs(start) * 1e13 + quantiles[-1] - min(quantiles[0], 0), min(margin.support[1], 1e250))
        is_capped = self.indicator == "I" and math.isfinite(ruinous)
        spans = np.maximum((np.minimum(ends, ruinous) if is_capped else ends) - amounts, 1e-280)[:, None]
        least = 1e-13 * np.minimum(spans, (quantiles[2] - quantiles[0]) or abs(self.capital) or 1.0)
        marks = np.concatenate([self.breaks(line), quantiles, [self.capital]]) - amounts[:, None]
        marks = marks[:, ((marks > least) & (marks < spans)).any(axis=0)]
        ladder = np.log(least) + (np.log(spans) - np.log(least)) * _LADDER
        edges = np.sort(np.hstack([ladder, np.log(np.clip(marks, least, spans))]), axis=1)
        widths, which = np.diff(edges), np.array([line])

        def log_terms(log_deficits: Floats) -> Floats:
            points = (amounts[:, None] + np.exp(log_deficits)).reshape(1, -1)
            return order * log_deficits + self.log_chances(which, points).reshape(log_deficits.shape)

        at_edges = log_terms(edges)
        # The chance falls, so its value at a panel's start bounds it on the panel. Half way is a safe size.
        sizes = np.maximum((at_edges[:, :-1] + order * widths / 2).max(axis=1), -1e300)[:, None]

        def integrand(places: Floats) -> Floats:
            panels = np.minimum(places.astype(np.intp), widths.shape[1] - 1)
            log_deficits = edges[:, panels] + widths[:, panels] * (places - panels)
            return order * np.exp(np.minimum(log_terms(log_deficits) - sizes, 700)) * widths[:, panels]

        total, error = integrate(integrand, np.arange(edges.shape[1]), MOMENT_TOLERANCE, most_panels=_MOST_PANELS)
        total += np.exp(at_edges[:, 0] - sizes[:, 0])
        if not is_capped and math.isfinite(margin.tail_index):
            total += order / (margin.tail_index - order) * np.exp(at_edges[:, -1] - sizes[:, 0])
        return np.log(total) + sizes[:, 0], error / np.maximum(total, 1e-300)


def log_survival(margin: Distribution, amounts: Floats) -> Floats:
    """log P(loss > amount). Where that probability underflows, it comes from the density."""
    below, above = margin.tails(amounts)
    logs = np.where(below < 0.5, np.log1p(-below), np.log(above))
    far = (logs < UNDERFLOW) & (amounts < margin.support[1]) & (amounts > 0)
    if far.any() and math.isinf(margin.support[1]) and type(margin)._log_density is not Distribution._log_density:
        # So far out, the density of log(loss) decays at a nearly constant rate, which Laguerre's rule suits.
        start = amounts[far, None]
        first = margin.log_density(start)
        rates = np.maximum((first - margin.log_density(start * (1 + 1e-7))) / 1e-7 - 1, 1e-3)
        nodes, weights = scipy.special.roots_laguerre(12)
        steps = nodes / rates
        terms = np.exp(np.minimum(margin.log_density(start * np.exp(steps)) - first + steps + nodes, 50)) @ weights
        found = (first + np.log(start / rates))[:, 0] + np.log(terms)
        logs[far] = np.where(np.isfinite(found), found, -math.inf)
    return logs
