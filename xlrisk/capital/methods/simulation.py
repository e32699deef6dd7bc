"""Any portfolio, by scrambled Sobol points with importance sampling.

Each estimate is linearised around the pooled one, so that its spread over the replicates is its standard error.
"""

import numpy as np

from xlrisk.capital.options import CapitalOptions
from xlrisk.capital.register import capital_method
from xlrisk.capital.samples import AIMS, Sample, aim_for, followed_line, scenario_count
from xlrisk.capital.tail_window import Window, window
from xlrisk.capital.total import Estimate, Total, require_tail
from xlrisk.models.portfolios.base import JointRisk
from xlrisk.numerics.arrays import Floats
from xlrisk.numerics.cache import cached
from xlrisk.numerics.sampling import REPLICATES, mean_and_error
from xlrisk.numerics.units import SAME

_SCOUTS = 8192


class _Tail:
    """Sums by replicate over the scenarios beyond the VaR and at it: a column for each line, then the probability."""

    def __init__(self, near: Window, level: float) -> None:
        self.near, self.tail = near, 1 - level
        self.var = near.total_at(self.tail)
        tied = np.abs(near.totals - self.var) <= SAME * abs(self.var)
        self.is_atom = near.sizes[tied].sum() > 1
        self.above, self.at = near.outer + near.sums((near.totals > self.var) & ~tied), near.sums(tied)
        self.fraction = (self.tail - self.above[:, -1].mean()) / self.at[:, -1].mean()
        self.boundary = _ratios(self.at) if self.is_atom else self._regressed()

    def var_error(self) -> float:
        slip = 2 * float(mean_and_error(self.above[:, -1] + self.fraction * self.at[:, -1])[1])
        return (self.near.total_at(self.tail - slip) - self.near.total_at(self.tail + slip)) / 4

    def _regressed(self) -> Floats:
        """E[X | S = VaR] from a parabola through the window, by replicate."""
        near = self.near
        offsets = near.totals - self.var
        basis = np.vander(offsets / np.abs(offsets).max(), 3, increasing=True).T
        # Merged scenarios are atoms elsewhere, whose make-up is their own.
        weighted = basis * near.weights * (near.sizes == 1)
        influence = np.linalg.pinv(weighted @ basis.T) @ weighted
        coefficients = near.losses @ influence.T
        misses = (near.losses - coefficients @ basis) * influence[0]
        return (
            coefficients[:, 0]
            + REPLICATES * np.array([np.bincount(near.replicates, row, REPLICATES) for row in misses]).T
        )

    def tvar_shares(self) -> Floats:
        sums, boundary = self.above + self.fraction * self.at, self.boundary.mean(axis=0)
        return boundary + (sums[:, :-1] - sums[:, -1:] * boundary) / self.tail

    def cte_shares(self) -> Floats:
        require_tail(self.above[:, -1].mean())
        return _ratios(self.above) if self.is_atom else self.tvar_shares()


def _ratios(sums: Floats) -> Floats:
    pooled = sums.mean(axis=0)
    return pooled[:-1] / pooled[-1] + (sums[:, :-1] - sums[:, -1:] * pooled[:-1] / pooled[-1]) / pooled[-1]


@cached
def _tail(sample: Sample, level: float) -> _Tail:
    return _Tail(window(sample, level), level)


def _survival(sample: Sample, amount: float) -> tuple[Floats, int]:
    """P(S > amount) by replicate, and how many scenarios that rests on."""
    sums, hits = np.zeros(REPLICATES), 0
    for chunk in sample.chunks():
        above = chunk.totals > amount + SAME * abs(amount)
        sums[chunk.replicate] += chunk.weights @ above
        hits += int(above.sum())
    return sums * REPLICATES / sample.count, hits


def _summed(shares: Floats) -> Estimate:
    return Estimate(*map(float, mean_and_error(shares.sum(axis=1))))


class SimulatedTotal(Total):
    effort = 300.0

    def __init__(self, risk: JointRisk, options: CapitalOptions) -> None:
        self.risk, self.options = risk, options
        self.seed = options.seed
        self.follows_paths = followed_line(risk) is not None
        technique = (
            "claim by claim" if self.follows_paths else "scrambled Sobol points, importance sampling in the tail"
        )
        self.method = f"simulation: {technique}"
        self.notes = (f"The standard error is from {REPLICATES} independent replicates.",)

    def _sample(self, aim: float) -> Sample:
        self.scenarios = scenario_count(self.risk, self.options.scenarios)
        return Sample(self.risk, self.scenarios, self.options.seed, 1.0 if self.follows_paths else aim)

    def _tail(self, level: float) -> _Tail:
        return _tail(self._sample(aim_for(1 - level)), level)

    def var(self, level: float) -> Estimate:
        return Estimate(self._tail(level).var, self._tail(level).var_error())

    def var_shares(self, level: float) -> Estimate:
        tail = self._tail(level)
        shares, errors = mean_and_error(tail.boundary)
        return Estimate(shares, np.hypot(errors, tail.var_error() * np.abs(shares) / (np.abs(shares).sum() or 1)))

    def tvar(self, level: float) -> Estimate:
        return _summed(self._tail(level).tvar_shares())

    def tvar_shares(self, level: float) -> Estimate:
        return Estimate(*mean_and_error(self._tail(level).tvar_shares()))

    def cte(self, level: float) -> Estimate:
        return _summed(self._tail(level).cte_shares())

    def cte_shares(self, level: float) -> Estimate:
        return Estimate(*mean_and_error(self._tail(level).cte_shares()))

    def _aim_at(self, amount: float) -> float:
        if self.follows_paths:
            return 1.0
        for aim in AIMS:
            survival, hits = _survival(Sample(self.risk, _SCOUTS, self.options.seed, aim), amount)
            if hits >= 30:
                return aim_for(survival.mean())
        return aim

    def cdf(self, amount: float) -> Estimate:
        plain = self._sample(1.0)
        lowest, highest = np.sum([line.support for line in self.risk.margins], axis=0)
        if not lowest <= amount < highest:
            return Estimate(float(amount >= highest))
        survival, hits = _survival(self._sample(self._aim_at(amount)), amount)
        above, error = map(float, mean_and_error(survival))
        unseen = 0.0 if hits and (hits < plain.count) else 1 / plain.count
        return Estimate(min(max(1 - above, 0.0), 1.0), max(error, unseen))


@capital_method(90, "simulation", JointRisk)
def simulated(risk: JointRisk, options: CapitalOptions) -> Total:
    return SimulatedTotal(risk, options)
