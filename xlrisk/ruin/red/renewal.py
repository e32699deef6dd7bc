"""The transform of the occupation measure for any law of waits and no horizon.

With M the transform of a claim and L that of the premium earned in a wait, taken at -s, it is
(1 - L) / (premium * s * (1 - M L)).
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xlrisk.models.processes.environment import Environment, State
from xlrisk.numerics.arrays import Complexes, Floats, floats
from xlrisk.ruin.arrivals import Band
from xlrisk.ruin.red.occupation import MarkovOccupation, Occupation
from xlrisk.ruin.red.transforms import Contour, lattice_excess, lost_moments
from xlrisk.ruin.register import Declined, NotMine

_FADED = 40  # the exponent at which a long wait no longer counts


class RenewalOccupation:
    """An `Occupation` for one state with a net profit, whose claims have the moments that this order needs."""

    horizon, cost = math.inf, 6.0

    def __init__(self, state: State, order: int) -> None:
        if state.waits.tail_index <= 2:
            raise Declined("with no horizon the waits need a finite variance. Use lighter waits, or give a horizon.")
        self.premium, self.waits, self.claims = state.premium, state.waits, state.claims
        self.bands: tuple[Band, ...] = (Band(state.claims),)
        self._most_moment = order + 2

    @property
    def margin(self) -> float:
        return self.premium * (float(self.waits.quantile(1 - 1e-5)) + 10 * self.waits.mean)

    def _transforms(
        self, points: NDArray[Any], claims: NDArray[Any], waits: NDArray[Any]
    ) -> tuple[NDArray[Any], NDArray[Any]]:
        """The whole, and the part before the first claim, from M - 1 and L - 1."""
        quiet = -waits / (self.premium * points)
        return quiet / -(claims + waits + claims * waits), quiet

    def bounds(self, tilts: Floats, excesses: Floats) -> tuple[Floats, Floats]:
        edges = np.append(0, self.waits.mean * np.geomspace(1e-6, 1e9, 3000))
        exponents = np.outer(tilts * self.premium, edges)
        falls = np.exp(-exponents[:, :-1]) * np.expm1(-np.diff(exponents))
        waits = falls @ (self.waits.survival_integrals(edges) / np.diff(edges))
        whole, quiet = self._transforms(tilts, excesses[0], waits)
        return np.where((whole > 0) & (waits > 1e-10 - 1), whole, math.inf), quiet

    def after_claims(self, contour: Contour, excesses: Complexes) -> Complexes:
        waits: NDArray[Any]
        if self.waits.gamma_parts:
            weights, shapes, rates = self.waits.gamma_parts
            logs = np.log1p(self.premium * contour.points / rates[:, None])
            waits = weights @ np.expm1(-shapes[:, None] * logs)
        elif self.waits.is_discrete and self.waits.atoms.values.size <= 24:
            values, masses = self.waits.atoms
            waits = masses @ np.expm1(-self.premium * np.outer(values, contour.points))
        else:
            end = min(_FADED / contour.tilt, self.premium * float(self.waits.locate(1, 1e-18)))
            edges = np.arange(2 * math.ceil(end / contour.step) + 1) * (contour.step / 2)
            halves = self.premium * self.waits.survival_integrals(edges / self.premium)
            waits = lattice_excess(halves, contour._replace(tilt=-contour.tilt)).conj()
        whole, quiet = self._transforms(contour.points, excesses[0], waits)
        return whole - quiet

    def far_claims(self, cap: float, capitals: Floats, order: int) -> Floats:
        """From the first two Taylor coefficients at 0 of what the transform gains from the claims' lost moments."""
        second, third = lost_moments(self.bands[0], cap, self._most_moment)
        earned, squared = self.premium * self.waits.mean, self.premium**2 * self.waits.moment(2)
        profit = earned - self.claims.mean
        scale = self.waits.mean / profit**2
        if not order:
            return np.full(capitals.size, scale * second / 2)
        spread = self.claims.moment(2) - second / 2 - 2 * self.claims.mean * earned + squared
        slope = spread / profit - earned - squared / (2 * earned)
        return floats(scale * (third / 6 + second / 2 * (slope - capitals)))


def occupation_of(environment: Environment, horizon: float, order: int) -> Occupation:
    if environment.has_dependent_claims:
        raise NotMine("it needs independent claims. Use method=auto.")
    try:
        return MarkovOccupation(environment, horizon, order)
    except Declined:
        if len(environment.states) > 1 or math.isfinite(horizon):
            raise
        return RenewalOccupation(environment.states[0], order)
