"""A claim discounted from a time that is spread evenly over an interval.

Averaging over time exactly, rather than at nodes, turns a claim's atoms into the continuous laws that they become.
It needs one function: K(x), the stop-loss of the claim times a uniform number, for which K'' = sf(x)/x. From discount
factor v to w, the averaged stop-loss is the difference of v K(x/v) and w K(x/w), over log(v/w).
"""

import math

import numpy as np

from xlrisk.models.distributions.base import Distribution
from xlrisk.numerics.arrays import Floats
from xlrisk.numerics.cache import cached
from xlrisk.numerics.quadrature import gauss_panels, gauss_rule

_NODES = 4
_FINE, _COARSE = 0.02, 0.15  # panel widths, in logarithms
_NO_SPREAD = 1e-7  # a smaller change of the discount factor would drown in rounding
_LEAST_DISCOUNT = 1e-60


class ClaimTable:
    """K for a claim, and for the lesser of two claims less that, up to linear terms that no layer's mean sees.

    With `sign` -1 it is of the gains. It serves discounted amounts up to `reach`, and claims up to `top`.
    """

    def __init__(self, claims: Distribution, sign: int, reach: float, top: float) -> None:
        landmarks = sign * np.concatenate([claims.at_score(np.arange(-7, 7, 0.125)), claims.breaks])
        landmarks = landmarks[landmarks > 0]
        small = max(min(1e-6 * reach, float(np.median(landmarks)) if landmarks.size else reach), 1e-60 * reach)
        logs = np.concatenate([np.arange(math.log(small), math.log(1e-12 * small), -_COARSE),
                               np.arange(math.log(small), math.log(top), _FINE)])  # fmt: skip
        self.knots = np.unique(np.concatenate([np.exp(logs), landmarks[landmarks > 1e-12 * small].clip(0, top), [top]]))
        widths, amounts = np.diff(self.knots), gauss_panels(self.knots, _NODES)[0]
        below, above = claims.tails(sign * amounts)
        # For losses the lesser of two has the survival sf^2, and for gains the distribution function 1 - sf^2.
        curvatures = np.array([above if sign > 0 else below, -sign * below * above]) * (widths[:, None] / amounts)
        # Each panel's polynomial runs from its right end, where t = 0, so small tails keep their digits.
        fitted = curvatures @ np.linalg.inv(np.vander(1 - gauss_rule(_NODES)[0], increasing=True)).T
        powers = np.arange(1, _NODES + 1)
        gains = (fitted / powers).sum(axis=-1)
        descents = np.cumsum(np.pad(gains, ((0, 0), (0, 1)))[:, :0:-1], axis=1)[:, ::-1]
        terms = np.concatenate([descents[..., None], fitted / (powers * (powers + 1))], axis=-1) * widths[:, None]
        drops, anchor = terms.sum(axis=-1), min(int(np.searchsorted(self.knots, reach)), widths.size)
        levels = np.hstack([np.cumsum(drops[:, :anchor][:, ::-1], axis=1)[:, ::-1], np.zeros((2, 1)),
                            -np.cumsum(drops[:, anchor:], axis=1)])  # fmt: skip
        self.coefficients = np.ascontiguousarray(
            np.concatenate([levels[:, 1:, None], terms], axis=-1).transpose(2, 0, 1)
        )
        self.widths = widths

    def _places(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        panels = np.searchsorted(self.knots[1:-1], x)
        widths = self.widths.take(panels)
        return self.coefficients.take(panels, axis=2), np.clip((self.knots.take(panels + 1) - x) / widths, 0, 1), widths

    def _potential(self, x: Floats, discount: float) -> Floats:
        coefficients, t, _ = self._places(x / discount)
        values = coefficients[-1]
        for coefficient in coefficients[-2::-1]:
            values *= t
            values += coefficient
        return discount * values

    def _stop_loss(self, x: Floats) -> Floats:
        """That of the claim itself is K - x K'."""
        coefficients, t, widths = self._places(x)
        descents = sum(power * coefficients[power] * t ** (power - 1) for power in range(1, len(coefficients)))
        return self._potential(x, 1.0) + x * descents / widths

    def averages(self, edges: Floats, log_discounts: Floats) -> Floats:
        """The mean survival in each cell, of shape (intervals, 2, cells): the claim's, and the lesser's less that."""
        discounts, spreads = np.maximum(np.exp(log_discounts), _LEAST_DISCOUNT), np.diff(log_discounts)
        if abs(spreads).max() < _NO_SPREAD:
            middles = np.sqrt(discounts[1:] * discounts[:-1])
            stop_losses = np.array([middle * self._stop_loss(edges / middle) for middle in middles])
            return -np.diff(stop_losses) / np.diff(edges)
        layers = np.array([-np.diff(self._potential(edges, discount)) for discount in discounts])
        return np.diff(layers, axis=0) / spreads[:, None, None] / np.diff(edges)


_table = cached(ClaimTable)


def cell_averages(claims: Distribution, edges: Floats, log_discounts: Floats, sign: int = 1) -> Floats:
    """`ClaimTable.averages` between edges from 0 up: of P(X > x), or with `sign` -1 of P(X < -x)."""
    reach = 4.0 ** math.ceil(math.log(edges[-1] / math.exp(log_discounts.max()), 4))
    spread = min(float(np.ptp(log_discounts)), -math.log(_LEAST_DISCOUNT))
    return _table(claims, sign, reach, reach * math.exp(math.ceil(spread))).averages(edges, log_discounts)
