"""Any portfolio, by scrambled Sobol points with importance sampling; or a lone compound, claim by claim."""

import numpy as np

from xlrisk.capital.options import CapitalOptions
from xlrisk.capital.register import capital_method
from xlrisk.capital.sampled_tail import SampledTail
from xlrisk.capital.samples import AIMS, Sample, aim_for, path_count, scenario_count
from xlrisk.capital.tail_window import window
from xlrisk.capital.total import Estimate, OutOfReach, Total, require_tail
from xlrisk.models.portfolios.base import JointRisk
from xlrisk.numerics.arrays import Floats
from xlrisk.numerics.cache import cached
from xlrisk.numerics.sampling import REPLICATES, mean_and_error
from xlrisk.numerics.units import SAME

_SCOUTS = 8192


@cached
def _tail(sample: Sample, level: float) -> SampledTail:
    return SampledTail(window(sample, level), 1 - level)


def _survival(sample: Sample, amount: float) -> tuple[Floats, int]:
    """P(S > amount) by replicate, and how many scenarios that rests on."""
    sums, hits = np.zeros(REPLICATES), 0
    for chunk in sample.chunks():
        above = chunk.totals > amount + SAME * abs(amount)
        sums[chunk.replicate] += chunk.weights @ above
        hits += int(above.sum())
    return sums * REPLICATES / sample.count, hits


def _of_lines(figures: Estimate) -> Estimate:
    return Estimate(figures.value[:-1], figures.error[:-1])


def _of_total(figures: Estimate) -> Estimate:
    return Estimate(float(figures.value[-1]), float(figures.error[-1]))


class SimulatedTotal(Total):
    effort = 300.0

    def __init__(self, risk: JointRisk, options: CapitalOptions) -> None:
        self.risk, self.options, self.seed = risk, options, options.seed
        self.paths = path_count(risk, options.scenarios)
        self.notes = (f"The standard error is from {REPLICATES} independent replicates.",)
        if self.paths:
            self.method = "simulation: claim by claim"
            return
        self.method = "simulation: scrambled Sobol points, importance sampling in the tail"
        if any(line.is_on_lattice for line in risk.margins):
            self.notes += ("Sums of claims are drawn whole from their lattice, not claim by claim.",)

    def _sample(self, aim: float) -> Sample:
        self.scenarios = self.paths or scenario_count(self.risk, self.options.scenarios)
        return Sample(self.risk, self.scenarios, self.options.seed, 1.0 if self.paths else aim, bool(self.paths))

    def _tail(self, level: float) -> SampledTail:
        return _tail(self._sample(aim_for(1 - level)), level)

    def var(self, level: float) -> Estimate:
        return Estimate(self._tail(level).var, self._tail(level).var_error())

    def var_shares(self, level: float) -> Estimate:
        return _of_lines(self._tail(level).var_shares())

    def tvar(self, level: float) -> Estimate:
        return _of_total(self._tail(level).tvar_shares())

    def tvar_shares(self, level: float) -> Estimate:
        return _of_lines(self._tail(level).tvar_shares())

    def _cte(self, level: float) -> Estimate:
        tail = self._tail(level)
        # Every level on one atom has the same CTE, and the highest has the most scenarios beyond it.
        if tail.is_atom and aim_for(least := max(4 * tail.beyond, 1e-3)) < aim_for(1 - level):
            deeper = self._tail(1 - least)
            tail = deeper if deeper.var <= tail.var + SAME * abs(tail.var) else tail
        if not tail.beyond and tail.var + SAME * abs(tail.var) < sum(line.support[1] for line in self.risk.margins):
            raise OutOfReach("level: no scenario exceeds the VaR, so they give no CTE. Use TVaR, or a lower level.")
        require_tail(tail.beyond)
        return tail.cte_shares()

    def cte(self, level: float) -> Estimate:
        return _of_total(self._cte(level))

    def cte_shares(self, level: float) -> Estimate:
        return _of_lines(self._cte(level))

    def _aim_at(self, amount: float) -> float:
        if self.paths:
            return 1.0
        for aim in AIMS:
            survival, hits = _survival(Sample(self.risk, _SCOUTS, self.options.seed, aim), amount)
            if hits >= 30:
                return aim_for(survival.mean())
        return aim

    def cdf(self, amount: float) -> Estimate:
        plain = self._sample(1.0)
        lowest, highest = np.sum([line.support for line in self.risk.margins], axis=0)
        if not lowest - SAME * abs(amount) <= amount < highest:
            return Estimate(float(amount >= highest))
        sample = self._sample(self._aim_at(amount))
        survival, hits = _survival(sample, amount)
        above, error = map(float, mean_and_error(survival))
        # Where few scenarios fall on one side, their spread says too little.
        unseen = sample.aim / plain.count if min(hits, plain.count - hits) < 10 else 0.0
        return Estimate(min(max(1 - above, 0.0), 1.0), error + unseen)


@capital_method(90, "simulation", JointRisk)
def simulated(risk: JointRisk, options: CapitalOptions) -> Total:
    return SimulatedTotal(risk, options)
