"""Risk measures and shares from the scenarios around a VaR.

Each estimate is linearised around the pooled one, so that its spread over the replicates is its standard error.
"""

import math
from collections.abc import Callable

import numpy as np

from xlrisk.capital.tail_window import Window
from xlrisk.capital.total import Estimate
from xlrisk.numerics.arrays import Floats
from xlrisk.numerics.sampling import REPLICATES, mean_and_error
from xlrisk.numerics.units import SAME

_SLIPS = (-4, -2, 2, 4)  # in standard errors of the tail's probability
_FEWEST_TO_REGRESS = 150


def _ratios(sums: Floats) -> Floats:
    pooled = sums.mean(axis=0)
    return pooled[:-1] / pooled[-1] + (sums[:, :-1] - sums[:, -1:] * pooled[:-1] / pooled[-1]) / pooled[-1]


def _with_total(shares: Floats) -> Floats:
    return np.column_stack([shares, shares.sum(axis=1)])


class SampledTail:
    """Vectors have an entry for each line, and a last one for the total."""

    def __init__(self, near: Window, tail: float) -> None:
        self.near, self.tail = near, tail
        self.var = near.total_at(tail)
        tied = np.abs(near.totals - self.var) <= SAME * abs(self.var)
        self.is_atom = near.sizes[tied].sum() > 1
        # Sums by replicate beyond the VaR and at it: a column for each line, then the probability.
        self.above, self.at = near.outer + near.sums((near.totals > self.var) & ~tied), near.sums(tied)
        self.beyond = float(self.above[:, -1].mean())
        self.sums = self.above + (tail - self.beyond) / self.at[:, -1].mean() * self.at
        # Sobol points can make the replicates agree exactly, yet one scenario's probability stays in doubt.
        grain = self.at[:, -1].mean() / near.sizes[tied].sum()
        self.tail_error = math.hypot(mean_and_error(self.sums[:, -1])[1], grain / 2)

    def var_error(self) -> float:
        gaps = [abs((self.near.total_at(self.tail + slip * self.tail_error) - self.var) / slip) for slip in _SLIPS]
        # A total that moves in steps is either right or wrong by a whole step.
        return max(gaps) if self.is_atom else float(np.mean(gaps))

    def _with_jumps(self, figure: Callable[["SampledTail"], Floats | None]) -> Estimate:
        """A figure by replicate that jumps if the VaR truly lies on, or off, a neighbouring atom."""
        own = figure(self)
        assert own is not None
        values, errors = mean_and_error(_with_total(own))
        for slip in _SLIPS:
            other = SampledTail(self.near, self.tail + slip * self.tail_error)
            if other.var != self.var and (self.is_atom or other.is_atom) and (moved := figure(other)) is not None:
                errors = np.maximum(errors, np.abs((_with_total(moved).mean(axis=0) - values) / slip))
        return Estimate(values, errors)

    def _unseen(self) -> Floats:
        """What one more scenario could change in the mean over the window of a line that never moves in it."""
        near = self.near
        return np.append(np.ptp(near.losses, axis=1) == 0, False) * np.ptp(near.totals) / near.sizes.sum()

    def _boundary(self, width: float = 1.0) -> Floats:
        """E[X | S = VaR] by replicate: at an atom its mean, else by a parabola through a share of the window."""
        near = self.near
        offsets = near.totals - self.var
        if self.is_atom or not offsets.any():
            return _ratios(self.at)
        # Tied scenarios are atoms elsewhere, whose make-up is their own.
        apart = np.diff(near.totals, prepend=np.inf, append=-np.inf) < -SAME * abs(self.var)
        rows = np.flatnonzero((near.sizes == 1) & apart[:-1] & apart[1:])
        rows = rows if rows.size >= _FEWEST_TO_REGRESS else np.arange(offsets.size)
        rows = rows[np.abs(offsets[rows]) <= np.quantile(np.abs(offsets[rows]), width)]
        basis = np.vander(offsets[rows] / (np.abs(offsets[rows]).max() or 1), 3, increasing=True).T
        weighted, losses = basis * near.weights[rows], near.losses[:, rows]
        influence = np.linalg.pinv(weighted @ basis.T) @ weighted
        coefficients = losses @ influence.T
        misses = (losses - coefficients @ basis) * influence[0]
        by_replicate = np.array([np.bincount(near.replicates[rows], row, REPLICATES) for row in misses]).T
        return coefficients[:, 0] + REPLICATES * by_replicate

    def _smooth_width(self) -> tuple[float, Floats]:
        """The share of the window that a parabola fits, by Lepski's rule; and the bias that it may leave.

        A layer's edge bends the shares sharply, so a wide fit is trusted only if narrower ones agree with it.
        """
        count = max(int(math.log(self.near.totals.size / _FEWEST_TO_REGRESS, 3)), 0) + 1
        fits = [self._boundary(3.0**-step) for step in range(min(count, 5))]
        allowed, rounding = 4 + math.log(fits[0].shape[1]) / 2, 1e-7 * abs(self.var)
        for step, fit in enumerate(fits[:-1]):
            gaps, noises = mean_and_error(np.stack([fit - narrower for narrower in fits[step + 1 :]], axis=1))
            # A narrow fit that met none of a line's rare losses understates its noise.
            noises = np.maximum(noises, np.outer(np.sqrt(3 * 3.0 ** np.arange(len(gaps)) - 1), mean_and_error(fit)[1]))
            if (np.abs(gaps) <= allowed * noises + rounding).all():
                # Once a bend has shown, one more step leaves less of it.
                return 3.0 ** -(step + (step > 0)), np.sqrt(np.maximum(gaps[0] ** 2 - 4 * noises[0] ** 2, 0))
        return 3.0 ** (1 - len(fits)), np.abs((fits[-1] - fits[-2:][0]).mean(axis=0)) / 3

    def var_shares(self) -> Estimate:
        if self.is_atom:
            return self._with_jumps(SampledTail._boundary)
        width, biases = self._smooth_width()
        values, errors = self._with_jumps(lambda tail: tail._boundary(width))
        # The shares move with the VaR, and near a layer's edge one line can take all of that move.
        moved = SampledTail(self.near, self.tail + 2 * self.tail_error)._boundary(width)
        slips = np.abs(_with_total(moved).mean(axis=0) - values) / 2
        return Estimate(values, np.sqrt(errors**2 + np.append(biases, 0) ** 2 + slips**2) + self._unseen())

    def _tvar(self) -> Floats:
        boundary = self._boundary().mean(axis=0)
        return boundary + (self.sums[:, :-1] - self.sums[:, -1:] * boundary) / self.tail

    def tvar_shares(self) -> Estimate:
        values, errors = mean_and_error(_with_total(self._tvar()))
        share_in_window = self.near.weights.sum() / REPLICATES / self.tail
        return Estimate(values, errors + (0 if self.is_atom else self._unseen() * share_in_window))

    def _cte(self) -> Floats | None:
        return None if not self.beyond else _ratios(self.above) if self.is_atom else self._tvar()

    def cte_shares(self) -> Estimate:
        return self._with_jumps(SampledTail._cte)
