"""Moments of a total, and the lines' covariances with it."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from xlrisk import limits
from xlrisk.answer import Answer, gather
from xlrisk.capital.importance import shifts_for_moment
from xlrisk.capital.register import WORST_NUMERICAL_ERROR
from xlrisk.capital.risks import Risk, RiskLike, as_risk, line_means, require_moment
from xlrisk.capital.samples import scenario_count
from xlrisk.capital.total import OutOfReach
from xlrisk.capital.total_moments import block_covariances, blocks_of, total_moment
from xlrisk.errors import Refusal, blame
from xlrisk.models import readers
from xlrisk.models.options import DEFAULT_SEED
from xlrisk.models.portfolios.base import JointRisk
from xlrisk.models.scenarios import Scenarios
from xlrisk.numerics.arrays import Floats, floats
from xlrisk.numerics.cache import cached
from xlrisk.numerics.deadline import paced
from xlrisk.numerics.sampling import REPLICATES, mean_and_error, sobol_normals

_WITHOUT_SIMULATION = "the lines' moments, joined by closed form or quadrature"
_WORST_STANDARD_ERROR = 0.03


def _finite(value: float, order: float) -> float:
    if not math.isfinite(value):
        raise Refusal(f"order: the moment of order {order:g} is too large for a number. Use larger units.")
    return value


def _on_table(table: Scenarios, value: Any) -> Answer[Any]:
    notes = ("The scenarios are taken as the whole law: sums are divided by their number, not by one less.",)
    return Answer(value, "exact on the scenarios", 0.0 * value, len(table.totals), None, notes + table.notes)


@np.errstate(over="ignore", invalid="ignore")
def _simulated(risk: JointRisk, order: float, known: Any, rest: Callable[[Floats], Floats]) -> Answer[Any]:
    """What is `known` from the lines alone, plus the simulated mean of the `rest`, a function of their losses."""
    too_heavy = OutOfReach(f"risk: the tails are too heavy to reach the total's moment of order {order:g} reliably.")
    count = scenario_count(risk, None)
    if (shifts := shifts_for_moment(risk, order)) is None:
        raise too_heavy
    # Less a typical value, the rest suffers less from the spread of the weights.
    sums, typical = np.zeros((REPLICATES, *np.shape(known))), rest(risk.losses(np.zeros((risk.input_count, 1))))
    for replicate in range(REPLICATES):
        for normals in sobol_normals(risk.input_count + 1, count // REPLICATES, [DEFAULT_SEED, 1 + replicate]):
            inputs, weights = shifts.apply(normals)
            sums[replicate] += (rest(risk.losses(inputs)) - typical) @ weights
    value, error = mean_and_error(known + typical[..., 0] + sums * REPLICATES / count)
    size = max(np.abs(value).max(), sum(line.variance for line in risk.margins) ** (order / 2) if order >= 2 else 0)
    if not error.max() <= _WORST_STANDARD_ERROR * size:
        raise too_heavy
    method = "simulation: scrambled Sobol points, with the lines' own moments exact"
    return Answer(value if value.ndim else float(value), method, error, count, DEFAULT_SEED)


@cached
def _whole_moment(risk: JointRisk, order: int, is_central: bool) -> Answer[float]:
    if (exact := total_moment(risk, order, is_central)) is not None:
        _finite(exact.value, order)
        spread = sum(line.variance for line in risk.margins) ** (order / 2) if order > 1 else math.inf
        if exact.error <= WORST_NUMERICAL_ERROR * max(abs(exact.value), spread):
            method = risk.margins[0].moment_method if len(risk.margins) == 1 else _WITHOUT_SIMULATION
            return Answer(exact.value, method, exact.error)
    if not is_central:
        mean = math.fsum(line_means(risk))
        parts = [(math.comb(order, k) * mean ** (order - k), central_moment(risk, k)) for k in range(2, order + 1)]
        value = mean**order + math.fsum(factor * part.value for factor, part in parts)
        error = sum(abs(factor) * float(part.errors) for factor, part in parts)
        return Answer(value, parts[-1][1].method, error, parts[-1][1].scenarios, parts[-1][1].seed)
    means = line_means(risk)[:, None]
    own = sum(line.central_moment(order) for line in risk.margins)
    return _simulated(risk, order, own, lambda x: (x - means).sum(axis=0) ** order - ((x - means) ** order).sum(axis=0))


def _raw_moment(risk: Risk, order: float) -> Answer[float]:
    require_moment(risk, order)
    is_whole = order == int(order)
    if not is_whole:
        least = risk.totals.min() if isinstance(risk, Scenarios) else min(line.support[0] for line in risk.margins)
        if least < 0:
            raise Refusal(f"order: {order:g} is not whole, and these losses can be negative. Use a whole order.")
    if isinstance(risk, Scenarios):
        return _on_table(risk, _finite(float(np.mean(risk.totals**order)), order))
    if not order:
        return Answer(1.0, "closed form")
    if is_whole:
        return _whole_moment(risk, int(order), False)
    own = sum(line.moment(order) for line in risk.margins)
    if len(risk.margins) == 1:
        return Answer(own, "closed form or quadrature", own * (1e-6 if risk.margins[0].is_on_lattice else 1e-11))
    return _simulated(risk, order, own, lambda losses: losses.sum(axis=0) ** order - (losses**order).sum(axis=0))


def moment(risk: RiskLike, order: ArrayLike) -> Answer[Any]:
    """E[S^order]. An infinite one is refused."""
    risk = as_risk(risk)
    with blame("order"):
        orders = readers.each(readers.between(0, limits.MOMENT_ORDER), order)
    with np.errstate(over="ignore", invalid="ignore"):
        return gather([_raw_moment(risk, float(order)) for order in paced(orders.ravel(), "orders")], orders.shape)


def central_moment(risk: Risk, order: int) -> Answer[float]:
    require_moment(risk, order)
    if isinstance(risk, Scenarios):
        return _on_table(
            risk, float(np.mean((risk.totals - risk.totals.mean()) ** order)) if np.ptp(risk.totals) else 0.0
        )
    return _whole_moment(risk, order, True)


def covariances_with_total(risk: Risk) -> Answer[Floats]:
    if isinstance(risk, Scenarios):
        deviations = (risk.totals - risk.totals.mean()) * (np.ptp(risk.totals) > 1e-14 * np.abs(risk.totals).max())
        return _on_table(risk, deviations @ (risk.losses - risk.losses.mean(axis=0)) / deviations.size)
    matrices = [matrix for block in blocks_of(risk) if (matrix := block_covariances(block)) is not None]
    if len(matrices) == len(blocks_of(risk)):
        values, errors = (np.concatenate([part.sum(axis=1) for part in field]) for field in zip(*matrices, strict=True))
        if errors.max() <= WORST_NUMERICAL_ERROR * sum(line.variance for line in risk.margins):
            return Answer(values, "closed form or quadrature", errors)
    means, variances = line_means(risk)[:, None], floats([line.variance for line in risk.margins])
    return _simulated(risk, 2, variances, lambda x: (x - means) * ((x - means).sum(axis=0) - (x - means)))
